"""Centring and scaling the linear unknowns, so that the data's level and unit do not matter.

The filter's sums of squares lose twice the digits that a large level takes up. Its rows lose them
only once. So the rows are factorised by rotations, which gives the basis B of
``(1, unknowns) = B (1, z)``, in which z is standard normal given the data.
"""

import math

import numpy as np

from bayes_gcb.statespace.compiler import Array, helper, kernel

_SINGULAR = 2e-14  # a pivot this small against its column is rounding error
_MOST_SQUARES, _MOST_INFLATION = 1e8, 1e7  # beyond which the sums have too few digits left


@helper
def is_strained(squares: Array, covariance: Array, mode: float) -> bool:
    """Tell whether what `integrate_unknowns` made of the sums of squares is in doubt."""
    strained = not squares[0, 0] < max(_MOST_SQUARES, 100 * abs(mode)) or not math.isfinite(mode)
    for k in range(1, len(covariance)):
        strained |= squares[k, k] * covariance[k, k] > _MOST_INFLATION
    return strained


@helper
def _rotate_in(triangle: Array, lengths: Array, row: Array) -> None:
    for j in range(row.size):
        lengths[j] += row[j] ** 2
    for j in range(row.size):
        if row[j] != 0.0:
            length = math.sqrt(triangle[j, j] ** 2 + row[j] ** 2)
            cosine, sine = triangle[j, j] / length, row[j] / length
            for k in range(j, row.size):
                kept = triangle[j, k]
                triangle[j, k] = cosine * kept + sine * row[k]
                row[k] = cosine * row[k] - sine * kept


@kernel
def whiten(
    rows: Array, variances: Array, prior_mean: Array, prior_precision: Array, basis: Array
) -> float:
    """Fill `basis`, and return the log of the integral over the unknowns.

    That is -inf if the data leave one undetermined. A precision of zero is a flat prior.
    """
    size = prior_mean.size
    triangle = np.zeros((size + 1, size + 1))  # the unknowns' columns, then the constant's
    row, lengths, value = np.zeros(size + 1), np.zeros(size + 1), 0.0
    for k in range(size):
        if prior_precision[k] > 0:
            triangle[k, k] = math.sqrt(prior_precision[k])
            triangle[k, size] = -triangle[k, k] * prior_mean[k]
            value += math.log(triangle[k, k])
    for t in range(variances.shape[0]):
        for i in range(variances.shape[1]):
            if not math.isnan(variances[t, i]):
                weight = 1.0 / math.sqrt(variances[t, i])
                for k in range(size):
                    row[k] = weight * rows[t, i, 1 + k]
                row[size] = weight * rows[t, i, 0]
                _rotate_in(triangle, lengths, row)
    for j in range(size + 1):
        basis[0, j] = j == 0
    for k in range(size - 1, -1, -1):
        if not triangle[k, k] > _SINGULAR * math.sqrt(lengths[k]):
            return -np.inf
        value -= math.log(triangle[k, k])
        for j in range(size + 1):
            entry = -triangle[k, size] if j == 0 else 1.0 * (j == 1 + k)
            for later in range(k + 1, size):
                entry -= triangle[k, later] * basis[1 + later, j]
            basis[1 + k, j] = entry / triangle[k, k]
    return value - 0.5 * triangle[size, size] ** 2


@helper
def rebase(rows: Array, basis: Array) -> None:
    """Multiply the first columns of an array (period, row, column) by `basis`, in place."""
    moved = np.empty(len(basis))
    for t in range(rows.shape[0]):
        for i in range(rows.shape[1]):
            for j in range(len(basis)):
                moved[j] = 0.0
            for k in range(len(basis)):
                for j in range(len(basis)):
                    moved[j] += rows[t, i, k] * basis[k, j]
            for j in range(len(basis)):
                rows[t, i, j] = moved[j]


@helper
def unbase(places: Array, bar: Array, basis: Array, entries_bar: Array) -> None:
    """Give a matrix's entries in the first columns their adjoints, from `bar` in that basis."""
    for e in range(len(places)):
        if places[e, 1] < len(basis):
            entries_bar[e] = 0.0
            for j in range(len(basis)):
                entries_bar[e] += basis[places[e, 1], j] * bar[places[e, 0], j]
