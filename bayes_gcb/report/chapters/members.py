"""The chapter of the budget from all its estimates."""

import pandas as pd
from matplotlib.figure import Figure

from bayes_gcb import analysis
from bayes_gcb.api.fronts import Fit
from bayes_gcb.families.budget_members.closure import SHARED_ERRORS
from bayes_gcb.families.budget_members.data import FLUXES
from bayes_gcb.families.budget_members.parameters import FLOW, GROUP_TITLES
from bayes_gcb.inputs.layouts.budget_members import GROUPS
from bayes_gcb.modelling.specification import require_family
from bayes_gcb.plotting.drawing import BLUE, GREEN, GREY, INK, band, drawn, name_panel, panels
from bayes_gcb.report import sections
from bayes_gcb.report.page import Page
from bayes_gcb.words import listed, ranged


@drawn
def members(fit: Fit) -> Figure:
    """Draw each flux of a ``gcb-members`` fit: its estimates, as fitted, and its posterior.

    Parameters
    ----------
    fit : Fit

    Returns
    -------
    Figure
    """
    require_family(fit.model, "budget-members")
    sample, states = fit.model.sample, fit.states()
    figure, grid = panels(len(FLUXES), height=2.2)
    for axes, flux in zip(grid, FLUXES, strict=True):
        for group in (group for group in sample.runs if GROUPS[group] == flux):
            colour, label = (GREEN, "Data products") if "products" in group else (GREY, "Models")
            table = sample.runs[group].observed
            axes.plot(table.index, table, color=colour, linewidth=0.45, alpha=0.75, zorder=0)[
                0
            ].set_label(label)
        label = "Closed budget, with 90% band" + ("" if fit.converged else " (not converged)")
        band(axes, states[flux], BLUE, label, alpha=0.3)
        published = sample.drivers[f"published_{flux}"]
        axes.plot(
            published.index, published, color=INK, linewidth=0.9, linestyle="--", label="Published"
        )
        name_panel(axes, fit.model.family.words.label(flux))
    return figure


def write_chapter(page: Page, fit: Fit) -> list[str]:
    """Add the sections, and return the findings."""
    budget, errors, words = (
        analysis.closed_budget(fit),
        analysis.member_errors(fit),
        fit.model.family.words,
    )
    years = "{}-{}".format(*budget.attrs["years"])
    land, ocean = (
        ranged(budget.loc[name], FLOW, decimals=1) for name in ("land_sink", "ocean_sink")
    )
    fixed = fit.model.card.fixed
    sizes = [
        f"{fixed[f'{group}_bias_sd']:g} for the {GROUP_TITLES[group]}"
        for group in fit.model.sample.runs
        if f"{group}_bias_sd" in fixed
    ]
    findings = [
        f"With the budget closed, in {years} the land took up {land} and the ocean {ocean}. The"
        f" published figures are {budget.loc['land_sink', 'published']:.1f} and"
        f" {budget.loc['ocean_sink', 'published']:.1f}.",
        SHARED_ERRORS + f" In {FLOW} they are {listed(sizes)}." * bool(sizes),
    ]
    page.section("The closed budget")
    with page.front("answers", page.leads):
        page.text(" ".join(findings))
        caption = "Each estimate as it was fitted, the published budget, and the fluxes that close."
        page.figure("members", members(fit), caption)
        shown = pd.DataFrame({"Closed budget": budget.apply(ranged, axis=1, decimals=2)})
        shown[["Published", "Part of the imbalance"]] = budget[["published", "imbalance"]].map(
            "{:z.2f}".format, na_action="ignore"
        )
        caption = (
            f"Means of {years} in {FLOW}, with 90% intervals. The last column sums to the published"
            f" imbalance, {budget['imbalance'].sum():z.2f}."
        )
        page.table(
            "closed-budget", budget, caption, shown.rename(lambda name: words.label(name)[0])
        )
    page.section("How far each estimate is off")
    shown = errors[["years"]].assign(
        value=errors["value"].map("{:.2f}".format), error=errors.apply(ranged, axis=1, decimals=2)
    )
    caption = f"Each estimate's mean, and that less the true flux, in {FLOW} with 90% intervals."
    page.table(
        "member-errors",
        errors,
        caption,
        shown.rename(lambda name: name.replace("_", " ", 1).replace(":", ": ")),
    )
    sections.states(page, fit)
    sections.comparison(page, fit)
    return findings
