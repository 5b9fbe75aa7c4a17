"""The emulator's sample: a climate model's runs, each with its experiment's forcing."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Literal

import pandas as pd

from bayes_gcb.errors import InputError, unknown_name
from bayes_gcb.families.emulator.equations import IN_SCENARIO, NOISE
from bayes_gcb.families.emulator.forcing import (
    FIRST_YEAR,
    LAST_HISTORICAL_YEAR,
    forcing_of,
)
from bayes_gcb.inputs.model_output.anomalies import MEMBERS, runs_of
from bayes_gcb.inputs.model_output.files import ModelOutput, by_model
from bayes_gcb.inputs.model_output.names import (
    HISTORICAL,
    NET_FLUX,
    WARMING,
    co2_multiple,
    experiment_of,
    is_idealised,
)
from bayes_gcb.inputs.scenarios import SSP_TITLES
from bayes_gcb.inputs.series import DataFile
from bayes_gcb.inputs.shipped import raw_table
from bayes_gcb.modelling.sample import MINIMUM_YEARS, Run, Sample
from bayes_gcb.notices import Kind, Notice
from bayes_gcb.words import listed, years_in_words

SHIPPED = "cmip6_mri_esm2_0"
USUAL = ("abrupt-4xCO2", "1pctCO2", HISTORICAL, "ssp585")
# Models' 1850-1900 is within 0.3 °C and 0.2 W/m² of their control run.
_OTHER_BASELINE = {WARMING: (0.35, "°C"), NET_FLUX: (0.5, "W/m²")}
_FIRST_WARMING = 0.8  # °C: the most that weather, and each doubling of CO₂, add in a first year
_LONG_GAP = 10  # years


@dataclass(frozen=True)
class EmulatorOptions:
    """Which runs to fit, of which model; and what absolute values are measured from."""

    experiments: tuple[str, ...] = ()  # by default those of `USUAL` that the data have
    model: str = ""  # where the data hold several
    baseline: Literal["control", "1850-1900"] = "control"
    control_temperature: float = math.nan  # K
    control_imbalance: float = math.nan  # W/m²


def chosen_output(options: EmulatorOptions, files: Sequence[DataFile]) -> ModelOutput:
    """Read the one climate model that the files hold, or the one that the options name."""
    if not files:
        shipped = by_model([DataFile(raw_table(SHIPPED))])[""].annuals
        return ModelOutput([annual._replace(source=SHIPPED) for annual in shipped])
    models = by_model(files)
    if options.model:
        if options.model not in models:
            raise unknown_name("climate model", options.model, models)
        return models[options.model]
    annuals = [annual for output in models.values() for annual in output.annuals]
    if len(stated := {annual.labels.model for annual in annuals} - {""}) > 1:
        raise InputError(
            f"the data hold several climate models: {listed(sorted(stated))}. Choose one with"
            " --option model=NAME, or fit them all with 'bayes-gcb emulate'."
        )
    return ModelOutput(annuals, [text for output in models.values() for text in output.notices])


def sample_of(options: EmulatorOptions, output: ModelOutput) -> Sample:
    """Build the sample. Its own run is the historical one, which is blank unless it is fitted."""
    notices = list(output.notices)
    controls = {WARMING: options.control_temperature, NET_FLUX: options.control_imbalance}
    tables = _dated(runs_of(output, options.baseline, controls, notices), notices)
    fitted = _fitted(options, tables)
    notices += [Notice(text, Kind.DOUBT) for x in tables for text in _doubts(x, tables[x])]
    runs = {}
    for name, table in tables.items():
        if (forcing := forcing_of(name)) is None:
            notices.append(Notice(f"{name} is not used, as {_why_unknown(name)}.", Kind.UNUSED))
            continue
        if len(outside := table.index.difference(forcing.index)):
            text = f"{name} has no forcing in {years_in_words(outside)}, so that is not used."
            notices.append(Notice(text, Kind.UNUSED))
        if len(table) - len(outside) < (MINIMUM_YEARS if name in fitted else 1):
            raise InputError(
                f"{name} has {len(table) - len(outside)} years within"
                f" {years_in_words(forcing.index)}, and a fitted run needs {MINIMUM_YEARS}."
            )
        end = None if name == HISTORICAL else table.index[-1]
        runs[name] = _run(name, table, forcing.loc[:end], name in fitted)
    if HISTORICAL in fitted:
        main, name = runs.pop(HISTORICAL), HISTORICAL
    else:
        blank = pd.DataFrame(columns=[WARMING, NET_FLUX, MEMBERS], dtype=float)
        main, name = _run(HISTORICAL, blank, forcing_of(HISTORICAL), True), "unobserved history"
    if not any(tables[name][NET_FLUX].count() for name in fitted):
        text = (
            "No fitted run has the net flux. Temperature alone hardly tells the feedback from the"
            " ocean's uptake of heat, so ECS leans on the priors, and may be far too low."
        )
        notices.append(Notice(text, Kind.DOUBT))
    others = [name for name in runs if name not in fitted]
    notices.append(
        f"The fit is to {listed(fitted, 12)}"
        + f", and not to {listed(others, 12)}" * bool(others)
        + "."
    )
    sources = {f"{x.labels.variable} of {x.labels.experiment}": x.source for x in output.annuals}
    sources["forcing"] = "forcing_cmip6"
    return Sample(main.observed, main.drivers, sources, tuple(notices), {}, name, runs)


def _dated(tables: dict[str, pd.DataFrame], notices: list[str]) -> dict[str, pd.DataFrame]:
    """Take a scenario's early years for what they are."""
    for name, table in list(tables.items()):
        if name in SSP_TITLES and table.index[0] <= LAST_HISTORICAL_YEAR < table.index[-1]:
            tables[name] = table.loc[LAST_HISTORICAL_YEAR + 1 :]
            is_new = HISTORICAL not in tables
            tables.setdefault(HISTORICAL, table.loc[:LAST_HISTORICAL_YEAR])
            use = f"taken as {HISTORICAL}" if is_new else f"left to {HISTORICAL}"
            notices.append(f"The years of {name} before {LAST_HISTORICAL_YEAR + 1} are {use}.")
    return tables


def _doubts(name: str, table: pd.DataFrame) -> Iterator[str]:
    """Say what suggests that a run has another baseline or sign, or lacks one of its files."""
    for series, (most, unit) in _OTHER_BASELINE.items():
        if name == HISTORICAL and abs(early := table[series].loc[FIRST_YEAR:1900].mean()) > most:
            yield (
                f"The historical run's {series} is {early:+.2f} {unit} in 1850-1900, but anomalies"
                " must be from the control run. Check their baseline."
            )
        years = table[series].dropna().index
        if len(years) > 1 and (steps := years.diff()).max() > _LONG_GAP:
            before, after = years[steps.argmax() - 1 : steps.argmax() + 1]
            yield f"{name} has no {series} in {before + 1}-{after - 1}. Is a file missing?"
    if not is_idealised(name):
        return
    doublings = math.log2(co2_multiple(name) or 1)
    if abs(first := table[WARMING].get(1, 0)) > _FIRST_WARMING * (1 + abs(doublings)):
        yield (
            f"{name} is already at {first:+.2f} °C in its first year. Give it from its start, and"
            " as anomalies from the control run."
        )
    sign = math.copysign(1, doublings)
    if sign * (flux := table[NET_FLUX].mean()) < -_OTHER_BASELINE[NET_FLUX][0]:
        yield f"The net flux of {name} averages {flux:+.2f} W/m². It must be positive downward."


def _fitted(options: EmulatorOptions, tables: dict[str, pd.DataFrame]) -> list[str]:
    names = [experiment_of(name) or name for name in options.experiments]
    for name in names:
        if forcing_of(name) is None and (name in tables or experiment_of(name)):
            raise InputError(f"{name} cannot be fitted, as {_why_unknown(name)}.")
        if name not in tables:
            raise InputError(f"the data have no run '{name}'; they have {listed(tables, 12)}.")
    if not (names := list(dict.fromkeys(names)) or [name for name in USUAL if name in tables]):
        raise InputError(
            f"the data have {listed(tables) or 'only the control run'}, and none of the runs that"
            f" are fitted by default, {listed(USUAL)}. Name some, as --option experiments=A,B."
        )
    return names


def _why_unknown(experiment: str) -> str:
    if experiment == "hist-GHG":
        return "our forcing does not part the other gases from ozone and land use"
    return "its forcing is not known here"


def _run(name: str, table: pd.DataFrame, forcing: pd.DataFrame, fitted: bool) -> Run:
    """Give a run every year. Unless it continues history, it starts at rest, a year earlier."""
    continues = name in SSP_TITLES
    years = pd.RangeIndex(forcing.index[0] - (not continues), forcing.index[-1] + 1, name="year")
    table = table.reindex(forcing.index).reindex(years)
    drivers = forcing.reindex(years, fill_value=0.0)
    drivers[NOISE] = table[MEMBERS].bfill().ffill().fillna(1.0) ** -0.5
    drivers[IN_SCENARIO] = float(continues)
    return Run(table[[WARMING, NET_FLUX]], drivers, continues, fitted)
