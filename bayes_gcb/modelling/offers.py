"""What a family may offer beyond its equations. Each record serves one kind of caller."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import partial
from typing import Any, NamedTuple

import pandas as pd

from bayes_gcb.inputs.dataset import Dataset
from bayes_gcb.inputs.scenarios import Scenario
from bayes_gcb.inputs.scenarios.loading import one_scenario
from bayes_gcb.modelling.cards import Card
from bayes_gcb.modelling.sample import Sample

Tables = dict[str, pd.DataFrame]


@dataclass(frozen=True)
class Hints:
    """What the optimiser and the sampler should know."""

    starts: int = 6  # that find the highest maximum reliably
    max_tree_depth: int = 10
    rival_scales: Sequence[tuple[str, str]] = ()  # noise scales that can stand in for each other
    vanishing_scales: Sequence[str] = ()  # those whose work several other parameters can take over
    # What acts like conductances in series, with the ratio at which both count alike
    scales_in_series: Mapping[tuple[str, str], float] = field(default_factory=dict)
    # For a scale, the function of earlier parameters whose product with it the data fix
    tied_scales: Mapping[str, Callable[[Any], Any]] = field(default_factory=dict)
    caveats: Sequence[str] = ()  # what is known to make this variant hard to sample
    # By series, how far the underlying path may lie from the record in the mean of ten periods
    record_tolerances: Mapping[str, float] = field(default_factory=dict)
    placed_by_priors: Sequence[str] = ()  # they leave the model without an MLE, unless fixed
    held_for_classical_fit: Sequence[str] = ()  # the data cannot place them without their priors
    added_since_release: Sequence[str] = ()  # parameters and series that older programs leave out
    flat_coefficient_sd: float = math.inf  # the prior that stands for a flat one
    firmer_start: str = ""  # the option to use, if the first state is too vague to simulate from


def baseline() -> dict[str, Scenario]:
    """Offer the one scenario of a model without drivers to set."""
    return {"baseline": Scenario("baseline", pd.DataFrame())}


class Nowcast(NamedTuple):
    """A normal forecast of a series' coming year, from a `source` that runs to a `month`."""

    series: str
    year: int
    mean: float
    sd: float
    month: pd.Period
    source: str


@dataclass(frozen=True)
class Newest:
    """How to read the records beyond a sample's end, where they stop in different years."""

    series: Callable[[Dataset], pd.DataFrame]
    last_months: Mapping[str, int] = field(default_factory=dict)  # where a year ends early
    # Takes the last month that may be used, if any
    nowcast: Callable[[Dataset, pd.Period | None], Nowcast | None] = lambda dataset, as_of: None


@dataclass(frozen=True)
class Outlook:
    """What a projection should know."""

    default_scenario: str = "baseline"
    example_scenario: str = ""  # to show where the user can name none; if empty, the default
    named_scenarios: Callable[[], dict[str, Scenario]] = baseline  # besides the SSPs
    read_scenario: Callable[..., Scenario] = field(
        default_factory=lambda: partial(one_scenario, needs_species=False)
    )
    floors: Mapping[str, float] = field(default_factory=dict)  # where the range ends, by output
    stable: Callable[[Mapping[str, Any]], Any] = lambda values: True  # where paths do not explode
    # AR(1) states that already hold the next period's shock: each one's output and coefficient
    states_ahead: Mapping[str, tuple[str, str]] = field(default_factory=dict)
    # Whether the normal approximation draws states for each draw of the parameters. The papers
    # keep them as at the estimate, which breaks a path where the two are strongly dependent.
    states_follow_parameters: bool = False
    # The models that its forecasts are compared with
    rivals: Callable[[Card], dict[str, tuple[Card, Sample]]] = lambda card: {}
    newest: Newest | None = None

    def __post_init__(self) -> None:
        object.__setattr__(self, "example_scenario", self.example_scenario or self.default_scenario)


@dataclass(frozen=True)
class Climate:
    """The experiments that a model from emissions to warming allows."""

    unforced_scales: Sequence[str]  # of the temperature's own shocks
    # 1750's states that are not zero, with any parameters to set; and these emissions' drivers
    from_preindustrial: Callable[[pd.Series], tuple[dict[str, float], pd.DataFrame]]
    # The past drivers without ``natural`` forcing, and without any emitted species
    without_each_cause: Callable[[], Tables]
    takes_species: bool = False  # the emissions besides CO₂


class AnalysisSettings(NamedTuple):
    """The flags of ``analyse`` that a family's own analyses may use."""

    interval: float
    seed: int
    starts: int | None  # of a search for the maximum


class Analysis(NamedTuple):
    """What ``analyse`` runs: a function of a fit, or else of a model, and of the settings."""

    run: Callable[[Any, AnalysisSettings], Tables]
    needs_fit: bool = True
