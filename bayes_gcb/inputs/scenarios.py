"""Scenarios: future paths of the drivers, shipped or from the user's file."""

import dataclasses
import functools
import os
import re
from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path

import pandas as pd

from bayes_gcb.errors import InputError, unknown_name
from bayes_gcb.inputs.grid.cells import is_number, key, plain_spaces, to_period
from bayes_gcb.inputs.grid.sheets import Row, Sheet, load_sheets
from bayes_gcb.inputs.layouts.iamc import Paths, every_year, find_iamc_header, iamc_scenarios
from bayes_gcb.inputs.layouts.named_columns import Found, find_table, read_table
from bayes_gcb.inputs.reading import DataSource, as_data_file
from bayes_gcb.inputs.series import DataFile
from bayes_gcb.inputs.shipped import raw_table
from bayes_gcb.inputs.tables.column_units import suspected_unit

FORCINGS = ["non_co2_forcing", "natural_forcing"]
AEROSOL = "aerosol_forcing"  # a part of non_co2_forcing
VOLCANIC = "volcanic_forcing"  # a part of natural_forcing
_FORCING_COLUMNS = [*FORCINGS, AEROSOL, VOLCANIC]
COLUMNS = ["co2_emissions", *_FORCING_COLUMNS, "gdp_growth", "emission_intensity", "soi"]
SSP_TITLES = {
    "ssp119": "SSP1-1.9",
    "ssp126": "SSP1-2.6",
    "ssp245": "SSP2-4.5",
    "ssp370": "SSP3-7.0",
    "ssp434": "SSP4-3.4",
    "ssp460": "SSP4-6.0",
    "ssp534-over": "SSP5-3.4-OS",
    "ssp585": "SSP5-8.5",
}
ASSESSED = ["ssp119", "ssp126", "ssp245", "ssp370", "ssp585"]  # by the IPCC's AR6
_SSP_SPELLINGS = {
    re.sub(r"[-.]", "", spelling.lower()): name
    for name, title in SSP_TITLES.items()
    for spelling in (name, title)
}
_PLAIN_COLUMNS = {*COLUMNS, "emissions", "fossil"}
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
        ``aerosol_forcing`` and ``volcanic_forcing`` (parts of those two),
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

    @property
    def is_shipped(self) -> bool:
        """Whether this is an SSP as it is shipped, so that assessments of that SSP apply."""
        return self.name in SSP_TITLES and self.table.equals(ssp_table(self.name))


def ssp_key(name: object) -> str | None:
    """Recognise a shipped scenario's name, written as ``ssp245`` or ``SSP2-4.5``."""
    return _SSP_SPELLINGS.get(re.sub(r"[-.]", "", name.lower())) if isinstance(name, str) else None


@functools.cache
def ssp_table(name: str) -> pd.DataFrame:
    """Give an SSP in every year to 2300. The result is shared, so do not change it."""
    shipped = raw_table("scenarios")
    table = every_year(
        shipped.loc[shipped["scenario"] == name, ["co2_emissions", *FORCINGS, AEROSOL]]
    )
    # All the SSPs share one natural forcing, which is zero after 2100.
    natural = shipped["natural_forcing"].groupby("year").first()
    return table.assign(natural_forcing=natural.reindex(table.index).fillna(0.0))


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
        last observed level. It replaces the scenario's own. Missing forcing is never taken as zero.
    """
    if ssp_key(source) and select is not None and ssp_key(select) != ssp_key(source):
        raise InputError(f"{source} is one scenario, so there is no '{select}' to select.")
    return next(iter(scenario_loaders(source, [select], forcing).values()))()


def scenario_loaders(
    source: DataSource, selected: Sequence[str | None] = (), forcing: DataSource | None = None
) -> dict[str, Callable[[], Scenario]]:
    """Map the selected scenarios of a source, or else all, to functions that load them.

    A selection of None stands for the source's only scenario. Each file is opened once.
    """
    readers, label = _readers_of(source, every=not selected)
    names = list(readers)
    if selected and not ssp_key(source):
        names = [_choose(readers, select, label) for select in selected]
    borrow = None if forcing is None or _is_hold(forcing) else _forcing_source(forcing)
    unit_given = bool(ssp_key(source)) or as_data_file(source).unit is not None

    def load(name: str) -> Scenario:
        table, notices = readers[name]()
        if "co2_emissions" in table and not unit_given:
            doubt = suspected_unit("emissions", table["co2_emissions"].dropna())
            if doubt:
                raise InputError(f"{label}: the CO2 emissions of '{name}' {doubt}. Check the unit.")
        if _is_hold(forcing) and "non_co2_forcing" in table:
            table = table.drop(columns=_FORCING_COLUMNS, errors="ignore")
        if borrow is None:
            return Scenario(name, table, forcing is not None, tuple(notices))
        lender, borrowed = borrow(name)
        replaced = [
            *borrowed.columns,
            AEROSOL,
            *([VOLCANIC] if "natural_forcing" in borrowed else []),
        ]
        table = table.drop(columns=replaced, errors="ignore").join(borrowed, how="outer")
        return Scenario(
            name, table, notices=(*notices, f"Forcing other than CO2's is from {lender}.")
        )

    return {name: partial(load, name) for name in names}


def _is_hold(forcing: DataSource | None) -> bool:
    return isinstance(forcing, str) and forcing == HOLD


def _readers_of(source: DataSource, every: bool = False) -> tuple[_Readers, str]:
    if name := ssp_key(source):
        return {name: lambda: (ssp_table(name).copy(), [])}, name
    return scenario_readers(source, every=every)


def _forcing_source(forcing: DataSource) -> Callable[[str], tuple[str, pd.DataFrame]]:
    """Give a function that finds a scenario's forcing: under its own name, if the source has it."""
    is_name = isinstance(forcing, str) and forcing.isalnum() and not os.path.exists(forcing)
    if is_name and not ssp_key(forcing):
        raise unknown_name("source of forcing", forcing, [*SSP_TITLES, HOLD])
    readers, label = _readers_of(forcing)

    def borrow(name: str) -> tuple[str, pd.DataFrame]:
        if name not in readers and len(readers) > 1:
            raise InputError(f"{label}: none of its scenarios is named '{name}'.")
        lender = name if name in readers else next(iter(readers))
        table = readers[lender]()[0]
        if "non_co2_forcing" not in table:
            raise InputError(f"{lender}: this source of forcing has no non-CO2 forcing.")
        return lender, table.filter(_FORCING_COLUMNS)

    return borrow


def _choose(readers: _Readers, select: str | None, label: str) -> str:
    if select is None and len(readers) == 1:
        return next(iter(readers))
    if select is None:
        listed = ", ".join(list(readers)[:60]) + (", ..." if len(readers) > 60 else "")
        raise InputError(f"{label}: there are several scenarios; choose with --select: {listed}.")
    matches = [name for name in readers if plain_spaces(select).casefold() == name.casefold()]
    if len(matches) != 1:
        raise InputError(f"{label}: {unknown_name('scenario', select, readers)}")
    return matches[0]


def scenario_readers(
    source: DataSource, sheets: list[Sheet] | None = None, every: bool = False
) -> tuple[_Readers, str]:
    """Map the names of a file's scenarios to functions that read them; also give its label.

    With `every`, scenarios that hold nothing of use are listed too.
    """
    file = as_data_file(source)
    is_frame = isinstance(file.source, pd.DataFrame)
    label = "the DataFrame" if is_frame else str(file.source)
    sheets = sheets or load_sheets(file.source)
    if file.series is not None or file.column is not None:
        raise InputError(
            f"{label}: a scenario's columns go by their names, not by --series or --column."
        )
    by_sheet = _iamc_sheets(sheets, file, every)
    if not by_sheet:
        found = [item for item in map(find_table, sheets) if item]
        usable = [item for item in found if item.names & _PLAIN_COLUMNS] or found[:1]
        own = "scenario" if is_frame else Path(label).stem
        for item in usable:
            name = own if len(usable) == 1 else _sheet_name(item.table.sheet)
            by_sheet.append((item.table.sheet, _plain_readers(item, file, name)))
    if not by_sheet:
        raise InputError(
            f"{label}: no scenario was recognised. It needs the IAMC layout, or a header row with "
            f"year and any of {', '.join(COLUMNS)}."
        )
    counts = Counter(name for _, readers in by_sheet for name in readers)
    return {
        name if counts[name] == 1 else f"{_sheet_name(sheet)}/{name}": reader
        for sheet, readers in by_sheet
        for name, reader in readers.items()
    }, label


def _sheet_name(sheet: Sheet) -> str:
    return sheet.label.rpartition(", sheet ")[2].strip("'")


def _iamc_sheets(sheets: list[Sheet], file: DataFile, every: bool) -> list[tuple[Sheet, _Readers]]:
    """Read every sheet in IAMC layout. One with nothing of use is a fault only if all are so."""
    results, faults = [], []
    for sheet in sheets:
        header = find_iamc_header(sheet)
        if header and file.unit:
            raise InputError(f"{sheet.label}: an IAMC table states its units, so it takes none.")
        try:
            results += [(sheet, iamc_scenarios(sheet, header, every))] if header else []
        except InputError as error:
            faults.append(error)
    if faults and not results:
        raise faults[0]
    return results


def _plain_readers(found: Found, file: DataFile, name: str) -> _Readers:
    column, table = scenario_column(found), found.table
    if column is None:
        return {name: partial(_plain, found, file)}
    blocks: dict[str, list[Row]] = {}
    for row in table.body:
        if row.at(column) is None and to_period(row.at(table.time_column)):
            raise table.sheet.error(row, column, table.header, "the scenario's name is missing")
        has_data = row.at(table.time_column) is not None or any(map(is_number, row.cells))
        if row.at(column) is not None and has_data and key(row.at(column)) != "scenario":
            blocks.setdefault(str(row.at(column)), []).append(row)
    return {
        name: partial(_plain, found._replace(table=dataclasses.replace(table, body=rows)), file)
        for name, rows in blocks.items()
    }


def scenario_column(found: Found | None) -> int | None:
    """Give the position of a plain table's column of scenario names, if it has one."""
    keys = list(map(key, found.table.header.cells)) if found and found.table.header else []
    return keys.index("scenario") if "scenario" in keys else None


def _plain(found: Found, file: DataFile) -> Paths:
    contents = read_table(found, file)
    series, label, notices = contents.series, contents.label, contents.notices
    if file.unit and not contents.took_unit:
        raise InputError(f"{label}: {file.unit} is not the unit of any of its columns.")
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
    summed = {"emissions", "fossil", "land_use", "solar_forcing"}
    unused = [name for name in series if name not in table and name not in summed]
    if unused:
        notices.append(f"{label}: a scenario does not use {', '.join(unused)}.")
    return every_year(table), notices
