"""Recognising a data file by its content, and reading it."""

from typing import TypeAlias

import pandas as pd

from bayes_gcb.errors import InputError, unknown_name
from bayes_gcb.files import PathLike
from bayes_gcb.inputs import units
from bayes_gcb.inputs.grid.sheets import Sheet, load_sheets
from bayes_gcb.inputs.layouts.iamc import find_iamc_header
from bayes_gcb.inputs.layouts.monthly_columns import read_monthly_columns
from bayes_gcb.inputs.layouts.named_columns import read_named_columns
from bayes_gcb.inputs.layouts.places import read_places
from bayes_gcb.inputs.layouts.unnamed_series import read_bare_column, read_noaa_ocean
from bayes_gcb.inputs.layouts.world_bank import read_world_bank
from bayes_gcb.inputs.series import BUDGET, SERIES, Contents, DataFile

DataSource: TypeAlias = PathLike | pd.DataFrame | DataFile


def as_data_file(source: DataSource) -> DataFile:
    """Wrap a path or DataFrame, and check a file's options."""
    file = source if isinstance(source, DataFile) else DataFile(source)
    if not isinstance(file.source, str | pd.DataFrame) and not hasattr(file.source, "__fspath__"):
        raise InputError(f"data must be a path or a DataFrame, not {type(file.source).__name__}.")
    if file.series is not None and file.series not in SERIES:
        raise unknown_name("series", file.series, SERIES)
    if file.unit is not None and not units.is_unit(file.unit):
        known = "; ".join(text for name, text in units.EXAMPLES.items() if name != "number")
        raise InputError(f"unknown unit '{file.unit}'. Known: {known}.")
    return file


def read_contents(source: DataSource, sheets: list[Sheet] | None = None) -> list[Contents]:
    """Read a file's series: one `Contents` for each table used."""
    file = as_data_file(source)
    sheets = sheets or load_sheets(file.source)
    label = "the DataFrame" if isinstance(file.source, pd.DataFrame) else str(file.source)
    if any(map(find_iamc_header, sheets)):
        raise InputError(f"{label}: this holds scenarios in IAMC layout; give it as --scenario.")
    results = _recognised(sheets, file)
    if not results:
        raise InputError(
            f"{label}: no table was recognised. It needs a header row with a year column and "
            f"series such as {', '.join(BUDGET)}; docs/data.md lists the formats. Name a lone "
            "series with --series."
        )
    for contents in results:
        contents.notices = list(dict.fromkeys(contents.notices))
    if not any(len(values) for contents in results for values in contents.series.values()):
        raise InputError(f"{label}: the columns that were recognised hold no complete year.")
    return results


def _recognised(sheets: list[Sheet], file: DataFile) -> list[Contents]:
    for reader in (read_world_bank, read_places, read_noaa_ocean, read_monthly_columns):
        # In a workbook of named series, the other sheets are background.
        if reader is read_noaa_ocean and (named := read_named_columns(sheets, file)):
            return named
        for sheet in sheets:
            if contents := reader(sheet, file):
                return [contents]
    return [contents for sheet in sheets[:1] if (contents := read_bare_column(sheet, file))]


def read_data(source: DataSource) -> pd.DataFrame:
    """Return a file as it is understood: a table in our units, with a row a year.

    Emissions by place have a row for each place and year. ``attrs["notices"]`` lists what was left
    out or assumed.
    """
    return as_table(read_contents(source))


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
