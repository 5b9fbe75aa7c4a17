"""The series that models use, and what a file was found to hold."""

import math
from dataclasses import dataclass, field
from typing import NamedTuple

import pandas as pd

from bayes_gcb.files import PathLike
from bayes_gcb.inputs.species import SPECIES, unit_of


class Kind(NamedTuple):
    """A series' dimension, its unit here, and the range outside which a value cannot be meant."""

    dimension: str
    unit: str
    lowest: float
    highest: float


_FLOW = Kind("carbon", "GtC/yr", -60, 300)
_FORCING = Kind("forcing", "W/m²", -15, 30)
_HEAT = Kind("heat", "W yr m⁻²", -2000, 5000)
BUDGET = [
    "fossil",
    "land_use",
    "atmospheric_growth",
    "ocean_sink",
    "land_sink",
    "cement_carbonation",
]
LAYERS = ["heat_content_0_700m", "heat_content_700_2000m"]
SERIES = {
    **dict.fromkeys(BUDGET, _FLOW),
    "emissions": _FLOW,
    "concentration": Kind("carbon", "GtC", 100, 20_000),
    "ice_core_concentration": Kind("carbon", "GtC", 100, 20_000),
    "ch4_ppb": Kind("mole fraction", "ppb", 300, 20_000),
    "n2o_ppb": Kind("mole fraction", "ppb", 150, 1_500),
    "soi": Kind("number", "index", -8, 8),
    "gdp": Kind("money", "trillion US$", 0.1, 1e6),
    "co2_forcing": _FORCING,
    "non_co2_forcing": _FORCING,
    "natural_forcing": _FORCING,
    "aerosol_forcing": _FORCING,
    "solar_forcing": _FORCING,
    "volcanic_forcing": _FORCING,
    "halogen_forcing": _FORCING,
    "ozone_forcing": _FORCING,
    "added_forcing": _FORCING,
    "surface_temperature": Kind("temperature", "°C above 1850-1900", -5, 12),
    "temperature_anomaly": Kind("temperature", "°C, any baseline", -5, 12),
    "temperature_sd": Kind("temperature", "°C", 0, 2),
    "ocean_temperature": Kind("temperature", "°C, any baseline", -5, 8),
    "ocean_heat_content": _HEAT,
    "full_depth_heat_content": _HEAT,
    **dict.fromkeys(LAYERS, _HEAT),
    "regional_emissions": _FLOW,
    "national_emissions": _FLOW,
    "gdp_growth": Kind("number", "% a year", -50, 50),
    "emission_intensity": Kind("number", "share of the fitted effect", -5, 10),
    # Their sizes are checked against the record.
    **{f"{name}_emissions": Kind(name, unit_of(name), -math.inf, math.inf) for name in SPECIES},
}
BY_PLACE = ["regional_emissions", "national_emissions"]


def series_in_words() -> str:
    """List the series for a message, with two species for all."""
    names = [name for name, kind in SERIES.items() if kind.dimension not in SPECIES]
    return f"{', '.join(names)}, and ch4_emissions, so2_emissions and the like"


@dataclass(frozen=True)
class DataFile:
    """A file or DataFrame, with what its content cannot settle.

    Parameters
    ----------
    source : path or DataFrame
    series : str, optional
        Which series the file holds, such as ``"heat_content_0_700m"``.
    unit : str, optional
        The unit of columns that state none, such as ``"ZJ"`` or ``"GtCO2"``.
    column : str or int, optional
        The column that holds the series: its name, or its number from 1.
    sheet : str, optional
        The sheet of a workbook to read.
    experiment : str, optional
        For the emulator: which run of a climate model the file holds, such as ``"historical"``.
    """

    source: "PathLike | pd.DataFrame"
    series: str | None = None
    unit: str | None = None
    column: str | int | None = None
    sheet: str | None = None
    experiment: str | None = None


@dataclass
class Contents:
    """What a file holds, in our units.

    `series` maps a name to values by year. ``soi_monthly`` has a column a month, and
    ``regional_emissions`` and ``national_emissions`` a column a place. `rows` gives each year's row
    in the file, for messages.
    """

    label: str
    series: dict[str, pd.Series | pd.DataFrame] = field(default_factory=dict)
    notices: list[str] = field(default_factory=list)
    rows: dict[int, int] = field(default_factory=dict)
    countries: list[str] = field(default_factory=list)  # the places that are not aggregates
    recognised: set[str] = field(default_factory=set)  # series that nobody named in our words
    took_unit: bool = False  # whether the user's unit applied to a column
