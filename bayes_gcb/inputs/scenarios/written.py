"""Reading a projection's own output as a scenario, so that it repeats its run."""

import numpy as np
import pandas as pd

from bayes_gcb.inputs.grid.sheets import Row, Sheet, load_sheets
from bayes_gcb.inputs.layouts.iamc import IamcTable, find_iamc_header
from bayes_gcb.inputs.parts import AEROSOL, NON_CO2, OTHER
from bayes_gcb.inputs.scenarios.columns import AS_PRINTED, COLUMNS
from bayes_gcb.inputs.series import SERIES
from bayes_gcb.inputs.species import CONCENTRATIONS
from bayes_gcb.words import listed

INPUT = "Input|"  # begins the variables of our IAMC output that hold the scenario as it was used
AS_USED = "as_used"  # marks the `attrs` of a projection's inputs, and so of any part of them
_PREFIX = "input_"  # and such columns of our CSV output
# Among a projection's inputs, these follow from the others.
DERIVED = [
    OTHER,
    "other_ozone_forcing",
    "minor_forcing",
    "soot_forcing",
    "halogen_forcing",
    "oxidation",
]
WORKED_OUT_AGAIN = (
    f"{listed(DERIVED)} are worked out again from the emissions, so edits of them have no effect."
    " To add a forcing, use added_forcing."
)


def unit_of_input(column: str) -> str:
    """Give a column's unit, as our IAMC output writes it."""
    names = {"co2_emissions": "emissions", OTHER: NON_CO2}
    unit = "ppm" if column == "co2_ppm" else SERIES[names.get(column, column)].unit
    return unit.replace("²", "2")


def inputs_alone(sheet: Sheet) -> tuple[Sheet, tuple[str, ...]] | None:
    """If we wrote a sheet, reduce it to a plain table of the inputs; else give None.

    Also list the forcing that only stands in for its emissions. A total that no longer equals its
    parts was edited, and so is meant.
    """
    if plain := _from_iamc(sheet):
        sheet, position = plain, 0
    elif found := [n for n, row in sheet.head() if _is_ours(row)]:
        position = found[0]
    else:
        return None
    header = sheet.rows[position]
    has_results = any(str(cell).startswith(_PREFIX) for cell in header.cells)
    names = {
        str(cell).removeprefix(_PREFIX): n
        for n, cell in enumerate(header.cells)
        if not has_results or str(cell).startswith(_PREFIX) or cell in ("year", "scenario")
    }
    body, is_caused = sheet.rows[position + 1 :], False
    if {NON_CO2, OTHER, AEROSOL} <= names.keys() and names.keys() & {"ch4_emissions", "ch4_ppb"}:
        places = [names[name] for name in (NON_CO2, OTHER, AEROSOL)]
        misses = [sheet.numbers(row, places, header) @ [1, -1, -1] for row in body]
        is_caused = not (np.abs(misses) > 2 * AS_PRINTED).any()
    kept = {n: name for name, n in names.items() if name not in DERIVED}
    width = range(len(header.cells))
    rows = [Row(header.number, [kept.get(n) for n in width])]
    rows += [Row(row.number, [row.at(n) if n in kept else None for n in width]) for row in body]
    return Sheet(sheet.label, rows, sheet.delimiter), (NON_CO2,) * is_caused


def _is_ours(row: Row) -> bool:
    cells = {str(cell) for cell in row.cells}
    if any(f"{_PREFIX}{name}" in cells for name in COLUMNS):
        return any(cell.endswith("_median") for cell in cells)
    has_co2 = cells & {"co2_emissions", *CONCENTRATIONS}
    return bool(has_co2) and {OTHER, NON_CO2, "solar_forcing", "volcanic_forcing"} <= cells


def _from_iamc(sheet: Sheet) -> Sheet | None:
    """Turn the inputs' rows of our IAMC output into a plain table."""
    header = find_iamc_header(sheet)
    if header is None or not any(
        str(x).startswith(INPUT) for row in sheet.rows for x in row.cells[:6]
    ):
        return None
    table = IamcTable(sheet, header)
    rows: dict[str, dict[str, list[Row]]] = {}
    for row in table.body:
        variable = table.text(row, "variable")
        column = variable.removeprefix(INPUT)
        if variable.startswith(INPUT) and column in (*COLUMNS, OTHER):
            if table.text(row, "unit") != unit_of_input(column):
                raise table.error(row, "unit", f"{variable} must be in {unit_of_input(column)}")
            rows.setdefault(table.text(row, "scenario"), {}).setdefault(column, []).append(row)
    if not rows:
        return None
    tables = {
        name: pd.DataFrame({x: pd.Series(*table.values(own[x])[::-1]) for x in own})
        for name, own in rows.items()
    }
    frame = pd.concat(tables, names=["scenario", "year"])
    return Sheet(sheet.label, load_sheets(frame)[0].rows)
