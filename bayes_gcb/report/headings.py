"""A table as people read it: one column for an interval, chances in percent, headings in words."""

import math
import re
from typing import Any

import pandas as pd

from bayes_gcb.words import chance, ranged, sentence_case

_HEADINGS = {
    **dict.fromkeys(["median", "estimate"], "Estimate"),
    **dict.fromkeys(["peak", "peak_warming"], "Peak, °C"),
    "warming_2100": "In 2100, °C",
    "probability": "Chance",
    "probability_passed": "Chance of passing",
    "probability_back": "Of those, back under in 2100",
    "probability_under": "Under in 2100",
    "net_zero_year": "Net zero in",
    "non_co2": "Other emissions",
    "methane_cut": "Methane",
    "gtco2": "GtCO₂",
    "parameter": "Name",
    "title": "Meaning",
    "draws": "Draws from",
    "sd": "S.d.",
    "se": "S.e.",
    "total_sd": "Standard deviation",
    "bic": "BIC",
    "log_likelihood": "Log-likelihood",
    "p_value": "p-value",
    "ar6": "IPCC AR6",
}
_WORDS = {
    **{"adf": "ADF", "kpss": "KPSS", "soi": "SOI", "gdp": "GDP", "acf": "ACF", "lr": "LR"},
    **{"co2": "CO₂", "ch4": "CH₄", "n2o": "N₂O", "enso": "El Niño", "sd": "s.d.", "se": "s.e."},
    **{"ljung": "Ljung", "box": "Box", "jarque": "Jarque", "bera": "Bera", "arch": "ARCH"},
    **{"durbin": "Durbin", "watson": "Watson", "phillips": "Phillips", "perron": "Perron"},
}
_CODES = ("series", "part", "statistic", "measure", "component", "ratio", "sink", "form")
_CENTRES = ("median", "mean", "estimate")


def in_words(name: Any) -> str:
    """Put a column's or a row's code name in words. Other text stays as it is."""
    text = " ".join(filter(None, name)) if isinstance(name, tuple) else str(name)
    if match := re.fullmatch(r"probability_([\d.]+)", text):
        return f"Over {match[1]}\N{NO-BREAK SPACE}°C"
    if not re.fullmatch(r"[a-z][a-z0-9_ .]*", text):
        return text
    words = " ".join(_WORDS.get(word, word) for word in re.split(r"[_ ]", text))
    return sentence_case(re.sub(r" p$", ", p-value", words))


def for_people(table: pd.DataFrame) -> pd.DataFrame:
    """Rewrite a flat table's columns. Numbers that need no other form stay numbers."""
    names, columns = list(table.columns), []
    for n, name in enumerate(names):
        values, text = table.iloc[:, n], str(name)
        if _ends_of(names, n - 1) or _ends_of(names, n - 2):
            continue
        heading = _HEADINGS.get(text) or in_words(name)
        if _ends_of(names, n):
            rows = table.iloc[:, n : n + 3].to_numpy(float)
            values = pd.Series([_interval(text, *row) for row in rows], table.index)
            heading += " (90% interval)" * (text in _CENTRES)
        elif pd.api.types.is_float_dtype(values) and re.fullmatch(r"probability.*|share", text):
            values = values.map(chance if text != "share" else "{:z.0%}".format, "ignore").fillna(
                ""
            )
        elif text == "gtco2":
            values = values.map("{:,.0f}".format)
        elif text == "threshold":
            values = values.map("{:g} °C".format)
        elif text in _CODES and pd.api.types.is_string_dtype(values):
            values = values.map(in_words)
        columns.append(values.rename(heading))
    return pd.concat(columns, axis=1)


def _ends_of(names: list[Any], centre: int) -> bool:
    """Tell whether the two columns after this one are the ends of its interval."""
    if centre < 0:
        return False
    ends = [str(name) for name in names[centre + 1 : centre + 3]]
    return ends in (["lower", "upper"], [f"{names[centre]}_lower", f"{names[centre]}_upper"])


def _interval(name: str, centre: float, lower: float, upper: float) -> str:
    if math.isnan(centre):
        return ""
    if name == "year":
        year, first, last = (
            "never" if math.isinf(x) else f"{x:.0f}" for x in (centre, lower, upper)
        )
        return year if first == last else f"{year} ({first} to {last})"
    decimals = 2 if name.startswith(("peak", "warming")) else None
    return ranged({"median": centre, "lower": lower, "upper": upper}, decimals=decimals)
