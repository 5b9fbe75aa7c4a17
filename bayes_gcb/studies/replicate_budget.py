"""The carbon-budget paper's numbers, computed afresh."""

import dataclasses
import tomllib
from collections.abc import Iterator, Sequence

import numpy as np
import pandas as pd

from bayes_gcb import analysis
from bayes_gcb.families.carbon_budget import PREINDUSTRIAL
from bayes_gcb.families.cards import card_path
from bayes_gcb.inference.fit import Fit
from bayes_gcb.inference.model import Model, load_model
from bayes_gcb.inference.projection import project
from bayes_gcb.inference.simulation import set_up
from bayes_gcb.inputs.reading import DataSource
from bayes_gcb.inputs.scenarios import Scenario
from bayes_gcb.studies.published import published
from bayes_gcb.studies.replication_rows import Row, compared, sampling_error

_PAPER = "Carbon budget"
_PATHS = 20_000
_GDP = "The shipped GDP is in 2015 US$, of a later vintage than the paper's."
_X4 = (
    "The likelihood is almost flat in X4's parameters, so optimisers stop at different points of a"
    " ridge that these share."
)
_MODEL_I_START = (
    "Model I is started as Model II is: the paper's land-sink forecasts follow that fit, and not"
    " Table 4's."
)
_CAUSES = {
    "land_intercept": (
        "The printed error holds the slope fixed; with the slope free it is 15 times larger."
    ),
    "ocean_intercept": (
        "The printed error holds the slope fixed; with the slope free it is 12 times larger."
    ),
    "emissions_drift": "A misprint: the data and the paper's own forecasts give 0.12.",
}


def printed_estimates(card: str) -> dict[str, list[str]]:
    """Read a shipped card's published estimates with their printed digits."""
    return tomllib.loads(card_path(card).read_text("utf-8"), parse_float=str)["published"]


def budget_rows(
    data: Sequence[DataSource], soi_data: Sequence[DataSource], seed: int
) -> Iterator[Row]:
    """Replicate the paper's tables and scenarios, on the shipped data or the files given."""
    first = load_model("gcb-2020-model-1", data=data, years=(1959, 2019)).fit("mle", seed=seed)
    model = load_model("gcb-2020-model-2", data=[*data, *soi_data], years=(1959, 2019))
    second = model.fit("mle", seed=seed)
    yield from _data_properties(model)
    yield from _estimates("Table 4", first, _X4)
    yield from _diagnostics("Table 5", first)
    yield from _diagnostics("Table 6", second)
    yield from _estimates("Table 7", second, _GDP)
    yield from _imbalance(second)
    vague = load_model(
        "gcb-2020-model-1", data=data, years=(1959, 2019), options={"initialisation": "published"}
    )
    yield from _forecasts(vague.fit("mle", seed=seed), second)
    yield from _scenarios(second)
    yield from _soi(soi_data, seed)


def _data_properties(model: Model) -> Iterator[Row]:
    regressions, tests = analysis.sink_regressions(model), analysis.unit_root_tests(model)
    cause = (
        "A last digit: the shipped budget is rounded, the paper sometimes truncates, and packages"
        " differ slightly."
    )
    for series, row in published("table_1").items():
        for name, printed in row.items():
            yield compared(
                f"{_PAPER}, Table 1",
                f"{series}: {name}",
                printed,
                regressions.loc[series, name],
                cause=cause,
            )
    for series, row in published("table_3").items():
        for name, printed in row.items():
            why = {
                "gdp_change": _GDP,
                "soi": "The paper's SOI has two decimals, and the shipped one three.",
            }.get(series, cause)
            if series == "land_use" and name == "phillips_perron":
                why = (
                    "Probably a misprint: the same test agrees for the other series, and this one"
                    " has a digit less."
                )
            if name == "kpss_constant" and series == "atmospheric_growth":
                why = (
                    "Cause not established: neither another bandwidth nor leaving out 1959 gives"
                    " the printed value."
                )
            yield compared(
                f"{_PAPER}, Table 3",
                f"{series}: {name}",
                printed,
                tests.loc[series, name],
                cause=why,
            )
    root = 1 + regressions["slope"].sum() / PREINDUSTRIAL
    yield compared(
        f"{_PAPER}, section 2.3", "root of the concentration dynamics", "1.021", root, cause=cause
    )


def _estimates(table: str, fit: Fit, cause: str) -> Iterator[Row]:
    summary, source = fit.summary(), f"{_PAPER}, {table}"
    for name, (estimate, se) in printed_estimates(fit.model.card.name).items():
        ours = summary.loc[name]
        why = _CAUSES.get(name, cause) if table == "Table 4" else cause
        yield compared(source, name, estimate, ours["estimate"], se, cause=why)
        conditional = np.isfinite(ours["conditional_sd"])
        note = "With the other parameters held fixed, as in the paper." * bool(conditional)
        yield compared(
            source,
            f"{name}: standard error",
            se,
            ours["conditional_sd" if conditional else "sd"],
            se,
            cause=cause,
            note=note,
        )


def _diagnostics(table: str, fit: Fit) -> Iterator[Row]:
    ours = analysis.residual_diagnostics(fit, as_published=True)
    cause = (
        "The paper does not say how it computes its residuals. Holding the coefficients at their "
        "final estimates comes closest; what remains, probably the first years, is not established."
    )
    printed = published(table.lower().replace(" ", "_"))
    for series, row in printed["rows"].items():
        for name, value in zip(printed["columns"], row, strict=True):
            se = sampling_error(name, ours.loc[series, "count"])
            yield compared(
                f"{_PAPER}, {table}",
                f"{series}: {name}",
                value,
                ours.loc[series, name],
                se,
                cause=cause,
            )


def _imbalance(fit: Fit) -> Iterator[Row]:
    ours, source = analysis.budget_imbalance(fit).variance, f"{_PAPER}, Table 8"
    count, cause = (
        len(fit.model.sample.observed),
        (
            "A share is a small difference of covariances that each agree. The paper does not say"
            " how it dates or starts ΔX1."
        ),
    )
    for first, row in published("table_8").items():
        for second, printed in row.items():
            if second == "share":
                se = (ours.loc[first, "share_upper"] - ours.loc[first, "share_lower"]) / 3.29
            else:
                se = np.sqrt(
                    (
                        ours.loc[first, first] * ours.loc[second, second]
                        + ours.loc[first, second] ** 2
                    )
                    / count
                )
            yield compared(
                source, f"{first}: {second}", printed, ours.loc[first, second], se, cause=cause
            )
    observed = fit.model.sample.observed
    fraction = observed["concentration"].diff() / observed["emissions"]
    yield compared(
        f"{_PAPER}, section 5.5.3",
        "mean airborne fraction",
        "0.44",
        fraction.mean(),
        fraction.sem(),
        cause=cause,
    )


def _plug_in(fit: Fit, scenario: str | Scenario, until: int | None = None) -> pd.DataFrame:
    """Summarise a forecast at the estimates. In a linear model the noiseless path is the mean."""
    simulation = set_up(fit, scenario, until, _PATHS, parameters="plug-in")
    summary = project(simulation).summary()
    for name, paths in project(
        dataclasses.replace(simulation, paths=2), "deterministic"
    ).paths.items():
        summary[name, "mean"] = paths[0]
    return summary


def _forecasts(first: Fit, second: Fit) -> Iterator[Row]:
    years, drivers = pd.Index([2020, 2021, 2022], name="year"), published("table_9")
    for column, rows in published("table_10").items():
        table = pd.DataFrame()
        if column in drivers:
            table = pd.DataFrame(
                {"gdp_growth": drivers[column], "soi": drivers["soi"]}, years
            ).astype(float)
        fit = second if column in drivers else first
        ours = _plug_in(fit, Scenario(column, table), 2022)
        for series, row in rows.items():
            variable = series if series == "atmospheric_growth" else f"observed_{series}"
            for year, (value, se) in zip(years, row, strict=True):
                quantity, cause = f"{column}: {series} {year}", _GDP if fit is second else _X4
                yield compared(
                    f"{_PAPER}, Table 10",
                    quantity,
                    value,
                    ours.loc[year, (variable, "mean")],
                    se,
                    cause=cause,
                    note=_MODEL_I_START * (fit is first),
                )
                yield compared(
                    f"{_PAPER}, Table 10",
                    f"{quantity}: standard error",
                    se,
                    ours.loc[year, (variable, "sd")],
                    se,
                    cause=cause,
                )


def _scenarios(fit: Fit) -> Iterator[Row]:
    source, printed = f"{_PAPER}, section 6.3", published("scenarios")

    def concentration(scenario: str | Scenario) -> pd.DataFrame:
        return _plug_in(fit, scenario)["concentration"]

    for name, value in printed["concentration_2050"].items():
        ours = concentration(name).loc[2050]
        yield compared(
            source, f"{name}: concentration 2050", value, ours["mean"], ours["sd"], cause=_GDP
        )
    ours, scenario = concentration("net-zero"), fit.model.family.named_scenarios()["net-zero"]
    level = fit.model.sample.observed["emissions"].iloc[-1]
    sooner = concentration(
        Scenario("sooner", scenario.table.assign(co2_emissions=[*np.linspace(level, 0, 31)[1:], 0]))
    )["mean"]
    cause = (
        f"The paper does not print its path. Reaching zero a year sooner gives {sooner.max():.0f}"
        f" at the peak and {sooner[2050]:.0f} in 2050."
    )
    peak = int(ours["mean"].idxmax())
    yield compared(
        source,
        "net-zero: peak concentration",
        printed["peak"],
        ours["mean"].max(),
        ours.loc[peak, "sd"],
        cause=cause,
    )
    yield compared(source, "net-zero: year of the peak", printed["peak_year"], peak, cause=cause)
    yield compared(
        source,
        "net-zero: concentration 2050",
        printed["end"],
        *ours.loc[2050, ["mean", "sd"]],
        cause=cause,
    )


def _soi(data: Sequence[DataSource], seed: int) -> Iterator[Row]:
    last = min(2020, load_model("soi", data=data).sample.years[1])
    fit = load_model("soi", data=data, years=(None, last)).fit("mle", seed=seed, starts=3)
    cause, printed = (
        "The paper's SOI is an earlier revision, and it prints no damping factor.",
        published("table_12"),
    )
    for name, value in [("frequency", "0.129"), ("period", "48.7")]:
        yield compared(
            f"{_PAPER}, appendix B",
            name,
            value,
            *fit.summary().loc[name, ["estimate", "sd"]],
            cause=cause,
        )
    projection = fit.project(until=2022, paths=_PATHS, parameters="plug-in")
    paths = pd.DataFrame(projection.paths["observed_soi"].T, projection.index)
    for year in (2021, 2022):
        months = paths.loc[str(year)]
        forecasts = [
            *((f"{month:%Y-%m}", drawn) for month, drawn in months.iterrows()),
            (f"{year} mean", months.mean()),
        ]
        for (label, drawn), value in zip(forecasts, printed[str(year)], strict=True):
            yield compared(
                f"{_PAPER}, Table 12", f"soi {label}", value, drawn.mean(), drawn.std(), cause=cause
            )
