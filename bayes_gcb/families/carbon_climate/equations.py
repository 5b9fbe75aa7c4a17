"""The carbon-climate model as a state-space system. `physics` has its processes."""

from collections.abc import Sequence
from typing import Any

from bayes_gcb.families.carbon_climate import gas_equations, physics
from bayes_gcb.families.carbon_climate.anomalies import autoregression, wandering
from bayes_gcb.families.carbon_climate.options import GAS_SERIES, ClimateOptions, Departures
from bayes_gcb.families.carbon_climate.physics import Values
from bayes_gcb.inputs.species import PRESCRIBABLE
from bayes_gcb.inputs.units import GTC_PER_PPM
from bayes_gcb.statespace import Equations, Known
from bayes_gcb.symbolic import sympy

DRIVERS = [
    *("co2_emissions", "fossil", "land_use"),
    *("other_forcing", "aerosol_forcing", "volcanic_forcing", "solar_forcing"),
    *("ice_core_sd", "temperature_sd"),
]
_MODES = ["ocean_mode_1", "ocean_mode_2", "ocean_mode_3"]
_IN_1850 = {  # mean and sd
    "concentration": (285.6 * GTC_PER_PPM, 3),
    "ocean_sink": (0.2, 0.1),
    "land_sink": (0.3, 0.5),
    **dict.fromkeys(_MODES, (0.3, 0.1)),
    "earlier_ocean_uptake": (10, 3),
    "fast_pool": (3, 2),
    "slow_pool": (10, 5),
    "surface": (0, 0.1),
    "deep": (0, 0.03),
}


def write(
    model: Equations,
    p: Values,
    series: Sequence[str],
    options: ClimateOptions,
    departures: Departures,
) -> None:
    """Add the states, series and outputs, given the parameters' symbols."""
    given = [f"given_{name}" for gas in departures.prescribed for name in PRESCRIBABLE[gas]]
    u = {name: model.driver(name) for name in [*drivers(options), *given]}
    held = departures.holds_gases
    implied: dict[str, Any] = {}
    x = {name: model.state(name, Known(mean, sd**2)) for name, (mean, sd) in _IN_1850.items()}
    if "enso" in series:
        x["enso"] = autoregression(
            model, "enso", p["enso_ar"], p["enso_sd"] * model.shock(variability=True)
        )
    x["imbalance"] = wandering(model, "imbalance", 0.97, p["imbalance_sd"])
    x["aerosol_shape"] = wandering(model, "aerosol_shape", 0.98, p["aerosol_drift"])
    if "land_drift" in p:
        x["land_vigour"] = wandering(model, "land_vigour", 0.99, p["land_drift"])
    _carbon(model, p, x, u, options.respiration_limit)
    if options.gases:
        concentrations, implied = gas_equations.budgets(model, p, x["surface"], u, held)
        x |= concentrations
    forcing = _forcing(p, x, model.steps[x["aerosol_shape"]], u)
    surface, deep = physics.heat_step(p, x["surface"], x["deep"], forcing["total_forcing"])
    model.step(x["surface"], surface + p["surface_shock_sd"] * model.shock())
    model.step(x["deep"], deep)
    _outputs(model, p, x, u, held)
    if "given_concentration" in u:
        implied |= _prescribe_co2(model, x, u)
    for name, value in implied.items():
        model.output(name, value)
    for name in series:
        if not (held and name in GAS_SERIES):
            model.observe(name, _observed(model, name, p, x, u))


def _prescribe_co2(model: Equations, x: Values, u: Values) -> dict[str, Any]:
    """Set the air's CO₂, and give the outputs that change: the emissions are those it takes."""
    carbon = x["concentration"]
    model.step(carbon, u["given_concentration"])
    others = model.outputs["permafrost_emissions"] + x["imbalance"]
    needed = carbon - model.previous(carbon) + x["ocean_sink"] + x["land_sink"] - others
    return {"emissions": needed, "co2_ppm": u["given_co2_ppm"]}


def drivers(options: ClimateOptions) -> list[str]:
    """List a variant's drivers. The gases' split `other_forcing` by agent."""
    if not options.gases:
        return DRIVERS
    return [name for name in [*DRIVERS, *gas_equations.DRIVERS] if name != "other_forcing"]


def _carbon(model: Equations, p: Values, x: Values, u: Values, limited: bool) -> None:
    carbon, warming = x["concentration"], x["surface"]
    modes = physics.ocean_modes(p, [x[name] for name in _MODES], x["ocean_sink"], sympy)
    stored = x["earlier_ocean_uptake"] + x["ocean_sink"]
    ocean = physics.ocean_uptake(p, modes, stored, carbon, warming, sympy)
    if "ocean_sink_shock_sd" in p:
        ocean += p["ocean_sink_shock_sd"] * model.shock()

    vigour = 1 + x.get("land_vigour", 0)
    respiration = physics.respiration_factor(p, warming, limited, sympy)
    fast, slow = physics.land_gains(p, x["fast_pool"], x["slow_pool"], carbon, respiration, vigour)
    fast += p["land_sink_shock_sd"] * model.shock()
    if "enso" in x:
        fast += p["land_enso"] * model.steps[x["enso"]]

    sources = _emissions(p, u) + model.steps[x["imbalance"]] + p["permafrost"] * warming
    following = {
        "concentration": carbon + sources - ocean - fast - slow,
        "ocean_sink": ocean,
        "land_sink": fast + slow,
        **dict(zip(_MODES, modes, strict=True)),
        "earlier_ocean_uptake": stored,
        "fast_pool": x["fast_pool"] + fast,
        "slow_pool": x["slow_pool"] + slow,
    }
    for name, value in following.items():
        model.step(x[name], value)


def _emissions(p: Values, u: Values) -> Any:
    return u["co2_emissions"] + p["fossil_bias"] * u["fossil"] + p["land_use_bias"] * u["land_use"]


def _forcing(p: Values, x: Values, aerosol_shape: Any, u: Values) -> dict[str, Any]:
    """Give a year's forcing, from the gases at its start."""
    co2 = physics.co2_forcing(p, x["concentration"], sympy)
    aerosol = (p["aerosol_scale"] + aerosol_shape) * u["aerosol_forcing"]
    natural = p["volcanic_scale"] * u["volcanic_forcing"] + u["solar_forcing"]
    if "other_forcing" in u:
        total = co2 + p["other_scale"] * u["other_forcing"] + aerosol + natural
        return {"co2_forcing": co2, "aerosol_forcing": aerosol, "total_forcing": total}
    agents = gas_equations.forcing(p, x, u, aerosol)
    totals = {"non_co2_forcing": sum(agents.values()), "natural_forcing": natural}
    return {"co2_forcing": co2, **agents, **totals, "total_forcing": co2 + sum(totals.values())}


def _outputs(model: Equations, p: Values, x: Values, u: Values, held: bool) -> None:
    lagged = ("concentration", "surface", "deep", *GAS_SERIES)
    before = {name: model.previous(x[name]) for name in lagged if name in x}
    outputs = {
        "surface_temperature": x["surface"] + p["surface_offset"],
        "deep_temperature": x["deep"],
        "concentration": x["concentration"],
        "co2_ppm": (x["concentration"] + before["concentration"]) / (2 * GTC_PER_PPM),
        "emissions": _emissions(p, u),
        "permafrost_emissions": p["permafrost"] * before["surface"],
        "unexplained_emissions": x["imbalance"],
        "ocean_sink": x["ocean_sink"],
        "land_sink": x["land_sink"],
        "ocean_carbon": x["earlier_ocean_uptake"] + x["ocean_sink"],
        "land_carbon": x["fast_pool"] + x["slow_pool"],
        **_forcing(p, before, x["aerosol_shape"], u),
        "ocean_heat_content": physics.OCEAN_SHARE_OF_HEAT * _heat(p, x),
        "energy_imbalance": _heat(p, x) - _heat(p, before),
    }
    if held:  # the scenario does not say which of the agents changes
        outputs = {name: outputs[name] for name in outputs if name not in gas_equations.AGENTS}
    elif "ch4_ppb" in x:
        outputs |= gas_equations.outputs(p, x, before, u)
    for name, value in outputs.items():
        model.output(name, value)


def _heat(p: Values, x: Values) -> Any:
    return p["surface_heat_capacity"] * x["surface"] + p["deep_heat_capacity"] * x["deep"]


def _observed(model: Equations, name: str, p: Values, x: Values, u: Values) -> Any:
    if name == "enso":
        return x["enso"]
    signal = model.outputs[name]
    if name in GAS_SERIES:
        return signal + u[f"{name}_sd"] * model.shock()
    if name == "concentration":
        return (
            signal + p["concentration_error_sd"] * model.shock() + u["ice_core_sd"] * model.shock()
        )
    # Temperature's published error is a term of its own, so what persists beyond it is weather.
    is_weather = name == "surface_temperature"
    innovation = p[f"{name}_error_sd"] * model.shock(
        measurement=not is_weather, variability=is_weather
    )
    error = autoregression(model, f"{name}_error", p[f"{name}_error_ar"], innovation)
    if name == "surface_temperature":
        el_nino = p["surface_enso"] * x["enso"] if "enso" in x else 0
        return signal + el_nino + error + u["temperature_sd"] * model.shock()
    if name == "ocean_heat_content":
        return p["heat_content_scale"] * signal - p["heat_content_offset"] + error
    return p[f"{name}_scale"] * signal + error
