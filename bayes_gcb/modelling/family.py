"""What every model family provides."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Collection, Mapping
from types import MappingProxyType
from typing import Any, ClassVar, NamedTuple

import numpy as np
import pandas as pd

from bayes_gcb.errors import InputError
from bayes_gcb.inputs.dataset import Dataset
from bayes_gcb.inputs.reading import DataSource
from bayes_gcb.inputs.scenarios import Scenario
from bayes_gcb.inputs.scenarios.loading import one_scenario
from bayes_gcb.inputs.units import GTC_PER_PPM
from bayes_gcb.modelling.cards import Card
from bayes_gcb.modelling.future import Future
from bayes_gcb.modelling.parameters import Derived, Parameter
from bayes_gcb.modelling.sample import Sample, Years
from bayes_gcb.statespace import Equations
from bayes_gcb.statespace.likelihood import Likelihood

SURFACE_TEMPERATURE = "surface_temperature"  # a family with this output gets the climate analyses
VAGUE_START = "the published first state is too vague to simulate from."
MOST_PROCESSES = 9  # Shapley effects take twice as long for each one more
Tables = dict[str, pd.DataFrame]
_PHRASES = {
    "_error_sd": "the {} error's size",
    "_error_ar": "the {} error's persistence",
    "_shock_sd": "the size of {} shocks",
    "_sd": "the {} noise's size",
    "_ar": "the {} noise's persistence",
    "_variance": "the {} noise's variance",
}


class Display(NamedTuple):
    """How people read a variable: its title and unit, and the way there from the model's unit."""

    title: str
    unit: str
    factor: float = 1.0
    offset: float = 0.0

    def converted(self, levels: Any) -> Any:
        """Convert levels. A spread takes the `factor` alone."""
        return (levels - self.offset) * self.factor


class Analysis(NamedTuple):
    """What ``analyse`` runs: a function of a fit, or of a model, and of the command's arguments."""

    run: Callable[[Any, Any], Tables]
    needs_fit: bool = True


class Family(ABC):
    """A family's equations, parameters and units, for given options and data.

    General code knows a family only by what it offers here.

    Parameters
    ----------
    options : an instance of `Options`
    sample : Sample
    named : collection of str
        The parameters that the user fixes or gives a prior.
    """

    name: ClassVar[str]
    Options: ClassVar[type]
    labels: ClassVar[Mapping[str, tuple[str, str]]] = {}  # each series' and output's title and unit
    headline: str  # the output that people ask about first
    default_scenario = "baseline"
    scenario_names: tuple[str, ...] = ()  # the shipped scenarios that it takes
    takes_forcing = False
    takes_species = False  # the emissions besides CO₂
    unforced_scales: tuple[str, ...] = ()  # of the temperature's own shocks
    max_tree_depth = 10  # of NUTS
    # Parameters in words, where a name will not do
    titles: Mapping[str, str] = MappingProxyType({})
    main_outputs: tuple[str, ...] = ()  # those that a screenful has room for; by default all
    floors: ClassVar[Mapping[str, float]] = {}  # where the model's range ends, by output
    # AR(1) states that already hold the next period's shock: each one's output and coefficient
    states_ahead: ClassVar[Mapping[str, tuple[str, str]]] = {}
    # Whether the normal approximation draws states for each draw of the parameters. The papers
    # keep them as at the estimate, which breaks a path where the two are strongly dependent.
    states_follow_parameters = False
    analyses: ClassVar[Mapping[str, Analysis]] = {}
    citations: tuple[str, ...] = ()
    projection_caveats: tuple[str, ...] = ()

    def __init__(self, options: Any, sample: Sample, named: Collection[str] = ()) -> None:
        self.options, self.sample, self.named = options, sample, named

    @classmethod
    @abstractmethod
    def prepare(cls, options: Any, dataset: Dataset, years: Years) -> Sample:
        """Build the observed series and drivers."""

    @abstractmethod
    def parameters(self) -> list[Parameter]:
        """List the parameters that this variant has."""

    @abstractmethod
    def likelihood(self, integrated: Collection[str]) -> Likelihood:
        """Declare the equations, with the named linear parameters integrated out."""

    @abstractmethod
    def future(
        self, scenario: Scenario, until: int | None, harmonise: bool, integrated: Collection[str]
    ) -> Future:
        """Join a scenario to the end of the sample."""

    def named_scenarios(self) -> dict[str, Scenario]:
        """Offer scenarios of the family's own, besides the SSPs."""
        return {"baseline": Scenario("baseline", pd.DataFrame())}

    def read_scenario(self, source: DataSource, **choices: Any) -> Scenario:
        """Read a file or table of future drivers, with the choices that `load_scenario` takes."""
        return one_scenario(source, needs_species=self.takes_species, **choices)

    @property
    def example_scenario(self) -> str:
        """The scenario to show where the user can name none."""
        return self.default_scenario

    @property
    def observed_headline(self) -> str:
        """The headline as it would be observed, if it is."""
        return (
            f"observed_{self.headline}" if self.headline in self.sample.observed else self.headline
        )

    def constants(self) -> dict[str, float]:
        """Give the values of the equations' symbols that this variant does not estimate."""
        return dict(self.sample.constants)

    def derived(self) -> list[Derived]:
        """List the functions of the parameters to report."""
        return []

    def sensitivities(self, values: Mapping[str, Any], rng: np.random.Generator) -> dict[str, Any]:
        """Give the climate's sensitivities, in °C, for arrays of parameter values."""
        return {}

    def processes(self) -> dict[str, list[str]]:
        """Group the parameters for the decomposition; by default each is on its own."""
        return {item.name: [item.name] for item in self.parameters()[:MOST_PROCESSES]}

    def from_preindustrial(
        self, emissions: pd.Series
    ) -> tuple[dict[str, float], pd.DataFrame] | None:
        """Give 1750's non-zero states, with any parameters to set, and these emissions' drivers."""
        return None

    def without_each_cause(self) -> dict[str, pd.DataFrame]:
        """Give the past drivers without ``natural`` forcing, and without any emitted species."""
        return {}

    def measurements(self) -> dict[str, pd.Series]:
        """Give the data to draw beside each output."""
        return dict(self.sample.observed.items())

    def further_tables(self) -> list[str]:
        """Name the shipped tables that its projections draw on, for the credits."""
        return []

    def rivals(self, card: Card) -> dict[str, tuple[Card, Sample]]:
        """Name the models that its forecasts are compared with."""
        return {}

    def held_for_classical_fit(self) -> list[str]:
        """Name the parameters that the data cannot place without their priors."""
        return []

    def placed_by_priors(self) -> list[str]:
        """Name the parameters that leave the model without an MLE, unless they are fixed."""
        return []

    def added_since_release(self) -> list[str]:
        """Name the parameters and series that a program written for an earlier card leaves out."""
        return []

    def budget_imbalance(self, fit: Any, interval: float) -> Any:
        """Split the carbon budget's imbalance into its parts, as a named tuple of tables."""
        raise InputError(f"a {self.name} model does not account for the budget's imbalance.")

    def require_start_to_draw(self) -> None:
        """Refuse a variant whose first state is too vague to simulate from."""
        return

    def flat_coefficient_sd(self) -> float:
        """Give the prior standard deviation that stands for a flat prior on a coefficient."""
        return np.inf

    def default_starts(self) -> int:
        """Give the number of starts that finds the highest maximum reliably."""
        return 6

    def rival_scales(self) -> list[tuple[str, str]]:
        """Pair the standard deviations that can stand in for each other, for the sampler's sake."""
        return []

    def scales_in_series(self) -> dict[tuple[str, str], float]:
        """Pair what acts like conductances in series, with the ratio at which both count alike."""
        return {}

    def sampling_caveats(self) -> list[str]:
        """Name what is known to make this variant hard to sample."""
        return []

    def stable(self, values: Mapping[str, Any]) -> Any:
        """Tell for which parameter values a projection does not explode."""
        return True

    def declare(self, model: Equations, integrated: Collection[str]) -> dict[str, Any]:
        """Add the parameters to `model`, as coefficients where they are integrated out."""
        return {
            name: model.coefficient(name) if name in integrated else model.parameter(name)
            for name in (item.name for item in self.parameters())
        }

    def refuse_drivers(self, scenario: Scenario) -> None:
        """Refuse a scenario with content, in a family that has no drivers to set."""
        if not scenario.table.empty:
            raise InputError(f"the {self.name} model has no drivers, so it takes no scenario.")

    def place_of(self, variable: str) -> tuple[str, str]:
        """Give the region that an output or a series is of, and what it measures there."""
        return "World", variable

    def title(self, parameter: str) -> str:
        """Put a parameter's name in words."""
        if parameter in self.titles:
            return self.titles[parameter]
        for ending, phrase in _PHRASES.items():
            if parameter.endswith(ending):
                return phrase.format(parameter.removesuffix(ending).replace("_", " "))
        return "the " + parameter.replace("_", " ")

    def label(self, variable: str) -> tuple[str, str]:
        """Give the title and unit of an output or a series."""
        bare = variable.removeprefix("observed_")
        title, unit = self.labels.get(bare) or (bare, self.labels[self.headline][1])
        return title + (", as observed" if bare != variable else ""), unit

    def anchor_excess(self) -> float:
        """Give the GtC by which its stock of CO₂ exceeds 2.124 times the ppm."""
        return 0.0

    def display(self, variable: str) -> Display:
        """Say how to show an output or a series: as labelled, but CO₂ in ppm."""
        title, unit = self.label(variable)
        if variable.endswith("concentration") and unit == "GtC" and "co2_ppm" in self.labels:
            return Display(title, "ppm, year's end", 1 / GTC_PER_PPM, self.anchor_excess())
        return Display(title, unit)
