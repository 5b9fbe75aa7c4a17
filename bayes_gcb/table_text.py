"""Tables as CSV, JSON and text for reading."""

import itertools
import math
import re
from collections.abc import Callable, Collection, Mapping
from typing import Any

import numpy as np
import pandas as pd

from bayes_gcb.timeline import period_label
from bayes_gcb.words import ranged

_CENTRES = ("median", "mean", "estimate", "observed")
_COLUMN_FORMATS: dict[str, Callable[[float], str]] = {
    r".*_p|p_value": lambda value: "<0.001" if value < 0.001 else f"{value:.3f}",
    r"log_likelihood|log_posterior|bic|log_evidence|log_bayes_factor": "{:z.2f}".format,
    r"r_hat|probability.*": "{:.3f}".format,
    r"ess_.*|year_.*|.*_year|passed_in|dated_until|rank|.*gtco2.*": "{:.0f}".format,
    r"year": "{:g}".format,
}


def _as_text(value: Any) -> Any:
    """Keep a spreadsheet from taking a user's text for a formula."""
    risky = isinstance(value, str) and (
        value.lstrip()[:1] in tuple("=+-@") or value[:1] in ("\t", "\r")
    )
    return f"'{value}" if risky else value


def _with_index(table: pd.DataFrame, as_dates: Collection[str] = ()) -> pd.DataFrame:
    """Turn a named index into columns, with periods as people write them, but for `as_dates`."""
    if not any(table.index.names):
        return table.copy()
    flat = table.reset_index(allow_duplicates=True)
    for n, unit in enumerate(table.index.names):
        if pd.api.types.is_datetime64_dtype(flat.dtypes.iloc[n]) and unit not in as_dates:
            flat.isetitem(n, [period_label(period, unit) for period in flat.iloc[:, n]])
    return flat


def flattened(table: pd.DataFrame) -> pd.DataFrame:
    """Give a table one header row, and its index as columns if that has a name."""
    if isinstance(table.columns, pd.MultiIndex):
        table = table.set_axis(["_".join(map(str, name)) for name in table.columns], axis=1)
    return _with_index(table, as_dates=["month"])


def _digits_for(table: pd.DataFrame) -> int:
    """Give ten digits, or all of them if a column's level would take up most of those."""
    numbers = table.select_dtypes(float)
    spreads = numbers.max() - numbers.min()
    return (
        16
        if ((spreads > 1e-13 * numbers.abs().max()) & (numbers.abs().max() > 1e6 * spreads)).any()
        else 10
    )


def to_csv(table: pd.DataFrame) -> str:
    """Write a table as CSV text."""
    table = flattened(table)
    for n, kind in enumerate(table.dtypes):
        if not pd.api.types.is_numeric_dtype(kind):
            table.isetitem(n, table.iloc[:, n].map(_as_text))
    table = table.rename(columns=_as_text)
    return table.to_csv(index=False, float_format=f"%.{_digits_for(table)}g", lineterminator="\n")


def jsonable(value: Any) -> Any:
    """Convert to what strict JSON holds: tables become records, and NaN and infinities null."""
    if isinstance(value, pd.DataFrame):
        return jsonable(_with_index(value).to_dict("records"))
    if isinstance(value, Mapping):
        return {
            "_".join(filter(None, k)) if isinstance(k, tuple) else str(k): jsonable(v)
            for k, v in value.items()
        }
    if isinstance(value, np.ndarray | np.generic | pd.Series | pd.Index):
        return jsonable(value.tolist())
    if isinstance(value, list | tuple):
        return [jsonable(item) for item in value]
    if isinstance(value, pd.Timestamp):
        return f"{value:%Y-%m}"
    return None if isinstance(value, float) and not math.isfinite(value) else value


def number(value: Any, digits: int = 3) -> str:
    """Format a value for reading: three significant digits, and a decimal more from 10 to 1,000."""
    if isinstance(value, bool | np.bool_):
        return "yes" if value else "no"
    if isinstance(value, pd.Timestamp):
        return f"{value:%Y-%m}"
    if not isinstance(value, float | np.floating):
        return "" if value is None else str(value)
    if not math.isfinite(value):
        return "" if math.isnan(value) else "never" if value > 0 else "-inf"
    size = abs(float(value))
    if size == 0 or not 1e-4 <= size < 1e6:
        return f"{value:.{max(2, digits - 1)}g}"
    decimals = digits - 1 - math.floor(math.log10(size)) + (10 <= size < 1000)
    return f"{value:.{max(decimals, 0)}f}"


def readable(table: pd.DataFrame, digits: int = 3) -> pd.DataFrame:
    """Format every cell of a table as text, some kinds of column in their own way."""
    columns = {}
    for n, name in enumerate(table.columns):
        form = next(
            (f for pattern, f in _COLUMN_FORMATS.items() if re.fullmatch(pattern, str(name))), None
        )
        columns[n] = [
            (
                form(value)
                if form and isinstance(value, float) and math.isfinite(value)
                else number(value, digits)
            )
            for value in table.iloc[:, n]
        ]
    for centres, lower, upper in _interval_columns(table):
        for row, (low, high) in enumerate(table.iloc[:, [lower, upper]].to_numpy(float)):
            precision = _distinct_digits(low, high, digits)
            if precision > digits:
                for n in (*centres, lower, upper):
                    columns[n][row] = number(table.iloc[row, n], precision)
            elif not precision and columns[lower][row] == columns[upper][row]:
                columns[lower][row] = columns[upper][row] = ""
    return pd.DataFrame(columns, table.index, dtype=object).set_axis(table.columns, axis=1)


def _interval_columns(table: pd.DataFrame) -> list[tuple[list[int], int, int]]:
    """Find the columns of each interval's centres and of its two ends, other than of years."""
    names = ["_".join(map(str, x)) if isinstance(x, tuple) else str(x) for x in table.columns]
    intervals = []
    for n, (first, second) in enumerate(itertools.pairwise(names)):
        if first.endswith("lower") and second.endswith("upper") and "year" not in first:
            stem = first.removesuffix("lower")
            own = {stem.rstrip("_"), *(stem + word for word in _CENTRES)}
            intervals.append(([k for k, name in enumerate(names) if name in own], n, n + 1))
    return intervals


def distinct_ends(lower: float, upper: float, digits: int = 3) -> tuple[str, str]:
    """Format an interval with the digits that tell its ends apart; blank if it has no width."""
    precision = _distinct_digits(lower, upper, digits)
    return (number(lower, precision), number(upper, precision)) if precision else ("", "")


def _distinct_digits(lower: float, upper: float, digits: int) -> int:
    """Count the digits that tell an interval's ends from its middle; 0 if none do."""
    if not math.isfinite(upper - lower):
        return digits * (number(lower) != number(upper))
    choices, middle = range(digits, 10 if 1e-4 <= abs(upper) < 1e6 else 15), (lower + upper) / 2
    return next((n for n in choices if len({number(x, n) for x in (lower, middle, upper)}) == 3), 0)


def with_intervals_joined(table: pd.DataFrame) -> pd.DataFrame:
    """Set ``x_lower`` and ``x_upper`` in brackets after each x, where a table has several such."""
    stems = [x for x in table if {f"{x}_lower", f"{x}_upper"} <= set(table)]
    for stem in stems if len(stems) > 1 else []:
        ends = [f"{stem}_lower", f"{stem}_upper"]
        rows = table[[stem, *ends]].set_axis(["median", "lower", "upper"], axis=1)
        if "year" not in stem and np.isfinite(rows.to_numpy(float)).all():
            table = table.assign(**{stem: rows.apply(ranged, axis=1)}).drop(columns=ends)
    return table


def for_reading(table: pd.DataFrame) -> pd.DataFrame:
    """Turn a named index into columns, and put the rows' titles beside their names."""
    if not any(table.index.names):
        return table
    if table.columns.nlevels == 1 and "title" in table:
        table = table[["title", *table.columns.drop("title")]]
    return _with_index(table)
