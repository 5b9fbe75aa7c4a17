"""Tables with a named column a series: budgets, forcing, HadCRUT, ocean and plain tables."""

import re
from typing import NamedTuple

import pandas as pd

from bayes_gcb.errors import InputError
from bayes_gcb.inputs.grid.cells import is_number, key, to_period
from bayes_gcb.inputs.grid.sheets import Sheet
from bayes_gcb.inputs.series import BUDGET, LAYERS, SERIES, Contents, DataFile
from bayes_gcb.inputs.tables.columns import read_columns
from bayes_gcb.inputs.tables.evidence import is_global_temperature
from bayes_gcb.inputs.tables.headers import HELPERS, Column, recognise
from bayes_gcb.inputs.tables.qualifiers import check_title, not_understood, other_thing
from bayes_gcb.inputs.tables.year_table import YearTable, table_below
from bayes_gcb.inputs.units import GWP, is_unit
from bayes_gcb.notices import Kind, Notice
from bayes_gcb.words import abridged

_CARBON = {*BUDGET, "net_fossil", "emissions", "concentration", "co2_ppm"}
_SUMS = {
    "natural_forcing": ("solar_forcing", "volcanic_forcing"),
    "aerosol_forcing": ("aerosol_radiation", "aerosol_cloud"),
}
_MADE_FROM = {
    **_SUMS,
    "concentration": ("co2_ppm",),
    "non_co2_forcing": ("anthropogenic", "co2_forcing"),
}
_LIMITS = {"temperature_anomaly": {"lower_limit", "upper_limit", "temperature_sd"}}
# Its other species are in our units. Its own line of units is wrong for the halogens.
_HECTOR_UNITS = {"so2_emissions": "Gg S", "n2o_emissions": "Tg N", "nox_emissions": "Tg N"}
_REMOVALS = {"air_capture": "fossil", "land_use_uptake": "land_use"}
_MOST_LISTED = 50
_SDS_IN_95_PERCENT = 3.92
_DERIVED = re.compile(
    r"(budget)?imbalance|bim|sd|.*(error|uncertainty)"
)  # of columns that we do use


class Found(NamedTuple):
    """A table and the columns recognised in it."""

    table: YearTable
    columns: list[Column]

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
        left = set(table.value_columns()) - {column.position for column in self.columns}
        unused = [
            f"'{table.heading(n)}'" if table.heading(n) else f"column {n + 1}"
            for n in sorted(left)
            if not _DERIVED.fullmatch(key(table.heading(n))) and key(table.heading(n)) != "scenario"
        ]
        listed = abridged(unused, _MOST_LISTED)
        why = "taken to be inside the totals" if "anthropogenic" in self.names else "not recognised"
        return (
            [Notice(f"{table.sheet.label}: {why}, and not used: {listed}.", Kind.UNUSED)]
            if unused
            else []
        )


def find_table(sheet: Sheet) -> Found | None:
    """Find the header row that names the most series."""
    candidates = []
    for position, row in sheet.head():
        columns = recognise(row.cells)
        table = table_below(sheet, position) if columns else None
        if table:
            # Units may stand in a row of their own, under the header.
            for n, column in enumerate(columns if table.body else []):
                below = table.body[0].at(column.position)
                if column.unit is None and isinstance(below, str) and _is_unit_row(table):
                    columns[n] = column._replace(unit=below)
            candidates.append(Found(table, _without_parts(table, columns)))
    return max(candidates, key=lambda found: len(found.columns), default=None)


def _without_parts(table: YearTable, columns: list[Column]) -> list[Column]:
    """Leave out a column such as "CO2 emissions (BECCS)", if the plain one stands beside it."""
    strange = [not_understood(GWP.sub("", str(table.heading(x.position)))) for x in columns]
    plain = {column.name for column, words in zip(columns, strange, strict=True) if not words}
    return [x for x, words in zip(columns, strange, strict=True) if not (words and x.name in plain)]


def _is_unit_row(table: YearTable) -> bool:
    """Tell whether the first row has no year, and a unit or the word for one."""
    cells = table.body[0].cells
    if to_period(table.body[0].at(table.time_column)) or any(map(is_number, cells)):
        return False
    usable = [c for c in cells if isinstance(c, str) and (GWP.search(c) or not other_thing(c))]
    return any(is_unit(cell) or key(cell) in ("unit", "units") for cell in usable)


def _is_hectors(found: Found) -> bool:
    keys, titles = found.table.keys, " ".join(found.table.titles)
    is_marked = "ffiemissions" in keys or re.search(r"hector|; ?UNITS", titles, re.I)
    return keys[found.table.time_column] == "date" and bool(is_marked)


def _with_layout_units(found: Found) -> list[Column]:
    """Add the units that a name or a producer's layout implies."""
    implied = {"co2_ppm": "ppm"}
    if {"ocean0700m", "oceanfulldepth"} <= set(found.table.keys):  # the Indicators' inventory
        implied |= dict.fromkeys([*LAYERS, "full_depth_heat_content"], "ZJ")
    if _is_hectors(found):
        implied |= _HECTOR_UNITS
    return [
        column._replace(unit=column.unit or implied.get(column.name)) for column in found.columns
    ]


def _is_evident(found: Found, contents: Contents) -> bool:
    """Tell whether a column headed just "anomaly" is known to be the global temperature's."""
    bare = [c for c in found.columns if found.table.keys[c.position] == "anomaly" and not c.unit]
    titles = " ".join(found.table.titles)
    if not bare or re.search(r"global.*temperature|temperature.*global", titles, re.I):
        return True
    return is_global_temperature(contents.series["temperature_anomaly"])


def _by_fullness(sheets: list[Sheet]) -> list[Found]:
    found = [table for table in map(find_table, sheets) if table]
    found.sort(
        key=lambda t: (t.is_annual_budget, len(t.names - {"net_fossil"}), t.first_year),
        reverse=True,
    )
    return found


def read_named_columns(sheets: list[Sheet], file: DataFile) -> list[Contents]:
    """Read the fullest table of a workbook, and those that hold other topics."""
    results: list[Contents] = []
    taken: set[str] = set()
    for table in _by_fullness(sheets):
        if not table.names & taken and table.names - set(HELPERS) | table.names & _CARBON:
            contents = read_table(table, file)
            if not _is_evident(table, contents):
                continue
            results.append(contents)
            taken |= table.names | (_CARBON if table.names & _CARBON else set())
    return results


def read_named_series(sheets: list[Sheet], file: DataFile) -> list[Contents]:
    """Read the user's series alone, from a table that names it or its parts."""
    name = str(file.series)
    for found in _by_fullness(sheets):
        needed = {name} if name in found.names else set(_MADE_FROM.get(name, [name]))
        if needed <= found.names:
            columns = [c for c in found.columns if c.name in needed | _LIMITS.get(name, set())]
            contents = read_table(found._replace(columns=columns), file)
            if name in contents.series:
                kept = (name, "soi_monthly") if name == "soi" else (name,)
                contents.series = {
                    item: contents.series[item] for item in kept if item in contents.series
                }
                return [contents]
    return []


def read_table(found: Found, file: DataFile, keeps_means: bool = False) -> Contents:
    """Read one table's recognised columns as annual series in our units; see `read_columns`."""
    table, sheet = found.table, found.table.sheet
    contents = Contents(sheet.label)
    positions: dict[str, int] = {}
    for column in found.columns:
        if positions.setdefault(column.name, column.position) != column.position:
            assert table.header is not None
            cause = f"column {positions[column.name] + 1} is also {column.name}; keep one of them"
            raise sheet.error(table.header, column.position, table.header, cause)
    if file.series is None:
        check_title(table)
    series = read_columns(table, _with_layout_units(found), file.unit, contents, keeps_means)
    _drop_incomplete_budget_year(series, contents)
    _drop_incomplete_temperature_year(series, contents)
    _combine(series, contents)
    _take_off_removals(series, contents)
    _choose_total_or_parts(series, contents)
    contents.notices += found.unused_notices()
    own = {name for name, n in positions.items() if table.keys[n].startswith(key(name))}
    contents.recognised = series.keys() - own
    contents.series |= {
        name: values for name, values in series.items() if name in (*SERIES, "co2_ppm")
    }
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
    width = series.get("temperature_sd", pd.Series(dtype=float))
    if {"lower_limit", "upper_limit"} <= series.keys():
        width = (series["upper_limit"] - series["lower_limit"]).dropna()
    if (
        "temperature_anomaly" in series
        and len(width) > 5
        and width.iloc[-1] > 1.3 * width.iloc[-6:-1].max()
    ):
        year = width.index[-1]
        series["temperature_anomaly"] = series["temperature_anomaly"].loc[: year - 1]
        if "temperature_sd" in series:
            series["temperature_sd"] = series["temperature_sd"].loc[: year - 1]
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
        contents.notices.append(
            f"{contents.label}: total emissions are used, and not their parts (fossil, land_use)."
        )


def _take_off_removals(series: dict[str, pd.Series], contents: Contents) -> None:
    for removal, source in _REMOVALS.items():
        if removal in series and source not in series:
            raise InputError(f"{contents.label}: it has {removal}, but no {source} to take it off.")
        if removal in series:
            series[source] = (series[source] - series.pop(removal)).dropna()


def _combine(series: dict[str, pd.Series], contents: Contents) -> None:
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
    if {"anthropogenic", "co2_forcing"} <= series.keys():
        series["non_co2_forcing"] = (series["anthropogenic"] - series["co2_forcing"]).dropna()
    for total, parts in _SUMS.items():
        if total not in series and set(parts) <= series.keys():
            series[total] = (series[parts[0]] + series[parts[1]]).dropna()
    if {"temperature_anomaly", "lower_limit", "upper_limit"} <= series.keys():
        width = (series["upper_limit"] - series["lower_limit"]).abs()
        width = width.reindex(series["temperature_anomaly"].index).dropna()
        series.setdefault("temperature_sd", width / _SDS_IN_95_PERCENT)
