"""What a scenario is, and where each of its columns came from."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, field
from typing import Literal, Self

import pandas as pd

from bayes_gcb.inputs.parts import AEROSOL, NON_CO2
from bayes_gcb.inputs.scenarios.changes import Change
from bayes_gcb.inputs.scenarios.columns import AS_PRINTED, columns_in_words, prescribed_among
from bayes_gcb.inputs.scenarios.ssps import across_ssps, ssp_table
from bayes_gcb.inputs.species import MAJOR_EMISSIONS
from bayes_gcb.inputs.ssp_names import SSP_TITLES
from bayes_gcb.notices import Kind, Notice

Origin = Literal["own", "edited", "ssp", "base", "forcing"]


@dataclass(frozen=True, eq=False)
class Provenance:
    """A scenario as it was made, since users may edit its table afterwards.

    Attributes
    ----------
    own : DataFrame
        What its source gave, without the base's values.
    snapshot : DataFrame
        Its whole table.
    origins : mapping
        Where each column came from.
    stand_ins : tuple of str
        Forcing that the table's own emissions cause. It is there for the models without gases.
    ssp : str
        The shipped scenario that it was loaded from, if any.
    is_as_used : bool
        Whether it is a projection's inputs, whose units need no check.
    """

    own: pd.DataFrame
    snapshot: pd.DataFrame
    origins: Mapping[str, Origin]
    stand_ins: tuple[str, ...] = ()
    ssp: str = ""
    is_as_used: bool = False

    @classmethod
    def of(
        cls,
        table: pd.DataFrame,
        ssp: str = "",
        stand_ins: tuple[str, ...] = (),
        is_as_used: bool = False,
    ) -> Self:
        """Record a table that has one source: the user, or the shipped `ssp`."""
        own = table.copy()
        origins: dict[str, Origin] = dict.fromkeys(own, "ssp" if ssp else "own")
        stand_ins = (NON_CO2, AEROSOL) if ssp else stand_ins or forcing_copied_from_an_ssp(own)
        return cls(own, own, origins, stand_ins, ssp, is_as_used)


@dataclass(frozen=True, eq=False)
class Scenario:
    """Paths of the drivers, by year. `load_scenario` makes one.

    Attributes
    ----------
    name : str
    table : DataFrame
        Any of ``co2_emissions`` (GtC/yr); ``ch4_emissions``, ``so2_emissions`` and the other
        species (Mt/yr, and halogens kt/yr); ``non_co2_forcing`` and ``natural_forcing`` (W/m²), and
        their parts ``aerosol_forcing``, ``solar_forcing`` and ``volcanic_forcing``;
        ``gdp_growth`` (% a year), ``emission_intensity`` (share of the fitted GDP effect), ``soi``.
        In place of a gas's emissions, its annual mean ``co2_ppm``, ``ch4_ppb`` or ``n2o_ppb``; or
        CO₂'s ``concentration``, in GtC at the year's end. Values that you edit count as a table
        whose base is the scenario before the edit.
    hold_forcing : bool
        Keep forcing that the table lacks at its last observed level.
    notices : tuple of str
        What was assumed in making the table.
    base : Scenario, optional
        The scenario that supplies what this one lacks, and whose harmonisation it shares.
    iamc : (str, str)
        Its model and scenario, as its file has them.
    changes : tuple
        What `load_scenario`'s argument of that name asked for. `table` does not show them, as they
        apply after harmonisation; a projection's `inputs` do.
    """

    name: str
    table: pd.DataFrame
    hold_forcing: bool = False
    notices: tuple[str, ...] = ()
    base: "Scenario | None" = None
    iamc: tuple[str, str] = ("", "")
    changes: tuple[Change, ...] = ()
    provenance: Provenance = field(default=None, repr=False)  # type: ignore[assignment]

    def __post_init__(self) -> None:
        if self.provenance is None:
            object.__setattr__(self, "provenance", Provenance.of(self.table))

    @property
    def is_shipped(self) -> bool:
        """Whether this is an SSP as it is shipped, so that assessments of that SSP apply."""
        if self.name not in SSP_TITLES or self.hold_forcing or self.changes or self.base:
            return False
        return self.table.equals(ssp_table(self.name, "co2_ppm" in self.table))

    @property
    def origins(self) -> dict[str, Origin]:
        """Where each column is from: ``own``, ``edited``, ``ssp``, ``base`` or ``forcing``."""
        edited, recorded = own_and_edits(self)[1], self.provenance.origins
        return {x: "edited" if x in edited else recorded.get(x, "own") for x in self.table}

    def is_own(self, column: str) -> bool:
        """Tell whether a column is the user's, and not its base's or a shipped SSP's."""
        return self.origins[column] in ("own", "edited")

    def prescribed(self) -> dict[str, str]:
        """Map the emissions that it lacks to the concentration that it has in their place."""
        return prescribed_among(self.table.columns)

    def given_forcing(self) -> list[str]:
        """List the columns of non-CO₂ forcing that do not merely stand in for its emissions."""
        origins, lent = self.origins, self.base.given_forcing() if self.base else []

        def is_given(name: str) -> bool:
            if origins[name] == "base":
                return name in lent
            return origins[name] == "edited" or name not in self.provenance.stand_ins

        return [name for name in (NON_CO2, AEROSOL) if name in origins and is_given(name)]

    def unused(self, used: Collection[str], why: str = "This model does not use") -> list[str]:
        """Name in a notice the user's columns that are not among the `used`."""
        left = [x for x, origin in self.origins.items() if origin in ("own", "edited")]
        return unused_notices([name for name in left if name not in used], why)


def own_and_edits(scenario: Scenario) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Give the source's values that are still in the table, and the cells written since."""
    own, snapshot, table = scenario.provenance.own, scenario.provenance.snapshot, scenario.table
    if table.equals(snapshot):
        return own, pd.DataFrame()
    edits = table.where(table != snapshot.reindex_like(table))
    kept = own.reindex_like(table).where(table.notna())
    return kept.dropna(axis=1, how="all"), edits.dropna(axis=1, how="all")


def unused_notices(columns: Collection[str], why: str) -> list[str]:
    """Name columns that have no effect, if there are any."""
    return [Notice(f"{why} {columns_in_words(columns)}.", Kind.UNUSED)] if columns else []


def forcing_copied_from_an_ssp(table: pd.DataFrame) -> tuple[str, ...]:
    """Recognise an SSP's forcing beside a full set of emissions, as in a saved copy of its table.

    It only stands in for those, so that emissions which are edited in the copy have their effect.
    """
    if NON_CO2 not in table or not set(MAJOR_EMISSIONS) <= {*table, *prescribed_among(table)}:
        return ()
    gaps = {x: across_ssps(x).sub(table[x], axis=0) for x in (NON_CO2, AEROSOL) if x in table}
    rest = gaps[NON_CO2] - gaps[AEROSOL].fillna(0) if AEROSOL in gaps else gaps[NON_CO2]
    is_same = rest.abs().max() < AS_PRINTED
    if not is_same.any():
        return ()
    has_aerosols = AEROSOL in gaps and (gaps[AEROSOL].abs().max()[is_same] < AS_PRINTED).any()
    return (NON_CO2, AEROSOL) if has_aerosols else (NON_CO2,)
