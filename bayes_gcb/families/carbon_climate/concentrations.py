"""The drivers of a future in which some gases' concentrations are prescribed."""

from typing import Any

import numpy as np
import pandas as pd

from bayes_gcb.inputs.scenarios import Scenario
from bayes_gcb.inputs.scenarios.harmonising import joined, last_year
from bayes_gcb.inputs.units import GTC_PER_PPM
from bayes_gcb.modelling.sample import Sample


def prescribed(
    sample: Sample, scenario: Scenario, column: str, years: pd.Index, harmonise: bool
) -> tuple[dict[str, Any], list[str]]:
    """Join a concentration to the record. CO₂ comes as both the annual mean and the year's end."""
    record = sample.observed.reindex(columns=["concentration", "ch4_ppb", "n2o_ppb"])
    record["co2_ppm"] = record["concentration"].rolling(2).mean() / GTC_PER_PPM
    known = record[column].dropna().iloc[-2:]
    now, last = np.nan, years[0] - 1
    if len(known) == 2 and last - known.index[-1] <= 5:  # a record may end a little early
        now = float(np.polyfit(known.index - last, known, 1)[1])
    # The next year's mean places this year's end, where the scenario has it.
    end = max(years[-1], last_year(scenario, [column], years[-1] + 1))
    longer = pd.RangeIndex(years[0], end + 1, name="year")
    path, notices = joined(scenario, column, now, longer, harmonise and bool(np.isfinite(now)))
    values, paths = path.to_numpy(), {column: path.to_numpy()[: len(years)]}
    before = now if np.isfinite(now) else 2 * values[0] - values[:2][-1]
    if column == "concentration":
        paths["co2_ppm"] = (np.r_[before, values[:-1]] + values)[: len(years)] / (2 * GTC_PER_PPM)
    elif column == "co2_ppm":
        after = np.r_[values[1:], 2 * values[-1] - np.r_[before, values][-2]]
        paths["concentration"] = (values + after)[: len(years)] / 2 * GTC_PER_PPM
    return paths, notices
