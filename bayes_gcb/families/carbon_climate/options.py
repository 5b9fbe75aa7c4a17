"""The carbon-climate model's variants."""

import typing
from dataclasses import dataclass
from typing import Literal

Series = Literal[
    "concentration", "ocean_sink", "land_sink", "surface_temperature", "ocean_heat_content", "enso"
]
SERIES = typing.get_args(Series)


@dataclass(frozen=True)
class ClimateOptions:
    """The defaults are the basic equations; the card ``climate`` adds the remedies."""

    series: tuple[Series, ...] = SERIES
    ocean_variability: bool = False
    feedback_weakening: bool = False
    land_drift: bool = False
    respiration_limit: bool = False
