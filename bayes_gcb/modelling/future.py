"""A projection's periods, and joining a scenario's path to the observations."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from bayes_gcb import limits
from bayes_gcb.errors import InputError
from bayes_gcb.inputs.scenarios import Scenario
from bayes_gcb.modelling.sample import months_of
from bayes_gcb.statespace.likelihood import Likelihood

FADE_YEARS = 30


@dataclass(frozen=True, eq=False)
class Future:
    """A scenario made ready for a model: `inputs` for people, `drivers` for the equations."""

    name: str
    inputs: pd.DataFrame
    drivers: pd.DataFrame
    notices: tuple[str, ...] = ()
    likelihood: Likelihood | None = None  # if the scenario changes the equations


def future_years(last: int, until: int) -> pd.Index:
    """List the years of a projection."""
    limits.check_count("the last year of the projection", until, last + 1, last + limits.YEARS)
    return pd.RangeIndex(last + 1, until + 1, name="year")


def future_months(last: pd.Timestamp, until: int) -> pd.DatetimeIndex:
    """List the months of a projection, to the end of a year."""
    months = months_of(future_years(last.year if last.month == 12 else last.year - 1, until))
    return months[months > last]


def last_year(scenario: Scenario, columns: list[str], latest: int) -> int:
    """Give the default end of a projection: `latest`, or where the scenario ends before it."""
    ends = [scenario.table[name].last_valid_index() for name in columns if name in scenario.table]
    return int(min([latest, *(end for end in ends if end is not None)]))


def covering(scenario: Scenario, column: str, years: pd.Index) -> pd.Series:
    """Return a scenario's column over `years`, all of which it must have."""
    path = scenario.table[column].reindex(years)
    if path.isna().any():
        raise InputError(
            f"scenario '{scenario.name}', column {column}: there is no value for "
            f"{path.isna().idxmax()}, and the projection runs from {years[0]} to {years[-1]}."
        )
    return path


def joined(
    scenario: Scenario, column: str, observed: float, years: pd.Index, harmonise: bool, of: str = ""
) -> tuple[pd.Series, list[str]]:
    """Return a scenario's column over `years` as it will be used, and what was done to it.

    Harmonising adds the gap to the `observed` value of the year before, fading linearly to nothing
    over 30 years. A path that starts later is reached along a straight line. `of` names what
    `observed` stands for, if that is more than the one year.
    """
    given, last = scenario.table[column].dropna(), years[0] - 1
    if not harmonise or given.empty or given.index[0] == years[0]:
        return covering(scenario, column, years), []
    if given.index[0] > years[0]:
        start = int(given.index[0])
        line = np.interp(years, [last, start], [observed, given.iloc[0]])
        path = pd.Series(line, years)
        path.loc[start:] = covering(scenario, column, years[years >= start])
        origin = of or f"the observed {last}"
        return path, [f"{column} runs straight from {origin} to the scenario's {start}."]
    path = covering(scenario, column, years)
    gap = observed - covering(scenario, column, pd.Index([last])).iloc[0]
    weight = np.clip(1 - (years - last).to_numpy() / FADE_YEARS, 0, None)
    shift = f"{column} is shifted by {gap:+.2f} to meet {of or last}"
    return path + gap * weight, [f"{shift}, fading out by {last + FADE_YEARS}."]
