"""The sun and the volcanoes in the carbon-climate model's future."""

import numpy as np
import pandas as pd

from bayes_gcb.families.climate_data import SOLAR_CYCLE
from bayes_gcb.inputs.parts import NATURAL, SOLAR, VOLCANIC, all_parts
from bayes_gcb.inputs.scenarios.pipeline import Pipeline
from bayes_gcb.inputs.scenarios.ssps import ssp_table

NATURAL_COLUMNS = [NATURAL, SOLAR, VOLCANIC]
_VOLCANIC_FADE_YEARS = 10


def natural_forcing(pipeline: Pipeline) -> dict[str, np.ndarray]:
    """Give solar and volcanic forcing. Neither is harmonised; their sum's change is the sun's."""
    parts = _of_the_base(pipeline)
    solar, volcanic = (
        pipeline.changed(name, pipeline.infilled(name, parts[name])) for name in (SOLAR, VOLCANIC)
    )
    pipeline.used.add(NATURAL)  # splicing has turned an overlay's total into its parts
    total = pd.Series(solar.to_numpy() + volcanic.to_numpy(), pipeline.years)
    change = pipeline.changed(NATURAL, total).to_numpy() - total.to_numpy()
    return {SOLAR: solar.to_numpy() + change, VOLCANIC: volcanic.to_numpy()}


def _of_the_base(pipeline: Pipeline) -> dict[str, pd.Series]:
    """Give the base's parts. The last eruptions fade out, unless it has any of its own."""
    scenario, record, years = pipeline.scenario, pipeline.record, pipeline.years
    recent, given = record.series[SOLAR].to_numpy()[-SOLAR_CYCLE:].mean(), {}
    weights = np.clip(1 - (years.to_numpy() - record.last) / _VOLCANIC_FADE_YEARS, 0, None)
    fading = pd.Series(record.at(VOLCANIC, record.last) * weights, years)
    for name in (name for name in NATURAL_COLUMNS if name in scenario.base):
        start = scenario.base[name].first_valid_index() or years[0]
        spliced = pipeline.given(name, years[years >= start])
        path = scenario.base[name].reindex(spliced.index).fillna(spliced)
        before = {
            NATURAL: recent + fading * (VOLCANIC in scenario.base),
            SOLAR: recent,
            VOLCANIC: fading,
        }
        given[name] = path.reindex(years).fillna(before[name])

    def usual(part: str) -> pd.Series:
        if part == VOLCANIC:
            return pd.Series(0.0, years)
        if scenario.hold_forcing:
            text = f"{SOLAR} is held at its mean over the last {SOLAR_CYCLE} years."
            return pipeline.infilled(SOLAR, recent, text)
        text = f"The scenario has no {NATURAL}, so solar forcing is that of the SSPs."
        sun = ssp_table("ssp245")[NATURAL]
        theirs = np.interp(years.to_numpy(), sun.index.to_numpy(), sun.to_numpy())
        return pipeline.infilled(SOLAR, pd.Series(theirs, years), text)

    parts, notices = all_parts(given, NATURAL, (VOLCANIC, SOLAR), usual)
    pipeline.notices += notices
    if VOLCANIC not in given and not {NATURAL, SOLAR} <= given.keys():
        parts[VOLCANIC] = fading
        if NATURAL in scenario.own:
            pipeline.notices.append(
                f"{NATURAL} is taken as the sun's; the last eruptions' fades out beside it."
            )
    return parts
