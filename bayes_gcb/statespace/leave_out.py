"""Each period's observations given all the others, from one backward pass over a filter's tape.

With Ω the inverse covariance of all the observations, the pass gives the smoothing errors
u = Ω (y - mean) and Ω's diagonal block D of each period (de Jong 1989, JASA 84, 1085-1088). Given
every other period, a period's observations then have mean y - D⁻¹u and covariance D⁻¹.
"""

import math
from typing import Any

import numpy as np

from bayes_gcb.statespace.compiler import Array, helper, kernel


@helper
def _through_the_step(matrix: Array, entries: Any, values: Array, result: Array) -> None:
    """Put J' M into `result`, for a sparse J."""
    result[:] = 0.0
    for e in range(entries.shape[0]):
        for k in range(matrix.shape[1]):
            result[entries[e, 1], k] += values[e] * matrix[entries[e, 0], k]


@kernel
def smoothing_errors(
    places: Any,
    steps: Array,
    views: Array,
    rows: Array,
    variances: Array,
    states: int,
    columns: int,
) -> tuple[Array, Array]:
    """Give u, shaped (period, series, column), and D, given the linear unknowns.

    u has a column for the mean, and one for its dependence on each unknown. Both are zero where an
    observation is missing. `places` has those of the Jacobian's and the loadings' entries.
    """
    jacobian, loading = places
    periods, series = variances.shape
    errors, blocks = np.zeros((periods, series, columns)), np.zeros((periods, series, series))
    score, variance = np.zeros((states, columns)), np.zeros((states, states))  # r and N
    spare_score, spare = np.empty((states, columns)), np.empty((states, states))
    z, gain, pulled = np.empty(states), np.empty(states), np.empty(states)
    later = np.empty((series, states))  # the covariance of r with each later u of this period
    for t in range(periods - 1, -1, -1):
        later[:] = 0.0
        for s in range(series - 1, -1, -1):
            if math.isnan(variances[t, s]):
                continue
            precision = 1.0 / variances[t, s]
            z[:] = 0.0
            for e in range(loading.shape[0]):
                if loading[e, 0] == s:
                    z[loading[e, 1]] = views[t, e]
            for i in range(states):
                gain[i] = rows[t, s, columns + i] * precision
            diagonal = precision
            for i in range(states):
                total = 0.0
                for j in range(states):
                    total += variance[i, j] * gain[j]
                pulled[i] = total
                diagonal += gain[i] * total
            blocks[t, s, s] = diagonal
            for other in range(s + 1, series):
                total = 0.0
                for i in range(states):
                    total -= gain[i] * later[other, i]
                blocks[t, s, other] = blocks[t, other, s] = total
                for i in range(states):
                    later[other, i] += z[i] * total
            for k in range(columns):
                total = -rows[t, s, k] * precision
                for i in range(states):
                    total -= gain[i] * score[i, k]
                errors[t, s, k] = total
                for i in range(states):
                    score[i, k] += z[i] * total
            for i in range(states):
                later[s, i] = z[i] * diagonal - pulled[i]
            for i in range(states):
                for j in range(states):
                    variance[i, j] += z[i] * later[s, j] - pulled[i] * z[j]
        _through_the_step(score, jacobian, steps[t], spare_score)
        score, spare_score = spare_score, score
        _through_the_step(variance, jacobian, steps[t], spare)
        for i in range(states):
            for j in range(states):
                variance[i, j] = spare[j, i]
        _through_the_step(variance, jacobian, steps[t], spare)
        variance, spare = spare, variance
    return errors, blocks
