"""The (extended) Kalman filter, its marginal log-likelihood, and the reverse pass.

A name ending in ``_bar`` holds the derivative of the log-likelihood with respect to what it names.
Each series updates ``X = [A | P]`` by one row: with loadings z, noise variance h and offsets d,

    r = z'X + [d - y | 0]          F = r[P] z + h          X -= r[P]' r / F

The prediction error is then ``-r[A] (1, unknowns)'``, so summing ``r[A]' r[A] / F`` gives the
quadratic form from which the linear unknowns are integrated out.
"""

import math

import numpy as np

from bayes_gcb.statespace.algebra import LOG_2PI, integrate_unknowns, solve_stationary
from bayes_gcb.statespace.compiler import Array, helper, kernel
from bayes_gcb.statespace.rows import load, store, total, zeros
from bayes_gcb.statespace.steps import backward_step, forward_step, symmetriser
from bayes_gcb.statespace.tape import Tape

from . import system
from .system import (
    COLUMNS,
    ESTIMATED_JACOBIAN,
    INCREMENT,
    JACOBIAN,
    LOADING,
    LOADING_ROWS,
    LOADING_SLOT,
    MEAN_WIDTH,
    OFFSET,
    OFFSET_ROWS,
    SERIES,
    START,
    STATES,
    STATIONARY,
    WIDTH,
)

FIRST_INCREMENT = len(JACOBIAN)
FIRST_OFFSET = len(LOADING)
FIRST_NOISE = len(LOADING) + len(OFFSET)
BLOCK = len(STATIONARY)
BLOCK_POSITION = np.full(STATES, -1)
BLOCK_POSITION[STATIONARY] = np.arange(BLOCK)
_step_forward, _step_back = forward_step(system), backward_step(system)
_symmetrise = symmetriser(system)


@helper
def _settle(values: Array, source: Array, target: Array, backwards: bool) -> bool:
    """Write the stationary block's fixed point for the increment `source` into `target`.

    With the transition transposed, the same fixed point is the adjoint of the increment.
    """
    transition = np.zeros((BLOCK, BLOCK))
    for e in range(FIRST_INCREMENT):
        i, j = BLOCK_POSITION[JACOBIAN[e, 0]], BLOCK_POSITION[JACOBIAN[e, 1]]
        if i >= 0:
            transition[(j, i) if backwards else (i, j)] = values[0, e]
    block = np.empty((BLOCK, COLUMNS + BLOCK))
    for i in range(BLOCK):
        store(block, i, load(source, STATIONARY[i], COLUMNS))
        for j in range(BLOCK):
            block[i, COLUMNS + j] = source[STATIONARY[i], COLUMNS + STATIONARY[j]]
    stable = solve_stationary(transition, block, np.intp(COLUMNS))
    for i in range(BLOCK):
        store(target, STATIONARY[i], load(block, i, COLUMNS))
        for j in range(BLOCK):
            target[STATIONARY[i], COLUMNS + STATIONARY[j]] = block[i, COLUMNS + j]
    return stable


@helper
def _start(w: Array, u: Array, moments: Array, before: Array, steps: Array) -> bool:
    """Write the first period's prior into the first block of `moments`."""
    first = np.intp(0)
    values = np.empty((1, system.START_ENTRIES))
    system.start(before, w, u, first, values)
    for i in range(STATES):
        store(moments, i, zeros(WIDTH))
    for e in range(system.START_ENTRIES):
        moments[START[e, 0], START[e, 1]] = values[0, e]
    for i in range(STATES):
        before[0, i] = moments[i, 0]
    system.transition(before, w, u, first, steps)
    if BLOCK == 0:
        return True
    increment = np.zeros((STATES, WIDTH))
    for e in range(len(INCREMENT)):
        increment[INCREMENT[e, 0], INCREMENT[e, 1]] = steps[0, FIRST_INCREMENT + e]
    return _settle(steps, increment, moments, np.bool_(False))


@kernel
def run_filter(theta: Array, y: Array, u: Array) -> tuple[float, Tape]:
    """Filter forwards. Returns the log of the densities' normalising constants, and the tape."""
    periods = y.shape[0]
    w = np.empty(system.CONSTANTS)
    moments = np.empty(((periods + 1) * STATES, WIDTH))
    before = np.empty((periods, STATES))
    predicted = np.empty((periods, STATES))
    steps = np.empty((periods, system.TRANSITION_ENTRIES))
    views = np.empty((periods, system.OBSERVATION_ENTRIES))
    rows = np.empty((periods * SERIES, WIDTH))
    variances = np.empty((periods, SERIES))
    loaded = np.empty((periods * system.ESTIMATED_LOADINGS, WIDTH))
    squares = np.zeros((COLUMNS, MEAN_WIDTH))
    tape = Tape(w, moments, before, predicted, steps, views, rows, variances, loaded, squares)

    system.prepare(theta, w)
    if not _start(w, u, moments, before, steps):
        return -np.inf, tape
    log_variances, running_product, count = 0.0, 1.0, 0
    for t in range(periods):
        at = (t + 1) * STATES
        if t == 0:
            for j in range(STATES):
                store(moments, at + j, load(moments, j, WIDTH))
        else:
            for j in range(STATES):
                before[t, j] = moments[at - STATES + j, 0]
            system.transition(before, w, u, t, steps)
            _step_forward(steps, t, moments, at)
        for j in range(STATES):
            predicted[t, j] = moments[at + j, 0]
        system.observation(predicted, w, u, t, views)

        for i in range(SERIES):
            if math.isnan(y[t, i]):
                variances[t, i] = np.nan
                continue
            n = t * SERIES + i
            row = zeros(WIDTH)
            for e in range(LOADING_ROWS[i], LOADING_ROWS[i + 1]):
                state_row = load(moments, at + LOADING[e, 1], WIDTH)
                row = row + views[t, e] * state_row
                if LOADING_SLOT[e] >= 0:
                    store(loaded, t * system.ESTIMATED_LOADINGS + LOADING_SLOT[e], state_row)
            store(rows, n, row)
            rows[n, 0] -= y[t, i]
            for e in range(OFFSET_ROWS[i], OFFSET_ROWS[i + 1]):
                rows[n, OFFSET[e, 1]] += views[t, FIRST_OFFSET + e]
            variance = views[t, FIRST_NOISE + i]
            for e in range(LOADING_ROWS[i], LOADING_ROWS[i + 1]):
                variance += views[t, e] * rows[n, COLUMNS + LOADING[e, 1]]
            if not variance > 0.0:
                return -np.inf, tape
            variances[t, i] = variance

            scaled = (1.0 / variance) * load(rows, n, WIDTH)
            for j in range(STATES):
                store(moments, at + j, load(moments, at + j, WIDTH) - rows[n, COLUMNS + j] * scaled)
            scaled_mean = (1.0 / variance) * load(rows, n, MEAN_WIDTH)
            for k in range(COLUMNS):
                store(squares, k, load(squares, k, MEAN_WIDTH) + rows[n, k] * scaled_mean)

            count += 1
            running_product *= variance  # one logarithm for many variances
            if not 1e-100 < running_product < 1e100:
                log_variances += math.log(running_product)
                running_product = 1.0
    return -0.5 * (count * LOG_2PI + log_variances + math.log(running_product)), tape


@helper
def _reverse(theta: Array, u: Array, tape: Tape, second_moment: Array, gradient: Array) -> None:
    """Add the gradient, given the posterior second moment of (1, unknowns)."""
    w, moments, before, predicted, steps, views, rows, variances, loaded, _ = tape
    bar = np.zeros((STATES, WIDTH))
    work = np.empty((STATES, WIDTH))
    row_bar = np.zeros((1, WIDTH))
    gain_bar = np.zeros((1, WIDTH))
    x_bar = np.zeros(STATES)
    w_bar = np.zeros(system.CONSTANTS)
    view_bar = np.empty(system.OBSERVATION_ENTRIES)
    step_bar = np.zeros(system.TRANSITION_ENTRIES)

    for t in range(variances.shape[0] - 1, -1, -1):
        for e in range(system.OBSERVATION_ENTRIES):
            view_bar[e] = 0.0
        for i in range(SERIES - 1, -1, -1):
            if math.isnan(variances[t, i]):
                continue
            n = t * SERIES + i
            precision = 1.0 / variances[t, i]
            weighted = zeros(MEAN_WIDTH)
            for k in range(COLUMNS):
                weighted = weighted + rows[n, k] * load(second_moment, k, MEAN_WIDTH)
            store(row_bar, 0, zeros(WIDTH))
            store(row_bar, 0, weighted)
            row = load(rows, n, WIDTH)
            moved = zeros(WIDTH)
            for j in range(STATES):
                state_bar = load(bar, j, WIDTH)
                moved = moved + rows[n, COLUMNS + j] * state_bar
                gain_bar[0, COLUMNS + j] = total(state_bar * row)
            misfit = 0.5 * total(weighted * load(rows, n, MEAN_WIDTH)) + total(moved * row)
            variance_bar = (misfit * precision - 0.5) * precision
            moved = moved + load(row_bar, 0, WIDTH) + load(gain_bar, 0, WIDTH)
            store(row_bar, 0, -precision * moved)
            for e in range(LOADING_ROWS[i], LOADING_ROWS[i + 1]):
                row_bar[0, COLUMNS + LOADING[e, 1]] += variance_bar * views[t, e]

            view_bar[FIRST_NOISE + i] = variance_bar
            for e in range(OFFSET_ROWS[i], OFFSET_ROWS[i + 1]):
                view_bar[FIRST_OFFSET + e] = row_bar[0, OFFSET[e, 1]]
            moved = load(row_bar, 0, WIDTH)
            for e in range(LOADING_ROWS[i], LOADING_ROWS[i + 1]):
                j = LOADING[e, 1]
                store(bar, j, load(bar, j, WIDTH) + views[t, e] * moved)
                if LOADING_SLOT[e] >= 0:
                    slot = t * system.ESTIMATED_LOADINGS + LOADING_SLOT[e]
                    view_bar[e] = variance_bar * rows[n, COLUMNS + j]
                    view_bar[e] += total(moved * load(loaded, slot, WIDTH))
        system.observation_pullback(predicted, w, u, t, view_bar, x_bar, w_bar)
        for j in range(STATES):
            bar[j, 0] += x_bar[j]
            x_bar[j] = 0.0
        _symmetrise(bar)

        if t == 0:
            start_bar = np.empty(system.START_ENTRIES)
            for e in range(system.START_ENTRIES):
                start_bar[e] = bar[START[e, 0], START[e, 1]]
            system.start_pullback(before, w, u, t, start_bar, x_bar, w_bar)
            if BLOCK == 0:
                break
            # A stationary start is a step from itself, so the step's adjoint below serves it too.
            settled_bar = np.zeros((STATES, WIDTH))
            _settle(steps, bar, settled_bar, np.bool_(True))
            for j in range(STATES):
                store(bar, j, load(settled_bar, j, WIDTH))
        for e in range(len(INCREMENT)):
            step_bar[FIRST_INCREMENT + e] = bar[INCREMENT[e, 0], INCREMENT[e, 1]]
        _step_back(steps, t, bar, work)
        for e in ESTIMATED_JACOBIAN:
            earlier = load(moments, t * STATES + JACOBIAN[e, 1], WIDTH)
            step_bar[e] = total(load(work, JACOBIAN[e, 0], WIDTH) * earlier)
        system.transition_pullback(before, w, u, t, step_bar, x_bar, w_bar)
        for j in range(STATES):
            bar[j, 0] += x_bar[j]
            x_bar[j] = 0.0
    system.prepare_pullback(theta, w_bar, gradient)


@kernel
def log_likelihood(
    theta: Array, y: Array, u: Array, prior_mean: Array, prior_precision: Array, gradient: Array
) -> float:
    """Return the marginal log-likelihood and fill `gradient`, unless that is empty.

    Inadmissible parameters give -inf and a gradient of zeros.
    """
    for p in range(gradient.size):
        gradient[p] = 0.0
    value, tape = run_filter(theta, y, u)
    if not math.isfinite(value):
        return -np.inf
    mean = np.empty(COLUMNS)
    second_moment = np.zeros((COLUMNS, MEAN_WIDTH))
    mode, volume = integrate_unknowns(
        tape.squares, prior_mean, prior_precision, mean, second_moment
    )
    value += mode + volume
    if not math.isfinite(value):
        return -np.inf
    if gradient.size:
        for i in range(COLUMNS):
            for j in range(COLUMNS):
                second_moment[i, j] += mean[i] * mean[j]
        _reverse(theta, u, tape, second_moment, gradient)
        check = 0.0
        for p in range(gradient.size):
            check += gradient[p]
        if not math.isfinite(check):
            for p in range(gradient.size):
                gradient[p] = 0.0
            return -np.inf
    return value
