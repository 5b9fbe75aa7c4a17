"""The emitted species besides CO₂, by our names and in other people's spellings."""

import re

# In Mt a year, of the molecule named; NOx as NO2.
MAJOR = ["ch4", "n2o", "so2", "bc", "oc", "nox", "co", "voc", "nh3"]
# In kt a year. The shipped table `halogens` has their properties.
HALOGENS = [
    *("cfc11", "cfc12", "cfc113", "cfc114", "cfc115", "hcfc22", "hcfc141b", "hcfc142b"),
    *("ccl4", "ch3ccl3", "halon1211", "halon1301", "halon2402"),
    *("cf4", "c2f6", "c3f8", "cc4f8", "c4f10", "c5f12", "c6f14", "c7f16", "c8f18"),
    *("nf3", "sf6", "so2f2", "hfc125", "hfc134a", "hfc143a", "hfc152a", "hfc227ea", "hfc23"),
    *("hfc236fa", "hfc245fa", "hfc32", "hfc365mfc", "hfc4310"),
]
SPECIES = [*MAJOR, *HALOGENS]
# Their forcing is held, as together it is under 0.01 W/m².
HELD = ["ch2cl2", "ch3br", "ch3cl", "chcl3", "halon1202"]
MAJOR_EMISSIONS = [f"{name}_emissions" for name in MAJOR]
HALOGEN_EMISSIONS = [f"{name}_emissions" for name in HALOGENS]
EMISSIONS = [*MAJOR_EMISSIONS, *HALOGEN_EMISSIONS]
# Each gas that a scenario may prescribe: its emissions, and its concentration's columns
PRESCRIBABLE = {
    "co2_emissions": ["concentration", "co2_ppm"],
    "ch4_emissions": ["ch4_ppb"],
    "n2o_emissions": ["n2o_ppb"],
}
CONCENTRATIONS = [name for names in PRESCRIBABLE.values() for name in names]
_SPELLINGS = {
    **{name: name for name in [*SPECIES, *HELD]},
    **dict.fromkeys(["sulfur", "sulphur", "sox", "sulfurdioxide", "sulphurdioxide"], "so2"),
    **dict.fromkeys(["no2", "nitrogenoxides"], "nox"),
    **dict.fromkeys(["nmvoc", "nmvocs", "vocs"], "voc"),
    **dict.fromkeys(["c4f8", "pfc318", "pfcc318"], "cc4f8"),
    **dict.fromkeys(["hfc245", "hfc245ca"], "hfc245fa"),  # the second is AR6's misnomer
    "hfc4310mee": "hfc4310",
    "carbtet": "ccl4",
    "mcf": "ch3ccl3",
    **{f"h{number}": f"halon{number}" for number in (1202, 1211, 1301, 2402)},
    "methane": "ch4",
    "nitrousoxide": "n2o",
    "blackcarbon": "bc",
    "organiccarbon": "oc",
    "carbonmonoxide": "co",
    "ammonia": "nh3",
}


def species_named(text: str) -> str | None:
    """Give our name of a species, such as ``hfc4310`` for ``HFC-43-10mee``."""
    return _SPELLINGS.get(re.sub(r"[^a-z0-9]", "", text.lower()))


def species_of(column: str) -> str | None:
    """Give the species of a column such as ``ch4_emissions``; None for CO₂ and all else."""
    return column.removesuffix("_emissions") if column in EMISSIONS else None


def unit_of(species: str) -> str:
    """Give the unit in which a species is kept."""
    return (
        f"{'Mt' if species in MAJOR else 'kt'} {'NO2' if species == 'nox' else species.upper()}/yr"
    )
