"""Tables with a row a year and a column a month: the SOI, and GISTEMP."""

import re

import pandas as pd

from bayes_gcb.errors import InputError
from bayes_gcb.inputs.grid.cells import MONTHS, is_number, key, to_period
from bayes_gcb.inputs.grid.sheets import Sheet
from bayes_gcb.inputs.series import Contents, DataFile
from bayes_gcb.inputs.shipped import reference_series
from bayes_gcb.inputs.tables.year_table import YearTable, annual_means, slope_ratio, table_below

_OTHER_INDEX = (
    "which is scaled differently from the Climatic Research Unit's index that these models use. "
    "Use CRU's soi_3dp.dat"
)


def read_monthly_columns(sheet: Sheet, file: DataFile) -> Contents | None:
    """Read such a table, telling from its titles and values what it measures."""
    if (layout := _find_layout(sheet)) is None:
        return None
    table, columns, titles = layout
    if re.search(r"stand\W+tahiti", titles, re.I):
        raise InputError(
            f"{sheet.label}: this is NOAA's Southern Oscillation Index, {_OTHER_INDEX}."
        )
    contents = Contents(sheet.label)
    raw = table.read(columns, contents)
    name = file.series or _identify(raw.droplevel("month").set_axis(MONTHS, axis=1), titles, sheet)
    if name not in ("soi", "temperature_anomaly", "surface_temperature"):
        raise InputError(f"{sheet.label}: a table with a column a month cannot be {name}.")
    checked = [table.checked(raw[column], name, 1.0, contents) for column in columns]
    months = pd.concat(checked, axis=1, keys=range(1, 13), names=["month"]).droplevel("month")
    contents.series[name] = annual_means(months.stack(), name, contents)
    if name == "soi":
        contents.series["soi_monthly"] = months.set_axis(MONTHS, axis=1).dropna(how="all")
    return contents


def _find_layout(sheet: Sheet) -> tuple[YearTable, list[int], str] | None:
    for position, row in sheet.head():
        keys = [key(cell)[:3] for cell in row.cells]
        if set(MONTHS) <= set(keys) and (table := table_below(sheet, position)):
            return table, [keys.index(month) for month in MONTHS], sheet.text_above(position + 1)
        filled = [n for n, cell in enumerate(row.cells) if cell is not None]
        if len(filled) in (13, 14) and all(is_number(row.cells[n]) for n in filled):
            has_header = (
                position
                and len(sheet.rows[position - 1].cells) == len(row.cells)
                and (sum(cell is not None for cell in sheet.rows[position - 1].cells) >= 12)
            )
            if to_period(row.cells[filled[0]]) and not has_header:
                table = YearTable(sheet, None, sheet.rows[position:], filled[0])
                _check_equal_widths(table, len(row.cells))
                return table, filled[1:13], sheet.text_above(position)
            break
    return None


def _check_equal_widths(table: YearTable, width: int) -> None:
    dated = [row for row in table.body if to_period(row.at(table.time_column))]
    for row in dated[:-1] if table.sheet.delimiter == " " else []:
        if len(row.cells) != width:
            cause = f"this row has {len(row.cells)} cells, and the first has {width}"
            raise table.sheet.error(row, min(len(row.cells), width), None, cause)


def _identify(months: pd.DataFrame, titles: str, sheet: Sheet) -> str:
    months = months.mask(months.abs() > 90)
    temperature = slope_ratio(months.mean(axis=1), reference_series("temperature_anomaly"))
    if 0.8 < temperature < 1.2 or re.search(r"land-ocean|\bJ-D\b", titles, re.I):
        return "temperature_anomaly"
    values, shipped = months.stack().dropna(), reference_series("soi_monthly").stack().dropna()
    if slope_ratio(values, shipped) > 0 and (values - shipped).abs().median() > 0.08:
        raise InputError(
            f"{sheet.label}: this is a Southern Oscillation Index {_OTHER_INDEX}, or insist with "
            "--series soi."
        )
    if 0.5 < values.std() < 2 and abs(values.mean()) < 1 and not slope_ratio(-values, shipped) > 0:
        return "soi"
    raise InputError(
        f"{sheet.label}: the content does not say what these monthly values are. Name them with "
        "--series soi or --series temperature_anomaly."
    )
