"""The emissions of one country, company or project, which may be of any size."""

import os
import re
from numbers import Integral
from typing import Any, NamedTuple

import pandas as pd

from bayes_gcb.errors import InputError
from bayes_gcb.inputs import units
from bayes_gcb.inputs.grid.cells import Cell, bracketed, key, to_period
from bayes_gcb.inputs.grid.sheets import Row, Sheet, load_sheets
from bayes_gcb.inputs.layouts.iamc import IamcTable, every_year, find_iamc_header
from bayes_gcb.inputs.layouts.named_columns import Found, find_table
from bayes_gcb.inputs.reading import as_data_file
from bayes_gcb.inputs.series import SERIES, Contents
from bayes_gcb.inputs.shipped import shipped_contents
from bayes_gcb.inputs.tables.headers import Column
from bayes_gcb.inputs.tables.qualifiers import check_header, not_understood
from bayes_gcb.inputs.tables.year_table import YearTable
from bayes_gcb.notices import Kind, Notice
from bayes_gcb.words import listed, years_in_words

_GASES = {
    **dict.fromkeys(["emissions", "fossil", "net_fossil", "land_use"], "co2_emissions"),
    **{name: name for name in ("ch4_emissions", "n2o_emissions")},
}


class Emitter(NamedTuple):
    """Emissions by year, in the columns and units of a scenario; and how they were read."""

    table: pd.DataFrame
    notices: list[str]


def read_emitter(source: Any, years: Any = None) -> Emitter:
    """Read a shipped region by its name, or a table; and keep the `years`, a first and a last."""
    if isinstance(source, str) and re.fullmatch(r"[\w ]+", source) and not os.path.exists(source):
        return _region(source, years)
    table, notices = _table(source)
    kept = _of_years(table, years)
    counted = f"Only the emissions of {years_in_words(kept.index)} are counted."
    return Emitter(kept, [*notices, *[counted] * (len(kept) < len(table))])


def _of_years(table: pd.DataFrame, years: Any) -> pd.DataFrame:
    pair = years if isinstance(years, tuple | list) else (years, years)
    if len(pair) != 2 or not all(x is None or isinstance(x, Integral) for x in pair):
        raise InputError(f"years must be one year or a pair (first, last), not {years!r}.")
    if (kept := table.loc[pair[0] : pair[1]]).empty:
        raise InputError(f"the emissions are of {years_in_words(table.index)}, not of {years!r}.")
    return kept


def _table(source: Any) -> Emitter:
    """Read a table. Years between those given are interpolated."""
    if isinstance(source, pd.Series):
        source = source.to_frame(source.name or "co2_emissions")
    file = as_data_file(source)
    sheets = load_sheets(file.source)
    sheets = [_with_co2_named(_from_iamc(sheet) or sheet) for sheet in sheets]
    tables = (x for x in map(find_table, sheets) if x and x.names & _GASES.keys())
    if (found := next(tables, None)) is None or file.series or file.column is not None:
        raise InputError(
            f"{sheets[0].label}: an emitter's table needs a column year, and by their headers any"
            " of co2_emissions, ch4_emissions and n2o_emissions, such as 'co2_emissions (MtCO2)'."
        )
    return _read(found, file.unit)


def _from_iamc(sheet: Sheet) -> Sheet | None:
    """Lay out an IAMC table as a plain one, with a column a variable."""
    if (header := find_iamc_header(sheet)) is None:
        return None
    table = IamcTable(sheet, header)
    rows: dict[tuple[str, str], list[Row]] = {}
    for row in table.body:
        rows.setdefault((table.text(row, "variable"), table.text(row, "unit")), []).append(row)
    columns = {
        f"{variable} ({unit})": pd.Series(*table.values(own)[::-1])
        for (variable, unit), own in rows.items()
    }
    return Sheet(sheet.label, load_sheets(pd.DataFrame(columns).rename_axis("year"))[0].rows)


def _with_co2_named(sheet: Sheet) -> Sheet:
    """Spell out headers such as "CO2 (Mt)", which in other tables may be a stock or a forcing."""

    def spelled(cell: Cell) -> Cell:
        is_bare = key(cell) in ("co2", "emissionsco2", "carbondioxide") and "ppm" not in str(cell)
        return f"co2_emissions{''.join(f' ({x})' for x in bracketed(cell))}" if is_bare else cell

    rows = [Row(row.number, list(map(spelled, row.cells))) for row in sheet.rows]
    return Sheet(sheet.label, rows, sheet.delimiter)


def _region(name: str, years: Any) -> Emitter:
    regions = shipped_contents("regional_emissions").series["regional_emissions"]
    matches = [place for place in regions if key(place) in (key(name), f"{key(name)}27")]
    if not matches:
        raise InputError(
            f"'{name}' is no file, and the shipped regions are {listed(regions)}. For another, give"
            " a table of its emissions by year."
        )
    regions = _of_years(regions, years)
    notice = (
        f"{matches[0]}: this counts the territorial fossil CO2 of {years_in_words(regions.index)}"
        " alone; not earlier or later years, land use or other gases."
    )
    return Emitter(regions[matches].set_axis(["co2_emissions"], axis=1), [notice])


def _read(found: Found, unit: str | None) -> Emitter:
    table, contents = found.table, Contents(found.table.sheet.label)
    columns = [column for column in found.columns if column.name in _GASES]
    if any(column.name == "emissions" for column in columns):  # the total holds its parts
        columns = [x for x in columns if x.name == "emissions" or _GASES[x.name] != "co2_emissions"]
    names = [column.name.removeprefix("net_") for column in columns]
    if len(set(names)) < len(names):
        raise InputError(f"{contents.label}: two columns hold the same emissions; keep one.")
    unit = _unit_in_a_column(table, len(columns)) or unit
    raw = table.read([column.position for column in columns], contents)
    if raw.index.get_level_values("month").to_numpy().any():
        raise InputError(f"{contents.label}: give the emissions by year, not by month.")
    paths: dict[str, pd.Series] = {}
    for column in columns:
        path = every_year(raw[column.position].droplevel("month")).fillna(0)
        path *= _scale(found, column, unit, contents)
        paths[_GASES[column.name]] = path + paths.get(_GASES[column.name], 0)
    if unit and not contents.took_unit:
        raise InputError(f"{contents.label}: {unit} is not the unit of any of its columns.")
    others = [table.describe(n) for n in table.value_columns() if n not in raw]
    if others:
        text = f"{contents.label}: these columns are not used: {', '.join(others)}."
        contents.notices.append(Notice(text, Kind.UNUSED))
    return Emitter(pd.DataFrame(paths), contents.notices)


def _unit_in_a_column(table: YearTable, gases: int) -> str | None:
    """Give the unit of a column ``unit``, which can serve only one column of values."""
    for n in (n for n, name in enumerate(table.keys) if name in ("unit", "units")):
        rows = [row for row in table.body if to_period(row.at(table.time_column))]
        if gases > 1 or len({row.at(n) for row in rows}) > 1:
            cause = "state each gas's unit in its header, in brackets, and not in this column"
            raise table.sheet.error(rows[0], n, table.header, cause)
        return next((str(row.at(n)) for row in rows if row.at(n)), None)
    return None


def _scale(found: Found, column: Column, unit: str | None, contents: Contents) -> float:
    """Give the factor to our unit. No unit is guessed, as an emitter may be of any size."""
    table, kind = found.table, SERIES[column.name.removeprefix("net_")]
    assert table.header is not None
    heading = str(table.heading(column.position))
    check_header(table, column.position, equivalents=kind.dimension != "carbon")
    scale = units.factor(column.unit or unit or "", kind.dimension, heading)
    strange = not_understood(units.GWP.sub("", heading))
    if strange or (column.unit and scale is None):
        cause = f"'{strange or column.unit}' is not a unit such as {units.examples(kind.dimension)}"
        raise table.sheet.error(table.header, column.position, table.header, cause)
    if scale is None:
        contents.notices.append(f"{contents.label}: '{heading}' is read in {kind.unit}.")
    contents.took_unit |= bool(unit and scale == units.factor(unit, kind.dimension, heading))
    return scale or 1.0
