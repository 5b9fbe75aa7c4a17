"""Scenarios in the IAMC layout: model, scenario, region, variable, unit, and years."""

import functools
import re
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import partial
from typing import Any

import pandas as pd

from bayes_gcb.errors import InputError
from bayes_gcb.inputs import units
from bayes_gcb.inputs.grid.cells import Cell, key
from bayes_gcb.inputs.grid.sheets import Row, Sheet
from bayes_gcb.inputs.series import SERIES, Contents
from bayes_gcb.inputs.tables.year_columns import row_by_year, year_positions
from bayes_gcb.inputs.tables.year_table import YearTable

_TOTAL = "emissions|co2"
_FORCING = "effective radiative forcing|"
# The AR6 database holds emissions as reported, and as prepared for its climate models.
_PREFIX = re.compile(r"^ar6 [^|]*\|((infilled|harmoni[sz]ed)\|)?")
_EDITIONS = {None: 0, "infilled": 1}  # by preference
_STATISTIC = re.compile(r"(\|((magicc|fair|cicero|oscar)[^|]*))?\|([\d.]+)th percentile$")
_FAIR_NAMES = {"co2": _TOTAL, "co2 ffi": f"{_TOTAL}|ffi", "co2 afolu": f"{_TOTAL}|afolu"}
_PLAIN_FORCING = re.compile(r"(^|\|)(radiative )?forcing\b", re.I)
_LAND = re.compile(r"afolu|land")
_FOSSIL_TOTAL = re.compile(r"(energy|fossil).*(and|&) industr|\|fossil( fuels?)?$|\|ffi$")
_APART_FROM_FOSSIL = re.compile(r"\|(other|waste|product use|capture and removal)")
_LEAST_EMISSIONS = 0.1  # GtC/yr
_Variables = dict[str, list[Row]]
Paths = tuple[pd.DataFrame, list[str]]  # a scenario's table, and notices


def find_iamc_header(sheet: Sheet) -> Row | None:
    """Return the header row, if the sheet has the IAMC layout."""
    needed = {"scenario", "variable", "unit"}
    return next((row for _, row in sheet.head() if needed <= set(map(key, row.cells))), None)


def _our_name(variable: str) -> tuple[str, tuple[int, bool, str]] | None:
    """Give a variable that we may use its plain name, and its rank among its editions."""
    name = re.sub(r"\s*\|\s*", "|", variable.lower())
    prefix, statistic = _PREFIX.match(name), _STATISTIC.search(name)
    if statistic and statistic[4] not in ("50", "50.0"):
        return None
    name = _STATISTIC.sub("", _PREFIX.sub("", name))
    name = _FAIR_NAMES.get(name, name)
    emulator = statistic[2] or "" if statistic else ""
    rank = (
        _EDITIONS.get(prefix[2] if prefix else None, 2),
        emulator[:6] not in ("", "magicc"),
        emulator,
    )
    if name.startswith(_FORCING):
        return "forcing|" + name.removeprefix(_FORCING).removeprefix("basket|"), rank
    return (name, rank) if name == _TOTAL or name.startswith(f"{_TOTAL}|") else None


@dataclass
class _Group:
    """One model's scenario: its rows by kind (emissions, forcing), by edition, and by variable."""

    editions: dict[tuple[str, Any], _Variables] = field(default_factory=dict)
    others: set[str] = field(default_factory=set)  # the variables that are of no use
    models: list[str] = field(default_factory=list)

    def variables(self) -> _Variables:
        """Take the preferred edition of each kind, so that no two are mixed."""
        best = {kind: rank for kind, rank in sorted(self.editions, reverse=True)}
        return {name: rows for item in best.items() for name, rows in self.editions[item].items()}


def iamc_scenarios(
    sheet: Sheet, header: Row, every: bool = False
) -> dict[str, Callable[[], Paths]]:
    """Map each scenario with global CO2 emissions or forcing to a function that reads it."""
    columns = {key(cell): position for position, cell in enumerate(header.cells)}
    named = {
        name: columns[name]
        for name in ("model", "scenario", "region", "variable")
        if name in columns
    }
    scenarios: dict[str, dict[str, _Group]] = {}
    our_name = functools.cache(_our_name)
    for row in sheet.rows:
        text = {name: _text(row.at(n)) for name, n in named.items()}
        if (
            row.number <= header.number
            or not text["variable"]
            or key(text["variable"]) == "variable"
        ):
            continue
        model = text.get("model", "")
        group = scenarios.setdefault(text["scenario"], {}).setdefault(model, _Group(models=[model]))
        found = our_name(text["variable"])
        if found and key(text.get("region", "world")) in ("world", "global"):
            edition = group.editions.setdefault((found[0].partition("|")[0], found[1]), {})
            edition.setdefault(found[0], []).append(row)
        else:
            group.others.add(text["variable"])
    readers: dict[str, Callable[[], Paths]] = {}
    for scenario, by_model in scenarios.items():
        groups = _joined_parts([group for group in by_model.values() if group.editions or every])
        for group in groups:
            name = scenario if len(groups) == 1 else f"{group.models[0]}/{scenario}"
            readers[name] = partial(_read_scenario, sheet, header, columns, group)
    if not any(group.editions for by_model in scenarios.values() for group in by_model.values()):
        held = {
            name
            for by_model in scenarios.values()
            for group in by_model.values()
            for name in group.others
        }
        raise _nothing_usable(sheet, held)
    return readers


def _text(cell: Cell) -> str:
    return f"{cell:g}" if isinstance(cell, float) else str(cell or "")


def _joined_parts(groups: list[_Group]) -> list[_Group]:
    """Join models that each give other parts of one scenario's emissions, as histories do."""
    parts = [[name for name in group.variables() if name.startswith(_TOTAL)] for group in groups]
    every = [name for names in parts for name in names]
    is_partial = all(
        names and len({bool(_LAND.search(name)) for name in names}) == 1 for names in parts
    )
    if len(groups) < 2 or not is_partial or _TOTAL in every or len(set(every)) < len(every):
        return groups
    joined = _Group(models=[group.models[0] for group in groups])
    for group in groups:
        joined.others |= group.others
        for edition, variables in group.editions.items():
            for name, rows in variables.items():
                joined.editions.setdefault(edition, {}).setdefault(name, []).extend(rows)
    return [joined]


def _nothing_usable(sheet: Sheet, held: set[str]) -> InputError:
    listed = ", ".join(sorted(held)[:6]) + (", ..." if len(held) > 6 else "")
    return InputError(
        f"{sheet.label}: this IAMC table has no CO2 emissions, and none of it is usable. It holds"
        f" {listed or 'no rows'}. A scenario needs the region World with Emissions|CO2 or its"
        " parts, or with non-CO2 effective radiative forcing."
    )


def _read_scenario(sheet: Sheet, header: Row, columns: dict[str, int], group: _Group) -> Paths:
    variables, time = group.variables(), columns.get("year", columns.get("time"))

    def written(variable: str) -> str:
        return str(variables[variable][0].at(columns["variable"]))

    def read(variable: str, series: str) -> pd.Series:
        rows, kind = variables[variable], SERIES[series]
        scale = units.factor(str(rows[0].at(columns["unit"])), kind.dimension)
        if scale is None or any(
            row.at(columns["unit"]) != rows[0].at(columns["unit"]) for row in rows
        ):
            cause = (
                f"'{rows[-1].at(columns['unit'])}' is not one unit such as"
                f" {units.EXAMPLES[kind.dimension]}"
            )
            raise sheet.error(rows[-1], columns["unit"], header, cause)
        if time is not None and "value" in columns:
            table = YearTable(sheet, header, rows, time)
            values = table.read([columns["value"]], Contents(sheet.label)).iloc[:, 0]
            values = values.droplevel("month").dropna()
        elif len(rows) > 1:
            cause = f"duplicate: this scenario's variable is also in row {rows[0].number}"
            raise sheet.error(rows[1], columns["variable"], header, cause)
        else:
            values = row_by_year(sheet, header, rows[0], year_positions(sheet, header))
        if values.empty or not (values * scale).between(kind.lowest, kind.highest).all():
            cause = "the row has no values, or values that are not plausible in this unit"
            raise sheet.error(rows[0], columns["unit"], header, cause)
        return every_year(values * scale)

    table: dict[str, Any] = {}
    notices = []
    parts = _emission_parts(sheet, header, columns, variables)
    if parts:
        table["co2_emissions"] = sum(read(part, "emissions") for part in parts)
        if sheet.points_may_group and 0 < table["co2_emissions"].abs().max() < _LEAST_EMISSIONS:
            cause = "the emissions are a thousandth of the world's; leave out thousands separators"
            raise sheet.error(variables[parts[0]][0], columns["unit"], header, cause)
    if len(parts) > 1 or any(_PREFIX.match(written(part).lower()) for part in parts):
        how = "the sum of " if len(parts) > 1 else ""
        notices.append(f"{sheet.label}: CO2 emissions are {how}{', '.join(map(written, parts))}.")
    if len(group.models) > 1:
        notices.append(f"{sheet.label}: the parts are from the models {', '.join(group.models)}.")
    used: list[str] = []

    def forcing(*names: str) -> pd.Series | None:
        found = [f"forcing|{name}" for name in names if f"forcing|{name}" in variables]
        used.extend(found[:1])
        return read(found[0], "non_co2_forcing") if found else None

    total = forcing("non-co2", "non-co2 anthropogenic", "anthropogenic|non-co2")
    if total is None and "forcing|anthropogenic" in variables:
        co2 = forcing("anthropogenic|co2", "co2")
        total = None if co2 is None else forcing("anthropogenic") - co2
    aerosol = forcing("anthropogenic|aerosols", "anthropogenic|aerosol", "aerosols", "aerosol")
    for name, values in [
        ("non_co2_forcing", total),
        ("aerosol_forcing", aerosol),
        ("natural_forcing", forcing("natural")),
    ]:
        if values is not None:
            table[name] = values
    if any(_STATISTIC.search(written(name).lower()) for name in used):
        notices.append(f"{sheet.label}: forcing is from {', '.join(map(written, used))}.")
    if total is None and any(_PLAIN_FORCING.search(name) for name in group.others):
        notices.append(
            f"{sheet.label}: its Radiative Forcing is not used, as the models take Effective"
            " Radiative Forcing."
        )
    if not table:
        raise _nothing_usable(sheet, group.others | set(map(written, variables)))
    return pd.DataFrame(table).dropna(how="all").rename_axis("year"), notices


def _emission_parts(
    sheet: Sheet, header: Row, columns: dict[str, int], variables: _Variables
) -> list[str]:
    """Choose rows that add up to all CO2 emissions and count nothing twice."""
    if _TOTAL in variables:
        return [_TOTAL]
    parts = [name for name in variables if name.startswith(f"{_TOTAL}|")]
    parts = [name for name in parts if not any(name.startswith(f"{other}|") for other in parts)]
    land = [name for name in parts if _LAND.search(name)]
    fossil = [name for name in parts if _FOSSIL_TOTAL.search(name) and name not in land]
    if fossil:  # sectors are inside it
        parts = [n for n in parts if n in land or n in fossil or _APART_FROM_FOSSIL.search(n)]
    # Without a fossil total, energy must be whole: a row, or its supply and demand.
    energy = {f"{_TOTAL}|energy|supply", f"{_TOTAL}|energy|demand"}
    whole = len(fossil) == 1 if fossil else f"{_TOTAL}|energy" in parts or energy <= set(parts)
    if parts and (len(land) != 1 or not whole):
        cause = (
            f"there is no Emissions|CO2 total, and the parts ({', '.join(parts)}) are not one "
            "land-use part and fossil parts that add up to it; add the total"
        )
        raise sheet.error(variables[parts[0]][0], columns["variable"], header, cause)
    return parts


def every_year(values: pd.Series | pd.DataFrame) -> pd.Series | pd.DataFrame:
    """Interpolate linearly between the years given, and never beyond them."""
    years = pd.RangeIndex(values.index.min(), values.index.max() + 1, name="year")
    return values.reindex(years).interpolate(limit_area="inside")
