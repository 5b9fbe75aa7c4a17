"""The Stat-RCM's equations."""

from collections.abc import Mapping
from typing import Any

from bayes_gcb.families.budget_data import annual_mean_ppm
from bayes_gcb.families.stat_rcm.options import RcmOptions
from bayes_gcb.statespace import Equations, Known, Stationary
from bayes_gcb.symbolic import sympy

_DOUBLING_YEARS = 70  # at 1% a year
PREINDUSTRIAL = 591.306  # GtC in the atmosphere in 1750
DOUBLING_FORCING = 3.93  # W/m², AR6's best estimate
_STATES = ["concentration", "ocean_sink", "land_sink", "co2_forcing", "surface", "deep"]


def declare(names: list[str], options: RcmOptions, series: list[str]) -> Equations:
    """Write the equations of a variant with these parameters and observed series."""
    model = Equations()
    p = {name: model.parameter(name) for name in names}
    drivers = model.driver("co2_emissions"), model.driver("other_forcing")
    root_step = sympy.sqrt(p["step"])

    if options.initialisation == "published":
        starts = [Known(mean, 1e5) for mean in _step(p, [672, 0, 0, 0, 0, 0], [0] * 5, *drivers)]
    else:
        carbon = p["first_concentration"]
        forcing = _co2_forcing(p, carbon)
        sinks = [_sink(p, name, carbon, 0.4 * forcing) for name in ("ocean", "land")]
        means = [carbon, *sinks, forcing, 0.4 * forcing, 0.05 * forcing]
        spreads = [5, 0.5, 1, 0.1, 0.2, 0.05]
        starts = [Known(mean, sd**2) for mean, sd in zip(means, spreads, strict=True)]
    states = [model.state(name, start) for name, start in zip(_STATES, starts, strict=True)]
    noise = [root_step * p[f"{name}_shock_sd"] * model.shock() for name in _STATES[1:]]
    for state, value in zip(states, _step(p, states, noise, *drivers), strict=True):
        model.step(state, value)

    signals = _signals(p, states, options.mixed_layer)
    shocks = {name: model.shock(measurement=True) for name in series}
    if "ocean_error_correlation" in p:
        shared = p["ocean_error_correlation"]
        own = sympy.sqrt(1 - shared**2) * shocks["ocean_heat_content"]
        shocks["ocean_heat_content"] = shared * shocks["ocean_temperature"] + own
    for name, shock in shocks.items():
        start = Known(0, 1e2) if options.initialisation == "published" else Stationary()
        error = model.state(f"{name}_error", start)
        innovation = root_step * p[f"{name}_error_sd"] * shock
        model.step(error, p[f"{name}_error_ar"] * error + innovation)
        model.observe(name, signals[name] + error)
    for name, signal in signals.items():
        if name in shocks or name not in ("ocean_temperature", "ocean_heat_content"):
            model.output(name, signal)
    carbon, ocean, land = states[:3]
    model.output("co2_ppm", annual_mean_ppm(carbon, drivers[0] - ocean - land, p["anchor_excess"]))
    return model


def feedback(values: Mapping[str, Any]) -> Any:
    """Give the climate feedback in W m⁻² K⁻¹: the parameter, or the one that gives `ecs`."""
    if "climate_feedback" in values:
        return values["climate_feedback"]
    return DOUBLING_FORCING / values["ecs"]


def transient_response(values: Mapping[str, Any]) -> Any:
    """Give the surface warming when CO₂ has doubled at 1% a year, in °C, with AR6's forcing."""
    surface = deep = 0.0
    for year in range(1, _DOUBLING_YEARS + 1):
        downward = values["heat_exchange"] * (surface - deep)
        imbalance = DOUBLING_FORCING * year / _DOUBLING_YEARS - feedback(values) * surface
        imbalance = imbalance - values["efficacy"] * downward
        surface = surface + imbalance / values["surface_heat_capacity"]
        deep = deep + downward / values["deep_heat_capacity"]
    return surface


def _sink(p: Mapping[str, Any], name: str, carbon: Any, warming: Any) -> Any:
    """Uptake in GtC/yr: proportional to excess carbon, and weakened by surface warming."""
    effective = carbon * sympy.exp(-p[f"{name}_weakening"] * warming)
    return p[f"{name}_uptake"] * (effective - PREINDUSTRIAL)


def _co2_forcing(p: Mapping[str, Any], carbon: Any) -> Any:
    """Forcing since 1750 in W/m²."""

    def level(stock: Any) -> Any:
        logarithm = sympy.log(stock + p["forcing_quadratic"] * stock**2)
        return p["forcing_log"] * logarithm + p["forcing_sqrt"] * sympy.sqrt(stock)

    return level(carbon) - level(PREINDUSTRIAL)


def _step(
    p: Mapping[str, Any], states: list[Any], noise: list[Any], emissions: Any, other_forcing: Any
) -> list[Any]:
    carbon, _, _, forcing, surface, deep = states
    ocean = _sink(p, "ocean", carbon, surface) + noise[0]
    land = _sink(p, "land", carbon, surface) + noise[1]
    downward = p["heat_exchange"] * (surface - deep)
    imbalance = forcing + other_forcing - feedback(p) * surface - p["efficacy"] * downward
    return [
        carbon + p["step"] * (emissions - ocean - land),
        ocean,
        land,
        _co2_forcing(p, carbon) + noise[2],
        surface + p["step"] * imbalance / p["surface_heat_capacity"] + noise[3],
        deep + p["step"] * downward / p["deep_heat_capacity"] + noise[4],
    ]


def _signals(p: Mapping[str, Any], states: list[Any], mixed_layer: bool) -> dict[str, Any]:
    """What each series measures, on its own baseline."""
    carbon, ocean, land, forcing, surface, deep = states
    offset = p.get("deep_offset", 0)
    if mixed_layer:
        weight = p.get("deep_weight", 1)
        ocean_temperature = offset + (1 - weight) * surface + weight * deep
        heat = p["surface_heat_capacity"] * surface + p["deep_heat_capacity"] * deep
        heat += p.get("heat_content_offset", 0)
    else:
        ocean_temperature = offset + deep
        heat = p["deep_heat_capacity"] * ocean_temperature
    return {
        "concentration": carbon,
        "ocean_sink": ocean,
        "land_sink": land,
        "co2_forcing": forcing,
        "surface_temperature": p.get("surface_offset", 0) + surface,
        "deep_temperature": deep,
        "ocean_temperature": ocean_temperature,
        "ocean_heat_content": heat,
    }
