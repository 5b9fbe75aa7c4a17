"""The drivers of a future in which some gases' concentrations are prescribed."""

from typing import Any

import numpy as np
import pandas as pd

from bayes_gcb.inputs.scenarios.pipeline import Pipeline
from bayes_gcb.inputs.units import GTC_PER_PPM
from bayes_gcb.notices import Kind, Notice

_LARGEST_STEP = 0.01  # of the concentration; about two years of today's growth


def prescribed(pipeline: Pipeline, column: str) -> dict[str, Any]:
    """Give a concentration as it is used. CO₂ comes as both the annual mean and the year's end."""
    scenario, years, last = pipeline.scenario, pipeline.years, pipeline.record.last
    known, now = pipeline.record.series[column].dropna().iloc[-2:], np.nan
    if len(known) == 2 and last - known.index[-1] <= 5:  # a record may end a little early
        now = float(np.polyfit(known.index - last, known, 1)[1])
    # The next year's mean places this year's end, where the scenario has it.
    end = max(years[-1], scenario.last_year([column], years[-1] + 1))
    longer = pd.RangeIndex(years[0], end + 1, name="year")
    values = pipeline.changed(column, pipeline.harmonised(column, now, years=longer)).to_numpy()
    steps = _steps(pipeline, column, longer)
    unit = {"co2_ppm": "ppm", "concentration": "GtC"}.get(column, "ppb")
    for n in np.flatnonzero(np.abs(steps) > _LARGEST_STEP * values):
        text = (
            f"{column} steps by {steps[n]:+.0f} {unit} in {longer[n]}, where the scenario and its"
            " base meet. The emissions that are implied there are not realistic."
        )
        pipeline.notices.append(Notice(text, Kind.DOUBT))
    paths = {column: values}
    before = now if np.isfinite(now) else 2 * values[0] - values[:2][-1]
    if column == "concentration" and scenario.is_as_used and "co2_ppm" in scenario.base:
        moved = np.r_[0, values - scenario.base[column].reindex(longer)]
        means = pipeline.given("co2_ppm", longer).to_numpy()
        paths["co2_ppm"] = means + (moved[:-1] + moved[1:]) / (2 * GTC_PER_PPM)
    elif column == "concentration":
        paths["co2_ppm"] = (np.r_[before, values[:-1]] + values) / (2 * GTC_PER_PPM)
    elif column == "co2_ppm":
        # A step belongs to the year that it enters, and must not raise the end of the one before.
        beyond = 2 * values[-1] - np.r_[before, values][-2] - steps[-1]
        following = np.r_[values[1:] - steps[1:], beyond]
        paths["concentration"] = (values + following) / 2 * GTC_PER_PPM
    return {name: path[: len(years)] for name, path in paths.items()}


def _steps(pipeline: Pipeline, column: str, years: pd.Index) -> np.ndarray:
    """Give the jump into each year where an overlay begins or ends, beyond its own trend."""
    scenario, steps = pipeline.scenario, np.zeros(len(years))
    if column not in scenario.overlay:
        return steps
    gaps = scenario.departure(column, years)
    is_own = scenario.overlay[column].reindex(years).notna().to_numpy()
    for n in np.flatnonzero(np.diff(np.r_[False, is_own])):
        trend = gaps[n - 1] - gaps[n - 2] if n > 1 and is_own[n - 2 : n].all() else 0
        steps[n] = gaps[n] if is_own[n] else -gaps[n - 1] - trend
    return steps
