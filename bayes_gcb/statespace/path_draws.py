"""Draws of the states from any model's tape, so that they compile once."""

import math
from typing import Any

import numpy as np

from bayes_gcb.statespace.algebra import covariance_root
from bayes_gcb.statespace.compiler import Array, helper, kernel


@helper
def _draw_path(
    places: Any, records: Any, unknowns: Array, normals: Array, roots: Array, path: Array
) -> None:
    """Fill `path` with the states given the data and ``unknowns = (1, ...)``.

    This is Durbin and Koopman's mean correction, which unlike backward sampling needs no inverse
    of a state covariance. `normals` has a row a period and a column for each state and series.
    """
    jacobian, _, loading, offset = places
    moments, steps, views, rows, variances = records
    (periods, series), states, columns = variances.shape, path.shape[1], unknowns.size
    first_noise = len(loading) + len(offset)
    surprises = np.empty((periods, series))
    error = np.zeros(states)  # a simulated state less its own filtered mean
    for t in range(periods):
        for i in range(states):
            value = 0.0
            for j in range(i + 1):
                value += roots[t, i, j] * normals[t, j]
            path[t, i] = value
        for e in range(len(jacobian) if t else 0):
            path[t, jacobian[e, 0]] += steps[t, e] * error[jacobian[e, 1]]
        for i in range(states):
            error[i] = path[t, i]
        for i in range(series):
            if math.isnan(variances[t, i]):
                continue
            simulated = math.sqrt(views[t, first_noise + i]) * normals[t, states + i]
            for e in range(len(loading)):
                if loading[e, 0] == i:
                    simulated += views[t, e] * error[loading[e, 1]]
            for j in range(states):
                error[j] -= rows[t, i, columns + j] * (simulated / variances[t, i])
            surprises[t, i] = -simulated
            for k in range(columns):
                surprises[t, i] -= rows[t, i, k] * unknowns[k]
        for i in range(states):
            value = error[i]
            for k in range(columns):
                value += moments[t + 1, i, k] * unknowns[k]
            path[t, i] = value

    score = np.zeros(states)
    for t in range(periods - 1, -1, -1):
        for i in range(states):
            value = path[t, i]
            for j in range(states):
                value += moments[t + 1, i, columns + j] * score[j]
            path[t, i] = value
        for i in range(series - 1, -1, -1):
            if math.isnan(variances[t, i]):
                continue
            value = surprises[t, i]
            for j in range(states):
                value -= rows[t, i, columns + j] * score[j]
            for e in range(len(loading)):
                if loading[e, 0] == i:
                    score[loading[e, 1]] += views[t, e] * (value / variances[t, i])
        for j in range(states):
            error[j], score[j] = score[j], 0.0
        for e in range(len(jacobian)):
            score[jacobian[e, 1]] += steps[t, e] * error[jacobian[e, 0]]


@helper
def _noise_roots(places: Any, first: Array, steps: Array, columns: int) -> Array:
    """Factorise the first period's covariance, and each later period's noise."""
    jacobian, increment, _, _ = places
    states = len(first)
    roots = np.empty((len(steps), states, states))
    noise = np.zeros((states, columns + states))
    covariance_root(first, columns, roots[0])
    for t in range(1, len(steps)):
        for e in range(len(increment)):
            noise[increment[e, 0], increment[e, 1]] = steps[t, len(jacobian) + e]
        covariance_root(noise, columns, roots[t])
    return roots


@kernel
def draw_paths(places: Any, records: Any, unknowns: Array, normals: Array, paths: Array) -> None:
    """Draw a path for each row of ``(1, unknowns)``, at one value of the parameters.

    `places` has the entries' places in the Jacobian, increment, loadings and offsets, and `records`
    the tape's moments, steps, views, rows and variances.
    """
    roots = _noise_roots(places, records[0][0], records[1], unknowns.shape[1])
    for n in range(len(paths)):
        _draw_path(places, records, unknowns[n], normals[n], roots, paths[n])
