"""The carbon-climate model's future drivers."""

from typing import Any

import numpy as np
import pandas as pd

from bayes_gcb.families.carbon_climate import gas_scenarios
from bayes_gcb.families.carbon_climate.concentrations import prescribed
from bayes_gcb.families.climate_data import SOLAR_CYCLE, require_co2, require_forcing
from bayes_gcb.inputs.parts import AEROSOL, NATURAL, NON_CO2, OTHER, SOLAR, VOLCANIC, all_parts
from bayes_gcb.inputs.scenarios import Scenario, ssp_table
from bayes_gcb.inputs.scenarios.filling import COMPARED_UNTIL, filled
from bayes_gcb.inputs.scenarios.harmonising import (
    Record,
    covering,
    harmonised_species,
    joined,
    last_year,
)
from bayes_gcb.inputs.scenarios.ssps import nearest_ssp
from bayes_gcb.inputs.species import CONCENTRATIONS, EMISSIONS
from bayes_gcb.modelling.future import Future, future_years
from bayes_gcb.modelling.sample import Sample

_CO2 = "co2_emissions"
_NATURAL = [NATURAL, SOLAR, VOLCANIC]
_VOLCANIC_FADE_YEARS = 10
_ONLY_AEROSOLS = ["oc_emissions", "so2_emissions", "nh3_emissions"]
Paths = dict[str, Any]


def runs_on_emissions(scenario: Scenario) -> bool:
    """Tell whether a model with the gases is to work out the scenario's non-CO₂ forcing."""
    return not scenario.hold_forcing and NON_CO2 not in scenario.given_forcing()


def _years(sample: Sample, scenario: Scenario, until: int | None, columns: list[str]) -> pd.Index:
    last = sample.years[1]
    if _CO2 not in scenario.prescribed():
        require_co2(scenario)
    if until is None:
        natural = [] if scenario.base else _NATURAL
        until = max(last + 1, last_year(scenario, [*columns, *natural], 2100))
    return future_years(last, until)


def _co2(
    sample: Sample, scenario: Scenario, years: pd.Index, harmonise: bool
) -> tuple[Paths, list[str]]:
    """Give its emissions, or its prescribed concentration."""
    if column := scenario.prescribed().get(_CO2):
        return prescribed(sample, scenario, column, years, harmonise)
    path, notices = joined(scenario, _CO2, sample.drivers[_CO2].iloc[-1], years, harmonise)
    return {_CO2: path.to_numpy()}, notices


def from_forcing(sample: Sample, scenario: Scenario, until: int | None, harmonise: bool) -> Future:
    """Join a scenario's CO₂ and forcing to the observed ones. Any gases are held."""
    used, now = [scenario.prescribed().get(_CO2, _CO2), NON_CO2, AEROSOL], sample.drivers.iloc[-1]
    years = _years(sample, scenario, until, used)
    require_forcing(scenario)
    inputs, notices = _co2(sample, scenario, years, harmonise)
    parts = _non_co2(scenario, now, years, harmonise, notices)
    inputs |= {OTHER: parts[OTHER], AEROSOL: parts[AEROSOL], NON_CO2: parts[OTHER] + parts[AEROSOL]}
    inputs |= _natural(sample.drivers, scenario, years, notices)
    why = "The scenario runs on forcing, so this model does not use"
    notices += scenario.unused([*used, *_NATURAL], why)
    table = pd.DataFrame(inputs, years)
    drivers = _drivers(table, now)
    if "minor_forcing" in now:
        drivers["minor_forcing"] += table[OTHER] - now[OTHER]
    return Future(scenario.name, table, drivers, (*scenario.notices, *notices))


def from_emissions(
    sample: Sample, record: Record, scenario: Scenario, until: int | None, harmonise: bool
) -> Future:
    """Harmonise a scenario's emissions, fill in the rest, and work out their forcing."""
    past, now, given = sample.drivers, sample.drivers.iloc[-1], scenario.given_forcing()
    in_air = {_CO2: _CO2} | scenario.prescribed()
    years = _years(sample, scenario, until, [*in_air.values(), *given])
    # Filling in looks at all years to 2100, so that a shorter projection repeats a longer one.
    end = max(years[-1], last_year(scenario, [in_air[_CO2]], COMPARED_UNTIL))
    longer = future_years(years[0] - 1, end)
    co2, notices = _co2(sample, scenario, longer, harmonise)
    guide = _CO2 if _CO2 in co2 else "co2_ppm"
    species, done = harmonised_species(scenario, record, longer, harmonise)
    species = species.drop(columns=list(in_air)[1:]) if len(in_air) > 1 else species
    species, added = filled(species, pd.Series(co2[guide], longer, name=guide), record)
    species, notices = species.iloc[: len(years)], [*notices, *done, *added]
    paths = {name: path[: len(years)] for name, path in co2.items()}
    paths |= _natural(past, scenario, years, notices) | gas_scenarios.forcing_of(species, past)
    for column in list(in_air.values())[1:]:
        path, done = prescribed(sample, scenario, column, years, harmonise)
        paths, notices = paths | path, notices + done
    if AEROSOL in given:
        paths[AEROSOL], done = joined(scenario, AEROSOL, now[AEROSOL], years, harmonise)
        others = [name for name in scenario.table if name not in _ONLY_AEROSOLS]
        notices += done + scenario.unused(others, f"Its {AEROSOL} is used in place of")
    used = [*in_air.values(), *EMISSIONS, *_NATURAL, *given]
    notices += scenario.unused(used, "The scenario runs on emissions, so this model does not use")
    emissions = dict(zip(species.columns.tolist(), species.to_numpy().T, strict=True))
    inputs = _table(paths | emissions, years)
    drivers, notes = _drivers(inputs, now), (*scenario.notices, *notices)
    return Future(scenario.name, inputs, drivers, notes, complete=gas_scenarios.with_totals)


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


def _non_co2(
    scenario: Scenario, now: pd.Series, years: pd.Index, harmonise: bool, notices: list[str]
) -> Paths:
    """Harmonise the total and the aerosols each by itself, so that neither shifts the other."""
    observed, given = {NON_CO2: now[OTHER] + now[AEROSOL], AEROSOL: now[AEROSOL]}, {}
    for name in (name for name in observed if name in scenario.table):
        given[name], done = joined(scenario, name, observed[name], years, harmonise)
        notices += done

    def usual(part: str) -> pd.Series:
        if NON_CO2 not in given:
            notices.append(f"{part} is held at its level of {years[0] - 1}.")
            return pd.Series(now[part], years)
        # By the years to 2100, so that a longer projection repeats a shorter one.
        total = scenario.table[NON_CO2].dropna().loc[years[0] :]
        name = nearest_ssp(total.loc[: max(COMPARED_UNTIL, *total.index[:1])])
        notices.append(
            f"The scenario has no {AEROSOL}, so that part of its non-CO2 forcing is {name}'s, the"
            " SSP whose total is nearest."
        )
        table = ssp_table(name)[[AEROSOL]]
        span = pd.RangeIndex(table.index[0], max(table.index[-1], years[-1]) + 1)
        lender = Scenario(name, table.reindex(span.union(years), method="nearest"))
        return joined(lender, AEROSOL, now[AEROSOL], years, harmonise)[0]

    return all_parts(given, NON_CO2, (AEROSOL, OTHER), usual)[0]


def _natural(past: pd.DataFrame, scenario: Scenario, years: pd.Index, notices: list[str]) -> Paths:
    """Give solar and volcanic forcing. The last eruptions fade out, unless the scenario has any."""
    table, recent, given = scenario.table, past[SOLAR].to_numpy()[-SOLAR_CYCLE:].mean(), {}
    for name in (name for name in _NATURAL if name in table):
        start = years[0] if name == VOLCANIC else table[name].first_valid_index() or years[0]
        if scenario.base and table[name].reindex(years).hasnans:
            lent = _natural(past, scenario.base, years, [])
            rest = pd.Series(lent[VOLCANIC if name == VOLCANIC else SOLAR], years)
            given[name] = table[name].reindex(years).fillna(rest)
            continue
        given[name] = covering(scenario, name, years[years >= start]).reindex(
            years, fill_value=recent
        )

    def usual(part: str) -> pd.Series:
        if part == VOLCANIC:
            return pd.Series(0.0, years)
        if scenario.hold_forcing:
            notices.append(f"{SOLAR} is held at its mean over the last {SOLAR_CYCLE} years.")
            return pd.Series(recent, years)
        notices.append(f"The scenario has no {NATURAL}, so solar forcing is that of the SSPs.")
        return ssp_table("ssp245")[NATURAL].reindex(years, method="nearest")

    parts, done = all_parts(given, NATURAL, (VOLCANIC, SOLAR), usual)
    notices += done
    if VOLCANIC not in given and not {NATURAL, SOLAR} <= given.keys():
        since = years.to_numpy() - past.index[-1]
        fading = np.clip(1 - since / _VOLCANIC_FADE_YEARS, 0, None)
        parts[VOLCANIC] = past[VOLCANIC].iloc[-1] * fading
        if NATURAL in given and scenario.is_own(NATURAL):
            notices.append(
                f"{NATURAL} is taken as the sun's; the last eruptions' fades out beside it."
            )
    return {name: parts[name] for name in (SOLAR, VOLCANIC)}
