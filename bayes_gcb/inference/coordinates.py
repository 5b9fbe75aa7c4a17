"""The unconstrained coordinates that NUTS moves in.

They are PyMC's logarithms and logits, with one change. Where two noise terms can stand in for each
other, the data fix only their sum of squares, and in logarithms that arc bends like an elbow at
which chains diverge. Such a pair moves in the logarithms of its length and of its ratio instead.
If either term may vanish, that log ratio r has a long exponential tail in which chains linger, so
they move in its root z, with r = z sqrt(1 + z²), whose tail is normal.
"""

from typing import Any, NamedTuple

import numpy as np

from bayes_gcb.inference.objective import Objective
from bayes_gcb.statespace.compiler import Array


class Coordinates(NamedTuple):
    """Each parameter's range, the rival pairs' positions, and the log ratio at each elbow."""

    lower: Array
    upper: Array
    pairs: Any
    elbows: Array


def coordinates_of(objective: Objective) -> Coordinates:
    """Find a model's ranges and its rival pairs of free scales."""
    scales = {
        name: n
        for n, name in enumerate(objective.names)
        if (objective.lower[n], objective.upper[n]) == (0, np.inf)
    }
    rivals = [pair for pair in objective.model.family.rival_scales() if set(pair) <= set(scales)]
    pairs = np.array([[scales[name] for name in pair] for pair in rivals], np.int64).reshape(-1, 2)
    elbows = np.log(objective.typical[pairs[:, 0]] / objective.typical[pairs[:, 1]])
    return Coordinates(objective.lower.copy(), objective.upper.copy(), pairs, elbows)


def unconstrain(values: Array, coordinates: Coordinates) -> Array:
    """Map parameters to a point."""
    lower, upper, pairs, elbows = coordinates
    with np.errstate(invalid="ignore"):
        point = np.where(np.isfinite(lower), np.log(values - lower), values)
    point -= np.log(np.where(np.isfinite(upper), upper - values, 1))
    first, second = point[pairs[:, 0]] - elbows, point[pairs[:, 1]]
    ratio = first - second
    point[pairs[:, 0]] = ratio / np.sqrt(0.5 + np.hypot(0.5, ratio))
    point[pairs[:, 1]] = np.logaddexp(2 * first, 2 * second) / 2
    return point
