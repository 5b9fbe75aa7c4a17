"""Small dense computations that run once a likelihood call, outside the time loop."""

import math

import numpy as np

from bayes_gcb.statespace.compiler import Array, helper, kernel

LOG_2PI = math.log(2 * math.pi)
_SINGULAR = 1e-13  # a pivot this small against its diagonal entry is rounding error


@helper
def covariance_root(covariance: Array, first_column: int, root: Array) -> int:
    """Fill `root` with a lower Cholesky factor, skipping empty directions; return the rank."""
    size = root.shape[0]
    rank = 0
    for j in range(size):
        for i in range(j, size):
            root[i, j] = covariance[i, first_column + j]
        for k in range(j):
            if root[j, k] != 0.0:  # most are zero in a model's noise
                for i in range(j, size):
                    root[i, j] -= root[i, k] * root[j, k]
        scale = 0.0
        if root[j, j] > _SINGULAR * covariance[j, first_column + j]:
            rank += 1
            scale = 1.0 / math.sqrt(root[j, j])
        for i in range(j, size):
            root[i, j] *= scale
    return rank


@kernel
def integrate_unknowns(
    squares: Array, prior_mean: Array, prior_precision: Array, mean: Array, covariance: Array
) -> tuple[float, float]:
    """Integrate ``exp(-b' squares b / 2)`` over the unknowns in ``b = (1, unknowns)``.

    Fills the posterior `mean` and `covariance` of b. A precision of zero is a flat prior. Returns
    the log of the integrand at its mode and the log of the volume around it, which add up to the
    log integral; the first is -inf if the data leave an unknown undetermined.
    """
    size = prior_mean.size
    precision = np.empty((size, size))
    root = np.empty((size, size))
    inverse = np.empty((size, size))
    for i in range(size):
        for j in range(size):
            precision[i, j] = squares[1 + i, 1 + j]
        precision[i, i] += prior_precision[i]
    if covariance_root(precision, np.intp(0), root) < size:
        return -np.inf, 0.0

    volume = 0.0
    for j in range(size):
        volume -= math.log(root[j, j])
        if prior_precision[j] > 0:
            volume += 0.5 * math.log(prior_precision[j])
        for i in range(j, size):
            value = 1.0 if i == j else 0.0
            for k in range(j, i):
                value -= root[i, k] * inverse[k, j]
            inverse[i, j] = value / root[i, i]
    for i in range(size):
        for j in range(i + 1):
            value = 0.0
            for k in range(i, size):
                value += inverse[k, i] * inverse[k, j]
            covariance[1 + i, 1 + j] = covariance[1 + j, 1 + i] = value

    # Substitution is backward stable, unlike a product with the inverse.
    mean[0] = 1.0
    misfit = squares[0, 0]
    for i in range(size):
        value = prior_precision[i] * prior_mean[i] - squares[1 + i, 0]
        for k in range(i):
            value -= root[i, k] * mean[1 + k]
        mean[1 + i] = value / root[i, i]
        misfit += prior_precision[i] * prior_mean[i] ** 2 - mean[1 + i] ** 2
    for i in range(size - 1, -1, -1):
        for k in range(i + 1, size):
            mean[1 + i] -= root[k, i] * mean[1 + k]
        mean[1 + i] /= root[i, i]
    return -0.5 * misfit, volume


@helper
def product(left: Array, right: Array) -> Array:
    """Multiply small matrices, skipping the zeros of the left one."""
    result = np.zeros((left.shape[0], right.shape[1]))
    for i in range(left.shape[0]):
        for k in range(left.shape[1]):
            if left[i, k] != 0.0:
                for j in range(right.shape[1]):
                    result[i, j] += left[i, k] * right[k, j]
    return result


@kernel
def solve_stationary(transition: Array, moments: Array, columns: int) -> bool:
    """Replace ``moments = [C | Q]`` by the fixed point of ``[A | P] = [J A + C | J P J' + Q]``.

    Returns False if the transition J is not stable.
    """
    size = transition.shape[0]
    diagonal = True
    for i in range(size):
        for j in range(size):
            diagonal &= transition[i, j] == 0.0 if i != j else abs(transition[i, i]) < 1.0
    if diagonal:
        for i in range(size):
            for k in range(columns):
                moments[i, k] /= 1.0 - transition[i, i]
            for j in range(size):
                moments[i, columns + j] /= 1.0 - transition[i, i] * transition[j, j]
        return True

    power = transition
    for _ in range(48):  # each pass doubles the number of terms summed
        moved = product(power, moments)
        magnitude = 0.0
        for i in range(size):
            for k in range(columns):
                moments[i, k] += moved[i, k]
            for j in range(size):
                magnitude += abs(power[i, j])
                for k in range(size):
                    moments[i, columns + j] += moved[i, columns + k] * power[j, k]
        if magnitude < 1e-9:
            return True
        power = product(power, power)
    return False
