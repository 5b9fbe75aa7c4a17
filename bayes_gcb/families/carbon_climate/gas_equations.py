"""What the option ``gases`` adds to the equations. `gases` has its processes."""

from typing import Any

from bayes_gcb.families.carbon_climate import gases
from bayes_gcb.families.carbon_climate.anomalies import wandering
from bayes_gcb.families.carbon_climate.physics import Values
from bayes_gcb.statespace import Equations, Known
from bayes_gcb.symbolic import sympy

DRIVERS = [
    *("ch4_emissions", "n2o_emissions", "oxidation"),
    *("minor_forcing", "other_ozone_forcing", "halogen_forcing", "soot_forcing"),
    *("ch4_ppb_sd", "n2o_ppb_sd"),
]
AGENTS = ["ch4_forcing", "n2o_forcing", "halogen_forcing", "ozone_forcing", "minor_forcing"]
_IN_1850 = {"ch4": (807.6, 10), "n2o": (272.1, 3.5)}  # mean and sd


def budgets(
    model: Equations, p: Values, warming: Any, u: Values, held: bool
) -> tuple[dict[str, Any], dict[str, Any]]:
    """Add both gases' states and steps; give those states, and any emissions that are implied.

    If `held` they keep their concentrations, and if the drivers have one it is prescribed.
    """
    x = {
        f"{gas}_ppb": model.state(f"{gas}_ppb", Known(mean, sd**2))
        for gas, (mean, sd) in _IN_1850.items()
    }
    ch4, n2o = x.values()
    natural = {
        "ch4": gases.natural_methane_gain(p, ch4, n2o, warming, u["oxidation"], sympy),
        "n2o": gases.natural_n2o_gain(p, n2o),
    }
    implied = {}
    for gas, state in zip(natural, x.values(), strict=True):
        imbalance = wandering(model, f"{gas}_imbalance", 0.97, p[f"{gas}_imbalance_sd"])
        noise, mass = p[f"{gas}_shock_sd"] * model.shock(), gases.MT_PER_PPB[gas]
        in_1750, scale = gases.EMISSIONS_1750[f"{gas}_emissions"], 1 + p[f"{gas}_bias"]
        added = scale * (u[f"{gas}_emissions"] - in_1750) + model.steps[imbalance] + noise
        model.step(state, state if held else state + natural[gas] + added / mass)
        if f"given_{gas}_ppb" in u:
            model.step(state, u[f"given_{gas}_ppb"])
            before = {item: model.previous(item) for item in (ch4, n2o, warming)}
            needed = mass * (state - (state + natural[gas]).xreplace(before)) - imbalance - noise
            implied[f"{gas}_emissions"] = in_1750 + needed / scale
    return x, implied


def forcing(p: Values, x: Values, u: Values, aerosol: Any) -> dict[str, Any]:
    """Give the forcing of each human agent but CO₂, from the gases at the year's start."""
    ch4, n2o = x["ch4_ppb"], x["n2o_ppb"]
    ozone = gases.their_ozone_forcing(ch4, n2o) + u["other_ozone_forcing"]
    soot, in_air = p["soot_bias"] * u["soot_forcing"], gases.SOOT_SHARE_IN_AIR
    return {
        "ch4_forcing": p["ch4_scale"] * gases.ch4_forcing(ch4, sympy),
        "n2o_forcing": p["n2o_scale"] * gases.n2o_forcing(n2o, sympy),
        "halogen_forcing": p["halogen_scale"] * u["halogen_forcing"],
        "ozone_forcing": p["ozone_scale"] * ozone,
        "aerosol_forcing": aerosol + in_air * soot,
        "minor_forcing": p["other_scale"] * u["minor_forcing"] + (1 - in_air) * soot,
    }


def outputs(p: Values, x: Values, before: Values, u: Values) -> dict[str, Any]:
    """Give both concentrations, and the lifetime with which methane entered the year."""
    then = before["ch4_ppb"], before["n2o_ppb"], before["surface"], u["oxidation"]
    lifetime = gases.methane_lifetime(p, *then, sympy)
    return {"ch4_ppb": x["ch4_ppb"], "n2o_ppb": x["n2o_ppb"], "methane_lifetime": lifetime}
