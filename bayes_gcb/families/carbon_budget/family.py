"""What the carbon budget offers."""

import dataclasses
from collections.abc import Collection
from functools import cached_property, partial
from typing import Any, ClassVar

import numpy as np
import pandas as pd

from bayes_gcb import limits
from bayes_gcb.errors import InputError
from bayes_gcb.families.budget_data import (
    BUDGET_PAPER,
    anchor_excess,
    annual_mean_ppm,
    budget_parts,
    budget_series,
    budget_years,
    observed_ppm,
)
from bayes_gcb.families.carbon_budget import (
    data_properties,
    equations,
    imbalance,
    ratios,
    scenarios,
)
from bayes_gcb.families.carbon_budget.parameters import (
    FLOW,
    PROCESSES,
    TITLES,
    BudgetOptions,
    budget_parameters,
)
from bayes_gcb.families.sink_ratios import HasCarbonBudget, Ratios
from bayes_gcb.inference.result import Result
from bayes_gcb.inputs.dataset import Dataset
from bayes_gcb.inputs.scenarios import SSP_TITLES, Scenario
from bayes_gcb.modelling.cards import Card
from bayes_gcb.modelling.family import Family, declare_parameters
from bayes_gcb.modelling.future import Future
from bayes_gcb.modelling.labels import Words
from bayes_gcb.modelling.offers import Analysis, Hints, Outlook
from bayes_gcb.modelling.parameters import Derived, Parameter
from bayes_gcb.modelling.sample import MINIMUM_YEARS, Sample, Years
from bayes_gcb.statespace import Equations, System

CONCENTRATION_1958 = 670.83
_MODEL_I: dict[str, Any] = {
    "drift": "constant",
    "soi": False,
    "dummies": False,
    "variance_break": False,
    "emissions_error": True,
}
_MODEL_II: dict[str, Any] = {"drift": "gdp"}
_LABELS = {
    "concentration": ("Atmospheric CO₂", "GtC"),
    "co2_ppm": ("Underlying CO₂, annual mean", "ppm"),
    "atmospheric_growth": ("Atmospheric growth", FLOW),
    "emissions": ("Emissions", FLOW),
    "land_sink": ("Land sink", FLOW),
    "ocean_sink": ("Ocean sink", FLOW),
    "unexplained_emissions_growth": ("Emissions growth beyond the drift", FLOW),
    "mitigation_burden": ("Yearly change in emissions needed beyond the drift", FLOW),
}


class CarbonBudget(Family, HasCarbonBudget):
    """Emissions drift with GDP, sinks are linear in concentration, and the budget closes."""

    name = "carbon-budget"
    Options = BudgetOptions
    headline = "concentration"
    scenario_names = (*SSP_TITLES, *scenarios.NAMES)
    analyses: ClassVar = {
        "sink-regressions": Analysis(
            lambda model, _: {"regressions": data_properties.sink_regressions(model)}, False
        ),
        "unit-roots": Analysis(
            lambda model, _: {"tests": data_properties.unit_root_tests(model)}, False
        ),
        "root": Analysis(
            lambda fit, given: {"root": fit.summary(given.interval).loc[["concentration_root"]]}
        ),
    }

    @classmethod
    def prepare(cls, options: BudgetOptions, dataset: Dataset, years: Years) -> Sample:
        """Build the four series, with GDP and the SOI where the options use them."""
        wanted = {"soi": options.soi, "gdp": options.drift != "constant"}
        names = [name for name in wanted if wanted[name]]
        spans = {}
        for name in names:
            index = dataset.get(name).index
            if len(index) < 2:
                raise InputError(f"{dataset.origin(name).label}: too few years of {name}.")
            spans[name] = (index[0] - 1 if name == "gdp" else index[0], index[-1])
        index = budget_years(dataset, years, spans)
        if options.sink_change:
            limits.check_count(
                "option 'sink_change', a year,", options.sink_change, 1750, index[-1] - 1
            )
        observed = budget_series(dataset, index, CONCENTRATION_1958)
        for name, count in observed.count().items():
            if count < MINIMUM_YEARS:
                label = dataset.origin(name if dataset.given(name) else "fossil").label
                raise InputError(
                    f"{label}: too few years of {name}: {count}, of {MINIMUM_YEARS} needed."
                )
        # The budget as published travels with the drivers, for the tests of the data's properties.
        as_published = observed[["land_sink", "ocean_sink"]].join(budget_parts(dataset, observed))
        drivers = scenarios.calendar_drivers(index, options.sink_change).join(
            as_published.add_prefix("budget_")
        )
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

    def parameters(self) -> list[Parameter]:
        """List this variant's parameters."""
        return budget_parameters(self.options, self.sample.observed, self.named)

    def derived(self) -> list[Derived]:
        """Report r13, and the root of the concentration dynamics."""
        listed = [Derived("concentration_root", "z₀", "", equations.root)]
        if "ocean_correlation" not in self.named:
            listed.insert(0, Derived("ocean_correlation", "r₁₃", "", equations.ocean_correlation))
        return listed

    def likelihood(self, integrated: Collection[str], *, imposed: bool = False) -> System:
        """Declare the equations; with `imposed`, emissions follow a given path."""
        model = Equations()
        p = declare_parameters(self, model, integrated)
        equations.write(model, p, self.options, list(self.sample.drivers), imposed)
        stock, growth = model.outputs["concentration"], model.outputs["atmospheric_growth"]
        model.output("co2_ppm", annual_mean_ppm(stock, growth, anchor_excess(self.sample)))
        return System(model)

    def budget_imbalance(self, fit: Result, interval: float) -> imbalance.Imbalance:
        """Split the imbalance into the series' errors."""
        return imbalance.budget_imbalance(fit, interval)

    def sink_ratios(self, fit: Result, interval: float) -> Ratios:
        """Give the ratios, and any change in the sinks."""
        return ratios.sink_ratios(fit, self.options.sink_change, interval)

    def processes(self) -> dict[str, list[str]]:
        """Group the parameters by the budget's terms."""
        return PROCESSES

    def measurements(self) -> dict[str, pd.Series]:
        """Add the observed concentration's growth, and its annual means."""
        growth = self.sample.observed["concentration"].diff()
        ppm = observed_ppm(self.sample, anchor_excess(self.sample))
        return super().measurements() | {"atmospheric_growth": growth} | ppm

    def _rivals(self, card: Card) -> dict[str, tuple[Card, Sample]]:
        """Offer the paper's Models I and II, where the sample has their drivers."""
        drivers = self.sample.drivers
        if "gdp" not in drivers or "soi" not in drivers:
            return {}
        drivers = drivers.assign(gdp_change=drivers["gdp"].diff().bfill())
        sample, start = Sample(self.sample.observed, drivers), self.options.initialisation
        return {
            name: (Card(name, self.name, options={**options, "initialisation": start}), sample)
            for name, options in [("Model I", _MODEL_I), ("Model II", _MODEL_II)]
        }

    def future(
        self, scenario: Scenario, until: int | None, harmonise: bool, integrated: Collection[str]
    ) -> Future:
        """Turn GDP growth, the SOI and any imposed emissions into drivers."""
        future = scenarios.future(self.sample, self.options, scenario, until, harmonise)
        if "imposed" not in future.drivers:
            return future
        return dataclasses.replace(future, likelihood=self.likelihood(integrated, imposed=True))

    @cached_property
    def words(self) -> Words:
        """Its titles and units. The SOI is forecast from its months."""
        return Words(
            _LABELS,
            "GtC",
            TITLES,
            ("co2_ppm", "emissions", "land_sink", "ocean_sink", "mitigation_burden"),
            anchor_excess(self.sample),
            citations=[BUDGET_PAPER],
            further_tables=["soi_monthly"] * self.options.soi,
        )

    @cached_property
    def hints(self) -> Hints:
        """The published fits have a large finite variance where ours are exactly flat."""
        published = self.options.initialisation == "published"
        return Hints(
            rival_scales=[("emissions_error_sd", "emissions_growth_sd")],
            flat_coefficient_sd=equations.PUBLISHED_VARIANCE**0.5 if published else np.inf,
            firmer_start="initialisation=diffuse" if published else "",
        )

    @cached_property
    def outlook(self) -> Outlook:
        """It has the paper's growth paths, and needs sinks that grow with concentration."""
        return Outlook(
            named_scenarios=partial(scenarios.named_scenarios, self.sample),
            stable=lambda values: equations.root(values) >= 1,
            states_ahead={
                "emissions_growth_noise": ("unexplained_emissions_growth", "emissions_growth_ar")
            },
            rivals=self._rivals,
        )
