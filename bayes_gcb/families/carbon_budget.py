"""The carbon-budget model of Bennedsen, Hillebrand and Koopman (2020, 2023)."""

import dataclasses
from collections.abc import Collection, Mapping
from dataclasses import dataclass
from typing import Any, ClassVar, Literal

import numpy as np
import pandas as pd
import sympy

from bayes_gcb.errors import InputError
from bayes_gcb.families import budget_scenarios
from bayes_gcb.families.budget_data import budget_parts, budget_series, budget_years
from bayes_gcb.families.family import MINIMUM_YEARS, Family, Future, Sample, Years
from bayes_gcb.families.parameters import (
    Derived,
    Parameter,
    coefficient,
    correlation,
    noise_scale,
    positive,
    real,
)
from bayes_gcb.inputs.dataset import Dataset
from bayes_gcb.inputs.scenarios import Scenario
from bayes_gcb.statespace import Diffuse, Equations, Known, Stationary, System

PREINDUSTRIAL = 593.43  # GtC in the atmosphere in 1750
CONCENTRATION_1958 = 670.83
FLOW = "GtC/yr"
_PUBLISHED_VARIANCE = 1e6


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


class CarbonBudget(Family):
    """Emissions drift with GDP, sinks are linear in concentration, and the budget closes."""

    name = "carbon-budget"
    Options = BudgetOptions
    headline = "concentration"
    labels: ClassVar = {
        "concentration": ("Atmospheric CO₂", "GtC"),
        "atmospheric_growth": ("Atmospheric growth", FLOW),
        "emissions": ("Emissions", FLOW),
        "land_sink": ("Land sink", FLOW),
        "ocean_sink": ("Ocean sink", FLOW),
        "unexplained_emissions_growth": ("Emissions growth beyond the drift", FLOW),
    }

    @classmethod
    def prepare(cls, options: BudgetOptions, dataset: Dataset, years: Years) -> Sample:
        """Build the four series, with GDP and the SOI where the options use them."""
        names = ["soi"] * options.soi + ["gdp"] * (options.drift != "constant")
        spans = {}
        for name in names:
            if len(index := dataset.get(name).index) < 2:
                raise InputError(f"{dataset.origin(name).label}: too few years of {name}.")
            spans[name] = (index[0] - (name == "gdp"), index[-1])
        index = budget_years(dataset, years, spans)
        observed = budget_series(dataset, index, CONCENTRATION_1958)
        for name, count in observed.count().items():
            if count < MINIMUM_YEARS:
                label = dataset.origin(name if dataset.given(name) else "fossil").label
                raise InputError(
                    f"{label}: too few years of {name}: {count}, of {MINIMUM_YEARS} needed."
                )
        # The budget as published travels with the drivers, for the tests of the data's properties.
        as_published = observed[["land_sink", "ocean_sink"]].join(budget_parts(dataset, observed))
        drivers = budget_scenarios.calendar_drivers(index).join(as_published.add_prefix("budget_"))
        if options.initialisation == "published":
            observed.loc[index[0], ["land_sink", "ocean_sink"]] = np.nan
        why = "a driver needs every year"
        if options.soi:
            drivers["soi"] = dataset.complete("soi", index, why)
        if "gdp" in names:
            first = max(index[0] - 1, dataset.get("gdp").index[0])
            gdp = dataset.complete("gdp", pd.RangeIndex(first, index[-1] + 1), why)
            change = (np.log(gdp) if options.drift == "log_gdp" else gdp).diff()
            # The World Bank has no 1959, so the paper gives 1959 and 1960 the change of 1961.
            drivers["gdp_change"] = change.reindex(index).bfill()
            drivers["gdp"] = gdp
        return Sample(observed, drivers, dataset.sources(), tuple(dataset.notices))

    def _covers(self, *years: int) -> bool:
        """Tell whether the sample has the years that a dummy or the break needs."""
        return all(year in self.sample.observed.index for year in years)

    def parameters(self) -> list[Parameter]:
        """List this variant's parameters. Dummies and the break need their years in the sample."""
        options = self.options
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
        growth = "Either sign; several times the growth of emissions in any decade."
        listed.append(
            {
                "constant": coefficient("emissions_drift", "d", "GtC/yr²", 0, 0.5, growth),
                "gdp": coefficient("gdp_effect", "β₅", f"{FLOW} per trillion US$", 0, 0.5, growth),
                "log_gdp": coefficient("gdp_effect", "β₅", FLOW, 0, 10, growth),
            }[options.drift]
        )
        event = "Either sign, up to the largest one-year jump in the series."
        if options.dummies and self._covers(1997) and self.sample.observed.emissions.notna()[1997]:
            listed.append(coefficient("peat_fires", "β₆", FLOW, 0, 1, event))
        if options.dummies and self._covers(1991, 1992):
            listed.append(coefficient("pinatubo", "β₇", "GtC", 0, 5, event))
            listed.append(coefficient("emissions_shift", "β₈", FLOW, 0, 1, event))
        if options.mean_imbalance:
            closes = "Centred on a budget that closes; wider than any of its terms' errors."
            listed.append(coefficient("mean_imbalance", "m", FLOW, 0, 2, closes))
        return listed + self._noise_parameters()

    def _noise_parameters(self) -> list[Parameter]:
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
        if self.options.emissions_error:
            listed.append(correlation("emissions_error_ar", "φ₄"))
            listed.append(noise_scale("emissions_error_sd", "σ₄", FLOW, 0.5, wide))
        listed.append(correlation("land_correlation", "r₁₂"))
        # The partial correlation r13 / sqrt(1 - r12²) keeps r12² + r13² below 1 whatever its
        # value. Whoever names r13 itself gets r13 as the parameter.
        if "ocean_correlation" in self.named:
            listed.append(correlation("ocean_correlation", "r₁₃"))
        else:
            listed.append(correlation("ocean_partial_correlation", "r₁₃·₂"))
        if self.options.variance_break and self._covers(1995, 1998):
            scale = positive(
                "late_emissions_scale", "sE", "", 1, 0.7, "No break, or fourfold either way."
            )
            listed.append(dataclasses.replace(scale, physical=False))
        return listed

    def derived(self) -> list[Derived]:
        """Report r13, and the root of the concentration dynamics."""
        listed = [Derived("concentration_root", "z₀", "", _root)]
        if "ocean_correlation" not in self.named:
            listed.insert(0, Derived("ocean_correlation", "r₁₃", "", _ocean_correlation))
        return listed

    def flat_coefficient_sd(self) -> float:
        """Give the published fits' large finite variance, or an exactly flat prior."""
        return _PUBLISHED_VARIANCE**0.5 if self.options.initialisation == "published" else np.inf

    def rival_scales(self) -> list[tuple[str, str]]:
        """Pair the two noises in emissions, where X4 is present."""
        return [("emissions_error_sd", "emissions_growth_sd")]

    def stable(self, values: Mapping[str, Any]) -> Any:
        """Require sinks that grow with concentration."""
        return _root(values) >= 1

    def likelihood(self, integrated: Collection[str], *, imposed: bool = False) -> System:
        """Declare the equations; with `imposed`, emissions follow a given path."""
        model = Equations()
        p = self.declare(model, integrated)

        def effect(name: str, driver: str) -> Any:
            return p[name] * drivers[driver] if name in p else 0

        used = ["step_1992", "peat_1997", "late", "soi", "gdp_change"]
        drivers = {name: model.driver(name) for name in used if name in self.sample.drivers}
        published = self.options.initialisation == "published"

        def start(variance: float, otherwise: Any = None) -> Any:
            return Known(0, variance) if published else otherwise or Stationary()

        carbon = model.state("concentration", start(_PUBLISHED_VARIANCE, Diffuse(672.9)))
        emissions = model.state("emissions", start(_PUBLISHED_VARIANCE, Diffuse(4.2)))
        growth_noise = model.state("emissions_growth_noise", Known() if imposed else start(3))
        errors = {
            name: model.state(f"{name}_error", start(variance))
            for name, variance in [("concentration", 1.5), ("land", 0.5), ("ocean", 0.02)]
        }

        drift = p.get("emissions_drift", 0) + effect("gdp_effect", "gdp_change")
        drift += effect("emissions_shift", "step_1992")
        late = (
            1 + (p["late_emissions_scale"] - 1) * drivers["late"]
            if "late_emissions_scale" in p
            else 1
        )
        innovation = p["emissions_growth_sd"] * late * model.shock()
        next_emissions = model.driver("imposed") if imposed else emissions + drift + growth_noise
        model.step(emissions, next_emissions)
        if imposed:  # the state then holds the year's change in emissions that the drift leaves
            model.step(growth_noise, next_emissions - emissions - drift)
        else:
            model.step(growth_noise, p["emissions_growth_ar"] * growth_noise + innovation)

        land_rest = p["land_intercept"] + effect("land_soi", "soi")
        ocean_rest = p["ocean_intercept"] + effect("ocean_soi", "soi")
        gap = effect("pinatubo", "step_1992") - p.get("mean_imbalance", 0)
        # The sinks depend on the concentration being entered, so the budget is solved for it.
        model.step(carbon, (carbon + next_emissions - land_rest - ocean_rest + gap) / _root(p))
        land = land_rest + p["land_slope"] * carbon / PREINDUSTRIAL
        ocean = ocean_rest + p["ocean_slope"] * carbon / PREINDUSTRIAL

        own, from_land, from_ocean = (model.shock(measurement=True) for _ in range(3))
        r12 = p["land_correlation"]
        r13 = p["ocean_correlation"] if "ocean_correlation" in p else _ocean_correlation(p)
        mixed = r12 * from_land + r13 * from_ocean + sympy.sqrt(1 - r12**2 - r13**2) * own
        error = errors["concentration"]
        model.step(error, p["concentration_ar"] * error + p["concentration_sd"] * mixed)
        model.step(errors["land"], p["land_sd"] * from_land)
        model.step(errors["ocean"], p["ocean_ar"] * errors["ocean"] + p["ocean_sd"] * from_ocean)
        reported = emissions + effect("peat_fires", "peat_1997")
        if self.options.emissions_error:
            error = model.state("emissions_error", Stationary())
            noise = p["emissions_error_sd"] * model.shock(measurement=True)
            model.step(error, p["emissions_error_ar"] * error + noise)
            reported += error

        model.observe("concentration", carbon + errors["concentration"])
        model.observe("emissions", reported)
        model.observe("land_sink", land + errors["land"])
        model.observe("ocean_sink", ocean + errors["ocean"])
        values = [carbon, emissions - land - ocean + gap, emissions, land, ocean, growth_noise]
        for name, value in zip(self.labels, values, strict=True):
            model.output("mitigation_burden" if imposed and value == growth_noise else name, value)
        return System(model)

    def label(self, variable: str) -> tuple[str, str]:
        """Give the title and unit of an output or a series."""
        if variable == "mitigation_burden":
            return "Yearly change in emissions needed beyond the drift", FLOW
        return super().label(variable)

    def named_scenarios(self) -> dict[str, Scenario]:
        """Offer a baseline, the paper's four growth paths, and each with net zero in 2050."""
        return budget_scenarios.named_scenarios(self.sample)

    def future(
        self, scenario: Scenario, until: int | None, harmonise: bool, integrated: Collection[str]
    ) -> Future:
        """Turn GDP growth, the SOI and any imposed emissions into drivers."""
        future = budget_scenarios.future(
            self.sample, self.options.drift, scenario, until, harmonise
        )
        if "imposed" not in future.drivers:
            return future
        return dataclasses.replace(future, likelihood=self.likelihood(integrated, imposed=True))


def _root(values: Mapping[str, Any]) -> Any:
    return 1 + (values["land_slope"] + values["ocean_slope"]) / PREINDUSTRIAL


def _ocean_correlation(values: Mapping[str, Any]) -> Any:
    return values["ocean_partial_correlation"] * (1 - values["land_correlation"] ** 2) ** 0.5
