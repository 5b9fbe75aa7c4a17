"""Records of gases in the air: NOAA's monthly, annual and growth files, and the Indicators'."""

import re

from bayes_gcb.inputs.grid.sheets import Sheet
from bayes_gcb.inputs.series import Contents, DataFile
from bayes_gcb.inputs.tables.columns import read_columns
from bayes_gcb.inputs.tables.evidence import is_concentration
from bayes_gcb.inputs.tables.headers import Column, lists_forcing_agents
from bayes_gcb.inputs.tables.year_table import YearTable, first_table
from bayes_gcb.inputs.units import GTC_PER_PPM

_SERIES = {"co2": "concentration", "ch4": "ch4_ppb", "n2o": "n2o_ppb"}
_UNITS = {"concentration": "ppm", "ch4_ppb": "ppb", "n2o_ppb": "ppb"}
_IN_TITLES = {
    "concentration": r"\bCO2\b|carbon dioxide",
    "ch4_ppb": r"\bCH4\b|methane",
    "n2o_ppb": r"\bN2O\b|nitrous oxide",
    "another gas": r"\b(SF6|ppt)\b",
}


def read_gas_record(sheet: Sheet, file: DataFile) -> Contents | None:
    """Read such a file. NOAA lays out every gas alike, so its title or its values must tell."""
    table = first_table(sheet)
    if table is None or lists_forcing_agents(table.keys):
        return None
    by_name = _gases_by_name(table, file)
    columns = [
        column for column in by_name or _one_gas(table, file) if file.series in (None, column.name)
    ]
    if not columns:
        return None
    contents = Contents(sheet.label, recognised={column.name for column in columns})
    contents.series |= read_columns(table, columns, file.unit, contents)
    if by_name and len(table.value_columns()) > len(columns):
        used = ", ".join(table.keys[column.position].upper() for column in columns)
        contents.notices.append(f"{sheet.label}: of its gases, none is used but {used}.")
    return contents


def _gases_by_name(table: YearTable, file: DataFile) -> list[Column]:
    """Find the three gases side by side. Their names alone could also head emissions."""
    keys, titles = table.keys, " ".join(table.titles)
    if any(keys.count(gas) != 1 for gas in _SERIES):
        return []
    meant = [file.series, "concentration" if re.search(_IN_TITLES["concentration"], titles) else ""]
    return [
        Column(keys.index(gas), name, _UNITS[name])
        for gas, name in _SERIES.items()
        if name in meant or _by_values(table, keys.index(gas)) == name
    ]


def _one_gas(table: YearTable, file: DataFile) -> list[Column]:
    titles, keys = " ".join(table.titles), table.keys
    named = next(
        (name for name, words in _IN_TITLES.items() if re.search(words, titles, re.I)), None
    )
    growth = [n for n, name in enumerate(keys) if name in ("anninc", "annualincrease")]
    if len(growth) == 1 and "year" in keys:
        is_co2 = named == "concentration" or not (named or re.search(r"\bppb\b", titles, re.I))
        return [Column(growth[0], "atmospheric_growth", "ppm")] if is_co2 else []
    position = _means_column(table)
    if position is None:
        return []
    name = named or file.series or _by_values(table, position)
    return [Column(position, name, _UNITS[name])] if name in _UNITS else []


def _means_column(table: YearTable) -> int | None:
    keys = table.keys
    for name, beside in [("average", "month"), ("mean", "unc"), ("mean", "uncertainty")]:
        if keys.count(name) == 1 and {"year", beside} <= set(keys):
            return keys.index(name)
    # Mauna Loa's text file spreads its header over two comments.
    is_monthly = table.header is None and table.month_column == 1 and table.is_time(2)
    is_noaas = is_monthly and re.search(r"NOAA.*\bCO2\b.*average", " ".join(table.titles), re.I)
    return 3 if is_noaas else None


def _by_values(table: YearTable, position: int) -> str | None:
    means = table.read([position], Contents(table.sheet.label))[position].groupby("year").median()
    scales = {name: GTC_PER_PPM if unit == "ppm" else 1 for name, unit in _UNITS.items()}
    return next((name for name in scales if is_concentration(name, scales[name] * means)), None)
