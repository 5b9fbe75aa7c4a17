"""The true budget, the groups' means, and the contrasts between a group's members.

A member is its flux, plus its group's error, plus its own; each error is a slow and a fast AR(1).
The mean of n members then has the group's errors and 1/n of the variance of their own. The n - 1
orthonormal contrasts hold own errors alone, and are independent of each other and of all else.
"""

import functools
from collections.abc import Iterable
from typing import Any

from bayes_gcb.families.carbon_budget.equations import PREINDUSTRIAL
from bayes_gcb.families.carbon_climate.anomalies import wandering
from bayes_gcb.families.carbon_climate.physics import Values
from bayes_gcb.inputs.layouts.budget_members import GROUPS
from bayes_gcb.statespace import Equations, Known, Stationary, System
from bayes_gcb.symbolic import sympy

OWN_ERRORS = ("slow_sd", "fast_sd", "fast_ar")
_SLOW = 0.99
_FOSSIL_PERSISTENCE, _FOSSIL_SD = 0.95, 0.05  # the budget's stated 5%


def write(model: Equations, p: Values, groups: Iterable[str]) -> None:
    """Add the states, series and outputs, given the parameters' symbols."""
    fossil, carbonation, soi = map(model.driver, ("fossil", "cement_carbonation", "soi"))
    carbon = model.state("concentration", Known(672.9, 5**2))
    trend = model.state("land_use_trend", Known(1.5, 1))
    model.step(trend, trend + p["land_use_step_sd"] * model.shock())
    bias = wandering(model, "fossil_error", _FOSSIL_PERSISTENCE, _FOSSIL_SD)
    fluxes = {
        "fossil_emissions": fossil * (1 + bias) - carbonation,
        "land_use": trend + wandering(model, "fires", 0, p["fires_sd"]),
    }
    for x in ("land", "ocean"):
        anomaly = wandering(model, f"{x}_anomaly", p[f"{x}_ar"], p[f"{x}_sd"])
        uptake = p[f"{x}_intercept"] + p[f"{x}_slope"] * carbon / PREINDUSTRIAL
        fluxes[f"{x}_sink"] = uptake + p[f"{x}_soi"] * soi + anomaly
    growth = (
        fluxes["fossil_emissions"] + fluxes["land_use"] - fluxes["land_sink"] - fluxes["ocean_sink"]
    )
    # The sinks answer the stock at the year's end, so solve C' = C + growth(C') for C'.
    damping = 1 + (p["land_slope"] + p["ocean_slope"]) / PREINDUSTRIAL
    model.step(carbon, (carbon + growth.xreplace({**model.steps, carbon: 0})) / damping)
    for name, value in {"concentration": carbon, **fluxes, "atmospheric_growth": growth}.items():
        model.output(name, value)

    error = _error(model, "concentration_error", p["concentration_ar"], p["concentration_sd"] ** 2)
    model.observe("concentration", carbon + error)
    for x in groups:
        share = 1 / model.parameter(f"{x}_members")
        slow = p[f"{x}_bias_sd"] ** 2 + share * p[f"{x}_slow_sd"] ** 2
        fast = p[f"{x}_fast_sd"] ** 2 * (p[f"{x}_shared_fast"] ** 2 + share)
        errors = _error(model, f"{x}_slow", _SLOW, slow) + _error(
            model, f"{x}_fast", p[f"{x}_fast_ar"], fast
        )
        model.observe(x, fluxes[GROUPS[x]] + errors)


def _error(model: Equations, name: str, persistence: Any, variance: Any) -> Any:
    state, size = model.state(name, Stationary()), sympy.sqrt(variance * (1 - persistence**2))
    model.step(state, persistence * state + size * model.shock(measurement=True))
    return state


@functools.cache
def contrasts() -> System:
    """Give the model of a group's contrasts, end to end: each starts anew where `goes_on` is 0."""
    model = Equations()
    slow_sd, fast_sd, fast_ar = map(model.parameter, OWN_ERRORS)
    goes_on, total = model.driver("goes_on"), 0
    for name, persistence, sd in [("slow", _SLOW, slow_sd), ("fast", fast_ar, fast_sd)]:
        state = model.state(name, Known(0, sd**2))
        size = sd * (goes_on * sympy.sqrt(1 - persistence**2) + 1 - goes_on)
        model.step(state, goes_on * persistence * state + size * model.shock(measurement=True))
        total += state
    model.observe("contrast", total)
    return System(model)
