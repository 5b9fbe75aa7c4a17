"""A compiled state-space model: filter, smoother, path sampler and simulation."""

import importlib
import itertools
from collections.abc import Sequence
from functools import cached_property
from typing import Any

import numpy as np

from bayes_gcb.errors import InputError
from bayes_gcb.machine import in_threads
from bayes_gcb.statespace.algebra import integrate_unknowns
from bayes_gcb.statespace.compiler import Array, as_array
from bayes_gcb.statespace.derivation import standardised
from bayes_gcb.statespace.equations import Diffuse, Equations
from bayes_gcb.statespace.kernel_cache import kernel_package
from bayes_gcb.statespace.likelihood import Data, Draws, Likelihood, Moments, Paths
from bayes_gcb.statespace.path_draws import draw_paths
from bayes_gcb.statespace.smoothing import (
    Filtered,
    learn_unknowns,
    scatter,
    smooth_moments,
)

_PIECE = 50  # draws
_NO_HISTORY = np.empty((0, 0, 0))
_UNDETERMINED = "the data do not determine every coefficient and diffuse state."


class System(Likelihood):
    """Declared equations, compiled on first use and cached on disk.

    The likelihood is exact for a linear model; with diffuse states or flat coefficients it is the
    diffuse likelihood, with a 2π term for every observation as in statsmodels. For a non-linear
    model it is the extended Kalman filter's, which linearises at each filtered mean, and the
    smoother and path sampler use the same linearisation. Simulation never linearises.
    """

    def __init__(self, equations: Equations) -> None:
        self.equations = equations
        model = standardised(equations)
        self.parameters = tuple(map(str, model.parameters))
        self.coefficients = tuple(map(str, model.coefficients))
        self.states = tuple(map(str, model.states))
        self.drivers = tuple(map(str, model.drivers))
        self.series = tuple(model.observations)
        self.outputs = tuple(model.outputs)
        self.measurement_shocks = tuple(model.shocks.values())
        self.short_lived_shocks = tuple(map(list(model.shocks).index, model.short_lived))
        self._diffuse = {
            row: start.simulate_from
            for row, start in enumerate(model.states.values())
            if isinstance(start, Diffuse)
        }
        self.unknowns = len(self.coefficients) + len(self._diffuse)
        self.key = kernel_package(model)

    def __reduce__(self) -> tuple[Any, ...]:
        return System, (self.equations,)

    @cached_property
    def _filter(self) -> Any:
        return importlib.import_module(f"{self.key}.likelihood")

    @cached_property
    def kernel(self) -> Any:
        """The Numba function ``(theta, *data, gradient) -> log-likelihood``."""
        return self._filter.log_likelihood

    def filter(self, parameters: Any, data: Data) -> Moments:
        """Return the distribution of each period's states given the data up to that period."""
        run = self._run_filter(self.vector(parameters), data)[0]
        return self._marginalised(run.moments[1:], self._beliefs(run, data)[1:])

    def smooth(self, parameters: Any, data: Data) -> Moments:
        """Return the distribution of each period's states given all the data."""
        run, squares = self._run_filter(self.vector(parameters), data)
        mean, covariance = self._unknowns(squares, data)
        belief = np.hstack([mean[:, None], covariance, np.zeros_like(covariance)])
        return self._marginalised(smooth_moments(run, 1 + self.unknowns), belief)

    def predict(self, parameters: Any, data: Data) -> Moments:
        """Return the distribution of each period's series given the earlier periods."""
        run = self._run_filter(self.vector(parameters), data)[0]
        columns = 1 + self.unknowns
        ahead = _transformed(run.jacobian, run.moments[:-1], columns) + run.increment
        ahead[0] = run.moments[0, :, : ahead.shape[-1]]
        seen = _transformed(run.loading, ahead, columns)
        seen[..., :columns] += run.offset
        seen[..., columns:] += run.noise_variance[..., None] * np.eye(len(self.series))
        return self._marginalised(seen, self._beliefs(run, data)[:-1])

    def forecast(
        self, parameters: Any, data: Data, drivers: Array, rng: np.random.Generator
    ) -> tuple[Array, Array]:
        """Give the filter's own prediction for each distinct row of parameters."""
        unseen = np.full((len(drivers), len(self.series)), np.nan)
        longer = data._replace(
            observed=np.vstack([data.observed, unseen]),
            drivers=as_array(np.vstack([data.drivers, drivers])),
        )
        rows, which = np.unique(np.atleast_2d(self.vector(parameters)), axis=0, return_inverse=True)
        predictions = (self.predict(row, longer) for row in rows)
        ahead = np.array(
            [[item.mean[-len(drivers) :], item.sd[-len(drivers) :]] for item in predictions]
        )
        means, sds = ahead[which.ravel()].transpose(1, 3, 0, 2)
        return means, sds

    def coefficient_moments(self, parameters: Any, data: Data) -> Moments:
        """Return the coefficients' distribution given the parameters and the data."""
        mean, covariance = self._unknowns(self._tape(self.vector(parameters), data).squares, data)
        size = len(self.coefficients)
        return Moments(mean[:size], covariance[:size, :size])

    def draw(self, parameters: Any, data: Data, rng: np.random.Generator) -> Draws:
        """Draw coefficients and state paths given the data, once for each row of parameters."""
        theta = np.atleast_2d(self.vector(parameters))
        count, periods, states = len(theta), len(data.observed), len(self.states)
        draws = Draws(
            np.empty((count, len(self.coefficients))),
            np.empty((count, periods, states)),
            np.empty((count, states)),
            np.empty((count, periods)),
        )
        # A generator for each piece, so that the draws do not depend on the number of cores.
        pieces = [slice(first, first + _PIECE) for first in range(0, count, _PIECE)]
        layout, priors = self._filter, (data.prior_mean, data.prior_precision)
        places = layout.JACOBIAN, layout.INCREMENT, layout.LOADING, layout.OFFSET

        def fill(piece: slice, stream: np.random.Generator) -> None:
            size, columns = len(theta[piece]), 1 + self.unknowns
            unknowns = stream.standard_normal((size, columns))
            normals = stream.standard_normal((size, periods, states + len(self.series)))
            paths, densities = draws.states[piece], draws.log_density[piece]
            final = np.empty((size, states, columns))
            for same in _runs(theta[piece]):
                tape = self._tape(theta[piece][same.start], data)
                records = tape.moments, tape.steps, tape.views, tape.rows, tape.variances
                drawn = normals[same], unknowns[same], paths[same]
                if not draw_paths(places, records, tape.squares, *priors, *drawn):
                    raise InputError(_UNDETERMINED)
                densities[same] = learn_unknowns(tape.rows, tape.variances, *priors, _NO_HISTORY)
                final[same] = tape.moments[-1, :, :columns]
            draws.coefficients[piece] = unknowns[:, 1 : 1 + len(self.coefficients)]
            draws.final_mean[piece] = np.einsum("nik,nk->ni", final, unknowns)

        in_threads(fill, pieces, rng.spawn(len(pieces)))
        return draws

    def draw_last(self, parameters: Any, data: Data, rng: np.random.Generator) -> Draws:
        """Draw the last period's states from the filter, once for each distinct row."""
        theta, columns, size = (
            np.atleast_2d(self.vector(parameters)),
            1 + self.unknowns,
            len(self.states),
        )
        unknowns, (last, means) = np.ones((len(theta), columns)), np.empty((2, len(theta), size))
        for rows in _runs(theta):
            tape, count = self._tape(theta[rows.start], data), rows.stop - rows.start
            mean, root = self._unknowns_to_draw(tape.squares, data)
            unknowns[rows, 1:] = mean + rng.standard_normal((count, self.unknowns)) @ root.T
            final = tape.moments[-1]
            variances, axes = np.linalg.eigh(final[:, columns : columns + size])
            spread = axes * np.sqrt(np.maximum(variances, 0.0))
            means[rows] = unknowns[rows] @ final[:, :columns].T
            last[rows] = means[rows] + rng.standard_normal((count, size)) @ spread.T
        return Draws(unknowns[:, 1 : 1 + len(self.coefficients)], last[:, None], means, np.empty(0))

    def _unknowns_to_draw(self, squares: Array, data: Data) -> tuple[Array, Array]:
        if not self.unknowns:
            return np.empty(0), np.empty((0, 0))
        mean, covariance = self._unknowns(squares, data)
        return mean, as_array(np.linalg.cholesky(covariance))

    def draw_start(self, parameters: Any, coefficients: Array, drivers: Array, rng: Any) -> Array:
        """Draw the first period's states from their prior, once for each row of parameters."""
        theta = np.atleast_2d(self.vector(parameters))
        states, columns = len(self.states), 1 + self.unknowns
        blank = self.data(np.full((1, len(self.series)), np.nan), drivers[:1])
        prior = np.stack([self._tape(row, blank).moments[0] for row in theta])
        variances, axes = np.linalg.eigh(prior[..., columns : columns + states])
        noise = np.sqrt(np.maximum(variances, 0.0)) * rng.standard_normal(variances.shape)
        first = prior[..., 0] + np.einsum("nij,nj->ni", axes, noise)
        first += np.einsum("nik,nk->ni", prior[..., 1 : 1 + len(self.coefficients)], coefficients)
        first[:, list(self._diffuse)] = list(self._diffuse.values())
        return first

    def run(
        self, parameters: Any, coefficients: Array, states: Array, drivers: Array, shocks: Array
    ) -> Paths:
        """Run the equations with given shocks; see `Likelihood.run`."""
        wanted = np.arange(len(self.outputs) + len(self.series))
        out = self._run(wanted, parameters, coefficients, states, drivers, shocks)
        return Paths(out[: len(self.outputs)], out[len(self.outputs) :])

    def run_some(
        self,
        outputs: Sequence[str],
        theta: Array,
        coefficients: Array,
        states: Array,
        drivers: Array,
        shocks: Array,
    ) -> Array:
        """Do as `run`, but store only some outputs."""
        wanted = np.array([self.outputs.index(name) for name in outputs])
        return self._run(wanted, theta, coefficients, states, drivers, shocks)

    def _run(
        self,
        wanted: Any,
        parameters: Any,
        coefficients: Array,
        states: Array,
        drivers: Array,
        shocks: Array,
    ) -> Array:
        theta = np.atleast_2d(self.vector(parameters))
        paths, periods = len(theta), np.shape(drivers)[-2]
        drivers = drivers if np.ndim(drivers) == 3 else np.asarray(drivers)[None]
        arrays = [as_array(array) for array in (coefficients, states, drivers, shocks)]
        expected = [
            (paths, len(self.coefficients)),
            (paths, max(1, arrays[1].shape[1]), len(self.states)),
            (1 if len(drivers) == 1 else paths, periods, len(self.drivers)),
            (paths, periods, len(self.measurement_shocks)),
        ]
        if [array.shape for array in arrays] != expected:  # kernels check no bounds
            raise InputError(f"coefficients, states, drivers and shocks need shapes {expected}.")
        out = np.empty((len(wanted), paths, periods))
        importlib.import_module(f"{self.key}.simulation").simulate(theta, *arrays, wanted, out)
        return out

    def _tape(self, theta: Array, data: Data) -> Any:
        constant, tape = self._filter.run_filter(theta, data.observed, data.drivers)
        if not np.isfinite(constant):
            values = dict(zip(self.parameters, theta.tolist(), strict=True))
            raise InputError(f"the filter breaks down at inadmissible parameters: {values}.")
        return tape

    def _run_filter(self, theta: Array, data: Data) -> tuple[Filtered, Array]:
        tape, layout = self._tape(theta, data), self._filter
        states, series, columns = len(self.states), len(self.series), 1 + self.unknowns
        run = Filtered(
            scatter(tape.steps, 0, layout.JACOBIAN, states, states),
            scatter(tape.steps, layout.FIRST_INCREMENT, layout.INCREMENT, states, columns + states),
            scatter(tape.views, 0, layout.LOADING, series, states),
            scatter(tape.views, layout.FIRST_OFFSET, layout.OFFSET, series, columns),
            tape.views[:, layout.FIRST_NOISE : layout.FIRST_NOISE + series].copy(),
            tape.moments,
            tape.rows,
            tape.variances,
        )
        return run, tape.squares

    def _unknowns(self, squares: Array, data: Data) -> Moments:
        mean, covariance = np.empty(1 + self.unknowns), np.zeros((1 + self.unknowns,) * 2)
        mode, _ = integrate_unknowns(
            squares, data.prior_mean, data.prior_precision, mean, covariance
        )
        if not np.isfinite(mode):
            raise InputError(_UNDETERMINED)
        return Moments(mean[1:], covariance[1:, 1:])

    def _beliefs(self, run: Filtered, data: Data) -> Array:
        history = np.empty((len(run.moments), self.unknowns, 1 + 2 * self.unknowns))
        learn_unknowns(run.rows, run.variances, data.prior_mean, data.prior_precision, history)
        return history

    def _marginalised(self, moments: Array, belief: Array) -> Moments:
        """Average ``[A | P]`` over the unknowns' ``[mean | covariance | diffuse projector]``."""
        columns, size = 1 + self.unknowns, moments.shape[-2]
        slopes = moments[..., 1:columns]
        mean = moments[..., 0] + (slopes @ belief[..., :1])[..., 0]
        covariance = moments[..., columns : columns + size] + (
            slopes @ belief[..., 1:columns] @ slopes.mT
        )
        unresolved = ((slopes @ belief[..., columns:]) ** 2).sum(-1)
        diffuse = unresolved > 1e-18 * (slopes**2).sum(-1) + 1e-24
        mean[diffuse] = np.nan
        covariance[diffuse[..., :, None] | diffuse[..., None, :]] = np.nan
        return Moments(mean, covariance)


def _runs(theta: Array) -> list[slice]:
    """Find the runs of equal rows, each of which needs the filter once."""
    changes = np.flatnonzero((theta[1:] != theta[:-1]).any(axis=1)) + 1
    return [slice(*ends) for ends in itertools.pairwise([0, *changes.tolist(), len(theta)])]


def _transformed(matrix: Array, moments: Array, columns: int) -> Array:
    """Map ``[A | P]`` to ``[M A | M P M']``."""
    moved = matrix @ moments[..., : columns + matrix.shape[-1]]
    return np.concatenate([moved[..., :columns], moved[..., columns:] @ matrix.mT], axis=-1)
