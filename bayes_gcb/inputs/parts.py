"""Forcing's totals and their parts, for the record and for scenarios alike."""

from collections.abc import Callable, Mapping

import pandas as pd

from bayes_gcb.notices import Kind, Notice

NON_CO2, NATURAL = "non_co2_forcing", "natural_forcing"
AEROSOL, OTHER = "aerosol_forcing", "other_forcing"
SOLAR, VOLCANIC = "solar_forcing", "volcanic_forcing"
ADDED = "added_forcing"  # a scenario's, on top of what its emissions cause
FORCINGS = [NON_CO2, NATURAL]
_ROUNDING = 0.002  # W/m², of published tables


def all_parts(
    given: Mapping[str, pd.Series],
    total: str,
    parts: tuple[str, str],
    usual: Callable[[str], pd.Series],
) -> tuple[dict[str, pd.Series], list[str]]:
    """Turn whichever of a total and its parts are given into both parts, and add notices.

    A total is always kept. The part that is not given is the rest of it; if both or neither are,
    the second is. Any other part that is not given is the `usual` one.
    """
    first, rest = parts[::-1] if parts[1] in given and parts[0] not in given else parts
    values = {first: given[first] if first in given else usual(first)}
    if total not in given:
        return values | {rest: given[rest] if rest in given else usual(rest)}, []
    values[rest] = given[total] - values[first]
    if rest not in given:
        return values, []
    gap = (given[rest] - values[rest]).abs()
    if not gap.max() > _ROUNDING:
        return values | {rest: given[rest]}, []
    text = (
        f"{first} and {rest} miss {total} by {gap.max():.3f} W/m² in {gap.idxmax()}. The total is"
        f" kept, and {rest} is not used."
    )
    return values, [Notice(text, Kind.UNUSED)]
