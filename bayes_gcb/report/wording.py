"""Putting a fit's numbers into sentences."""

import math
from collections.abc import Iterable
from typing import Any

import pandas as pd

from bayes_gcb.analysis.comparison import Comparison


def ranged(row: Any, unit: str = "", scale: float = 1.0, decimals: int | None = None) -> str:
    """Write a centre and its interval, to the precision that the interval's width supports."""
    centre = next(row[key] for key in ("median", "mean", "estimate") if key in row)
    values = [scale * value for value in (centre, row["lower"], row["upper"])]
    width = abs(values[2] - values[1])
    if decimals is None:
        decimals = max(0, 1 - math.floor(math.log10(2 * width))) if 0 < width < math.inf else 2
    middle, low, high = (f"{value:.{decimals}f}".replace("-", "−") for value in values)
    return f"{middle}{'' if unit in ('', '%') else ' '}{unit} ({low} to {high})"


def chance(probability: float) -> str:
    """Write a probability without claiming certainty."""
    if probability > 0.99:
        return "over 99%"
    return "under 1%" if probability < 0.01 else f"{probability:.0%}"


def listed(names: Iterable[str], most: int = 6) -> str:
    """Join names with commas and "and"."""
    items = list(names)
    items = items if len(items) <= most else [*items[: most - 1], f"{len(items) - most + 1} more"]
    return " and ".join(filter(None, [", ".join(items[:-1]), *items[-1:]]))


def comparison_finding(comparison: Comparison) -> str:
    """Say how far the priors move the maximum."""
    shifts = comparison.table["shift"].drop(list(comparison.mle.model.derived)).abs().dropna()
    if shifts.empty:
        return "The MLE has no standard errors to measure the priors' effect by."
    if shifts.max() < 1:
        return (
            f"The priors move no estimate by more than {shifts.max():.2f} standard errors from its "
            f"maximum likelihood value; {shifts.idxmax()} moves most."
        )
    moved = listed(shifts[shifts >= 1].sort_values(ascending=False).index)
    return f"The priors move {moved} more than a standard error from the maximum likelihood value."


def sensitivity_finding(table: pd.DataFrame) -> str:
    """Name the results that depend on the prior."""
    flagged = table[table["diagnosis"] != ""].sort_values("prior", ascending=False).index
    if flagged.empty:
        return "No result depends noticeably on the priors, by power-scaling."
    return (
        "These results depend on the priors, by power-scaling, strongest first:"
        f" {listed(flagged, 7)}."
    )
