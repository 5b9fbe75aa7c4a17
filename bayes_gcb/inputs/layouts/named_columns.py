"""Tables with a named column a series: budgets, forcing, HadCRUT, ocean and plain tables."""

from typing import NamedTuple

import pandas as pd

from bayes_gcb.inputs.grid.cells import MONTHS, is_number, to_period
from bayes_gcb.inputs.grid.sheets import Sheet
from bayes_gcb.inputs.series import BUDGET, SERIES, Contents, DataFile
from bayes_gcb.inputs.tables.column_units import column_scale
from bayes_gcb.inputs.tables.headers import HELPERS, Column, recognise
from bayes_gcb.inputs.tables.year_table import YearTable, annual_means, table_below
from bayes_gcb.inputs.units import is_unit

_CARBON = {*BUDGET, "net_fossil", "emissions", "concentration"}
_SUMS = {
    "natural_forcing": ("solar_forcing", "volcanic_forcing"),
    "aerosol_forcing": ("aerosol_radiation", "aerosol_cloud"),
}
_SDS_IN_95_PERCENT = 3.92


class Found(NamedTuple):
    """A table and the columns recognised in it."""

    table: YearTable
    columns: list[Column]
    titles: str

    @property
    def names(self) -> set[str]:
        """The series and helper columns that the table has."""
        return {column.name for column in self.columns}

    @property
    def first_year(self) -> int:
        """The earliest year."""
        periods = (to_period(row.at(self.table.time_column)) for row in self.table.body)
        return min((period[0] for period in periods if period), default=0)

    @property
    def is_annual_budget(self) -> bool:
        """Whether this is a workbook's main sheet, and not the one that repeats it from 1750."""
        return len(self.names & _CARBON) >= 3 and 1950 <= self.first_year <= 1960

    def unused_notices(self) -> list[str]:
        """Name the columns of numbers that were not recognised, as they may be misspelt."""
        table = self.table
        used = {table.time_column, table.month_column, *(c.position for c in self.columns)}
        unused = [
            f"'{cell}'"
            for position, cell in enumerate(table.header.cells if table.header else [])
            if position not in used
            and isinstance(cell, str)
            and any(is_number(row.at(position)) for row in table.body)
        ]
        listed = ", ".join(unused[:8]) + (", ..." if len(unused) > 8 else "")
        return [f"{table.sheet.label}: not recognised, and not used: {listed}."] if unused else []


def find_table(sheet: Sheet) -> Found | None:
    """Find the header row that names the most series."""
    candidates = []
    for position, row in sheet.head():
        if (columns := recognise(row.cells)) and (table := table_below(sheet, position)):
            # Units may stand in a row of their own, under the header.
            for n, column in enumerate(columns if table.body else []):
                below = table.body[0].at(column.position)
                if column.unit is None and isinstance(below, str) and is_unit(below):
                    columns[n] = column._replace(unit=below)
            candidates.append(Found(table, columns, sheet.text_above(position)))
    return max(candidates, key=lambda found: len(found.columns), default=None)


def read_named_columns(sheets: list[Sheet], file: DataFile) -> list[Contents]:
    """Read the fullest table of a workbook, and those that hold other topics."""
    found = [table for table in map(find_table, sheets) if table]
    found.sort(
        key=lambda t: (t.is_annual_budget, len(t.names - {"net_fossil"}), t.first_year),
        reverse=True,
    )
    results: list[Contents] = []
    taken: set[str] = set()
    for table in found:
        if not table.names & taken and table.names - set(HELPERS) | table.names & _CARBON:
            results.append(read_table(table, file))
            taken |= table.names | (_CARBON if table.names & _CARBON else set())
    return results


def read_table(found: Found, file: DataFile) -> Contents:
    """Read one table's recognised columns as annual series in our units."""
    table, sheet = found.table, found.table.sheet
    contents = Contents(sheet.label)
    positions: dict[str, int] = {}
    for column in found.columns:
        if positions.setdefault(column.name, column.position) != column.position:
            assert table.header is not None
            cause = f"column {positions[column.name] + 1} is also {column.name}; keep one of them"
            raise sheet.error(table.header, column.position, table.header, cause)
    raw = table.read(list(positions.values()), contents)
    as_given = {name: raw[position].groupby("year").mean() for name, position in positions.items()}
    series = {}
    for column in found.columns:
        name = HELPERS.get(column.name, column.name)
        scale = column_scale(table, column, as_given, found.titles, file.unit)
        values = table.checked(raw[column.position], name, scale, contents)
        series[column.name] = annual_means(values, name, contents)
        if name == "soi" and values.index.get_level_values("month").to_numpy().any():
            by_month = values.unstack().reindex(columns=range(1, 13))
            contents.series["soi_monthly"] = by_month.set_axis(MONTHS, axis=1)
    _drop_incomplete_budget_year(series, contents)
    _drop_incomplete_temperature_year(series, contents)
    _combine(series, contents, raw.index.get_level_values("month").to_numpy().any())
    _choose_total_or_parts(series, contents)
    if series.keys() & _CARBON and not series.keys() >= set(BUDGET) - {"cement_carbonation"}:
        contents.notices += found.unused_notices()
    contents.series |= {name: values for name, values in series.items() if name in SERIES}
    return contents


def _drop_incomplete_budget_year(series: dict[str, pd.Series], contents: Contents) -> None:
    names = [name for name in series if name in (*BUDGET, "net_fossil") and len(series[name])]
    ends = [series[name].index[-1] for name in names]
    if len(names) > 1 and max(ends) - 1 in ends:
        contents.notices.append(
            f"{contents.label}, row {contents.rows[max(ends)]}: {max(ends)} is incomplete, and is "
            "left out."
        )
        series |= {name: series[name].loc[: max(ends) - 1] for name in names}


def _drop_incomplete_temperature_year(series: dict[str, pd.Series], contents: Contents) -> None:
    """HadCRUT does not mark a year in progress, but widens its confidence limits."""
    if not {"temperature_anomaly", "lower_limit", "upper_limit"} <= series.keys():
        return
    width = (series["upper_limit"] - series["lower_limit"]).dropna()
    if len(width) > 5 and width.iloc[-1] > 1.3 * width.iloc[-6:-1].max():
        year = width.index[-1]
        series["temperature_anomaly"] = series["temperature_anomaly"].loc[: year - 1]
        contents.notices.append(
            f"{contents.label}, row {contents.rows[year]}: {year} looks incomplete, as its "
            "confidence limits are much wider than in earlier years, and is left out."
        )


def _choose_total_or_parts(series: dict[str, pd.Series], contents: Contents) -> None:
    """Keep a total of emissions only if it says something that its parts do not."""
    if not {"emissions", "fossil", "land_use"} <= series.keys():
        return
    excess = series["emissions"] - series["fossil"] - series["land_use"]
    if excess.reindex(series["emissions"].index).abs().lt(0.011).all():
        del series["emissions"]
    else:
        contents.notices.append(f"{contents.label}: total emissions are used, and not their parts.")


def _combine(series: dict[str, pd.Series], contents: Contents, monthly: bool) -> None:
    """Make our series from the producers' totals and parts."""
    if "net_fossil" in series and "fossil" not in series:
        net = series["net_fossil"]
        if "cement_carbonation" not in series:
            series["cement_carbonation"] = pd.Series(0.0, net.index)
            contents.notices.append(
                f"{contents.label}: fossil emissions are net of cement carbonation, so none is "
                "taken off."
            )
        series["fossil"] = (net + series["cement_carbonation"]).dropna()
    if "anthropogenic" in series:
        series["non_co2_forcing"] = (series["anthropogenic"] - series["co2_forcing"]).dropna()
    for total, parts in _SUMS.items():
        if total not in series and set(parts) <= series.keys():
            series[total] = (series[parts[0]] + series[parts[1]]).dropna()
    # A monthly file's limits say nothing of the error of a year's mean.
    if {"temperature_anomaly", "lower_limit", "upper_limit"} <= series.keys() and not monthly:
        width = (series["upper_limit"] - series["lower_limit"]).abs()
        width = width.reindex(series["temperature_anomaly"].index).dropna()
        series.setdefault("temperature_sd", width / _SDS_IN_95_PERCENT)
