"""Scenarios: future paths of the drivers, shipped or from the user's file."""

import os
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path

import pandas as pd

from bayes_gcb.errors import InputError, unknown_name
from bayes_gcb.inputs.grid.cells import key
from bayes_gcb.inputs.grid.sheets import Row, Sheet, load_sheets
from bayes_gcb.inputs.layouts.iamc import Paths, every_year, find_iamc_header, iamc_scenarios
from bayes_gcb.inputs.layouts.named_columns import Found, find_table, read_table
from bayes_gcb.inputs.reading import DataSource, as_data_file
from bayes_gcb.inputs.series import DataFile
from bayes_gcb.inputs.shipped import raw_table
from bayes_gcb.inputs.tables.column_units import suspected_unit
from bayes_gcb.inputs.tables.year_table import YearTable

FORCINGS = ["non_co2_forcing", "natural_forcing"]
COLUMNS = ["co2_emissions", *FORCINGS, "gdp_growth", "emission_intensity", "soi"]
SSP_TITLES = {
    "ssp119": "SSP1-1.9",
    "ssp126": "SSP1-2.6",
    "ssp245": "SSP2-4.5",
    "ssp370": "SSP3-7.0",
    "ssp434": "SSP4-3.4",
    "ssp585": "SSP5-8.5",
}
HOLD = "hold"
_Readers = dict[str, Callable[[], Paths]]


@dataclass(frozen=True, eq=False)
class Scenario:
    """Paths of the drivers, by year.

    Attributes
    ----------
    name : str
    table : DataFrame
        Any of ``co2_emissions`` (GtC/yr), ``non_co2_forcing`` and ``natural_forcing`` (W/m²),
        ``gdp_growth`` (% a year), ``emission_intensity`` (share of the fitted GDP effect), ``soi``.
    hold_forcing : bool
        Keep forcing that the table lacks at its last observed level.
    notices : tuple of str
        What was assumed in making the table.
    """

    name: str
    table: pd.DataFrame
    hold_forcing: bool = False
    notices: tuple[str, ...] = field(default=())


def ssp_key(name: object) -> str | None:
    """Recognise a shipped scenario's name, written as ``ssp245`` or ``SSP2-4.5``."""
    plain = name.lower().replace("-", "").replace(".", "") if isinstance(name, str) else None
    return plain if plain in SSP_TITLES else None


def load_scenario(
    source: DataSource, *, select: str | None = None, forcing: DataSource | None = None
) -> Scenario:
    """Load a shipped SSP by name, or a scenario from a file or DataFrame.

    Parameters
    ----------
    source : str, path, DataFrame or DataFile
        An SSP's name, a table in IAMC layout, or a plain table with a row a year.
    select : str, optional
        Which scenario to take from a file that has several.
    forcing : str, path or DataFrame, optional
        Where non-CO2 and natural forcing come from: an SSP's name, a file, or ``"hold"`` for the
        last observed level. Missing forcing is never taken as zero.
    """
    notices: list[str] = []
    if name := ssp_key(source):
        if select is not None and ssp_key(select) != name:
            raise InputError(f"{source} is one scenario, so there is no '{select}' to select.")
        shipped = raw_table("scenarios")
        table = shipped.loc[shipped["scenario"] == name, ["co2_emissions", *FORCINGS]]
    else:
        readers, label = scenario_readers(source)
        name = _choose(readers, select, label)
        table, notices = readers[name]()
        checked = "co2_emissions" in table and as_data_file(source).unit is None
        if checked and (other := suspected_unit("emissions", table["co2_emissions"].dropna())):
            raise InputError(f"{label}: the CO2 emissions of '{name}' {other}. Check the unit.")
    if forcing is None or (isinstance(forcing, str) and forcing == HOLD):
        return Scenario(name, table, forcing is not None, tuple(notices))
    is_name = isinstance(forcing, str) and forcing.isalnum() and not os.path.exists(forcing)
    if is_name and not ssp_key(forcing):
        raise unknown_name("source of forcing", forcing, [*SSP_TITLES, HOLD])
    other_scenario = load_scenario(
        forcing, select=None if ssp_key(forcing) else _if_held(forcing, name)
    )
    if "non_co2_forcing" not in other_scenario.table:
        raise InputError(f"{other_scenario.name}: this source of forcing has no non-CO2 forcing.")
    borrowed = other_scenario.table.filter(FORCINGS)
    table = table.drop(columns=borrowed.columns, errors="ignore").join(borrowed, how="outer")
    notices.append(f"Forcing other than CO2's is from {other_scenario.name}.")
    return Scenario(name, table, notices=tuple(notices))


def _if_held(source: DataSource, name: str) -> str | None:
    """Pick the scenario of the same name in a file of forcing, if it has one."""
    return name if name in scenario_readers(source)[0] else None


def _choose(readers: _Readers, select: str | None, label: str) -> str:
    if select is None and len(readers) == 1:
        return next(iter(readers))
    if select is None:
        listed = ", ".join(readers)
        raise InputError(f"{label}: there are several scenarios; choose with --select: {listed}.")
    matches = [name for name in readers if select.casefold() == name.casefold()]
    if len(matches) != 1:
        raise InputError(f"{label}: {unknown_name('scenario', select, readers)}")
    return matches[0]


def scenario_readers(source: DataSource, sheets: list[Sheet] | None = None) -> tuple[_Readers, str]:
    """Map the names of a file's scenarios to functions that read them; also give its label."""
    file = as_data_file(source)
    is_frame = isinstance(file.source, pd.DataFrame)
    label = "the DataFrame" if is_frame else str(file.source)
    sheets = sheets or load_sheets(file.source)
    for sheet in sheets:
        if header := find_iamc_header(sheet):
            return iamc_scenarios(sheet, header), label
    for found in filter(None, map(find_table, sheets)):
        column = scenario_column(found)
        if column is None:
            return {
                "scenario" if is_frame else Path(label).stem: partial(_plain, found, file)
            }, label
        blocks: dict[str, list[Row]] = {}
        for row in found.table.body:
            if row.at(found.table.time_column) is not None:
                blocks.setdefault(str(row.at(column)), []).append(row)
        sheet, header, time = found.table.sheet, found.table.header, found.table.time_column
        return {
            name: partial(_plain, found._replace(table=YearTable(sheet, header, rows, time)), file)
            for name, rows in blocks.items()
        }, label
    raise InputError(
        f"{label}: no scenario was recognised. It needs the IAMC layout, or a header row with "
        f"year and any of {', '.join(COLUMNS)}."
    )


def scenario_column(found: Found | None) -> int | None:
    """Give the position of a plain table's column of scenario names, if it has one."""
    keys = list(map(key, found.table.header.cells)) if found and found.table.header else []
    return keys.index("scenario") if "scenario" in keys else None


def _plain(found: Found, file: DataFile) -> Paths:
    series, label = read_table(found, file).series, found.table.sheet.label
    notices = found.unused_notices()
    if "emissions" in series:
        series["co2_emissions"] = series["emissions"]
    elif {"fossil", "land_use"} <= series.keys():
        parts = pd.DataFrame({name: series[name] for name in ("fossil", "land_use")})
        series["co2_emissions"] = every_year(parts).sum(axis=1, skipna=False)
    elif {"fossil", "land_use"} & series.keys():
        raise InputError(f"{label}: give both fossil and land_use, or their sum as co2_emissions.")
    if "gdp_growth" in series and 0 < series["gdp_growth"].abs().max() < 0.1:
        notices.append(f"{label}: gdp_growth is read in percent, though it looks like a fraction.")
    table = pd.DataFrame({name: series[name] for name in COLUMNS if len(series.get(name, ()))})
    if table.empty:
        raise InputError(f"{label}: a scenario needs values of any of {', '.join(COLUMNS)}.")
    return every_year(table), notices
