"""Smoothers and one-step densities. They work on any model's tape, so they compile once."""

import math
from typing import Any, NamedTuple

import numpy as np

from bayes_gcb.statespace.algebra import LOG_2PI, product
from bayes_gcb.statespace.compiler import Array, helper, kernel


class Filtered(NamedTuple):
    """A filter run as dense arrays, by period first. `derivation` explains the matrices."""

    jacobian: Array
    increment: Array
    loading: Array
    offset: Array
    noise_variance: Array
    moments: Array  # [A | P] before any data, then after each period's
    rows: Array
    variances: Array


@kernel
def scatter(values: Array, first: int, places: Any, rows: int, columns: int) -> Array:
    """Turn each period's sparse entries, from position `first` on, into a dense matrix."""
    dense = np.zeros((values.shape[0], rows, columns))
    for t in range(values.shape[0]):
        for e in range(places.shape[0]):
            dense[t, places[e, 0], places[e, 1]] = values[t, first + e]
    return dense


@helper
def _transposed(matrix: Array, first_column: int, size: int) -> Array:
    result = np.empty((size, matrix.shape[0]))
    for i in range(size):
        for j in range(matrix.shape[0]):
            result[i, j] = matrix[j, first_column + i]
    return result


@helper
def _carry_back(backward: Array, matrix: Array, columns: int) -> Array:
    """Map ``[r | N]`` to ``[M' r | M' N M]``."""
    states = matrix.shape[0]
    transposed = _transposed(matrix, np.intp(0), states)
    result = product(transposed, backward)
    twice = product(transposed, _transposed(result, columns, states))
    for i in range(states):
        for j in range(states):
            result[i, columns + j] = twice[i, j]
    return result


@kernel
def smooth_moments(run: Filtered, columns: int) -> Array:
    """Return each period's ``[A | P]`` given all the data and the linear unknowns."""
    periods, series, states = run.loading.shape
    smoothed = np.empty((periods, states, columns + states))
    backward = np.zeros((states, columns + states))  # minus the score, and its variance
    keep = np.empty((states, states))
    for t in range(periods - 1, -1, -1):
        change = _carry_back(backward, _transposed(run.moments[t + 1], columns, states), columns)
        for i in range(states):
            for k in range(columns + states):
                smoothed[t, i, k] = run.moments[t + 1, i, k] - change[i, k]
        for s in range(series - 1, -1, -1):
            variance = run.variances[t, s]
            if math.isnan(variance):
                continue
            for i in range(states):
                for j in range(states):
                    gain = run.rows[t, s, columns + i] / variance
                    keep[i, j] = (i == j) - gain * run.loading[t, s, j]
            backward = _carry_back(backward, keep, columns)
            for i in range(states):
                weight = run.loading[t, s, i] / variance
                for k in range(columns):
                    backward[i, k] += weight * run.rows[t, s, k]
                for j in range(states):
                    backward[i, columns + j] += weight * run.loading[t, s, j]
        backward = _carry_back(backward, run.jacobian[t], columns)
    return smoothed


@kernel
def learn_unknowns(
    rows: Array,
    variances: Array,
    prior_mean: Array,
    prior_precision: Array,
    rounding: float,
    history: Array,
) -> Array:
    """Update the linear unknowns one observation at a time; return each period's log density.

    The densities add up to the marginal log-likelihood. Unless it is empty, `history` receives
    ``[mean | covariance | projector on what is still diffuse]`` before each period and at the end.
    """
    periods, series = variances.shape
    size = prior_mean.size
    belief = np.zeros((size, 1 + 2 * size))
    still_diffuse = 0
    for i in range(size):
        if prior_precision[i] > 0:
            belief[i, 0], belief[i, 1 + i] = prior_mean[i], 1.0 / prior_precision[i]
        else:
            belief[i, 1 + size + i] = 1.0
            still_diffuse += 1
    densities = np.zeros(periods)
    finite, diffuse = np.empty(size), np.zeros(size)
    for t in range(periods + 1):
        for i in range(size if history.shape[0] else 0):
            for j in range(1 + 2 * size):
                history[t, i, j] = belief[i, j]
        for s in range(series if t < periods else 0):
            variance = variances[t, s]
            if math.isnan(variance):
                continue
            error, diffuse_variance, length = -rows[t, s, 0], 0.0, 0.0
            for i in range(size):
                value = 0.0
                for j in range(size):
                    value += belief[i, 1 + j] * rows[t, s, 1 + j]
                finite[i] = value
                variance += value * rows[t, s, 1 + i]
                error -= belief[i, 0] * rows[t, s, 1 + i]
            for i in range(size if still_diffuse else 0):
                diffuse[i] = 0.0
                for j in range(size):
                    diffuse[i] += belief[i, 1 + size + j] * rows[t, s, 1 + j]
                diffuse_variance += diffuse[i] ** 2
                length += rows[t, s, 1 + i] ** 2 * (prior_precision[i] == 0)
            if diffuse_variance > rounding * length:
                still_diffuse -= 1
                densities[t] -= 0.5 * (LOG_2PI + math.log(diffuse_variance))
                for i in range(size):
                    gain = diffuse[i] / diffuse_variance
                    belief[i, 0] += gain * error
                    for j in range(size):
                        other = diffuse[j] / diffuse_variance
                        belief[i, 1 + j] += (
                            gain * (other * variance - finite[j]) - finite[i] * other
                        )
                        belief[i, 1 + size + j] -= gain * diffuse[j]
            else:
                densities[t] -= 0.5 * (LOG_2PI + math.log(variance) + error**2 / variance)
                for i in range(size):
                    gain = finite[i] / variance
                    belief[i, 0] += gain * error
                    for j in range(size):
                        belief[i, 1 + j] -= gain * finite[j]
    return densities
