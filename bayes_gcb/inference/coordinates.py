"""The unconstrained coordinates that NUTS moves in.

They are PyMC's logarithms and logits, but for pairs whose ridge is bent. Where two noise terms can
stand in for each other, the data fix only their sum of squares, and in logarithms that arc has an
elbow at which chains diverge. Such a pair moves in the logarithms of its length and of its ratio.
If either term may vanish, that log ratio r has a long exponential tail in which chains linger, so
they move in its root z, with r = z sqrt(1 + z²), whose tail is normal.

Of two conductances in series the data fix the sum of the inverses. They move in the logarithms of
the joint conductance and of their ratio: the same map with a power of -1 for 2, and without a root.

A scale that may vanish, as several others take over its work, has a ridge that is nearly straight
in the scale itself. It moves in that, and in its logarithm only below a unit: a softplus.

An unbounded parameter in an extreme unit or at such a level is centred and scaled by its prior.
"""

from typing import Any, NamedTuple

import numpy as np

from bayes_gcb.inference.objective import Objective
from bayes_gcb.statespace.compiler import Array

SOFTPLUS_UNIT = 0.2  # of a scale's prior median


class Coordinates(NamedTuple):
    """Each parameter's range, and each pair's positions, log ratio at its elbow, and power."""

    lower: Array
    upper: Array
    pairs: Any
    elbows: Array
    powers: Array
    rescaled: Array  # rows of position, origin and unit
    softened: Array  # each parameter's unit of the softplus, or zero


def coordinates_of(objective: Objective) -> Coordinates:
    """Find a model's ranges and its pairs of free scales."""
    scales = {
        name: n
        for n, name in enumerate(objective.names)
        if (objective.lower[n], objective.upper[n]) == (0, np.inf)
    }
    family, typical = objective.model.family, objective.named(objective.typical)
    bends = {
        (first, second): (typical[first] / typical[second], 2)
        for first, second in family.hints.rival_scales
        if {first, second} <= scales.keys()
    }
    for pair, ratio in family.hints.scales_in_series.items():
        if set(pair) <= scales.keys():
            bends[pair] = ratio, -1
    pairs = np.array([[scales[name] for name in pair] for pair in bends], np.int64).reshape(-1, 2)
    ratios, powers = np.array(list(bends.values()), float).reshape(-1, 2).T.copy()
    origins, units = objective.typical, np.ptp(objective.grid, axis=1)
    is_extreme = (np.abs(np.log10(units)) > 3) | (np.abs(origins) > 1e3 * units)
    rescaled = np.column_stack([np.arange(len(units)), origins, units])
    rescaled = rescaled[is_extreme & np.isinf(objective.lower)]
    ranges = objective.lower.copy(), objective.upper.copy()
    is_soft = [name in scales and name in family.hints.vanishing_scales for name in objective.names]
    softened = np.where(is_soft, SOFTPLUS_UNIT * objective.typical, 0.0)
    return Coordinates(*ranges, pairs, np.log(ratios), powers, rescaled, softened)


def unconstrain(values: Array, coordinates: Coordinates) -> Array:
    """Map parameters to a point."""
    lower, upper, pairs, elbows, powers, rescaled, softened = coordinates
    with np.errstate(invalid="ignore"):
        point = np.where(np.isfinite(lower), np.log(values - lower), values)
    point -= np.log(np.where(np.isfinite(upper), upper - values, 1))
    for n in np.flatnonzero(softened):
        point[n] = values[n] / softened[n] + np.log(-np.expm1(-values[n] / softened[n]))
    for position, origin, unit in rescaled:
        point[int(position)] = (values[int(position)] - origin) / unit
    first, second = point[pairs[:, 0]] - elbows, point[pairs[:, 1]]
    ratio = first - second
    point[pairs[:, 0]] = np.where(powers > 0, ratio / np.sqrt(0.5 + np.hypot(0.5, ratio)), ratio)
    point[pairs[:, 1]] = np.logaddexp(powers * first, powers * second) / powers
    return point
