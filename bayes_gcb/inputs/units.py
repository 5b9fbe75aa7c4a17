"""Units, and their factors to the ones used here: GtC, W yr m⁻², W m⁻², °C and trillion US$."""

import re
import unicodedata

CO2_PER_CARBON = 3.664
GTC_PER_PPM = 2.124  # as the Global Carbon Budget converts
PPM_1958 = 315.39  # at the end of that year
JOULES_PER_WATT_YEAR = 1.6097e22  # 1 W m⁻² over the Earth's surface for a year

_GIGATONNES = {
    "t": 1e-9,
    **dict.fromkeys(["kt", "kilot", "thousandt", "103t"], 1e-6),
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
    "number": "none",
}


def factor(unit: str, dimension: str) -> float | None:
    """Return what to multiply by to reach our unit, or None if `unit` is not of this dimension."""
    text = unicodedata.normalize("NFKC", unit).lower()
    if "%" in text or re.search(r"10\W*-\d", text):  # which the next line would lose
        return None
    text = re.sub(r"[^a-z0-9]", "", text.replace("us$", "usd"))
    if dimension == "carbon":
        text = re.sub(r"(per)?(year|annum|yr|y|a)1?$", "", text)
        text = re.sub(r"(metric)?ton(ne)?s?", "t", text).replace("of", "")
        text = text.replace("carbondioxide", "co2").replace("carbon", "c")
    return _FACTORS[dimension].get(text)


def is_unit(text: str) -> bool:
    """Tell whether text is a unit of any dimension."""
    return any(factor(text, dimension) is not None for dimension in _FACTORS)
