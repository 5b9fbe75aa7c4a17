"""A row for each sector or country, and a column a year: inventories such as CEDS and EDGAR."""

import itertools
import re

import numpy as np
import pandas as pd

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
from bayes_gcb.notices import Kind, Notice
from bayes_gcb.words import abridged, years_in_words

_WHOLE = re.compile(r"(global|world|grand)(total)?|total|all(sectors|countries)?|sum")
_AGGREGATE = re.compile(r".*(?<!notin)total.*|eu2[78]|oecd")  # CEDS has "Other-not-in-total"
_CODE = re.compile(r"\d[\da-zA-Z.]*")  # a sector's, such as 1.A.2
_OF_WHICH = re.compile(r"\W*(of which|o/w|thereof)\b", re.I)
_SMALL_PART = 0.05
_Numbers = dict[int, np.ndarray]  # by the row's number
_EDITIONS = ("scenario", "model", "dataset", "datasource", "inventory", "version", "release")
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
    numbers = {row.number: sheet.numbers(row, list(positions.values()), header) for row in rows}
    rows = _whole_or_parts(sheet, rows, labels, numbers, name, contents)
    stated = {str(row.at(n)) for row in rows for n in labels if labels[n] in ("unit", "units")}
    if len(stated) > 1:
        raise InputError(
            f"{sheet.label}: its rows have several units: {abridged(sorted(stated), 6)}."
        )
    titles = (
        re.sub(r"(?i)^units?\W*", "", text) for text in sheet.titles(sheet.rows.index(header))
    )
    unit = next(iter(stated), None) or next(filter(units.is_unit, titles), None)
    totals = _summed(pd.DataFrame({x.number: numbers[x.number] for x in rows}, positions), contents)
    body = [
        Row(rows[0].number, [float(x), y]) for x, y in zip(positions, totals.tolist(), strict=True)
    ]
    # EDGAR marks CO2 equivalents in the gas's name, and the checks of units look in the header.
    gwps = {x[0] for row in rows for n in labels if (x := units.GWP.search(str(row.at(n))))}
    heading = " in CO2 equivalents, ".join([name, *sorted(gwps)])
    table = YearTable(Sheet(sheet.label, body), Row(header.number, ["year", heading]), body, 0)
    contents.series |= read_columns(table, [Column(1, name, unit)], file.unit, contents)
    return contents


def _summed(rows: pd.DataFrame, contents: Contents) -> pd.Series:
    """Add rows, each a column here. A year is missing if a large one has a gap in it."""
    totals = rows.sum(axis=1, min_count=1)
    lacking = rows.ffill().where(rows.isna()).abs().sum(axis=1)
    if (is_lost := (lacking > _SMALL_PART * totals.abs())).any():
        years = years_in_words(totals.index[is_lost])
        text = f"{contents.label}: a large row is blank in {years}, so the sum is too."
        contents.notices.append(Notice(text, Kind.UNUSED))
    if rows[totals.notna() & ~is_lost].isna().any(axis=None):
        text = "blank cells of small rows, and those before a row's first value, count as zero"
        contents.notices.append(f"{contents.label}: {text}.")
    return totals.mask(is_lost)


def _of_the_gas(
    sheet: Sheet, rows: list[Row], labels: dict[int, str], name: str, contents: Contents
) -> list[Row]:
    """Keep the rows of the series' gas, where a column names gases."""
    dimension = SERIES[name].dimension
    wanted = "co2" if dimension == "carbon" else dimension
    for n in (n for n, label in labels.items() if label in _GAS_KEYS):
        names = (units.GWP.sub("", str(row.at(n))) for row in rows)
        gases = [species_named(key(text)) or key(text) for text in names]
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
    sheet: Sheet,
    rows: list[Row],
    labels: dict[int, str],
    numbers: _Numbers,
    name: str,
    contents: Contents,
) -> list[Row]:
    """Narrow the rows to the totals, label by label. What is left is to be added up."""
    count, is_a_sum = len(rows), name.endswith("emissions") or name in ("fossil", "land_use")
    for n in labels:
        whole = [row for row in rows if _WHOLE.fullmatch(key(row.at(n)))]
        if whole and not (is_a_sum and _is_outweighed(whole, rows, n, numbers)):
            rows = whole
    if len(rows) < count:
        which = f"row {rows[0].number}" if len(rows) == 1 else f"{len(rows)} rows"
        contents.notices.append(
            f"{sheet.label}: of its {count} rows, the total in {which} is read."
        )
    if len(rows) == 1:
        return rows
    if not is_a_sum:
        raise InputError(
            f"{sheet.label}: {name} is not a sum, and this has {len(rows)} rows of it."
        )
    varying = [n for n in labels if len({key(row.at(n)) for row in rows}) > 1]
    for row, n in itertools.product(rows, varying):
        if _AGGREGATE.fullmatch(key(row.at(n))):
            cause = f"'{row.at(n)}' may hold other rows; remove it, or add a row World"
            raise sheet.error(row, n, None, cause)
    for n in varying:
        if labels[n] in _EDITIONS:
            cause = f"these are several {labels[n]}s, which do not add up; keep the rows of one"
            raise sheet.error(rows[0], n, None, cause)
        rows = _each_once(rows, n, numbers, contents)
    contents.notices.append(f"{sheet.label}: {name} is the sum of its {len(rows)} rows.")
    return rows


def _is_outweighed(whole: list[Row], rows: list[Row], column: int, numbers: _Numbers) -> bool:
    """Tell a "global" that is a part, as CEDS's ships and aircraft are, by a larger country."""
    sums = pd.Series([np.nansum(numbers[row.number]) for row in rows])
    sums = sums.groupby([key(row.at(column)) for row in rows]).sum()
    return bool(sums.min() >= 0 and sums[key(whole[0].at(column))] < sums.max() * (1 - _SMALL_PART))


def _each_once(rows: list[Row], column: int, numbers: _Numbers, contents: Contents) -> list[Row]:
    """Leave out the sectors that lie within another, such as "1.A" beside "1 Energy"."""
    sums: dict[str, np.ndarray] = {}
    for row in rows:
        label = str(row.at(column)).removesuffix(".0")
        sums[label] = sums.get(label, 0) + np.nan_to_num(numbers[row.number])
    inside = {label for label in sums if _OF_WHICH.match(label)}
    inside |= {
        label for label in sums for n, x in enumerate(label) if x == "|" and label[:n] in sums
    }
    codes = {label: match[0].rstrip(".") for label in sums if (match := _CODE.match(label))}
    if len(set(codes.values())) < len(codes):  # as in CEDS, whose codes are no hierarchy
        codes = {}
    kind = Kind.NOTE
    for label, code in sorted(codes.items(), key=lambda item: -len(item[1])):
        longer = re.compile(rf"{re.escape(code)}(\.|(?<=\d)[a-zA-Z]|(?<=\D)\d)")
        if not (below := [x for x in codes if x not in inside and longer.match(codes[x])]):
            continue
        parts = np.sum([sums[x] for x in below], axis=0)
        is_whole = np.allclose(parts, sums[label], 0.01)
        kind = kind if is_whole else Kind.DOUBT
        if is_whole or (parts <= sums[label]).all():
            inside.update(below)
    if inside or kind is Kind.DOUBT:
        left = f"{abridged(sorted(inside), 8)} is left out, as it lies within another sector"
        doubt = "some sectors are not the sum of those that their codes begin; check the total"
        text = "; ".join([left] * bool(inside) + [doubt] * (kind is Kind.DOUBT))
        contents.notices.append(Notice(f"{contents.label}: {text}.", kind))
    return [row for row in rows if str(row.at(column)).removesuffix(".0") not in inside]
