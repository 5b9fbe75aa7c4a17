"""The chapters of the SOI and regional models."""

from typing import Any

import pandas as pd
from matplotlib.figure import Figure

from bayes_gcb import analysis
from bayes_gcb.api.fronts import Fit
from bayes_gcb.families.regional.classical import PanelEstimate
from bayes_gcb.plotting.drawing import drawn, panels
from bayes_gcb.report import sections
from bayes_gcb.report.page import Page
from bayes_gcb.words import ranged


def write_soi_chapter(page: Page, fit: Fit) -> list[str]:
    """Add the sections, and return the findings."""
    sections.states(page, fit)
    sections.comparison(page, fit)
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
    ]


def write_regional_chapter(page: Page, fit: Fit) -> list[str]:
    """Add the sections, and return the findings."""
    sections.states(page, fit)
    sections.comparison(page, fit)
    page.section("The classical estimator")
    classical = analysis.estimate_panel(fit.model)
    boundary = (
        "The common shock's variance is estimated at zero, on the boundary; its posterior stays"
        " proper."
    )
    on_boundary = [boundary] if classical.on_boundary else []
    reached = (
        f"A grid over λ, GLS and {classical.iterations} Barzilai-Borwein steps reach a"
        f" log-likelihood of {classical.log_likelihood:.3f}."
    )
    page.text(" ".join([reached, *on_boundary]))
    if not classical.converged:
        page.warnings(["The ascent did not converge."])
    caption = "The log-likelihood over λ, with β and σ² at their GLS values."
    page.figure("profile", panel_profile(classical), caption)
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
    return [total, *on_boundary]


@drawn
def panel_profile(estimate: PanelEstimate, *, ax: Any = None) -> Figure:
    """Draw the panel's concentrated log-likelihood over the variance ratio.

    Parameters
    ----------
    estimate : named tuple
        From `analysis.estimate_panel`.
    ax : Axes, optional
        Your own, to draw on.

    Returns
    -------
    Figure
    """
    figure, (axes,) = panels(1, height=2.6, ax=ax)
    profile: pd.DataFrame = estimate.profile.loc[0.5:]
    axes.plot(profile.index, profile["first"], label="At the first ρ, 0.9")
    axes.plot(
        profile.index,
        profile["final"],
        label=f"At the final ρ, {estimate.estimates['persistence']:.3f}",
    )
    axes.set(xscale="log", xlabel="Variance ratio λ", ylabel="Log-likelihood")
    axes.xaxis.set_major_formatter("{x:g}")
    return figure
