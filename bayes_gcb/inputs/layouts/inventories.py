"""A row for each sector or country, and a column a year: inventories such as CEDS and EDGAR."""

import itertools
import re

import numpy as np

from bayes_gcb.errors import InputError
from bayes_gcb.inputs import units
from bayes_gcb.inputs.grid.cells import is_number, key
from bayes_gcb.inputs.grid.sheets import Row, Sheet
from bayes_gcb.inputs.series import BY_PLACE, SERIES, Contents, DataFile
from bayes_gcb.inputs.species import species_named
from bayes_gcb.inputs.tables.columns import read_columns
from bayes_gcb.inputs.tables.headers import Column
from bayes_gcb.inputs.tables.year_columns import year_of, year_positions
from bayes_gcb.inputs.tables.year_table import YearTable
from bayes_gcb.words import abridged

_WHOLE = re.compile(r"(global|world|grand)(total)?|total|all(sectors|countries)?|sum")
_AGGREGATE = re.compile(r".*total.*|eu2[78]|oecd")
_GAS_KEYS = ("em", "substance", "gas", "species", "pollutant", "entity")


def years_across(sheet: Sheet) -> Row | None:
    """Find a header of labels and then consecutive years, above rows of numbers."""
    for position, row in sheet.head():
        years = [year for year in map(year_of, row.cells) if year]
        is_header = len(years) > 1 and not year_of(row.cells[0]) and (np.diff(years) > 0).all()
        if is_header and max(np.diff(years)) <= 10 and position + 1 < len(sheet.rows):
            return row
    return None


def read_inventory(sheet: Sheet, file: DataFile) -> Contents | None:
    """Read the world's row as --series; or else, for emissions, the sum of the rows."""
    if file.series in (None, *BY_PLACE) or (header := years_across(sheet)) is None:
        return None
    name, positions, contents = (
        str(file.series),
        year_positions(sheet, header),
        Contents(sheet.label),
    )
    labels = {n: key(header.at(n)) for n in range(min(positions.values()))}
    below = (row for row in sheet.rows if row.number > header.number)
    rows = [row for row in below if any(is_number(row.at(n)) for n in positions.values())]
    rows = _of_the_gas(sheet, rows, labels, name, contents)
    rows = _whole_or_parts(sheet, rows, labels, name, contents)
    stated = {str(row.at(n)) for row in rows for n in labels if labels[n] in ("unit", "units")}
    if len(stated) > 1:
        raise InputError(
            f"{sheet.label}: its rows have several units: {abridged(sorted(stated), 6)}."
        )
    titles = (
        re.sub(r"(?i)^units?\W*", "", text) for text in sheet.titles(sheet.rows.index(header))
    )
    unit = next(iter(stated), None) or next(filter(units.is_unit, titles), None)
    values = np.array([sheet.numbers(row, list(positions.values()), header) for row in rows])
    totals = np.where(np.isnan(values).all(axis=0), np.nan, np.nansum(values, axis=0))
    if len(rows) > 1 and np.isnan(values[:, ~np.isnan(totals)]).any():
        contents.notices.append(f"{sheet.label}: its blank cells count as zero.")
    body = [
        Row(rows[0].number, [float(x), y]) for x, y in zip(positions, totals.tolist(), strict=True)
    ]
    table = YearTable(Sheet(sheet.label, body), Row(header.number, ["year", name]), body, 0)
    contents.series |= read_columns(table, [Column(1, name, unit)], file.unit, contents)
    return contents


def _of_the_gas(
    sheet: Sheet, rows: list[Row], labels: dict[int, str], name: str, contents: Contents
) -> list[Row]:
    """Keep the rows of the series' gas, where a column names gases."""
    dimension = SERIES[name].dimension
    wanted = "co2" if dimension == "carbon" else dimension
    for n in (n for n, label in labels.items() if label in _GAS_KEYS):
        gases = [species_named(str(row.at(n))) or key(row.at(n)) for row in rows]
        if "co2" not in gases and not any(species_named(gas) for gas in gases):
            continue
        if wanted not in gases:
            found = abridged(dict.fromkeys(str(row.at(n)) for row in rows), 8)
            raise InputError(f"{sheet.label}: it has {found}, and so no {name}.")
        if len(set(gases)) > 1:
            contents.notices.append(f"{sheet.label}: of its gases, {wanted.upper()} is read.")
        rows = [row for row, gas in zip(rows, gases, strict=True) if gas == wanted]
    return rows


def _whole_or_parts(
    sheet: Sheet, rows: list[Row], labels: dict[int, str], name: str, contents: Contents
) -> list[Row]:
    """Narrow the rows to the totals, label by label. What is left is to be added up."""
    count = len(rows)
    for n in labels:
        rows = [row for row in rows if _WHOLE.fullmatch(key(row.at(n)))] or rows
    if len(rows) < count:
        which = f"row {rows[0].number}" if len(rows) == 1 else f"{len(rows)} rows"
        contents.notices.append(
            f"{sheet.label}: of its {count} rows, the total in {which} is read."
        )
    if len(rows) == 1:
        return rows
    if not (name.endswith("emissions") or name in ("fossil", "land_use")):
        raise InputError(
            f"{sheet.label}: {name} is not a sum, and this has {len(rows)} rows of it."
        )
    varying = [n for n in labels if len({key(row.at(n)) for row in rows}) > 1]
    for row, n in itertools.product(rows, varying):
        if _AGGREGATE.fullmatch(key(row.at(n))):
            cause = f"'{row.at(n)}' may hold other rows; remove it, or add a row World"
            raise sheet.error(row, n, None, cause)
    contents.notices.append(f"{sheet.label}: {name} is the sum of its {len(rows)} rows.")
    return rows
