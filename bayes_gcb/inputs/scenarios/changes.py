"""The pipeline's last step: policies as people state them, such as "30% under 2020 by 2030"."""

import math
import re
from collections.abc import Iterable, Mapping
from numbers import Integral, Real
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from bayes_gcb.errors import InputError, unknown_name
from bayes_gcb.inputs import units
from bayes_gcb.inputs.scenarios.columns import CO2, COLUMNS
from bayes_gcb.inputs.scenarios.record import Record
from bayes_gcb.inputs.series import SERIES
from bayes_gcb.inputs.series import Kind as SeriesKind
from bayes_gcb.inputs.species import EMISSIONS, HALOGENS, SPECIES, species_named
from bayes_gcb.notices import Kind, Notice
from bayes_gcb.words import listed, years_in_words

_ENTRY = re.compile(
    r"(?P<relation><=|=)?\s*(?P<number>[+-]?\s*(\d+\.?\d*|\.\d+)(e[+-]?\d+)?)"
    r"\s*((?P<percent>%\s*((?P<word>of|under|below|above|over)\s*(?P<year>\d{4}))?)"
    r"|(?P<unit>[a-z].*))?"
)
_GROUPS = {
    group: [f"{gas}_emissions" for gas in HALOGENS if gas.startswith(start)]
    for group, start in {"hfcs": "hfc", "hcfcs": "hcfc", "cfcs": "cfc", "halogens": ""}.items()
}
_SERIES = SERIES | {CO2: SERIES["emissions"], "co2_ppm": SeriesKind("number", "ppm", 0, math.inf)}
_FORMS = (
    "a number to add, such as -1.5 or '-2 GtCO2'; a percentage, such as '-10%'; or a level, such as"
    " '=243' or '-30% of 2020'"
)


class Entry(NamedTuple):
    """A whole path, which holds alone in `year`.

    It is ``factor · x + offset``, where x is the scenario, or else the record in `record_year`. If
    it `is_cap`, it is the lower of that and the scenario.
    """

    year: int
    text: str
    factor: float = 1.0
    offset: float = 0.0
    record_year: int | None = None
    is_cap: bool = False

    def __str__(self) -> str:
        changes_nothing = self.only_adds and not self.offset
        return f"{'no change' if changes_nothing else self.text} in {self.year}"

    @property
    def only_adds(self) -> bool:
        """Whether its effect is the same whatever the scenario's level."""
        return self.factor == 1 and self.record_year is None and not self.is_cap


class Change(NamedTuple):
    """A column's entries, in the order of their years."""

    column: str
    entries: tuple[Entry, ...]


def parse_changes(changes: Any) -> tuple[Change, ...]:
    """Check and interpret the argument `changes` of `load_scenario`."""
    if changes is None:
        return ()
    if not isinstance(changes, Mapping):
        raise InputError(
            "changes must map each column to its entries by year, such as"
            f" {{'ch4_emissions': {{2030: '-30%'}}}}, not {changes!r}."
        )
    by_name: dict[str, Any] = {}
    for name, by_year in changes.items():
        if (known := name_to_change(name)) in by_name:
            raise InputError(f"changes: {known} is there twice, once as '{name}'.")
        if not isinstance(by_year, Mapping | pd.Series) or not len(by_year):
            raise InputError(f"changes of {known}: give entries by year, such as {{2030: '-30%'}}.")
        by_name[known] = by_year
    parsed: dict[str, Change] = {}
    for name in sorted(by_name, key=lambda x: -len(_GROUPS.get(x, [x]))):  # the narrowest counts
        for column in _GROUPS.get(name, [name]):
            entries = sorted(_entry(column, year, value) for year, value in by_name[name].items())
            if name in _GROUPS and (amounts := [x.text for x in entries if x.offset]):
                raise InputError(
                    f"changes of {name}: '{amounts[0]}' is an amount, and the gases of a group each"
                    " have their own. Change the group by a percentage, or name one gas."
                )
            parsed[column] = Change(column, tuple(entries))
    return tuple(parsed.values())


def changes_from_flags(flags: Iterable[str]) -> dict[str, dict[int, str]]:
    """Turn texts such as ``ch4_emissions=0@2024,-30%@2030`` into the argument `changes`."""
    changes: dict[str, dict[int, str]] = {}
    for flag in flags:
        match = re.fullmatch(r"\s*([\w-]+)\s*(?:=|(?=<=))(.+)", flag)
        for part in match[2].split(",") if match else [""]:
            value, _, year = part.rpartition("@")
            if not (match and value.strip() and year.strip().isdecimal()):
                raise InputError(
                    f"--change '{flag}' is not like COLUMN=CHANGE@YEAR, such as"
                    " 'ch4_emissions=-30%@2030' or 'ch4_emissions=0@2024,-30% of 2020@2030'."
                )
            name = name_to_change(match[1])
            if int(year) in changes.setdefault(name, {}):
                raise InputError(f"--change '{flag}': {name} has two entries for {int(year)}.")
            changes[name][int(year)] = value
    return changes


def name_to_change(name: Any) -> str:
    """Give the column or the group that a change is of. A gas stands for its emissions."""
    text = str(name).strip().lower()
    gas = text.removesuffix("_emissions")
    if (group := f"{gas.removesuffix('s')}s") in _GROUPS:
        return group
    column = CO2 if gas == "co2" else text
    column = f"{species_named(gas)}_emissions" if species_named(gas) in SPECIES else column
    if column not in COLUMNS:
        raise unknown_name("column to change", name, COLUMNS)
    return column


def _entry(column: str, year: Any, value: Any) -> Entry:
    if not isinstance(year, Integral) or not 1000 <= int(year) <= 9999:
        raise InputError(f"changes of {column}: {year!r} is not a year, such as 2030.")
    year, place = int(year), f"the change of {column} in {year}"
    is_number = isinstance(value, Real) and not isinstance(value, bool)
    text = repr(float(value)) if is_number else str(value).strip().replace("−", "-")
    match = _ENTRY.fullmatch(text.lower())
    number = float(re.sub(r"\s", "", match["number"])) if match else math.nan
    if not match or not math.isfinite(number):
        raise InputError(f"{place}: {value!r} is not {_FORMS}.")
    text, is_cap = f"{number:+g}" if is_number else text, match["relation"] == "<="
    if (stated := match["unit"]) and stated != _SERIES[column].unit.lower():
        scale = units.factor(stated, _SERIES[column].dimension)
        if scale is None:
            raise InputError(
                f"{place}: the unit of '{text}' is not one of this column, whose own is"
                f" {_SERIES[column].unit}. An entry is {_FORMS}."
            )
        number *= scale
    if not match["percent"]:
        return Entry(year, text, 0.0 if match["relation"] else 1.0, number, is_cap=is_cap)
    is_signed, word = match["number"][0] in "+-", match["word"]
    if not word and match["relation"]:
        raise InputError(f"{place}: '{text}' needs the year that it is of, as in '-30% of 2020'.")
    if word and number and is_signed != (word == "of"):
        raise InputError(
            f"{place}: '{text}' could be read two ways. For a level 30% under 2020's, write"
            " '-30% of 2020' or '30% under 2020'."
        )
    factor = 1 + (-number if word in ("under", "below") else number) / 100
    return Entry(year, text, factor, 0.0, int(match["year"]) if word else None, is_cap)


def apply_change(change: Change, path: pd.Series, record: Record) -> tuple[pd.Series, list[str]]:
    """Change a path by year, and say what that did.

    The result is the path itself before the first entry's year, passes linearly from each entry's
    path to the next's, and stays on the last's.
    """
    column, entries = change
    years, before = path.index.to_numpy(), path.to_numpy()
    dates = [entry.year for entry in entries]
    paths = np.array([_path_of(entry, column, before, record) for entry in entries])
    weights = np.array([np.interp(years, dates, unit) for unit in np.eye(len(dates))])
    after = np.where(years < dates[0], before, (weights * paths).sum(axis=0))
    stated = listed(map(str, entries), 8)
    if np.allclose(after, before, rtol=1e-12, atol=0):
        text = f"The change of {column} ({stated}) has no effect in {years_in_words(years)}."
        return path, [Notice(text, Kind.UNUSED)]
    at = min(np.searchsorted(years, dates[-1]), len(years) - 1)
    if after[at] == before[at]:  # as after a passing event
        at = np.abs(after - before).argmax()
    unit = _SERIES[column].unit
    value = max(after[at], 0) if column in EMISSIONS else after[at]  # as the pipeline holds it
    outcome = f"in {years[at]} it is {value:.4g} {unit}, in place of {before[at]:.4g}"
    notices: list[str] = [Notice(f"{column} is changed ({stated}): {outcome}.", Kind.CHANGED)]
    if any(x.year <= record.last and x.factor and (x.factor, x.offset) != (1, 0) for x in entries):
        notices.append(past_notice(f"{column} is changed from {dates[0]}", record.last))
    raised = after > before + 1e-9 * np.abs(before)
    is_cut = all(x.only_adds or 0 < x.factor < 1 or x.text == "-100%" for x in entries)
    is_cut &= column.endswith("_emissions")
    if raised.any() and is_cut and all(entry.offset <= 0 for entry in entries):
        text = (
            f"The change of {column} reads as a cut, but raises it in"
            f" {years_in_words(years[raised])}. A level may lie above the scenario, which '<='"
            " before it prevents; and a percentage brings negative values nearer to zero."
        )
        notices.append(Notice(text, Kind.DOUBT))
    return pd.Series(after, path.index), notices


def past_notice(what: str, last: int) -> str:
    """Say that values for observed years have no effect."""
    return Notice(
        f"{what}, but the past is the record's: only the years from {last + 1} count. For the"
        " warming from past emissions, use analysis.contribution.",
        Kind.PAST,
    )


def _path_of(entry: Entry, column: str, scenario: np.ndarray, record: Record) -> np.ndarray:
    start = scenario
    if entry.record_year is not None:
        start = np.full(len(scenario), record.at(column, entry.record_year))
        if np.isnan(start[0]):
            known = record.series.get(column, pd.Series()).dropna().index.astype(int)
            has = f"has it for {years_in_words(known)} only" if len(known) else "does not have it"
            raise InputError(
                f"the change of {column} in {entry.year}: '{entry.text}' needs its value in"
                f" {entry.record_year}, and the fit's record {has}. Refer to another year, or"
                " for one gas state the level, as in '=243'."
            )
    path = entry.factor * start + entry.offset
    return np.minimum(path, scenario) if entry.is_cap else path
