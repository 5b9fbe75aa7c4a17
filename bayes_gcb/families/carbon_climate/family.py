"""What the carbon-climate model offers."""

import dataclasses
from collections.abc import Collection, Mapping
from functools import cached_property, partial
from typing import Any

import numpy as np
import pandas as pd

from bayes_gcb.families import ecs
from bayes_gcb.families.budget_data import observed_ppm
from bayes_gcb.families.carbon_climate import (
    causes,
    data,
    el_nino,
    equations,
    gases,
    physics,
    scenarios,
)
from bayes_gcb.families.carbon_climate.budget_errors import BudgetErrors, budget_errors
from bayes_gcb.families.carbon_climate.gas_parameters import gas_parameters
from bayes_gcb.families.carbon_climate.options import GAS_SERIES, SERIES, ClimateOptions, Departures
from bayes_gcb.families.carbon_climate.parameters import (
    FLOW,
    FORCING,
    HEAT,
    PROCESSES,
    TITLES,
    climate_parameters,
)
from bayes_gcb.families.climate_data import RECORD_TOLERANCES
from bayes_gcb.families.sink_ratios import TERMS, HasCarbonBudget, Ratios, ratios_and_trends
from bayes_gcb.inference.result import Result
from bayes_gcb.inputs.dataset import Dataset
from bayes_gcb.inputs.scenarios import SSP_TITLES, Scenario
from bayes_gcb.inputs.scenarios.loading import one_scenario
from bayes_gcb.inputs.scenarios.record import Record
from bayes_gcb.inputs.scenarios.splicing import splice
from bayes_gcb.modelling.family import Family, declare_parameters
from bayes_gcb.modelling.future import Future
from bayes_gcb.modelling.labels import Words
from bayes_gcb.modelling.offers import Climate, Hints, Newest, Outlook
from bayes_gcb.modelling.parameters import Derived, Parameter
from bayes_gcb.modelling.sample import MINIMUM_YEARS, Sample, Years
from bayes_gcb.statespace import Equations, System

# Warming that grows e-fold in these τ years loses heat by a conductance 1 / (1/γ + τ/Hd).
_WARMING_TIMESCALE = 35.0
_OCEAN = (
    "Joos et al. (1996), Tellus B 48, 397-417, and Strassmann and Joos (2018), Geosci. Model"
    " Dev. 11, 1887-1908, for the ocean's uptake of carbon."
)
_GASES = (
    "Meinshausen et al. (2020), Geosci. Model Dev. 13, 3571-3605, and IPCC AR6 WG1 chapters 6 and"
    " 7, for the other gases' lifetimes and forcing."
)
_WITH_GASES = (
    "There are no future eruptions unless a scenario gives them, and the forcing of land use and"
    " contrails stays as it is today."
)
_WITHOUT_GASES = (
    "There are no future eruptions unless a scenario gives them. The non-CO₂ gases have no cycles"
    " of their own: their forcing is the scenario's, uncertain in the same proportions as the"
    " past's."
)
_EVERYTHING = ClimateOptions(
    ocean_variability=True, feedback_weakening=True, land_drift=True, gases=True
)
_LABELS = {
    "surface_temperature": ("Surface warming", "°C"),
    "deep_temperature": ("Deep-layer warming", "°C"),
    "concentration": ("Atmospheric CO₂", "GtC"),
    "co2_ppm": ("CO₂, annual mean", "ppm"),
    "emissions": ("Emissions", FLOW),
    "permafrost_emissions": ("Emissions from permafrost", FLOW),
    "unexplained_emissions": ("Unexplained net source", FLOW),
    "ocean_sink": ("Ocean sink", FLOW),
    "land_sink": ("Land sink", FLOW),
    "ocean_carbon": ("Carbon stored in the ocean", "GtC"),
    "land_carbon": ("Carbon stored on land", "GtC"),
    "co2_forcing": ("CO₂ forcing", FORCING),
    "aerosol_forcing": ("Aerosol forcing", FORCING),
    "ch4_forcing": ("Methane's forcing", FORCING),
    "n2o_forcing": ("Nitrous oxide's forcing", FORCING),
    "halogen_forcing": ("Halogens' forcing", FORCING),
    "ozone_forcing": ("Ozone's forcing", FORCING),
    "minor_forcing": ("Land use, contrails and soot on snow", FORCING),
    "non_co2_forcing": ("Human forcing besides CO₂'s", FORCING),
    "natural_forcing": ("Solar and volcanic forcing", FORCING),
    "ch4_ppb": ("Methane", "ppb"),
    "n2o_ppb": ("Nitrous oxide", "ppb"),
    "ch4_emissions": ("Methane emissions", "Mt CH₄/yr"),
    "n2o_emissions": ("Nitrous oxide emissions", "Mt N₂O/yr"),
    "methane_lifetime": ("Methane's lifetime", "yr"),
    "total_forcing": ("Total forcing", FORCING),
    "ocean_heat_content": ("Ocean heat content, full depth", HEAT),
    "energy_imbalance": ("Earth's energy imbalance", FORCING),
    "enso": ("SOI, September to August", "index"),
}
_MAIN = (
    *("surface_temperature", "co2_ppm", "ch4_ppb", "land_sink", "ocean_sink"),
    "total_forcing",
)


class CarbonClimate(Family, HasCarbonBudget):
    """Emissions fill the air, land and ocean; uncertain forcing warms two layers."""

    name = "carbon-climate"
    Options = ClimateOptions
    headline = "surface_temperature"
    scenario_names = tuple(SSP_TITLES)
    optional_parameters = tuple(item.name for item in climate_parameters(_EVERYTHING, SERIES))
    alternatives = ecs.ALTERNATIVES

    def __init__(
        self, options: ClimateOptions, sample: Sample, named: Collection[str] = ()
    ) -> None:
        super().__init__(options, sample, named)
        self._variants: dict[Departures, System] = {}

    @classmethod
    def prepare(cls, options: ClimateOptions, dataset: Dataset, years: Years) -> Sample:
        """Build up to eight series from 1850, with emissions and forcing as drivers."""
        return data.prepare(options, dataset, years)

    def parameters(self) -> list[Parameter]:
        """List this variant's parameters."""
        own = climate_parameters(self.options, list(self.sample.observed))
        return ecs.with_ecs_if_named(own, self.named)

    def derived(self) -> list[Derived]:
        """Report the equilibrium climate sensitivity, or if that is a parameter the feedback."""
        if ecs.ECS in self.named:
            return [Derived(ecs.FEEDBACK, "λ", ecs.FEEDBACK_UNIT, physics.initial_feedback)]
        return [Derived("ecs", "ECS", "°C", physics.equilibrium_sensitivity)]

    def likelihood(
        self, integrated: Collection[str], departures: Departures | None = None
    ) -> System:
        """Declare the equations; or those of a future that departs from them."""
        model = Equations()
        symbols, series = declare_parameters(self, model, integrated), list(self.sample.observed)
        equations.write(model, symbols, series, self.options, departures or Departures())
        return System(model, filtered=departures is None)

    def processes(self) -> dict[str, list[str]]:
        """Group the parameters by process."""
        groups = ecs.processes_with_ecs(PROCESSES, self.named)
        return {name: groups[name] for name in groups if name != "methane" or self.options.gases}

    def _from_preindustrial(self, emissions: pd.Series) -> tuple[dict[str, float], pd.DataFrame]:
        """Give the state of 1750, and the drivers of these emissions alone."""
        drivers = pd.DataFrame(0.0, emissions.index, equations.drivers(self.options))
        start = {"concentration": physics.PREINDUSTRIAL}
        if self.options.gases:  # which must not answer the warming
            start |= {"ch4_ppb": gases.CH4_1750, "n2o_ppb": gases.N2O_1750}
            start |= {"wetland_warming": 0.0, "ch4_warming": 0.0}
            drivers = drivers.assign(**gases.EMISSIONS_1750)
        return start, drivers.assign(co2_emissions=emissions)

    def sensitivities(self, values: Mapping[str, Any], rng: np.random.Generator) -> dict[str, Any]:
        """Give ECS and TCR, which both hold the uncertainty of CO₂'s forcing."""
        return {
            "ecs": physics.equilibrium_sensitivity(values),
            "tcr": physics.transient_response(values),
        }

    def budget_imbalance(self, fit: Result, interval: float) -> BudgetErrors:
        """Say how far each of the budget's terms is off."""
        return budget_errors(fit, interval)

    def sink_ratios(self, fit: Result, interval: float) -> Ratios:
        """Give the ratios since 1959, when the air was first measured, or else since 1851."""
        observed = self.sample.observed.reindex(columns=TERMS).assign(
            emissions=self.sample.drivers["co2_emissions"],
            atmospheric_growth=lambda table: table["concentration"].diff(),
        )
        paths, years = fit.paths(), observed.index
        paths = paths | {"atmospheric_growth": np.diff(paths["concentration"], prepend=np.nan)}
        kept = years >= (1959 if years[-1] >= 1959 + MINIMUM_YEARS else years[1])
        terms = {name: paths[name][:, kept].astype(float) for name in TERMS}
        return ratios_and_trends(observed[kept], terms, physics.PREINDUSTRIAL, interval)

    def measurements(self) -> dict[str, pd.Series]:
        """Leave out heat content, whose record has another baseline."""
        drivers = self.sample.drivers
        data = super().measurements() | {"emissions": drivers["co2_emissions"]}
        data.pop("ocean_heat_content", None)
        return data | observed_ppm(self.sample)

    def future(
        self, scenario: Scenario, until: int | None, harmonise: bool, integrated: Collection[str]
    ) -> Future:
        """Join a scenario's emissions and forcing to the observed ones."""
        spliced = splice(scenario, self.options.gases)
        prescribed, given = spliced.prescribed(), (self.sample, self._record, spliced)
        if self.options.gases and spliced.runs_on_emissions:
            future = scenarios.from_emissions(*given, until, harmonise)
            departures = Departures(tuple(prescribed))
        else:
            future = scenarios.from_forcing(*given, until, harmonise)
            departures = Departures(
                tuple(prescribed.keys() & {"co2_emissions"}), self.options.gases
            )
        if not any(departures):
            return future
        if departures not in self._variants:
            self._variants[departures] = self.likelihood((), departures)
        return dataclasses.replace(future, likelihood=self._variants[departures])

    @cached_property
    def _record(self) -> Record:
        return scenarios.record_of(self.sample)

    @cached_property
    def words(self) -> Words:
        """Its titles and units, and what it leaves out."""
        with_gases = self.options.gases
        return Words(
            _LABELS,
            "°C",
            TITLES,
            _MAIN,
            stock_excess=0.0,
            caveats=[_WITH_GASES if with_gases else _WITHOUT_GASES],
            citations=[_OCEAN, *[_GASES] * with_gases],
            further_tables=["scenarios", *["scenarios_species", "halogens"] * with_gases],
        )

    @cached_property
    def hints(self) -> Hints:
        """The priors leave one maximum, and alone place the scales and biases."""
        names = [item.name for item in self.parameters()]
        added = [*(item.name for item in gas_parameters()), *GAS_SERIES]
        return Hints(
            starts=3,
            max_tree_depth=6,  # tuned chains take 15 steps a draw; untuned ones would take 1,000
            rival_scales=[(f"{x}_sink_shock_sd", f"{x}_sink_error_sd") for x in ("ocean", "land")],
            scales_in_series={("deep_heat_capacity", "heat_exchange"): _WARMING_TIMESCALE},
            tied_scales={"ocean_sink_scale": _ocean_uptake, "heat_content_scale": _heat_uptake},
            record_tolerances=RECORD_TOLERANCES | {"ch4_ppb": 60, "n2o_ppb": 10},
            placed_by_priors=[name for name in names if name.endswith(("_scale", "_bias"))],
            added_since_release=added * self.options.gases,
        )

    @cached_property
    def outlook(self) -> Outlook:
        """It takes the SSPs, and has no scenarios of its own."""
        return Outlook(
            "ssp245",
            named_scenarios=dict,
            read_scenario=partial(one_scenario, needs_species=self.options.gases),
            floors={"co2_ppm": 100},  # where plants stop growing
            stable=physics.is_stable,
            states_follow_parameters=True,
            newest=Newest(
                partial(data.whole_records, self.options),
                {"enso": el_nino.LAST_MONTH},
                el_nino.nowcast if "enso" in self.sample.observed else Newest.nowcast,
            ),
        )

    @cached_property
    def climate(self) -> Climate:
        """Its experiments."""
        return Climate(
            ["surface_shock_sd"],
            self._from_preindustrial,
            partial(causes.without_each_cause, self.sample.drivers),
            takes_species=self.options.gases,
        )


# The powers are the posterior's slopes in logarithms. They change the chains' speed, and no result.
def _ocean_uptake(p: Any) -> Any:
    return p["ocean_capacity"] ** 0.9 * p["ocean_timescale"] ** -0.3 * p["ocean_warming"] ** -0.15


def _heat_uptake(p: Any) -> Any:
    resistance = 1 / p["heat_exchange"] + _WARMING_TIMESCALE / p["deep_heat_capacity"]
    return resistance**-0.6 * p["surface_heat_capacity"] ** 0.2
