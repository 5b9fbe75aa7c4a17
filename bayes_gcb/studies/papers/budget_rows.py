"""The carbon-budget paper's numbers, computed afresh."""

import dataclasses
import tomllib
from collections.abc import Callable, Iterator, Sequence
from functools import partial

import numpy as np
import pandas as pd

from bayes_gcb import analysis
from bayes_gcb.api.constructors import load_model
from bayes_gcb.api.fronts import Fit, Model
from bayes_gcb.families.carbon_budget.equations import PREINDUSTRIAL
from bayes_gcb.inputs.reading import DataSource
from bayes_gcb.inputs.scenarios import Scenario
from bayes_gcb.modelling.cards import card_path
from bayes_gcb.projection.running import project
from bayes_gcb.projection.simulation import set_up
from bayes_gcb.studies.papers.published import published
from bayes_gcb.studies.papers.rows import Cause, Row, compared, sampling_error, traced

_PAPER = "Carbon budget"
_PATHS = 20_000
_GDP = Cause("The shipped GDP is in 2015 US$, of a later vintage than the paper's.", tolerances=3)
_X4 = Cause(
    "The likelihood is almost flat in X4's parameters, so optimisers stop at different points of a"
    " ridge that these share.",
    tolerances=5,
)
_MODEL_I_START = (
    "Model I is started as Model II is: the paper's land-sink forecasts follow that fit, and not"
    " Table 4's."
)
_SLOPE_FIXED = "The printed error holds the slope fixed; with the slope free it is {} times larger."
_MODEL_I_CAUSES = {
    "land_intercept": Cause(_SLOPE_FIXED.format(15), tolerances=15),
    "ocean_intercept": Cause(_SLOPE_FIXED.format(12), tolerances=12),
    "emissions_drift": Cause("A misprint: the data and the paper's own forecasts give 0.12.", 2),
}
_CONDITIONAL = "With the other parameters held fixed, as in the paper."
_LAST_DIGIT = Cause(
    "A last digit: the paper sometimes truncates, and packages and the data's rounding differ.",
    tolerances=4,
)
_SOI = Cause("The paper's SOI has two decimals, and the shipped one three.", tolerances=20)
_TEST_CAUSES = {"gdp_change": Cause(_GDP.text, share=0.25), "soi": _SOI}


def printed_estimates(card: str) -> dict[str, list[str]]:
    """Read a shipped card's published estimates with their printed digits."""
    return tomllib.loads(card_path(card).read_text("utf-8"), parse_float=str)["published"]


def budget_rows(data: Sequence[DataSource], soi_data: Sequence[DataSource], seed: int) -> list[Row]:
    """Replicate the paper's tables and scenarios, on the shipped data or the files given."""
    model = load_model("gcb-2020-model-2", data=[*data, *soi_data], years=(1959, 2019))
    ours, shipped = model.sample, load_model("gcb-2020-model-2").sample
    usual_budget = _same(ours.observed, shipped.observed)
    usual_soi = _same(ours.drivers["soi"], shipped.drivers["soi"])
    rows = traced(_budget(model, data, seed), usual_budget and usual_soi)
    for driver, cause in {"gdp_change": _GDP, "soi": _SOI}.items():  # which blame a shipped table
        rows = traced(rows, np.allclose(ours.drivers[driver], shipped.drivers[driver]), cause)
    return [*rows, *_soi(soi_data, seed)]


def _same(ours: pd.DataFrame | pd.Series, shipped: pd.DataFrame | pd.Series) -> bool:
    """Say whether two sets of data differ by no more than rounding."""
    return ours.shape == shipped.shape and np.allclose(ours, shipped, 1e-4, 0.02, equal_nan=True)


def _budget(model: Model, data: Sequence[DataSource], seed: int) -> Iterator[Row]:
    first = load_model("gcb-2020-model-1", data=data, years=(1959, 2019)).fit("mle", seed=seed)
    second = model.fit("mle", seed=seed)
    yield from _data_properties(model)
    yield from _estimates("Table 4", first, _MODEL_I_CAUSES, _X4)
    yield from _diagnostics("Table 5", first)
    yield from _diagnostics("Table 6", second)
    yield from _estimates("Table 7", second, {}, _GDP)
    yield from _imbalance(second)
    vague = load_model(
        "gcb-2020-model-1", data=data, years=(1959, 2019), options={"initialisation": "published"}
    )
    yield from _forecasts(vague.fit("mle", seed=seed), second)
    yield from _scenarios(second)


def _rows_of(place: str, cause: Cause | None = None) -> Callable[..., Row]:
    """Give `compared` for one of the paper's tables or sections, with its usual cause."""
    return partial(compared, f"{_PAPER}, {place}", cause=cause)


def _data_properties(model: Model) -> Iterator[Row]:
    regressions, tests = analysis.sink_regressions(model), analysis.unit_root_tests(model)
    row = _rows_of("Table 1", _LAST_DIGIT)
    for series, printed in published("table_1").items():
        for name, value in printed.items():
            yield row(f"{series}: {name}", value, regressions.loc[series, name])
    for series, printed in published("table_3").items():
        for name, value in printed.items():
            cause = _TEST_CAUSES.get(series, _LAST_DIGIT)
            yield _rows_of("Table 3", cause)(f"{series}: {name}", value, tests.loc[series, name])
    root = 1 + regressions["slope"].sum() / PREINDUSTRIAL
    yield _rows_of("section 2.3", _LAST_DIGIT)("root of the concentration dynamics", "1.021", root)


def _estimates(table: str, fit: Fit, own: dict[str, Cause], of_emissions: Cause) -> Iterator[Row]:
    """Compare estimates. Some have their `own` cause, and those of the emissions share one."""
    summary = fit.summary()
    for name, (estimate, se) in printed_estimates(fit.model.card.name).items():
        ours = summary.loc[name]
        shared = of_emissions if "emissions_" in name or name == "gdp_effect" else None
        row = _rows_of(table, shared)
        yield row(name, estimate, ours["estimate"], se, cause=own.get(name, shared))
        sd, note = ours["sd"], ""
        if np.isfinite(ours["conditional_sd"]):
            sd, note = ours["conditional_sd"], _CONDITIONAL
        yield row(f"{name}: standard error", se, sd, se, note=note)


def _diagnostics(table: str, fit: Fit) -> Iterator[Row]:
    ours = analysis.residual_diagnostics(fit, as_published=True)
    printed, row = published(table.lower().replace(" ", "_")), _rows_of(table)
    for series, values in printed["rows"].items():
        for name, value in zip(printed["columns"], values, strict=True):
            se = sampling_error(name, ours.loc[series, "count"])
            yield row(f"{series}: {name}", value, ours.loc[series, name], se)


def _imbalance(fit: Fit) -> Iterator[Row]:
    ours, observed = analysis.budget_imbalance(fit).variance, fit.model.sample.observed
    row = _rows_of("Table 8")
    for first, printed in published("table_8").items():
        for second, value in printed.items():
            if second == "share":
                se = (ours.loc[first, "share_upper"] - ours.loc[first, "share_lower"]) / 3.29
            else:
                variances = ours.loc[first, first] * ours.loc[second, second]
                se = np.sqrt((variances + ours.loc[first, second] ** 2) / len(observed))
            yield row(f"{first}: {second}", value, ours.loc[first, second], se)
    fraction = observed["concentration"].diff() / observed["emissions"]
    yield _rows_of("section 5.5.3", _LAST_DIGIT)("mean airborne fraction", "0.44", fraction.mean())


def _plug_in(fit: Fit, scenario: str | Scenario, until: int | None = None) -> pd.DataFrame:
    """Summarise a forecast at the estimates. In a linear model the noiseless path is the mean."""
    simulation = set_up(fit, scenario, until, _PATHS, parameters="plug-in")
    summary = project(simulation).summary()
    noiseless = project(dataclasses.replace(simulation, paths=2), "deterministic")
    for name, paths in noiseless.paths.items():
        summary[name, "mean"] = paths[0]
    return summary


def _forecasts(first: Fit, second: Fit) -> Iterator[Row]:
    years, drivers = pd.Index([2020, 2021, 2022], name="year"), published("table_9")
    for column, printed in published("table_10").items():
        fit, table, row, note = first, pd.DataFrame(), _rows_of("Table 10"), _MODEL_I_START
        if column in drivers:
            table = pd.DataFrame({"gdp_growth": drivers[column], "soi": drivers["soi"]}, years)
            fit, row, note = second, _rows_of("Table 10", _GDP), ""
        summary = _plug_in(fit, Scenario(column, table.astype(float)), 2022)
        for series, values in printed.items():
            ours = summary[series if series == "atmospheric_growth" else f"observed_{series}"]
            for year, (value, se) in zip(years, values, strict=True):
                quantity = f"{column}: {series} {year}"
                yield row(quantity, value, ours.loc[year, "mean"], se, note=note)
                yield row(f"{quantity}: standard error", se, ours.loc[year, "sd"], se)


def _scenarios(fit: Fit) -> Iterator[Row]:
    row, printed = _rows_of("section 6.3", _GDP), published("scenarios")

    def concentration(scenario: str | Scenario) -> pd.DataFrame:
        return _plug_in(fit, scenario)["concentration"][["mean", "sd"]]

    for name, value in printed["concentration_2050"].items():
        yield row(f"{name}: concentration 2050", value, *concentration(name).loc[2050])
    ours, scenario = (
        concentration("net-zero"),
        fit.model.family.outlook.named_scenarios()["net-zero"],
    )
    level = fit.model.sample.observed["emissions"].iloc[-1]
    table = scenario.table.assign(co2_emissions=[*np.linspace(level, 0, 31)[1:], 0])
    sooner = concentration(Scenario("sooner", table))["mean"]
    cause = Cause(
        f"The paper does not print its path. Reaching zero a year sooner gives {sooner.max():.0f}"
        f" at the peak and {sooner[2050]:.0f} in 2050.",
        tolerances=8,
    )
    peak, row = int(ours["mean"].idxmax()), _rows_of("section 6.3", cause)
    yield row("net-zero: peak concentration", printed["peak"], *ours.loc[peak])
    yield row("net-zero: year of the peak", printed["peak_year"], peak)
    yield row("net-zero: concentration 2050", printed["end"], *ours.loc[2050])


def _soi(data: Sequence[DataSource], seed: int) -> Iterator[Row]:
    last = min(2020, load_model("soi", data=data).sample.years[1])
    fit = load_model("soi", data=data, years=(None, last)).fit("mle", seed=seed, starts=3)
    row = _rows_of("appendix B")
    for name, value in [("frequency", "0.129"), ("period", "48.7")]:
        yield row(name, value, *fit.summary().loc[name, ["estimate", "sd"]])
    noiseless = project(set_up(fit, None, 2022, 2, parameters="plug-in"), "deterministic")
    means = pd.Series(noiseless.paths["observed_soi"][0], noiseless.index)
    row = _rows_of("Table 12")
    for year in ("2021", "2022"):
        forecasts = {f"{month:%Y-%m}": mean for month, mean in means.loc[year].items()}
        forecasts[f"{year} mean"] = means.loc[year].mean()
        for label, value in zip(forecasts, published("table_12")[year], strict=True):
            yield row(f"soi {label}", value, forecasts[label])
