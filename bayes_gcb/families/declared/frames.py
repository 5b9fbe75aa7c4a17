"""A declared model's tables, on a regular index."""

import re
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from bayes_gcb.errors import InputError
from bayes_gcb.families.declared import indexes
from bayes_gcb.inputs.grid.cells import is_number, key
from bayes_gcb.inputs.grid.sheets import Row, Sheet, load_sheets
from bayes_gcb.inputs.reading import DataSource, as_data_file
from bayes_gcb.inputs.scenarios import Scenario
from bayes_gcb.inputs.tables.year_table import is_remark
from bayes_gcb.notices import Kind, Notice
from bayes_gcb.timeline import period_label

RUN = "run"
_ALWAYS_TIMES = ("year", "month", "quarter")  # even if they are drivers too
_PERIOD = re.compile(r"[\d\W_QWT]*\d")  # a row that begins so is data, whatever else it holds


def by_run(label: str, table: Any) -> dict[str, Any]:
    """Split a table by its column or index level ``run``. A table without one has the name ""."""
    if isinstance(table, pd.DataFrame | pd.Series) and RUN in table.index.names:
        names = table.index.get_level_values(RUN)
        table = table.droplevel(RUN) if table.index.nlevels > 1 else table.reset_index(drop=True)
    elif isinstance(table, pd.DataFrame) and list(table.columns).count(RUN) == 1:
        names, table = pd.Index(table[RUN]), table.drop(columns=RUN)
    else:
        return {"": table}
    if (is_blank := names.isna() | (names.astype(str).str.strip() == "")).any():
        raise InputError(f"{label}, row {is_blank.argmax() + 1}: the run has no name.")
    names, runs = names.astype(str), {}
    counts_rows = not any(table.index.names) and table.index.equals(pd.RangeIndex(len(table)))
    for name in names.unique():
        runs[name] = (
            table[names == name].reset_index(drop=True) if counts_rows else table[names == name]
        )
    return runs or {"": table}


def by_period(
    label: str, table: Any, names: Sequence[str], unit: str = "", beside: Sequence[str] = ()
) -> pd.DataFrame:
    """Take columns as numbers, in the order of their periods. By default those tell their unit."""
    if isinstance(table, pd.Series):
        table = table.to_frame(names[0] if table.name is None else table.name)
    if not isinstance(table, pd.DataFrame) or not len(table):
        raise InputError(f"{label} must be a DataFrame with rows, and columns {', '.join(names)}.")
    for name in names:
        count = list(table.columns).count(name)
        if count != 1:
            fault = "is there twice" if count else "is missing"
            found = ", ".join(map(str, table.columns))
            raise InputError(f"{label}: the column '{name}' {fault}. It has: {found}.")
    values = [name for name in [*names, *beside] if key(name) not in _ALWAYS_TIMES]
    stamps = indexes.stamps_of(label, table.drop(columns=values, errors="ignore"))
    index = indexes.in_unit(label, stamps, unit or indexes.unit_of(stamps))
    columns = {name: _numbers(label, table[name].set_axis(index)) for name in names}
    return pd.DataFrame(columns, index).sort_index()


def unused_notices(label: str, table: Any, names: Sequence[str]) -> list[str]:
    """Name a table's columns that are neither among `names` nor its periods."""
    left = [
        str(name)
        for name in getattr(table, "columns", [])
        if name not in names and key(str(name)) not in indexes.TIME_COLUMNS
    ]
    text = f"{label}: the equations do not use {', '.join(left)}."
    return [Notice(text, Kind.UNUSED)] if left else []


def _numbers(label: str, column: pd.Series) -> pd.Series:
    values = pd.to_numeric(column, errors="coerce").astype(float)
    wrong = column.notna() & ~np.isfinite(values)
    if wrong.any():
        place = f"{label}, column '{column.name}', {period_label(wrong.idxmax(), wrong.index.name)}"
        raise InputError(f"{place}: '{column[wrong].iloc[0]}' is not a finite number.")
    return values


def take_drivers(label: str, table: Any, names: Sequence[str], periods: pd.Index) -> pd.DataFrame:
    """Take the drivers over `periods`, in none of which they may be missing."""
    drivers = by_period(label, table, names, periods.name).reindex(periods)
    for name, column in drivers.items():
        if column.isna().any():
            lacking = period_label(column.isna().idxmax(), periods.name)
            raise InputError(
                f"{label}, column '{name}': there is no value for {lacking}; a driver needs every"
                f" {periods.name}."
            )
    return drivers


def read_drivers(source: DataSource, names: Sequence[str]) -> Scenario:
    """Read future drivers from a DataFrame, or from a file with a row a period."""
    if isinstance(source, pd.Series):
        source = source.to_frame(names[0] if source.name is None else source.name)
    file = as_data_file(source)
    if file.unit is not None:
        raise InputError("a declared model's drivers are taken as given, so they take no unit.")
    if isinstance(file.source, pd.DataFrame):
        return Scenario("scenario", file.source)
    for sheet in load_sheets(file.source):
        for position, header in sheet.head():
            keys = list(map(key, header.cells))
            times = [n for n, name in enumerate(keys) if name in indexes.TIME_COLUMNS] or [0]
            if set(keys) & set(map(key, names)) and keys[times[0]] in ("", *indexes.TIME_COLUMNS):
                table = _read(sheet, header, sheet.rows[position + 1 :], times, names)
                return Scenario(Path(file.source).stem, table)
    raise InputError(
        f"{file.source}: no header row has a year, a date or a period, and the drivers"
        f" {', '.join(names)}."
    )


def read_some_columns(source: DataSource, names: Sequence[str]) -> pd.DataFrame:
    """Read those of `names` that a file by year has. Its other columns come as blanks."""
    file = as_data_file(source)
    cells = {
        key(x) for sheet in load_sheets(file.source) for _, row in sheet.head() for x in row.cells
    }
    held = [name for name in names if key(name) in cells] or names
    table = read_drivers(file, held).table
    return table.set_axis(indexes.in_unit(str(file.source), table.index, "year"))


def _read(
    sheet: Sheet, header: Row, body: list[Row], times: list[int], names: Sequence[str]
) -> pd.DataFrame:
    """Read the drivers by their periods. Other columns come as blanks, to be named as unused."""
    positions = {}
    for name in names:
        matches = [n for n, cell in enumerate(header.cells) if cell == name]
        matches = matches or [n for n, cell in enumerate(header.cells) if key(cell) == key(name)]
        if len(matches) != 1:
            fault = "is there twice" if matches else "is missing"
            raise InputError(f"{sheet.label}: the column '{name}' {fault}.")
        positions[name] = matches[0]
    times = [n for n in times if n not in positions.values()] or times
    rows = [
        row
        for row in body
        if _PERIOD.fullmatch(str(row.at(times[0])))
        or not is_remark(sheet, row, list(positions.values()))
    ]
    for row in rows:
        if row.at(times[0]) is None:
            raise sheet.error(row, times[0], header, "the period is missing")
        if any(map(is_number, row.cells[len(header.cells) :])):
            raise sheet.error(
                row, len(header.cells), header, "this row has more cells than the header"
            )
    if not rows:
        raise InputError(f"{sheet.label}: no row under the header has values.")
    when = pd.DataFrame({key(header.at(n)): [row.at(n) for row in rows] for n in times})
    if len(times) == 1:
        when = when.set_axis(pd.Index(when.iloc[:, 0], name="period"))[[]]
    values = {name: [sheet.number(row, n, header) for row in rows] for name, n in positions.items()}
    taken = {*times, *positions.values()}
    others: dict[str, Any] = {
        str(cell): np.nan for n, cell in enumerate(header.cells) if cell and n not in taken
    }
    for n in (n for n, cell in enumerate(header.cells) if cell == RUN and n not in taken):
        runs = [row.at(n) for row in rows]
        others[RUN] = [f"{run:g}" if isinstance(run, float) else run for run in runs]
    return pd.DataFrame(others | values, indexes.stamps_of(sheet.label, when).rename("period"))
