"""What the emulator offers."""

from collections.abc import Collection, Sequence
from functools import cached_property
from typing import ClassVar

from bayes_gcb.errors import InputError
from bayes_gcb.families.carbon_climate import parameters as climate
from bayes_gcb.families.carbon_climate import physics
from bayes_gcb.families.emulator import data, equations, scenarios
from bayes_gcb.families.emulator.runs import emulation
from bayes_gcb.inputs.dataset import Dataset
from bayes_gcb.inputs.reading import DataSource, wrapped
from bayes_gcb.inputs.scenarios import SSP_TITLES, Scenario
from bayes_gcb.modelling.cards import Card
from bayes_gcb.modelling.family import Family, declare_parameters
from bayes_gcb.modelling.future import Future
from bayes_gcb.modelling.labels import Words
from bayes_gcb.modelling.offers import Analysis, Hints, Outlook
from bayes_gcb.modelling.parameters import Derived, Parameter
from bayes_gcb.modelling.sample import Sample, Years
from bayes_gcb.notices import warn, warnings_among
from bayes_gcb.statespace import Equations, System

_LABELS = {
    "surface_temperature": ("Surface warming", "°C"),
    "deep_temperature": ("Deep-layer warming", "°C"),
    "energy_imbalance": ("Energy imbalance", climate.FORCING),
    "total_forcing": ("Total forcing", climate.FORCING),
}
_TITLES = {
    "feedback_drift": "the drift in the feedback",
    "weather_sd": "the weather's size",
    "weather_ar": "the weather's persistence",
    "flux_weather": "the weather's effect on the flux",
    "flux_sd": "the flux's own noise",
    "tcr": "the transient climate response",
}
CAVEAT = (
    "This emulates a climate model, and not the real world. Warming is above the model's control"
    " run. In tests SSP1-2.6 runs cool by up to 0.2 °C."
)


class Emulator(Family):
    """Prescribed forcing warms two layers, as it does in one climate model."""

    name = "emulator"
    Options = data.EmulatorOptions
    headline = "surface_temperature"
    scenario_names = tuple(SSP_TITLES)
    analyses: ClassVar = {
        "emulation": Analysis(lambda fit, given: {"runs": emulation(fit, given.interval)})
    }

    @classmethod
    def load_sample(
        cls, options: data.EmulatorOptions, card: Card, files: Sequence[DataSource]
    ) -> Sample:
        """Read a climate model's runs, which are no series of the record."""
        if card.years != (None, None):
            raise InputError("the emulator fits whole runs; choose them by the option experiments.")
        sample = data.sample_of(options, data.chosen_output(options, list(map(wrapped, files))))
        warn(warnings_among(sample.notices))
        return sample

    @classmethod
    def prepare(cls, options: data.EmulatorOptions, dataset: Dataset, years: Years) -> Sample:
        """Give the shipped model's runs."""
        return data.sample_of(options, data.chosen_output(options, ()))

    def parameters(self) -> list[Parameter]:
        """List the heat step's, the forcing's and the noise's parameters."""
        return equations.emulator_parameters()

    def derived(self) -> list[Derived]:
        """Report both sensitivities."""
        return [
            Derived("ecs", "ECS", "°C", physics.equilibrium_sensitivity),
            Derived("tcr", "TCR", "°C", physics.transient_response, takes_tensors=False),
        ]

    def likelihood(self, integrated: Collection[str]) -> System:
        """Declare the equations."""
        model = Equations()
        equations.write(model, declare_parameters(self, model, integrated))
        return System(model)

    def processes(self) -> dict[str, list[str]]:
        """Group the parameters as the carbon-climate model does."""
        return {
            **{name: climate.PROCESSES[name] for name in ("feedback", "ocean_heat_uptake")},
            "aerosols": ["aerosol_scale"],
            "other_forcing": ["co2_scale", "other_scale", "volcanic_scale"],
        }

    def future(
        self, scenario: Scenario, until: int | None, harmonise: bool, integrated: Collection[str]
    ) -> Future:
        """Join a scenario's forcing to the historical run's."""
        return scenarios.future(self.sample, scenario, until, harmonise)

    @cached_property
    def words(self) -> Words:
        """Its titles and units."""
        titles = climate.TITLES | _TITLES
        return Words(
            _LABELS,
            "°C",
            titles,
            baseline="the control run",
            caveats=[CAVEAT],
            further_tables=["scenarios"],
        )

    @cached_property
    def hints(self) -> Hints:
        """Only their priors keep the forcing's scales apart from the feedback and its drift."""
        return Hints(
            starts=3,
            max_tree_depth=6,
            rival_scales=[("surface_shock_sd", "weather_sd")],
            scales_in_series={("deep_heat_capacity", "heat_exchange"): 100.0},
            placed_by_priors=[x.name for x in self.parameters() if x.name.endswith("_scale")],
        )

    @cached_property
    def outlook(self) -> Outlook:
        """It takes the SSPs, and any forcing."""
        return Outlook(
            "ssp245",
            named_scenarios=dict,
            read_scenario=scenarios.read_scenario,
            stable=physics.heat_step_is_stable,
            states_follow_parameters=True,
        )
