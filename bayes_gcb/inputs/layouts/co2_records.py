"""Records of CO2 in ppm: NOAA's monthly, annual and growth files, and the Indicators' gases."""

import re

from bayes_gcb.inputs.grid.sheets import Sheet
from bayes_gcb.inputs.series import Contents, DataFile
from bayes_gcb.inputs.tables.columns import read_columns
from bayes_gcb.inputs.tables.evidence import is_co2
from bayes_gcb.inputs.tables.headers import Column, lists_forcing_agents
from bayes_gcb.inputs.tables.year_table import YearTable, first_table
from bayes_gcb.inputs.units import GTC_PER_PPM


def read_co2_record(sheet: Sheet, file: DataFile) -> Contents | None:
    """Read such a file, unless it is of another gas, which NOAA lays out in the same way."""
    table = first_table(sheet)
    column = _find_column(table) if table else None
    if table is None or column is None or file.series not in (None, column.name):
        return None
    titles, contents = " ".join(table.titles), Contents(sheet.label, recognised={column.name})
    says_co2 = bool(re.search(r"\bCO2\b|carbon dioxide", titles, re.I))
    if not says_co2 and re.search(r"\b(CH4|N2O|SF6|ppb|ppt)\b", titles, re.I):
        return None
    if column.name == "concentration" and not (says_co2 or file.series):
        means = table.read([column.position], Contents(sheet.label)).groupby("year").median()
        if not is_co2(GTC_PER_PPM * means[column.position]):
            return None
    contents.series |= read_columns(table, [column], file.unit, contents)
    if "ch4" in table.keys:
        contents.notices.append(f"{sheet.label}: of its gases, only CO2 is used.")
    return contents


def _find_column(table: YearTable) -> Column | None:
    keys = table.keys
    for names, beside, series in [
        (("anninc", "annualincrease"), {"year"}, "atmospheric_growth"),
        (("average",), {"year", "month"}, "concentration"),
        (("mean",), {"year", "unc"}, "concentration"),
        (("mean",), {"year", "uncertainty"}, "concentration"),
        (("co2",), {"ch4", "n2o"}, "concentration"),
    ]:
        found = [n for n, name in enumerate(keys) if name in names]
        if len(found) == 1 and beside <= set(keys) and not lists_forcing_agents(keys):
            return Column(found[0], series, "ppm")
    # Mauna Loa's text file spreads its header over two comments.
    is_monthly = table.header is None and table.month_column == 1 and table.is_time(2)
    if is_monthly and re.search(r"NOAA.*\bCO2\b.*average", " ".join(table.titles), re.I):
        return Column(3, "concentration", "ppm")
    return None
