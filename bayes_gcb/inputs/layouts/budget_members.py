"""The estimates behind the Global Carbon Budget: from its workbook, or from a plain table."""

import re
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from bayes_gcb.errors import InputError, unknown_name
from bayes_gcb.inputs import units
from bayes_gcb.inputs.grid.cells import TIME_KEYS, bracketed, is_number, key, to_period
from bayes_gcb.inputs.grid.sheets import Row, Sheet
from bayes_gcb.inputs.series import SERIES
from bayes_gcb.notices import Kind, Notice
from bayes_gcb.words import listed

# Each group, and the flux that its members estimate
GROUPS = {
    "bookkeeping": "land_use",
    "ocean_models": "ocean_sink",
    "ocean_products": "ocean_sink",
    "land_models": "land_sink",
}
# In a workbook: each group's sheet, and the heading above its members' names
_PLACES = {
    "bookkeeping": ("landusechangeemissions", "bookkeeping"),
    "ocean_models": ("oceansink", "individualmodel"),
    "ocean_products": ("oceansink", "databasedproduct|fco2(based)?product"),
    "land_models": ("terrestrialsink|landsink", "individualmodel"),
}
# Not in brackets, where a member may say that it is an ensemble's mean.
_SUMMARY = re.compile(
    r"[^(\[]*\b(mean|median|average|min|max|range|spread|sd|std|mmm|mpm|gcb|uncertainty)\b", re.I
)
_BY_KEY = {key(group): group for group in GROUPS}
_EXAMPLE = "year,land_models:A,land_models:B,ocean_models:C\n1959,0.57,0.43,0.84"


@dataclass
class Members:
    """Each group's estimates in GtC/yr, with a row a year and a column a member."""

    label: str
    groups: dict[str, pd.DataFrame]
    is_workbook: bool = False
    notices: list[str] = field(default_factory=list)


def read_members(label: str, sheets: list[Sheet], unit: str | None = None) -> Members | None:
    """Give the estimates that a file holds; None if it holds none."""
    homes = {
        group: sheet
        for group, (name, _) in _PLACES.items()
        for sheet in sheets
        if re.fullmatch(name, key(sheet.name))
    }
    if homes:
        members = Members(label, {}, is_workbook=True)
        headers = {}
        for group in (group for group in GROUPS if group in homes):
            if found := _under_heading(homes[group], group):
                members.groups[group], headers[homes[group].label] = found
        members.notices += _what_is_left(members, headers)
        return members
    return next(filter(None, (_plain(sheet, unit) for sheet in sheets)), None)


def _what_is_left(members: Members, headers: dict[str, Row]) -> list[str]:
    """Count each group's members, and name the columns beside them that are neither, nor means."""
    counts = listed(f"{table.shape[1]} {group}" for group, table in members.groups.items())
    notices = [f"{members.label}: it has {counts}."]
    used = {name for table in members.groups.values() for name in table}
    for label, header in headers.items():
        names = [x for x in header.cells if isinstance(x, str) and key(x) not in TIME_KEYS]
        if left := [x for x in names if x not in used and not _SUMMARY.match(x)]:
            notices.append(f"{label}: not under a heading of members: {listed(left, 6)}.")
    return notices


def _under_heading(sheet: Sheet, group: str) -> tuple[pd.DataFrame, Row] | None:
    """Read a heading's columns, to the next heading, mean or spread; and give the names so far."""
    for position, headings in sheet.head():
        starts = [n for n, x in enumerate(headings.cells) if re.match(_PLACES[group][1], key(x))]
        below = sheet.rows[position + 1 :]
        times = [n for n, x in enumerate(below[0].cells) if key(x) in TIME_KEYS] if below else []
        if starts and times:
            break
    else:
        return None
    names, parts = below[0], below[1] if len(below) > 1 else below[0]
    later = [n for n, cell in enumerate(headings.cells) if cell is not None and n > starts[0]]
    columns: dict[int, str] = {}
    names = Row(names.number, names.cells[: min(later, default=None)])
    for n in range(starts[0], len(names.cells)):
        if names.at(n) is not None and _SUMMARY.match(str(names.at(n))):
            if columns:
                break
        elif names.at(n) is not None:
            is_split = (
                parts.at(times[0]) is None and key(parts.at(n)) and not is_number(parts.at(n))
            )
            if is_split and not key(parts.at(n)).startswith("net"):
                raise sheet.error(parts, n, names, "a member's first column must be 'Net'")
            columns[n] = str(names.at(n))
    return (_table(sheet, names, below[1:], times[0], columns), names) if columns else None


def _table(
    sheet: Sheet, header: Row, body: list[Row], time: int, columns: dict[int, str]
) -> pd.DataFrame:
    if twice := [name for name in columns.values() if list(columns.values()).count(name) > 1]:
        raise InputError(f"{sheet.label}: the member '{twice[0]}' is there twice.")
    rows: dict[int, list[float]] = {}
    for row in body:
        if (year := _year(sheet, header, row, time, list(columns))) in rows:
            raise sheet.error(row, time, header, f"{year} is there twice")
        if year:
            rows[year] = [sheet.number(row, n, header) for n in columns]
    table = pd.DataFrame.from_dict(rows, "index", float, list(columns.values()))
    return table.sort_index().rename_axis("year")


def _year(sheet: Sheet, header: Row, row: Row, time: int, columns: list[int]) -> int | None:
    """Give a row's year. Notes have none, and in a workbook neither have means over years."""
    if period := to_period(row.at(time)):
        return period[0]
    if not sheet.name and any(is_number(row.at(n)) for n in columns):
        raise sheet.error(row, time, header, f"'{row.at(time) or ''}' is not a year")
    return None


def _plain(sheet: Sheet, unit: str | None) -> Members | None:
    """Read columns headed ``group:member``; or the columns year, group, member and value."""
    for position, header in sheet.head():
        keys, body = list(map(key, header.cells)), sheet.rows[position + 1 :]
        time = next((n for n, name in enumerate(keys) if name in TIME_KEYS), None)
        wide = {n: x for n, x in enumerate(header.cells) if isinstance(x, str) and ":" in x}
        if time is not None and {"group", "member", "value"} <= set(keys):
            used = [
                time,
                *(keys.index(x) for x in ("group", "member", "value", "unit") if x in keys),
            ]
            table = _from_long(sheet, header, body, used)
            break
        if time is not None and any(key(x.partition(":")[0]) in _BY_KEY for x in wide.values()):
            table, used = _table(sheet, header, body, time, wide), [time, *wide]
            break
    else:
        return None
    groups: dict[str, dict[str, pd.Series]] = {}
    for heading, values in table.items():
        group, _, name = (part.strip() for part in heading.partition(":"))
        if key(group) not in _BY_KEY:
            raise InputError(f"{sheet.label}: {unknown_name('group', group, GROUPS)}")
        stated = next(filter(units.is_unit, bracketed(name)), None)
        name = name.replace(f"({stated})", "").replace(f"[{stated}]", "").strip()
        if name in groups.setdefault(_BY_KEY[key(group)], {}):
            raise InputError(f"{sheet.label}: the member '{name}' is there twice, or in two units.")
        groups[_BY_KEY[key(group)]][name] = _in_gtc(sheet, heading, values, stated or unit)
    members = Members(sheet.label, {x: pd.DataFrame(groups[x]) for x in GROUPS if x in groups})
    if others := [str(x) for n, x in enumerate(header.cells) if x is not None and n not in used]:
        text = f"{sheet.label}: it holds members, so {listed(others)} is not used."
        members.notices.append(Notice(text, Kind.UNUSED))
    return members


def _from_long(sheet: Sheet, header: Row, body: list[Row], columns: list[int]) -> pd.DataFrame:
    time, group, member, value, *unit = columns
    series: dict[str, dict[int, float]] = {}
    for row in body:
        if year := _year(sheet, header, row, time, [value]):
            for n in (n for n in (group, member) if row.at(n) is None):
                raise sheet.error(row, n, header, "it is blank")
            spelled = [*filter(None, map(row.at, unit)), *bracketed(header.at(value))][:1]
            if spelled and not units.is_unit(str(spelled[0])):
                raise sheet.error(row, [*unit, value][0], header, f"'{spelled[0]}' is not a unit")
            stated = "".join(f" ({x})" for x in spelled)
            own = series.setdefault(f"{row.at(group)}:{row.at(member)}{stated}", {})
            if year in own:
                raise sheet.error(row, time, header, f"{row.at(member)} has {year} twice")
            own[year] = sheet.number(row, value, header)
    if not series:
        raise InputError(f"{sheet.label}: no row has a year. This would do:\n{_EXAMPLE}")
    return pd.DataFrame(series).sort_index().rename_axis("year")


def _in_gtc(sheet: Sheet, heading: str, values: pd.Series, unit: str | None) -> pd.Series:
    kind = SERIES["land_sink"]
    if unit and (factor := units.factor(unit, kind.dimension)) is None:
        raise InputError(f"{sheet.label}, column '{heading}': {unit} is not a unit of carbon.")
    values = values * factor if unit else values
    if (wild := np.abs(values) > -kind.lowest).any():
        raise InputError(
            f"{sheet.label}, column '{heading}': {values[wild].iloc[0]:g} GtC/yr in {wild.idxmax()}"
            " cannot be meant. State its unit in brackets."
        )
    return values
