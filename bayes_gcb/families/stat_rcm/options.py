"""The Stat-RCM's variants."""

import typing
from dataclasses import dataclass
from typing import Literal

from bayes_gcb.errors import InputError

Series = Literal[
    "concentration",
    "ocean_sink",
    "land_sink",
    "co2_forcing",
    "surface_temperature",
    "ocean_temperature",
    "ocean_heat_content",
]
SERIES = typing.get_args(Series)

# What each form holds fixed in g(C) = f1 log(C + f2 C²) + f3 √C, with C in GtC.
FORCING_FORMS: dict[str, dict[str, float]] = {
    "unrestricted": {},
    "log+sqrt": {"forcing_quadratic": 0.0},
    "log2": {"forcing_sqrt": 0.0},
    "sqrt": {"forcing_log": 0.0, "forcing_quadratic": 0.0},
    "log": {"forcing_quadratic": 0.0, "forcing_sqrt": 0.0},
    "hansen1998": {"forcing_log": 5.04, "forcing_quadratic": 0.00023507, "forcing_sqrt": 0.0},
}


@dataclass(frozen=True)
class RcmOptions:
    """The defaults are the preprint's equations, with consistent units and one ocean series."""

    forcing: Literal["unrestricted", "log+sqrt", "log2", "sqrt", "log", "hansen1998"] = "log"
    series: tuple[Series, ...] = tuple(name for name in SERIES if name != "ocean_temperature")
    efficacy: bool = False
    mixed_layer: bool = False
    step: float = 1.0
    heat_unit: Literal["converted", "published"] = "converted"
    initialisation: Literal["physical", "published"] = "physical"

    def __post_init__(self) -> None:
        whole = max(self.step, 1 / self.step) if 1 / 12.01 < self.step <= 5 else 0.5
        if abs(whole - round(whole)) > 1e-6:
            raise InputError(
                f"option 'step' must be 1 to 5 years, or a year split in up to 12, not {self.step}."
            )
