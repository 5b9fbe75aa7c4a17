"""The log posterior in coordinates that an unconstrained optimiser can move in."""

import functools
import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from bayes_gcb.inference.target import PRIOR_COLUMNS, log_prior
from bayes_gcb.modelling.priors import Density
from bayes_gcb.modelling.pymc_priors import PymcDensity
from bayes_gcb.modelling.specification import Specification
from bayes_gcb.statespace.compiler import Array, as_array, kernel

_LINEAR_BELOW = 0.01  # of a positive parameter's typical value


@functools.lru_cache(maxsize=1024)
def _spread_of(density: Density) -> Array:
    return density.quantile(np.linspace(0.05, 0.95, 19))


@kernel
def _map_point(
    point: Array, origin: Array, scale: Array, bounded: Any, positive: Any
) -> tuple[Array, Array]:
    values, slopes = np.empty(point.size), np.empty(point.size)
    for n, x in enumerate(point):
        shape, slope = x, 1.0
        if bounded[n]:
            shape, slope = 1 + math.sin(x), math.cos(x)
        elif positive[n]:
            shape, slope = 2 * math.sinh(x / 2) ** 2, math.sinh(x)
        values[n], slopes[n] = origin[n] + scale[n] * shape, scale[n] * slope
    return values, slopes


class Objective:
    """Minus the log posterior, without the Jacobian, so that flat priors give the likelihood.

    Bounded parameters follow a sine and positive ones a hyperbolic cosine. Unlike a logit or a
    logarithm these reach the boundary at a finite point, where estimates of variances often lie.
    """

    def __init__(self, model: Specification) -> None:
        self.model, self.names = model, model.free
        densities = [model.densities[name] for name in self.names]
        self.lower, self.upper = np.reshape([d.support for d in densities], (-1, 2)).T
        self._bounded = np.isfinite(self.lower) & np.isfinite(self.upper)
        self._positive = np.isfinite(self.lower) ^ np.isfinite(self.upper)  # or mirrored
        spreads = [_spread_of(model.starting_density(name)) for name in self.names]
        self.grid = np.reshape(spreads, (-1, 19))
        self.typical = self.grid[:, 9]
        self._origin = np.select(
            [np.isfinite(self.lower), np.isfinite(self.upper)],
            [self.lower, self.upper],
            self.typical,
        )
        self._scale = np.select(
            [self._bounded, self._positive],
            [(self.upper - self.lower) / 2, _LINEAR_BELOW * (self.typical - self._origin)],
            (self.grid[:, -1] - self.grid[:, 0]) / 4,
        )
        self.priors = np.reshape([d.row for d in densities], (-1, PRIOR_COLUMNS)).astype(float)
        self._through_pymc = {n: d for n, d in enumerate(densities) if isinstance(d, PymcDensity)}
        self.theta = model.theta(self.named(self.typical))
        self.positions = np.array(
            [model.likelihood.parameters.index(name) for name in self.names], int
        )

    def named(self, values: Array) -> dict[str, float]:
        """Name the free parameters' values."""
        return dict(zip(self.names, values.tolist(), strict=True))

    def filled(self, values: Mapping[str, float]) -> Array:
        """Arrange named values, with typical ones for those left out."""
        return np.array([values.get(name, x) for name, x in self.named(self.typical).items()])

    def values(self, point: Array) -> tuple[Array, Array]:
        """Map a point to the parameters, and give their derivatives."""
        return _map_point(point, self._origin, self._scale, self._bounded, self._positive)

    def point(self, values: Array) -> Array:
        """Map parameters to a point just inside their range, as the edge itself is stationary."""
        shape = (values - self._origin) / self._scale
        bounded = np.arcsin(np.clip(shape - 1, -1 + 1e-8, 1 - 1e-8))
        positive = np.arccosh(1 + np.maximum(shape, 1e-4))
        return np.select([self._bounded, self._positive], [bounded, positive], shape)

    def log_posterior(self, values: Array) -> tuple[float, Array]:
        """Return the log posterior, up to a constant, and its gradient in the parameters."""
        values = as_array(values)
        self.theta[self.positions] = values
        value, gradient = self.model.terms.value_and_gradient(self.theta)
        gradient = gradient[self.positions]
        for n, density in self._through_pymc.items():
            height, slope = density.with_slope(values[n])
            value += height
            gradient[n] += slope
        return value + log_prior(values, self.priors, gradient), gradient

    def __call__(self, point: Array) -> tuple[float, Array]:
        values, slope = self.values(point)
        value, gradient = self.log_posterior(values)
        return (
            (-value, -gradient * slope) if math.isfinite(value) else (np.inf, np.zeros_like(point))
        )

    def hessian(self, point: Array) -> Array:
        """Difference the exact gradient, in steps of a small part of each standard error."""

        def column(n: int, step: float) -> Array:
            move = step * np.eye(point.size)[n]
            return (self(point + move)[1] - self(point - move)[1]) / (2 * step)

        centre, nudges = self(point)[1], 1e-4 * np.eye(point.size)
        rough = [(self(point + nudge)[1] - centre)[n] / 1e-4 for n, nudge in enumerate(nudges)]
        steps = 0.01 / np.sqrt(np.abs(rough) + 25)
        hessian = np.reshape([column(n, step) for n, step in enumerate(steps)], (point.size,) * 2)
        return (hessian + hessian.T) / 2
