"""The Stat-RCM's series and drivers, past and future."""

import numpy as np
import pandas as pd

from bayes_gcb.errors import InputError
from bayes_gcb.families.budget_data import budget_series, budget_years, require_emissions
from bayes_gcb.families.stat_rcm.options import SERIES, RcmOptions
from bayes_gcb.inputs.dataset import Dataset
from bayes_gcb.inputs.scenarios import FORCINGS, Scenario
from bayes_gcb.inputs.units import JOULES_PER_WATT_YEAR
from bayes_gcb.modelling.future import Future, future_years, joined, last_year
from bayes_gcb.modelling.sample import Sample, Years, calendar_years

CONCENTRATION_1958 = 315.39 * 2.127  # the paper's ppm and GtC per ppm
EXTENSION_YEARS = 5
_INPUTS = ["co2_emissions", *FORCINGS]
_OCEAN_BASE_YEAR = 1940
_SOLAR_CYCLE = 11
_MINIMUM_STEPS = 6


def prepare(options: RcmOptions, dataset: Dataset, years: Years) -> Sample:
    """Build the sample on the model's time step."""
    spans = {}
    for name in FORCINGS:
        known = dataset.get(name).index
        if len(known) < EXTENSION_YEARS:
            raise InputError(f"{dataset.origin(name).label}: too few years of {name}.")
        spans[name] = (known[0], known[-1] + EXTENSION_YEARS)
    index = budget_years(dataset, years, spans)
    series = budget_series(dataset, index, CONCENTRATION_1958)
    require_emissions(dataset, series["emissions"], "emissions drive this model")
    drivers = pd.DataFrame({"co2_emissions": series["emissions"]})
    for name in FORCINGS:
        drivers[name] = _extended(dataset, name, index)

    if "co2_forcing" in options.series:
        series["co2_forcing"] = dataset.get("co2_forcing")
    if "surface_temperature" in options.series:
        published = options.initialisation == "published"
        series["surface_temperature"] = _warming(dataset, 1899 if published else 1900)
    for name, values in _ocean(dataset, options).items():
        series[name] = values
    wanted = [name for name in SERIES if name in options.series]
    empty = [name for name in wanted if name not in series or not series[name].count()]
    for name in empty:
        dataset.notices.append(f"There is no {name} in these years, so the model leaves it out.")
    if empty == wanted:
        raise InputError(f"none of the series {', '.join(wanted)} has data in these years.")
    observed = series[[name for name in wanted if name not in empty]]

    # The prior of the first state rests on the shipped record where it can, not on the data.
    record = CONCENTRATION_1958 + dataset.shipped("atmospheric_growth").cumsum()
    observed, drivers = _observed_on_step(observed, options.step), _on_step(drivers, options.step)
    if len(observed) < _MINIMUM_STEPS:
        raise InputError(
            f"too few periods: {index[0]}-{index[-1]} has {len(observed)} steps of "
            f"{options.step:g} years, and a fit needs at least {_MINIMUM_STEPS}."
        )
    year = calendar_years(observed.index)[0]
    first = record.get(year, series["concentration"].bfill().iloc[0])
    drivers = drivers.loc[observed.index[0] :]
    constants = {"first_concentration": float(first)}
    return Sample(observed, drivers, dataset.sources(), tuple(dataset.notices), constants)


def _extended(dataset: Dataset, name: str, years: pd.Index) -> pd.Series:
    """Continue a forcing at its last five years' mean change, as the authors do."""
    end = dataset.get(name).index[-1]
    known = pd.RangeIndex(min(years[0], end - EXTENSION_YEARS + 1), min(end, years[-1]) + 1)
    values = dataset.complete(name, known, "a driver needs every year")
    if end >= years[-1]:
        return values
    recent = values.iloc[-EXTENSION_YEARS:]
    dataset.notices.append(
        f"{dataset.origin(name).label}: {name} ends in {end}, and is extended to {years[-1]} along "
        f"the linear trend of {recent.index[0]}-{end}."
    )
    slope = recent.diff().mean()
    return values.reindex(years).fillna(pd.Series(recent[end] + slope * (years - end), years))


def _warming(dataset: Dataset, base_end: int) -> pd.Series:
    """Put surface temperature on the pre-industrial baseline."""
    if dataset.given("surface_temperature"):
        return dataset.get("surface_temperature")
    anomaly = dataset.get("temperature_anomaly")
    if anomaly.loc[1850:base_end].count() == base_end - 1849 or anomaly.empty:
        return anomaly - anomaly.loc[1850:base_end].mean()
    shipped = dataset.shipped("temperature_anomaly")
    label = dataset.origin("temperature_anomaly").label
    gap = (shipped - shipped.loc[1850:base_end].mean() - anomaly).dropna()
    gap = gap.loc[1961:1990] if len(gap.loc[1961:1990]) == 30 else gap
    if gap.empty:
        raise InputError(
            f"{label}: the temperature shares no year with HadCRUT5 to set its baseline."
        )
    dataset.notices.append(
        f"{label} does not cover 1850-{base_end}; it is shifted by {gap.mean():+.2f} °C to match "
        f"HadCRUT5's warming in {gap.index[0]}-{gap.index[-1]}."
    )
    return anomaly + gap.mean()


def _ocean(dataset: Dataset, options: RcmOptions) -> pd.DataFrame:
    """Measure the ocean series from 1940, or from the first later year that they share."""
    names = [name for name in ("ocean_temperature", "ocean_heat_content") if name in options.series]
    ocean = pd.DataFrame({name: dataset.get(name) for name in names}).dropna(axis=1, how="all")
    if ocean.empty:
        return ocean
    shared = ocean.sort_index().loc[_OCEAN_BASE_YEAR:].dropna()
    if shared.empty:
        raise InputError(
            "the ocean series have no year in common from 1940 on, to be measured from."
        )
    if options.heat_unit == "published" and shared.index[0] != _OCEAN_BASE_YEAR:
        dataset.notices.append(
            f"The ocean series are measured from {shared.index[0]}, not from 1940."
        )
    ocean -= shared.iloc[0]
    if options.heat_unit == "published" and "ocean_heat_content" in ocean:
        ocean["ocean_heat_content"] *= JOULES_PER_WATT_YEAR / 1e22
    return ocean


def _on_step(inputs: pd.DataFrame, step: float) -> pd.DataFrame:
    """Hold yearly drivers through shorter steps, or average them over longer ones."""
    if step < 1:
        parts = round(1 / step)
        times = inputs.index[0] - 1 + np.arange(1, parts * len(inputs) + 1) / parts
        inputs = inputs.loc[inputs.index.repeat(parts)].set_axis(pd.Index(times, name="year"))
    elif step > 1:
        inputs = inputs.rolling(round(step)).mean().iloc[:: -round(step)].iloc[::-1].dropna()
    return inputs.assign(other_forcing=inputs[FORCINGS].sum(axis=1))


def _observed_on_step(observed: pd.DataFrame, step: float) -> pd.DataFrame:
    """Keep the observations at whole years, on a grid that ends with the last."""
    if step < 1:
        parts = round(1 / step)
        times = observed.index[0] + np.arange(parts * (len(observed) - 1) + 1) / parts
        return observed.reindex(pd.Index(times, name="year"))
    return observed.iloc[round(step) - 1 :].iloc[:: -round(step)].iloc[::-1]


def future(
    sample: Sample, step: float, scenario: Scenario, until: int | None, harmonise: bool
) -> Future:
    """Join a scenario to the observed drivers."""
    last, table = sample.years[1], scenario.table
    if "co2_emissions" not in table:
        raise InputError(f"scenario '{scenario.name}' has no CO2 emissions.")
    if "non_co2_forcing" not in table and not scenario.hold_forcing:
        raise InputError(
            f"scenario '{scenario.name}' has no non-CO2 forcing, which is not taken as zero. Name a"
            " source with --forcing: an SSP such as ssp245, a file, or 'hold' for the last"
            " observed level."
        )
    until = max(last + 1, last_year(scenario, _INPUTS, 2100)) if until is None else until
    years = future_years(last, until)
    if step > 1:
        years = years[: len(years) - len(years) % round(step)]
    if years.empty:
        raise InputError(f"the projection must cover at least one step of {step:g} years.")
    inputs, notices = pd.DataFrame(index=years), list(scenario.notices)
    for name in _INPUTS:
        past = sample.drivers[name]
        if name in table:
            inputs[name], done = joined(scenario, name, past.iloc[-1], years, harmonise)
            notices += done
        elif name == "natural_forcing":
            inputs[name] = past.loc[last - _SOLAR_CYCLE + 1e-6 :].mean()
            notices.append(f"{name} is held at its mean over the last {_SOLAR_CYCLE} years.")
        else:
            inputs[name] = past.iloc[-1]
            notices.append(f"{name} is held at its level of {last}.")
    return Future(scenario.name, inputs, _on_step(inputs, step), tuple(notices))
