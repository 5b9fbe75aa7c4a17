"""Emissions by country or region."""

import re
import unicodedata

import pandas as pd

from bayes_gcb.errors import InputError
from bayes_gcb.inputs import units
from bayes_gcb.inputs.grid.cells import key, to_period
from bayes_gcb.inputs.grid.sheets import Row, Sheet
from bayes_gcb.inputs.series import Contents, DataFile
from bayes_gcb.inputs.shipped import reference_series
from bayes_gcb.inputs.tables.headers import stated_unit
from bayes_gcb.inputs.tables.qualifiers import check_header, check_title, not_understood
from bayes_gcb.inputs.tables.year_table import YearTable, first_table, table_below

WORLD = "World"
_PLACE_KEYS = ("region", "entity", "country")
_EMISSIONS = re.compile(r"(annual)?(co2)?emissions?([gmk]?tc(o2)?|percapita)?|co2|value|total")
_AGGREGATES = re.compile(
    r"world|(non)?(kpannexb|oecd)|(eu|europeanunion)(2[78])?(2020)?|africa|asia|europe|middleeast|oceania|(central|north|south)america"
)


def read_places(sheet: Sheet, file: DataFile) -> Contents | None:
    """Read a long table: place, year and emissions."""
    if file.series not in (None, "regional_emissions", "national_emissions"):
        return None
    for position, header in sheet.head():
        keys = [key(cell) for cell in header.cells]
        place = next((keys.index(name) for name in _PLACE_KEYS if name in keys), None)
        table = None if place is None else table_below(sheet, position)
        columns = _emission_columns(table, file) if table else []
        if place is None or table is None or not columns:
            continue
        if len(columns) > 1:
            listed = ", ".join(map(table.describe, columns))
            raise InputError(
                f"{sheet.label}: columns {listed} may each be the emissions; choose with --column."
            )
        check_header(table, columns[0])
        contents = Contents(sheet.label)
        values = _pivot(table, place, columns[0], contents).rename(columns={"Global": WORLD})
        national = keys[place] != "region" or WORLD in values
        if national:
            code = next(
                (n for n, name in enumerate(keys) if name == "code" or name.startswith("iso")),
                place,
            )
            coded = {str(row.at(place)) for row in table.body if row.at(code)}
            contents.countries = [name for name in values if name in coded and name != WORLD]
        name = file.series or ("national_emissions" if national else "regional_emissions")
        heading = header.at(columns[0])
        if not_understood(heading) and not file.unit:
            raise _unit_error(table, columns[0], f"'{not_understood(heading)}' is not understood")
        contents.series[name] = values * _scale(
            values, stated_unit(heading), file, table, columns[0], contents
        )
        return contents
    return None


def _emission_columns(table: YearTable, file: DataFile) -> list[int]:
    if file.column is None:
        return [n for n, name in enumerate(table.keys) if _EMISSIONS.fullmatch(name)]
    wanted = str(file.column)
    return [
        n
        for n, name in enumerate(table.keys)
        if key(wanted) in (name, str(n + 1)) and not table.is_time(n)
    ]


def read_place_columns(sheet: Sheet, file: DataFile) -> Contents | None:
    """Read a column for each place: the budget's national workbook, or what the user says is so."""
    table = first_table(sheet)
    if table is None or table.header is None or file.column is not None:
        return None
    titles = table.titles
    territorial = re.search(
        r"territorial", " ".join([sheet.label.partition(", sheet ")[2], *titles[:2]]), re.I
    )
    if file.series not in ("regional_emissions", "national_emissions") and (
        file.series or not territorial
    ):
        return None
    check_title(table)
    contents, columns = Contents(sheet.label), table.value_columns()
    names = [str(table.header.at(n) or f"column {n + 1}") for n in columns]
    for n in (n for n, name in zip(columns, names, strict=True) if names.count(name) > 1):
        raise sheet.error(table.header, n, table.header, "duplicate: this place has two columns")
    if not columns:
        return None
    values = table.read(columns, contents).droplevel("month").set_axis(names, axis=1)
    name = file.series or "national_emissions"
    if name == "national_emissions":
        contents.countries = [place for place in names if not _AGGREGATES.fullmatch(key(place))]
    stated = next(filter(units.is_unit, titles), None) or stated_unit(table.header.at(columns[0]))
    contents.series[name] = values * _scale(values, stated, file, table, columns[0], contents)
    return contents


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


def _scale(
    values: pd.DataFrame,
    stated: str | None,
    file: DataFile,
    table: YearTable,
    column: int,
    contents: Contents,
) -> float:
    """Settle the unit: the file's or the user's, or else the one in which the world adds up."""
    own, said = (units.factor(unit or "", "carbon") for unit in (stated, file.unit))
    contents.took_unit = said is not None
    if own and said and own != said:
        raise _unit_error(table, column, f"the file says {stated}, and --unit says {file.unit}")
    world = values[WORLD] if WORLD in values else values.sum(axis=1)
    ratio = (world / reference_series("fossil")).dropna().median()
    if scale := own or said:
        if WORLD in values and (ratio * scale < 0.01 or ratio * scale > 2.6):
            raise _unit_error(
                table,
                column,
                f"the world's emissions are {ratio * scale:.3g} times the Global Carbon Budget's",
            )
        return scale
    for candidate in ("GtC", "MtC", "tC", "GtCO2", "MtCO2", "ktCO2", "tCO2"):
        scale = units.factor(candidate, "carbon") or 0.0
        if 0.9 < ratio * scale < 1.1:
            return scale
    cause = (
        "the unit is not stated, and these places do not add up to the world's emissions in any. "
        "If they are scenarios, call the column scenario"
    )
    raise _unit_error(table, column, cause)


def _unit_error(table: YearTable, column: int, cause: str) -> InputError:
    assert table.header is not None
    advice = f"State it in the header, in brackets, or with --unit: {units.EXAMPLES['carbon']}"
    return table.sheet.error(table.header, column, table.header, f"{cause}. {advice}")
