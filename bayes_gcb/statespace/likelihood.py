"""What inference needs from a model, whether the filter or a closed form computes it."""

from abc import ABC, abstractmethod
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple, Self

import numpy as np

from bayes_gcb.errors import InputError, unknown_name
from bayes_gcb.statespace.compiler import Array, as_array

_NO_GRADIENT = np.empty(0)


class _Arrays(NamedTuple):
    observed: Array  # (period, series), NaN where missing
    drivers: Array  # (period, driver)
    prior_mean: Array  # of the linear unknowns
    prior_precision: Array  # zero for a flat prior


class Data(_Arrays):
    """All that a kernel needs besides the parameters. `Likelihood.data` builds and checks it.

    However it is made, its arrays get the type and layout that kernels are compiled for.
    """

    __slots__ = ()

    def __new__(cls, observed: Any, drivers: Any, prior_mean: Any, prior_precision: Any) -> Self:
        arrays = list(map(as_array, (observed, drivers, prior_mean, prior_precision)))
        if [array.ndim for array in arrays] != [2, 2, 1, 1]:
            raise InputError("Data takes two tables by period, and two vectors of the priors.")
        return super().__new__(cls, *arrays)

    @classmethod
    def _make(cls, iterable: Iterable[Any]) -> Self:  # type: ignore[override]
        return cls(*iterable)  # for `_replace`


class Moments(NamedTuple):
    """Means (..., n) and covariances (..., n, n); NaN where still diffuse."""

    mean: Array
    covariance: Array

    @property
    def sd(self) -> Array:
        """The standard deviations."""
        return np.sqrt(np.maximum(np.einsum("...ii->...i", self.covariance), 0.0))


class Draws(NamedTuple):
    """One joint draw of all that was integrated out, for each draw of the parameters."""

    coefficients: Array  # (draw, coefficient)
    states: Array  # (draw, period, state)
    final_mean: Array  # (draw, state): the last state's mean given the draw's coefficients
    log_density: Array  # (draw, period): one step ahead


class SmoothingErrors(NamedTuple):
    """The observations' inverse covariance: times their deviations, and its block of each period.

    Given all other periods, a period's observations have the covariance ``inv(precision)``, and
    lie that times `errors` above their mean. Missing observations have zeros. The block is NaN
    where no other period determines a flat unknown.
    """

    errors: Array  # (period, series)
    precision: Array  # (period, series, series)


class Paths(NamedTuple):
    """Simulated values, each (variable, path, period)."""

    outputs: Array
    observed: Array


class Likelihood(ABC):
    """A Gaussian time-series model with its states and linear coefficients integrated out.

    Parameters are given as a mapping by name, or as an array whose last axis follows `parameters`.
    """

    parameters: tuple[str, ...]
    coefficients: tuple[str, ...]
    states: tuple[str, ...]
    drivers: tuple[str, ...]
    series: tuple[str, ...]
    outputs: tuple[str, ...]
    measurement_shocks: tuple[bool, ...]  # for each shock, whether it is measurement noise
    short_lived_shocks: tuple[int, ...] = ()  # the positions of those that are real variability
    unknowns: int  # coefficients and diffuse states
    key: str  # identifies the kernel's code

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Likelihood) and other.key == self.key

    def __hash__(self) -> int:
        return hash(self.key)

    def __repr__(self) -> str:
        return f"<{type(self).__name__}: {len(self.states)} states, {len(self.series)} series>"

    @property
    @abstractmethod
    def kernel(self) -> Any:
        """The Numba function ``(theta, *data, gradient) -> log-likelihood``."""

    @property
    def is_compiled(self) -> bool:
        """Whether the kernel's machine code is in memory or on disk already."""
        name = self.kernel.py_func.__name__
        return bool(self.kernel.signatures) or any(
            Path(self.kernel.stats.cache_path).glob(f"*.{name}-*.nbi")
        )

    @abstractmethod
    def coefficient_moments(self, parameters: Any, data: Data) -> Moments:
        """Return the coefficients' distribution given the parameters and the data."""

    @abstractmethod
    def smooth(self, parameters: Any, data: Data) -> Moments:
        """Return the distribution of each period's states given all the data."""

    @abstractmethod
    def predict(self, parameters: Any, data: Data) -> Moments:
        """Return the distribution of each period's series given the earlier periods."""

    @abstractmethod
    def smoothing_errors(self, parameters: Any, data: Data) -> SmoothingErrors:
        """Return what gives each period's series given all the other periods."""

    @abstractmethod
    def draw(self, parameters: Any, data: Data, rng: np.random.Generator) -> Draws:
        """Draw coefficients and state paths given the data, once for each row of parameters."""

    def one_step_densities(self, parameters: Any, data: Data) -> Array:
        """Give each period's log density given the earlier ones, shaped (row, period)."""
        return self.draw(parameters, data, np.random.default_rng(0)).log_density

    def draw_last(self, parameters: Any, data: Data, rng: np.random.Generator) -> Draws:
        """Do as `draw`, but for the last period's states alone, and without the log densities."""
        draws = self.draw(parameters, data, rng)
        return draws._replace(states=draws.states[:, -1:].copy(), log_density=np.empty(0))

    @abstractmethod
    def draw_start(self, parameters: Any, coefficients: Array, drivers: Array, rng: Any) -> Array:
        """Draw the first period's states from their prior, once for each row of parameters."""

    @abstractmethod
    def run(
        self, parameters: Any, coefficients: Array, states: Array, drivers: Array, shocks: Array
    ) -> Paths:
        """Run the equations with given standard normal `shocks`, shaped (path, period, shock).

        ``states[:, 0]`` is the state before the first period. Any further entries are the states
        of the first periods, which are then read and not simulated. `drivers` is shaped
        (period, driver), or (path, period, driver).
        """

    def run_some(
        self,
        outputs: Sequence[str],
        theta: Array,
        coefficients: Array,
        states: Array,
        drivers: Array,
        shocks: Array,
    ) -> Array:
        """Do as `run`, but keep only some outputs, or series as ``observed_<name>``."""
        paths = np.concatenate(self.run(theta, coefficients, states, drivers, shocks))
        return paths[self._positions(outputs)]

    @property
    def variables(self) -> list[str]:
        """The outputs, then the series as they would be observed."""
        return [*self.outputs, *(f"observed_{name}" for name in self.series)]

    def _positions(self, names: Sequence[str]) -> Any:
        positions = {name: n for n, name in enumerate(self.variables)}
        for name in names:
            if name not in positions:
                raise unknown_name("variable", name, positions)
        return np.array([positions[name] for name in names], np.int64)

    def data(
        self,
        observed: Any,
        drivers: Any = None,
        coefficient_priors: Mapping[str, tuple[float, float]] | None = None,
    ) -> Data:
        """Check and arrange the data.

        Parameters
        ----------
        observed, drivers : DataFrame, mapping or array
            Columns by name, or in the order declared. NaN marks a missing observation.
        coefficient_priors : mapping, optional
            A normal prior's (mean, sd) by coefficient. The others have flat priors.
        """
        y = _columns("observed", observed, self.series)
        u = _columns("drivers", drivers, self.drivers) if self.drivers else np.empty((len(y), 0))
        if len(y) == 0 or len(u) != len(y):
            raise InputError(f"there are {len(y)} observed periods and {len(u)} of the drivers.")
        if np.isinf(y).any() or not np.isfinite(u).all():
            raise InputError("observations must be finite or NaN, and drivers finite.")
        mean, precision = np.zeros(self.unknowns), np.zeros(self.unknowns)
        for name, (centre, sd) in (coefficient_priors or {}).items():
            if name not in self.coefficients:
                raise unknown_name("coefficient", name, self.coefficients)
            if not sd > 0:
                raise InputError(f"the prior of '{name}' needs a positive standard deviation.")
            position = self.coefficients.index(name)
            mean[position], precision[position] = centre, sd**-2.0
        return Data(y, u, mean, precision)

    def ordered(self, parameters: Mapping[str, Any]) -> list[Any]:
        """List the values of a mapping by name in the order of `parameters`."""
        if missing := [name for name in self.parameters if name not in parameters]:
            raise InputError(f"no value is given for: {', '.join(missing)}.")
        return [parameters[name] for name in self.parameters]

    def vector(self, parameters: Any) -> Array:
        """Arrange parameters as an array whose last axis follows `parameters`."""
        if isinstance(parameters, Mapping):
            parameters = np.stack(np.broadcast_arrays(*self.ordered(parameters)), axis=-1)
        theta = as_array(parameters)
        if theta.shape[-1:] != (len(self.parameters),):
            raise InputError(f"expected {len(self.parameters)} parameters, got {theta.shape}.")
        return theta

    def log_likelihood(self, parameters: Any, data: Data) -> float:
        """Return the marginal log-likelihood, with all 2π terms; -inf if inadmissible.

        Parameters
        ----------
        parameters : mapping or array
            By name, or with a last axis that follows the attribute `parameters`.
        data : Data
            From the method `data`.

        Returns
        -------
        float
        """
        return self.kernel(self.vector(parameters), *data, _NO_GRADIENT)

    def value_and_gradient(self, parameters: Any, data: Data) -> tuple[float, Array]:
        """Return the marginal log-likelihood and its exact gradient.

        Parameters
        ----------
        parameters : mapping or array
            By name, or with a last axis that follows the attribute `parameters`.
        data : Data
            From the method `data`.

        Returns
        -------
        (float, array)
            The gradient follows the attribute `parameters`.
        """
        theta = self.vector(parameters)
        gradient = np.empty(theta.size)
        return self.kernel(theta, *data, gradient), gradient

    def fault(self, parameters: Any, data: Data) -> tuple[str, int] | None:
        """Name an equation whose value or derivative is not finite, and the period's position."""
        return None

    def shocks(self, paths: int, periods: int, rng: np.random.Generator) -> Array:
        """Draw the shocks that `run` takes.

        Parameters
        ----------
        paths, periods : int
        rng : numpy.random.Generator

        Returns
        -------
        array
            Standard normals, shaped (path, period, shock).
        """
        return rng.standard_normal((paths, periods, len(self.measurement_shocks)))

    def simulate(
        self,
        parameters: Any,
        coefficients: Array,
        drivers: Array,
        rng: np.random.Generator,
        first_states: Array | None = None,
    ) -> Paths:
        """Simulate a sample for each row of parameters, from `first_states` or their prior.

        Parameters
        ----------
        parameters : mapping or array
            By name, or with a last axis that follows the attribute `parameters`.
        coefficients : array
            Shaped (row, coefficient).
        drivers : array
            Shaped (period, driver).
        rng : numpy.random.Generator
        first_states : array, optional
            Shaped (row, state).

        Returns
        -------
        Paths
            `outputs` and `observed`, each shaped (variable, row, period).
        """
        theta = np.atleast_2d(self.vector(parameters))
        if first_states is None:
            first_states = self.draw_start(theta, coefficients, drivers, rng)
        states = np.repeat(first_states[:, None], 2, axis=1)
        shocks = self.shocks(len(theta), len(drivers), rng)
        return self.run(theta, coefficients, states, drivers, shocks)

    def forecast(
        self, parameters: Any, data: Data, drivers: Array, rng: np.random.Generator
    ) -> tuple[Array, Array]:
        """Give the means and sds, (series, row, period), of normals whose mixture is the forecast.

        Here each is given a draw of the last state, and has the summed squared responses to shocks.
        """
        theta = np.atleast_2d(self.vector(parameters))
        draws = self.draw_last(theta, data, rng)
        shape = len(drivers), len(self.measurement_shocks)

        def response(shocks: Array) -> Array:
            every = np.broadcast_to(shocks, (len(theta), *shape))
            return self.run(theta, draws.coefficients, draws.states, drivers, every).observed

        means = response(np.zeros(shape))
        units = np.eye(shape[0] * shape[1]).reshape(-1, *shape)
        squares = ((response(unit) - means) ** 2 for unit in units)
        return means, np.sqrt(sum(squares))

    def read(self, parameters: Any, draws: Draws, drivers: Array) -> Array:
        """Compute the outputs along drawn paths, shaped (output, draw, period)."""
        states = np.concatenate([draws.states[:, :1], draws.states], axis=1)
        silence = np.zeros((*draws.states.shape[:2], len(self.measurement_shocks)))
        theta = np.atleast_2d(self.vector(parameters))
        return self.run_some(self.outputs, theta, draws.coefficients, states, drivers, silence)


def _columns(what: str, table: Any, names: tuple[str, ...]) -> Array:
    if hasattr(table, "columns") or isinstance(table, Mapping):
        if missing := [name for name in names if name not in table]:
            raise InputError(f"{what} lacks the columns: {', '.join(missing)}.")
        table = np.column_stack([table[name] for name in names])
    values = as_array(table)
    values = values[:, None] if values.ndim == 1 else values
    if values.ndim != 2 or values.shape[1] != len(names):
        raise InputError(f"{what} must have {len(names)} columns: {', '.join(names)}.")
    return as_array(values)
