"""Running the declared equations themselves, without linearisation, over many paths."""

from typing import Any

import numpy as np

from bayes_gcb.statespace.compiler import Array, kernel

from . import system
from .system import STATES


@kernel
def simulate(
    theta: Array, b: Array, states: Array, drivers: Array, shocks: Array, wanted: Any, out: Array
) -> None:
    """Fill ``out[variable, path, period]`` with those `wanted` of the outputs and the series.

    The first periods take their states from ``states[path, 1:]``; each later one is a step from
    the period before, which for the very first is ``states[path, 0]``. `drivers` holds one table
    for all paths, or one for each.
    """
    w = np.empty(system.SIMULATION_CONSTANTS)
    x, before = np.empty(STATES), np.empty(STATES)
    values = np.empty(system.READINGS)
    for path in range(out.shape[1]):
        system.prepare_simulation(theta[path], w)
        u = drivers[path % drivers.shape[0]]
        for j in range(STATES):
            x[j] = states[path, 0, j]
        for t in range(out.shape[2]):
            for j in range(STATES):
                before[j] = x[j]
            if t + 1 < states.shape[1]:
                for j in range(STATES):
                    x[j] = states[path, t + 1, j]
            else:
                system.advance(x, w, b, u, shocks, path, t)
            system.read(x, before, w, b, u, shocks, path, t, values)
            for k in range(wanted.size):
                out[k, path, t] = values[wanted[k]]
