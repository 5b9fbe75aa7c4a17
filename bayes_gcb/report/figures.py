"""The report's figures, for notebooks and papers. Each returns a Matplotlib `Figure`."""

from bayes_gcb.report.chapters.budget import imbalance, ratios
from bayes_gcb.report.chapters.small import panel_profile
from bayes_gcb.report.fit_figures import (
    posterior_against_mle,
    prior_against_posterior,
    residuals,
    states,
    traces,
)
from bayes_gcb.report.projection_figures import (
    fans,
    forecast,
    scenarios,
    validation,
    variance_shares,
    warming,
)
from bayes_gcb.report.study_pages import rank_histograms, skill_by_horizon

__all__ = [
    "fans",
    "forecast",
    "imbalance",
    "panel_profile",
    "posterior_against_mle",
    "prior_against_posterior",
    "rank_histograms",
    "ratios",
    "residuals",
    "scenarios",
    "skill_by_horizon",
    "states",
    "traces",
    "validation",
    "variance_shares",
    "warming",
]
