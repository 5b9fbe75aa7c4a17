"""Recognising a data file by its content, and reading it."""

import dataclasses
import itertools
from collections.abc import Callable, Sequence
from typing import TypeAlias

import pandas as pd

from bayes_gcb.errors import InputError, unknown_name
from bayes_gcb.files import PathLike
from bayes_gcb.inputs import units
from bayes_gcb.inputs.grid.sheets import Sheet, load_sheets
from bayes_gcb.inputs.layouts.berkeley import read_berkeley
from bayes_gcb.inputs.layouts.chosen_column import plain_example, question, read_chosen_column
from bayes_gcb.inputs.layouts.gas_records import read_gas_record
from bayes_gcb.inputs.layouts.iamc import find_iamc_header
from bayes_gcb.inputs.layouts.inventories import read_inventory, years_across
from bayes_gcb.inputs.layouts.monthly_columns import read_monthly_columns
from bayes_gcb.inputs.layouts.named_columns import read_named_columns, read_named_series
from bayes_gcb.inputs.layouts.noaa_ocean import read_noaa_ocean
from bayes_gcb.inputs.layouts.places import read_place_columns, read_places
from bayes_gcb.inputs.layouts.world_bank import read_world_bank
from bayes_gcb.inputs.model_output.files import as_sheet, table_of_runs
from bayes_gcb.inputs.series import BUDGET, SERIES, Contents, DataFile
from bayes_gcb.inputs.tables.evidence import mismatch
from bayes_gcb.inputs.tables.year_table import first_table

DataSource: TypeAlias = PathLike | pd.DataFrame | DataFile
_Reader = Callable[[Sheet, DataFile], Contents | None]


def wrapped(source: DataSource) -> DataFile:
    """Wrap a path or a DataFrame."""
    file = source if isinstance(source, DataFile) else DataFile(source)
    if not isinstance(file.source, str | pd.DataFrame) and not hasattr(file.source, "__fspath__"):
        hint = " Its scenario is its .inputs." if hasattr(file.source, "inputs") else ""
        kind = type(file.source).__name__
        raise InputError(f"data must be a path or a DataFrame, not {kind}.{hint}")
    return file


def as_data_file(source: DataSource) -> DataFile:
    """Wrap a path or DataFrame, and check a file's options."""
    file = wrapped(source)
    if file.experiment is not None:
        raise InputError("--experiment is for a climate model's runs, which the emulator takes.")
    if file.series == "co2_ppm":  # the annual means of the concentration
        file = dataclasses.replace(file, series="concentration", unit=file.unit or "ppm")
    if file.series is not None and file.series not in SERIES:
        raise unknown_name("series", file.series, SERIES)
    if isinstance(file.column, bool) or not isinstance(file.column, str | int | None):
        raise InputError(f"a column is a name, or a number from 1, not {file.column!r}.")
    if file.unit is not None and not units.is_unit(file.unit):
        known = "; ".join(text for name, text in units.EXAMPLES.items() if name != "number")
        raise InputError(f"unknown unit '{file.unit}'. Known: {known}.")
    return file


def sheets_of(file: DataFile) -> list[Sheet]:
    """Load a file's sheets, or the one that it names."""
    sheets = load_sheets(file.source)
    if file.sheet is None:
        return sheets
    by_name = {sheet.name.casefold(): sheet for sheet in sheets if sheet.name}
    if file.sheet.casefold() not in by_name:
        names = [sheet.name for sheet in by_name.values()]
        raise InputError(f"{file.source!s:.200}: {unknown_name('sheet', file.sheet, names)}")
    return [by_name[file.sheet.casefold()]]


def read_contents(source: DataSource, sheets: list[Sheet] | None = None) -> list[Contents]:
    """Read a file's series: one `Contents` for each table used."""
    file = as_data_file(source)
    of_format: list[str] = []
    if sheets is None:
        sheet = as_sheet(file.source, of_format)
        sheets = [sheet] if sheet else sheets_of(file)
    label = "the DataFrame" if isinstance(file.source, pd.DataFrame) else str(file.source)
    if any(map(find_iamc_header, sheets)):
        raise InputError(f"{label}: this holds scenarios in IAMC layout; give it as --scenario.")
    results = (
        _as_told(sheets, file)
        if file.series or file.column is not None
        else _recognised(sheets, file)
    )
    if not results:
        raise _unrecognised(label, sheets, file)
    if not any(len(values) for contents in results for values in contents.series.values()):
        notices = " ".join(results[0].notices[:1]).removeprefix(f"{results[0].label}: ")
        raise InputError(
            f"{label}: the columns that were read hold no complete year;"
            f" {notices or 'they are empty.'}".strip()
        )
    if file.unit and not any(contents.took_unit for contents in results):
        held = ", ".join(name for contents in results for name in contents.series)
        raise InputError(
            f"{label}: --unit {file.unit} is not the unit of any of its series ({held})."
        )
    results[0].notices += of_format
    used = {contents.label for contents in results}
    unused = [
        sheet.label.removeprefix(f"{label}, sheet ")
        for sheet in sheets
        if sheet.rows and sheet.label not in used
    ]
    if unused:
        results[0].notices.append(f"{label}: these sheets are not used: {', '.join(unused)}.")
    for contents in results:
        _compare_with_shipped(contents, named=file.series is not None)
        contents.notices = list(dict.fromkeys(contents.notices))
    return results


def _by_layout(sheets: list[Sheet], file: DataFile, readers: Sequence[_Reader]) -> list[Contents]:
    for reader, sheet in itertools.product(readers, sheets):
        contents = reader(sheet, file)
        if contents:
            return [contents]
    return []


def _recognised(sheets: list[Sheet], file: DataFile) -> list[Contents]:
    """Read a file by its own evidence. Beside named series, other sheets are background."""
    return (
        _by_layout(sheets, file, [read_world_bank, read_places, read_berkeley])
        or read_named_columns(sheets, file)
        or _by_layout(
            sheets,
            file,
            [read_noaa_ocean, read_monthly_columns, read_gas_record, read_place_columns],
        )
    )


def _as_told(sheets: list[Sheet], file: DataFile) -> list[Contents]:
    """Read the series or the column that the user names, and no other."""
    results = _by_layout(sheets, file, [read_places])
    if not results and file.column is None:
        readers = [
            read_place_columns,
            read_noaa_ocean,
            read_monthly_columns,
            read_gas_record,
            read_berkeley,
        ]
        results = _by_layout(sheets, file, [read_world_bank] if file.series == "gdp" else [])
        results = results or read_named_series(sheets, file) or _by_layout(sheets, file, readers)
    if not results:
        chosen = read_chosen_column(sheets, file)
        results = [chosen] if chosen else _by_layout(sheets, file, [read_inventory])
    return results


def _compare_with_shipped(contents: Contents, named: bool) -> None:
    for name in sorted(contents.recognised & contents.series.keys()):
        cause = mismatch(name, contents.series[name])
        if cause and named:
            contents.notices.append(f"{contents.label} is read as {name}, as told, but {cause}.")
        elif cause:
            raise InputError(
                f"{contents.label}: what looks like {name} is something else, as {cause}. If it is"
                f" meant, head its column {name}, or add --series {name}."
            )


def _unrecognised(label: str, sheets: list[Sheet], file: DataFile) -> InputError:
    for table in filter(None, map(first_table, sheets)):
        if table.value_columns():
            cause = "none of its columns is recognised"
            if table.header is None:
                cause = "the file has no header, so neither its quantity nor its unit can be known"
            return question(table, file, cause)
    if file.series is None and any(map(years_across, sheets)):
        return InputError(
            f"{label}: it has a column a year, and does not say which series that is. Add --series"
            " NAME, such as fossil or so2_emissions, and --unit UNIT if it states none."
        )
    first = next((row.cells for sheet in sheets for row in sheet.rows), [])
    start = ", ".join(str(cell)[:30] for cell in first[:10] if cell is not None)
    return InputError(
        f"{label}: no table was recognised; it begins '{start}'. It needs a header row with a year"
        f" column and series such as {', '.join(BUDGET)}; docs/data.md lists the formats."
        f" This would do:\n{plain_example(file.series)}"
    )


def read_data(source: DataSource) -> pd.DataFrame:
    """Return a file as it is understood: a table in our units, with a row a year.

    Emissions by place have a row for each place and year, and a climate model's output one for each
    run and year. ``attrs["notices"]`` lists what was left out or assumed.

    Parameters
    ----------
    source : path, DataFrame or DataFile

    Returns
    -------
    DataFrame
        Its columns and their units are those of a plain table in docs/data.md.
    """
    runs = table_of_runs(wrapped(source))
    return as_table(read_contents(source)) if runs is None else runs


def as_table(results: list[Contents]) -> pd.DataFrame:
    """Put what was read in one table, whose headers let it be read again."""
    series = {name: values for contents in results for name, values in contents.series.items()}
    places = series.get("regional_emissions", series.get("national_emissions"))
    if places is not None:
        place = "region" if "regional_emissions" in series else "country"
        long = places.rename_axis(columns=place).stack().dropna()
        table = long.rename("emissions (GtC/yr)").reset_index(place)
    elif len(series) == 2 and "soi_monthly" in series:
        table = series["soi_monthly"].assign(annual=series["soi"])
    else:
        full_budget = {"fossil", "atmospheric_growth"} <= series.keys()
        names = [name for name in SERIES if name in series or (full_budget and name in BUDGET)]
        table = pd.DataFrame({name: series[name] for name in names if name in series})
        heat = {n: f"{n} (W yr m-2)" for n in names if SERIES[n].dimension == "heat"}
        table = table.reindex(columns=names).rename(columns=heat).sort_index()
    table = table.rename_axis(index="year")
    table.attrs["notices"] = [notice for contents in results for notice in contents.notices]
    return table
