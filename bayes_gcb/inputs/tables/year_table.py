"""The rows of a table that has a row a year or a month, whatever its columns mean."""

import datetime
import itertools
import re
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
import pandas as pd

from bayes_gcb import limits
from bayes_gcb.errors import InputError
from bayes_gcb.inputs.grid.cells import (
    MONTHS,
    QUARTER,
    TIME_KEYS,
    Cell,
    is_missing,
    is_number,
    key,
    readings,
    to_date,
    to_period,
)
from bayes_gcb.inputs.grid.sheets import Row, Sheet
from bayes_gcb.inputs.series import SERIES, Contents
from bayes_gcb.inputs.tables.means import monthly_means

_SUMMARY = re.compile(r"(sub|grand)?total|sum|mean|average|avg|std|sd|min|max|median")
_PROJECTED = re.compile(r"(\d{4}) ?(\*+|\(?(proj|prelim|est|prov|p\b|e\b).*)", re.I)
_DECIMAL_YEAR = re.compile(r"\d{4}([.,]\d+)?")
_COMMENT = re.compile(r"%|#(?![A-Z/0]+[!?]|N/A)")  # but not a spreadsheet's #REF!
_DATE_KEYS = (
    "day",
    "week",
    "month",
    "yearmonth",
    "yyyymm",
    "period",
    "timeperiod",
    "datetime",
    "quarter",
)
_MONTH_KEYS, _DAY_KEYS = ("month", "mon", "mo", "mm", "mn"), ("day", "dd", "dy")
_QUARTER_KEYS = ("quarter", "qtr")
_BOUNDS = [
    ("timeboundlower", "timeboundupper"),
    ("startyear", "endyear"),
    ("firstyear", "lastyear"),
]
_PLACE_KEYS = ("entity", "country", "region", "location", "area", "place")
_WORLD = {"world", "global", "globe"}
_LONGEST_STEP = 16  # days, of a table that is averaged into months
_OLD_MARKERS = (-9.999, -99.0, -99.9, -99.99)
_TIME_WORDS = re.compile(r"month|day|(decimal|fractional)(date|year|time)?|timebound(lower|upper)")


@dataclass
class YearTable:
    """A block of a sheet: an optional header and the rows below it."""

    sheet: Sheet
    header: Row | None
    body: list[Row]
    time_column: int
    month_column: int | None = None  # or of quarters
    day_column: int | None = None
    _rows: dict[tuple[int, int], int] = field(default_factory=dict, init=False)  # as last read

    def read(self, columns: list[int], contents: Contents) -> pd.DataFrame:
        """Read columns by position, sorted by (year, month); annual rows have month 0."""
        self._check_start(columns)
        self._check_bounds()
        dated = [(self._period(row, columns, contents), row) for row in self._of_world(contents)]
        records = [(period, row) for period, row in dated if period]
        if not records:
            raise InputError(f"{self.sheet.label}: no row under the header has a year.")
        years = [period[0] for period, _ in records]
        if max(years) - min(years) >= limits.YEARS:
            raise InputError(
                f"{self.sheet.label}: the years run from {min(years)} to {max(years)}, more than "
                f"the limit of {limits.YEARS:,} years."
            )
        if days := self._days(records):
            contents.rows |= {period[0]: row.number for period, row in records}
            values = [
                [self.sheet.number(row, n, self.header) for n in columns] for _, row in records
            ]
            return monthly_means(pd.DataFrame(values, pd.DatetimeIndex(days), columns), contents)
        # Dates in a table with one row a year, such as 1 January, only name the year.
        annual = len({period[1] for period, _ in records}) == 1 and self.month_column is None
        seen: dict[tuple[int, int], Row] = {}
        for (year, month), row in records:
            period = (year, 0 if annual else month)
            if not annual and not month:
                raise self._error(row, self.time_column, "this row has no month, but others do")
            if period in seen:
                name = f"{year}-{month:02d}" if period[1] else f"the year {year}"
                cause = f"duplicate: {name} is also in row {seen[period].number}"
                raise self._error(row, self.time_column, cause)
            self._check_width(row, last=row is records[-1][1])
            seen[period] = row
        contents.rows |= {year: row.number for (year, _), row in seen.items()}
        self._rows = {period: row.number for period, row in seen.items()}
        values = [
            [self.sheet.number(row, n, self.header) for n in columns] for row in seen.values()
        ]
        index = pd.MultiIndex.from_tuples(seen, names=["year", "month"])
        table = pd.DataFrame(values, index, columns, dtype=float)
        if (
            self._is_quarterly(records[0][1]) and not annual
        ):  # each month of a quarter has its value
            months = (table.rename(lambda month, n=n: month - n, level="month") for n in range(3))
            table = pd.concat(months)
        return table.sort_index()

    def _is_quarterly(self, row: Row) -> bool:
        if self.month_column is None:
            return bool(QUARTER.fullmatch(str(row.at(self.time_column))))
        return key(self.heading(self.month_column)) in _QUARTER_KEYS

    def _check_bounds(self) -> None:
        """Refuse means over several years, which would pass for single ones."""
        keys = self.keys
        for bounds in (pair for pair in _BOUNDS if set(pair) <= set(keys)):
            first, last = map(keys.index, bounds)
            for row in self.body:
                start, end = to_period(row.at(first)), to_period(row.at(last))
                if start and end and end[0] - start[0] > 1:
                    cause = f"these are means over {start[0]} to {end[0]}, and not single years"
                    raise self._error(row, last, cause)

    def _of_world(self, contents: Contents) -> list[Row]:
        """Keep the world's rows, if a column names several places."""
        column = next((n for n, name in enumerate(self.keys) if name in _PLACE_KEYS), None)
        dated = [row for row in self.body if to_period(row.at(self.time_column))]
        if column is None or len(places := {key(row.at(column)) for row in dated}) < 2:
            return self.body
        if len(places & _WORLD) != 1:
            assert self.header is not None
            raise self._error(
                self.header,
                column,
                "these are several places, and none is World. If they are scenarios, call the"
                " column scenario",
            )
        contents.notices.append(f"{self.sheet.label}: of its {len(places)} places, World is read.")
        return [row for row in dated if key(row.at(column)) in _WORLD]

    def _days(self, records: list[tuple[tuple[int, int], Row]]) -> list[datetime.date]:
        """Give the rows' dates, if the table has several in a month."""
        if len({period for period, _ in records}) == len(records) or not records[0][0][1]:
            return []
        column, seen = self.day_column, {}
        for (year, month), row in records:
            date = to_date(row.at(self.time_column))
            if self.month_column is not None:
                day = self.sheet.number(row, column, self.header) if column is not None else 1
                date = to_date(f"{year}-{month}-{day:.0f}")
            if date is None or date in seen:
                return []  # which `read` then names
            self._check_width(row, last=row is records[-1][1])
            seen[date] = row
        return list(seen) if np.median(np.diff(sorted(seen))).days <= _LONGEST_STEP else []

    def checked(self, values: pd.Series, name: str, scale: float, contents: Contents) -> pd.Series:
        """Convert a column that `read` gave, refusing values that the series cannot have."""
        kind = SERIES[name]
        if kind.dimension != "heat":  # in ZJ these are ordinary values
            values = values.mask(values.isin(_OLD_MARKERS))
        converted = values * scale
        outside = (converted < kind.lowest) | (converted > kind.highest)
        if outside.any():
            period = outside.idxmax()
            row = Row(self._rows.get(period) or contents.rows[period[0]], [])
            cause = (
                f"{values[outside].iloc[0]:g} is out of range for {name} in {kind.unit}; "
                "it may be in another unit, or a marker for a missing value"
            )
            if name == "soi" and converted.abs().max() < 10 * kind.highest:
                cause += ". The Australian (Troup) index is ten times as large; divide it by 10"
            raise self._error(row, int(values.name), cause)
        return converted

    def _error(self, row: Row, column: int, cause: str) -> InputError:
        return self.sheet.error(row, column, self.header, cause)

    def _period(self, row: Row, columns: list[int], contents: Contents) -> tuple[int, int] | None:
        cell = row.at(self.time_column)
        period = to_period(cell)
        marked = _PROJECTED.fullmatch(cell) if isinstance(cell, str) else None
        approximate = any(str(row.at(n)).startswith(("~", "≈")) for n in columns)
        if (marked or (period and approximate)) and self._is_latest(row, str(cell)):
            contents.notices.append(
                f"{self.sheet.label}, row {row.number}: {str(cell)[:4]} is marked as a projection, "
                "and is left out."
            )
            return None
        if period is None:
            if is_remark(self.sheet, row, columns):
                return None
            first = next(str(value) for value in row.cells if value is not None)
            if _SUMMARY.match(key(first)):
                contents.notices.append(
                    f"{self.sheet.label}, row {row.number}: '{first}' is left out."
                )
                return None
            found = "the year is missing" if cell is None else f"'{cell}' is not a year"
            if re.fullmatch(r"\d\d?[/.-]\d\d?[/.-]\d+", str(cell)):
                found = f"the date '{cell}' could be read two ways; write it as year-month-day"
            raise self._error(row, self.time_column, found)
        if self.month_column is None:
            return period[0], period[1] or self._decimal_months.get(row.number, 0)
        name = key(row.at(self.month_column))[:3]
        if self._is_quarterly(row):
            quarter = str(row.at(self.month_column)).upper().lstrip("Q").removesuffix(".0")
            if quarter not in tuple("1234"):
                raise self._error(row, self.month_column, f"'{quarter}' is not a quarter")
            return period[0], 3 * int(quarter)
        if name in MONTHS:
            return period[0], MONTHS.index(name) + 1
        month = self.sheet.number(row, self.month_column, self.header)
        if month not in range(1, 13):
            raise self._error(row, self.month_column, f"{month:g} is not a month")
        return period[0], int(month)

    @cached_property
    def _decimal_months(self) -> dict[int, int]:
        """Each row's month by its number, if the times are decimal years a month apart."""
        cells = {row.number: row.at(self.time_column) for row in self.body}
        times = {
            n: float(str(x).replace(",", "."))
            for n, x in cells.items()
            if _DECIMAL_YEAR.fullmatch(str(x))
        }
        steps = np.diff(sorted(times.values()))
        if len(steps) < 11 or abs(12 * np.median(steps) - 1) > 0.1:
            return {}
        return {n: int(time % 1 * 12 + 0.1) + 1 for n, time in times.items()}

    @cached_property
    def keys(self) -> list[str]:
        """The header's keys, if there is a header."""
        return [key(cell) for cell in self.header.cells] if self.header else []

    def heading(self, column: int) -> Cell:
        """Give a column's header, if there is one."""
        return self.header.at(column) if self.header else None

    @property
    def titles(self) -> list[str]:
        """The lines of text above the table."""
        first = (self.header or self.body[0]).number
        return self.sheet.titles(sum(row.number < first for row in self.sheet.rows[:300]))

    def value_columns(self) -> list[int]:
        """List the columns that hold numbers and are no kind of time."""
        dated = [row for row in self.body if to_period(row.at(self.time_column))]
        width = max((len(row.cells) for row in dated), default=0)
        return [
            n
            for n in range(width)
            if not self.is_time(n) and any(is_number(row.at(n)) for row in dated)
        ]

    def is_time(self, column: int) -> bool:
        """Tell whether a column is a time, by its name or because its values follow the years."""
        name = key(self.heading(column))
        if (
            column in (self.time_column, self.month_column, self.day_column)
            or name in TIME_KEYS
            or _TIME_WORDS.fullmatch(name)
        ):
            return True
        pairs = [
            (to_period(row.at(self.time_column)), to_period(row.at(column)))
            for row in self.body[:50]
        ]
        gaps = [other[0] - own[0] if other else 9 for own, other in pairs if own]
        return bool(gaps) and all(abs(gap) <= 1 for gap in gaps)

    def describe(self, column: int) -> str:
        """Name a column for a message, by its number and header."""
        name = self.heading(column)
        return f"{column + 1} ('{name}')" if name else str(column + 1)

    def _check_start(self, columns: list[int]) -> None:
        """Refuse data above the header, which would be passed over."""
        start = self.header.number if self.header else 0
        for row in itertools.takewhile(lambda row: row.number < start, self.sheet.rows):
            if to_period(row.at(self.time_column)) and all(is_number(row.at(n)) for n in columns):
                raise self._error(
                    row, self.time_column, "this row looks like data, but is above the header"
                )

    def _is_latest(self, row: Row, text: str) -> bool:
        periods = (to_period(other.at(self.time_column)) for other in self.body if other is not row)
        return text[:4].isdigit() and all(p[0] < int(text[:4]) for p in periods if p)

    def _check_width(self, row: Row, last: bool) -> None:
        """Refuse a row whose cells may have slid into other columns."""
        if self.sheet.delimiter is None or self.header is None:
            return
        width = len(self.header.cells)
        if any(map(is_number, row.cells[width:])):
            cause = "this row has more cells than the header, as when a number holds the delimiter"
            raise self._error(row, width, cause)
        if self.sheet.delimiter == " " and len(row.cells) < width and not last:
            raise self._error(row, len(row.cells), "this row has fewer cells than the header")


def is_remark(sheet: Sheet, row: Row, columns: list[int]) -> bool:
    """Tell a title, a comment or a footnote from a row of values whose period may be mistyped."""
    first = next(str(value) for value in row.cells if value is not None)
    words = [cell for cell in row.cells if not is_number(cell) and not is_missing(cell)]
    is_sentence = sheet.delimiter == " " and len(words) >= max(2, len(row.cells) / 2)
    return (
        bool(_COMMENT.match(first)) or is_sentence or not any(is_number(row.at(n)) for n in columns)
    )


def table_below(sheet: Sheet, position: int) -> YearTable | None:
    """Take the row at `position` as a header, if it has a column of years."""
    header, body = sheet.rows[position], sheet.rows[position + 1 :]
    keys = [key(cell) for cell in header.cells]
    time_column = next((keys.index(name) for name in TIME_KEYS if name in keys), None)
    if time_column is None:  # dates under another name, or an unnamed index as pandas writes it
        unnamed = (n for n, name in enumerate(keys) if name in ("", "unnamed0", *_DATE_KEYS))
        time_column = next((n for n in unnamed if any(to_period(r.at(n)) for r in body[:3])), None)
    if time_column is None:
        return None
    month, day = (
        next((keys.index(x) for x in names if x in keys and x != keys[time_column]), None)
        for names in ([*_MONTH_KEYS, *_QUARTER_KEYS], _DAY_KEYS)
    )
    return YearTable(sheet, header, body, time_column, month, day)


def first_table(sheet: Sheet) -> YearTable | None:
    """Find a sheet's first table by year, with or without a header."""
    for position, row in sheet.head():
        filled = [n for n, cell in enumerate(row.cells) if cell is not None]
        if to_period(row.cells[filled[0]]) and any(is_number(row.cells[n]) for n in filled[1:]):
            for n in range(filled[0]):
                if any(to_period(below.at(n)) for below in sheet.rows[position + 1 : position + 4]):
                    raise sheet.error(row, n, None, "the year is missing")
            while position and to_period(sheet.rows[position - 1].at(filled[0])):
                position -= 1  # years before the first value
            above = sheet.rows[position - 1] if position else None
            fits = above and (sheet.delimiter != " " or len(above.cells) == len(row.cells))
            is_header = fits and above and all(isinstance(above.at(n), str) for n in filled[1:])
            table = YearTable(sheet, above if is_header else None, sheet.rows[position:], filled[0])
            if _counts(table, filled[1], 12, [filled[0]]):
                table.month_column = filled[1]
                if len(filled) > 3 and _counts(table, filled[2], 31, filled[:2]):
                    table.day_column = filled[2]
            return table
        named = (
            table_below(sheet, position)
            if set(map(key, row.cells)) & {*TIME_KEYS, *_DATE_KEYS}
            else None
        )
        if named and any(to_period(below.at(named.time_column)) for below in named.body[:3]):
            return named
    return None


def _counts(table: YearTable, column: int, most: int, within: list[int]) -> bool:
    """Tell whether a column counts up to `most`, in rows that are alike `within` others."""
    rows = [row for row in table.body[:60] if to_period(row.at(table.time_column))]
    periods = {tuple(map(row.at, within)) for row in rows}
    cells = (row.at(column) for row in rows)
    numbers = (readings(cell)[0] if isinstance(cell, str) else cell for cell in cells)
    return len(periods) < len(rows) and all(number in range(1, most + 1) for number in numbers)


def slope_ratio(values: pd.Series, reference: pd.Series) -> float:
    """Regress values on a reference over common years; NaN if they are few or disagree."""
    both = pd.concat([reference, values], axis=1, join="inner").dropna().to_numpy().T
    if both.shape[1] < 8 or not np.ptp(both, axis=1).all():
        return np.nan
    with np.errstate(all="ignore"):
        covariance = np.cov(both)
        agrees = covariance[0, 1] > 0.9 * np.sqrt(covariance[0, 0] * covariance[1, 1])
        return covariance[0, 1] / covariance[0, 0] if agrees else np.nan
