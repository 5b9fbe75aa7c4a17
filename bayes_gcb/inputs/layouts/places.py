"""Emissions by country or region, and grouping countries into the user's regions."""

import re
import unicodedata
from collections.abc import Mapping, Sequence

import pandas as pd

from bayes_gcb.errors import InputError, unknown_name
from bayes_gcb.inputs import units
from bayes_gcb.inputs.grid.cells import key, to_period
from bayes_gcb.inputs.grid.sheets import Row, Sheet
from bayes_gcb.inputs.series import Contents, DataFile
from bayes_gcb.inputs.shipped import reference_series
from bayes_gcb.inputs.tables.headers import stated_unit
from bayes_gcb.inputs.tables.year_table import YearTable, table_below

REST = "rest"
DEFAULT_REGIONS = {
    "USA": ["United States"],
    "EU27": ["European Union (27)"],
    "China": ["China"],
    "Rest of world": [REST],
}
_PLACE_KEYS = ("region", "entity", "country")


def read_places(sheet: Sheet, file: DataFile) -> Contents | None:
    """Read a long table (place, year, emissions) or, if told so, one with a column a region."""
    for position, header in sheet.head():
        keys = [key(cell) for cell in header.cells]
        place = next((keys.index(name) for name in _PLACE_KEYS if name in keys), None)
        wide = place is None and file.series == "regional_emissions"
        if (place is None and not wide) or not (table := table_below(sheet, position)):
            continue
        contents = Contents(sheet.label)
        if place is None:
            columns = [n for n, cell in enumerate(header.cells) if cell and n != table.time_column]
            values = table.read(columns, contents).droplevel("month")
            values.columns = [str(header.cells[n]) for n in columns]
            unit = None
        else:
            pattern = r"(annual)?(co2)?emissions?([gmk]?tc(o2)?)?|co2|value"
            columns = [n for n, name in enumerate(keys) if re.fullmatch(pattern, name)]
            if not columns:
                continue
            values = _pivot(table, place, columns[0], contents)
            unit = stated_unit(header.cells[columns[0]])
        national = place is not None and (keys[place] != "region" or "World" in values)
        if national and place is not None:
            code = next((keys.index(name) for name in ("code", "isocode") if name in keys), place)
            coded = {str(row.at(place)) for row in table.body if row.at(code)}
            contents.countries = [name for name in values if name in coded and name != "World"]
        scale = _scale(values, unit or file.unit, table, columns[0])
        contents.series["national_emissions" if national else "regional_emissions"] = values * scale
        return contents
    return None


def _pivot(table: YearTable, place: int, column: int, contents: Contents) -> pd.DataFrame:
    blocks: dict[str, list[Row]] = {}
    spellings: dict[str, str] = {}  # one place, however its case, accents and stops are typed
    for row in table.body:
        name = unicodedata.normalize("NFKC", str(row.at(place) or ""))
        blocks.setdefault(spellings.setdefault(name.casefold().rstrip("."), name), []).append(row)
    values = {}
    for name, rows in blocks.items():
        if not any(to_period(row.at(table.time_column)) for row in rows):
            continue  # footnotes, totals, or the header again
        if not name:
            raise table.sheet.error(rows[0], place, table.header, "the place is missing")
        block = YearTable(table.sheet, table.header, rows, table.time_column)
        values[name] = block.read([column], contents)[column].droplevel("month")
    contents.rows.clear()  # a year has a row for each place
    if not values:
        raise InputError(f"{contents.label}: no row under the header has a year.")
    return pd.concat(values, axis=1).sort_index()


def _scale(values: pd.DataFrame, unit: str | None, table: YearTable, column: int) -> float:
    if unit and (scale := units.factor(unit, "carbon")):
        return scale
    world = values["World"] if "World" in values else values.sum(axis=1)
    for candidate in ("GtC", "MtC", "tC", "GtCO2", "MtCO2", "ktCO2", "tCO2"):
        scale = units.factor(candidate, "carbon") or 0.0
        if 0.9 < (world * scale / reference_series("fossil")).dropna().median() < 1.1:
            return scale
    assert table.header is not None
    cause = (
        "the unit is not stated, and these places do not add up to the world's emissions in any. "
        f"State it in the header, in brackets, or with --unit: {units.EXAMPLES['carbon']}"
    )
    raise table.sheet.error(table.header, column, table.header, cause)


def group_places(
    values: pd.DataFrame, regions: Mapping[str, Sequence[str]], countries: Sequence[str]
) -> tuple[pd.DataFrame, list[str]]:
    """Sum places into regions; the member ``"rest"`` is the world less all others.

    Returns the regions' emissions and notices. A place counts as zero before its first report.
    """
    by_lower_case = {name.casefold(): name for name in values}
    filled = values.mask(values.ffill().isna(), 0.0)
    owner: dict[str, str] = {}
    for region, members in regions.items():
        for member in members:
            name = REST if member == REST else by_lower_case.get(member.strip().casefold())
            if name is None:
                raise unknown_name(f"place in region '{region}':", member, values.columns)
            if name in owner:
                raise InputError(f"'{name}' is in both '{owner[name]}' and '{region}'.")
            owner[name] = region
    named = [name for name in owner if name != REST]
    if REST in owner:
        parts = filled[list(countries) or list(filled)]
        world = filled["World"] if "World" in filled else parts.sum(axis=1, skipna=False)
        filled = (
            filled[named].copy().assign(**{REST: world - filled[named].sum(axis=1, skipna=False)})
        )
    grouped = {
        region: filled[[name for name in owner if owner[name] == region]].sum(axis=1, skipna=False)
        for region in regions
    }
    aggregates = [name for name in named if countries and name not in countries]
    notices = [
        f"Regions use aggregates ({', '.join(aggregates)}), which must overlap no other member."
    ]
    return pd.DataFrame(grouped), notices if aggregates else []
