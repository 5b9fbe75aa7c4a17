"""A carbon-budget fit's chapter."""

import pandas as pd
from matplotlib.figure import Figure

from bayes_gcb import analysis
from bayes_gcb.api.constructors import load_model
from bayes_gcb.api.fronts import Fit
from bayes_gcb.families.carbon_budget.equations import PREINDUSTRIAL
from bayes_gcb.families.carbon_budget.imbalance import COMPONENTS, Imbalance
from bayes_gcb.families.carbon_budget.scenarios import GROWTH_PATHS, NET_ZERO_PATHS
from bayes_gcb.families.sink_ratios import Ratios
from bayes_gcb.plotting.drawing import GREY, band, dots, drawn, name_panel, panels
from bayes_gcb.report import projection_figures, sections
from bayes_gcb.report.page import Page
from bayes_gcb.words import chance, ranged


def write_chapter(page: Page, fit: Fit) -> list[str]:
    """Add the sections, and return the findings."""
    sections.states(page, fit)
    sections.comparison(page, fit)
    ahead = _forecast(page, fit)
    _scenarios(page, fit)
    findings = [
        *_state_findings(fit),
        _ratios(page, fit),
        *_imbalance(page, fit),
        ahead,
    ]
    sections.refitted(page, fit)
    _data_properties(page, fit)
    return findings


def _state_findings(fit: Fit) -> list[str]:
    now, summary = fit.states().iloc[-1], fit.summary()
    findings = [
        f"In {fit.model.sample.years[1]}, emissions were {now['emissions', 'mean']:.1f} GtC. Net of"
        f" yearly noise, the land took up {ranged(now['land_sink'], 'GtC')} and the ocean"
        f" {ranged(now['ocean_sink'], 'GtC')}."
    ]
    if {"land_slope", "ocean_slope"} <= set(summary.index):
        land, ocean = (
            ranged(summary.loc[f"{name}_slope"], "GtC", 100 / PREINDUSTRIAL)
            for name in ("land", "ocean")
        )
        findings.append(
            f"Each 100 GtC more in the air adds {land} a year to the land sink and {ocean} to the"
            " ocean sink."
        )
    return findings


def _forecast(page: Page, fit: Fit) -> str:
    page.section("Forecast")
    soi = None
    if "soi" in fit.model.sample.drivers and fit.model.sample.years[1] < 2100:
        soi = load_model("soi").fit("map", seed=fit.seed, starts=2)
    projection = fit.project(soi=soi)
    end = sections.forecast(page, projection).iloc[-1]
    if soi is not None:
        caption = (
            "The shipped SOI and the soi model's forecast, from the normal approximation at its"
            " MAP, which drive the sinks above."
        )
        page.figure("soi", projection_figures.forecast(soi.project(), 120), caption)
    results = {
        "Posterior": analysis.decompose(fit, soi=soi),
        "Normal": analysis.decompose(analysis.classical_fit(fit), soi=soi),
    }
    sections.decomposition(page, fit, results, "observed atmospheric CO₂")
    inputs = projection.inputs
    growth = (
        f"If world GDP grows {inputs['gdp_growth'].mean():.1f}% a year"
        if "gdp_growth" in inputs
        else "On the past drift"
    )
    return (
        f"{growth}, underlying CO₂ reaches {ranged(end['co2_ppm'], 'ppm')} in "
        f"{projection.index[-1]}, with emissions of {ranged(end['emissions'], 'GtC')} a year."
    )


def _scenarios(page: Page, fit: Fit) -> None:
    named = fit.model.family.outlook.named_scenarios()
    if "net-zero" not in named:
        return
    page.section("Scenarios to 2050")
    with_gdp = "gdp" in fit.model.sample.drivers
    growth = [fit.project(name) for name in GROWTH_PATHS if with_gdp]
    net_zero = [fit.project(name) for name in (NET_ZERO_PATHS if with_gdp else ["net-zero"])]
    variables = ["emissions", "concentration", "land_sink", "ocean_sink"]
    if growth:
        page.text(
            "GDP grows 1% a year (low), 3.4% (historical), 5% (high), or 3.4% to 2030 and then 3%"
            " (Piketty), while its effect on emissions falls linearly to nothing by 2050. The SOI"
            " is zero, and the sinks never saturate."
        )
        caption = "Four growth paths, with 90% bands."
        page.figure("growth", projection_figures.scenarios(growth, variables), caption)
    caption = (
        "Emissions imposed to fall linearly to zero in 2050. The mitigation burden is the yearly"
        " change in emissions needed beyond what growth brings."
    )
    page.figure(
        "net-zero",
        projection_figures.scenarios(net_zero, ["concentration", "mitigation_burden"]),
        caption,
    )
    summaries = {item.scenario: item.summary() for item in growth + net_zero}
    shown = pd.DataFrame(
        {name: summary["co2_ppm"].iloc[-1, :3] for name, summary in summaries.items()}
    ).T
    whole = pd.concat(summaries, names=["scenario"])
    caption = "The underlying CO₂ of 2050, in ppm. The file has every year and variable."
    page.table("scenarios", whole, caption, shown.rename_axis("scenario"))


def _ratios(page: Page, fit: Fit) -> str:
    page.section("Airborne fraction and sink rate")
    result = analysis.airborne_fraction_and_sink_rate(fit)
    caption = (
        "Growth over emissions; and the sinks over all the CO₂ in the air, as the paper defines it,"
        " or over the excess since 1750."
    )
    page.figure("ratios", ratios(result), caption)
    page.table(
        "ratio-trends", result.trends, "Linear trends of the underlying ratios, with 90% intervals."
    )
    page.data("ratios", result.series, "The ratios")
    fraction = result.trends.loc["airborne_fraction"]
    sinks = "The trend of the sink rate is built into this model's equations, and is no finding."
    if "sink_change" in result.trends.index:
        weaker = chance(1 - result.trends.loc["sink_change", "probability_rising"])
        sinks = f"The probability that the sinks have fallen behind the rise in CO₂ is {weaker}."
    return (
        f"On average {fraction['average']:.0%} of emissions stayed in the air. The probability that"
        f" this share has trended up is {chance(fraction['probability_rising'])}. {sinks}"
    )


def _imbalance(page: Page, fit: Fit) -> list[str]:
    page.section("Budget imbalance")
    result, summary = analysis.budget_imbalance(fit), fit.summary()
    caption = "Emissions less atmospheric growth less the sinks."
    page.figure("imbalance", imbalance(result), caption)
    page.table(
        "imbalance-variance",
        result.variance,
        "The components' covariances, in (GtC/yr)², and their shares of the variance. One that"
        " offsets another can have a negative share.",
    )
    page.data("imbalance", result.series, "The imbalance and its components")
    if "mean_imbalance" not in summary.index:
        return []
    return [
        f"Emissions exceed growth plus sinks by {ranged(summary.loc['mean_imbalance'], 'GtC')} in"
        " an average year."
    ]


def _data_properties(page: Page, fit: Fit) -> None:
    page.section("The data's properties")
    root = ranged(fit.summary().loc["concentration_root"])
    page.text(
        f"The root of the concentration dynamics is {root}. At 1, concentration would have a second"
        " unit root."
    )
    caption = (
        "Each sink regressed on concentration over its 1750 level. F tests that intercept and slope"
        " sum to zero."
    )
    page.table("sink-regressions", analysis.sink_regressions(fit.model), caption)
    tests = analysis.unit_root_tests(fit.model)
    shown = tests.filter(regex="^(adf_trend|phillips_perron|kpss_trend|kpss_constant)(_p)?$")
    caption = (
        "Unit-root tests and p-values. ADF and Phillips-Perron have a unit root as the null, KPSS"
        " stationarity. The file has more."
    )
    page.table("unit-roots", tests, caption, shown)


@drawn
def imbalance(result: Imbalance) -> Figure:
    """Draw the budget imbalance with its one-year prediction, and its components.

    Parameters
    ----------
    result : named tuple
        From `analysis.budget_imbalance`, of a carbon-budget fit.

    Returns
    -------
    Figure
    """
    series = result.series
    figure, (left, right) = panels(2, height=2.5)
    predicted = series.filter(like="predicted").set_axis(["mean", "lower", "upper"], axis=1)
    band(left, predicted, GREY, "Predicted, with 90% band")
    dots(left, series["imbalance"])
    name_panel(left, ("Budget imbalance", "GtC/yr"))
    for name, label in zip(
        COMPONENTS, ["Concentration, −ΔX₁", "Land, −X₂", "Ocean, −X₃"], strict=True
    ):
        right.plot(series.index, series[name], linewidth=0.9, label=label)
    name_panel(right, ("Its components", "GtC/yr"))
    return figure


@drawn
def ratios(result: Ratios) -> Figure:
    """Draw the airborne fraction and both sink rates.

    Parameters
    ----------
    result : Ratios
        From `analysis.airborne_fraction_and_sink_rate`.

    Returns
    -------
    Figure
    """
    labels = {
        "airborne_fraction": ("Airborne fraction", "Share of emissions"),
        "sink_rate": ("Sink rate, of all CO₂", "1/yr"),
        "excess_sink_rate": ("Sink rate, of the excess", "1/yr"),
    }
    figure, grid = panels(3, 3, 2.3)
    for axes, (name, label) in zip(grid, labels.items(), strict=True):
        band(axes, result.series[name], label="Underlying, with 90% band")
        dots(axes, result.series[name, "observed"])
        name_panel(axes, label)
    return figure
