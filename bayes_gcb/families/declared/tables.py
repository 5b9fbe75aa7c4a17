"""A declared model's tables, on a regular index of years or months."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from bayes_gcb import limits
from bayes_gcb.errors import InputError
from bayes_gcb.inputs.grid.cells import key
from bayes_gcb.inputs.grid.sheets import load_sheets
from bayes_gcb.inputs.reading import DataSource, as_data_file
from bayes_gcb.inputs.scenarios import Scenario
from bayes_gcb.inputs.series import Contents
from bayes_gcb.inputs.tables.year_table import YearTable, table_below
from bayes_gcb.modelling.sample import calendar_years, months_of
from bayes_gcb.tables import number


def by_period(label: str, table: Any, names: Sequence[str]) -> pd.DataFrame:
    """Take columns as numbers, with a row for every period from the first to the last."""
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
    index = _periods(label, table)
    if index.has_duplicates:
        raise InputError(f"{label}: {number(index[index.duplicated()][0])} has several rows.")
    columns = {name: _numbers(label, table[name].set_axis(index)) for name in names}
    years = calendar_years(index)
    limits.check_count(f"{label}: the number of years", np.ptp(years) + 1, 1, limits.YEARS)
    every = pd.RangeIndex(years.min(), years.max() + 1, name="year")
    if index.name == "month":
        every = months_of(every)
    return pd.DataFrame(columns, index).reindex(every).loc[index.min() : index.max()]


def _periods(label: str, table: pd.DataFrame) -> pd.Index:
    index = table.index
    numbered = pd.api.types.is_integer_dtype(index) and index.min() < 1000
    if numbered and "year" in table:
        index = pd.Index(table["year"])
    if isinstance(index, pd.PeriodIndex):
        index = index.to_timestamp()
    if isinstance(index, pd.DatetimeIndex) and not index.hasnans:
        if index.month.nunique() == 1:  # such as every 1 January
            return pd.Index(index.year.astype(int), name="year")
        months = index.tz_localize(None).to_numpy().astype("datetime64[M]")
        return pd.DatetimeIndex(months.astype("datetime64[s]"), name="month")
    years = pd.to_numeric(index.to_flat_index().astype(str), errors="coerce")
    if not years.isin(range(1000, 10_000)).all():
        wrong = index[~years.isin(range(1000, 10_000))][0]
        raise InputError(
            f"{label} must be indexed by year (1000 to 9999) or by month, and has {wrong}."
        )
    return pd.Index(years.astype(int), name="year")


def _numbers(label: str, column: pd.Series) -> pd.Series:
    values = pd.to_numeric(column, errors="coerce").astype(float)
    wrong = column.notna() & ~np.isfinite(values)
    if wrong.any():
        place = f"{label}, column '{column.name}', {number(wrong.idxmax())}"
        raise InputError(f"{place}: '{column[wrong].iloc[0]}' is not a finite number.")
    return values


def covering(label: str, table: Any, names: Sequence[str], periods: pd.Index) -> pd.DataFrame:
    """Take the drivers over `periods`, in none of which they may be missing."""
    drivers = by_period(label, table, names)
    if drivers.index.name != periods.name:
        raise InputError(f"{label} must have a row a {periods.name}, as the observations do.")
    drivers = drivers.reindex(periods)
    for name, column in drivers.items():
        if column.isna().any():
            raise InputError(
                f"{label}, column '{name}': there is no value for {number(column.isna().idxmax())};"
                f" a driver needs every {periods.name}."
            )
    return drivers


def read_drivers(source: DataSource, names: Sequence[str]) -> Scenario:
    """Read future drivers from a DataFrame, or from a file with a row a year or a month."""
    file = as_data_file(source)
    if file.unit is not None:
        raise InputError("a declared model's drivers are taken as given, so they take no unit.")
    if isinstance(file.source, pd.DataFrame):
        return Scenario("scenario", file.source)
    for sheet in load_sheets(file.source):
        for position, header in sheet.head():
            keys, table = list(map(key, header.cells)), table_below(sheet, position)
            if table is None and "month" in keys:
                table = YearTable(sheet, header, sheet.rows[position + 1 :], keys.index("month"))
            if table is not None and set(keys) & set(map(key, names)):
                return Scenario(Path(file.source).stem, _named_columns(table, header.cells, names))
    raise InputError(
        f"{file.source}: no header row has a year or month and the drivers {', '.join(names)}."
    )


def _named_columns(table: YearTable, cells: list[Any], names: Sequence[str]) -> pd.DataFrame:
    positions = []
    for name in names:
        matches = [n for n, cell in enumerate(cells) if cell == name]
        matches = matches or [n for n, cell in enumerate(cells) if key(cell) == key(name)]
        if len(matches) != 1:
            fault = "is there twice" if matches else "is missing"
            raise InputError(f"{table.sheet.label}: the column '{name}' {fault}.")
        positions += matches
    values = table.read(positions, Contents(table.sheet.label)).set_axis(names, axis=1)
    if not values.index.get_level_values("month").to_numpy().any():
        return values.droplevel("month")
    return values.set_axis(pd.to_datetime([f"{year}-{month:02d}" for year, month in values.index]))
