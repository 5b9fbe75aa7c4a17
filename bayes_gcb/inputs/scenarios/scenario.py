"""What a scenario is, and whether its emissions or its forcing are meant."""

from collections.abc import Collection, Iterable
from dataclasses import dataclass

import numpy as np
import pandas as pd

from bayes_gcb.inputs.parts import AEROSOL, FORCINGS, NON_CO2, SOLAR, VOLCANIC
from bayes_gcb.inputs.scenarios.ssps import SSP_TITLES, across_ssps, ssp_table
from bayes_gcb.inputs.species import (
    CONCENTRATIONS,
    EMISSIONS,
    MAJOR_EMISSIONS,
    PRESCRIBABLE,
    species_of,
)

FORCING_COLUMNS = [*FORCINGS, AEROSOL, VOLCANIC, SOLAR]
DRIVERS = ["co2_emissions", *FORCING_COLUMNS, "gdp_growth", "emission_intensity", "soi"]
COLUMNS = [*DRIVERS, *CONCENTRATIONS, *EMISSIONS]
_AS_PRINTED = 9.9e-4  # W/m², so that a table saved with three decimals counts as unchanged


@dataclass(frozen=True, eq=False)
class Scenario:
    """Paths of the drivers, by year.

    Attributes
    ----------
    name : str
    table : DataFrame
        Any of ``co2_emissions`` (GtC/yr); ``ch4_emissions``, ``so2_emissions`` and the other
        species (Mt/yr, and halogens kt/yr); ``non_co2_forcing`` and ``natural_forcing`` (W/m²), and
        their parts ``aerosol_forcing``, ``solar_forcing`` and ``volcanic_forcing``;
        ``gdp_growth`` (% a year), ``emission_intensity`` (share of the fitted GDP effect), ``soi``.
        In place of a gas's emissions, its annual mean ``co2_ppm``, ``ch4_ppb`` or ``n2o_ppb``; or
        CO₂'s ``concentration``, in GtC at the year's end.
    hold_forcing : bool
        Keep forcing that the table lacks at its last observed level.
    notices : tuple of str
        What was assumed in making the table.
    base : Scenario, optional
        The scenario that supplies the years which a column lacks.
    iamc : (str, str)
        Its model and scenario, as its file has them.
    """

    name: str
    table: pd.DataFrame
    hold_forcing: bool = False
    notices: tuple[str, ...] = ()
    base: "Scenario | None" = None
    iamc: tuple[str, str] = ("", "")

    @property
    def is_shipped(self) -> bool:
        """Whether this is an SSP as it is shipped, so that assessments of that SSP apply."""
        if self.name not in SSP_TITLES or self.hold_forcing:
            return False
        return self.table.equals(ssp_table(self.name, "co2_ppm" in self.table))

    def is_own(self, column: str) -> bool:
        """Tell whether a column is the user's, and not its base's or a shipped SSP's."""
        lenders = [self.base.table] if self.base else []
        lenders += (
            [ssp_table(self.name, column in CONCENTRATIONS)] if self.name in SSP_TITLES else []
        )
        theirs = (table[column].dropna() for table in lenders if column in table)
        return not any(np.array_equal(self.table[column].dropna(), path) for path in theirs)

    def prescribed(self) -> dict[str, str]:
        """Map the emissions that it lacks to the concentration that it has in their place."""
        return {
            emissions: name
            for emissions, names in PRESCRIBABLE.items()
            for name in reversed(names)
            if name in self.table and emissions not in self.table
        }

    def given_forcing(self) -> list[str]:
        """List the columns of non-CO₂ forcing that a model with the gases is to take as they are.

        An SSP's table has its emissions and, for the models without gases, the forcing that they
        cause. While that forcing is unchanged it only stands in for them, so that edited emissions
        have their effect.
        """
        table = self.table
        given = [name for name in (NON_CO2, AEROSOL) if name in table]
        if (
            NON_CO2 not in table
            or self.hold_forcing
            or not set(MAJOR_EMISSIONS) <= {*table, *self.prescribed()}
        ):
            return given
        gaps = {name: across_ssps(name).sub(table[name], axis=0) for name in given}
        rest = gaps[NON_CO2] - gaps[AEROSOL].fillna(0) if AEROSOL in gaps else gaps[NON_CO2]
        is_unchanged = rest.abs().max() < _AS_PRINTED
        if not is_unchanged.any():
            return given
        is_own = (
            AEROSOL in gaps and not (gaps[AEROSOL].abs().max()[is_unchanged] < _AS_PRINTED).any()
        )
        return [AEROSOL] if is_own else []

    def unused(self, used: Collection[str], why: str = "This model does not use") -> list[str]:
        """Name in a notice the user's columns that are not among the `used`."""
        left = [name for name in self.table if name not in used and self.is_own(name)]
        return [f"{why} {columns_in_words(left)}."] if left else []


def columns_in_words(columns: Iterable[str]) -> str:
    """List columns, and many species by their names alone."""
    names = list(map(str, columns))
    species = [name for name in map(species_of, names) if name]
    if len(species) <= len(MAJOR_EMISSIONS):
        return ", ".join(names)
    others = [name for name in names if not species_of(name)]
    return ", ".join([*others, f"the emissions of {', '.join(species)}"])
