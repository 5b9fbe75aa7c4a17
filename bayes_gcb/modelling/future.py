"""A projection's periods and drivers."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import pandas as pd

from bayes_gcb import limits
from bayes_gcb.notices import warnings_among
from bayes_gcb.statespace.likelihood import Likelihood


@dataclass(frozen=True, eq=False)
class Future:
    """A scenario made ready for a model: `inputs` for people, `drivers` for the equations."""

    name: str
    inputs: pd.DataFrame
    drivers: pd.DataFrame
    notices: tuple[str, ...] = ()
    likelihood: Likelihood | None = None  # if the scenario changes the equations
    # Adds to the inputs those that are known only with the paths
    complete: Callable[[pd.DataFrame, Mapping[str, Any]], pd.DataFrame] | None = None
    infilled_by: pd.Series | None = None  # the CO₂ by which missing species were chosen

    @property
    def warnings(self) -> list[str]:
        """The notices that say that a part of the scenario does not act as may be expected."""
        return warnings_among(self.notices, self.name)


def future_years(last: int, until: int) -> pd.Index:
    """List the years of a projection."""
    limits.check_count("the last year of the projection", until, last + 1, last + limits.YEARS)
    return pd.RangeIndex(last + 1, until + 1, name="year")
