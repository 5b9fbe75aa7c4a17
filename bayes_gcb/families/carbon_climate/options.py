"""The carbon-climate model's variants."""

import typing
from dataclasses import dataclass
from typing import Literal, NamedTuple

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


class Departures(NamedTuple):
    """How a scenario's equations differ from the fitted ones. States and shocks stay the same."""

    prescribed: tuple[str, ...] = ()  # of co2_emissions, ch4_emissions and n2o_emissions
    holds_gases: bool = False  # because the scenario gives their forcing


@dataclass(frozen=True)
class ClimateOptions:
    """The defaults are the basic equations; the card ``climate`` adds the remedies and gases."""

    series: tuple[Series, ...] = SERIES
    ocean_variability: bool = False
    feedback_weakening: bool = False
    land_drift: bool = False
    respiration_limit: bool = False
    gases: bool = False
