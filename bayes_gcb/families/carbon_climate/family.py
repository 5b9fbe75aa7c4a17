"""What the carbon-climate model offers."""

import dataclasses
from collections.abc import Collection, Mapping
from functools import cached_property
from typing import Any, ClassVar

import numpy as np
import pandas as pd

from bayes_gcb.families.carbon_climate import causes, data, equations, gases, physics, scenarios
from bayes_gcb.families.carbon_climate.budget_errors import BudgetErrors, budget_errors
from bayes_gcb.families.carbon_climate.gas_parameters import gas_parameters
from bayes_gcb.families.carbon_climate.options import GAS_SERIES, ClimateOptions, Departures
from bayes_gcb.families.carbon_climate.parameters import (
    FLOW,
    FORCING,
    HEAT,
    PROCESSES,
    TITLES,
    climate_parameters,
)
from bayes_gcb.inputs.dataset import Dataset
from bayes_gcb.inputs.scenarios import SSP_TITLES, Scenario
from bayes_gcb.inputs.scenarios.harmonising import Record
from bayes_gcb.modelling.family import Family
from bayes_gcb.modelling.future import Future
from bayes_gcb.modelling.parameters import Derived, Parameter
from bayes_gcb.modelling.sample import Sample, Years
from bayes_gcb.statespace import Equations, System

_WARMING_TIMESCALE = 35.0  # years
_OCEAN = (
    "Joos et al. (1996), Tellus B 48, 397-417, and Strassmann and Joos (2018), Geosci. Model"
    " Dev. 11, 1887-1908, for the ocean's uptake of carbon."
)
_GASES = (
    "Meinshausen et al. (2020), Geosci. Model Dev. 13, 3571-3605, and IPCC AR6 WG1 chapters 6 and"
    " 7, for the other gases' lifetimes and forcing."
)
_WITH_GASES = (
    "Future eruptions are left out, and the forcing of land use and contrails stays as it is today."
)
_WITHOUT_GASES = (
    "Future eruptions are left out, and so are the non-CO₂ gases' own cycles: their forcing is"
    " the scenario's, uncertain in the same proportions as the past's."
)


class CarbonClimate(Family):
    """Emissions fill the air, land and ocean; uncertain forcing warms two layers."""

    name = "carbon-climate"
    Options = ClimateOptions
    headline = "surface_temperature"
    default_scenario = "ssp245"
    scenario_names = tuple(SSP_TITLES)
    takes_forcing = True
    max_tree_depth = 6  # tuned chains take 15 steps a draw, and untuned ones would take 1,000
    states_follow_parameters = True
    floors: ClassVar = {"co2_ppm": 100}  # where plants stop growing
    main_outputs = (
        *("surface_temperature", "co2_ppm", "ch4_ppb", "land_sink", "ocean_sink"),
        "total_forcing",
    )
    unforced_scales = ("surface_shock_sd",)
    labels: ClassVar = {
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
    titles = TITLES

    def __init__(
        self, options: ClimateOptions, sample: Sample, named: Collection[str] = ()
    ) -> None:
        super().__init__(options, sample, named)
        self.takes_species = options.gases
        self._variants: dict[Departures, System] = {}
        self.citations = (_OCEAN, _GASES) if options.gases else (_OCEAN,)
        self.projection_caveats = (_WITH_GASES if options.gases else _WITHOUT_GASES,)

    @classmethod
    def prepare(cls, options: ClimateOptions, dataset: Dataset, years: Years) -> Sample:
        """Build up to eight series from 1850, with emissions and forcing as drivers."""
        return data.prepare(options, dataset, years)

    def parameters(self) -> list[Parameter]:
        """List this variant's parameters."""
        return climate_parameters(self.options, list(self.sample.observed))

    def derived(self) -> list[Derived]:
        """Report the equilibrium climate sensitivity."""
        return [Derived("ecs", "ECS", "°C", physics.equilibrium_sensitivity)]

    def likelihood(
        self, integrated: Collection[str], departures: Departures | None = None
    ) -> System:
        """Declare the equations; or those of a future that departs from them."""
        model = Equations()
        symbols, series = self.declare(model, integrated), list(self.sample.observed)
        equations.write(model, symbols, series, self.options, departures or Departures())
        return System(model, filtered=departures is None)

    def placed_by_priors(self) -> list[str]:
        """Name the scales and biases, which other parameters can undo."""
        names = [item.name for item in self.parameters()]
        return [name for name in names if name.endswith(("_scale", "_bias"))]

    def added_since_release(self) -> list[str]:
        """Name the gases' parameters and series, which the card ``climate`` once lacked."""
        return [*(item.name for item in gas_parameters()), *GAS_SERIES] * self.options.gases

    def default_starts(self) -> int:
        """Search briefly, as the priors leave one maximum."""
        return 3

    def rival_scales(self) -> list[tuple[str, str]]:
        """Pair each sink's own variability with the error of its record."""
        return [(f"{sink}_shock_sd", f"{sink}_error_sd") for sink in ("ocean_sink", "land_sink")]

    def scales_in_series(self) -> dict[tuple[str, str], float]:
        """Warming that grows e-fold in τ years loses heat by a conductance 1 / (1/γ + τ/Hd)."""
        return {("deep_heat_capacity", "heat_exchange"): _WARMING_TIMESCALE}

    def stable(self, values: Mapping[str, Any]) -> Any:
        """Require yearly steps that do not oscillate without bound."""
        loss = values["climate_feedback"] + values["efficacy"] * values["heat_exchange"]
        turnover = np.minimum(values["fast_turnover"], values["slow_turnover"])
        return (loss < 2 * values["surface_heat_capacity"]) & (turnover > 1)

    def sensitivities(self, values: Mapping[str, Any], rng: np.random.Generator) -> dict[str, Any]:
        """Give ECS and TCR. Both hold the uncertainty of CO₂'s forcing."""
        return {
            "ecs": physics.equilibrium_sensitivity(values),
            "tcr": physics.transient_response(values),
        }

    def processes(self) -> dict[str, list[str]]:
        """Group the parameters by process."""
        return {
            name: PROCESSES[name] for name in PROCESSES if name != "methane" or self.options.gases
        }

    def from_preindustrial(self, emissions: pd.Series) -> tuple[dict[str, float], pd.DataFrame]:
        """Give the state of 1750, and the drivers of these emissions alone."""
        drivers = pd.DataFrame(0.0, emissions.index, equations.drivers(self.options))
        start = {"concentration": physics.PREINDUSTRIAL}
        if self.options.gases:  # which must not answer the warming
            start |= {"ch4_ppb": gases.CH4_1750, "n2o_ppb": gases.N2O_1750}
            start |= {"wetland_warming": 0.0, "ch4_warming": 0.0}
            drivers = drivers.assign(**gases.EMISSIONS_1750)
        return start, drivers.assign(co2_emissions=emissions)

    def without_each_cause(self) -> dict[str, pd.DataFrame]:
        """Give the past drivers without natural forcing, and without each species."""
        return causes.without_each_cause(self.sample.drivers)

    def budget_imbalance(self, fit: Any, interval: float) -> BudgetErrors:
        """Say how far each of the budget's terms is off."""
        return budget_errors(fit, interval)

    def measurements(self) -> dict[str, pd.Series]:
        """Leave out heat content, whose record has another baseline."""
        drivers = self.sample.drivers
        data = super().measurements() | {"emissions": drivers["co2_emissions"]}
        data.pop("ocean_heat_content", None)
        return data

    def further_tables(self) -> list[str]:
        """Name the SSPs' tables."""
        return ["scenarios", *["scenarios_species", "halogens"] * self.options.gases]

    def named_scenarios(self) -> dict[str, Scenario]:
        """Offer none besides the SSPs."""
        return {}

    def future(
        self, scenario: Scenario, until: int | None, harmonise: bool, integrated: Collection[str]
    ) -> Future:
        """Join a scenario's emissions and forcing to the observed ones."""
        prescribed = scenario.prescribed()
        if self.options.gases and scenarios.runs_on_emissions(scenario):
            future = scenarios.from_emissions(self.sample, self._record, scenario, until, harmonise)
            departures = Departures(tuple(prescribed))
        else:
            future = scenarios.from_forcing(self.sample, scenario, until, harmonise)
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
        return Record.of(self.sample.drivers)
