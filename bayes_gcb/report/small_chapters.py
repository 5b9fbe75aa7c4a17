"""The chapters of the SOI and regional models."""

import pandas as pd

from bayes_gcb import analysis
from bayes_gcb.inference.fit import Fit
from bayes_gcb.report import fit_figures, sections
from bayes_gcb.report.page import Page
from bayes_gcb.report.wording import ranged


def write_soi_chapter(page: Page, fit: Fit) -> list[str]:
    """Add the sections, and return the findings."""
    sections.states(page, fit)
    against_mle = sections.comparison(page, fit)
    page.section("Forecast")
    projection = fit.project()
    summary = sections.forecast(page, projection, history=120)["observed_soi"]
    month = min(5, len(summary) - 1)
    return [
        f"The El Niño cycle has a period of {ranged(fit.summary().loc['period'], 'months')}.",
        (
            f"The index in {summary.index[month]:%B %Y} is forecast at"
            f" {ranged(summary.iloc[month])}; negative is El Niño."
        ),
        against_mle,
    ]


def write_regional_chapter(page: Page, fit: Fit) -> list[str]:
    """Add the sections, and return the findings."""
    sections.states(page, fit)
    against_mle = sections.comparison(page, fit)
    page.section("The classical estimator")
    classical = analysis.estimate_panel(fit.model)
    boundary = (
        "The common shock's variance is estimated at zero, on the boundary; its posterior stays"
        " proper."
    )
    page.text(
        f"A grid over λ, GLS and {classical.iterations} Barzilai-Borwein steps reach a"
        f" log-likelihood of {classical.log_likelihood:.3f}. " + boundary * classical.on_boundary
    )
    page.warnings(["The ascent did not converge."] * (not classical.converged))
    page.figure(
        "profile",
        fit_figures.panel_profile(classical),
        "The log-likelihood over λ, with β and σ² at their GLS values.",
    )
    page.data(
        "classical",
        pd.Series(classical.estimates).rename_axis("parameter").to_frame("estimate"),
        "Its estimates",
    )
    page.section("Forecast")
    page.text(
        "All regions share one trend, so a region that has grown differently is forecast to jump"
        " back to it."
    )
    summary = sections.forecast(page, fit.project())
    total = (
        f"The regions together are forecast to emit {ranged(summary['total'].iloc[-1], 'GtC')} in"
        f" {summary.index[-1]}."
    )
    return [total, *[boundary] * classical.on_boundary, against_mle]
