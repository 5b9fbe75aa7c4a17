"""A Stat-RCM fit's chapter."""

from collections.abc import Sequence

import pandas as pd

from bayes_gcb import analysis
from bayes_gcb.api.fronts import Fit
from bayes_gcb.families.stat_rcm.family import RUNS_COOL
from bayes_gcb.inputs.scenarios import SSP_TITLES
from bayes_gcb.projection.paths import Projection
from bayes_gcb.report import projection_figures, sections
from bayes_gcb.report.page import Page
from bayes_gcb.report.wording import chance, ranged

_MIDDLE = "ssp245"


def write_chapter(page: Page, fit: Fit) -> list[str]:
    """Add the sections, and return the findings."""
    projections = [fit.project(name) for name in SSP_TITLES]
    findings = [
        *_sensitivity(page, fit),
        *_projections(page, projections),
        *_thresholds(page, projections),
    ]
    findings.append(_decomposition(page, fit))
    sections.states(page, fit)
    findings.append(sections.comparison(page, fit))
    page.section("The forcing equation")
    choice = analysis.compare_forcing_forms(fit.model, seed=fit.seed)
    page.text(
        "Each form is fitted by maximum likelihood and tested against the unrestricted one. BIC"
        f" prefers {choice.table['bic'].idxmin()}."
    )
    caption = "The six forcing forms, with the distinct maxima that the starts reached."
    page.table("forcing-forms", choice.table, caption)
    page.data("forcing-maxima", choice.maxima, "Every maximum")
    explanation = (
        f"The model runs from its state in {fit.model.sample.years[0]} on emissions and other"
        " forcing alone."
    )
    sections.validation(page, analysis.hindcast(fit), explanation)
    return findings


def _sensitivity(page: Page, fit: Fit) -> list[str]:
    page.section("Warming now and climate sensitivity")
    table = analysis.climate_sensitivity(fit)
    caption = (
        "In °C, with 90% intervals, beside AR6's best estimate and very likely range. ECS is 3.93"
        " W/m² over the climate feedback; the next row adds AR6's uncertainty in the 3.93."
    )
    page.table("sensitivity", table, caption)
    ecs, tcr = (ranged(table.loc[name], "°C", decimals=1) for name in ("ecs", "tcr"))
    return [
        (
            f"Underlying warming in {fit.model.sample.years[1]} was"
            f" {ranged(table.loc['warming_now'], '°C', decimals=2)} above 1850-1900."
        ),
        (
            f"Equilibrium climate sensitivity is {ecs} and the transient response {tcr}. The IPCC's"
            " AR6 has 3 (2 to 5) and 1.8 (1.2 to 2.4)."
        ),
    ]


def _projections(page: Page, projections: Sequence[Projection]) -> list[str]:
    page.section("Projections")
    page.warnings([RUNS_COOL])
    caption = "Warming under six SSPs. AR6 did not assess SSP4-3.4."
    page.figure("warming", projection_figures.warming(projections), caption)
    table = pd.concat(
        {SSP_TITLES[item.scenario]: analysis.projected_warming(item) for item in projections},
        names=["scenario"],
    )
    caption = "Peak and late-century warming of the underlying trend, in °C, with 90% intervals."
    page.table("warming", table, caption)
    variables = [
        name
        for name in (
            "concentration",
            "co2_forcing",
            "land_sink",
            "ocean_sink",
            "deep_temperature",
            "ocean_heat_content",
        )
        if name in projections[0].paths
    ]
    caption = "The other states, with 90% bands."
    page.figure("other-states", projection_figures.scenarios(projections, variables), caption)
    page.text(
        "Each scenario is shifted to meet the last observed emissions and forcing, and the shift"
        " fades out over 30 years."
    )
    page.warnings(
        f"{item.scenario}: {message}"
        for item in projections
        for message in item.warnings
        if message not in item.fit.warnings
    )
    page.data(
        "projections",
        pd.concat({item.scenario: item.summary() for item in projections}, names=["scenario"]),
        "Every variable and year",
    )
    page.data(
        "inputs",
        pd.concat({item.scenario: item.inputs for item in projections}, names=["scenario"]),
        "The inputs as used",
    )
    if "warming_2081_2100" not in table.index.unique("quantity"):
        return [RUNS_COOL]
    late = table.xs("warming_2081_2100", level="quantity").loc[["SSP1-1.9", "SSP2-4.5", "SSP5-8.5"]]
    clauses = [f"{ranged(row, '°C', decimals=1)} under {name}" for name, row in late.iterrows()]
    assessed = ", ".join(f"{value:g}" for value in late["ar6"])
    finding = f"Warming in 2081-2100 is {', '.join(clauses)}; AR6's best estimates are {assessed}."
    return [finding, RUNS_COOL]


def _thresholds(page: Page, projections: Sequence[Projection]) -> list[str]:
    page.section("Passing 1.5 and 2 °C")
    table = pd.concat(
        {SSP_TITLES[item.scenario]: analysis.threshold_crossings(item) for item in projections},
        names=["scenario"],
    )

    def cell(row: pd.Series) -> str:
        years = [
            "never" if year > 1e4 else f"{year:.0f}"
            for year in row[["year", "year_lower", "year_upper"]]
        ]
        return chance(row["probability"]) + (
            "" if years[1] == "never" else "; {} ({} to {})".format(*years)
        )

    shown = (
        table.apply(cell, axis=1)
        .unstack("measure", sort=False)
        .rename(index=lambda t: f"{t:g} °C", level="threshold")
    )
    caption = (
        "The probability of being above a threshold at some time in the projection; and the first"
        " such year, as the median and 90% interval of all paths. A 20-year mean is dated by its"
        " middle. Never means not by 2100."
    )
    page.table("thresholds", table, caption, shown)
    low, middle = table.loc["SSP1-1.9", 1.5, "trend"], table.loc["SSP2-4.5", 2.0, "trend"]
    return [
        f"The underlying trend passes 1.5 °C with probability {chance(low['probability'])} under"
        f" SSP1-1.9, and 2 °C with probability {chance(middle['probability'])} under SSP2-4.5."
    ]


def _decomposition(page: Page, fit: Fit) -> str:
    classical = analysis.classical_fit(fit)
    fits = {"Posterior": fit, "Normal": classical}
    within = {title: analysis.decompose(item, _MIDDLE) for title, item in fits.items()}
    across = {
        title: analysis.decompose(item, list(SSP_TITLES), paths=2000)
        for title, item in fits.items()
    }
    sections.decomposition(page, fit, within, "a year's observed warming under SSP2-4.5")
    if held := classical.model.card.fixed.keys() - fit.model.card.fixed.keys():
        page.text(
            f"The data alone cannot place {', '.join(held)}, so the normal approximation holds it"
            " at its prior's median."
        )
    subject = "a year's observed warming across the six scenarios, equally weighted"
    caption = f"Shares of the variance of {subject}."
    page.figure("shares-across", projection_figures.variance_shares(across), caption)
    sections.variance_table(page, "variance-across", across, subject)
    shares, scenario = within["Posterior"].shares, across["Posterior"].shares["scenario"]
    first, last = (shares.iloc[n] for n in (0, -1))
    return (
        "Under SSP2-4.5, the largest source of variance in a year's warming is"
        f" {first.idxmax().replace('_', ' ')} in {shares.index[0]:.0f} ({first.max():.0%}) and"
        f" {last.idxmax().replace('_', ' ')} in {shares.index[-1]:.0f} ({last.max():.0%}). Across"
        f" the six scenarios, the choice of scenario makes {scenario.iloc[-1]:.0%} of it by then."
    )
