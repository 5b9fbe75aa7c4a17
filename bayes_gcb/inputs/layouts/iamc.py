"""Scenarios in the IAMC layout: model, scenario, region, variable, unit, and years."""

import re
from collections import Counter
from collections.abc import Callable
from functools import partial

import pandas as pd

from bayes_gcb.errors import InputError
from bayes_gcb.inputs import units
from bayes_gcb.inputs.grid.cells import key
from bayes_gcb.inputs.grid.sheets import Row, Sheet
from bayes_gcb.inputs.series import SERIES, Contents
from bayes_gcb.inputs.tables.year_columns import row_by_year, year_positions
from bayes_gcb.inputs.tables.year_table import YearTable

_TOTAL = "emissions|co2"
_FORCING = re.compile(r"(effective )?radiative forcing\|")
_AEROSOLS = [f"forcing|{part}aerosol{s}" for part in ("anthropogenic|", "") for s in ("s", "")]
_LAND = re.compile(r"afolu|land")
_FOSSIL_TOTAL = re.compile(r"(energy|fossil).*(and|&) industr|\|fossil( fuels?)?$|\|ffi$")
_APART_FROM_FOSSIL = re.compile(r"\|(other|waste|product use|capture and removal)")
_Variables = dict[str, list[Row]]
Paths = tuple[pd.DataFrame, list[str]]  # a scenario's table, and notices


def find_iamc_header(sheet: Sheet) -> Row | None:
    """Return the header row, if the sheet has the IAMC layout."""
    needed = {"scenario", "variable", "unit"}
    return next((row for _, row in sheet.head() if needed <= set(map(key, row.cells))), None)


def iamc_scenarios(
    sheet: Sheet, header: Row, every: bool = False
) -> dict[str, Callable[[], Paths]]:
    """Map each scenario with global CO2 emissions or forcing to a function that reads it."""
    columns = {key(cell): position for position, cell in enumerate(header.cells)}
    groups: dict[tuple[str, str], _Variables] = {}
    for row in sheet.rows:
        text = {name: str(row.at(n) or "") for name, n in columns.items() if name[:1].isalpha()}
        variable = re.sub(r"\s*\|\s*", "|", text["variable"].lower())
        wanted = variable == _TOTAL or variable.startswith(f"{_TOTAL}|") or _FORCING.match(variable)
        if every and row.number > header.number and text["scenario"] and text["variable"]:
            groups.setdefault((text.get("model", ""), text["scenario"]), {})
        if wanted and key(text.get("region", "world")) in ("world", "global"):
            variables = groups.setdefault((text.get("model", ""), text["scenario"]), {})
            variables.setdefault(_FORCING.sub("forcing|", variable), []).append(row)
    if not any(groups.values()):
        raise InputError(
            f"{sheet.label}: this IAMC table has no CO2 emissions: no row has the region World and "
            "the variable Emissions|CO2 or its parts."
        )
    counts = Counter(scenario for _, scenario in groups)
    return {
        scenario if counts[scenario] == 1 else f"{model}/{scenario}": partial(
            _read_scenario, sheet, header, columns, variables
        )
        for (model, scenario), variables in groups.items()
    }


def _read_scenario(
    sheet: Sheet, header: Row, columns: dict[str, int], variables: _Variables
) -> Paths:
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
        if "year" in columns and "value" in columns:
            table = YearTable(sheet, header, rows, columns["year"])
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

    table, notices = {}, []
    if parts := _emission_parts(sheet, header, columns, variables):
        table["co2_emissions"] = sum(read(part, "emissions") for part in parts)
    if len(parts) > 1:
        summed = ", ".join(str(variables[part][0].at(columns["variable"])) for part in parts)
        notices.append(f"{sheet.label}: CO2 emissions are the sum of {summed}.")
    forcing = partial(read, series="non_co2_forcing")
    co2 = next((v for v in ("forcing|anthropogenic|co2", "forcing|co2") if v in variables), None)
    if "forcing|non-co2" in variables:
        table["non_co2_forcing"] = forcing("forcing|non-co2")
    elif co2 and "forcing|anthropogenic" in variables:
        table["non_co2_forcing"] = forcing("forcing|anthropogenic") - forcing(co2)
    aerosol = next((name for name in _AEROSOLS if name in variables), None)
    if aerosol:
        table["aerosol_forcing"] = forcing(aerosol)
    if "forcing|natural" in variables:
        table["natural_forcing"] = forcing("forcing|natural")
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
