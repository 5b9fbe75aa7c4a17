"""The carbon budget's variants, parameters and default priors."""

from collections.abc import Collection
from dataclasses import dataclass
from typing import Literal

import pandas as pd

from bayes_gcb.modelling.parameters import (
    Parameter,
    as_noise,
    coefficient,
    correlation,
    noise_scale,
    positive,
    real,
)

FLOW = "GtC/yr"
SINK_CHANGES = {"land_change": "γ₁", "ocean_change": "γ₂"}
PROCESSES = {
    "emissions": ["emissions_drift", "gdp_effect", "emissions_shift", "emissions_growth_ar"],
    "land_carbon": ["land_intercept", "land_slope", "land_soi", "land_change"],
    "ocean_carbon": ["ocean_intercept", "ocean_slope", "ocean_soi", "ocean_change"],
    "imbalance": ["mean_imbalance"],
}
TITLES = {
    "land_intercept": "the land sink's level",
    "ocean_intercept": "the ocean sink's level",
    "land_slope": "the land sink's rise with CO₂",
    "ocean_slope": "the ocean sink's rise with CO₂",
    "land_soi": "the SOI's effect on the land sink",
    "ocean_soi": "the SOI's effect on the ocean sink",
    "land_change": "the land sink's own trend",
    "ocean_change": "the ocean sink's own trend",
    "gdp_effect": "GDP's effect on emissions",
    "imbalance_sd": "the size of the imbalance's wandering",
    "imbalance_ar": "the persistence of the imbalance's wandering",
    "peat_fires": "the peat fires of 1997",
    "pinatubo": "Pinatubo's effect on CO₂",
    "emissions_shift": "the fall in emissions in 1992",
    "land_correlation": "the link between land and CO₂ noise",
    "ocean_correlation": "the link between ocean and CO₂ noise",
    "ocean_partial_correlation": "the partial link between ocean and CO₂ noise",
    "late_emissions_scale": "the rise in emissions' noise after 1996",
    "emissions_drift": "the yearly rise in emissions",
    "concentration_root": "the root of CO₂'s dynamics",
}


@dataclass(frozen=True)
class BudgetOptions:
    """The defaults are Model II with the logarithm of GDP, started exactly diffuse."""

    drift: Literal["constant", "gdp", "log_gdp"] = "log_gdp"
    soi: bool = True
    dummies: bool = True
    variance_break: bool = True
    emissions_error: bool = False
    mean_imbalance: bool = False
    initialisation: Literal["diffuse", "published"] = "diffuse"
    wandering_imbalance: bool = False
    sink_change: int = 0  # the year from which each sink has a trend of its own; 0 for none


def budget_parameters(
    options: BudgetOptions, observed: pd.DataFrame, named: Collection[str]
) -> list[Parameter]:
    """List a variant's parameters. Dummies and the break need their years in the sample."""
    slope = "Either sink takes about 1% of the excess CO₂ a year; zero and 2.5% are allowed."
    intercept = "A sink that was zero in 1750 has an intercept of minus its slope."
    listed = [
        coefficient("land_intercept", "c₁", FLOW, -6, 5, intercept),
        coefficient("ocean_intercept", "c₂", FLOW, -6, 5, intercept),
        real("land_slope", "β₁", FLOW, 6, 5, slope),
        real("ocean_slope", "β₂", FLOW, 6, 5, slope),
    ]
    if options.soi:
        enso = "Either sign, up to the size of the sink's whole yearly variation."
        listed.append(coefficient("land_soi", "β₃", FLOW, 0, 1, enso))
        listed.append(coefficient("ocean_soi", "β₄", FLOW, 0, 0.5, enso))
    if options.sink_change:
        trend = "Either sign; in 25 years, up to most of a sink."
        listed += [coefficient(*item, "GtC/yr²", 0, 0.05, trend) for item in SINK_CHANGES.items()]
    growth = "Either sign; several times the growth of emissions in any decade."
    listed.append(
        {
            "constant": coefficient("emissions_drift", "d", "GtC/yr²", 0, 0.5, growth),
            "gdp": coefficient("gdp_effect", "β₅", f"{FLOW} per trillion US$", 0, 0.5, growth),
            "log_gdp": coefficient("gdp_effect", "β₅", FLOW, 0, 10, growth),
        }[options.drift]
    )
    event = "Either sign, up to the largest one-year jump in the series."
    if options.dummies and 1997 in observed["emissions"].dropna().index:
        listed.append(coefficient("peat_fires", "β₆", FLOW, 0, 1, event))
    if options.dummies and {1991, 1992} <= set(observed.index):
        listed.append(coefficient("pinatubo", "β₇", "GtC", 0, 5, event))
        listed.append(coefficient("emissions_shift", "β₈", FLOW, 0, 1, event))
    if options.mean_imbalance:
        closes = "Centred on a budget that closes; wider than any of its terms' errors."
        listed.append(coefficient("mean_imbalance", "m", FLOW, 0, 2, closes))
    return listed + _noise(options, observed.index, named)


def _noise(options: BudgetOptions, years: pd.Index, named: Collection[str]) -> list[Parameter]:
    wide = "At least twice the series' year-to-year scatter."
    listed = [
        correlation("concentration_ar", "φ₁"),
        correlation("ocean_ar", "φ₃"),
        correlation("emissions_growth_ar", "φE"),
        noise_scale("concentration_sd", "σ₁", "GtC", 2, wide),
        noise_scale("land_sd", "σ₂", FLOW, 2, wide),
        noise_scale("ocean_sd", "σ₃", FLOW, 0.5, wide),
        noise_scale("emissions_growth_sd", "σE", FLOW, 0.5, wide),
    ]
    if options.emissions_error:
        listed.append(correlation("emissions_error_ar", "φ₄"))
        listed.append(noise_scale("emissions_error_sd", "σ₄", FLOW, 0.5, wide))
    if options.wandering_imbalance:
        scale = positive("imbalance_sd", "σb", FLOW, 0.7, 0.4, "The budget's stated errors.")
        listed.append(as_noise(scale))
        listed.append(correlation("imbalance_ar", "φb"))
    listed.append(correlation("land_correlation", "r₁₂"))
    # The partial correlation r13 / sqrt(1 - r12²) keeps r12² + r13² below 1 whatever its
    # value. Whoever names r13 itself gets r13 as the parameter.
    if "ocean_correlation" in named:
        listed.append(correlation("ocean_correlation", "r₁₃"))
    else:
        listed.append(correlation("ocean_partial_correlation", "r₁₃·₂"))
    if options.variance_break and {1995, 1998} <= set(years):
        scale = positive(
            "late_emissions_scale", "sE", "", 1, 0.7, "No break, or fourfold either way."
        )
        listed.append(as_noise(scale))
    return listed
