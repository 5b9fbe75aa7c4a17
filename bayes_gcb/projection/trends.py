"""The underlying warming alone, under many scenarios of one fit."""

from typing import Any

import numpy as np

from bayes_gcb.errors import InputError
from bayes_gcb.inference.result import Result
from bayes_gcb.modelling.family import SURFACE_TEMPERATURE
from bayes_gcb.modelling.future import Future
from bayes_gcb.projection.shocks import ShockStream
from bayes_gcb.projection.simulation import Simulation, set_up
from bayes_gcb.statespace.compiler import Array


class Trends:
    """Gives the paths of warming that `Fit.project` would, but draws the shocks only once.

    `options` are `paths`, `parameters` and `seed`.
    """

    def __init__(self, fit: Result, **options: Any) -> None:
        self.fit, self._options = fit, options
        self._simulation: Simulation | None = None
        self._streams: list[ShockStream] = []

    def prepare(self, future: Future) -> Simulation:
        """Draw the parameters, and set up the shocks in the batches of the longest future yet."""
        simulation = self._simulation
        if simulation is None or len(simulation.future.drivers) < len(future.drivers):
            longer = set_up(self.fit, future, **self._options)
            if simulation is None or longer.parts() != simulation.parts():
                self._streams = list(map(longer.stream, longer.parts()))
            simulation = self._simulation = longer
        return simulation

    def __call__(self, future: Future) -> Array:
        """Give °C above 1850-1900, shaped (path, period); NaN for a path out of range."""
        simulation = self.prepare(future)
        likelihood, ensemble, rows = simulation.likelihood, simulation.ensemble, simulation.rows
        drivers = future.drivers[list(likelihood.drivers)].to_numpy(float)
        floors = self.fit.model.family.floors
        names = [SURFACE_TEMPERATURE, *floors]

        def run(part: slice, stream: ShockStream) -> Array:
            own = rows[part]
            start = ensemble.theta[own], ensemble.coefficients[own], ensemble.last[own, None]
            return likelihood.run_some(names, *start, drivers, stream.covering(len(drivers)))

        # In batches, as a shorter future takes a copy of its share of the shocks.
        warming, *bounded = np.concatenate(
            list(map(run, simulation.parts(), self._streams)), axis=1
        )
        inside = (np.abs(warming) < 1e30).all(axis=1)
        for paths, floor in zip(bounded, floors.values(), strict=True):
            inside &= (paths >= floor).all(axis=1)
        if inside.sum() < 2:
            raise InputError(
                f"scenario '{future.name}' drives every path out of the model's range."
            )
        return np.where(inside[:, None], warming, np.nan)
