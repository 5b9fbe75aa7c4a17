"""A regular index of periods: its labels, its place in the calendar, and what follows it.

An index is named for its unit. ``year`` and ``period`` hold numbers; the others hold dates, for
``quarter`` and ``month`` their first day. Its step is the one between its periods.
"""

import re
from numbers import Integral
from typing import Any

import numpy as np
import pandas as pd

from bayes_gcb import limits
from bayes_gcb.errors import InputError

IN_MONTHS = ("quarter", "month")
UNITS = ("year", *IN_MONTHS, "week", "weekday", "day", "time", "period")
_FORMATS = {"month": "%Y-%m", "time": "%Y-%m-%d %H:%M:%S"}


def period_label(period: Any, unit: Any) -> str:
    """Write a period as people do: 2024, 2024Q3, 2024-07 or 2024-07-15."""
    if not isinstance(period, pd.Timestamp):
        return f"{period:.10g}"
    if unit == "quarter":
        return f"{period.year}Q{period.quarter}"
    return period.strftime(_FORMATS.get(unit, "%Y-%m-%d"))


def period_labels(index: pd.Index) -> list[str]:
    """Write every period of an index."""
    return [period_label(period, index.name) for period in index]


def span_in_words(index: pd.Index) -> str:
    """Write an index's first and last period; or its years, if it has them whole."""
    years = calendar_years(index)
    if index.name == "year" or (
        index.name == "month" and len(whole_years(index)) * 12 == len(index)
    ):
        return f"{years[0]}-{years[-1]}"
    return " to ".join(period_labels(index[[0, -1]]))


def calendar_years(index: pd.Index) -> Any:
    """Give the calendar year of each period, or a counter's own numbers."""
    if isinstance(index, pd.DatetimeIndex):
        return index.year.to_numpy()
    return np.ceil(index.to_numpy() - 1e-9).astype(int)


def decimal_years(index: pd.Index) -> Any:
    """Give each period as a number of years, for plotting."""
    if not isinstance(index, pd.DatetimeIndex):
        return index.to_numpy()
    if index.name in IN_MONTHS:
        return (
            index.year + (index.month + (0.5 if index.name == "quarter" else -0.5)) / 12
        ).to_numpy()
    days = index.day_of_year - 1 + (index - index.normalize()) / pd.Timedelta(days=1)
    return (index.year + days / (365 + index.is_leap_year)).to_numpy()


def months_of(years: pd.Index) -> pd.DatetimeIndex:
    """List every month of consecutive years."""
    months = np.datetime64(f"{years[0]}-01") + np.arange(12 * len(years))
    return pd.DatetimeIndex(months.astype("datetime64[s]"), name="month")


def ordinals(index: pd.Index) -> Any:
    """Count an index's periods in the whole numbers in which its step is constant."""
    if not isinstance(index, pd.DatetimeIndex):
        return index.to_numpy()
    if index.name == "weekday":
        return np.busday_count("1970-01-01", index.to_numpy().astype("datetime64[D]"))
    return (
        index.to_numpy()
        .astype(f"datetime64[{'M' if index.name in IN_MONTHS else 's'}]")
        .astype(int)
    )


def from_ordinals(counts: Any, unit: Any) -> pd.Index:
    """Undo `ordinals`."""
    if unit in ("year", "period"):
        return pd.Index(counts, name=unit)
    if unit == "weekday":
        dates = np.busday_offset(np.datetime64("1970-01-01"), counts)
    else:
        dates = np.asarray(counts).astype(f"datetime64[{'M' if unit in IN_MONTHS else 's'}]")
    return pd.DatetimeIndex(dates.astype("datetime64[s]"), name=unit)


def following(index: pd.Index, count: int) -> pd.Index:
    """List the `count` periods after an index."""
    before, last = ordinals(index[-2:])
    return from_ordinals(last + (last - before) * np.arange(1, count + 1), index.name)


def whole_years(index: pd.Index) -> Any:
    """List the calendar years of which an index of dates has every period."""
    if len(index) < 2:
        return np.empty(0, int)
    before, after = following(index[1::-1], 1).year[0], following(index, 1).year[0]
    years = np.unique(index.year)
    return years[(years > before) & (years < after)]


def _last_moment(end: Any, index: pd.Index, what: str) -> Any:
    """Give the last value of an index's kind that lies within a year, a date or a label."""
    if isinstance(end, str) and re.fullmatch(r"-?\d+", end.strip()):
        end = int(end)
    is_number = isinstance(end, Integral) and not isinstance(end, bool)
    if not isinstance(index, pd.DatetimeIndex):
        if is_number:
            return end
        raise InputError(f"{what} must be a whole number, not {end!r}.")
    try:
        period = pd.Period(str(end), "Y") if is_number else end
        period = pd.Period(period.strip()) if isinstance(period, str) else period
        if isinstance(period, pd.Period):
            return (period + 1).to_timestamp().as_unit("s") - pd.Timedelta(1, "s").as_unit("s")
        if hasattr(period, "year"):
            return pd.Timestamp(period).tz_localize(None).as_unit("s")
    except (ValueError, OverflowError):
        pass
    example = period_label(index[-1], index.name)
    raise InputError(f"{what} must be a year, or a period such as {example}; not {end!r}.")


def count_until(index: pd.Index, end: Any, what: str) -> int:
    """Count an index's periods up to the end of a year, a date, or a label such as 2024Q3."""
    return int((index <= _last_moment(end, index, what)).sum())


def following_until(index: pd.Index, end: Any) -> pd.Index:
    """List the periods after an index, up to such an end."""
    what = "the end of the projection"
    moment = pd.Index([_last_moment(end, index, what)], name=index.name)
    before, last = ordinals(index[-2:])
    count = (ordinals(moment)[0] - last) // (last - before)
    most = limits.YEARS if index.name == "year" else limits.PERIODS
    ahead = following(index, int(np.clip(count, 1, most)))
    if not 1 <= count <= most or ahead[0] > moment[0]:
        first = period_label(ahead[0], index.name)
        raise InputError(f"{what} must be {first} or within {most:,} periods of it, not {end}.")
    return ahead[ahead <= moment[0]]
