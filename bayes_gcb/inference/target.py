"""The log posterior as machine code that nutpie calls with no Python in between.

It is the density of the PyMC model, which a test holds. Being the same code for every model, it
compiles once: the model's kernels are called by address, and all else comes in one array.
"""

import enum
import functools
import math
from collections.abc import Mapping, Sequence
from typing import Any

import numba
import numpy as np
from numba import types
from numba.extending import intrinsic

from bayes_gcb.statespace.compiler import Array, callback, helper, kernel

PRIOR_COLUMNS = 11


class Field(enum.IntEnum):
    """What the one array holds. After its own length, it has each field's start and shape."""

    KERNELS = 0  # for each term of the likelihood, its kernel's address and its weight
    CONSTANT = enum.auto()  # which normalises the priors and the likelihood
    THETA = enum.auto()
    POSITIONS = enum.auto()  # of the free parameters in theta
    PRIORS = enum.auto()
    LOWER = enum.auto()  # this and the rest are the `Coordinates`
    UPPER = enum.auto()
    PAIRS = enum.auto()
    ELBOWS = enum.auto()
    POWERS = enum.auto()
    RESCALED = enum.auto()
    SOFTENED = enum.auto()


_FIELDS = len(Field)
_PARTS = 5  # that follow the fields for each term: its parameters' positions, and its `Data`


@kernel
def log_prior(values: Array, priors: Array, gradient: Array) -> float:
    """Sum the priors' log densities up to a constant, and add their slopes to `gradient`.

    `priors` has each parameter's `Density.row`.
    """
    total = 0.0
    for n in range(values.size):
        shift, scale = priors[n, 0], priors[n, 1]
        power, complement_power = priors[n, 2], priors[n, 3]
        rate, inverse_rate, centre = priors[n, 4], priors[n, 5], priors[n, 6]
        precision, log_precision = priors[n, 7], priors[n, 8]
        tail, spread = priors[n, 9], priors[n, 10]
        z = (values[n] - shift) / scale
        total -= rate * z + 0.5 * precision * (z - centre) ** 2
        slope = -rate - precision * (z - centre)
        if power != 0:  # which the other terms in log z and 1 / z imply
            log = math.log(z)
            total += power * log - inverse_rate / z - 0.5 * log_precision * (log - centre) ** 2
            slope += (power + inverse_rate / z - log_precision * (log - centre)) / z
        if complement_power != 0:
            total += complement_power * math.log(1 - z)
            slope -= complement_power / (1 - z)
        if tail != 0:
            total -= tail * math.log(spread + (z - centre) ** 2)
            slope -= 2 * tail * (z - centre) / (spread + (z - centre) ** 2)
        gradient[n] += slope / scale
    return total if math.isfinite(total) else -np.inf


@kernel
def constrain(
    point: Array,
    lower: Array,
    upper: Array,
    pairs: Any,
    elbows: Array,
    powers: Array,
    rescaled: Array,
    softened: Array,
) -> Array:
    """Map a point to the parameters."""
    values = point.copy()
    for n in range(len(rescaled)):
        at = int(rescaled[n, 0])
        values[at] = rescaled[n, 1] + rescaled[n, 2] * point[at]
    for n in range(len(pairs)):
        root, length = point[pairs[n, 0]], point[pairs[n, 1]]
        ratio = root * math.sqrt(1 + root**2) if powers[n] > 0 else root
        values[pairs[n, 1]] = length - math.log1p(math.exp(powers[n] * ratio)) / powers[n]
        values[pairs[n, 0]] = values[pairs[n, 1]] + ratio + elbows[n]
    for n in range(len(values)):
        if upper[n] < np.inf:
            values[n] = lower[n] + (upper[n] - lower[n]) / (1 + math.exp(-values[n]))
        elif softened[n] > 0:
            values[n] = softened[n] * (max(values[n], 0) + math.log1p(math.exp(-abs(values[n]))))
        elif lower[n] > -np.inf:
            values[n] = lower[n] + math.exp(values[n])
    return values


@helper
def _pull_back(
    point: Array,
    values: Array,
    gradient: Array,
    lower: Array,
    upper: Array,
    pairs: Any,
    powers: Array,
    rescaled: Array,
    softened: Array,
) -> float:
    """Turn a gradient in the parameters into one in the point; return the log Jacobian it gains."""
    log_jacobian = 0.0
    for n in range(len(rescaled)):
        gradient[int(rescaled[n, 0])] *= rescaled[n, 2]
        log_jacobian += math.log(rescaled[n, 2])
    for n in range(len(values)):
        if lower[n] > -np.inf:
            slope, bend = values[n] - lower[n], 1.0
            if upper[n] < np.inf:
                share = slope / (upper[n] - lower[n])
                slope, bend = slope * (1 - share), 1 - 2 * share
            elif softened[n] > 0:
                share = -math.expm1(-slope / softened[n])
                slope, bend = softened[n] * share, 1 - share
            log_jacobian += math.log(slope)
            gradient[n] = gradient[n] * slope + bend
    for n in range(len(pairs)):
        first, second = pairs[n, 0], pairs[n, 1]
        root = point[first]
        ratio, stretch, bend = root, 1.0, 0.0
        if powers[n] > 0:
            inner, outer = 1 + root**2, 1 + 2 * root**2
            ratio, stretch = root * math.sqrt(inner), outer / math.sqrt(inner)
            bend = 4 * root / outer - root / inner
        gradient[second] += gradient[first]
        gradient[first] -= gradient[second] / (1 + math.exp(-powers[n] * ratio))
        gradient[first] = gradient[first] * stretch + bend
        log_jacobian += math.log(stretch)
    return log_jacobian


@intrinsic
def _call_kernel(
    typing_context: Any,
    address: Any,
    theta: Any,
    y: Any,
    u: Any,
    mean: Any,
    precision: Any,
    gradient: Any,
) -> Any:
    """Call a likelihood's kernel at an address, in Numba's own convention."""
    kinds = (theta, y, u, mean, precision, gradient)

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        convention = context.call_conv
        function = builder.inttoptr(
            args[0], convention.get_function_type(types.float64, kinds).as_pointer()
        )
        status, value = convention.call_function(builder, function, types.float64, kinds, args[1:])
        return builder.select(status.is_ok, value, value.type(-math.inf))

    return types.float64(types.int64, *kinds), generate


def packed(fields: Mapping[Field, Any], terms: Sequence[Sequence[Any]]) -> Array:
    """Put all that `log_posterior` needs in one array."""
    parts = [*(fields[field] for field in Field), *(part for term in terms for part in term)]
    arrays = [np.atleast_2d(np.asarray(part, float)) for part in parts]
    starts = np.cumsum([1 + 3 * len(arrays), *(array.size for array in arrays)])
    header = [(start, *array.shape) for start, array in zip(starts, arrays, strict=False)]
    return np.concatenate([starts[-1:], np.ravel(header), *(array.ravel() for array in arrays)])


@helper
def _part(store: Array, number: int) -> Array:
    at = 1 + 3 * number
    start, rows, columns = int(store[at]), int(store[at + 1]), int(store[at + 2])
    return store[start : start + rows * columns].reshape(rows, columns)


@helper
def _table(store: Array, field: Field) -> Array:
    return _part(store, field.value)


@helper
def _log_likelihood(theta: Array, store: Array, gradient: Array) -> float:
    """Sum the terms, and add their slopes to `gradient`."""
    kernels, total = _table(store, Field.KERNELS), 0.0
    for term in range(len(kernels)):
        first, weight = _FIELDS + _PARTS * term, kernels[term, 1]
        positions = _part(store, first)[0]
        own, slopes = np.empty(positions.size), np.empty(positions.size)
        for n in range(positions.size):
            own[n] = theta[int(positions[n])]
        y, u = _part(store, first + 1), _part(store, first + 2)
        mean, precision = _part(store, first + 3)[0], _part(store, first + 4)[0]
        total += weight * _call_kernel(int(kernels[term, 0]), own, y, u, mean, precision, slopes)
        for n in range(positions.size):
            gradient[int(positions[n])] += weight * slopes[n]
    return total if total < np.inf else -np.inf


@helper
def _row(store: Array, field: Field) -> Array:
    return _table(store, field)[0]


@kernel
def log_posterior(point: Array, store: Array, gradient: Array) -> float:
    """Return the log posterior at a point of the sampler's coordinates, and fill `gradient`."""
    lower, upper = _row(store, Field.LOWER), _row(store, Field.UPPER)
    pairs, powers = _table(store, Field.PAIRS).astype(np.int64), _row(store, Field.POWERS)
    rescaled, positions = _table(store, Field.RESCALED), _row(store, Field.POSITIONS)
    elbows, softened = _row(store, Field.ELBOWS), _row(store, Field.SOFTENED)
    values = constrain(point, lower, upper, pairs, elbows, powers, rescaled, softened)
    theta = _row(store, Field.THETA).copy()
    for n in range(point.size):
        theta[int(positions[n])] = values[n]
    slopes = np.zeros(theta.size)
    value = _log_likelihood(theta, store, slopes)
    for n in range(point.size):
        gradient[n] = slopes[int(positions[n])]
    value += _row(store, Field.CONSTANT)[0] + log_prior(
        values, _table(store, Field.PRIORS), gradient
    )
    return value + _pull_back(
        point, values, gradient, lower, upper, pairs, powers, rescaled, softened
    )


def _evaluate(size: int, point: Any, gradient: Any, value: Any, store: Any) -> int:
    length = int(numba.carray(store, 1, np.float64)[0])
    slopes = numba.carray(gradient, size)
    value[0] = log_posterior(
        numba.carray(point, size), numba.carray(store, length, np.float64), slopes
    )
    check = value[0]
    for slope in slopes:
        check += slope
    return 0 if math.isfinite(check) else 4  # nutpie takes a positive status as a divergence


def _keep(size: int, kept: int, point: Any, out: Any, store: Any) -> int:
    for n in range(size):
        out[n] = point[n]
    return 0


@functools.cache
def callbacks() -> tuple[Any, Any]:
    """Give nutpie's two C functions: the log density, and what to keep of a draw."""
    doubles, count = types.CPointer(types.float64), types.uint64
    return (
        callback(types.int64(count, doubles, doubles, doubles, types.voidptr), _evaluate),
        callback(types.int64(count, count, doubles, doubles, types.voidptr), _keep),
    )
