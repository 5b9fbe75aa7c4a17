"""Joining a scenario's paths to the record."""

import functools
from dataclasses import dataclass

import numpy as np
import pandas as pd

from bayes_gcb.errors import InputError
from bayes_gcb.inputs.scenarios.scenario import Scenario
from bayes_gcb.inputs.shipped import raw_table
from bayes_gcb.inputs.species import EMISSIONS, HALOGEN_EMISSIONS, MAJOR_EMISSIONS

FADE_YEARS = 30
HALOGEN_YEAR = 2024  # of the shipped concentrations and emissions
_INVENTORY_YEAR = 2015  # when most scenarios left history
_MOST_APART = 3  # the ratio beyond which a scenario and the record cannot be of one thing
_LEAST_OF_A_HALOGEN = 1 / 300
_SPECIES = pd.Index(EMISSIONS)
_COUNTED_AS = {
    "so2_emissions": (2.0, "S"),
    "n2o_emissions": (1.57, "N"),
    "nox_emissions": (3.28, "N"),
}


def last_year(scenario: Scenario, columns: list[str], latest: int) -> int:
    """Give the default end of a projection: `latest`, or where the scenario ends before it."""
    ends = [latest]
    for name in (name for name in columns if name in scenario.table):
        end = scenario.table[name].last_valid_index() or latest
        base = _base_with(scenario, name)
        ends.append(max(end, last_year(base, [name], latest)) if base else end)
    return int(min(ends))


def _base_with(scenario: Scenario, column: str) -> Scenario | None:
    return scenario.base if scenario.base and column in scenario.base.table else None


def _leaves_base(scenario: Scenario, column: str) -> bool:
    """Tell whether a column starts at its base's value, as an edited copy of that does."""
    base, first = _base_with(scenario, column), scenario.table[column].first_valid_index()
    if base is None or first is None:
        return False
    return bool(base.table[column].get(first) == scenario.table[column][first])


def covering(scenario: Scenario, column: str, years: pd.Index) -> pd.Series:
    """Return a scenario's column over `years`, all of which it or its base must have."""
    path = scenario.table[column].reindex(years)
    if not path.hasnans:
        return path
    if base := _base_with(scenario, column):
        return path.fillna(covering(base, column, years[path.isna()]))
    raise InputError(
        f"scenario '{scenario.name}', column {column}: there is no value for "
        f"{path.isna().idxmax()}, and the projection runs from {years[0]} to {years[-1]}."
    )


def _fading(years: np.ndarray, start: int) -> np.ndarray:
    return np.clip(1 - (years - start) / FADE_YEARS, 0, 1)


def joined(
    scenario: Scenario, column: str, observed: float, years: pd.Index, harmonise: bool, of: str = ""
) -> tuple[pd.Series, list[str]]:
    """Return a scenario's column over `years` as it will be used, and what was done to it.

    Harmonising adds the gap to the `observed` value of the year before, fading linearly to nothing
    over 30 years. A path that starts later is reached along a straight line, unless there is a
    base to follow. `of` names what `observed` stands for, if that is more than the one year.
    """
    given, last = scenario.table[column].dropna(), years[0] - 1
    own, base = years[years.isin(given.index)], _base_with(scenario, column)
    if base and _leaves_base(scenario, column):
        whole = Scenario(scenario.name, given.combine_first(base.table[column]).to_frame())
        return joined(whole, column, observed, years, harmonise, of)
    if base and len(own) < len(years):
        lacking = years[years <= years.difference(own)[-1]]
        path = joined(base, column, observed, lacking, harmonise, of)[0].reindex(years)
        notices = [f"{column} is {base.name}'s in the years that the scenario lacks."]
        if len(own):
            shifted = harmonise and own[0] == years[0]
            path.loc[own], done = joined(scenario, column, observed, own, shifted, of)
            notices += done
        return path, notices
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
    gap = observed - (given if last in given else covering(scenario, column, years[:1] - 1))[last]
    shift = f"{column} is shifted by {gap:+.2f} to meet {of or last}"
    notice = f"{shift}, fading out by {last + FADE_YEARS}."
    return path + gap * _fading(years.to_numpy(), last), [notice]


@dataclass(frozen=True, eq=False)
class Record:
    """The observed emissions of CO₂ and of the major species, by year."""

    years: np.ndarray
    emissions: dict[str, np.ndarray]

    @classmethod
    def of(cls, drivers: pd.DataFrame) -> "Record":
        """Take them from a sample's drivers."""
        names = ["co2_emissions", *MAJOR_EMISSIONS]
        return cls(drivers.index.to_numpy(), {name: drivers[name].to_numpy() for name in names})

    def at(self, column: str, year: int) -> float:
        """Give one year's value."""
        return float(self.emissions[column][year - self.years[0]])


def harmonised_species(
    scenario: Scenario, record: Record, years: pd.Index, harmonise: bool
) -> tuple[pd.DataFrame, list[str]]:
    """Give every species over `years`, blank where the scenario has nothing of use; and notices.

    A major species is scaled for good to the record's inventory, and the ratio that is left in the
    record's last year fades out. A halogen is shifted as CO₂ is, but not below zero.
    """
    joiner, table = _Joiner(scenario, record, years.to_numpy(), harmonise), scenario.table
    given, dates = table.reindex(columns=_SPECIES).to_numpy(float).T, table.index.to_numpy()
    paths = np.full((len(years), len(EMISSIONS)), np.nan)
    for n, known in enumerate(np.isfinite(given)):
        if known.any():
            paths[:, n] = joiner.path(EMISSIONS[n], dates[known], given[n, known])
    if scenario.base and np.isnan(paths).any():
        lent = harmonised_species(scenario.base, record, years, harmonise)[0].to_numpy()
        paths = np.where(np.isnan(paths), lent, paths)
    scaling = [_scaling_notice(scenario, joiner.ratios, joiner.last)] if joiner.ratios else []
    return pd.DataFrame(paths, years, _SPECIES), [*scaling, *joiner.notices]


@functools.cache
def _halogens_today() -> dict[str, float]:
    return dict(zip(HALOGEN_EMISSIONS, raw_table("halogens")["kt_2024"], strict=True))


class _Joiner:
    """Joins one species after another, given as years and values, and notes what it does."""

    def __init__(
        self, scenario: Scenario, record: Record, ahead: np.ndarray, harmonise: bool
    ) -> None:
        self.scenario, self.record, self.ahead, self.harmonise = scenario, record, ahead, harmonise
        self.last = int(record.years[-1])
        self.fading = {start: _fading(ahead, start) for start in (self.last, HALOGEN_YEAR)}
        self.ratios: dict[str, float] = {}
        self.notices: list[str] = []

    def path(self, column: str, dated: np.ndarray, values: np.ndarray) -> np.ndarray | float:
        """Give it in the years ahead, or NaN if it is of no use."""
        today, base = _halogens_today().get(column), _base_with(self.scenario, column)
        start = self.last if today is None else HALOGEN_YEAR
        if base:
            dated, values = self._after_base(base, column, dated, values, start)
        path: np.ndarray | float
        if dated[-1] <= max(start, self.last):
            path = self._unused(column, f"it ends in {dated[-1]}")
        elif today and dated[0] <= start + 1 and 0 < values.max() < _LEAST_OF_A_HALOGEN * today:
            path = self._unused(column, "it is far too small for kt; it may be in Mt")
        elif not self.harmonise or (base and dated[0] > start):
            path = np.interp(self.ahead, dated, values, left=np.nan, right=np.nan)
        elif dated[0] > start:  # reached along a straight line
            level = self.record.at(column, start) if today is None else today
            path = np.interp(self.ahead, np.r_[start, dated], np.r_[level, values], right=np.nan)
        elif today is None:
            path = self._scaled(column, dated, values)
        else:
            shift = (today - np.interp(start, dated, values)) * self.fading[start]
            path = np.maximum(np.interp(self.ahead, dated, values, right=np.nan) + shift, 0)
        if today is None and dated[0] == start + 1:
            self.notices += _step_notice(column, values[0] / self.record.at(column, start), start)
            if base and self.harmonise:
                self.notices.append(
                    f"{column} starts in {start + 1}, so it is not scaled as the base is."
                )
        return path

    def _after_base(
        self, base: Scenario, column: str, dated: np.ndarray, values: np.ndarray, start: int
    ) -> tuple[np.ndarray, np.ndarray]:
        """Begin with the base's years, where the path is in its terms: the two are then one."""
        if dated[0] > self.ahead[0] or dated[-1] < self.ahead[-1]:
            self.notices.append(f"{column} is {base.name}'s outside {dated[0]}-{dated[-1]}.")
        if dated[0] <= start + 1 and not _leaves_base(self.scenario, column):
            return dated, values
        before = base.table[column].dropna().loc[: dated[0] - 1]
        return np.r_[before.index, dated], np.r_[before, values]

    def _scaled(self, column: str, dated: np.ndarray, values: np.ndarray) -> np.ndarray | float:
        year = min(max(_INVENTORY_YEAR, dated[0]), self.last)
        then, now = np.interp([year, self.last], dated, values)
        share = then / self.record.at(column, year)
        if not 1 / _MOST_APART <= share <= _MOST_APART:
            hint = _hint(column, 1 / (share or 1))
            return self._unused(column, f"it is {share:.3g} times the record's in {year}{hint}")
        self.ratios[column] = 1 / share
        path = np.interp(self.ahead, dated, values, left=np.nan, right=np.nan) / share
        return _met(path, now / share, self.record.at(column, self.last), self.fading[self.last])

    def _unused(self, column: str, why: str) -> float:
        self.notices.append(f"{column} is not used, as {why}.")
        return np.nan


def _met(path: np.ndarray, own: float, observed: float, weight: np.ndarray) -> np.ndarray:
    """Make a path start from the `observed` value in place of its `own`."""
    if own < observed / 10:  # a ratio would blow up any later rise
        return path + (observed - own) * weight
    return path * (1 + (observed / own - 1) * weight)


def _hint(column: str, ratio: float) -> str:
    usual, element = _COUNTED_AS.get(column, (np.nan, ""))
    return f" (is it counted as {element}?)" if 0.85 < ratio / usual < 1.25 else ""


def _step_notice(column: str, share: float, last: int) -> list[str]:
    """Remark on a path that is taken as it is, though it starts far from the record."""
    if 0.7 < share < 1.4:
        return []
    return [f"{column} starts at {share:.3g} times {last}'s{_hint(column, 1 / (share or 1))}."]


def _scaling_notice(scenario: Scenario, ratios: dict[str, float], last: int) -> str:
    own = [
        f"{column} by {ratio:.2f}{_hint(column, ratio)}"
        for column, ratio in ratios.items()
        if scenario.is_own(column)
    ]
    scaled = f": {', '.join(own)}" if own else ""
    return (
        f"The other emissions are scaled to the record's inventories{scaled}. The gap left in"
        f" {last} fades out by {last + FADE_YEARS}."
    )
