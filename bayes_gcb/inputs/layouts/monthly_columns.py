"""Tables with a row a year and a column a month: the SOI, GISTEMP, and CRU's temperature."""

import itertools
import re

import pandas as pd

from bayes_gcb.errors import InputError
from bayes_gcb.inputs import units
from bayes_gcb.inputs.grid.cells import MONTHS, is_missing, is_number, key, to_period
from bayes_gcb.inputs.grid.sheets import Row, Sheet
from bayes_gcb.inputs.series import SERIES, Contents, DataFile
from bayes_gcb.inputs.shipped import reference_series
from bayes_gcb.inputs.tables.evidence import is_global_temperature
from bayes_gcb.inputs.tables.means import annual_means
from bayes_gcb.inputs.tables.qualifiers import check_title
from bayes_gcb.inputs.tables.year_table import YearTable, table_below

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
    if file.series is None:
        check_title(table)
    raw = table.read(columns, contents)
    if re.search(r"0\.01 ?(°|deg)", titles, re.I):  # GISTEMP's text edition
        raw = raw.where(raw.abs() < 999) / 100
    name = file.series or _identify(raw.droplevel("month").set_axis(MONTHS, axis=1), titles, sheet)
    if name not in ("soi", "temperature_anomaly", "surface_temperature"):
        raise InputError(f"{sheet.label}: a table with a column a month cannot be {name}.")
    contents.recognised = {name}
    contents.took_unit = units.factor(file.unit or "", SERIES[name].dimension) is not None
    checked = [table.checked(raw[column], name, 1.0, contents) for column in columns]
    months = pd.concat(checked, axis=1, keys=range(1, 13), names=["month"]).droplevel("month")
    contents.series[name] = annual_means(months.stack(), name, contents)
    if name == "soi":
        contents.series["soi_monthly"] = months.set_axis(MONTHS, axis=1).dropna(how="all")
    return contents


def _find_layout(sheet: Sheet) -> tuple[YearTable, list[int], str] | None:
    for position, row in sheet.head():
        keys = [key(cell)[:3] for cell in row.cells]
        table = table_below(sheet, position) if set(MONTHS) <= set(keys) else None
        if table:
            return table, [keys.index(month) for month in MONTHS], sheet.text_above(position + 1)
        filled = [n for n, cell in enumerate(row.cells) if cell is not None]
        if len(filled) in (13, 14) and all(
            is_number(row.cells[n]) or is_missing(row.cells[n]) for n in filled
        ):
            has_header = (
                position
                and len(sheet.rows[position - 1].cells) == len(row.cells)
                and (sum(cell is not None for cell in sheet.rows[position - 1].cells) >= 12)
            )
            if to_period(row.cells[filled[0]]) and not has_header:
                _check_nothing_before(sheet, position, filled[0])
                table = YearTable(sheet, None, _without_coverage(sheet.rows[position:]), filled[0])
                _check_equal_widths(table, len(row.cells))
                return table, filled[1:13], sheet.text_above(position)
            break
    return None


def _check_nothing_before(sheet: Sheet, position: int, time_column: int) -> None:
    """Refuse shorter rows of data above the first whole one. A line of two years is a title."""
    for row in sheet.rows[:position]:
        values = [cell for cell in row.cells[time_column + 1 :] if is_number(cell)]
        if to_period(row.at(time_column)) and values and not all(map(to_period, values)):
            raise sheet.error(row, len(row.cells), None, "this row has fewer than twelve months")


def _check_equal_widths(table: YearTable, width: int) -> None:
    dated = [row for row in table.body if to_period(row.at(table.time_column))]
    for row in dated[:-1] if table.sheet.delimiter == " " else []:
        if len(row.cells) != width:
            cause = f"this row has {len(row.cells)} cells, and the first has {width}"
            raise table.sheet.error(row, min(len(row.cells), width), None, cause)


def _without_coverage(rows: list[Row]) -> list[Row]:
    """Leave out the rows in which CRU gives each month's coverage, in whole percent."""

    def is_coverage(row: Row, above: Row) -> bool:
        year, *rest = (cell for cell in row.cells if cell is not None)
        whole = all(re.fullmatch(r"(\d\d?|100)(\.0)?", str(cell)) for cell in rest)
        return len(rest) == 12 and whole and year == next(filter(None, above.cells), None)

    return rows[:1] + [
        row for above, row in itertools.pairwise(rows) if not is_coverage(row, above)
    ]


def _identify(months: pd.DataFrame, titles: str, sheet: Sheet) -> str:
    months = months.mask(months.abs() > 9)
    is_gistemp = re.search(r"land-ocean", titles, re.I) and re.search(r"\bJ-D\b", titles)
    if is_gistemp or is_global_temperature(months.mean(axis=1, skipna=False)):
        return "temperature_anomaly"
    both = pd.concat([months.stack(), reference_series("soi_monthly").stack()], axis=1).dropna()
    values, shipped = both.iloc[:, 0], both.iloc[:, 1]
    correlation = values.corr(shipped) if len(both) >= 12 and values.std() > 0 else 0.0
    if correlation > 0.8 and (values - shipped).abs().median() <= 0.08:
        return "soi"
    if correlation > 0.8:
        raise InputError(
            f"{sheet.label}: this is a Southern Oscillation Index {_OTHER_INDEX}, or insist with "
            "--series soi."
        )
    cause = (
        "the content does not say what these monthly values are, and they follow neither the SOI"
        " nor the global temperature"
    )
    if correlation < -0.4:
        cause = (
            f"this is not the SOI: it runs against it (correlation {correlation:.2f}), as a Niño"
            " sea temperature does, and would flip the sign of its effects"
        )
    raise InputError(
        f"{sheet.label}: {cause}. To insist, add --series soi or --series temperature_anomaly."
    )
