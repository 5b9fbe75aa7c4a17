"""What every model family provides."""

import dataclasses
import typing
from abc import ABC, abstractmethod
from collections.abc import Collection, Mapping
from dataclasses import dataclass, field
from typing import Any, ClassVar, Literal

import numpy as np
import pandas as pd

from bayes_gcb import limits
from bayes_gcb.errors import InputError, unknown_name
from bayes_gcb.families.parameters import Derived, Parameter
from bayes_gcb.inputs.dataset import Dataset
from bayes_gcb.inputs.scenarios import Scenario
from bayes_gcb.statespace import Equations
from bayes_gcb.statespace.likelihood import Likelihood

Years = tuple[int | None, int | None]
MINIMUM_YEARS = 15


@dataclass(frozen=True, eq=False)
class Sample:
    """The data as a model sees them. The index is named ``year``, or ``month`` and holds dates."""

    observed: pd.DataFrame
    drivers: pd.DataFrame
    sources: Mapping[str, str] = field(default_factory=dict)
    notices: tuple[str, ...] = ()
    constants: Mapping[str, float] = field(default_factory=dict)

    @property
    def years(self) -> tuple[int, int]:
        """The first and last calendar year."""
        years = calendar_years(self.observed.index)
        return int(years[0]), int(years[-1])

    def until(self, year: int) -> "Sample":
        """Cut the sample after a year."""
        keep = calendar_years(self.observed.index) <= year
        return dataclasses.replace(self, observed=self.observed[keep], drivers=self.drivers[keep])


@dataclass(frozen=True, eq=False)
class Future:
    """A scenario made ready for a model: `inputs` for people, `drivers` for the equations."""

    name: str
    inputs: pd.DataFrame
    drivers: pd.DataFrame
    notices: tuple[str, ...] = ()
    likelihood: Likelihood | None = None  # if the scenario changes the equations


class Family(ABC):
    """A family's equations, parameters and units, for given options and data.

    Parameters
    ----------
    options : an instance of `Options`
    sample : Sample
    named : collection of str
        The parameters that the user fixes or gives a prior.
    """

    name: ClassVar[str]
    Options: ClassVar[type]
    labels: ClassVar[Mapping[str, tuple[str, str]]]  # title and unit of each series and output
    headline: ClassVar[str]  # the output that people ask about first
    default_scenario: ClassVar[str] = "baseline"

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

    def constants(self) -> dict[str, float]:
        """Give the values of the equations' symbols that this variant does not estimate."""
        return dict(self.sample.constants)

    def derived(self) -> list[Derived]:
        """List the functions of the parameters to report."""
        return []

    def flat_coefficient_sd(self) -> float:
        """Give the prior standard deviation that stands for a flat prior on a coefficient."""
        return np.inf

    def default_starts(self) -> int:
        """Give the number of starts that finds the highest maximum reliably."""
        return 6

    def rival_scales(self) -> list[tuple[str, str]]:
        """Pair the standard deviations that can stand in for each other, for the sampler's sake."""
        return []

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

    def label(self, variable: str) -> tuple[str, str]:
        """Give the title and unit of an output or a series."""
        bare = variable.removeprefix("observed_")
        title, unit = self.labels.get(bare) or (bare, self.labels[self.headline][1])
        return title + (", as observed" if bare != variable else ""), unit


def calendar_years(index: pd.Index) -> Any:
    """Give the calendar year of each period."""
    if isinstance(index, pd.DatetimeIndex):
        return index.year.to_numpy()
    return np.ceil(index.to_numpy() - 1e-9).astype(int)


def decimal_years(index: pd.Index) -> Any:
    """Give each period as a number of years, for plotting."""
    if isinstance(index, pd.DatetimeIndex):
        return (index.year + (index.month - 0.5) / 12).to_numpy()
    return index.to_numpy()


def window(years: Years, first: int, last: int, label: str) -> pd.Index:
    """Settle a sample's years, from those asked for and those that the data cover."""
    start = first if years[0] is None else years[0]
    end = last if years[1] is None else years[1]
    if start < first or end > last:
        raise InputError(f"{label}: the years {start}-{end} go beyond the data, {first}-{last}.")
    if end - start + 1 < MINIMUM_YEARS:
        raise InputError(
            f"{label}: too few years: {max(end - start + 1, 0)} ({start}-{end}), and a fit needs "
            f"at least {MINIMUM_YEARS}."
        )
    return pd.RangeIndex(start, end + 1, name="year")


def future_years(last: int, until: int) -> pd.Index:
    """List the years of a projection."""
    limits.check_count("the last year of the projection", until, last + 1, last + limits.YEARS)
    return pd.RangeIndex(last + 1, until + 1, name="year")


def build_options(kind: type, given: Mapping[str, Any]) -> Any:
    """Check options against the annotations of a family's `Options`."""
    hints = typing.get_type_hints(kind)
    checked = {}
    for name, value in given.items():
        if name not in hints:
            raise unknown_name("option", name, hints)
        checked[name] = _checked(name, value, hints[name])
    return kind(**checked)


def _checked(name: str, value: Any, hint: Any) -> Any:
    origin, arguments = typing.get_origin(hint), typing.get_args(hint)
    if origin is Literal:
        choice = str(value).strip().lower().replace(" ", "")
        if choice not in arguments:
            raise unknown_name(f"value of option '{name}':", value, arguments)
        return choice
    if origin is tuple and isinstance(value, str):
        value = [value]
    if origin is tuple and isinstance(value, list | tuple) and value:
        return tuple(_checked(name, item, arguments[0]) for item in value)
    if origin is dict and isinstance(value, Mapping):
        lists = {key: [item] if isinstance(item, str) else item for key, item in value.items()}
        return {str(key): _checked(name, item, arguments[1]) for key, item in lists.items()}
    if type(value) is hint or (hint is float and type(value) is int):
        return hint(value)
    wanted = {
        bool: "true or false",
        float: "a number",
        str: "text",
        tuple: "a list",
        dict: "a table",
    }
    raise InputError(f"option '{name}' must be {wanted[origin or hint]}, not {value!r}.")
