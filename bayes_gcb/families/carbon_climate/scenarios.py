"""The carbon-climate model's future drivers."""

import functools

import numpy as np
import pandas as pd

from bayes_gcb.families.climate_data import SOLAR_CYCLE, require_climate_inputs
from bayes_gcb.inputs.scenarios import AEROSOL, FORCINGS, SSP_TITLES, VOLCANIC, Scenario, ssp_table
from bayes_gcb.modelling.future import Future, covering, future_years, joined, last_year
from bayes_gcb.modelling.sample import Sample

_VOLCANIC_FADE_YEARS = 10
_HARMONISED = ["co2_emissions", "other_forcing", AEROSOL]


def future(sample: Sample, scenario: Scenario, until: int | None, harmonise: bool) -> Future:
    """Join a scenario to the observed drivers."""
    require_climate_inputs(scenario)
    last, now = sample.years[1], sample.drivers.iloc[-1]
    if until is None:
        until = max(last + 1, last_year(scenario, ["co2_emissions", *FORCINGS, AEROSOL], 2100))
    years = future_years(last, until)
    parts, notices = _split(scenario, years)
    inputs = {}
    for name in _HARMONISED:
        if name in parts.table:
            inputs[name], done = joined(parts, name, now[name], years, harmonise)
            notices += done
        else:
            inputs[name] = np.full(len(years), now[name])
            notices.append(f"{name} is held at its level of {last}.")
    inputs["non_co2_forcing"] = inputs["other_forcing"] + inputs[AEROSOL]
    inputs["solar_forcing"] = _solar(sample, scenario, years, notices)
    fading = np.clip(1 - (years.to_numpy() - last) / _VOLCANIC_FADE_YEARS, 0, None)
    inputs[VOLCANIC] = now[VOLCANIC] * fading
    if VOLCANIC in scenario.table:
        inputs[VOLCANIC] = covering(scenario, VOLCANIC, years)
        if "natural_forcing" in scenario.table:  # of which it is a part
            inputs["solar_forcing"] = inputs["solar_forcing"] - inputs[VOLCANIC]
    # A scenario's emissions are taken as true, so nothing is left for the biases to act on.
    rest = {
        "fossil": 0.0,
        "land_use": 0.0,
        "ice_core_sd": 0.0,
        "temperature_sd": now["temperature_sd"],
    }
    tables = pd.DataFrame(inputs, years), pd.DataFrame(inputs | rest, years)
    return Future(scenario.name, *tables, (*scenario.notices, *notices))


def _split(scenario: Scenario, years: pd.Index) -> tuple[Scenario, list[str]]:
    """Give the scenario with its non-CO₂ forcing as aerosols and the rest."""
    table = scenario.table
    if "non_co2_forcing" not in table:
        return scenario, []
    total, notices = table["non_co2_forcing"], []
    covering(scenario, "non_co2_forcing", years[years >= (total.first_valid_index() or years[0])])
    if AEROSOL in table:
        aerosol = table[AEROSOL]
        covering(scenario, AEROSOL, years[years >= (aerosol.first_valid_index() or years[0])])
    else:
        name = _nearest_ssp(total.reindex(years).dropna())
        aerosol = ssp_table(name)[AEROSOL].reindex(table.index, method="nearest")
        notices.append(
            f"The scenario has no {AEROSOL}, so that part of its non-CO2 forcing is {name}'s, the"
            " SSP whose total is nearest."
        )
    columns = {
        "co2_emissions": table["co2_emissions"],
        AEROSOL: aerosol,
        "other_forcing": total - aerosol,
    }
    return Scenario(scenario.name, pd.DataFrame(columns)), notices


@functools.cache
def _ssp_totals() -> pd.DataFrame:
    return pd.DataFrame({name: ssp_table(name)["non_co2_forcing"] for name in SSP_TITLES})


def _nearest_ssp(total: pd.Series) -> str:
    gaps = (
        _ssp_totals().reindex(total.index, method="nearest").to_numpy() - total.to_numpy()[:, None]
    )
    return list(SSP_TITLES)[int((gaps**2).sum(axis=0).argmin())]


def _solar(sample: Sample, scenario: Scenario, years: pd.Index, notices: list[str]) -> pd.Series:
    recent = sample.drivers["solar_forcing"].iloc[-SOLAR_CYCLE:].mean()
    if "natural_forcing" in scenario.table:
        start = scenario.table["natural_forcing"].first_valid_index() or years[0]
        given = covering(scenario, "natural_forcing", years[years >= start])
        return given.reindex(years, fill_value=recent)
    if scenario.hold_forcing:
        notices.append(f"solar_forcing is held at its mean over the last {SOLAR_CYCLE} years.")
        return pd.Series(recent, years)
    notices.append("The scenario has no natural_forcing, so solar forcing is that of the SSPs.")
    return ssp_table("ssp245")["natural_forcing"].reindex(years, method="nearest")
