"""One scenario of an IAMC table, from its rows to our columns."""

import contextlib
import math
import re
from collections.abc import Iterable, Mapping
from typing import NamedTuple

import numpy as np
import pandas as pd

from bayes_gcb.errors import InputError
from bayes_gcb.inputs import units
from bayes_gcb.inputs.grid.sheets import Row
from bayes_gcb.inputs.layouts.iamc import Group, IamcTable
from bayes_gcb.inputs.layouts.iamc_variables import (
    CO2,
    FORCING,
    IN_AIR,
    LAND,
    PREFIX,
    STATISTIC,
    is_all_co2,
    meaning_of,
    missing_sectors,
    outermost,
)
from bayes_gcb.inputs.parts import AEROSOL, NATURAL, NON_CO2, SOLAR, VOLCANIC
from bayes_gcb.inputs.series import SERIES
from bayes_gcb.inputs.species import HELD, SPECIES
from bayes_gcb.inputs.tables.emission_sizes import impossible_size, share_of_record
from bayes_gcb.notices import Kind, Notice
from bayes_gcb.words import abridged, listed, years_in_words

_PLAIN_FORCING = re.compile(r"(^|\|)(radiative )?forcing\b", re.I)
_LEAST_EMISSIONS = 0.1  # GtC/yr
_LEAST_SHARE = 0.7  # of the record, for sectors to be taken as a species' whole
_MOST_LISTED = 12
_SMALL_PART = 0.15  # of the sum's largest value, for a sector's first
_HISTORY_ENDS = 2015  # earlier years do not matter to a projection
_NEVER_ZERO = (CO2, "ch4", "n2o", "so2", *IN_AIR.values())
_Parts = dict[str, list[Row]]


class Paths(NamedTuple):
    """A scenario as it was read. `faults` are errors only if its species are needed.

    For the last two, see `Provenance`.
    """

    table: pd.DataFrame
    notices: list[str]
    faults: tuple[InputError, ...] = ()
    stand_ins: tuple[str, ...] = ()
    is_as_used: bool = False


class _Path(NamedTuple):
    years: np.ndarray
    values: np.ndarray

    def at(self, years: np.ndarray) -> np.ndarray:
        return np.interp(years, self.years, self.values, left=np.nan, right=np.nan)


def read_group(table: IamcTable, group: Group) -> Paths:
    """Read a scenario's emissions and forcing, and name what is left."""
    subjects = group.by_subject()
    reader = _Reader(table)
    reader.leave_out_padding(subjects)
    paths, faults = {"co2_emissions": reader.co2(subjects.get(CO2, {}))}, []
    if len(group.models) > 1:
        reader.tell(f"the parts are from the models {', '.join(group.models)}")
    paths |= reader.forcing(subjects.get(FORCING, {}))
    for gas, column in IN_AIR.items():
        try:
            paths[column] = reader.concentration(column, subjects.get(column, {}))
        except InputError as error:
            faults += [] if gas in subjects else [error]  # beside emissions it is just not used
    for species in (name for name in SPECIES if name in subjects):
        try:
            paths[f"{species}_emissions"] = reader.species(species, subjects[species])
        except InputError as error:
            faults.append(error)
    found = {name: path for name, path in paths.items() if path and len(path.years)}
    if not found:
        raise faults[0] if faults else table.nothing_usable([group])
    if NON_CO2 not in found and any(map(_PLAIN_FORCING.search, group.others)):
        reader.tell(
            "its Radiative Forcing is not used, as the models take Effective Radiative Forcing",
            Kind.UNUSED,
        )
    left = [name for name in table.variables_of(group) if name not in reader.used]
    held = [table.text(rows[0], "variable") for m, rows in group.rows.items() if m.subject in HELD]
    reader.tell_what_is_left([name for name in left if name not in held], held, group.regions)
    first, last = min(p.years[0] for p in found.values()), max(p.years[-1] for p in found.values())
    years = pd.RangeIndex(first, last + 1, name="year")
    values = np.column_stack([path.at(years.to_numpy()) for path in found.values()])
    return Paths(pd.DataFrame(values, years, list(found)), reader.notices, tuple(faults))


class _Reader:
    """Reads variables, and keeps track of those used and of what to say."""

    def __init__(self, table: IamcTable) -> None:
        self.table = table
        self.used: dict[str, None] = {}
        self.notices: list[str] = []
        self._by_sector: list[str] = []
        self._last_year = math.inf

    def tell(self, text: str, kind: Kind = Kind.NOTE) -> None:
        self.notices.append(Notice(f"{self.table.sheet.label}: {text}.", kind))

    def _name(self, rows: list[Row]) -> str:
        return self.table.text(rows[0], "variable")

    def _values(self, rows: list[Row]) -> _Path:
        years, values = self.table.values(rows)
        if self._last_year == math.inf:
            return _Path(years, values)
        return _Path(years[years <= self._last_year], values[years <= self._last_year])

    def leave_out_padding(self, subjects: Mapping[str, _Parts]) -> None:
        """End a scenario where several of its gases drop to zero for good, as GCAM pads a run."""
        drops: dict[int, list[str]] = {}
        doubtful: dict[int, list[str]] = {}
        for subject in (name for name in _NEVER_ZERO if name in subjects):
            parts = subjects[subject]
            for rows in [parts[""]] if "" in parts else parts.values():
                with contextlib.suppress(InputError):  # which is raised if the row is used
                    years, values = self.table.values(rows)
                    if year := _last_before_zeros(years, values):
                        drops.setdefault(year, []).append(subject)
                    elif "" in parts and (year := _first_sudden_zero(years, values)):
                        doubtful.setdefault(year, []).append(subject.upper())
        for year, names in sorted(doubtful.items()):
            if len(names) > 1:
                zeros = f"{listed(names)} fall from near their highest to zero in {year}"
                self.tell(f"{zeros}; if that is padding, blank those cells", Kind.DOUBT)
        for year, names in sorted(drops.items())[:1]:
            zeros = f"{listed(dict.fromkeys(x.upper() for x in names))} at zero after {year}"
            if len(set(names)) == 1:
                self.tell(f"it has {zeros}; if that is padding, blank those cells", Kind.DOUBT)
                continue
            self._last_year = year
            self.tell(f"it has {zeros}. These zeros are padding, so it ends in {year}", Kind.DOUBT)

    def _summed(self, paths: Mapping[str, _Path]) -> _Path:
        """Add rows up. A small one counts as zero until it starts; other gaps leave years out."""
        years = np.unique(np.concatenate([path.years for path in paths.values()]))
        values = np.array([path.at(years) for path in paths.values()])
        largest, are_recent = np.abs(np.nansum(values, axis=0)).max(), years >= _HISTORY_ENDS
        for row, (name, path) in zip(values, paths.items(), strict=True):
            early = (years < path.years[0]) & are_recent
            is_small = abs(path.values[0]) < _SMALL_PART * largest and not LAND.search(name.lower())
            if early.any() and is_small:
                row[early] = 0
                self.tell(
                    f"{name} is blank before {path.years[0]}, which counts as zero", Kind.DOUBT
                )
            elif (lost := np.isnan(row) & are_recent).any():
                span = years_in_words(years[lost])
                self.tell(f"{name} is blank in {span}, so its sum is too", Kind.UNUSED)
        total = values.sum(axis=0)
        return _Path(years[~np.isnan(total)], total[~np.isnan(total)])

    def _name_missing_sectors(self, subject: str, parts: list[str]) -> None:
        if missing := missing_sectors(subject, parts):
            text = f"{subject.upper()} has no total, and its sectors lack {listed(missing)}"
            self.tell(f"{text}, so their sum may be too low", Kind.DOUBT)

    def _scale(self, rows: list[Row], dimension: str) -> float:
        table = self.table
        spelled = [table.text(row, "unit") for row in rows]
        gwp = table.text(rows[0], "gwp")
        if units.is_equivalent(spelled[0]) and gwp and not units.GWP.fullmatch(gwp.strip("()")):
            raise table.error(rows[0], "gwp", f"'{gwp}' is not a GWP that we know, like AR6 GWP100")
        beside = f"{self._name(rows)} {gwp}"
        scale = units.factor(spelled[0], dimension, beside if dimension in SPECIES else "")
        if scale is None or len(set(spelled)) > 1:
            cause = f"'{spelled[-1]}' is not one unit such as {units.examples(dimension)}"
            raise table.error(rows[-1], "unit", cause)
        return scale

    def _read(self, rows: list[Row], series: str) -> _Path:
        kind = SERIES[series]
        scale, (years, values) = self._scale(rows, kind.dimension), self._values(rows)
        values = scale * values
        if not len(values) or values.min() < kind.lowest or values.max() > kind.highest:
            cause = "the row has no values, or values that are not plausible in this unit"
            raise self.table.error(rows[0], "unit", cause)
        self.used[self._name(rows)] = None
        return _Path(years, values)

    def _beside_an_empty_total(self, rows: _Parts) -> _Parts:
        """Give the sectors, if they have paths where the total is all zeros, or one value."""
        sectors = {part: found for part, found in rows.items() if part}
        if "" not in rows or not sectors:
            return {}
        if len(total := self._values(rows[""]).values) > 1 and total.any():
            return {}
        counts = (np.count_nonzero(self._values(found).values) for found in sectors.values())
        return sectors if any(count > 1 for count in counts) else {}

    def co2(self, rows: _Parts) -> _Path | None:
        """Read the total, or else rows that add up to it and count nothing twice."""
        if (sectors := self._beside_an_empty_total(rows)) and is_all_co2(outermost(sectors)):
            rows = sectors
        parts = [""] if "" in rows else outermost(rows)
        if not parts:
            return None
        names = [self._name(rows[part]) for part in parts]
        if parts != [""] and not is_all_co2(parts):
            cause = (
                f"there is no Emissions|CO2 total, and the parts ({', '.join(names)}) are not one "
                "land-use part and fossil parts that add up to it; add the total"
            )
            raise self.table.error(rows[parts[0]][0], "variable", cause)
        total = self._summed({self._name(rows[x]): self._read(rows[x], "emissions") for x in parts})
        largest = np.abs(total.values).max(initial=0)
        if self.table.sheet.points_may_group and 0 < largest < _LEAST_EMISSIONS:
            cause = "the emissions are a thousandth of the world's; leave out thousands separators"
            raise self.table.error(rows[parts[0]][0], "unit", cause)
        if len(parts) > 1 or PREFIX.match(names[0].lower()):
            self.tell(f"CO2 emissions are {'the sum of ' * (len(parts) > 1)}{', '.join(names)}")
        if parts != [""]:
            self._name_missing_sectors(CO2, parts)
        return total

    def species(self, species: str, rows: _Parts) -> _Path | None:
        """Read the total; or else the sectors, if together they are about the whole."""
        if (sectors := self._beside_an_empty_total(rows)) and (
            path := self.species(species, sectors)
        ):
            return path
        paths, names = [], []
        for part in [""] if "" in rows else outermost(rows):
            years, values = self._values(rows[part])
            if len(years):
                scale = self._scale(rows[part], species)
                paths.append(_Path(years, scale * values))
                names.append(self._name(rows[part]))
        if not paths:
            return None
        total = paths[0] if len(paths) == 1 else self._summed(dict(zip(names, paths, strict=True)))
        if "" not in rows:
            if not share_of_record(species, *total) > _LEAST_SHARE:
                return None
            self._by_sector.append(species.upper())
            self._name_missing_sectors(species, outermost(rows))
        if cause := impossible_size(species, total.years, total.values / scale, scale):
            cause = f"in this unit, the values of {names[0]} {cause}"
            raise self.table.error(next(iter(rows.values()))[0], "unit", cause)
        self.used |= dict.fromkeys(names)
        return total

    def concentration(self, column: str, rows: _Parts) -> _Path | None:
        """Read a gas's annual mean in the air."""
        if not rows:
            return None
        if column != "co2_ppm":
            return self._read(rows[""], column)
        stock = self._read(rows[""], "concentration")
        return stock._replace(values=stock.values / units.GTC_PER_PPM)

    def forcing(self, rows: _Parts) -> dict[str, _Path | None]:
        """Read non-CO₂ and natural forcing, and their parts."""
        before = len(self.used)

        def first(*names: str) -> _Path | None:
            return next((self._read(rows[name], NON_CO2) for name in names if name in rows), None)

        total = first("non-co2", "non-co2 anthropogenic", "anthropogenic|non-co2")
        if not total and "anthropogenic" in rows and (co2 := first("anthropogenic|co2", "co2")):
            whole = self._read(rows["anthropogenic"], NON_CO2)
            years = np.union1d(whole.years, co2.years)
            rest = whole.at(years) - co2.at(years)
            total = _Path(years[~np.isnan(rest)], rest[~np.isnan(rest)])
        aerosol = first("anthropogenic|aerosols", "anthropogenic|aerosol", "aerosols", "aerosol")
        paths = {NON_CO2: total, AEROSOL: aerosol, NATURAL: first("natural")}
        paths[SOLAR] = first("natural|solar", "solar")
        paths[VOLCANIC] = first("natural|volcanic", "volcanic")
        names = list(self.used)[before:]
        if any(STATISTIC.search(name.lower()) for name in names):
            self.tell(f"forcing is from {', '.join(names)}")
        return paths

    def tell_what_is_left(self, names: list[str], held: list[str], regions: Iterable[str]) -> None:
        """Name the variables that were not used; where they are many, by their kinds."""
        if self._by_sector:
            self.tell(f"{', '.join(self._by_sector)} have no total, and are summed over sectors")
        if held:
            gases = ", ".join(name.rpartition("|")[2] for name in held)
            self.tell(f"the forcing of {gases} is held, as it is under 0.01 W/m²")
        if len(names) > _MOST_LISTED:
            names = list(dict.fromkeys(map(_kind_of, names)))
        left = [abridged(names, 3 * _MOST_LISTED)] if names else []
        left += ["the regions besides World"] if regions else []
        if left:
            self.tell(f"not used: {', '.join(left)}", Kind.UNUSED)


def _last_before_zeros(years: np.ndarray, values: np.ndarray) -> int | None:
    """Give the year after which a row falls at once from near its usual level to zero, for good."""
    if not len(values) or values[-1] != 0 or not values.any():
        return None
    last = np.flatnonzero(values)[-1]
    is_abrupt = values[last] > 0.3 * values.max() and years[last + 1] - years[last] <= 10
    return int(years[last]) if is_abrupt else None


def _first_sudden_zero(years: np.ndarray, values: np.ndarray) -> int | None:
    """Give the first year in which a row is zero just after a value near its highest."""
    sudden = (values[1:] == 0) & (values[:-1] > 0.9 * values.max(initial=0))
    return int(years[1:][sudden][0]) if sudden.any() else None


def _kind_of(variable: str) -> str:
    meaning, levels = meaning_of(variable, ""), variable.split("|")
    if meaning and meaning.part and meaning.subject != FORCING:
        return "other sectors' rows"
    kept = 2 if levels[0].lower() in ("emissions", "emi") else 1
    return "|".join(levels[:kept]) + "|..." * (len(levels) > kept)
