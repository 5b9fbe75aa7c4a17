"""The columns that a scenario may have."""

from collections.abc import Collection, Iterable

from bayes_gcb.inputs.parts import ADDED, AEROSOL, FORCINGS, SOLAR, VOLCANIC
from bayes_gcb.inputs.species import (
    CONCENTRATIONS,
    EMISSIONS,
    MAJOR_EMISSIONS,
    PRESCRIBABLE,
    species_of,
)

CO2 = "co2_emissions"
FORCING_COLUMNS = [*FORCINGS, AEROSOL, VOLCANIC, SOLAR]
DRIVERS = [CO2, *FORCING_COLUMNS, "gdp_growth", "emission_intensity", "soi"]
COLUMNS = [*DRIVERS, *CONCENTRATIONS, *EMISSIONS, ADDED]
OTHER_GASES = [*EMISSIONS, "ch4_ppb", "n2o_ppb"]  # what non-CO₂ forcing follows from
ONLY_AEROSOLS = ["oc_emissions", "so2_emissions", "nh3_emissions"]
AS_PRINTED = 9.9e-4  # W/m², so that forcing saved with three decimals counts as the same


def prescribed_among(columns: Collection[str]) -> dict[str, str]:
    """Map each gas's emissions, if they are lacking, to the concentration in their place."""
    return {
        emissions: name
        for emissions, names in PRESCRIBABLE.items()
        for name in reversed(names)
        if name in columns and emissions not in columns
    }


def columns_in_words(columns: Iterable[str]) -> str:
    """List columns, and many species by their names alone."""
    names = list(map(str, columns))
    species = [name for name in map(species_of, names) if name]
    if len(species) <= len(MAJOR_EMISSIONS):
        return ", ".join(names)
    others = [name for name in names if not species_of(name)]
    return ", ".join([*others, f"the emissions of {', '.join(species)}"])
