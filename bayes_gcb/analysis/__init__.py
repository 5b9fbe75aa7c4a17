"""Diagnostics, derived quantities, decomposition and comparison. Results are pandas tables."""

from bayes_gcb.analysis.assessment import assess
from bayes_gcb.analysis.budget import airborne_fraction_and_sink_rate, budget_imbalance
from bayes_gcb.analysis.causes import attribution
from bayes_gcb.analysis.climate import climate_sensitivity, projected_warming
from bayes_gcb.analysis.comparison import classical_fit, compare
from bayes_gcb.analysis.contributions import contribution
from bayes_gcb.analysis.cross_validation import loo
from bayes_gcb.analysis.differences import difference, peak_difference
from bayes_gcb.analysis.experiments import pulse_response
from bayes_gcb.analysis.hierarchy import population
from bayes_gcb.analysis.learning import updates
from bayes_gcb.analysis.marginal_likelihood import evidence
from bayes_gcb.analysis.model_comparison import compare_models
from bayes_gcb.analysis.near_term import outlook
from bayes_gcb.analysis.net_zero import net_zero_scenario
from bayes_gcb.analysis.remaining import remaining_budget
from bayes_gcb.analysis.residuals import (
    leave_one_out_residuals,
    predictive_checks,
    residual_correlations,
    residual_diagnostics,
    standardised_residuals,
)
from bayes_gcb.analysis.sensitivity import prior_sensitivity
from bayes_gcb.analysis.thresholds import overshoot, threshold_crossings
from bayes_gcb.analysis.validation import hindcast, validate
from bayes_gcb.families.budget_members.closure import closed_budget, member_errors
from bayes_gcb.families.carbon_budget.data_properties import sink_regressions, unit_root_tests
from bayes_gcb.families.emulator.runs import emulation
from bayes_gcb.families.regional.classical import estimate_panel, panel_covariance
from bayes_gcb.families.stat_rcm.forcing_forms import compare_forcing_forms
from bayes_gcb.latex import to_latex
from bayes_gcb.projection.decomposition import decompose

__all__ = [
    "airborne_fraction_and_sink_rate",
    "assess",
    "attribution",
    "budget_imbalance",
    "classical_fit",
    "climate_sensitivity",
    "closed_budget",
    "compare",
    "compare_forcing_forms",
    "compare_models",
    "contribution",
    "decompose",
    "difference",
    "emulation",
    "estimate_panel",
    "evidence",
    "hindcast",
    "leave_one_out_residuals",
    "loo",
    "member_errors",
    "net_zero_scenario",
    "outlook",
    "overshoot",
    "panel_covariance",
    "peak_difference",
    "population",
    "predictive_checks",
    "prior_sensitivity",
    "projected_warming",
    "pulse_response",
    "remaining_budget",
    "residual_correlations",
    "residual_diagnostics",
    "sink_regressions",
    "standardised_residuals",
    "threshold_crossings",
    "to_latex",
    "unit_root_tests",
    "updates",
    "validate",
]
