"""Files of one series that do not name it: NOAA's ocean tables, and bare columns as IAP's."""

import pandas as pd

from bayes_gcb.errors import InputError
from bayes_gcb.inputs import units
from bayes_gcb.inputs.grid.cells import is_number, key, to_period
from bayes_gcb.inputs.grid.sheets import Sheet
from bayes_gcb.inputs.series import LAYERS, SERIES, Contents, DataFile
from bayes_gcb.inputs.shipped import reference_series
from bayes_gcb.inputs.tables.column_units import column_scale
from bayes_gcb.inputs.tables.headers import Column, stated_unit
from bayes_gcb.inputs.tables.year_table import YearTable, annual_means, slope_ratio, table_below

_OCEAN_CHOICES = (
    f"--series ocean_heat_content (0-2000 m), {LAYERS[0]}, {LAYERS[1]} or ocean_temperature"
)


def read_noaa_ocean(sheet: Sheet, file: DataFile) -> Contents | None:
    """Read NOAA's world-ocean column, whose header is the same for heat and temperature."""
    for position, row in sheet.head():
        keys = [key(cell) for cell in row.cells]
        if {"wo", "wose"} <= set(keys) and (table := table_below(sheet, position)):
            contents, column = Contents(sheet.label), keys.index("wo")
            raw = table.read([column], contents)[column]
            name = file.series or _identify_noaa(raw.droplevel("month"), contents)
            dimension = SERIES[name].dimension
            scale = units.factor(file.unit or "", dimension) or units.factor("1e22 J", dimension)
            values = table.checked(raw, name, scale or 1.0, contents)
            contents.series[name] = annual_means(values, name, contents)
            return contents
    return None


def _identify_noaa(values: pd.Series, contents: Contents) -> str:
    to_ours = {"ocean_heat_content": 1e22 / units.JOULES_PER_WATT_YEAR, "ocean_temperature": 1.0}
    for name, scale in to_ours.items():
        if 0.9 < slope_ratio(values * scale, reference_series(name)) < 1.1:
            contents.notices.append(
                f"{contents.label}: read as {name} of 0-2000 m, as its values follow NOAA's."
            )
            return name
    raise InputError(
        f"{contents.label}: NOAA's ocean files state neither their quantity nor their depth, and "
        f"these values are not those of 0-2000 m. Say what they are with {_OCEAN_CHOICES}."
    )


def read_bare_column(sheet: Sheet, file: DataFile) -> Contents | None:
    """Read the first column after the years as the series that the user names."""
    for position, row in sheet.head():
        filled = [n for n, cell in enumerate(row.cells) if cell is not None]
        if (
            2 <= len(filled) <= 4
            and to_period(row.cells[filled[0]])
            and is_number(row.cells[filled[1]])
        ):
            above = sheet.rows[position - 1] if position else None
            header = above if above and len(above.cells) == len(row.cells) else None
            if file.series is None and header:
                return None
            if file.series is None:
                raise InputError(
                    f"{sheet.label}: the file has no header, so neither its quantity nor its unit "
                    f"can be known. Give both, such as --unit ZJ with {_OCEAN_CHOICES}."
                )
            table = YearTable(sheet, header, sheet.rows[position:], filled[0])
            unit = stated_unit(header.at(filled[1])) if header else None
            column, contents = Column(filled[1], file.series, unit), Contents(sheet.label)
            raw = table.read([column.position], contents)[column.position]
            as_given = {column.name: raw.groupby("year").mean()}
            scale = column_scale(table, column, as_given, sheet.text_above(position), file.unit)
            values = table.checked(raw, column.name, scale, contents)
            contents.series[column.name] = annual_means(values, column.name, contents)
            return contents
    return None
