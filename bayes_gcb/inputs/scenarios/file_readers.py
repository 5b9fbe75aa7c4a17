"""Finding the scenarios of a file: in IAMC layout, or in plain tables."""

import dataclasses
import re
from collections import Counter
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import NamedTuple

import pandas as pd

from bayes_gcb.errors import InputError
from bayes_gcb.inputs.grid.cells import is_number, key, to_period
from bayes_gcb.inputs.grid.sheets import Row, Sheet
from bayes_gcb.inputs.layouts.gases_in_columns import as_iamc
from bayes_gcb.inputs.layouts.iamc import IamcTable, every_year, find_iamc_header
from bayes_gcb.inputs.layouts.named_columns import Found, find_table, read_table
from bayes_gcb.inputs.reading import DataSource, as_data_file, sheets_of
from bayes_gcb.inputs.scenarios.columns import COLUMNS, DRIVERS
from bayes_gcb.inputs.scenarios.iamc_rows import Paths, read_group
from bayes_gcb.inputs.scenarios.written import WORKED_OUT_AGAIN, inputs_alone
from bayes_gcb.inputs.series import DataFile
from bayes_gcb.inputs.species import CONCENTRATIONS, EMISSIONS
from bayes_gcb.notices import Kind, Notice

_PLAIN_COLUMNS = {*COLUMNS, "emissions", "fossil"}
_ANY_COLUMN = f"any of {', '.join(DRIVERS)}, or ch4_emissions and the like"
_EXAMPLE = "year,co2_emissions (GtCO2/yr),ch4_emissions (Mt/yr)\n2020,40,380\n2100,0,150"


class Reader(NamedTuple):
    """A function that reads a scenario, and its model and scenario as the file has them."""

    read: Callable[[], Paths]
    iamc: tuple[str, str]


Readers = dict[str, Reader]


def scenario_readers(
    source: DataSource, sheets: list[Sheet] | None = None, every: bool = False
) -> tuple[Readers, str]:
    """Map the names of a file's scenarios to functions that read them; also give its label.

    With `every`, scenarios that hold nothing of use are listed too.
    """
    file = as_data_file(source)
    is_frame = isinstance(file.source, pd.DataFrame)
    label = "the DataFrame" if is_frame else str(file.source)
    sheets = sheets or sheets_of(file)
    if file.series is not None or file.column is not None:
        raise InputError(
            f"{label}: a scenario's columns go by their names, not by --series or --column."
        )
    own = "scenario" if is_frame else Path(label).stem
    by_sheet = _written_sheets(sheets, file, own) or _iamc_sheets(sheets, file, every)
    if not by_sheet and not file.unit:
        rewritten = (as_iamc(sheet, own) for sheet in sheets if not _names_our_columns(sheet))
        by_sheet = _iamc_sheets(list(filter(None, rewritten)), file, every)
    if not by_sheet:
        found = [item for item in map(find_table, sheets) if item]
        usable = [item for item in found if item.names & _PLAIN_COLUMNS] or found[:1]
        for item in usable:
            name = own if len(usable) == 1 else item.table.sheet.name
            by_sheet.append((item.table.sheet, _plain_readers(item, file, name)))
    if not by_sheet:
        raise InputError(
            f"{label}: no scenario was recognised. It needs the IAMC layout, a file of MAGICC or"
            f" CICERO-SCM, or a header row with year and {_ANY_COLUMN}. This would do:\n{_EXAMPLE}"
        )
    counts = Counter(name for _, readers in by_sheet for name in readers)
    return {
        name if counts[name] == 1 else f"{sheet.name}/{name}": reader
        for sheet, readers in by_sheet
        for name, reader in readers.items()
    }, label


def _names_our_columns(sheet: Sheet) -> bool:
    """Tell a plain table, which may have a row of units too, from one of bare gases."""
    found = find_table(sheet)
    keys = [found.table.keys[column.position] for column in found.columns] if found else []
    return any(re.search("emissions|forcing|pp[mb]|concentration", name) for name in keys)


def _written_sheets(sheets: list[Sheet], file: DataFile, name: str) -> list[tuple[Sheet, Readers]]:
    """Read the inputs of the projections that we wrote."""

    def as_used(reader: Reader, stand_ins: tuple[str, ...]) -> Paths:
        paths = reader.read()
        notices = [*paths.notices, *[WORKED_OUT_AGAIN] * bool(stand_ins)]
        return paths._replace(notices=notices, stand_ins=stand_ins, is_as_used=True)

    results = []
    for sheet, stand_ins in filter(None, map(inputs_alone, sheets)):
        if found := find_table(sheet):
            readers = _plain_readers(found, file, name).items()
            wrapped = {key: x._replace(read=partial(as_used, x, stand_ins)) for key, x in readers}
            results.append((sheet, wrapped))
    return results


def _iamc_sheets(sheets: list[Sheet], file: DataFile, every: bool) -> list[tuple[Sheet, Readers]]:
    """Read every sheet in IAMC layout. One with nothing of use is a fault only if all are so."""
    results, faults = [], []
    for sheet in sheets:
        header = find_iamc_header(sheet)
        if header and file.unit:
            raise InputError(f"{sheet.label}: an IAMC table states its units, so it takes none.")
        try:
            results += [(sheet, _iamc_readers(IamcTable(sheet, header), every))] if header else []
        except InputError as error:
            faults.append(error)
    if faults and not results:
        raise faults[0]
    return results


def _iamc_readers(table: IamcTable, every: bool) -> Readers:
    return {
        name: Reader(partial(read_group, table, group), (group.models[0], group.scenario))
        for name, group in table.groups(every).items()
    }


def _plain_readers(found: Found, file: DataFile, name: str) -> Readers:
    column, table = scenario_column(found), found.table
    if column is None:
        return {name: Reader(partial(_plain, found, file), ("", name))}
    blocks: dict[str, list[Row]] = {}
    for row in table.body:
        if row.at(column) is None and to_period(row.at(table.time_column)):
            raise table.sheet.error(row, column, table.header, "the scenario's name is missing")
        has_data = row.at(table.time_column) is not None or any(map(is_number, row.cells))
        is_header = key(row.at(column)) == "scenario" and not to_period(row.at(table.time_column))
        if row.at(column) is not None and has_data and not is_header:
            blocks.setdefault(str(row.at(column)), []).append(row)
    if not blocks:
        raise InputError(f"{table.sheet.label}: no row under the header has a year.")
    own = {name: dataclasses.replace(table, body=rows) for name, rows in blocks.items()}
    return {
        name: Reader(partial(_plain, found._replace(table=block), file), ("", name))
        for name, block in own.items()
    }


def scenario_column(found: Found | None) -> int | None:
    """Give the position of a plain table's column of scenario names, if it has one."""
    keys = found.table.keys if found else []
    return keys.index("scenario") if "scenario" in keys else None


def _plain(found: Found, file: DataFile) -> Paths:
    table = found.table
    if table.body and not any(to_period(row.at(table.time_column)) for row in table.body):
        cause = "the year is missing; if this row is a total or a note, remove it"
        raise table.sheet.error(table.body[0], table.time_column, table.header, cause)
    try:
        return _plain_columns(found, file)
    except InputError as error:
        others = [
            column for column in found.columns if column.name not in [*EMISSIONS, *CONCENTRATIONS]
        ]
        if not 0 < len(others) < len(found.columns):
            raise
        return _plain_columns(found._replace(columns=others), file)._replace(faults=(error,))


def _plain_columns(found: Found, file: DataFile) -> Paths:
    contents = read_table(found, file, keeps_means=True)
    series, label, notices = contents.series, contents.label, contents.notices
    if file.unit and not contents.took_unit:
        raise InputError(f"{label}: {file.unit} is not the unit of any of its columns.")
    if "emissions" in series:
        series["co2_emissions"] = series.pop("emissions")
    elif {"fossil", "land_use"} <= series.keys():
        parts = pd.DataFrame({name: series.pop(name) for name in ("fossil", "land_use")})
        series["co2_emissions"] = every_year(parts).sum(axis=1, skipna=False)
    elif {"fossil", "land_use"} & series.keys():
        raise InputError(f"{label}: give both fossil and land_use, or their sum as co2_emissions.")
    if "gdp_growth" in series and 0 < series["gdp_growth"].abs().max() < 0.1:
        text = f"{label}: gdp_growth is read in percent, though it looks like a fraction."
        notices.append(Notice(text, Kind.DOUBT))
    table = pd.DataFrame({name: series[name] for name in COLUMNS if len(series.get(name, ()))})
    if table.empty:
        raise InputError(f"{label}: a scenario needs values of {_ANY_COLUMN}.")
    if unused := [name for name in series if name not in table]:
        notices.append(
            Notice(f"{label}: a scenario does not use {', '.join(unused)}.", Kind.UNUSED)
        )
    return Paths(every_year(table), notices)
