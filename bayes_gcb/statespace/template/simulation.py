"""Running the declared equations themselves, without linearisation, over many paths.

Paths run side by side, on a tile that has a row for each number and a lane for each path.
"""

from typing import Any

import numpy as np

from bayes_gcb.statespace.compiler import Array, helper, kernel

from . import dynamics
from .dynamics import (
    BEFORE,
    COEFFICIENTS,
    CONSTANTS,
    DRIVERS,
    END,
    IS_COSTLY,
    LANES,
    READINGS,
    SHOCKS,
    STATES,
)


@helper
def _gather(tile: Array, first: int, end: int, source: Array, paths: Any, t: int) -> None:
    """Fill the rows from `first` to `end` with a period of an array (path, period, number)."""
    for lane in range(LANES):
        for row in range(first, end):
            tile[row * LANES + lane] = source[paths[lane], t, row - first]


@kernel
def simulate(
    theta: Array, b: Array, states: Array, drivers: Array, shocks: Array, wanted: Any, out: Array
) -> None:
    """Fill ``out[variable, path, period]`` with those `wanted` of the outputs and the series.

    The first periods take their states from ``states[path, 1:]``; each later one is a step from
    the period before, which for the very first is ``states[path, 0]``. `drivers` holds one table
    for all paths, or one for each.
    """
    tile, w = np.empty(END * LANES), np.empty(COEFFICIENTS - CONSTANTS)
    paths, count, periods = np.empty(LANES, np.uintp), out.shape[1], out.shape[2]
    readings = np.empty((wanted.size, periods, LANES))
    wants_costly = False
    for k in range(wanted.size):
        wants_costly |= IS_COSTLY[wanted[k]]
    for first in range(0, count, LANES):
        for lane in range(LANES):
            paths[lane] = min(first + lane, count - 1)  # spare lanes repeat the last path
            dynamics.prepare(theta[paths[lane]], w)
            for row in range(CONSTANTS, COEFFICIENTS):
                tile[row * LANES + lane] = w[row - CONSTANTS]
            for row in range(COEFFICIENTS, DRIVERS):
                tile[row * LANES + lane] = b[paths[lane], row - COEFFICIENTS]
        _gather(tile, STATES, BEFORE, states, paths, np.intp(0))
        for t in range(periods):
            for n in range((BEFORE - STATES) * LANES):
                tile[BEFORE * LANES + n] = tile[STATES * LANES + n]
            if len(drivers) > 1:
                _gather(tile, DRIVERS, SHOCKS, drivers, paths, t)
            else:
                for row in range(DRIVERS, SHOCKS):
                    value = drivers[0, t, row - DRIVERS]
                    for lane in range(LANES):
                        tile[row * LANES + lane] = value
            _gather(tile, SHOCKS, READINGS, shocks, paths, t)
            if t + 1 < states.shape[1]:
                _gather(tile, STATES, BEFORE, states, paths, t + 1)
            else:
                dynamics.advance(tile)
            dynamics.read(tile)
            if wants_costly:
                dynamics.read_costly(tile)
            for k in range(wanted.size):
                start = np.uintp((READINGS + wanted[k]) * LANES)
                for lane in range(LANES):
                    readings[k, t, lane] = tile[start + np.uintp(lane)]
        for k in range(wanted.size):
            for lane in range(min(LANES, count - first)):
                for t in range(periods):
                    out[k, first + lane, t] = readings[k, t, lane]
