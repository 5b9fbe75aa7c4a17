"""The pipeline's second step: correcting a scenario's paths so that they continue the record.

A correction is found from the base alone, and rises with the value that it corrects. So a scenario
that emits less than its base also emits less once it is harmonised.
"""

import functools
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from bayes_gcb.inputs.scenarios.columns import CO2
from bayes_gcb.inputs.scenarios.record import Record
from bayes_gcb.inputs.scenarios.splicing import Spliced
from bayes_gcb.inputs.scenarios.written import unit_of_input
from bayes_gcb.inputs.shipped import raw_table
from bayes_gcb.inputs.species import EMISSIONS, HALOGEN_EMISSIONS
from bayes_gcb.notices import Kind, Notice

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


class Correction(NamedTuple):
    """Takes each year's value x to max(scale · x + shift, floor)."""

    scale: Any = 1.0
    shift: Any = 0.0
    floor: float = -np.inf

    def of(self, values: np.ndarray) -> np.ndarray:
        """Correct values by year. Blanks stay blank."""
        return np.maximum(self.scale * values + self.shift, self.floor)


_UNUSABLE = Correction(np.nan)


def _fading(years: np.ndarray, start: int) -> np.ndarray:
    return np.clip(1 - (years - start) / FADE_YEARS, 0, 1)


def _bridge(years: np.ndarray, start: int, level: float, first: int, value: float) -> np.ndarray:
    """Give the straight line from the record's `level` to a path that begins later."""
    return np.interp(years, [start, first], [level, value], right=np.nan)


def harmonise_column(
    scenario: Spliced, column: str, observed: float, years: pd.Index, of: str = ""
) -> tuple[pd.Series, list[str]]:
    """Harmonise CO₂, a concentration or a forcing; give it over `years`, and what was done.

    The base's gap to the `observed` value of the year before is added, and fades linearly to
    nothing over 30 years. A base that starts later is reached along a straight line. `of` names
    what `observed` stands for, if that is more than the one year.
    """
    base, last, ahead = scenario.base[column].dropna(), years[0] - 1, years.to_numpy()
    path = scenario.table[column].reindex(years)
    if last in base.index:
        gap = observed - base[last]
        shift = f"{column} is shifted by {gap:+.2f} {unit_of_input(column)} to meet {of or last}"
        notices: list[str] = [
            Notice(f"{shift}, fading out by {last + FADE_YEARS}.", Kind.HARMONISED)
        ]
        if column == CO2 and 0 < base[last] < observed / _MOST_APART:
            text = f"{column} is {base[last] / observed:.0%} of the record's in {last}."
            notices.append(Notice(f"{text} Is it only a part of the world's?", Kind.DOUBT))
        correction = Correction(shift=gap * _fading(ahead, last))
        return pd.Series(correction.of(path.to_numpy()), years), notices
    if base.empty or base.index[0] <= years[0]:
        return path, []
    line = _bridge(ahead, last, observed, base.index[0], base.iloc[0])
    origin = of or f"the observed {last}"
    text = f"{column} runs straight from {origin} to the scenario's {base.index[0]}."
    return path.fillna(pd.Series(line, years)), [Notice(text, Kind.HARMONISED)]


def harmonise_species(
    scenario: Spliced, record: Record, years: pd.Index, harmonise: bool
) -> tuple[pd.DataFrame, pd.DataFrame, list[str]]:
    """Give every species over `years`, for the scenario and for its base alone; and notices.

    A major species is scaled by a constant ratio to the record's inventory, and the ratio that is
    left in the record's last year fades out. A halogen is shifted as CO₂ is, but not below zero.
    What is lacking, or of no use, is blank.
    """
    rules = _SpeciesRules(scenario, record, years.to_numpy(), harmonise)
    given = scenario.base.reindex(columns=_SPECIES).to_numpy(float).T
    dates, overlaid = scenario.base.index.to_numpy(), set(scenario.overlay.columns)
    base, overlay = np.full((2, len(EMISSIONS), len(years)), np.nan)
    for n, (column, known) in enumerate(zip(EMISSIONS, np.isfinite(given), strict=True)):
        correction = Correction()
        if known.any():
            path, correction = rules.of(column, dates[known], given[n, known])
            base[n] = correction.of(path)
        if column in overlaid:
            overlay[n] = correction.of(scenario.overlay[column].reindex(years).to_numpy(float))
    tables: list[Any] = [np.where(np.isnan(overlay), base, overlay), base]
    spliced, alone = (pd.DataFrame(values.T, years, _SPECIES) for values in tables)
    return spliced, alone, [*rules.scaling_notices(), *rules.notices]


@functools.cache
def halogens_today() -> dict[str, float]:
    """Give the halogens' emissions in `HALOGEN_YEAR`, in kt."""
    return dict(zip(HALOGEN_EMISSIONS, raw_table("halogens")["kt_2024"], strict=True))


class _SpeciesRules:
    """Finds the correction of one species after another, and notes what it does."""

    def __init__(
        self, scenario: Spliced, record: Record, ahead: np.ndarray, harmonise: bool
    ) -> None:
        self.scenario, self.record, self.ahead, self.harmonise = scenario, record, ahead, harmonise
        self.fading = {start: _fading(ahead, start) for start in (record.last, HALOGEN_YEAR)}
        self.ratios: dict[str, float] = {}
        self.notices: list[str] = []

    def of(self, column: str, dated: np.ndarray, values: np.ndarray) -> tuple[Any, Correction]:
        """Take the base's years and values; give its path in the years ahead, and a correction."""
        today, last = halogens_today().get(column), self.record.last
        start, level = (
            (last, self.record.at(column, last)) if today is None else (HALOGEN_YEAR, today)
        )
        path = np.interp(self.ahead, dated, values, left=np.nan, right=np.nan)
        if dated[-1] <= max(start, last):
            self._unused(column, f"it ends in {dated[-1]}")
            return np.full_like(path, np.nan), Correction()
        if dated[0] <= start + 1 and not self.scenario.is_as_used:
            if today and 0 < values.max() < _LEAST_OF_A_HALOGEN * today:
                return path, self._unused(column, "it is far too small for kt; it may be in Mt")
            if today is None and dated[0] == start + 1:
                self.notices += _step_notices(column, values[0] / level, start)
        if not self.harmonise:
            return path, Correction()
        if dated[0] > start:
            line = _bridge(self.ahead, start, level, dated[0], values[0])
            return np.where(np.isnan(path), line, path), Correction()
        if today is None:
            return path, self._scaled(column, dated, values)
        shift = (today - np.interp(start, dated, values)) * self.fading[start]
        return np.interp(self.ahead, dated, values, right=np.nan), Correction(1, shift, 0)

    def _scaled(self, column: str, dated: np.ndarray, values: np.ndarray) -> Correction:
        last = self.record.last
        year = min(max(_INVENTORY_YEAR, dated[0]), last)
        then, now = np.interp([year, last], dated, values)
        share = then / self.record.at(column, year)
        if not 1 / _MOST_APART <= share <= _MOST_APART:
            hint = _hint(column, 1 / (share or 1))
            return self._unused(column, f"it is {share:.3g} times the record's in {year}{hint}")
        self.ratios[column] = 1 / share
        own, observed, weight = now / share, self.record.at(column, last), self.fading[last]
        if own < observed / 10:  # a ratio would blow up any later rise
            return Correction(1 / share, (observed - own) * weight)
        return Correction((1 + (observed / own - 1) * weight) / share)

    def _unused(self, column: str, why: str) -> Correction:
        self.notices.append(Notice(f"{column} is not used, as {why}.", Kind.UNUSED))
        return _UNUSABLE

    def scaling_notices(self) -> list[str]:
        """Give the ratios of the user's columns."""
        if not self.ratios:
            return []
        own = [
            f"{column} by {ratio:.2f}{_hint(column, ratio)}"
            for column, ratio in self.ratios.items()
            if column in self.scenario.own
        ]
        scaled, last = f": {', '.join(own)}" if own else "", self.record.last
        text = (
            f"The other emissions are scaled to the record's inventories{scaled}. The gap left in"
            f" {last} fades out by {last + FADE_YEARS}."
        )
        return [Notice(text, Kind.HARMONISED)]


def _hint(column: str, ratio: float) -> str:
    usual, element = _COUNTED_AS.get(column, (np.nan, ""))
    return f" (is it counted as {element}?)" if 0.85 < ratio / usual < 1.25 else ""


def _step_notices(column: str, share: float, last: int) -> list[str]:
    """Remark on a path that is taken as it is, though it starts far from the record."""
    if 0.7 < share < 1.4:
        return []
    text = f"{column} starts at {share:.3g} times {last}'s{_hint(column, 1 / (share or 1))}."
    return [Notice(text, Kind.DOUBT)]
