"""What every model family provides."""

from abc import ABC, abstractmethod
from collections.abc import Collection, Mapping, Sequence
from functools import cached_property
from typing import Any, ClassVar

import numpy as np
import pandas as pd

from bayes_gcb.errors import InputError
from bayes_gcb.inputs.dataset import Dataset
from bayes_gcb.inputs.reading import DataSource
from bayes_gcb.inputs.scenarios import Scenario
from bayes_gcb.modelling.cards import Card
from bayes_gcb.modelling.future import Future
from bayes_gcb.modelling.labels import Words
from bayes_gcb.modelling.offers import Analysis, Climate, Hints, Outlook
from bayes_gcb.modelling.parameters import Derived, Parameter
from bayes_gcb.modelling.sample import Sample, Years
from bayes_gcb.modelling.terms import Term, terms_of_runs
from bayes_gcb.statespace import Equations
from bayes_gcb.statespace.compiler import Array
from bayes_gcb.statespace.likelihood import Likelihood

SURFACE_TEMPERATURE = "surface_temperature"  # a family with this output gets the climate analyses
MOST_PROCESSES = 9  # Shapley effects take twice as long for each one more


class Family(ABC):
    """A family's equations and parameters, for given options and data.

    Four methods are needed. General code asks for all else through the records `words`, `hints`,
    `outlook` and `climate`, whose fields have defaults.

    Parameters
    ----------
    options : an instance of `Options`
    sample : Sample
    named : collection of str
        The parameters that the user fixes or gives a prior.
    """

    name: ClassVar[str]
    Options: ClassVar[type]
    headline: str  # the output that people ask about first
    scenario_names: tuple[str, ...] = ()  # the shipped scenarios that it takes
    optional_parameters: ClassVar[Sequence[str]] = ()  # which a card may set, and a variant lack
    # Setting a key makes it a parameter in place of its value, which is then derived.
    alternatives: ClassVar[Mapping[str, str]] = {}
    has_equal_runs = False  # whether any of its runs can be the one that projections continue
    analyses: ClassVar[Mapping[str, Analysis]] = {}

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

    @classmethod
    def load_sample(cls, options: Any, card: Card, files: Sequence[DataSource]) -> Sample:
        """Read the card's shipped tables and the user's files, and `prepare` the sample."""
        dataset = Dataset(card.tables, files)
        sample = cls.prepare(options, dataset, card.years)
        if card.years[1] is None:
            dataset.refuse_the_future()
        return sample

    @classmethod
    def displaced_by(cls, asked: Collection[str]) -> set[str]:
        """Name the parameters whose place is taken by those `asked` for."""
        return {cls.alternatives[name] for name in asked if name in cls.alternatives} - set(asked)

    @property
    def shares_coefficients(self) -> bool:
        """Whether several terms hold the coefficients, so that none can integrate them out."""
        return bool(self.sample.run)

    def other_terms(self, main: Term, sample: Sample) -> list[Term]:
        """Turn a sample's other runs into terms of the likelihood."""
        return terms_of_runs(main, sample)

    def runs_from_terms(self, main: pd.DataFrame, others: Mapping[str, Array]) -> dict[str, Any]:
        """Turn values of each term's series, as when simulated, into each other run's."""
        return dict(others)

    def constants(self) -> dict[str, float]:
        """Give the values of the equations' symbols that this variant does not estimate."""
        return dict(self.sample.constants)

    def derived(self) -> list[Derived]:
        """List the functions of the parameters to report."""
        return []

    def processes(self) -> dict[str, list[str]]:
        """Group the parameters for the decomposition; by default each is on its own."""
        return {item.name: [item.name] for item in self.parameters()[:MOST_PROCESSES]}

    def measurements(self) -> dict[str, pd.Series]:
        """Give the data to draw beside each output."""
        return dict(self.sample.observed.items())

    def sensitivities(self, values: Mapping[str, Any], rng: np.random.Generator) -> dict[str, Any]:
        """Give ECS, TCR and the like in °C, for arrays of parameter values; none if it has none."""
        derived = {item.name: item for item in self.derived()}
        return {name: derived[name].compute(values) for name in ("ecs", "tcr") if name in derived}

    @property
    def observed_headline(self) -> str:
        """The headline as it would be observed, if it is."""
        is_observed = self.headline in self.sample.observed
        return f"observed_{self.headline}" if is_observed else self.headline

    @cached_property
    def words(self) -> Words:
        """Its titles, units and credits."""
        return Words()

    @cached_property
    def hints(self) -> Hints:
        """What the optimiser and the sampler should know."""
        return Hints()

    @cached_property
    def outlook(self) -> Outlook:
        """Its scenarios, and the range of its projections."""
        return Outlook()

    @cached_property
    def climate(self) -> Climate | None:
        """Its experiments, if it runs from emissions and forcing to warming."""
        return None


def declare_parameters(
    family: Family, model: Equations, integrated: Collection[str]
) -> dict[str, Any]:
    """Add a family's parameters to `model`, as coefficients where they are integrated out."""
    return {
        name: model.coefficient(name) if name in integrated else model.parameter(name)
        for name in (item.name for item in family.parameters())
    }


def refuse_drivers(family: Family, scenario: Scenario) -> None:
    """Refuse a scenario with content, in a family that has no drivers to set."""
    if not scenario.table.empty or scenario.changes or scenario.base:
        raise InputError(f"the {family.name} model has no drivers, so it takes no scenario.")
