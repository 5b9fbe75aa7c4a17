"""The Stat-RCM's series and drivers, past and future."""

import numpy as np
import pandas as pd

from bayes_gcb.errors import InputError
from bayes_gcb.families.budget_data import (
    FIRST_YEAR,
    PAPERS_GTC_PER_PPM,
    PPM_1958,
    budget_series,
    budget_years,
    concentration,
    require_emissions,
)
from bayes_gcb.families.climate_data import (
    SOLAR_CYCLE,
    extended,
    forcing_span,
    require_co2,
    require_forcing,
    warming,
)
from bayes_gcb.families.stat_rcm.options import SERIES, RcmOptions
from bayes_gcb.inputs.dataset import Dataset
from bayes_gcb.inputs.parts import AEROSOL, FORCINGS, NATURAL, NON_CO2, SOLAR, VOLCANIC
from bayes_gcb.inputs.scenarios import Scenario
from bayes_gcb.inputs.scenarios.pipeline import Pipeline
from bayes_gcb.inputs.scenarios.record import Record
from bayes_gcb.inputs.scenarios.splicing import Spliced, splice
from bayes_gcb.inputs.units import JOULES_PER_WATT_YEAR
from bayes_gcb.modelling.future import Future, future_years
from bayes_gcb.modelling.sample import Sample, Years
from bayes_gcb.timeline import calendar_years

CONCENTRATION_1958 = PPM_1958 * PAPERS_GTC_PER_PPM
_INPUTS = ["co2_emissions", *FORCINGS]
_TOTALS = {AEROSOL: NON_CO2, SOLAR: NATURAL, VOLCANIC: NATURAL}
_OCEAN_BASE_YEAR = 1940
_MINIMUM_STEPS = 6


def prepare(options: RcmOptions, dataset: Dataset, years: Years) -> Sample:
    """Build the sample on the model's time step."""
    spans = {name: forcing_span(dataset, name) for name in FORCINGS}
    index = budget_years(dataset, years, spans)
    series = budget_series(dataset, index, CONCENTRATION_1958)
    require_emissions(dataset, series["emissions"], "emissions drive this model")
    drivers = pd.DataFrame({"co2_emissions": series["emissions"]})
    for name in FORCINGS:
        drivers[name] = extended(dataset, name, index)

    series = series.assign(**_climate_series(options, dataset))
    wanted = [name for name in SERIES if name in options.series]
    empty = [name for name in wanted if name not in series or not series[name].count()]
    for name in empty:
        dataset.notices.append(f"There is no {name} in these years, so the model leaves it out.")
    if empty == wanted:
        raise InputError(f"none of the series {', '.join(wanted)} has data in these years.")
    observed = series[[name for name in wanted if name not in empty]]

    # The prior of the first state rests on the shipped record where it can, not on the data.
    record = CONCENTRATION_1958 + dataset.shipped("atmospheric_growth").cumsum()
    observed, drivers = _observed_on_step(observed, options.step), on_step(drivers, options.step)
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


def whole_records(options: RcmOptions, dataset: Dataset) -> pd.DataFrame:
    """Give each series to its own last year."""
    records = {name: dataset.get(name) for name in ("land_sink", "ocean_sink")}
    stock = "concentration" if dataset.given("concentration") else "atmospheric_growth"
    years = pd.RangeIndex(FIRST_YEAR, dataset.get(stock).index[-1] + 1)
    records["concentration"] = concentration(dataset, years, CONCENTRATION_1958)
    return pd.DataFrame(records | _climate_series(options, dataset))


def _climate_series(options: RcmOptions, dataset: Dataset) -> dict[str, pd.Series]:
    series = {}
    if "co2_forcing" in options.series:
        series["co2_forcing"] = dataset.get("co2_forcing")
    if "surface_temperature" in options.series:
        published = options.initialisation == "published"
        series["surface_temperature"] = warming(dataset, 1899 if published else 1900)
    return series | dict(_ocean(dataset, options).items())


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


def on_step(inputs: pd.DataFrame, step: float) -> pd.DataFrame:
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


def _natural_level(past: pd.Series, ahead: pd.Series) -> float:
    """Give the level to join natural forcing at, from a solar cycle and not one year's sunshine."""
    last, ahead = past.index[-1], ahead.dropna()
    cycle = past.loc[last - SOLAR_CYCLE + 1e-6 :]
    if last not in ahead.index:
        return float(cycle.mean())
    gaps = (cycle - ahead).dropna()
    if len(gaps) >= SOLAR_CYCLE - 2:
        return float(ahead[last] + gaps.mean())
    return float(ahead[last] + cycle.mean() - ahead.iloc[:SOLAR_CYCLE].mean())


def future(
    sample: Sample, step: float, scenario: Scenario, until: int | None, harmonise: bool
) -> Future:
    """Join a scenario to the observed drivers."""
    last, spliced = sample.years[1], splice(scenario)
    require_co2(spliced)
    require_forcing(spliced)
    until = max(last + 1, spliced.last_year(_INPUTS, 2100)) if until is None else until
    years = future_years(last, until)
    if step > 1:
        years = years[: len(years) - len(years) % round(step)]
    if years.empty:
        raise InputError(f"the projection must cover at least one step of {step:g} years.")
    pipeline = Pipeline(spliced, Record(last, dict(sample.drivers.items())), years, harmonise)
    inputs = pd.DataFrame({name: _path(pipeline, name) for name in _INPUTS})
    for part, total in _TOTALS.items():  # a change of a part moves its total
        path = spliced.table.get(part, pd.Series(dtype=float)).reindex(years)
        path = path.fillna(inputs[NATURAL] if part == SOLAR else 0.0)
        inputs[total] += pipeline.changed(part, path) - path
    inputs = pd.DataFrame({name: pipeline.changed(name, inputs[name]) for name in _INPUTS})
    pipeline.used.update(_parts_inside_totals(spliced))
    return Future(scenario.name, inputs, on_step(inputs, step), pipeline.finish())


def _path(pipeline: Pipeline, name: str) -> pd.Series:
    """Harmonise a driver; or hold it, if the base lacks it."""
    base, past, last = pipeline.scenario.base, pipeline.record.series[name], pipeline.record.last
    if name != NATURAL:
        if name in base:
            return pipeline.harmonised(name)
        return pipeline.infilled(name, past.iloc[-1], f"{name} is held at its level of {last}.")
    if name in base:
        level = _natural_level(past, base[name])
        return pipeline.harmonised(name, level, "the last solar cycle's mean")
    notice = f"{name} is held at its mean over the last {SOLAR_CYCLE} years."
    return pipeline.infilled(name, past.loc[last - SOLAR_CYCLE + 1e-6 :].mean(), notice)


def _parts_inside_totals(scenario: Spliced) -> list[str]:
    """List the parts of forcing that act through a total: those that add up to it, or moved it."""
    table, overlay = scenario.table, scenario.overlay
    inside = [
        x
        for x in _TOTALS
        if x in overlay and _TOTALS[x] in overlay and _TOTALS[x] not in scenario.own
    ]
    parts = table.reindex(columns=[SOLAR, VOLCANIC]).sum(axis=1, skipna=False)
    add_up = NATURAL in table and (parts - table[NATURAL]).abs().max() < 1e-9
    return [*inside, *[SOLAR, VOLCANIC] * int(add_up)]
