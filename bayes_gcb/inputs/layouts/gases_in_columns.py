"""A column a gas, under several rows of headers: the inputs of MAGICC and of CICERO-SCM.

They are rewritten in IAMC layout, whose reader knows the gases, their parts and their units.
"""

import itertools
import re
from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

import numpy as np

from bayes_gcb.errors import InputError
from bayes_gcb.inputs import units
from bayes_gcb.inputs.grid.cells import Cell, is_number, key, to_period
from bayes_gcb.inputs.grid.sheets import Row, Sheet
from bayes_gcb.inputs.species import species_named

_MOST_HEADERS = 7
_FOSSIL, _LAND, _OTHER = "Fossil", "Land Use", "Other"
_CO2_PARTS = {"fossilco2": _FOSSIL, "co2": ""}
_CO2_PARTS |= dict.fromkeys(["otherco2", "deforco2", "landuseco2"], _LAND)
_SUFFIXES = {"i": _FOSSIL, "b": _LAND, "t": ""}  # MAGICC's industry, biosphere and total
_DESCRIPTIONS = {"fossilfuel": _FOSSIL, "fossil": _FOSSIL, "landuse": _LAND}
_REGION = re.compile(
    r"world|global|bunkers|r[56].*|oecd\d*|ref|asia|alm|maf|lam|[ns]h-?(land|ocean)"
)
_CHANGES = ("add", "subtract", "multiply")
_FEWEST_REGIONS = 4  # of any of MAGICC's divisions of the world
_WORLD = ("world", "global")


class _Column(NamedTuple):
    variable: str
    unit: str
    region: str
    values: dict[int, float]


def as_iamc(sheet: Sheet, name: str) -> Sheet | None:
    """Give such a sheet in IAMC layout, as the scenario `name`; or None if it is not one."""
    columns = [column for block in _blocks(sheet) for column in _columns(sheet, *block)]
    if not columns:
        return None
    years = sorted({year for column in columns for year in column.values})
    cells: list[list[Cell]] = [["Scenario", "Region", "Variable", "Unit", *map(float, years)]]
    for variable, unit, region, values in _with_world(sheet, columns):
        cells.append([name, region, variable, unit, *(values.get(year) for year in years)])
    return Sheet(f"{sheet.label} (a row a gas)", list(itertools.starmap(Row, enumerate(cells))))


def _filled(row: Row) -> list[Cell]:
    return [cell for cell in row.cells if cell is not None]


def _is_data(row: Row) -> bool:
    cells = _filled(row)
    return len(cells) > 1 and to_period(cells[0]) is not None and any(map(is_number, cells[1:3]))


def _blocks(sheet: Sheet) -> Iterator[tuple[list[Row], list[Row]]]:
    """Give each run of rows of data, after the rows just above it. The first must have units."""
    above: list[Row] = []
    for is_data, rows in itertools.groupby(sheet.rows, _is_data):
        if not is_data:
            above = list(itertools.islice(rows, 500))[-_MOST_HEADERS:]
        elif any(_share(row, units.is_unit) > 0.5 for row in above):
            yield above, list(rows)
        elif any(_share(row, _gas) > 0.5 for row in above):
            return


def _share(row: Row, is_of_the_kind: Callable[[str], object]) -> float:
    cells = [cell for cell in _filled(row)[1:200] if isinstance(cell, str)]
    return sum(bool(is_of_the_kind(cell)) for cell in cells) / max(1, len(cells))


def _gas(text: str) -> tuple[str, str] | None:
    """Give the gas and the part that a bare name stands for."""
    name = re.sub(r"(emis|conc)$", "", key(text)) if "(" not in text else ""
    if name in _CO2_PARTS or species_named(name):
        return species_named(name) or "co2", _CO2_PARTS.get(name, "")
    if burnt := species_named(name.removeprefix("bmbaeros")):
        return burnt, _LAND
    stem = name[:-1] if name[:-1] == "co2" else species_named(name[:-1])
    return (stem, _SUFFIXES[name[-1]]) if stem and name[-1] in _SUFFIXES else None


def _columns(sheet: Sheet, above: list[Row], body: list[Row]) -> list[_Column]:
    first = next(n for n, cell in enumerate(body[0].cells) if cell is not None)
    places = range(first + 1, max(n for n, x in enumerate(body[0].cells) if x is not None) + 1)
    names = max(above, key=lambda row: _share(row, _gas))
    if _share(names, _gas) < 0.5 or "scenario" in map(key, names.cells):
        return []
    if sheet.delimiter == " ":
        names = _with_whole_names(sheet, names, len(places))
        above = [names if row.number == names.number else row for row in above]

    def cells_of(row: Row | None) -> list[str]:
        # Split at spaces, a row's label may take any number of cells.
        shift = len(row.cells) - places.stop if row and sheet.delimiter == " " else 0
        return [str(row.at(n + shift) or "") if row and n + shift >= 0 else "" for n in places]

    def row_of(is_of_the_kind: Callable[[str], object]) -> Row | None:
        wide = (row for row in above if row is not names and len(_filled(row)) >= len(places))
        return next((row for row in wide if _share(row, is_of_the_kind) > 0.5), None)

    todo = row_of(lambda text: key(text) in ("set", *_CHANGES))
    if todo and any(key(cell) in _CHANGES for cell in todo.cells):
        raise sheet.error(todo, first, None, "these values change another scenario; give the whole")
    if (unit_row := row_of(units.is_unit)) is None:
        return []
    titles = [key(cells[0]) for cells in map(_filled, above) if len(cells) == 1]
    block = titles[-1] if titles and _REGION.fullmatch(titles[-1]) else "world"
    regions = cells_of(row_of(lambda text: _REGION.fullmatch(key(text))))
    described = cells_of(row_of(lambda text: key(text) in (*_DESCRIPTIONS, "total")))
    gases = [
        gas and (gas[0], gas[1] or _DESCRIPTIONS.get(key(text), ""))
        for gas, text in zip(map(_gas, cells_of(names)), described, strict=True)
    ]
    years, values = _values(sheet, names, body, first, places)
    return [
        _Column(
            _variable(title, gas, unit, gases),
            unit,
            key(region) or block,
            {year: x for year, x in zip(years, path.tolist(), strict=True) if not np.isnan(x)},
        )
        for title, gas, unit, region, path in zip(
            cells_of(names), gases, cells_of(unit_row), regions, values.T, strict=True
        )
    ]


def _with_whole_names(sheet: Sheet, row: Row, count: int) -> Row:
    """Join names such as "Fossil CO2" again, and refuse more of them than `count` columns."""
    cells: list[Cell] = []
    for cell in row.cells:
        if cells and key(cell) == "co2" and key(f"{cells[-1]}co2") in _CO2_PARTS.keys() - {"co2"}:
            cell = f"{cells.pop()} {cell}"
        cells.append(cell)
    if any(_gas(str(cell)) for cell in cells[:-count]):
        cause = f"this row has more names than the {count} columns; write each without spaces"
        raise sheet.error(row, 0, None, cause)
    return Row(row.number, cells)


def _values(
    sheet: Sheet, names: Row, body: list[Row], first: int, places: range
) -> tuple[list[int], np.ndarray]:
    years: dict[int, int] = {}
    for row in body:
        period = to_period(row.at(first))
        is_ragged = sheet.delimiter == " " and len(row.cells) != places.stop
        if period is None or is_ragged or any(map(is_number, row.cells[places.stop :])):
            raise sheet.error(row, first, None, "this row has not the cells of the first")
        if years.setdefault(period[0], row.number) != row.number:
            cause = f"duplicate: the year {period[0]} is also in row {years[period[0]]}"
            raise sheet.error(row, first, None, cause)
    return list(years), np.array([sheet.numbers(row, list(places), names) for row in body])


def _variable(title: str, gas: tuple[str, str] | None, unit: str, all_gases: list[Any]) -> str:
    if gas is None:
        return title or "a column without a name"
    name, part = gas
    if units.factor(unit, "mole fraction"):
        return f"Atmospheric Concentrations|{name.upper()}"
    part = part or _OTHER * ((name, _LAND) in all_gases and (name, _FOSSIL) not in all_gases)
    return "|".join(filter(None, ["Emissions", name.upper(), part]))


def _with_world(sheet: Sheet, columns: list[_Column]) -> list[_Column]:
    """Add the regions up for each gas whose world is absent, or is zero throughout."""
    known = {x.variable for x in columns if x.region in _WORLD and any(x.values.values())}
    regional: dict[str, list[_Column]] = {}
    for column in columns:
        if column.region not in _WORLD and column.variable not in known:
            regional.setdefault(column.variable, []).append(column)
    kept = [x for x in columns if x.variable not in regional]
    for variable, parts in regional.items():
        regions = sorted({part.region.upper() for part in parts})
        if len(regions) < _FEWEST_REGIONS and any(any(x.values.values()) for x in parts):
            raise InputError(
                f"{sheet.label}: it has {variable} for {', '.join(regions)}, which is not the whole"
                " world."
            )
        is_alike = len({(part.unit, *part.values) for part in parts}) == 1
        if not is_alike or (not variable.startswith("Emissions") and _gas(variable.split("|")[-1])):
            raise InputError(
                f"{sheet.label}: {variable} has no world, and its regions do not add up."
            )
        total = {year: sum(part.values[year] for part in parts) for year in parts[0].values}
        kept.append(parts[0]._replace(region="world", values=total))
    return kept
