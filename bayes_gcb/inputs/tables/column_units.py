"""Settling a column's unit: from its header, the user's option, or evidence in the file."""

import re

import numpy as np
import pandas as pd

from bayes_gcb.errors import InputError
from bayes_gcb.inputs import units
from bayes_gcb.inputs.series import BUDGET, BY_PLACE, SERIES, Contents
from bayes_gcb.inputs.shipped import budget_flow
from bayes_gcb.inputs.species import SPECIES
from bayes_gcb.inputs.tables.emission_sizes import impossible_size, share_of_record
from bayes_gcb.inputs.tables.headers import HELPERS, Column
from bayes_gcb.inputs.tables.qualifiers import check_header, not_understood, other_thing
from bayes_gcb.inputs.tables.year_table import YearTable, slope_ratio

_TOP_2000M_HEAT_CAPACITY = 170.0  # W yr m⁻² K⁻¹, within 10% for any ocean mask


def column_scale(
    table: YearTable,
    column: Column,
    as_given: dict[str, pd.Series],
    unit: str | None,
    contents: Contents,
) -> float:
    """Return the factor to our unit, or refuse the column if its unit is in doubt.

    `unit` is the user's. It must not contradict a unit that the header states.
    """
    name = HELPERS.get(column.name, column.name)
    dimension = SERIES[name].dimension
    values, titles = as_given[column.name].dropna(), " ".join(table.titles)

    def refusal(cause: str) -> InputError:
        row = table.header or table.body[0]
        advice = (
            f"State the unit in the header, in brackets, or with --unit:"
            f" {units.examples(dimension)}"
        )
        return table.sheet.error(row, column.position, table.header, f"{cause}. {advice}")

    def doubt(scale: float) -> str | None:
        if dimension in SPECIES:
            return impossible_size(dimension, values.index.to_numpy(), values.to_numpy(), scale)
        return suspected_unit(name, values * scale) if dimension == "carbon" else None

    heading = str(table.heading(column.position) or "")
    check_header(table, column.position, equivalents=dimension in SPECIES)
    said = units.factor(unit, dimension, heading) if unit else None
    if unit and dimension != "carbon" and len(as_given) > 1 and units.factor(unit, "carbon"):
        said = None  # GtC and ppm are meant for CO2, though they could be methane's
    contents.took_unit |= said is not None
    if (
        dimension in SPECIES
        and other_thing(heading)
        and not units.is_equivalent(column.unit or unit or "")
    ):
        raise refusal("these values are in CO2 equivalents, and their unit is not one of those")
    strange = not_understood(units.GWP.sub("", heading) if dimension in SPECIES else heading)
    if strange and dimension != "number":
        if said is None:
            raise refusal(f"'{strange}' is not understood, and may change what the values mean")
        contents.notices.append(
            f"{table.sheet.label}: '{strange}' is not understood; it is read as {unit}."
        )
    if column.unit and dimension != "number":
        scale = units.factor(column.unit, dimension, heading)
        if scale is None:
            raise refusal(f"'{column.unit}' is not a unit of {name}")
        if said not in (None, scale):
            raise refusal(f"the file says {column.unit}, and --unit says {unit}")
        if said is None and (other := doubt(scale)):
            raise refusal(f"the header says {column.unit}, but the values {other}")
        return scale
    if said:
        return said
    if values.empty:
        return 1.0
    if dimension == "heat":
        if scale := _heat_scale(values, as_given.get("ocean_temperature"), titles):
            return scale
        raise refusal("the file does not say which unit this heat content is in")
    if dimension == "money":
        if values.iloc[0] > 1e11:
            return 1e-12
        if values.iloc[0] > 2000:
            raise refusal("these values are too large for trillions and too small for dollars")
    if other := doubt(1.0):
        raise refusal(f"{name} is read in {SERIES[name].unit}, but the values {other}")
    return 1.0


def refuse_monthly_totals(table: YearTable, column: int, name: str, means: pd.Series) -> None:
    """Refuse the months of a flow whose size shows them to be totals, and not yearly rates."""
    kind = SERIES[name]
    if kind.dimension in SPECIES:
        share = share_of_record(kind.dimension, means.index.to_numpy(), means.to_numpy())
    elif name in (*BUDGET, "emissions"):
        share = (means / budget_flow(name)).median()
    else:
        return
    if 1 / 24 < share < 1 / 6:
        cause = (
            f"as yearly rates these are {share:.2g} times the record's, so they look like each"
            " month's total. Add '/month' to the unit, or else '/yr'"
        )
        raise table.sheet.error(table.header or table.body[0], column, table.header, cause)


def suspected_unit(name: str, values: pd.Series) -> str | None:
    """Compare a carbon series with the newest budget; say what it looks like if not like GtC."""
    if name in ("concentration", "ice_core_concentration"):
        return "look like ppm" if len(values) and values.iloc[0] < 500 else None
    if name in BY_PLACE:  # which need not add up to the world
        return None
    reference = budget_flow(name)
    both = np.column_stack([values, reference.reindex(values.index)]).astype(float)
    both = both[~np.isnan(both).any(axis=1)]
    if len(both) >= (1 if name == "emissions" else 5):
        given, expected = np.median(both, axis=0)  # one wild value is reported where it stands
    elif name in ("emissions", "fossil") and len(values) and 2020 < values.index[0] <= 2050:
        given, expected = values.iloc[0], reference.iloc[-1]  # a scenario starts near the record
    else:
        return None
    ratio = given / expected
    size = f"are {ratio:.3g} times the Global Carbon Budget's"
    if ratio > 2.6:
        return f"{size}, which suggests {'GtCO2' if ratio < 10 else 'MtC or MtCO2'}"
    if 0 < abs(ratio) < 0.005:
        return f"{size}, which suggests a wrong multiplier"
    if name == "atmospheric_growth" and 0.35 < ratio < 0.6:
        return f"{size}, which suggests ppm"
    if name in ("land_sink", "ocean_sink", "cement_carbonation") and ratio < -0.3:
        return f"{size}: sinks must be positive when they take up carbon"
    if name in ("fossil", "land_use") and ratio < 0:
        return f"{size}: emissions must be positive when they add carbon"
    return None


def _heat_scale(values: pd.Series, temperature: pd.Series | None, titles: str) -> float | None:
    stated = re.search(r"10\^? ?2[12] ?J|\bZJ\b", titles)
    if stated:
        return units.factor(stated[0], "heat")
    if values.abs().max() > 1e18:
        return units.factor("J", "heat")
    if temperature is not None:  # heat over temperature is a heat capacity, which is known
        for unit in ("W yr m-2", "1e22 J", "ZJ"):
            scale = units.factor(unit, "heat") or np.nan
            if 0.85 < slope_ratio(values * scale, temperature) / _TOP_2000M_HEAT_CAPACITY < 1.15:
                return scale
    return None
