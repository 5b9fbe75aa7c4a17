"""The emissions of one country, company or project, which may be of any size."""

import os
import re
from typing import Any, NamedTuple

import pandas as pd

from bayes_gcb.errors import InputError, unknown_name
from bayes_gcb.inputs import units
from bayes_gcb.inputs.grid.cells import key
from bayes_gcb.inputs.grid.sheets import load_sheets
from bayes_gcb.inputs.layouts.iamc import every_year
from bayes_gcb.inputs.layouts.named_columns import Found, find_table
from bayes_gcb.inputs.reading import as_data_file
from bayes_gcb.inputs.series import SERIES, Contents
from bayes_gcb.inputs.shipped import shipped_contents
from bayes_gcb.inputs.tables.headers import Column
from bayes_gcb.inputs.tables.qualifiers import check_header, not_understood
from bayes_gcb.notices import Kind, Notice
from bayes_gcb.words import years_in_words

_GASES = {
    **dict.fromkeys(["emissions", "fossil", "net_fossil", "land_use"], "co2_emissions"),
    **{name: name for name in ("ch4_emissions", "n2o_emissions")},
}


class Emitter(NamedTuple):
    """Emissions by year, in the columns and units of a scenario; and how they were read."""

    table: pd.DataFrame
    notices: list[str]


def read_emitter(source: Any) -> Emitter:
    """Read a shipped region by its name, or a table. Years between those given are interpolated."""
    if isinstance(source, str) and re.fullmatch(r"[\w ]+", source) and not os.path.exists(source):
        return _region(source)
    if isinstance(source, pd.Series):
        source = source.to_frame(source.name or "co2_emissions")
    file = as_data_file(source)
    sheets = load_sheets(file.source)
    tables = (x for x in map(find_table, sheets) if x and x.names & _GASES.keys())
    if (found := next(tables, None)) is None or file.series or file.column is not None:
        raise InputError(
            f"{sheets[0].label}: an emitter's table needs a column year, and by their headers any"
            " of co2_emissions, ch4_emissions and n2o_emissions, such as 'co2_emissions (MtCO2)'."
        )
    return _read(found, file.unit)


def _region(name: str) -> Emitter:
    regions = shipped_contents("regional_emissions").series["regional_emissions"]
    matches = [place for place in regions if key(place) in (key(name), f"{key(name)}27")]
    if not matches:
        raise unknown_name("region or file", name, regions)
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
