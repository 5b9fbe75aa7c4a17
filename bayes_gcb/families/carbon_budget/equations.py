"""The carbon budget's equations."""

from collections.abc import Mapping
from typing import Any

from bayes_gcb.families.carbon_budget.parameters import BudgetOptions
from bayes_gcb.statespace import Diffuse, Equations, Known, Stationary
from bayes_gcb.symbolic import sympy

PREINDUSTRIAL = 593.43  # GtC in the atmosphere in 1750
PUBLISHED_VARIANCE = 1e6


def root(values: Mapping[str, Any]) -> Any:
    """Give the root of the concentration dynamics."""
    return 1 + (values["land_slope"] + values["ocean_slope"]) / PREINDUSTRIAL


def ocean_correlation(values: Mapping[str, Any]) -> Any:
    """Give r13 from its partial correlation."""
    return values["ocean_partial_correlation"] * (1 - values["land_correlation"] ** 2) ** 0.5


def write(
    model: Equations,
    p: Mapping[str, Any],
    options: BudgetOptions,
    available: list[str],
    imposed: bool,
) -> None:
    """Add the states and equations, given the parameters' symbols and the available drivers."""

    def effect(name: str, driver: str) -> Any:
        return p[name] * drivers[driver] if name in p else 0

    used = ["step_1992", "peat_1997", "late", "soi", "gdp_change"]
    used += ["years_of_change"] * bool(options.sink_change)
    drivers = {name: model.driver(name) for name in used if name in available}
    published = options.initialisation == "published"

    def start(variance: float, otherwise: Any = None) -> Any:
        return Known(0, variance) if published else otherwise or Stationary()

    carbon = model.state("concentration", start(PUBLISHED_VARIANCE, Diffuse(672.9)))
    emissions = model.state("emissions", start(PUBLISHED_VARIANCE, Diffuse(4.2)))
    growth_noise = model.state("emissions_growth_noise", Known() if imposed else start(3))
    errors = {
        name: model.state(f"{name}_error", start(variance))
        for name, variance in [("concentration", 1.5), ("land", 0.5), ("ocean", 0.02)]
    }

    drift = p.get("emissions_drift", 0) + effect("gdp_effect", "gdp_change")
    drift += effect("emissions_shift", "step_1992")
    late = 1 + (p.get("late_emissions_scale", 1) - 1) * drivers["late"]
    innovation = p["emissions_growth_sd"] * late * model.shock()
    next_emissions = model.driver("imposed") if imposed else emissions + drift + growth_noise
    model.step(emissions, next_emissions)
    if imposed:  # the state then holds the year's change in emissions that the drift leaves
        model.step(growth_noise, next_emissions - emissions - drift)
    else:
        model.step(growth_noise, p["emissions_growth_ar"] * growth_noise + innovation)

    land_rest = (
        p["land_intercept"] + effect("land_soi", "soi") + effect("land_change", "years_of_change")
    )
    ocean_rest = (
        p["ocean_intercept"]
        + effect("ocean_soi", "soi")
        + effect("ocean_change", "years_of_change")
    )
    gap = effect("pinatubo", "step_1992") - p.get("mean_imbalance", 0)
    next_gap = gap
    if options.wandering_imbalance:
        wandering = model.state("wandering_imbalance", Stationary())
        shock = p["imbalance_sd"] * (1 - p["imbalance_ar"] ** 2) ** 0.5 * model.shock()
        next_wandering = p["imbalance_ar"] * wandering + shock
        model.step(wandering, next_wandering)
        gap, next_gap = gap - wandering, gap - next_wandering
    # The sinks depend on the concentration being entered, so the budget is solved for it.
    model.step(carbon, (carbon + next_emissions - land_rest - ocean_rest + next_gap) / root(p))
    land = land_rest + p["land_slope"] * carbon / PREINDUSTRIAL
    ocean = ocean_rest + p["ocean_slope"] * carbon / PREINDUSTRIAL

    own, from_land, from_ocean = (model.shock(measurement=True) for _ in range(3))
    r12 = p["land_correlation"]
    r13 = p["ocean_correlation"] if "ocean_correlation" in p else ocean_correlation(p)
    mixed = r12 * from_land + r13 * from_ocean + sympy.sqrt(1 - r12**2 - r13**2) * own
    error = errors["concentration"]
    model.step(error, p["concentration_ar"] * error + p["concentration_sd"] * mixed)
    model.step(errors["land"], p["land_sd"] * from_land)
    model.step(errors["ocean"], p["ocean_ar"] * errors["ocean"] + p["ocean_sd"] * from_ocean)
    reported = emissions + effect("peat_fires", "peat_1997")
    if options.emissions_error:
        error = model.state("emissions_error", Stationary())
        noise = p["emissions_error_sd"] * model.shock(measurement=True)
        model.step(error, p["emissions_error_ar"] * error + noise)
        reported += error

    model.observe("concentration", carbon + errors["concentration"])
    model.observe("emissions", reported)
    model.observe("land_sink", land + errors["land"])
    model.observe("ocean_sink", ocean + errors["ocean"])
    model.output("concentration", carbon)
    model.output("atmospheric_growth", emissions - land - ocean + gap)
    model.output("emissions", emissions)
    model.output("land_sink", land)
    model.output("ocean_sink", ocean)
    model.output("mitigation_burden" if imposed else "unexplained_emissions_growth", growth_noise)
