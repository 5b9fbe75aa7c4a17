"""Units, and their factors to the ones used here: GtC, W yr m⁻², W m⁻², °C and trillion US$.

The other gases are in ppb, and in the masses that `species` gives.
"""

import functools
import re
import unicodedata

from bayes_gcb.inputs.species import MAJOR, SPECIES, species_named, unit_of

CO2_PER_CARBON = 3.664
GTC_PER_PPM = 2.124  # as the Global Carbon Budget converts
PPM_1958 = 315.39  # at the end of that year
JOULES_PER_WATT_YEAR = 1.6097e22  # 1 W m⁻² over the Earth's surface for a year

_GIGATONNES = {
    "kg": 1e-12,
    "t": 1e-9,
    **dict.fromkeys(["kt", "gg", "kilot", "thousandt", "103t"], 1e-6),
    **dict.fromkeys(["mt", "tg", "megat", "milliont", "106t"], 1e-3),
    **dict.fromkeys(["gt", "pg", "gigat", "billiont", "109t"], 1.0),
}
_FACTORS = {
    "carbon": {
        **{f"{mass}c": factor for mass, factor in _GIGATONNES.items()},
        **{f"{mass}co2": factor / CO2_PER_CARBON for mass, factor in _GIGATONNES.items()},
        "ppm": GTC_PER_PPM,
    },
    "heat": {
        "wyrm2": 1.0,
        **dict.fromkeys(["j", "joules"], 1 / JOULES_PER_WATT_YEAR),
        **dict.fromkeys(["zj", "1021j", "1e21j"], 1e21 / JOULES_PER_WATT_YEAR),
        **dict.fromkeys(["1022j", "1e22j", "1022joules"], 1e22 / JOULES_PER_WATT_YEAR),
    },
    "forcing": dict.fromkeys(["wm2", "wperm2", "wattspersquaremetre"], 1.0),
    "temperature": dict.fromkeys(
        ["c", "degc", "degreec", "degreesc", "celsius", "degreescelsius", "k", "kelvin"], 1.0
    ),
    "mole fraction": {"ppb": 1.0, "ppbv": 1.0, "nmolmol": 1.0, "ppm": 1e3, "ppt": 1e-3},
    "money": {
        "usd": 1e-12,
        "us": 1e-12,
        "millionusd": 1e-6,
        "billionusd": 1e-3,
        "trillionusd": 1.0,
    },
    "number": {},
}
EXAMPLES = {
    "carbon": "GtC, MtC, GtCO2, MtCO2, tCO2 or ppm",
    "heat": "J, ZJ, '1e22 J' or 'W yr m-2'",
    "forcing": "W/m2",
    "temperature": "degC or K",
    "money": "USD, 'million USD', 'billion USD' or 'trillion USD'",
    "mole fraction": "ppb",
    "number": "none",
}
# A species' mass over that of the part of it which some inventories count, by molar masses.
_COUNTED_AS = {
    "ch4": dict.fromkeys(["c", "carbon", "ch4c"], 16.043 / 12.011),
    "n2o": dict.fromkeys(["n", "nitrogen", "n2", "n2on"], 44.013 / 28.013),
    "so2": dict.fromkeys(["s", "sulfur", "sulphur", "so2s"], 64.066 / 32.06),
    "nox": {"no": 46.006 / 30.006, **dict.fromkeys(["n", "nitrogen", "noxn"], 46.006 / 14.007)},
    "nh3": dict.fromkeys(["n", "nitrogen", "nh3n"], 17.031 / 14.007),
    "co": {"c": 28.01 / 12.011},
    "bc": {"c": 1.0},
    "oc": {"c": 1.0},
}
_PER_YEAR = re.compile(r"(per)?(year|annum|yr|y|a)1?$")
_PER_MONTH = re.compile(r"\s*(/|per| a )\s*(month|mon?)\b|\s+month\^?-1", re.I)
_EQUIVALENT = re.compile(r"co2e(q|qv|quiv|quivalents?)?")
_REPORT = r"(?<![a-z])(?:ipcc\W*)?((?:sar|tar|ar[456])(?:[ _-]?ccf)?)"
_GAP, _HORIZON = r"[\s_,;:()\[\]-]*", r"(500|100|20)?"
# A name is matched whole: GWP*, GWP50 and AR5CCF are other measures than GWP100 of AR5.
GWP = re.compile(
    rf"(?:{_REPORT}{_GAP}gwp{_GAP}{_HORIZON}(?![ _-]?\d)|gwp{_GAP}{_HORIZON}{_GAP}{_REPORT}"
    r"|gwp\W?(?:100|20)? ?[=:] ?(\d+\.?\d*))(?![a-z\d]| ?\*)",
    re.I,
)


def examples(dimension: str) -> str:
    """Name some units of a dimension, which may be a species."""
    if dimension not in SPECIES:
        return EXAMPLES[dimension]
    return f"'{unit_of(dimension)}', or 'Mt CO2e/yr' with its GWP, such as 'AR6 GWP100'"


def _letters(unit: str) -> str:
    """Reduce a unit to letters and digits; to none if that would lose a part of its meaning."""
    text = unicodedata.normalize("NFKC", unit).lower()
    if "%" in text or re.search(r"10\W*-\d", text):
        return ""
    return re.sub(r"[^a-z0-9]", "", text.replace("us$", "usd"))


def _in_tonnes(text: str) -> str:
    return re.sub(r"(metric)?ton(ne)?s?", "t", text).replace("of", "")


@functools.lru_cache(1000)
def factor(unit: str, dimension: str, beside: str = "") -> float | None:
    """Return what to multiply by to reach our unit, or None if `unit` is not of this dimension.

    A species is a dimension of its own. Its GWP may be stated in the unit, or in a text `beside`.
    """
    if (dimension == "carbon" or dimension in SPECIES) and _PER_MONTH.search(unit):
        monthly = factor(_PER_MONTH.sub("", unit), dimension, beside)
        return monthly and 12 * monthly
    if dimension in SPECIES:
        return _species_factor(unit, dimension, beside)
    text = _letters(unit)
    if dimension == "carbon":
        text = _in_tonnes(_PER_YEAR.sub("", text))
        text = text.replace("carbondioxide", "co2").replace("carbon", "c")
    return _FACTORS[dimension].get(text)


def states_period(unit: str) -> bool:
    """Tell whether a unit says that it is of a year or of a month."""
    return bool(_PER_MONTH.search(unit) or _PER_YEAR.search(_letters(unit)))


def _masses(unit: str) -> list[tuple[float, str]]:
    """List the ways to read a unit as so many Gt of a substance, which may be unnamed."""
    text = _letters(_PER_MONTH.sub("", GWP.sub("", unit)))
    return [
        (size, spelled.removeprefix(mass))
        for spelled in map(_in_tonnes, (_PER_YEAR.sub("", text), text))  # HFC-134a ends like "/a"
        for mass, size in _GIGATONNES.items()
        if spelled.startswith(mass)
    ]


def _species_factor(unit: str, species: str, beside: str) -> float | None:
    for size, substance in _masses(unit):
        size *= 1e3 if species in MAJOR else 1e6
        if substance in _COUNTED_AS.get(species, {}):
            return size * _COUNTED_AS[species][substance]
        if not substance or species_named(substance) == species:
            return size
        if _EQUIVALENT.fullmatch(substance) and (gwp := stated_gwp(species, f"{unit} {beside}")):
            return size / gwp
    return None


def stated_gwp(species: str, text: str) -> float | None:
    """Give a species' global warming potential, if the text names a report's or has the number."""
    matches = list(GWP.finditer(text))
    if len(matches) != text.lower().count("gwp"):  # one that we do not know
        return None
    values = {_gwp_of(species, match) for match in matches}
    return values.pop() if len(values) == 1 else None


def _gwp_of(species: str, match: re.Match[str]) -> float | None:
    if match[5]:
        return float(match[5])
    import globalwarmingpotentials

    report = re.sub(r"[ _-]", "", match[1] or match[4])
    table = f"{report}GWP{match[2] or match[3] or 100}".upper()
    values = globalwarmingpotentials.data.get(table, {})
    name = "hfc4310mee" if species == "hfc4310" else species
    return next((value for gas, value in values.items() if gas.lower() == name), None)


@functools.lru_cache(1000)
def is_equivalent(unit: str) -> bool:
    """Tell whether a unit is of CO2 equivalents."""
    return any(_EQUIVALENT.fullmatch(substance) for _, substance in _masses(unit))


@functools.lru_cache(10_000)
def is_unit(text: str) -> bool:
    """Tell whether text is a unit of any dimension."""
    parts = {"", *(part for counted in _COUNTED_AS.values() for part in counted)}
    return any(factor(text, dimension) is not None for dimension in _FACTORS) or any(
        substance in parts or species_named(substance) or _EQUIVALENT.fullmatch(substance)
        for _, substance in _masses(text)
    )
