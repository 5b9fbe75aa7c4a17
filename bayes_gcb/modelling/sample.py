"""The data as a model sees them, and their years."""

import dataclasses
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from bayes_gcb.errors import InputError

Years = tuple[int | None, int | None]
MINIMUM_YEARS = 15


@dataclass(frozen=True, eq=False)
class Sample:
    """The data as a model sees them. The index is named ``year``, or ``month`` and holds dates."""

    observed: pd.DataFrame
    drivers: pd.DataFrame
    sources: Mapping[str, str] = field(default_factory=dict)
    notices: tuple[str, ...] = ()
    constants: Mapping[str, float] = field(default_factory=dict)

    @property
    def years(self) -> tuple[int, int]:
        """The first and last calendar year."""
        years = calendar_years(self.observed.index)
        return int(years[0]), int(years[-1])

    def until(self, year: int) -> "Sample":
        """Cut the sample after a year."""
        keep = calendar_years(self.observed.index) <= year
        return dataclasses.replace(self, observed=self.observed[keep], drivers=self.drivers[keep])


def calendar_years(index: pd.Index) -> Any:
    """Give the calendar year of each period."""
    if isinstance(index, pd.DatetimeIndex):
        return index.year.to_numpy()
    return np.ceil(index.to_numpy() - 1e-9).astype(int)


def decimal_years(index: pd.Index) -> Any:
    """Give each period as a number of years, for plotting."""
    if isinstance(index, pd.DatetimeIndex):
        return (index.year + (index.month - 0.5) / 12).to_numpy()
    return index.to_numpy()


def window(years: Years, first: int, last: int, label: str) -> pd.Index:
    """Settle a sample's years, from those asked for and those that the data cover."""
    start = first if years[0] is None else years[0]
    end = last if years[1] is None else years[1]
    if start < first or end > last:
        raise InputError(f"{label}: the years {start}-{end} go beyond the data, {first}-{last}.")
    if end - start + 1 < MINIMUM_YEARS:
        raise InputError(
            f"{label}: too few years: {max(end - start + 1, 0)} ({start}-{end}), and a fit needs "
            f"at least {MINIMUM_YEARS}."
        )
    return pd.RangeIndex(start, end + 1, name="year")


def months_of(years: pd.Index) -> pd.DatetimeIndex:
    """List every month of consecutive years."""
    months = np.datetime64(f"{years[0]}-01") + np.arange(12 * len(years))
    return pd.DatetimeIndex(months.astype("datetime64[s]"), name="month")
