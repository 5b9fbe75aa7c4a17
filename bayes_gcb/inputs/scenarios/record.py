"""The observed past, which scenarios are harmonised to and changes may refer to."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd


@dataclass(frozen=True, eq=False)
class Record:
    """A sample's `last` year, and its values by year under the names of a scenario's columns."""

    last: int
    series: Mapping[str, pd.Series]

    def at(self, column: str, year: int) -> float:
        """Give one year's value, or NaN if the record has none."""
        return float(self.series[column].get(year, np.nan)) if column in self.series else np.nan

    def latest(self, column: str) -> float:
        """Give the last value that was observed."""
        return float(self.series[column].dropna().iloc[-1])
