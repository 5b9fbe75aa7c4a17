"""The carbon-climate model's processes, a year at a time.

Each function takes the parameters `p` by name, and where it needs them the elementary functions
`m`: SymPy for the equations, or NumPy for experiments.
"""

import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from bayes_gcb.inputs.units import GTC_PER_PPM

Values = Mapping[str, Any]
PREINDUSTRIAL = 278.4 * GTC_PER_PPM  # GtC in the air in 1750
OCEAN_SHARE_OF_HEAT = 0.91

# The HILDA model's mixed-layer response (Joos et al. 1996, as in Strassmann and Joos 2018).
_MODE_SHARES = (0.13733, 0.051541, 0.035033)
_MODE_YEARS = (12.038, 59.584, 237.31)
_LASTING_SHARE = 0.022936
_FAST_MODES_YEARS = 0.648  # taken as settled, which makes a yearly step stable
_GAS_EXCHANGE_YEARS = 9.06
_MIXED_LAYER = 71.3  # GtC that raise the sea surface's CO₂ by a factor of e
_BUFFERING = 0.172

_PRODUCTIVITY = 60.0  # GtC/yr in 1750
_LOG_MOST_RESPIRATION = math.log(3)
_WEAKENING_ONSET = 2.0  # °C
_DOUBLING_YEARS = 70  # at 1% a year


def ocean_modes(p: Values, modes: Sequence[Any], uptake: Any, m: Any = np) -> list[Any]:
    """Add a year's uptake to the mixed layer's three slow modes, and let them decay. In GtC."""
    return [
        m.exp(-1 / (years * p["ocean_timescale"])) * (mode + share * uptake)
        for mode, share, years in zip(modes, _MODE_SHARES, _MODE_YEARS, strict=True)
    ]


def ocean_uptake(
    p: Values, modes: Sequence[Any], stored: Any, carbon: Any, warming: Any, m: Any = np
) -> Any:
    """Give the flow into the sea in GtC/yr, from the gap between the air's CO₂ and the water's."""
    capacity = _MIXED_LAYER * p["ocean_capacity"]
    filled = (sum(modes) + _LASTING_SHARE * stored) / capacity
    water = PREINDUSTRIAL * m.exp(filled + _BUFFERING * filled**2 + p["ocean_warming"] * warming)
    steepness = water * (1 + 2 * _BUFFERING * filled) / capacity
    return (carbon - water) / (_GAS_EXCHANGE_YEARS + _FAST_MODES_YEARS * steepness)


def respiration_factor(p: Values, warming: Any, limited: bool, m: Any = np) -> Any:
    """Give respiration's rate over that of 1750. If `limited`, it levels off at threefold."""
    exponent = p["land_warming"] * warming + p["land_curvature"] * warming**2
    if limited:
        exponent = _LOG_MOST_RESPIRATION * m.tanh(exponent / _LOG_MOST_RESPIRATION)
    return m.exp(exponent)


def land_gains(
    p: Values, fast: Any, slow: Any, carbon: Any, respiration: Any, vigour: Any
) -> tuple[Any, Any]:
    """Give the fast and the slow pool's gain in GtC/yr. Pools are anomalies since 1750."""
    shape = p["fertilisation_saturation"]
    fertilised = vigour * p["fertilisation"] * (1 - (carbon / PREINDUSTRIAL) ** -shape) / shape
    surplus = _PRODUCTIVITY * (1 + fertilised - respiration)
    return (
        (1 - p["slow_share"]) * surplus - respiration * fast / p["fast_turnover"],
        p["slow_share"] * surplus - respiration * slow / p["slow_turnover"],
    )


def co2_forcing(p: Values, carbon: Any, m: Any = np) -> Any:
    """Give CO₂'s effective radiative forcing since 1750, in W/m²."""
    ratio = carbon / PREINDUSTRIAL
    return p["co2_scale"] * (4.86 * m.log(ratio) + 1.36 * (m.sqrt(ratio) - 1))


def feedback(p: Values, warming: Any) -> Any:
    """Give the heat lost to space for each degree of warming, in W m⁻² K⁻¹."""
    return initial_feedback(p) * _weakened(p, warming)


def initial_feedback(p: Values) -> Any:
    """Give the feedback before any warming: the parameter, or the one that gives `ecs`."""
    if "climate_feedback" in p:
        return p["climate_feedback"]
    return co2_forcing(p, 2 * PREINDUSTRIAL) / (p["ecs"] * _weakened(p, p["ecs"]))


def _weakened(p: Values, warming: Any) -> Any:
    if "feedback_weakening" not in p:
        return 1
    # A power, and not the usual straight line, so that no warming runs away.
    return (1 + (warming / _WEAKENING_ONSET) ** 2) ** (-p["feedback_weakening"] / 2)


def heat_step(p: Values, surface: Any, deep: Any, forcing: Any) -> tuple[Any, Any]:
    """Give the two layers' warming a year later, in °C."""
    downward = p["heat_exchange"] * (surface - deep)
    gain = forcing - feedback(p, surface) * surface - p["efficacy"] * downward
    return surface + gain / p["surface_heat_capacity"], deep + downward / p["deep_heat_capacity"]


def equilibrium_sensitivity(p: Values) -> Any:
    """Give the warming that balances doubled CO₂, in °C."""
    if "climate_feedback" not in p:
        return p["ecs"]
    forcing = co2_forcing(p, 2 * PREINDUSTRIAL)
    warming = forcing / p["climate_feedback"]
    for _ in range(24 if "feedback_weakening" in p else 0):  # each leaves under κ of the error
        warming = forcing / feedback(p, warming)
    return warming


def transient_response(p: Values) -> Any:
    """Give the warming when CO₂ has doubled at 1% a year, in °C."""
    surface = deep = 0.0
    for year in range(1, _DOUBLING_YEARS + 1):
        forcing = co2_forcing(p, PREINDUSTRIAL * 2 ** (year / _DOUBLING_YEARS))
        surface, deep = heat_step(p, surface, deep, forcing)
    return surface


def is_stable(values: Mapping[str, Any]) -> Any:
    """Require yearly steps that do not oscillate without bound."""
    turnover = np.minimum(values["fast_turnover"], values["slow_turnover"])
    return heat_step_is_stable(values) & (turnover > 1)


def heat_step_is_stable(values: Mapping[str, Any]) -> Any:
    """Require that of the two layers alone."""
    feedback, exchange = initial_feedback(values), values["heat_exchange"]
    surface, deep = values["surface_heat_capacity"], values["deep_heat_capacity"]
    # A yearly step of the two layers is stable while their faster mode's rate is under 2.
    with np.errstate(all="ignore"):
        trace = (feedback + values["efficacy"] * exchange) / surface + exchange / deep
        fastest = trace / 2 + np.sqrt(trace**2 / 4 - feedback * exchange / (surface * deep))
    return fastest < 2
