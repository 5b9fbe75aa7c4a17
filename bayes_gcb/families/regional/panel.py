"""A panel whose series share an autoregressive shock, at a cost linear in series × periods.

    y[t, i] = intercept[i] + linear u[t, 0] + quadratic u[t, 1] + v[t, i]
    v[t, i] = persistence mean(v[t - 1]) + common_sd a[t] + regional_sd e[t, i]

The mean over series is a regression with AR(1) errors. The deviations from it are white noise
around constants, and independent of the mean.
"""

import hashlib
import math
from collections.abc import Sequence
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np

from bayes_gcb.errors import InputError
from bayes_gcb.statespace.algebra import LOG_2PI, integrate_unknowns
from bayes_gcb.statespace.compiler import Array, kernel
from bayes_gcb.statespace.equations import Equations, Stationary
from bayes_gcb.statespace.kernel_cache import engine_digest
from bayes_gcb.statespace.likelihood import Data, Draws, Likelihood, Moments, Paths, SmoothingErrors
from bayes_gcb.statespace.system import System


@kernel
def _log_likelihood(
    theta: Array, y: Array, u: Array, prior_mean: Array, prior_precision: Array, gradient: Array
) -> float:
    for p in range(gradient.size):
        gradient[p] = 0.0
    periods, count = y.shape
    ar, common_sd, own_sd = theta[0], theta[1], theta[2]
    own = own_sd**2
    shared = common_sd**2 + own / count
    if not (abs(ar) < 1.0 and own > 0.0 and math.isfinite(shared)):
        return -np.inf

    rows = np.zeros((periods, 4))  # minus the mean, then its regressors
    levels = np.zeros(count)
    for t in range(periods):
        for i in range(count):
            rows[t, 0] -= y[t, i] / count
        rows[t, 1], rows[t, 2], rows[t, 3] = 1.0, u[t, 0], u[t, 1]
        for i in range(count):
            levels[i] += (y[t, i] + rows[t, 0]) / periods
    within = between = 0.0
    for i in range(count):
        between += periods * levels[i] ** 2
        for t in range(periods):
            within += (y[t, i] + rows[t, 0] - levels[i]) ** 2
    squares, slope = np.zeros((4, 4)), np.zeros((4, 4))  # the slope is with respect to `ar`
    for i in range(4):
        for j in range(4):
            squares[i, j] = (1.0 - ar**2) * rows[0, i] * rows[0, j] / shared
            slope[i, j] = -2.0 * ar * rows[0, i] * rows[0, j] / shared
            for t in range(1, periods):
                left, right = rows[t, i] - ar * rows[t - 1, i], rows[t, j] - ar * rows[t - 1, j]
                squares[i, j] += left * right / shared
                slope[i, j] -= (rows[t - 1, i] * right + left * rows[t - 1, j]) / shared

    level_precision = prior_precision[0]
    centre = np.array([prior_mean[0], prior_mean[count], prior_mean[count + 1]])
    precision = np.array([count * level_precision, prior_precision[count], prior_precision[-1]])
    mean, second_moment = np.empty(4), np.zeros((4, 4))
    mode, volume = integrate_unknowns(squares, centre, precision, mean, second_moment)
    integrate = precision[0] + precision[1] + precision[2] > 0.0
    value = mode - 0.5 * (
        periods * (count * LOG_2PI + math.log(count * shared))
        - math.log(1.0 - ar**2)
        + (count - 1) * (periods - 1) * math.log(own)
        + within / own
    )
    by_own = 0.5 * (within / own - (count - 1) * (periods - 1)) / own
    if not integrate:
        value -= 0.5 * (count - 1) * math.log(own)
        by_own -= 0.5 * (count - 1) / own
    elif level_precision > 0.0:
        spread = own + periods / level_precision
        value += volume - 0.5 * ((count - 1) * math.log(spread) + between / spread)
        by_own += 0.5 * (between / spread - (count - 1)) / spread
    else:
        value += volume + 0.5 * (math.log(count) - (count - 1) * math.log(periods))
    if not math.isfinite(value):
        return -np.inf

    by_ar, by_shared = -ar / (1.0 - ar**2), -0.5 * periods / shared
    for i in range(4):
        for j in range(4):
            moment = mean[i] * mean[j] + (second_moment[i, j] if integrate else 0.0)
            by_ar -= 0.5 * moment * slope[i, j]
            by_shared += 0.5 * moment * squares[i, j] / shared
    if gradient.size:
        gradient[0], gradient[1] = by_ar, 2.0 * common_sd * by_shared
        gradient[2] = 2.0 * own_sd * (by_own + by_shared / count)
    return value


class Panel(Likelihood):
    """The panel's likelihood. It needs complete data, and one prior for all intercepts.

    If every coefficient has a flat prior they are maximised over, not integrated out, which gives
    the full maximum likelihood.
    """

    parameters = ("persistence", "common_sd", "regional_sd")
    states = ("common_deviation",)
    drivers = ("time", "time_squared")
    outputs = ("total", "total_trend")

    def __init__(self, series: Sequence[str]) -> None:
        self.series = tuple(series)
        intercepts = (f"intercept[{name}]" for name in series)
        self.coefficients = (*intercepts, "trend_linear", "trend_quadratic")
        self.measurement_shocks = (False, *[True] * len(series))
        self.unknowns = len(self.coefficients)
        digest = hashlib.sha256(engine_digest().encode() + Path(__file__).read_bytes())
        digest.update(repr(self.series).encode())
        self.key = f"panel_{digest.hexdigest()[:20]}"

    def __reduce__(self) -> tuple[Any, ...]:
        return Panel, (self.series,)

    @property
    def kernel(self) -> Any:
        """The Numba function ``(theta, *data, gradient) -> log-likelihood``."""
        return _log_likelihood

    @cached_property
    def _mean(self) -> System:
        model = Equations()
        ar, sd = model.parameter("ar"), model.parameter("sd")
        deviation = model.state("deviation", Stationary())
        model.step(deviation, ar * deviation + sd * model.shock())
        trend = model.coefficient("level")
        for name in self.drivers:
            trend += model.coefficient(f"{name}_effect") * model.driver(name)
        model.observe("mean", trend + deviation)
        model.output("trend", trend)
        return System(model)

    def _mean_parameters(self, theta: Array) -> Array:
        sd = np.sqrt(theta[..., 1] ** 2 + theta[..., 2] ** 2 / len(self.series))
        return np.stack([theta[..., 0], sd], axis=-1)

    def _mean_coefficients(self, coefficients: Array) -> Array:
        return np.column_stack([coefficients[:, :-2].mean(axis=1), coefficients[:, -2:]])

    def _split(self, data: Data) -> tuple[Data, Array]:
        """Separate the mean's data from the deviations."""
        if np.isnan(data.observed).any():
            raise InputError("the panel must have every series in every period.")
        mean = data.observed.mean(axis=1, keepdims=True)
        precision = data.prior_precision[-3:] * [len(self.series), 1, 1]
        return Data(mean, data.drivers, data.prior_mean[-3:], precision), data.observed - mean

    def _level_beliefs(self, own: Array, data: Data) -> tuple[Array, Array]:
        """Give a level's weight on its summed deviations, and its variance, before each period."""
        seen = np.arange(len(data.observed) + 1)
        with np.errstate(divide="ignore"):
            weight = 1 / (seen + own[..., None] * data.prior_precision[0])
        weight[np.isinf(weight)] = np.nan
        return weight, weight * own[..., None]

    def _centring(self) -> Array:
        return np.eye(len(self.series)) - 1 / len(self.series)

    def coefficient_moments(self, parameters: Any, data: Data) -> Moments:
        """Return the coefficients' distribution given the parameters and the data."""
        theta, count = self.vector(parameters), len(self.series)
        mean_data, deviations = self._split(data)
        shared = self._mean.coefficient_moments(self._mean_parameters(theta), mean_data)
        weight, variance = self._level_beliefs(theta[..., 2] ** 2, data)
        source = np.r_[np.zeros(count, int), 1, 2]
        mean, covariance = shared.mean[source], shared.covariance[np.ix_(source, source)]
        mean[:count] += weight[-1] * deviations.sum(axis=0)
        covariance[:count, :count] += variance[-1] * self._centring()
        return Moments(mean, covariance)

    def smooth(self, parameters: Any, data: Data) -> Moments:
        """Return the distribution of each period's common deviation given all the data."""
        return self._mean.smooth(
            self._mean_parameters(self.vector(parameters)), self._split(data)[0]
        )

    def predict(self, parameters: Any, data: Data) -> Moments:
        """Return the distribution of each period's series given the earlier periods."""
        theta = self.vector(parameters)
        mean_data, deviations = self._split(data)
        shared = self._mean.predict(self._mean_parameters(theta), mean_data)
        weight, variance = self._level_beliefs(theta[..., 2] ** 2, data)
        levels = weight[:-1, None] * (deviations.cumsum(axis=0) - deviations)
        own = (theta[2] ** 2 + variance[:-1, None, None]) * self._centring()
        return Moments(shared.mean + levels, shared.covariance + own)

    def smoothing_errors(self, parameters: Any, data: Data) -> SmoothingErrors:
        """Return what gives each period's series given all the other periods."""
        theta, count = self.vector(parameters), len(self.series)
        mean_data, deviations = self._split(data)
        shared = self._mean.smoothing_errors(self._mean_parameters(theta), mean_data)
        own = theta[..., 2] ** 2
        weight = self._level_beliefs(own, data)[0][-1]
        errors = shared.errors / count + (deviations - weight * deviations.sum(axis=0)) / own
        precision = shared.precision / count**2 + (1 - weight) / own * self._centring()
        return SmoothingErrors(errors, precision)

    def draw(self, parameters: Any, data: Data, rng: np.random.Generator) -> Draws:
        """Draw coefficients and state paths given the data, once for each row of parameters."""
        theta, count = np.atleast_2d(self.vector(parameters)), len(self.series)
        mean_data, deviations = self._split(data)
        shared = self._mean.draw(self._mean_parameters(theta), mean_data, rng)
        own = theta[:, 2] ** 2
        weight, variance = self._level_beliefs(own, data)
        noise = rng.standard_normal((len(theta), count)) @ self._centring()
        levels = weight[:, -1:] * deviations.sum(axis=0) + np.sqrt(variance[:, -1:]) * noise
        intercepts = shared.coefficients[:, :1] + levels

        past, weight = deviations.cumsum(axis=0) - deviations, weight[:, :-1]
        squares = (deviations**2).sum(1) - 2 * weight * (deviations * past).sum(1)
        squares += weight**2 * (past**2).sum(1)
        spread = own[:, None] + variance[:, :-1]
        misfit = np.nan_to_num((count - 1) * np.log(spread) + squares / spread)  # 0 while diffuse
        density = shared.log_density - 0.5 * ((count - 1) * LOG_2PI + math.log(count) + misfit)
        coefficients = np.hstack([intercepts, shared.coefficients[:, 1:]])
        return Draws(coefficients, shared.states, shared.final_mean, density)

    def draw_start(self, parameters: Any, coefficients: Array, drivers: Array, rng: Any) -> Array:
        """Draw the first period's state from its prior, once for each row of parameters."""
        theta = self._mean_parameters(self.vector(parameters))
        return self._mean.draw_start(theta, self._mean_coefficients(coefficients), drivers, rng)

    def run(
        self, parameters: Any, coefficients: Array, states: Array, drivers: Array, shocks: Array
    ) -> Paths:
        """Run the equations with given shocks; see `Likelihood.run`."""
        theta = np.atleast_2d(self.vector(parameters))
        mean = self._mean.run(
            self._mean_parameters(theta),
            self._mean_coefficients(coefficients),
            states,
            drivers,
            shocks[..., :1],
        )
        own = coefficients[:, None, :-2] + theta[:, 2, None, None] * shocks[..., 1:]
        observed = mean.observed + (own - own.mean(axis=-1, keepdims=True)).transpose(2, 0, 1)
        return Paths(len(self.series) * np.concatenate([mean.observed, mean.outputs]), observed)
