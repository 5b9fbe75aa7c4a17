"""The carbon-climate model's future drivers."""

from typing import Any

import numpy as np
import pandas as pd

from bayes_gcb.families.carbon_climate import gas_scenarios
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
from bayes_gcb.inputs.species import EMISSIONS
from bayes_gcb.modelling.future import Future, future_years

_CO2 = "co2_emissions"
_NATURAL = [NATURAL, SOLAR, VOLCANIC]
_VOLCANIC_FADE_YEARS = 10
_ONLY_AEROSOLS = ["oc_emissions", "so2_emissions", "nh3_emissions"]
Paths = dict[str, Any]


def runs_on_emissions(scenario: Scenario) -> bool:
    """Tell whether a model with the gases is to work out the scenario's non-CO₂ forcing."""
    return not scenario.hold_forcing and NON_CO2 not in scenario.given_forcing()


def _years(
    past: pd.DataFrame, scenario: Scenario, until: int | None, columns: list[str]
) -> pd.Index:
    require_co2(scenario)
    last = int(past.index[-1])
    if until is None:
        until = max(last + 1, last_year(scenario, [_CO2, *columns, *_NATURAL], 2100))
    return future_years(last, until)


def from_forcing(
    past: pd.DataFrame, scenario: Scenario, until: int | None, harmonise: bool
) -> Future:
    """Join a scenario's CO₂ and forcing to the observed ones. Any gases are held."""
    years, now = _years(past, scenario, until, [NON_CO2, AEROSOL]), past.iloc[-1]
    require_forcing(scenario)
    co2, notices = joined(scenario, _CO2, now[_CO2], years, harmonise)
    parts = _non_co2(scenario, now, years, harmonise, notices)
    inputs = {_CO2: co2, OTHER: parts[OTHER], AEROSOL: parts[AEROSOL]}
    inputs |= {NON_CO2: parts[OTHER] + parts[AEROSOL]} | _natural(past, scenario, years, notices)
    why = "The scenario runs on forcing, so this model does not use"
    notices += scenario.unused([_CO2, NON_CO2, AEROSOL, *_NATURAL], why)
    table = pd.DataFrame(inputs, years)
    drivers = _drivers(table, now)
    if "minor_forcing" in now:
        drivers["minor_forcing"] += table[OTHER] - now[OTHER]
    return Future(scenario.name, table, drivers, (*scenario.notices, *notices))


def from_emissions(
    past: pd.DataFrame, record: Record, scenario: Scenario, until: int | None, harmonise: bool
) -> Future:
    """Harmonise a scenario's emissions, fill in the rest, and work out their forcing."""
    given, now = scenario.given_forcing(), past.iloc[-1]
    years = _years(past, scenario, until, given)
    # Filling in looks at all years to 2100, so that a shorter projection repeats a longer one.
    end = max(years[-1], last_year(scenario, [_CO2], COMPARED_UNTIL))
    longer = future_years(years[0] - 1, end)
    co2, notices = joined(scenario, _CO2, now[_CO2], longer, harmonise)
    species, done = harmonised_species(scenario, record, longer, harmonise)
    species, added = filled(species, co2, record)
    species, notices = species.iloc[: len(years)], [*notices, *done, *added]
    forcing = gas_scenarios.forcing_of(species, past)
    used = [_CO2, *EMISSIONS, *_NATURAL, *given]
    if AEROSOL in given:
        forcing[AEROSOL], done = joined(scenario, AEROSOL, now[AEROSOL], years, harmonise)
        others = [name for name in scenario.table if name not in _ONLY_AEROSOLS]
        notices += done + scenario.unused(others, f"Its {AEROSOL} is used in place of")
    notices += scenario.unused(used, "The scenario runs on emissions, so this model does not use")
    paths = {_CO2: co2.iloc[: len(years)], **_natural(past, scenario, years, notices), **forcing}
    values = np.column_stack([*paths.values(), species])
    inputs = pd.DataFrame(values, years, [*paths, *species])
    drivers, notes = _drivers(inputs, now), (*scenario.notices, *notices)
    return Future(scenario.name, inputs, drivers, notes, complete=gas_scenarios.with_totals)


def _drivers(inputs: pd.DataFrame, now: pd.Series) -> pd.DataFrame:
    """Hold the drivers that the inputs lack."""
    # A scenario's CO₂ is taken as true, so nothing is left for the biases to act on.
    held = now.to_dict() | dict.fromkeys(["fossil", "land_use", "ice_core_sd"], 0.0)
    values = inputs.reindex(columns=now.index).to_numpy()
    values = np.where(now.index.isin(inputs.columns), values, list(held.values()))
    return pd.DataFrame(values, inputs.index, now.index)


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
    return {name: parts[name] for name in (SOLAR, VOLCANIC)}
