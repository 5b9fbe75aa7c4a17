"""Tables of climate models' output: long, with a column a variable, run or model, or a year."""

import re
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from bayes_gcb.errors import InputError
from bayes_gcb.inputs.grid.cells import TIME_KEYS, Cell, bracketed, is_number, key, to_period
from bayes_gcb.inputs.grid.sheets import Row, Sheet
from bayes_gcb.inputs.model_output.annual import Annual, annual_means
from bayes_gcb.inputs.model_output.names import Labels, experiment_of, labels_in, variable_of
from bayes_gcb.notices import Kind, Notice
from bayes_gcb.words import listed

# The first of a role's names that a table has is the column for it.
_ROLES = {
    "model": ("climatemodel", "sourceid", "model", "source", "gcm", "esm"),
    "experiment": ("experiment", "experimentid", "scenario", "run", "exp"),
    "member": ("member", "memberid", "ensemble", "variantlabel", "realization", "ensemblemember"),
    "variable": ("variable", "variableid"),
    "unit": ("unit", "units"),
    "region": ("region",),
    "members": ("members", "nmembers"),
    "value": ("value", "values"),
    "time": TIME_KEYS,
    "month": ("month",),
}
_WORLD = ("", "world", "global", "globe")
_EXAMPLE = "experiment,year,tas,rtnt\nabrupt-4xCO2,1,1.10,6.73\nhistorical,1850,0.05,0.12"


class _Value(NamedTuple):
    labels: Labels
    unit: str
    year: int
    month: float
    value: float
    members: float


def read_table(sheet: Sheet, known: Labels, notices: list[str]) -> list[Annual]:
    """Read a sheet. What its cells do not say of their values is taken from `known`."""
    position, header, roles = _header(sheet)
    groups: dict[tuple[Labels, str], list[_Value]] = {}
    for value in _values(sheet, sheet.rows[position + 1 :], header, roles, known, notices):
        groups.setdefault((value.labels, value.unit), []).append(value)
    found = []
    for (labels, unit), rows in groups.items():
        _, _, years, months, values, members = zip(*rows, strict=True)
        means = annual_means(sheet.label, years, months, values, notices)
        counts = pd.Series(members).groupby(np.array(years)).min() if "members" in roles else None
        found.append(Annual(sheet.label, labels, means, unit, counts))
    return found


def _header(sheet: Sheet) -> tuple[int, Row, dict[str, int]]:
    for position, row in sheet.head():
        keys = list(map(key, row.cells))
        roles = {
            role: keys.index(name)
            for role, names in _ROLES.items()
            for name in reversed(names)
            if name in keys
        }
        if "time" in roles or (roles and sum(_period(cell) is not None for cell in row.cells) > 2):
            return position, row, roles
    raise InputError(f"{sheet.label}: no header row has a year. This would do:\n{_EXAMPLE}")


def _period(cell: Cell) -> tuple[int, float] | None:
    """Read a year and any month. Models count their years from one, on calendars of their own."""
    if is_number(cell) and re.fullmatch(r"\d{1,4}([.,]\d*)?", text := str(cell)):
        time = float(text.replace(",", "."))
        return int(time), np.floor(time % 1 * 12 + 0.01) + 1
    if match := re.match(r"(\d{4})-(0[1-9]|1[0-2])\b", str(cell)):
        return int(match[1]), int(match[2])
    period = to_period(cell)
    return (period[0], period[1] or np.nan) if period else None


def _text(cell: Cell) -> str:
    return "" if cell is None else f"{cell:g}" if isinstance(cell, float) else str(cell)


def _columns(
    sheet: Sheet, body: list[Row], header: Row, roles: dict[str, int], known: Labels
) -> tuple[dict[int, Labels], list[str]]:
    """Say what each column of values holds, and name the other columns that have numbers."""
    if "value" in roles:
        return {roles["value"]: Labels()}, []
    free = {
        n: _text(cell)
        for n, cell in enumerate(header.cells)
        if n not in roles.values() and cell and not key(cell).startswith("unnamed")
    }
    if "time" not in roles:
        return {n: Labels() for n in free if _period(header.cells[n])}, []
    free = {
        n: name
        for n, name in free.items()
        if variable_of(name) or any(is_number(row.at(n)) for row in body)
    }
    columns = {}
    for n, name in free.items():
        bare = re.sub(r"\s*[(\[].*", "", name)
        labels = Labels(variable=str(variable_of(bare))) if variable_of(bare) else labels_in(bare)
        is_whole = labels.experiment or labels.member or variable_of(bare)
        columns[n] = labels if is_whole else Labels()
    if not any(map(any, columns.values())) and (known.variable or "variable" in roles):
        is_one = len(free) == 1 and (known.model or "model" in roles)
        return {n: Labels(model="" if is_one else name) for n, name in free.items()}, []
    return {n: x for n, x in columns.items() if any(x)}, [
        free[n] for n in free if not any(columns[n])
    ]


def _values(
    sheet: Sheet,
    body: list[Row],
    header: Row,
    roles: dict[str, int],
    known: Labels,
    notices: list[str],
) -> Iterator[_Value]:
    columns, unused = _columns(sheet, body, header, roles, known)
    if not columns:
        raise InputError(
            f"{sheet.label}: no column is tas, rtnt, rsdt, rsut or rlut. Say with --series what the"
            f" file holds, or head its columns like this:\n{_EXAMPLE}"
        )
    if unused:
        notices.append(Notice(f"{sheet.label}: {listed(unused)} is not used.", Kind.UNUSED))
    regions: dict[str, None] = {}
    for row in body:
        cell: dict[str, Any] = {role: row.at(n) for role, n in roles.items()}
        if str(row.at(0)).startswith("#") or not any(row.at(n) is not None for n in columns):
            continue
        if key(cell.get("region")) not in _WORLD:
            regions[cell["region"]] = None
            continue
        model, experiment, member, variable = (_text(cell.get(role)) for role in Labels._fields)
        if "experiment" in roles and not experiment:
            raise sheet.error(row, roles["experiment"], header, "the experiment is missing")
        own = Labels(model, experiment_of(experiment) or experiment, member, variable)
        members = sheet.number(row, roles["members"], header) if "members" in roles else 1.0
        if not members >= 1:
            raise sheet.error(row, roles["members"], header, "a mean is of one member or more")
        for n, labels in columns.items():
            if (period := _period(cell["time"] if "time" in roles else header.at(n))) is None:
                raise sheet.error(
                    row, roles["time"], header, f"'{_text(cell['time'])}' is not a year"
                )
            month = sheet.number(row, roles["month"], header) if "month" in roles else period[1]
            if "month" in roles and month not in range(1, 13):
                raise sheet.error(row, roles["month"], header, "a month is from 1 to 12")
            unit = _text(cell.get("unit")) or "".join(bracketed(header.at(n))[:1])
            labels = labels.completed_by(own).completed_by(known)
            yield _Value(labels, unit, period[0], month, sheet.number(row, n, header), members)
    if regions:
        notices.append(f"{sheet.label}: only global means are read, and not {listed(regions)}.")
