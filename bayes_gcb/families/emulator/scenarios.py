"""The emulator's future drivers: forcing, or CO₂'s concentration and the other forcing."""

from typing import Any

import pandas as pd

from bayes_gcb.errors import InputError
from bayes_gcb.families.emulator import forcing
from bayes_gcb.families.emulator.equations import IN_SCENARIO, NOISE
from bayes_gcb.families.emulator.forcing import CO2, HUMAN, LAST_HISTORICAL_YEAR
from bayes_gcb.inputs.parts import ADDED, AEROSOL, NATURAL, NON_CO2, OTHER, SOLAR, VOLCANIC
from bayes_gcb.inputs.reading import read_data
from bayes_gcb.inputs.scenarios import Scenario, ssp_key
from bayes_gcb.inputs.scenarios.loading import one_scenario
from bayes_gcb.inputs.scenarios.pipeline import Pipeline
from bayes_gcb.inputs.scenarios.record import Record
from bayes_gcb.inputs.scenarios.splicing import splice
from bayes_gcb.inputs.scenarios.ssps import ssp_table
from bayes_gcb.inputs.units import GTC_PER_PPM
from bayes_gcb.modelling.future import Future, future_years
from bayes_gcb.modelling.sample import Sample
from bayes_gcb.notices import Kind, Notice

_FIRST = LAST_HISTORICAL_YEAR + 1
_PPM, _STOCK = "co2_ppm", "concentration"


def read_scenario(source: Any, **choices: Any) -> Scenario:
    """Read a scenario as other models do; but a plain table may also give CO₂'s forcing."""
    if not isinstance(source, Scenario) and not ssp_key(source) and "select" not in choices:
        try:
            table = read_data(source)
        except InputError:  # the other reader says what is wrong
            table = pd.DataFrame()
        if CO2 in table:
            every_year = table.reindex(range(table.index[0], table.index[-1] + 1))
            notices = tuple(table.attrs["notices"])
            source = Scenario(
                "scenario", every_year.interpolate(limit_area="inside"), notices=notices
            )
    return one_scenario(source, needs_species=False, **choices)


def future(sample: Sample, scenario: Scenario, until: int | None, harmonise: bool) -> Future:
    """Shift each human agent for good, to meet the models' own forcing in 2015."""
    spliced, last = splice(scenario), sample.years[1]
    if NON_CO2 not in spliced.table and not spliced.hold_forcing:
        raise InputError(
            f"scenario '{scenario.name}' has no {NON_CO2}, which is not taken as zero. Take it from"
            " an SSP, with --base or --forcing; or hold it, with --forcing hold."
        )
    if (start := spliced.table.first_valid_index() or _FIRST) > _FIRST:
        raise InputError(
            f"scenario '{scenario.name}' starts in {start}, and the emulator projects from"
            f" {_FIRST}. Take the years before from an SSP, with --base."
        )
    if until is None:
        until = max(_FIRST, spliced.last_year([CO2, _PPM, _STOCK, NON_CO2, AEROSOL, NATURAL], 2100))
    years = future_years(last, until)
    ahead = pd.RangeIndex(_FIRST, max(until, _FIRST) + 1, name="year")
    past = forcing.history()
    record = _as_a_scenario(past.loc[:LAST_HISTORICAL_YEAR])
    record[NATURAL] = record[SOLAR] + record[VOLCANIC]
    pipeline = Pipeline(spliced, Record(LAST_HISTORICAL_YEAR, dict(record.items())), ahead, False)

    inputs = _human(pipeline)
    if harmonise:
        inputs += past.loc[_FIRST, HUMAN] - _human(pipeline.base_alone(ahead[:1])).iloc[0]
        text = "Each human forcing is shifted by a constant, to meet CMIP6's in 2015."
        pipeline.notices.append(Notice(text, Kind.HARMONISED))
    else:
        inputs -= forcing.in_control_run()
    agents = pd.concat([past.loc[:LAST_HISTORICAL_YEAR], inputs.join(_natural(pipeline))])
    drivers = agents.reindex(years).assign(**{NOISE: 1.0, IN_SCENARIO: 1.0 * (years >= _FIRST)})
    notices = pipeline.finish("The emulator runs on forcing, so it does not use")
    return Future(scenario.name, _as_a_scenario(agents.reindex(years)), drivers, notices)


def _as_a_scenario(agents: pd.DataFrame) -> pd.DataFrame:
    """Turn forcing above the control run's into a scenario's columns, which are since 1750."""
    table = agents + forcing.in_control_run().reindex(agents.columns, fill_value=0.0)
    return table.assign(**{OTHER: table[OTHER] + table[AEROSOL]}).rename(columns={OTHER: NON_CO2})


def _column(pipeline: Pipeline, name: str, default: Any = 0.0, notice: str = "") -> pd.Series:
    """Give a column, before any changes; or a default, where the base has none."""
    if name in pipeline.scenario.base:
        return pipeline.given(name)
    return pipeline.infilled(name, default, notice)


def _human(pipeline: Pipeline) -> pd.DataFrame:
    """Give the three human agents, in W/m² since 1750."""
    today = forcing.history().loc[_FIRST, HUMAN] + forcing.in_control_run()
    held = "{} is held at its level of 2015.".format
    aerosol = _column(pipeline, AEROSOL, today[AEROSOL], held(AEROSOL))
    other = _column(pipeline, NON_CO2, today[OTHER] + aerosol, held(OTHER)) - aerosol
    aerosol = pipeline.changed(AEROSOL, aerosol)
    other = pipeline.changed(NON_CO2, other + aerosol) - aerosol
    return pd.DataFrame({CO2: _co2(pipeline), OTHER: other, AEROSOL: aerosol})


def _co2(pipeline: Pipeline) -> pd.Series:
    scenario = pipeline.scenario
    if CO2 in scenario.base:
        return pipeline.given(CO2)
    if scenario.ssp:  # AR6's series, moved by as much as the concentration is
        shipped = ssp_table(scenario.ssp, True)[_PPM].reindex(pipeline.years)
        ppm = pipeline.changed(_PPM, _column(pipeline, _PPM, shipped))
        moved = forcing.forcing_of_co2(ppm) - forcing.forcing_of_co2(shipped)
        return forcing.ssp_co2_forcing(scenario.ssp).reindex(pipeline.years) + moved
    for name, per_ppm in {_PPM: 1.0, _STOCK: GTC_PER_PPM}.items():
        if name in scenario.base:
            return forcing.forcing_of_co2(pipeline.changed(name, pipeline.given(name)) / per_ppm)
    raise InputError(
        f"scenario '{scenario.name}' has neither {_PPM} nor {CO2}, and the emulator has no carbon"
        " cycle. A projection of the model climate turns emissions into them."
    )


def _natural(pipeline: Pipeline) -> pd.DataFrame:
    """Give the volcanoes' forcing; and the sun's with any added forcing, as neither is scaled."""
    volcanic = _column(pipeline, VOLCANIC)
    if SOLAR in pipeline.scenario.base:
        solar = pipeline.given(SOLAR)
        pipeline.used.add(NATURAL)
    else:
        total = _column(pipeline, NATURAL, volcanic, "The sun is as in the control run.")
        solar = pipeline.infilled(SOLAR, total - volcanic)
    solar, volcanic = pipeline.changed(SOLAR, solar), pipeline.changed(VOLCANIC, volcanic)
    solar = pipeline.changed(NATURAL, solar + volcanic) - volcanic
    return pd.DataFrame(
        {VOLCANIC: volcanic, SOLAR: solar + pipeline.changed(ADDED, _column(pipeline, ADDED))}
    )
