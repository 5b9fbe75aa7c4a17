"""The underlying warming alone, under many scenarios of one fit."""

from typing import Any

import numpy as np

from bayes_gcb.errors import InputError
from bayes_gcb.inference.result import Result
from bayes_gcb.machine import in_threads
from bayes_gcb.modelling.family import SURFACE_TEMPERATURE
from bayes_gcb.modelling.future import Future
from bayes_gcb.projection.simulation import Simulation, set_up
from bayes_gcb.statespace.compiler import Array


class Trends:
    """Gives the paths of warming that `Fit.project` would, but draws the shocks only once.

    `options` are `paths`, `parameters` and `seed`.
    """

    def __init__(self, fit: Result, **options: Any) -> None:
        self.fit, self._options = fit, options
        self._drawn: tuple[Simulation, Array] | None = None

    def prepare(self, future: Future) -> None:
        """Draw shocks for futures up to this one's length, unless they are there."""
        if self._drawn is None or self._drawn[1].shape[1] < len(future.drivers):
            self._drawn = None  # centuries of shocks are the report's largest array
            simulation = set_up(self.fit, future, **self._options)
            count = len(simulation.likelihood.measurement_shocks)
            shocks = np.empty((simulation.paths, len(future.drivers), count))

            def fill(part: slice) -> None:
                shocks[part] = simulation.shocks(part)

            in_threads(fill, simulation.parts())
            self._drawn = simulation, shocks

    def __call__(self, future: Future) -> Array:
        """Give °C above 1850-1900, shaped (path, period); NaN for a path out of range."""
        self.prepare(future)
        assert self._drawn is not None
        simulation, shocks = self._drawn
        likelihood, ensemble, rows = simulation.likelihood, simulation.ensemble, simulation.rows
        drivers = future.drivers[list(likelihood.drivers)].to_numpy(float)
        floors = self.fit.model.family.floors
        names = [SURFACE_TEMPERATURE, *floors]

        def run(part: slice) -> Array:
            own = rows[part]
            start = ensemble.theta[own], ensemble.coefficients[own], ensemble.last[own, None]
            return likelihood.run_some(names, *start, drivers, shocks[part, : len(drivers)])

        # In batches, as a shorter future takes a copy of its share of the shocks.
        warming, *bounded = np.concatenate([run(part) for part in simulation.parts()], axis=1)
        inside = (np.abs(warming) < 1e30).all(axis=1)
        for paths, floor in zip(bounded, floors.values(), strict=True):
            inside &= (paths >= floor).all(axis=1)
        if inside.sum() < 2:
            raise InputError(
                f"scenario '{future.name}' drives every path out of the model's range."
            )
        return np.where(inside[:, None], warming, np.nan)
