"""The carbon-climate model's variants."""

import typing
from dataclasses import dataclass
from typing import Literal

Series = Literal[
    "concentration",
    "ocean_sink",
    "land_sink",
    "surface_temperature",
    "ocean_heat_content",
    "enso",
    "ch4_ppb",
    "n2o_ppb",
]
SERIES = typing.get_args(Series)
GAS_SERIES = ("ch4_ppb", "n2o_ppb")  # observed only with the gases


@dataclass(frozen=True)
class ClimateOptions:
    """The defaults are the basic equations; the card ``climate`` adds the remedies and gases."""

    series: tuple[Series, ...] = SERIES
    ocean_variability: bool = False
    feedback_weakening: bool = False
    land_drift: bool = False
    respiration_limit: bool = False
    gases: bool = False
