"""A compiled state-space model: filter, smoother, path sampler and simulation."""

import contextlib
import importlib
import itertools
import json
from collections.abc import Callable, Sequence
from functools import cached_property
from typing import Any, cast

import numpy as np

from bayes_gcb.caches import cache_directory
from bayes_gcb.errors import InputError
from bayes_gcb.files import write_text
from bayes_gcb.machine import in_threads
from bayes_gcb.statespace.compiler import Array, as_array
from bayes_gcb.statespace.derivation import standardised
from bayes_gcb.statespace.equations import Diffuse, Equations
from bayes_gcb.statespace.faults import first_fault
from bayes_gcb.statespace.kernel_cache import kernel_package, load_package
from bayes_gcb.statespace.leave_out import smoothing_errors
from bayes_gcb.statespace.likelihood import Data, Draws, Likelihood, Moments, Paths, SmoothingErrors
from bayes_gcb.statespace.path_draws import draw_paths
from bayes_gcb.statespace.smoothing import (
    Filtered,
    learn_unknowns,
    scatter,
    smooth_moments,
)
from bayes_gcb.statespace.whitening import whiten

_PIECE = 50  # draws
_NO_HISTORY = np.empty((0, 0, 0))
_ROUNDING = 1e-18  # a direction with less of a row's squared length is not in it
_LEAST_SHARE = 1e-10  # of a period's precision, that is left once the unknowns are integrated out
_MOST_STRAIN = 1e4  # the spread of the flat unknowns' scales that updating them one by one can bear


class System(Likelihood):
    """Declared equations, compiled on first use and cached on disk.

    The likelihood is exact for a linear model; with diffuse states or flat coefficients it is the
    diffuse likelihood, with a 2π term for every observation as in statsmodels. For a non-linear
    model it is the extended Kalman filter's, which linearises at each filtered mean, and the
    smoother and path sampler use the same linearisation. Simulation never linearises.

    A system that is not `filtered` can only be run forward, and its outputs may hold shocks.
    """

    def __init__(self, equations: Equations, filtered: bool = True) -> None:
        self._declare, self._is_filtered = lambda: equations, filtered
        model = standardised(equations, filtered)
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
        self.key = kernel_package(model, filtered)

    @cached_property
    def equations(self) -> Equations:
        """The declaration."""
        return self._declare()

    def __reduce__(self) -> tuple[Any, ...]:
        return System, (self.equations, self._is_filtered)

    @cached_property
    def _filter(self) -> Any:
        return importlib.import_module(f"{self.key}.likelihood")

    @cached_property
    def kernel(self) -> Any:
        """The Numba function ``(theta, *data, gradient) -> log-likelihood``."""
        return self._filter.log_likelihood

    def filter(self, parameters: Any, data: Data) -> Moments:
        """Return the distribution of each period's states given the data up to that period.

        Parameters
        ----------
        parameters : mapping or array
            By name, or with a last axis that follows the attribute `parameters`.
        data : Data
            From the method `data`.

        Returns
        -------
        Moments
            Means shaped (period, state), and their covariances.

        References
        ----------
        Durbin and Koopman (2012), Time Series Analysis by State Space Methods, 2nd ed., chapter 4.
        """
        run = self._run_filter(self.vector(parameters), data)
        beliefs, basis, rounding = self._beliefs(run, data)
        return self._marginalised(run.moments[1:], beliefs[1:], basis, rounding)

    def smooth(self, parameters: Any, data: Data) -> Moments:
        """Return the distribution of each period's states given all the data.

        Parameters
        ----------
        parameters : mapping or array
            By name, or with a last axis that follows the attribute `parameters`.
        data : Data
            From the method `data`.

        Returns
        -------
        Moments
            Means shaped (period, state), and their covariances.

        References
        ----------
        Durbin and Koopman (2012), Time Series Analysis by State Space Methods, 2nd ed., chapter 4.
        """
        run = self._run_filter(self.vector(parameters), data)
        standard = np.eye(self.unknowns, 1 + 2 * self.unknowns, 1)
        smoothed = smooth_moments(run, 1 + self.unknowns)
        return self._marginalised(smoothed, standard, self._basis(run, data))

    def predict(self, parameters: Any, data: Data) -> Moments:
        """Return the distribution of each period's series given the earlier periods.

        Parameters
        ----------
        parameters : mapping or array
            By name, or with a last axis that follows the attribute `parameters`.
        data : Data
            From the method `data`.

        Returns
        -------
        Moments
            Means shaped (period, series), and their covariances.
        """
        run = self._run_filter(self.vector(parameters), data)
        columns = 1 + self.unknowns
        ahead = _transformed(run.jacobian, run.moments[:-1], columns) + run.increment
        ahead[0] = run.moments[0, :, : ahead.shape[-1]]
        seen = _transformed(run.loading, ahead, columns)
        seen[..., :columns] += run.offset
        seen[..., columns:] += run.noise_variance[..., None] * np.eye(len(self.series))
        beliefs, basis, rounding = self._beliefs(run, data)
        return self._marginalised(seen, beliefs[:-1], basis, rounding)

    def smoothing_errors(self, parameters: Any, data: Data) -> SmoothingErrors:
        """Return what gives each period's series given all the other periods.

        A non-linear model keeps the filter's linearisation, which has seen the period.
        """
        tape, places = self._tape(self.vector(parameters), data), self._filter
        records = tape.steps, tape.views, tape.rows, tape.variances
        sizes = len(self.states), 1 + self.unknowns
        errors, given = smoothing_errors((places.JACOBIAN, places.LOADING), *records, *sizes)
        if not self.unknowns:
            return SmoothingErrors(errors[..., 0], given)
        errors = errors @ self._basis(tape, data)
        precision = given - errors[..., 1:] @ errors[..., 1:].mT
        if not data.prior_precision.all():  # the subtraction may have left rounding alone
            scale = np.sqrt(np.einsum("tii->ti", given))
            unit = np.where(scale > 0, scale, 1)
            shares = precision / unit[:, None] / unit[..., None]
            shares += (scale == 0)[..., None] * np.eye(len(self.series))
            precision[np.linalg.eigvalsh(shares)[:, 0] < _LEAST_SHARE] = np.nan
        return SmoothingErrors(errors[..., 0], precision)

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
        """Return the coefficients' distribution given the parameters and the data.

        Parameters
        ----------
        parameters : mapping or array
            By name, or with a last axis that follows the attribute `parameters`.
        data : Data
            From the method `data`.

        Returns
        -------
        Moments
            In the order of the attribute `coefficients`.
        """
        basis = self._basis(self._tape(self.vector(parameters), data), data)
        rows = basis[1 : 1 + len(self.coefficients)]
        return Moments(rows[:, 0], rows[:, 1:] @ rows[:, 1:].T)

    def fault(self, parameters: Any, data: Data) -> tuple[str, int] | None:
        """Name an equation whose value or derivative is not finite, and the period's position."""
        theta, means = self.vector(parameters), np.ones((len(data.observed), len(self.states)))
        if (
            self._filter.system.TRANSITION_IS_LINEARISED
            or self._filter.system.OBSERVATION_IS_LINEARISED
        ):
            tape = self._filter.run_filter(theta, data.observed, data.drivers)[1]
            means = tape.moments[:-1, :, 0]
        return first_fault(self.equations, theta, data.drivers, means)

    def draw(self, parameters: Any, data: Data, rng: np.random.Generator) -> Draws:
        """Draw coefficients and state paths given the data, once for each row of parameters.

        Parameters
        ----------
        parameters : mapping or array
            By name, or with a last axis that follows the attribute `parameters`.
        data : Data
            From the method `data`.
        rng : numpy.random.Generator

        Returns
        -------
        Draws
            Its `states` are shaped (row, period, state).

        References
        ----------
        Durbin and Koopman (2002), Biometrika 89, 603-615.
        """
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
        layout = self._filter
        places = layout.JACOBIAN, layout.INCREMENT, layout.LOADING, layout.OFFSET

        def fill(piece: slice, stream: np.random.Generator) -> None:
            size, columns = len(theta[piece]), 1 + self.unknowns
            unknowns = stream.standard_normal((size, columns))
            unknowns[:, 0] = 1
            normals = stream.standard_normal((size, periods, states + len(self.series)))
            paths, densities = draws.states[piece], draws.log_density[piece]
            final = np.empty((size, states, columns))
            for same in _runs(theta[piece]):
                tape = self._tape(theta[piece][same.start], data)
                records = tape.moments, tape.steps, tape.views, tape.rows, tape.variances
                unknowns[same] = unknowns[same] @ self._basis(tape, data).T
                draw_paths(places, records, unknowns[same], normals[same], paths[same])
                densities[same] = self._learn(tape, data, _NO_HISTORY)[0]
                final[same] = tape.moments[-1, :, :columns]
            draws.coefficients[piece] = unknowns[:, 1 : 1 + len(self.coefficients)]
            draws.final_mean[piece] = np.einsum("nik,nk->ni", final, unknowns)

        in_threads(fill, pieces, rng.spawn(len(pieces)))
        return draws

    def one_step_densities(self, parameters: Any, data: Data) -> Array:
        """Give each period's log density given the earlier ones, from the filter alone."""
        rows = np.atleast_2d(self.vector(parameters))
        return np.array([self._learn(self._tape(x, data), data, _NO_HISTORY)[0] for x in rows])

    def draw_last(self, parameters: Any, data: Data, rng: np.random.Generator) -> Draws:
        """Draw the last period's states from the filter, once for each distinct row.

        Parameters
        ----------
        parameters : mapping or array
            By name, or with a last axis that follows the attribute `parameters`.
        data : Data
            From the method `data`.
        rng : numpy.random.Generator

        Returns
        -------
        Draws
            Its `states` are shaped (row, 1, state).
        """
        theta, columns, size = (
            np.atleast_2d(self.vector(parameters)),
            1 + self.unknowns,
            len(self.states),
        )
        unknowns, (last, means) = np.ones((len(theta), columns)), np.empty((2, len(theta), size))
        for rows in _runs(theta):
            tape, count = self._tape(theta[rows.start], data), rows.stop - rows.start
            unknowns[rows, 1:] = rng.standard_normal((count, self.unknowns))
            unknowns[rows] = unknowns[rows] @ self._basis(tape, data).T
            final = tape.moments[-1]
            variances, axes = np.linalg.eigh(final[:, columns : columns + size])
            spread = axes * np.sqrt(np.maximum(variances, 0.0))
            means[rows] = unknowns[rows] @ final[:, :columns].T
            last[rows] = means[rows] + rng.standard_normal((count, size)) @ spread.T
        return Draws(unknowns[:, 1 : 1 + len(self.coefficients)], last[:, None], means, np.empty(0))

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
        """Run the equations with given shocks; see `Likelihood.run`.

        Parameters
        ----------
        parameters : mapping or array
            By name, or with a last axis that follows the attribute `parameters`.
        coefficients : array
            Shaped (path, coefficient).
        states : array
            Shaped (path, 1, state): those before the first period.
        drivers : array
            Shaped (period, driver), or (path, period, driver).
        shocks : array
            Standard normals, shaped (path, period, shock).

        Returns
        -------
        Paths
            `outputs` and `observed`, each shaped (variable, path, period).
        """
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
        """Do as `run`, but store only some outputs, or series as ``observed_<name>``.

        Parameters
        ----------
        outputs : sequence of str
        theta, coefficients, states, drivers, shocks : as for `run`

        Returns
        -------
        array
            Shaped (variable, path, period).
        """
        return self._run(self._positions(outputs), theta, coefficients, states, drivers, shocks)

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

    def _run_filter(self, theta: Array, data: Data) -> Filtered:
        tape, layout = self._tape(theta, data), self._filter
        states, series, columns = len(self.states), len(self.series), 1 + self.unknowns
        return Filtered(
            scatter(tape.steps, 0, layout.JACOBIAN, states, states),
            scatter(tape.steps, layout.FIRST_INCREMENT, layout.INCREMENT, states, columns + states),
            scatter(tape.views, 0, layout.LOADING, series, states),
            scatter(tape.views, layout.FIRST_OFFSET, layout.OFFSET, series, columns),
            tape.views[:, layout.FIRST_NOISE : layout.FIRST_NOISE + series].copy(),
            tape.moments,
            tape.rows,
            tape.variances,
        )

    def _basis(self, run: Any, data: Data) -> Array:
        """Give B, such that ``(1, unknowns) = B (1, standard normals)`` given the data."""
        basis = np.ones((1 + self.unknowns,) * 2)
        priors = data.prior_mean, data.prior_precision
        if self.unknowns and not np.isfinite(whiten(run.rows, run.variances, *priors, basis)):
            raise InputError("the data do not determine every coefficient and diffuse state.")
        return basis

    def _learn(self, run: Any, data: Data, history: Array) -> tuple[Array, Array, float]:
        """Give each period's log density, the basis of `history`, and its squared rounding."""
        rows, basis, jacobian, rounding = run.rows, np.eye(1 + self.unknowns), 0.0, _ROUNDING
        flat = 1 + np.flatnonzero(data.prior_precision == 0)
        if len(flat) > 1:
            own, none = np.empty((1 + len(flat),) * 2), np.zeros(len(flat))
            found = whiten(as_array(rows[..., [0, *flat]]), run.variances, none, none, own)
            sizes = np.abs(own[1:, 1:])
            if np.isfinite(found) and sizes.max() > _MOST_STRAIN * sizes.diagonal().min():
                basis[np.ix_(flat, flat)], jacobian = own[1:, 1:], np.log(sizes.diagonal()).sum()
                weighted = rows[..., flat] / np.sqrt(run.variances)[..., None]
                inflation = np.nansum(weighted**2, axis=(0, 1)) * (sizes**2).sum(axis=1)
                rounding = max(rounding, 1e-24 * inflation.max())
                rows = rows[..., : len(basis)] @ basis
        densities = learn_unknowns(rows, run.variances, *data[2:], rounding, history)
        densities[np.isfinite(run.variances).any(axis=1).argmax()] += jacobian
        return densities, basis, rounding

    def _beliefs(self, run: Filtered, data: Data) -> tuple[Array, Array, float]:
        history = np.empty((len(run.moments), self.unknowns, 1 + 2 * self.unknowns))
        return history, *self._learn(run, data, history)[1:]

    def _marginalised(
        self, moments: Array, belief: Array, basis: Array, rounding: float = 0
    ) -> Moments:
        """Average ``[A | P]`` over the unknowns' ``[mean | covariance | diffuse projector]``."""
        columns, size = 1 + self.unknowns, moments.shape[-2]
        rebased = moments[..., :columns] @ basis
        slopes = rebased[..., 1:]
        mean = rebased[..., 0] + (slopes @ belief[..., :1])[..., 0]
        covariance = moments[..., columns : columns + size] + (
            slopes @ belief[..., 1:columns] @ slopes.mT
        )
        unresolved = ((slopes @ belief[..., columns:]) ** 2).sum(-1)
        lengths = (slopes**2).sum(-1)
        diffuse = unresolved > rounding * lengths + 1e-24 * min(1.0, lengths.max(initial=0))
        mean[diffuse] = np.nan
        covariance[diffuse[..., :, None] | diffuse[..., None, :]] = np.nan
        return Moments(mean, covariance)


def load_or_build(key: str, build: Callable[[], Likelihood]) -> Likelihood:
    """Give what `build` would, without deriving equations whose kernels are on disk under `key`."""
    note = cache_directory() / "systems" / f"{key}.json"
    with contextlib.suppress(OSError, ValueError, KeyError, TypeError):
        known = json.loads(note.read_text("utf-8"))
        if load_package(known["key"], filtered=True):
            system = System.__new__(System)
            vars(system).update({k: tuple(v) if type(v) is list else v for k, v in known.items()})
            system._diffuse, system._is_filtered = dict(known["_diffuse"]), True
            system._declare = lambda: cast(System, build()).equations
            return system
    built = build()
    if type(built) is System:
        known = {name: value for name, value in vars(built).items() if name[0] != "_"}
        known.pop("equations", None)
        with contextlib.suppress(OSError, InputError, TypeError):
            note.parent.mkdir(exist_ok=True)
            write_text(note, json.dumps(known | {"_diffuse": list(built._diffuse.items())}))
    return built


def _runs(theta: Array) -> list[slice]:
    """Find the runs of equal rows, each of which needs the filter once."""
    changes = np.flatnonzero((theta[1:] != theta[:-1]).any(axis=1)) + 1
    return [slice(*ends) for ends in itertools.pairwise([0, *changes.tolist(), len(theta)])]


def _transformed(matrix: Array, moments: Array, columns: int) -> Array:
    """Map ``[A | P]`` to ``[M A | M P M']``."""
    moved = matrix @ moments[..., : columns + matrix.shape[-1]]
    return np.concatenate([moved[..., :columns], moved[..., columns:] @ matrix.mT], axis=-1)
