"""The IAMC layout: model, scenario, region, variable, unit, and years. This finds the scenarios."""

from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
import pandas as pd

from bayes_gcb.errors import InputError
from bayes_gcb.inputs.grid.cells import Cell, is_number, key
from bayes_gcb.inputs.grid.sheets import Row, Sheet
from bayes_gcb.inputs.layouts.iamc_variables import CO2, LAND, Meaning, meaning_of
from bayes_gcb.inputs.series import Contents
from bayes_gcb.inputs.tables.year_columns import year_positions
from bayes_gcb.inputs.tables.year_table import YearTable
from bayes_gcb.words import abridged

_LABELS = ("model", "scenario", "region", "variable", "unit")
_WORLD = ("world", "global", "glo", "wld")


@dataclass
class Group:
    """One model's scenario: the world's rows by their meaning, and what else it has."""

    scenario: str
    models: list[str]
    rows: dict[Meaning, list[Row]] = field(default_factory=dict)
    others: dict[str, None] = field(default_factory=dict)  # variables of no use, in order
    regions: dict[str, None] = field(default_factory=dict)  # besides the world

    def by_subject(self) -> dict[str, dict[str, list[Row]]]:
        """Give each subject's parts in its preferred edition, so that no two are mixed."""
        best = {item.subject: item.rank for item in sorted(self.rows, reverse=True)}
        subjects: dict[str, dict[str, list[Row]]] = {}
        for item, rows in self.rows.items():
            if item.rank == best[item.subject]:
                subjects.setdefault(item.subject, {})[item.part] = rows
        return subjects


def find_iamc_header(sheet: Sheet) -> Row | None:
    """Return the header row, if the sheet has the IAMC layout."""
    needed = {"scenario", "variable", "unit"}
    return next((row for _, row in sheet.head() if needed <= set(map(key, row.cells))), None)


@dataclass
class IamcTable:
    """A sheet in that layout, wide or long."""

    sheet: Sheet
    header: Row

    @cached_property
    def columns(self) -> dict[str, int]:
        """The columns' positions, by key."""
        return {key(cell): position for position, cell in enumerate(self.header.cells)}

    @cached_property
    def _years(self) -> tuple[np.ndarray, list[int]]:
        positions = year_positions(self.sheet, self.header)
        return np.array(list(positions), int), list(positions.values())

    @cached_property
    def body(self) -> list[Row]:
        """The rows of variables. Blank labels at a row's start are those above, as in a pivot."""
        labels = sorted(self.columns[name] for name in _LABELS if name in self.columns)
        needed = [name for name in ("variable", "region") if name in self.columns]
        rows: list[Row] = []
        for row in (row for row in self.sheet.rows if row.number > self.header.number):
            blank = labels[: next((n for n, x in enumerate(labels) if row.at(x) is not None), None)]
            if blank or not all(self.text(row, name) for name in needed):
                if not any(is_number(x) for n, x in enumerate(row.cells) if n > min(labels)):
                    continue
                if rows and (len(blank) < len(labels) or "value" in self.columns):
                    row = Row(
                        row.number,
                        [(rows[-1] if n in blank else row).at(n) for n in range(len(row.cells))],
                    )
                for name in (name for name in needed if not self.text(row, name)):
                    raise self.error(row, name, f"this row has numbers, and no {name}")
            if self.text(row, "variable").lower() != "variable":
                rows.append(row)
        return rows

    def text(self, row: Row, column: str, default: str = "") -> str:
        """Give a row's text in a column, which the table may lack."""
        return _text(row.at(self.columns[column])) if column in self.columns else default

    def error(self, row: Row, column: str, cause: str) -> InputError:
        """Build an error that names the row and the column."""
        return self.sheet.error(row, self.columns[column], self.header, cause)

    def groups(self, every: bool = False) -> dict[str, Group]:
        """Name the scenarios that have something of use, or `every` one."""
        scenarios: dict[str, dict[str, Group]] = {}
        for row in self.body:
            variable = self.text(row, "variable")
            scenario, model = self.text(row, "scenario"), self.text(row, "model")
            by_model = scenarios.setdefault(scenario, {})
            group = by_model.get(model) or by_model.setdefault(model, Group(scenario, [model]))
            region = self.text(row, "region", "World")
            if region != "World" and key(region) not in _WORLD:
                group.regions[region] = None
            elif meaning := meaning_of(variable, self.text(row, "unit")):
                group.rows.setdefault(meaning, []).append(row)
            else:
                group.others[variable] = None
        found = [group for by_model in scenarios.values() for group in by_model.values()]
        if not any(group.rows for group in found):
            raise self.nothing_usable(found)
        named = {}
        for scenario, by_model in scenarios.items():
            groups = _joined_parts([group for group in by_model.values() if group.rows or every])
            for group in groups:
                named[scenario if len(groups) == 1 else f"{group.models[0]}/{scenario}"] = group
        return named

    def variables_of(self, group: Group) -> list[str]:
        """List the world's variables of a scenario, as they are written."""
        return [*(self.text(rows[0], "variable") for rows in group.rows.values()), *group.others]

    def nothing_usable(self, groups: list[Group]) -> InputError:
        """Build the error for scenarios that hold nothing which a model takes."""
        held = {name for group in groups for name in self.variables_of(group)}
        regions = {name for group in groups for name in group.regions}
        variables, places = (abridged(sorted(names), 6) for names in (held, regions))
        what = variables or (f"only the regions {places}" if places else "no rows")
        return InputError(
            f"{self.sheet.label}: this IAMC table has no CO2 emissions, and none of it is usable."
            f" It holds {what}. A scenario needs the region World with Emissions|CO2 or its parts,"
            " with other emissions, or with non-CO2 effective radiative forcing."
        )

    def values(self, rows: list[Row]) -> tuple[np.ndarray, np.ndarray]:
        """Give the years in which a variable has values, and those."""
        time = self.columns.get("year", self.columns.get("time"))
        if time is not None and "value" in self.columns:
            table = YearTable(self.sheet, self.header, rows, time)
            long = table.read([self.columns["value"]], Contents(self.sheet.label)).dropna()
            return long.index.get_level_values("year").to_numpy(), long.to_numpy()[:, 0]
        years, positions = self._years
        values, *copies = (self.sheet.numbers(row, positions, self.header) for row in rows)
        for row, copy in zip(rows[1:], copies, strict=True):
            if not np.array_equal(values, copy, equal_nan=True):
                raise self._duplicate(rows[0], row)
        return years[~np.isnan(values)], values[~np.isnan(values)]

    def _duplicate(self, first: Row, second: Row) -> InputError:
        cause = (
            f"duplicate: this scenario's variable is also in row {first.number}, with other values"
        )
        for n, name in enumerate(self.header.cells):
            if key(name) and first.at(n) != second.at(n) and not is_number(name):
                cause += f". They differ in the column '{name}'; keep the rows of one"
                break
        return self.error(second, "variable", cause)


def _text(cell: Cell) -> str:
    return f"{cell:g}" if isinstance(cell, float) else str(cell or "")


def _joined_parts(groups: list[Group]) -> list[Group]:
    """Join models that each give other parts of one scenario's emissions, as histories do."""
    if len(groups) < 2:
        return groups
    parts = [list(group.by_subject().get(CO2, ())) for group in groups]
    every = [name for names in parts for name in names]
    is_partial = all(len({bool(LAND.search(name)) for name in names}) == 1 for names in parts)
    if not is_partial or "" in every or len(set(every)) < len(every):
        return groups
    joined = Group(groups[0].scenario, [group.models[0] for group in groups])
    for group in groups:
        joined.others |= group.others
        joined.regions |= group.regions
        for meaning, rows in group.rows.items():
            joined.rows.setdefault(meaning, []).extend(rows)
    return [joined]


def every_year(values: pd.Series | pd.DataFrame) -> pd.Series | pd.DataFrame:
    """Interpolate linearly between the years given, and never beyond them."""
    years = pd.RangeIndex(values.index.min(), values.index.max() + 1, name="year")
    return values.reindex(years).interpolate(limit_area="inside")
