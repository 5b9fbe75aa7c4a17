"""How a family's parameters, paths and series are named and shown to people."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from bayes_gcb.errors import unknown_name
from bayes_gcb.inputs.units import GTC_PER_PPM

_PHRASES = {
    "_error_sd": "the {} error's size",
    "_error_ar": "the {} error's persistence",
    "_shock_sd": "the size of {} shocks",
    "_sd": "the {} noise's size",
    "_ar": "the {} noise's persistence",
    "_variance": "the {} noise's variance",
}


def checked_names(kind: str, given: str | Sequence[str], known: Collection[str]) -> list[str]:
    """List the names that a user gave once each, and refuse any that is not `known`."""
    names = [given] if isinstance(given, str) else list(dict.fromkeys(given))
    for name in names:
        if name not in known:
            raise unknown_name(kind, name, known)
    return names


class Display(NamedTuple):
    """How people read a variable: its title and unit, and the way there from the model's unit."""

    title: str
    unit: str
    factor: float = 1.0
    offset: float = 0.0

    def converted(self, levels: Any) -> Any:
        """Convert levels. A spread takes the `factor` alone."""
        return (levels - self.offset) * self.factor


@dataclass(frozen=True)
class Words:
    """A family's titles, units, caveats and credits."""

    labels: Mapping[str, tuple[str, str]] = field(default_factory=dict)  # (title, unit) by variable
    other_unit: str = ""  # of a variable without a label
    titles: Mapping[str, str] = field(default_factory=dict)  # of parameters, where a name won't do
    main_outputs: Sequence[str] = ()  # those that a screenful has room for; by default all
    # The GtC by which its stock of CO₂ exceeds 2.124 times the ppm, if it is to be shown in ppm
    stock_excess: float | None = None
    # The region that a variable is of, and what it measures there, if that is not the world
    places: Mapping[str, tuple[str, str]] = field(default_factory=dict)
    baseline: str = "1850-1900"  # which its warming is above
    caveats: Sequence[str] = ()  # of its projections
    citations: Sequence[str] = ()
    further_tables: Sequence[str] = ()  # the shipped ones that its projections draw on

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
        title, unit = self.labels.get(bare) or (bare, self.other_unit)
        return title + (", as observed" if bare != variable else ""), unit

    def display(self, variable: str) -> Display:
        """Say how to show an output or a series: as labelled, but CO₂ in ppm."""
        title, unit = self.label(variable)
        if variable.endswith("concentration") and self.stock_excess is not None:
            return Display(title, "ppm, year's end", 1 / GTC_PER_PPM, self.stock_excess)
        return Display(title, unit)
