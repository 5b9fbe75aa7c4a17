"""NOAA's ocean tables, which state neither their quantity nor their depth."""

import pandas as pd

from bayes_gcb.errors import InputError
from bayes_gcb.inputs import units
from bayes_gcb.inputs.grid.cells import key
from bayes_gcb.inputs.grid.sheets import Sheet
from bayes_gcb.inputs.series import LAYERS, SERIES, Contents, DataFile
from bayes_gcb.inputs.shipped import reference_series
from bayes_gcb.inputs.tables.means import annual_means
from bayes_gcb.inputs.tables.year_table import slope_ratio, table_below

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
            if dimension not in ("heat", "temperature"):
                raise InputError(f"{sheet.label}: NOAA's ocean tables do not hold {name}.")
            said = units.factor(file.unit or "", dimension)
            scale, contents.took_unit = said or units.factor("1e22 J", dimension), said is not None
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
