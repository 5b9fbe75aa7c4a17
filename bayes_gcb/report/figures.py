"""The report's figures, for notebooks and papers. Each returns a Matplotlib `Figure`."""

from bayes_gcb.report.causes import causes
from bayes_gcb.report.chapters.budget import imbalance, ratios
from bayes_gcb.report.chapters.emulator import emulation
from bayes_gcb.report.chapters.members import members
from bayes_gcb.report.chapters.small import panel_profile
from bayes_gcb.report.fit_figures import (
    posterior_against_mle,
    prior_against_posterior,
    residuals,
    shifts,
    states,
    traces,
)
from bayes_gcb.report.news import next_years
from bayes_gcb.report.policy_figures import differences
from bayes_gcb.report.projection_figures import (
    fans,
    forecast,
    processes,
    scenarios,
    validation,
    variance_shares,
    warming,
)
from bayes_gcb.report.study_pages import rank_histograms, skill_by_horizon

__all__ = [
    "causes",
    "differences",
    "emulation",
    "fans",
    "forecast",
    "imbalance",
    "members",
    "next_years",
    "panel_profile",
    "posterior_against_mle",
    "prior_against_posterior",
    "processes",
    "rank_histograms",
    "ratios",
    "residuals",
    "scenarios",
    "shifts",
    "skill_by_horizon",
    "states",
    "traces",
    "validation",
    "variance_shares",
    "warming",
]
