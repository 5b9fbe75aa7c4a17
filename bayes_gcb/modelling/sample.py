"""The data as a model sees them, and their years."""

import dataclasses
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import pandas as pd

from bayes_gcb.errors import InputError
from bayes_gcb.timeline import calendar_years, count_until, period_labels, span_in_words

Years = tuple[int | None, int | None]
MINIMUM_YEARS = 15


@dataclass(frozen=True, eq=False)
class Sample:
    """The data as a model sees them. `timeline` describes the index."""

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

    @property
    def span(self) -> str:
        """The first and last period, in words."""
        return span_in_words(self.observed.index)

    @property
    def splits(self) -> list[Any]:
        """Where a fit may end: at years, or in a sample of few years or of days, at periods."""
        index, (first, last) = self.observed.index, self.years
        if index.name in ("year", "month") and len(index) > last - first >= MINIMUM_YEARS - 1:
            return list(range(first + MINIMUM_YEARS - 1, last + 1))
        ends = index[MINIMUM_YEARS - 1 :]
        return period_labels(ends) if isinstance(ends, pd.DatetimeIndex) else ends.tolist()

    @property
    def suits_single_precision(self) -> bool:
        """Whether seven digits keep every series' changes."""
        levels, spreads = self.observed.abs().max(), self.observed.std()
        return not ((levels > 1e4 * spreads) | (levels > 1e15) | (levels < 1e-15)).any()

    def until(self, year: Any) -> "Sample":
        """Cut the sample after a year, a date or a period's label."""
        kept = count_until(self.observed.index, year, "the end of the fit")
        observed, drivers = self.observed.iloc[:kept], self.drivers.iloc[:kept]
        return dataclasses.replace(self, observed=observed, drivers=drivers)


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
