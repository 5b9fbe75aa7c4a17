"""The carbon-climate model's future drivers."""

from typing import Any

import numpy as np
import pandas as pd

from bayes_gcb.errors import InputError
from bayes_gcb.families.carbon_climate import gas_scenarios, gases
from bayes_gcb.families.carbon_climate.concentrations import prescribed
from bayes_gcb.families.carbon_climate.natural_forcing import NATURAL_COLUMNS, natural_forcing
from bayes_gcb.families.climate_data import require_co2, require_forcing
from bayes_gcb.inputs.parts import ADDED, AEROSOL, NATURAL, NON_CO2, OTHER, SOLAR, VOLCANIC
from bayes_gcb.inputs.scenarios.columns import AS_PRINTED, CO2, ONLY_AEROSOLS
from bayes_gcb.inputs.scenarios.harmonising import HALOGEN_YEAR, halogens_today
from bayes_gcb.inputs.scenarios.infilling import COMPARED_UNTIL
from bayes_gcb.inputs.scenarios.pipeline import Pipeline
from bayes_gcb.inputs.scenarios.record import Record
from bayes_gcb.inputs.scenarios.scenario import unused_notices
from bayes_gcb.inputs.scenarios.splicing import Spliced
from bayes_gcb.inputs.scenarios.ssps import nearest_ssp, ssp_table
from bayes_gcb.inputs.species import CONCENTRATIONS
from bayes_gcb.inputs.units import GTC_PER_PPM
from bayes_gcb.modelling.future import Future, future_years
from bayes_gcb.modelling.sample import Sample

Paths = dict[str, Any]


def record_of(sample: Sample) -> Record:
    """Give the sample's past under the names of a scenario's columns."""
    past = sample.drivers
    in_air = sample.observed.reindex(columns=["concentration", "ch4_ppb", "n2o_ppb"])
    series = {
        **{name: pd.Series({HALOGEN_YEAR: kt}) for name, kt in halogens_today().items()},
        **dict(past.items()),
        **dict(in_air.items()),
        "co2_ppm": in_air["concentration"].rolling(2).mean() / GTC_PER_PPM,
        NON_CO2: past[OTHER] + past[AEROSOL],
        NATURAL: past[SOLAR] + past[VOLCANIC],
    }
    return Record(sample.years[1], series)


def _pipeline(
    scenario: Spliced, record: Record, until: int | None, harmonise: bool, needed: list[str]
) -> Pipeline:
    """By default end where one of the `needed` columns does, or in 2100."""
    if CO2 not in scenario.prescribed():
        require_co2(scenario)
    if until is None:
        until = max(record.last + 1, scenario.last_year([*needed, *NATURAL_COLUMNS], 2100))
    return Pipeline(scenario, record, future_years(record.last, until), harmonise)


def _co2(pipeline: Pipeline) -> Paths:
    """Give its emissions, or its prescribed concentration."""
    if column := pipeline.scenario.prescribed().get(CO2):
        return prescribed(pipeline, column)
    return {CO2: pipeline.changed(CO2, pipeline.harmonised(CO2)).to_numpy()}


def from_forcing(
    sample: Sample, record: Record, scenario: Spliced, until: int | None, harmonise: bool
) -> Future:
    """Join a scenario's CO₂ and forcing to the observed ones. Any gases are held."""
    needed, now = [scenario.prescribed().get(CO2, CO2), NON_CO2, AEROSOL], sample.drivers.iloc[-1]
    pipeline = _pipeline(scenario, record, until, harmonise, needed)
    require_forcing(scenario)
    inputs = _co2(pipeline) | _stated_non_co2(pipeline) | natural_forcing(pipeline)
    table = pd.DataFrame(inputs, pipeline.years)
    drivers = _drivers(table, now)
    if "minor_forcing" in now:
        drivers["minor_forcing"] += table[OTHER] - now[OTHER]
    notices = pipeline.finish("The scenario runs on forcing, so this model does not use")
    return Future(scenario.name, table, drivers, notices)


def from_emissions(
    sample: Sample, record: Record, scenario: Spliced, until: int | None, harmonise: bool
) -> Future:
    """Harmonise a scenario's emissions, infill the rest, and work out their forcing."""
    co2, *gases_in_air = ({CO2: CO2} | scenario.prescribed()).values()
    needed = [co2, *gases_in_air, *scenario.given_forcing, ADDED]
    pipeline = _pipeline(scenario, record, until, harmonise, needed)

    def guide() -> pd.Series:
        """Give the base's CO₂ to 2100, so that a shorter projection repeats a longer one."""
        end = max(record.last + 1, scenario.base_alone().last_year([co2], COMPARED_UNTIL))
        base = pipeline.base_alone(future_years(record.last, end))
        name = CO2 if co2 == CO2 else "co2_ppm"
        return pd.Series(_co2(base)[name], base.years, name=name)

    paths = _co2(pipeline)
    species, base_species = pipeline.species(guide, scenario.prescribed().keys() - {CO2})
    paths |= natural_forcing(pipeline) | gas_scenarios.forcing_of(species, sample.drivers)
    for column in gases_in_air:
        paths |= prescribed(pipeline, column)
    paths[AEROSOL] = _aerosol(pipeline, paths[AEROSOL], species, base_species)
    if (added := _added(pipeline)).any():
        paths |= {ADDED: added, "minor_forcing": paths["minor_forcing"] + added}
    pipeline.used.update(scenario.stand_ins)
    notices = pipeline.finish("The scenario runs on emissions, so this model does not use")
    emissions = dict(zip(species.columns.tolist(), species.to_numpy().T, strict=True))
    inputs = _table(paths | emissions, pipeline.years)
    drivers = _drivers(inputs, sample.drivers.iloc[-1])
    complete, guided_by = gas_scenarios.with_totals, pipeline.infilled_by
    return Future(scenario.name, inputs, drivers, notices, complete=complete, infilled_by=guided_by)


def _aerosol(
    pipeline: Pipeline, caused: np.ndarray, species: pd.DataFrame, base_species: pd.DataFrame
) -> pd.Series:
    """Give the forcing that the `species` have `caused`, moved as far as the scenario states it.

    A stated forcing takes the place of what the base's species cause, and of no more. So a cut in
    sulphur has its effect on any base.
    """
    scenario, years = pipeline.scenario, pipeline.years
    if AEROSOL in scenario.stand_ins or AEROSOL not in scenario.table:
        path = caused + scenario.departure(AEROSOL, years)
    else:
        policy = gases.short_lived(species)[AEROSOL] - gases.short_lived(base_species)[AEROSOL]
        if AEROSOL in scenario.base:
            path = pipeline.harmonised(AEROSOL) + policy
            if np.abs(path - caused - scenario.departure(AEROSOL, years)).max() > AS_PRINTED:
                replaced = [
                    x for x in ONLY_AEROSOLS if x in scenario.own and x not in scenario.overlay
                ]
                pipeline.notices += unused_notices(replaced, f"Its {AEROSOL} is used in place of")
        else:
            path = pipeline.infilled(AEROSOL, caused - policy) + policy
    return pipeline.changed(AEROSOL, pd.Series(path, years))


def _added(pipeline: Pipeline) -> np.ndarray:
    """Give the forcing on top of what the emissions cause. An overlay's non-CO₂ forcing adds it."""
    scenario, years = pipeline.scenario, pipeline.years
    for change in scenario.changes:
        if change.column == NON_CO2 and not all(entry.only_adds for entry in change.entries):
            raise InputError(
                f"scenario '{scenario.name}' runs on emissions, so its {NON_CO2} differs from path"
                " to path. Change it by a number of W/m², or change the emissions."
            )
    added = pipeline.given(ADDED) if ADDED in scenario.base else pipeline.infilled(ADDED, 0.0)
    if NON_CO2 in scenario.overlay:
        added = added + scenario.departure(NON_CO2, years) - scenario.departure(AEROSOL, years)
    return pipeline.changed(ADDED, pipeline.changed(NON_CO2, added)).round(14).to_numpy()


def _drivers(inputs: pd.DataFrame, now: pd.Series) -> pd.DataFrame:
    """Hold the drivers that the inputs lack."""
    # A scenario's CO₂ is taken as true, so nothing is left for the biases to act on.
    held = now.to_dict() | dict.fromkeys(["fossil", "land_use", "ice_core_sd"], 0.0)
    given = dict(zip(inputs.columns.tolist(), inputs.to_numpy().T, strict=True))
    columns = {name: given.get(name, value) for name, value in held.items()}
    columns |= {f"given_{name}": given[name] for name in CONCENTRATIONS if name in given}
    return _table(columns, inputs.index)


def _table(columns: Paths, years: pd.Index) -> pd.DataFrame:
    """Do as `pd.DataFrame`, which for so many columns takes longer than a projection's paths."""
    values = np.empty((len(columns), len(years)))
    for row, column in zip(values, columns.values(), strict=True):
        row[:] = getattr(column, "values", column)
    return pd.DataFrame(values.T, years, list(columns))


def _stated_non_co2(pipeline: Pipeline) -> Paths:
    """Harmonise the total and the aerosols each by itself, so that neither shifts the other."""
    base, record = pipeline.scenario.base, pipeline.record

    def held(part: str) -> pd.Series:
        notice = f"{part} is held at its level of {record.last}."
        return pipeline.infilled(part, record.latest(part), notice)

    total = pipeline.harmonised(NON_CO2) if NON_CO2 in base else None
    if AEROSOL in base:
        aerosol = pipeline.harmonised(AEROSOL)
    else:
        aerosol = held(AEROSOL) if total is None else _aerosol_of_the_nearest_ssp(pipeline)
    other = held(OTHER) if total is None else total - aerosol
    aerosol = pipeline.changed(AEROSOL, aerosol)
    total = pipeline.changed(NON_CO2, other + aerosol)
    return {OTHER: total - aerosol, AEROSOL: aerosol, NON_CO2: total}


def _aerosol_of_the_nearest_ssp(pipeline: Pipeline) -> pd.Series:
    # By the years to 2100, so that a longer projection repeats a shorter one.
    years = pipeline.years
    total = pipeline.scenario.base[NON_CO2].dropna().loc[years[0] :]
    name = nearest_ssp(total.loc[: max([COMPARED_UNTIL, *total.index[:1]])])
    table = ssp_table(name)[[AEROSOL]]
    span = pd.RangeIndex(table.index[0], max(table.index[-1], years[-1]) + 1)
    lender = Spliced(name, table.reindex(span.union(years), method="nearest"))
    theirs = Pipeline(lender, pipeline.record, years, pipeline.harmonise).harmonised(AEROSOL)
    notice = (
        f"The scenario has no {AEROSOL}, so that part of its non-CO2 forcing is {name}'s, the SSP"
        " whose total is nearest."
    )
    return pipeline.infilled(AEROSOL, theirs, notice)
