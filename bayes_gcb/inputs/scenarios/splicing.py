"""The pipeline's first step: laying a table, and any edits of it, over its base."""

import dataclasses
from collections.abc import Collection
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
import pandas as pd

from bayes_gcb.inputs.parts import AEROSOL, NATURAL, NON_CO2, SOLAR, VOLCANIC
from bayes_gcb.inputs.scenarios.changes import Change
from bayes_gcb.inputs.scenarios.columns import (
    AS_PRINTED,
    CO2,
    ONLY_AEROSOLS,
    OTHER_GASES,
    columns_in_words,
    prescribed_among,
)
from bayes_gcb.inputs.scenarios.scenario import (
    Scenario,
    forcing_copied_from_an_ssp,
    own_and_edits,
    unused_notices,
)
from bayes_gcb.inputs.scenarios.ssps import ssp_table
from bayes_gcb.inputs.species import CONCENTRATIONS, PRESCRIBABLE
from bayes_gcb.inputs.units import GTC_PER_PPM
from bayes_gcb.notices import Kind, Notice
from bayes_gcb.words import years_in_words

# A model has nothing to put in their place, so where the base lacks one it is in its own terms.
_WITHOUT_DEFAULT = [CO2, NON_CO2, *CONCENTRATIONS]


@dataclass(frozen=True, eq=False)
class Spliced:
    """A scenario as two tables by year: a whole `base`, and the `overlay` that replaces parts.

    Every later step is worked out on the base alone, and then applied to the overlay too. So the
    overlay moves the result by its difference from the base, and by nothing else. A scenario
    without a base or edits is its own base.
    """

    name: str
    base: pd.DataFrame
    overlay: pd.DataFrame = field(default_factory=pd.DataFrame)
    own: tuple[str, ...] = ()  # the user's columns
    stand_ins: tuple[str, ...] = ()  # the base's forcing that its emissions cause
    hold_forcing: bool = False
    ssp: str = ""  # that the base is
    is_as_used: bool = False  # whether the base is a projection's inputs
    changes: tuple[Change, ...] = ()
    notices: tuple[str, ...] = ()

    @cached_property
    def table(self) -> pd.DataFrame:
        """The overlay's values where it has any, and elsewhere the base's."""
        return _over(self.overlay, self.base)

    @property
    def given_forcing(self) -> list[str]:
        """The base's non-CO₂ forcing that a model with the gases is to take as it is."""
        return [x for x in (NON_CO2, AEROSOL) if x in self.base and x not in self.stand_ins]

    @property
    def runs_on_emissions(self) -> bool:
        """Whether a model with the gases is to work out the non-CO₂ forcing."""
        return not self.hold_forcing and NON_CO2 not in self.given_forcing

    def base_alone(self) -> "Spliced":
        """Leave out the overlay and the changes."""
        return dataclasses.replace(self, overlay=pd.DataFrame(), changes=())

    def prescribed(self) -> dict[str, str]:
        """Map the emissions that it lacks to the concentration that it has in their place."""
        return prescribed_among(self.table.columns)

    def last_year(self, columns: Collection[str], latest: int) -> int:
        """Give `latest`, or the year before it in which one of the base's `columns` ends."""
        ends = (self.table[name].last_valid_index() for name in columns if name in self.base)
        return int(min([latest, *filter(None, ends)]))

    def departure(self, column: str, years: pd.Index) -> np.ndarray:
        """Give the overlay less the base, and zero where either is blank."""
        if column not in self.overlay or column not in self.base:
            return np.zeros(len(years))
        return (self.overlay[column] - self.base[column]).reindex(years).fillna(0).to_numpy()


def splice(scenario: Scenario, has_gases: bool = False) -> Spliced:
    """Lay a scenario over its base. A model that `has_gases` derives forcing from emissions."""
    spliced = _layers(scenario, has_gases)
    return dataclasses.replace(spliced, notices=(*scenario.notices, *spliced.notices))


def _layers(scenario: Scenario, has_gases: bool) -> Spliced:
    (own, edits), source = own_and_edits(scenario), scenario.provenance
    if scenario.base:
        below = _layers(scenario.base, has_gases)
        spliced = _laid_on(below, own, source.stand_ins, has_gases, f"{below.name}'s")
    else:
        spliced = Spliced(
            scenario.name,
            own,
            stand_ins=source.stand_ins,
            ssp=source.ssp,
            is_as_used=source.is_as_used,
        )
    if not edits.empty:
        copied = forcing_copied_from_an_ssp(scenario.table)
        spliced = _laid_on(spliced, edits, copied, has_gases, "the unedited scenario's")
    users = [x for x in own if source.origins.get(x, "own") in ("own", "base")]
    return dataclasses.replace(
        spliced,
        name=scenario.name,
        own=tuple(dict.fromkeys([*spliced.own, *users, *edits])),
        hold_forcing=spliced.hold_forcing or scenario.hold_forcing,
        changes=(*spliced.changes, *scenario.changes),
    )


def _over(upper: pd.DataFrame, lower: pd.DataFrame) -> pd.DataFrame:
    """Do as `combine_first`, which is slow for many columns."""
    if upper.empty or lower.empty:
        return lower if upper.empty else upper
    years, columns = lower.index.union(upper.index), lower.columns.union(upper.columns, sort=False)
    top, bottom = (x.reindex(index=years, columns=columns).to_numpy(float) for x in (upper, lower))
    return pd.DataFrame(np.where(np.isnan(top), bottom, top), years.rename("year"), columns)


def _laid_on(
    below: Spliced, values: pd.DataFrame, stand_ins: Collection[str], has_gases: bool, whose: str
) -> Spliced:
    """Add one table to the overlay. Its `stand_ins` are forcing that its own emissions cause."""
    below, notices = _with_the_same_gases(below, values.columns), list(below.notices)
    if below.runs_on_emissions:
        stated = values.drop(columns=list(stand_ins), errors="ignore")
        twice = _counted_twice(stated, below.table, whose, notices if has_gases else [])
        values = (stated if has_gases else values).drop(columns=twice)
    new = [name for name in values if name in _WITHOUT_DEFAULT and name not in below.base]
    new += [AEROSOL] * (NON_CO2 in new and AEROSOL in values)
    base, values = _over(values[new], below.base), values.drop(columns=new)
    notices += _spans(values, whose)
    totals = _totals_and_parts(values, below.table, notices)
    overlay = _over(_over(totals, values), below.overlay)
    return dataclasses.replace(below, base=base, overlay=overlay, notices=tuple(notices))


def _spans(values: pd.DataFrame, whose: str) -> list[str]:
    by_span: dict[str, list[str]] = {}
    for name, path in values.items():
        by_span.setdefault(years_in_words(path.dropna().index), []).append(str(name))
    how = "and takes over its harmonisation; for exact levels use a change"
    return [
        Notice(f"In {span}, {columns_in_words(names)} replaces {whose}, {how}.", Kind.BASE)
        for span, names in by_span.items()
    ]


def _with_the_same_gases(below: Spliced, columns: Collection[str]) -> Spliced:
    """Drop the base's emissions of a gas that `columns` prescribe, or its concentration if not."""
    base, dropped = below.base, []
    for emissions, names in PRESCRIBABLE.items():
        wanted = [name for name in (emissions, *names) if name in columns]
        if wanted:
            dropped += [x for x in (emissions, *names) if x in below.table and x not in wanted]
    if not dropped:
        return below
    in_air = _over(base, ssp_table(below.ssp, True)) if below.ssp else base
    if "co2_ppm" in in_air and "concentration" not in in_air:
        means = in_air["co2_ppm"]
        in_air = in_air.assign(concentration=(means + means.shift(-1).ffill()) / 2 * GTC_PER_PPM)
    base = _over(in_air.filter([name for name in CONCENTRATIONS if name in columns]), base)
    base, overlay = (x.drop(columns=dropped, errors="ignore") for x in (base, below.overlay))
    own = tuple(name for name in below.own if name not in dropped)
    return dataclasses.replace(below, base=base, overlay=overlay, own=own)


def _counted_twice(
    values: pd.DataFrame, below: pd.DataFrame, whose: str, notices: list[str]
) -> list[str]:
    """List the emissions whose forcing the table also states. The forcing comes first."""
    for forcing, causes in [(NON_CO2, OTHER_GASES), (AEROSOL, ONLY_AEROSOLS)]:
        if forcing not in values:
            continue
        lent = below.get(forcing)
        if lent is None or (values[forcing] - lent).abs().max() > AS_PRINTED:
            twice = [name for name in values if name in causes]
            why = f"Its {forcing} is not {whose}, so without --forcing emissions that replaces"
            notices += unused_notices(twice, why)
            return twice
    return []


def _totals_and_parts(
    values: pd.DataFrame, below: pd.DataFrame, notices: list[str]
) -> pd.DataFrame:
    """Move a total of forcing with its parts, unless it is stated; and give natural's parts."""
    names = [NON_CO2, AEROSOL, NATURAL, SOLAR, VOLCANIC]
    if not values.columns.isin(names).any():
        return pd.DataFrame()
    own, lent = values.reindex(columns=names), below.reindex(index=values.index, columns=names)
    non_co2 = own[NON_CO2].fillna(lent[NON_CO2] + own[AEROSOL] - lent[AEROSOL])

    lent_volcanic = lent[VOLCANIC].fillna(lent[NATURAL] - lent[SOLAR]).fillna(0)
    rest = own[NATURAL] - own[SOLAR]  # which counts as a statement only if it is not the base's
    is_stated = (rest - lent_volcanic).abs().max() > AS_PRINTED
    volcanic = own[VOLCANIC].fillna(rest) if is_stated else own[VOLCANIC]
    solar = (own[NATURAL] - volcanic.fillna(lent_volcanic)).fillna(own[SOLAR])
    if (solar - own[SOLAR]).abs().max() > 2 * AS_PRINTED:
        notices += unused_notices([SOLAR], f"The parts miss {NATURAL}, which is kept, and not")
    moves = pd.concat([solar - (lent[NATURAL] - lent_volcanic), volcanic - lent_volcanic], axis=1)
    natural = own[NATURAL].fillna(lent[NATURAL] + moves.sum(axis=1, min_count=1))
    columns = {NON_CO2: non_co2, NATURAL: natural, SOLAR: solar, VOLCANIC: volcanic}
    return pd.DataFrame(columns).dropna(axis=1, how="all")
