"""Numbers and names in plain words, for the terminal and the report."""

import math
import re
from collections.abc import Iterable
from typing import Any

_QUANTITIES = {
    "warming_now": "Underlying warming now",
    "ecs": "Equilibrium climate sensitivity",
    "ecs_with_forcing_uncertainty": "The same, with uncertain forcing",
    "tcr": "Transient climate response",
    "tcre": "Warming from 1,000 GtC (TCRE)",
    "zec50": "Warming after net zero (ZEC50)",
}


def quantity_title(name: str) -> str:
    """Put in words a row of the climate's tables, such as ``warming_2081_2100``."""
    dated = re.sub(r"_(\d{4})_(\d{4})$", r" in \1-\2", name)
    return _QUANTITIES.get(name) or sentence_case(dated.replace("_", " "))


def ranged(row: Any, unit: str = "", scale: float = 1.0, decimals: int | None = None) -> str:
    """Write a centre and its interval, to the precision that the interval's width supports."""
    centre = next(row[key] for key in ("median", "mean", "estimate") if key in row)
    values = [scale * value for value in (centre, row["lower"], row["upper"])]
    width = abs(values[2] - values[1])
    unit = unit if unit in ("", "%") else f" {unit}"
    if not width > 1e-9 * abs(values[0]):  # known exactly, or not at all
        return f"{values[0]:z.4g}{unit}".replace("-", "−")
    supported = max(0, 1 - math.floor(math.log10(2 * width))) if width < math.inf else 2
    if decimals is None or width < 2 * 10.0**-decimals:
        decimals = supported
    middle, low, high = (f"{value:z.{decimals}f}".replace("-", "−") for value in values)
    return f"{middle}{unit} ({low} to {high})"


def range_in_words(lowest: float, highest: float) -> str:
    """Write a range whose ends may be infinite."""
    if math.isfinite(lowest):
        return f"{lowest:g} to {highest:g}" if math.isfinite(highest) else f"above {lowest:g}"
    return f"below {highest:g}" if math.isfinite(highest) else "any"


def chance(probability: float) -> str:
    """Write a probability without claiming certainty."""
    if probability > 0.99:
        return "over 99%"
    return "under 1%" if probability < 0.01 else f"{probability:.0%}"


def crossing(row: Any, end: float) -> str:
    """Write a row of `analysis.threshold_crossings` to the year `end`: the chance, and when."""
    if not math.isnan(row["passed_in"]):
        return f"passed in {row['passed_in']:.0f}"
    year, lower, upper = (f"{x:.0f}" for x in row[["year", "year_lower", "year_upper"]])
    sooner = f" by {row['dated_until']:.0f}" if row["dated_until"] < end - 1 else ""
    likely = chance(row["probability"]) + sooner
    if math.isinf(row["year_lower"]):
        return likely
    span = f"{lower} or later" if math.isinf(row["year_upper"]) else f"{lower} to {upper}"
    if math.isinf(row["year"]):  # most paths do not pass
        return f"{likely}; {span}"
    return f"{likely}; {year}" + f" ({span})" * (lower != upper)


def peak_in_words(smoothed_year: float) -> str:
    """Write when warming peaks, to five years, or that it has no peak but the sun's."""
    return "no clear peak" if math.isnan(smoothed_year) else f"about {5 * round(smoothed_year / 5)}"


def listed(names: Iterable[str], most: int = 6) -> str:
    """Join names with commas and "and"."""
    items = list(names)
    items = items if len(items) <= most else [*items[: most - 1], f"{len(items) - most + 1} more"]
    return " and ".join(filter(None, [", ".join(items[:-1]), *items[-1:]]))


def abridged(names: Iterable[str], most: int) -> str:
    """Join the first names with commas, and mark that there are more."""
    items = list(names)
    return ", ".join(items[:most]) + ", ..." * (len(items) > most)


def sentence_case(text: str) -> str:
    """Capitalise the first letter alone."""
    return text[:1].upper() + text[1:]


def years_in_words(years: Any) -> str:
    """Write the span from the first of some years to the last."""
    first, last = min(years), max(years)
    return f"{first}" if first == last else f"{first}-{last}"
