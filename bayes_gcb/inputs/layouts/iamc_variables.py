"""What an IAMC table's variables mean, and which rows add up to a gas's emissions."""

import functools
import re
from collections.abc import Collection
from typing import NamedTuple

from bayes_gcb.inputs import units
from bayes_gcb.inputs.species import species_named

CO2, FORCING = "co2", "forcing"
IN_AIR = {"co2": "co2_ppm", "ch4": "ch4_ppb", "n2o": "n2o_ppb"}
# The databases hold emissions as reported, and as prepared for their climate models.
PREFIX = re.compile(
    r"^(?:(?:ar6 |cmip\d|ceds|\d+\+? sectors|magicc|[^|]*(?:diagnostics|assessment|infilled"
    r"|harmoni[sz]ed))[^|]*\|)+"
)
_STAGE = re.compile(r"\|((un)?harmoni[sz]ed|infilled)(-db)?$")  # where aneris puts it
STATISTIC = re.compile(r"(\|((magicc|fair|cicero|oscar)[^|]*))?\|([\d.]+)th percentile$")
LAND = re.compile(r"afolu|(?<!grass)land|biosphere|lulucf")
_FAIR_NAMES = {"co2": "emissions|co2", "co2 ffi": "emissions|co2|ffi"}
_FAIR_NAMES |= {"co2 afolu": "emissions|co2|afolu"}
_BASKET = re.compile(r"f-? ?gases|montreal.*|(h?[cp]?fc|halon)s?")
_FOSSIL_TOTAL = re.compile(r"(energy|fossil).*(and|&) industr|^fossil( fuels?)?$|^ffi$")
_APART_FROM_FOSSIL = re.compile(r"other|waste|product use|capture and removal|direct air|dac")
_ALTERNATIVE = re.compile(r"nghgi|cumulat|gross")  # other accounts of what the parts hold
_WHOLE_ENERGY = [
    ["energy"],
    ["energy|supply", "energy|demand"],
    ["energy sector", "industrial sector", "transportation sector"],  # CMIP6's
]
_FARMING = {"AFOLU": r"afolu|agri|land|biosphere"}
_LARGE_SECTORS = {
    CO2: {
        "Industrial Processes": r"^industr",
        "AFOLU|Land": r"^[^|]*afolu$|(?<!grass)land|biosphere|lulucf",
    },
    "ch4": {"Energy": r"energy", **_FARMING, "Waste": r"^waste"},
    "n2o": _FARMING,
}


class Meaning(NamedTuple):
    """A variable's gas, concentration or ``forcing``; its part; and its edition's rank."""

    subject: str
    part: str
    rank: tuple[int, bool, str]


@functools.lru_cache(10_000)
def meaning_of(variable: str, unit: str) -> Meaning | None:
    """Interpret a variable. Its unit settles FaIR's bare names, which are also concentrations'."""
    name = re.sub(r"\s*\|(\s*\++\s*\|)?\s*", "|", variable.lower())  # REMIND marks sums by |+|
    name = re.sub(r"^(cmip\d|(?:un)?harmoni[sz]ed|infilled) (?=emissions\|)", r"\1|", name)
    if stage := _STAGE.search(name):
        name = f"{stage[1]}|{name[: stage.start()]}"
    prefix, statistic = PREFIX.match(name), STATISTIC.search(name)
    if statistic and statistic[4] not in ("50", "50.0"):
        return None
    prepared = prefix[0] if prefix else ""
    emulator = statistic[2] or "" if statistic else ""
    edition = 1 if "infilled" in prepared else 2 if re.search("(?<!un)harmoni", prepared) else 0
    rank = edition, emulator[:6] not in ("", "magicc"), emulator
    name = STATISTIC.sub("", name.removeprefix(prepared))
    gas = re.sub(r"^(atmospheric )?concentrations?\|", "", name)
    if gas in IN_AIR and (gas != name or units.factor(unit, "mole fraction")):
        return Meaning(IN_AIR[gas], "", rank)
    kind, *levels = _FAIR_NAMES.get(name, name).split("|")
    if kind == "effective radiative forcing" and levels:
        return Meaning(FORCING, "|".join(levels).removeprefix("basket|"), rank)
    if not levels and kind in ("solar", "volcanic") and units.factor(unit, "forcing"):
        return Meaning(FORCING, kind, rank)
    if not levels and not any(units.factor(unit, other) for other in ("mole fraction", "forcing")):
        kind, levels = "emissions", [kind]
    while len(levels) > 1 and _BASKET.fullmatch(levels[0]):
        del levels[0]
    if kind not in ("emissions", "emi") or not levels:
        return None
    emitted = CO2 if levels[0] == CO2 else species_named(units.GWP.sub("", levels[0]))
    # Beside a gas's own mass, its CO2 equivalents are a second account.
    rank = (edition + 3, *rank[1:]) if units.GWP.search(levels[0]) else rank
    return Meaning(emitted, "|".join(levels[1:]), rank) if emitted else None


def outermost(parts: Collection[str]) -> list[str]:
    """Keep the sectors that are inside no other, and are no second account of one."""
    parts = [name for name in parts if not _ALTERNATIVE.search(name)]
    parts = [name for name in parts if not any(name.startswith(f"{other}|") for other in parts)]
    fossil = _fossil_totals(parts)
    if not fossil:
        return parts
    return [n for n in parts if n in fossil or LAND.search(n) or _APART_FROM_FOSSIL.match(n)]


def _fossil_totals(parts: Collection[str]) -> list[str]:
    return [name for name in parts if _FOSSIL_TOTAL.search(name) and not LAND.search(name)]


def is_all_co2(parts: Collection[str]) -> bool:
    """Tell whether outermost sectors are those of land use, and all of the fossil ones."""
    fossil, land = _fossil_totals(parts), [name for name in parts if LAND.search(name)]
    # Without a fossil total, energy must be whole: a row, or its parts.
    has_energy = any(set(names) <= set(parts) for names in _WHOLE_ENERGY)
    parents = {name.partition("|")[0] for name in land}  # several would be rival accounts
    return (len(fossil) == 1 if fossil else has_energy) and len(parents) == 1


def missing_sectors(subject: str, parts: Collection[str]) -> list[str]:
    """Name the large sectors of a gas that these outermost ones leave out."""
    if _fossil_totals(parts):
        parts = [*parts, "energy", "industr", "waste"]
    expected = _LARGE_SECTORS.get(subject, {})
    return [x for x in expected if not any(re.search(expected[x], part) for part in parts)]
