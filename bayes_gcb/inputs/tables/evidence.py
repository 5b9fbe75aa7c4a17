"""A second line of defence: a series against the shipped one, over the years that they share.

The bounds let another release or another producer's record of the same thing pass.
"""

from typing import NamedTuple

import numpy as np
import pandas as pd

from bayes_gcb.inputs.shipped import reference_series
from bayes_gcb.inputs.units import GTC_PER_PPM, PPM_1958

_FOR_LEVEL, _FOR_SHAPE = 3, 20  # the common years that each comparison needs


class _Bounds(NamedTuple):
    """The ratio of the means or of the spreads, and the least correlation."""

    level: tuple[float, float] | None
    spread: tuple[float, float] | None
    correlation: float


_FLOW, _ANOMALY = _Bounds((0.35, 2.6), None, 0.2), _Bounds(None, (0.5, 2), 0.6)
_BOUNDS = {
    "fossil": _Bounds((0.7, 1.4), None, 0.8),
    "land_use": _Bounds((0.3, 2.6), None, -1),  # releases disagree even on its trend
    "atmospheric_growth": _Bounds((0.6, 1.6), None, 0.4),
    "ocean_sink": _FLOW,
    "land_sink": _FLOW,
    "concentration": _Bounds((0.97, 1.03), None, 0.9),
    **dict.fromkeys(["ch4_ppb", "n2o_ppb"], _Bounds((0.93, 1.07), None, -1)),
    "gdp": _Bounds((0.5, 2), None, 0.9),
    "co2_forcing": _Bounds((0.7, 1.4), None, 0.9),
    "aerosol_forcing": _Bounds((0.2, 3), None, -1),
    "natural_forcing": _Bounds(None, (0.3, 3), 0.3),
    "temperature_anomaly": _Bounds(None, (0.7, 1.3), 0.7),
    "soi": _ANOMALY,
    "ocean_temperature": _ANOMALY,
    "ocean_heat_content": _ANOMALY,
    "full_depth_heat_content": _ANOMALY,
}


def _paired(name: str, values: pd.Series) -> tuple[pd.Series, pd.Series]:
    if name == "concentration":
        measured = PPM_1958 * GTC_PER_PPM + reference_series("atmospheric_growth").cumsum()
        shipped = pd.concat([reference_series("ice_core_concentration"), measured])
    else:
        shipped = reference_series(name)
    both = pd.concat([values, shipped], axis=1, join="inner").dropna()
    return both.iloc[:, 0], both.iloc[:, 1]


def mismatch(name: str, values: pd.Series) -> str | None:
    """Name a gross difference from the shipped series in sign, scale or correlation."""
    if name not in _BOUNDS:
        return None
    (ours, shipped), (level, spread, least) = _paired(name, values), _BOUNDS[name]
    span = f"in {ours.index.min()}-{ours.index.max()}"
    needed = 1 if name == "concentration" else 10 if _BOUNDS[name] is _FLOW else _FOR_LEVEL
    if level and len(ours) >= needed:
        ratio = ours.median() / shipped.median()
        if not level[0] <= ratio <= level[1]:
            kind = "has the opposite sign to" if ratio < 0 else f"is {ratio:.3g} times"
            return f"it {kind} the shipped series {span}"
    if len(ours) >= _FOR_SHAPE:
        correlation = ours.corr(shipped) if ours.std() > 0 else 0.0
        if correlation < least:
            kind = "runs against" if correlation < -0.3 else "does not follow"
            return f"it {kind} the shipped series {span} (correlation {correlation:.2f})"
        ratio = ours.std() / shipped.std()
        if spread and not spread[0] <= ratio <= spread[1]:
            return f"it varies {ratio:.3g} times as much as the shipped series {span}"
    return None


def is_global_temperature(values: pd.Series) -> bool:
    """Tell whether unnamed values follow the global record more closely than a hemisphere does."""
    ours, shipped = _paired("temperature_anomaly", values)
    return len(ours) >= 8 and (ours - shipped).std() < min(0.07, 0.5 * shipped.std())


def is_concentration(name: str, values: pd.Series) -> bool:
    """Tell whether unnamed values, in our unit, are those of a gas in the air."""
    ours, shipped = _paired(name, values)
    return len(ours) > 0 and bool(np.abs(ours / shipped - 1).median() < 0.02)
