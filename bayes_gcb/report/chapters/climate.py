"""The chapter of a model from emissions to warming."""

from collections.abc import Callable, Mapping

import pandas as pd

from bayes_gcb import analysis
from bayes_gcb.analysis.causes import FittedPast
from bayes_gcb.analysis.remaining import WHY_WIDER, budget_in_words, budget_sentence
from bayes_gcb.api.fronts import Fit
from bayes_gcb.inputs.scenarios import ASSESSED, SSP_TITLES
from bayes_gcb.projection.paths import Projection
from bayes_gcb.report import projection_figures, sections
from bayes_gcb.report.causes import add_causes
from bayes_gcb.report.explorer import add_explorer
from bayes_gcb.report.headlines import headline_cards
from bayes_gcb.report.news import add_outlook
from bayes_gcb.report.page import Page
from bayes_gcb.timeline import calendar_years
from bayes_gcb.words import chance, crossing, peak_in_words, quantity_title, ranged

_MIDDLE = "ssp245"
_COMPARED = [*ASSESSED, "ssp434"]
_OTHER_PATHS = [
    *("co2_ppm", "ch4_ppb", "n2o_ppb", "land_sink", "ocean_sink", "land_carbon", "ocean_carbon"),
    *("co2_forcing", "ch4_forcing", "halogen_forcing", "ozone_forcing", "aerosol_forcing"),
    *("total_forcing", "energy_imbalance"),
    *("deep_temperature", "ocean_heat_content"),
]
Projections = Mapping[str, Projection]


def write_chapter(page: Page, fit: Fit) -> list[str]:
    """Add the sections that every such model has, and return the findings."""
    sensitivity, budgets = analysis.climate_sensitivity(fit), analysis.remaining_budget(fit)
    projections = {name: fit.project(name) for name in SSP_TITLES}
    warming = _by_scenario(projections, analysis.projected_warming)
    past = FittedPast(fit)
    findings = [
        *_sensitivity(page, fit, sensitivity),
        *add_outlook(page, fit),
        *add_causes(page, fit, past),
        *_projections(page, fit, projections, warming),
        *_thresholds(page, projections),
        *_budgets(page, fit, budgets),
    ]
    del projections  # the largest arrays
    if page.leads:
        with page.front("answers"):
            human = past.attribution(fit.model.sample.years[1]).loc["human"]
            page.headlines(headline_cards(fit, human, sensitivity, warming, budgets))
            page.items(fit.model.family.words.caveats)
        add_explorer(page, fit)
    findings.append(_decomposition(page, fit))
    sections.states(page, fit)
    sections.comparison(page, fit)
    explanation = (
        f"The model runs from its state in {fit.model.sample.years[0]} on emissions and other"
        " forcing alone."
    )
    sections.validation(page, analysis.hindcast(fit, paths=1000), explanation)
    return findings


def write_rcm_chapter(page: Page, fit: Fit) -> list[str]:
    """Add the choice of the forcing equation."""
    findings = write_chapter(page, fit)
    page.section("The forcing equation")
    choice = analysis.compare_forcing_forms(fit.model, seed=fit.seed)
    page.text(
        "Each form is fitted by maximum likelihood and tested against the unrestricted one. BIC"
        f" prefers {choice.table['bic'].idxmin()}."
    )
    caption = "The six forcing forms, with the distinct maxima that the starts reached."
    page.table("forcing-forms", choice.table, caption)
    page.data("forcing-maxima", choice.maxima, "Every maximum")
    return [*findings, *fit.model.family.words.caveats]


def write_carbon_climate_chapter(page: Page, fit: Fit) -> list[str]:
    """Add what the posterior says of the budget's imbalance."""
    findings = write_chapter(page, fit)
    budget = fit.model.sample.observed.reindex(columns=["concentration", "land_sink", "ocean_sink"])
    if budget.diff().dropna().empty:
        return findings
    page.section("Budget imbalance")
    result = analysis.budget_imbalance(fit)
    caption = (
        "Reported emissions less growth less sinks, and its parts, in GtC/yr. A part is positive"
        " where emissions are overstated, or a sink or the growth understated."
    )
    page.table("imbalance-means", result.means, caption)
    page.data("imbalance", result.series, "The parts by year")
    period = result.means.index[0][0]
    means = result.means.loc[period]
    emissions, land, ocean = (
        ranged(means.loc[name], decimals=1) for name in ("emissions", "land_sink", "ocean_sink")
    )
    return [
        *findings,
        f"Of the budget's imbalance of {means.loc['imbalance', 'mean']:.2f} GtC a year in {period},"
        f" an understated land sink accounts for {land}, the ocean sink for {ocean} and overstated"
        f" emissions for {emissions}.",
    ]


def _by_scenario(
    projections: Projections, tabulate: Callable[[Projection], pd.DataFrame]
) -> pd.DataFrame:
    tables = {SSP_TITLES[name]: tabulate(item) for name, item in projections.items()}
    return pd.concat(tables, names=["scenario"])


def _assessed(row: pd.Series) -> str:
    if pd.isna(row["ar6"]):
        return ""
    return "{ar6:g} ({ar6_lower:g} to {ar6_upper:g})".format(**row).replace("-", "−")


def _by_period(warming: pd.DataFrame) -> pd.DataFrame:
    """Lay warming out as AR6 does: a row a scenario, and near, mid and long term side by side."""
    ours = warming.apply(ranged, axis=1, decimals=2).unstack("quantity", sort=False)
    theirs = warming.apply(_assessed, axis=1).unstack("quantity", sort=False)
    columns = {}
    for name in sorted(ours.columns.drop("peak_warming")):
        columns["-".join(name.split("_")[1:])] = ours[name]
        columns[f"AR6, {'-'.join(name.split('_')[1:])}"] = theirs[name]
    return pd.DataFrame(columns)


def _sensitivity(page: Page, fit: Fit, table: pd.DataFrame) -> list[str]:
    page.section("Warming now and climate sensitivity")
    caption = (
        "In °C, with 90% intervals, beside AR6's best estimate and range. TCRE is the warming from"
        " 1,000 GtC emitted in 100 years, and ZEC50 the change in the 50 years after. Aerosol"
        " forcing is in W/m²."
    )
    assessed = table.apply(_assessed, axis=1) + table["ar6_range"].map({0.66: ", likely"}).fillna(
        ""
    )
    shown = pd.DataFrame(
        {"This model": table.apply(ranged, axis=1, decimals=2), "IPCC AR6": assessed}
    )
    page.table("sensitivity", table, caption, shown.rename(quantity_title))
    ecs, tcr = (ranged(table.loc[name], "°C", decimals=1) for name in ("ecs", "tcr"))
    now, tcre, zec = (
        ranged(table.loc[name], "°C", decimals=2) for name in ("warming_now", "tcre", "zec50")
    )
    return [
        f"Underlying warming in {fit.model.sample.years[1]} was {now} above 1850-1900.",
        f"Equilibrium climate sensitivity is {ecs} and the transient response {tcr}. The IPCC's"
        " AR6 has 3 (2 to 5) and 1.8 (1.2 to 2.4).",
        f"Each 1,000 GtC warms by {tcre}, and the 50 years after emissions stop add {zec}.",
    ]


def _projections(
    page: Page, fit: Fit, projections: Projections, warming: pd.DataFrame
) -> list[str]:
    page.section("Projections")
    page.items(fit.model.family.words.caveats)
    assessed = [projections[name] for name in ASSESSED]
    narrow = projection_figures.warming(assessed, narrow=True) if page.leads else None
    caption = (
        f"Warming under five SSPs, by the model “{page.subject}”, beside the IPCC's assessment."
    )
    with page.front("answers", page.leads):
        page.figure("warming", projection_figures.warming(assessed), caption, narrow)
    caption = "The trend's means over AR6's periods, in °C, with 90% intervals."
    page.table("warming", warming, caption, _by_period(warming))
    variables = [name for name in _OTHER_PATHS if name in assessed[0].paths]
    figure = projection_figures.scenarios(assessed, variables)
    page.figure("other-states", figure, "The other paths, with 90% bands.")
    page.text(
        "Each scenario is joined to the last observed year, and the gap fades out over 30 years."
    )
    for name, item in projections.items():
        page.warnings(f"{name}: {text}" for text in item.warnings if text not in fit.warnings)
    for name, label, tables in [
        (
            "projections",
            "Every variable and year",
            {key: item.summary() for key, item in projections.items()},
        ),
        ("inputs", "The inputs as used", {key: item.inputs for key, item in projections.items()}),
    ]:
        page.data(name, pd.concat(tables, names=["scenario"]), label)
    if "warming_2081_2100" not in warming.index.unique("quantity"):
        return []
    late = warming.xs("warming_2081_2100", level="quantity").loc[
        ["SSP1-1.9", "SSP2-4.5", "SSP5-8.5"]
    ]
    clauses = [f"{ranged(row, '°C', decimals=1)} under {name}" for name, row in late.iterrows()]
    best = ", ".join(f"{value:g}" for value in late["ar6"])
    return [f"Warming in 2081-2100 is {', '.join(clauses)}; AR6's best estimates are {best}."]


def _thresholds(page: Page, projections: Projections) -> list[str]:
    page.section("Passing 1.5 and 2 °C")
    table = _by_scenario(projections, analysis.threshold_crossings)
    end = calendar_years(projections[_MIDDLE].index)[-1]
    shown = table.apply(crossing, axis=1, end=end).unstack("measure", sort=False)
    caption = (
        "The probability of passing a threshold by 2100; and the first such year, as the median and"
        " 90% interval of all paths. A 20-year mean is dated by its middle."
    )
    page.table("thresholds", table, caption, shown)
    overshoot = _by_scenario(projections, analysis.overshoot)
    caption = (
        "Forced warming's peak by 2100, dated by its mean over a solar cycle; the probability of"
        " passing a threshold; the share of those paths that are back under it in 2100; and of all"
        " that are under it then."
    )
    shown = overshoot.drop(columns=["year", "year_lower", "year_upper", "smoothed_peak_year"])
    shown.insert(3, "peak_year", overshoot["smoothed_peak_year"].map(peak_in_words))
    page.table("overshoot", overshoot, caption, shown)
    low, middle = overshoot.loc["SSP1-1.9", 1.5], overshoot.loc["SSP2-4.5", 2.0]
    findings = [
        f"Under SSP1-1.9 the trend passes 1.5 °C with probability"
        f" {chance(low['probability_passed'])},"
        f" and is under it in 2100 with probability {chance(low['probability_under'])}. Under"
        f" SSP2-4.5 it passes 2 °C with probability {chance(middle['probability_passed'])}."
    ]
    passed = table.loc["SSP2-4.5", "passed_in"].dropna()
    return findings + [
        f"The {measure} measure passed {level:g} °C in {year:.0f}."
        if measure != "single year"
        else f"A single year first passed {level:g} °C in {year:.0f}."
        for (level, measure), year in passed.items()
    ]


def _budgets(page: Page, fit: Fit, table: pd.DataFrame) -> list[str]:
    page.section("The remaining carbon budget")
    start = fit.model.sample.years[1] + 1
    page.text(
        "CO₂ emissions fall linearly to zero, all else follows SSP1-2.6 or the SSP named, and"
        f" forced warming must stay under the threshold until 25 years after net zero. {WHY_WIDER}"
    )
    caption = f"GtCO₂ from the start of {start}, for each probability of staying under a threshold."
    shown = pd.DataFrame({"Budget": table.apply(budget_in_words, axis=1)})
    shown["Net zero in"] = table["net_zero_year"].map("{:.0f}".format, na_action="ignore")
    for name in table.filter(regex="^gtco2_ssp|^indicators"):
        title = SSP_TITLES.get(name.removeprefix("gtco2_"))
        shown[f"With {title}" if title else "The Indicators'"] = table[name].map(
            "{:,.0f}".format, na_action="ignore"
        )
    shown["Passed even with no more CO₂"] = table["probability_passing_anyway"].map(chance)
    page.table("remaining-budget", table, caption, shown.astype(object).fillna(""))
    even = table.xs(0.5, level="probability")
    sentences = " ".join(budget_sentence(level, 0.5, row) for level, row in even.iterrows())
    return [f"{sentences} These budgets count from the start of {start}."]


def _decomposition(page: Page, fit: Fit) -> str:
    fits = {"Posterior": fit}
    if not fit.model.why_no_mle:
        fits["Normal"] = analysis.classical_fit(fit)
    within = {title: analysis.decompose(item, _MIDDLE) for title, item in fits.items()}
    across = {
        title: analysis.decompose(item, _COMPARED, paths=1000) for title, item in fits.items()
    }
    sections.decomposition(page, fit, within, "a year's warming under SSP2-4.5")
    held = fits.get("Normal", fit).model.card.fixed.keys() - fit.model.card.fixed.keys()
    for name in held:
        place = "posterior mean" if name in fit.model.unknown_priors else "prior's median"
        page.text(
            f"The data alone cannot place {fit.model.family.words.title(name)}, so the normal"
            f" approximation holds it at its {place}."
        )
    subject = "a year's observed warming across six scenarios, equally weighted"
    figure = projection_figures.variance_shares(across)
    page.figure("shares-across", figure, f"Shares of the variance of {subject}.")
    sections.variance_table(page, fit, "variance-across", across, subject)
    scenario = across["Posterior"].shares["scenario"]
    return (
        f"Across six SSPs, the choice of scenario makes {scenario.iloc[-1]:.0%} of the variance of"
        f" warming in {scenario.index[-1]:.0f}."
    )
