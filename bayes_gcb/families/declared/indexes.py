"""Recognising a table's periods, whether they come as periods, dates, text or numbers."""

import datetime
import re
from typing import Any

import numpy as np
import pandas as pd

from bayes_gcb import limits
from bayes_gcb.errors import InputError
from bayes_gcb.inputs.grid.cells import MONTHS, QUARTER, key, to_date
from bayes_gcb.timeline import IN_MONTHS, UNITS, from_ordinals, ordinals, period_label

_DATES = ("date", "datetime", "timestamp", "yyyymm", "yearmonth")
TIME_COLUMNS = (*UNITS, *_DATES)
_DAY = 86_400  # seconds
_WEEK = re.compile(r"(\d{4})-?W(\d\d)", re.I)
_AS_PANDAS_WRITES_A_WEEK = re.compile(r"(\d{4}-\d\d-\d\d)/\d{4}-\d\d-\d\d")


def stamps_of(label: str, table: pd.DataFrame) -> pd.Index:
    """Give each row's whole number or date: from the index, or if that only counts, a column."""
    index = table.index
    levels = index.to_frame(index=False) if index.nlevels > 1 else table
    columns = {key(str(name)): values for name, values in levels.items()}
    only_counts = pd.api.types.is_integer_dtype(index) and index.min() < 1000 and not index.name
    if only_counts or index.nlevels > 1:
        part = next((name for name in IN_MONTHS if name in columns), None)
        if "year" in columns and part:
            return _year_and_part(label, columns["year"], columns[part], part)
        named = (name for name in ("year", *_DATES, *UNITS) if name in columns)
        if name := next((n for n in named if _are_times(n, columns[n])), None):
            index = pd.Index(columns[name])
    if isinstance(index, pd.PeriodIndex):
        index = (
            index.to_timestamp(how="end").normalize()
            if index.freqstr[0] in "AY"
            else index.start_time
        )
    if index.nlevels > 1 or index.hasnans:
        raise InputError(f"{label} must have one period in each row of its index.")
    if not isinstance(index, pd.DatetimeIndex):
        numbers = pd.to_numeric(index.astype(str), errors="coerce")
        if not numbers.hasnans:
            return _from_numbers(label, numbers.to_numpy(float))
        index = pd.DatetimeIndex([_date(label, value) for value in index])
    return index.tz_localize(None).as_unit("s")


def _are_times(name: str, column: pd.Series) -> bool:
    """Tell a column of periods from one that only counts the rows, or names parts of a cycle."""
    if name in ("year", *_DATES):
        return True
    if not pd.api.types.is_numeric_dtype(column):
        return column.is_unique or bool(column.astype(str).str.contains(r"\d{4}").all())
    counts_rows = (column.diff().iloc[1:] == 1).all() and column.min() < 1000
    is_whole = (column % 1 == 0).all() or column.min() >= 1000
    return column.is_unique and is_whole and not counts_rows


def _year_and_part(label: str, years: pd.Series, parts: pd.Series, unit: str) -> pd.Index:
    years = pd.to_numeric(years, errors="coerce")
    count = 4 if unit == "quarter" else 12
    names = {name: n for n, name in enumerate(MONTHS, 1)}
    spelled = parts.astype(str).map(lambda text: names.get(text[:3].lower(), text.lstrip("QqMm")))
    numbers = pd.to_numeric(spelled, errors="coerce")
    if not numbers.isin(range(1, count + 1)).all() or not years.isin(range(1000, 10_000)).all():
        raise InputError(f"{label}: each row needs a year, and a {unit} from 1 to {count}.")
    return from_ordinals((12 * (years - 1970) + (numbers - 1) * 12 // count).astype(int), "month")


def _from_numbers(label: str, numbers: Any) -> pd.Index:
    """Take whole numbers, dates such as 200001 and 20000131, and years with a fraction."""
    if not (np.abs(numbers) < 2**53).all():
        raise InputError(f"{label} has the period {numbers[~(np.abs(numbers) < 2**53)][0]:g}.")
    if (numbers % 1 == 0).all():
        whole = numbers.astype(int)
        is_dated = whole.min() >= 10**5 and whole.max() < 3 * 10**7
        dates = [to_date(str(number)) for number in whole] if is_dated else [None]
        return pd.DatetimeIndex(dates).as_unit("s") if all(dates) else pd.Index(whole)
    halves = 24 * (numbers - 1970)  # a month's start or its middle
    if (
        numbers.min() < 1000
        or numbers.max() >= 10_000
        or np.abs(halves - halves.round()).max() > 0.15
    ):
        wrong = numbers[np.abs(halves - halves.round()).argmax()]
        raise InputError(
            f"{label} has the period {wrong:g}, which is no whole number and no month."
        )
    return from_ordinals(halves.round().astype(int) // 2, "month")


def _date(label: str, value: Any) -> datetime.date:
    text = str(value).strip()
    if match := QUARTER.fullmatch(text):
        return datetime.date(int(match[1] or match[4]), 3 * int(match[2] or match[3]) - 2, 1)
    try:
        if match := _WEEK.fullmatch(text):
            return datetime.date.fromisocalendar(int(match[1]), int(match[2]), 1)
        match = _AS_PANDAS_WRITES_A_WEEK.fullmatch(text)
        return datetime.datetime.fromisoformat(match[1] if match else text).replace(tzinfo=None)
    except ValueError:
        if date := to_date(text):
            return date
    raise InputError(
        f"{label} must be indexed by year, date or number, and has {text}. Write periods like 2024,"
        " 2024Q3, 2024-07 or 2024-07-15."
    )


def unit_of(stamps: pd.Index) -> str:
    """Tell what the periods of a sample are."""
    if not isinstance(stamps, pd.DatetimeIndex):
        return "year" if stamps.min() >= 1000 and stamps.max() < 10_000 else "period"
    dates = stamps.unique().sort_values()
    gaps = np.diff(ordinals(dates.rename("time")))
    by_calendar = dates.day.nunique() == 1 or dates.is_month_end.all()
    in_weeks = not (gaps % (7 * _DAY)).any()
    is_even = len(gaps) > 2 and (in_weeks or np.ptp(gaps) == 0) and gaps.min() < 360 * _DAY
    if not len(gaps) or (gaps.min() >= 20 * _DAY and (by_calendar or not is_even)):
        months = np.gcd.reduce(np.diff(ordinals(dates.rename("month"))))
        return "year" if months % 12 == 0 else "quarter" if months == 3 else "month"
    if (gaps % _DAY).any():
        return "time"
    if in_weeks:
        return "week"
    skips_weekends = (dates.day_of_week < 5).all() and len(dates) > 5 and np.median(gaps) == _DAY
    return "weekday" if skips_weekends else "day"


def in_unit(label: str, stamps: pd.Index, unit: str) -> pd.Index:
    """Name each row's period in a unit."""
    are_dates = isinstance(stamps, pd.DatetimeIndex)
    if are_dates != (unit not in ("year", "period")) and not (are_dates and unit == "year"):
        raise InputError(f"{label} must have a row a {unit}, as the observations do.")
    if unit == "year" and are_dates:
        stamps = pd.Index(stamps.year.astype(int))
    elif unit in IN_MONTHS:
        months = ordinals(stamps.rename("month"))
        stamps = from_ordinals(months - months % (3 if unit == "quarter" else 1), unit)
    elif are_dates and unit != "time":
        stamps = stamps.normalize()
    index = stamps.rename(unit)
    if index.has_duplicates:
        twice = period_label(index[index.duplicated()][0], unit)
        raise InputError(
            f"{label}: {twice} has several rows. If they are of several units, name those in a"
            " column 'run'."
        )
    return index


def every_period(label: str, index: pd.Index) -> pd.Index:
    """Give all periods from an index's first to its last, if those without a row are mere gaps."""
    index = index.sort_values()
    counts = ordinals(index)
    gaps = np.diff(counts)
    if not len(gaps):
        return index
    steps, frequencies = np.unique(gaps, return_counts=True)
    step = steps[frequencies.argmax()]
    if (gaps % step).any() or frequencies.max() < len(gaps) / 2:
        at = int(np.argmax(gaps % step > 0 if (gaps % step).any() else gaps > step))
        first, second = (period_label(period, index.name) for period in index[at : at + 2])
        raise InputError(
            f"{label}: the index is irregular, as where {second} follows {first}. A model needs"
            " equal steps; give the periods without data as blank rows."
        )
    most = limits.YEARS if index.name == "year" else limits.PERIODS
    what = f"{label}: the number of {index.name}s"
    limits.check_count(what, (counts[-1] - counts[0]) // step + 1, 1, most)
    return from_ordinals(np.arange(counts[0], counts[-1] + 1, step), index.name)
