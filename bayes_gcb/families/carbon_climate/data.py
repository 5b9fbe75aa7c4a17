"""The carbon-climate model's sample: the user's series, with the shipped history before them."""

from collections.abc import Callable
from functools import partial

import numpy as np
import pandas as pd

from bayes_gcb.errors import InputError
from bayes_gcb.families import budget_data, climate_data
from bayes_gcb.families.budget_data import emission_names
from bayes_gcb.families.carbon_climate import gas_data
from bayes_gcb.families.carbon_climate.el_nino import enso, newest_enso
from bayes_gcb.families.carbon_climate.equations import DRIVERS
from bayes_gcb.families.carbon_climate.history import (
    FIRST_YEAR,
    prepend_history,
    table_start,
    with_history,
)
from bayes_gcb.families.carbon_climate.options import GAS_SERIES, SERIES, ClimateOptions
from bayes_gcb.inputs.dataset import Dataset
from bayes_gcb.inputs.parts import (
    AEROSOL,
    FORCINGS,
    NATURAL,
    NON_CO2,
    OTHER,
    SOLAR,
    VOLCANIC,
    all_parts,
)
from bayes_gcb.inputs.series import LAYERS
from bayes_gcb.inputs.shipped import reference_series
from bayes_gcb.inputs.units import GTC_PER_PPM
from bayes_gcb.modelling.sample import Sample, Years, window

_CONCENTRATION_1958 = budget_data.PPM_1958 * GTC_PER_PPM
_ICE_CORE_SD = 3.0  # GtC
_SHARE_ABOVE_2000M = 0.92  # of the ocean's heat gain
_FORCING_PARTS = [AEROSOL, SOLAR, VOLCANIC]


def prepare(options: ClimateOptions, dataset: Dataset, years: Years) -> Sample:
    """Build the sample. It runs from 1850; a later first year only leaves out observations."""
    chosen = _observed_years(dataset, years)
    index = pd.RangeIndex(FIRST_YEAR, chosen[-1] + 1, name="year")
    readers = _readers(options, dataset, index[-1])
    wanted = [name for name in SERIES if name in options.series and name in readers]
    if not wanted:
        raise InputError(f"the series {' and '.join(options.series)} need the option gases.")
    if unseen := [name for name in GAS_SERIES if name in readers and name not in wanted]:
        dataset.notices.append(
            f"The series leave out {' and '.join(unseen)}, so only emissions and priors place the"
            " gases. With the option gases=false their forcing is the record's."
        )
    observed = pd.DataFrame({name: readers[name]().reindex(chosen) for name in wanted})
    empty = list(observed.columns[observed.count() == 0])
    if empty == wanted:
        raise InputError(f"none of the series {', '.join(wanted)} has data in these years.")
    for name in empty:
        dataset.notices.append(f"There is no {name} in these years, so the model leaves it out.")
    if chosen[0] > FIRST_YEAR:
        dataset.notices.append(
            f"The model runs from {FIRST_YEAR}, and is observed from {chosen[0]}."
        )
    drivers = _emissions(dataset, index).join(_forcing(dataset, index))
    drivers["ice_core_sd"] = np.where(index < budget_data.FIRST_YEAR, _ICE_CORE_SD, 0.0)
    drivers["temperature_sd"] = (
        _temperature_sd(dataset, index) if "surface_temperature" in wanted else 0.0
    )
    drivers = drivers[DRIVERS]
    if options.gases:
        drivers = drivers.join(gas_data.drivers(dataset, drivers))
    observed = observed.drop(columns=empty).reindex(index)
    return Sample(observed, drivers, dataset.sources(), tuple(dict.fromkeys(dataset.notices)))


def whole_records(options: ClimateOptions, dataset: Dataset) -> pd.DataFrame:
    """Give each series to its own last year."""
    readers = _readers(options, dataset, None) | {"enso": partial(newest_enso, dataset)}
    return pd.DataFrame({name: read() for name, read in readers.items() if name in options.series})


def _readers(
    options: ClimateOptions, dataset: Dataset, last: int | None
) -> dict[str, Callable[[], pd.Series]]:
    return {
        "concentration": lambda: _concentration(dataset, last),
        "ocean_sink": lambda: with_history(dataset, "ocean_sink"),
        "land_sink": lambda: with_history(dataset, "land_sink"),
        "surface_temperature": lambda: _temperature(dataset),
        "ocean_heat_content": lambda: _heat_content(dataset),
        "enso": lambda: enso(dataset),
        **{name: partial(with_history, dataset, name) for name in GAS_SERIES if options.gases},
    }


def _observed_years(dataset: Dataset, years: Years) -> pd.Index:
    """End the sample where emissions end, or earlier where a forcing does."""
    ends = {}
    for name in emission_names(dataset):
        if dataset.get(name).empty:
            raise InputError(f"{dataset.origin(name).label}, column {name}: there are no values.")
        ends[name] = dataset.get(name).index[-1]
    budget_end = max(ends.values())
    for name in [*FORCINGS, *_FORCING_PARTS]:
        ends[name] = climate_data.forcing_span(dataset, name)[1]
    shortest = min(ends, key=ends.__getitem__)
    last, label = int(ends[shortest]), dataset.origin(shortest).label
    if last < budget_end and years[1] is None:
        dataset.notices.append(f"{label}: {shortest} ends the sample in {last}.")
    return window(years, FIRST_YEAR, last, label)


def _emissions(dataset: Dataset, years: pd.Index) -> pd.DataFrame:
    """Give net emissions, and the two parts that may each be biased."""
    parts = {name: reference_series(name) for name in ("fossil", "land_use", "cement_carbonation")}
    history = parts["fossil"] + parts["land_use"] - parts["cement_carbonation"]
    why = "emissions drive this model"
    for name in emission_names(dataset):
        own = years[years >= dataset.get(name).index[0]]
        if own.empty:
            raise InputError(f"{dataset.origin(name).label}: {name} starts after {years[-1]}.")
        values = dataset.complete(name, own, why)
        parts[name] = prepend_history(
            dataset, name, values, parts.get(name, history), own[0]
        ).reindex(years)
        _require_every_year(dataset, name, parts[name])
    if dataset.given("emissions"):
        total, land_use = parts["emissions"], parts["land_use"].reindex(years).ffill()
        dataset.notices.append(
            "Emissions are given as a total, so land use's part is the shipped one."
        )
        return pd.DataFrame(
            {"co2_emissions": total, "fossil": total - land_use, "land_use": land_use}
        )
    carbonation = budget_data.cement_carbonation(dataset, years).reindex(years)
    dataset.complete("cement_carbonation", years[carbonation.isna()], why)
    table = pd.DataFrame({name: parts[name] for name in ("fossil", "land_use")})
    return table.assign(co2_emissions=table.sum(axis=1) - carbonation)


def _require_every_year(dataset: Dataset, name: str, values: pd.Series) -> None:
    if values.isna().any():
        raise InputError(
            f"{dataset.origin(name).label}: neither its {name} nor the shipped history has"
            f" {values.isna().idxmax()}; a driver needs every year."
        )


def _forcing(dataset: Dataset, years: pd.Index) -> pd.DataFrame:
    """Split forcing into the parts whose errors differ. A total is kept, whatever its parts."""
    known = {}
    for name in [*FORCINGS, *_FORCING_PARTS]:
        start = min(max(dataset.get(name).index[0], FIRST_YEAR), years[-1] + 1)
        own = years[years >= start]
        values = climate_data.extended(dataset, name, own) if len(own) else dataset.get(name)
        known[name] = prepend_history(dataset, name, values, reference_series(name), start).reindex(
            years
        )
        _require_every_year(dataset, name, known[name])

    known[OTHER] = climate_data.extended(dataset, OTHER, years)
    # The table that has the shipped parts is the one that no file and no card replaces.
    given = {
        name: x for name, x in known.items() if dataset.origin(name) is not dataset.origin(OTHER)
    }
    parts: dict[str, pd.Series] = {}
    for total, names in [(NON_CO2, (AEROSOL, OTHER)), (NATURAL, (SOLAR, VOLCANIC))]:
        both, notices = all_parts(given, total, names, known.__getitem__)
        label, parts = dataset.origin(total).label, parts | both
        dataset.notices += [f"{label}: {notice}" for notice in notices]
        if total in given and not given.keys() & set(names):
            dataset.notices.append(
                f"{label} has no {names[0]}; that part of {total} is the shipped one."
            )
    return pd.DataFrame(parts)


def _concentration(dataset: Dataset, last: int | None) -> pd.Series:
    measured = _CONCENTRATION_1958 + reference_series("atmospheric_growth").cumsum()
    if dataset.given("concentration"):
        history = pd.concat([reference_series("ice_core_concentration"), measured])
        start = table_start(dataset, "concentration")
        return prepend_history(
            dataset, "concentration", dataset.get("concentration"), history, start
        )
    ice = dataset.get("ice_core_concentration").loc[: budget_data.FIRST_YEAR - 1]
    growth = dataset.get("atmospheric_growth").loc[budget_data.FIRST_YEAR : last]
    if growth.empty:
        return ice
    own = budget_data.concentration(dataset, growth.index, _CONCENTRATION_1958)
    return pd.concat([ice, measured.loc[: growth.index[0] - 1], own])


def _temperature(dataset: Dataset) -> pd.Series:
    name = "surface_temperature" if dataset.given("surface_temperature") else "temperature_anomaly"
    shipped = reference_series("temperature_anomaly")
    history = shipped - shipped.loc[FIRST_YEAR:1900].mean()
    return prepend_history(
        dataset, name, climate_data.warming(dataset, 1900), history, table_start(dataset, name)
    )


def _temperature_sd(dataset: Dataset, years: pd.Index) -> pd.Series:
    own = any(map(dataset.given, ["surface_temperature", "temperature_anomaly"]))
    if own and not dataset.given("temperature_sd"):
        dataset.notices.append("The temperature has no stated error, so it is given HadCRUT5's.")
    sd = dataset.get("temperature_sd").combine_first(reference_series("temperature_sd"))
    return sd.reindex(years).ffill()


def _heat_content(dataset: Dataset) -> pd.Series:
    """Give the full depth's heat content, on the shipped series' baseline."""
    name, shipped = "full_depth_heat_content", reference_series("full_depth_heat_content")
    upper = next(filter(dataset.given, ["ocean_heat_content", *LAYERS]), None)
    if dataset.given(name) or upper is None:
        values = dataset.get(name)
    else:
        name, values = upper, dataset.get("ocean_heat_content") / _SHARE_ABOVE_2000M
        dataset.notices.append(
            f"{dataset.origin(name).label}: heat content to 2000 m is taken as"
            f" {_SHARE_ABOVE_2000M} of the full depth's."
        )
    if values.empty or not dataset.given(name):
        return values
    gap = (shipped - values).dropna()
    if gap.empty:  # the offset then takes up what came before
        return values - values.iloc[0]
    # Matched where the two meet, so that a history before it joins without a step.
    return prepend_history(
        dataset, name, values + gap.iloc[:5].mean(), shipped, table_start(dataset, name)
    )
