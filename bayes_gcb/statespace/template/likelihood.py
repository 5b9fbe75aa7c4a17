"""The (extended) Kalman filter, its marginal log-likelihood, and the reverse pass.

`periods` has the algebra of one period, and explains ``X = [A | P]`` and the names with ``bar``.
"""

import math
from functools import partial
from typing import Any

import numpy as np

from bayes_gcb.errors import InputError
from bayes_gcb.statespace import loops, periods
from bayes_gcb.statespace.algebra import LOG_2PI, integrate_unknowns, solve_stationary
from bayes_gcb.statespace.compiler import Array, helper, kernel, spliced
from bayes_gcb.statespace.layout import Layout
from bayes_gcb.statespace.tape import Tape
from bayes_gcb.statespace.vectors import written_out
from bayes_gcb.statespace.whitening import is_strained, rebase, unbase, whiten

from . import system
from .system import (
    COLUMNS,
    DIFFUSE,
    INCREMENT,
    JACOBIAN,
    LOADING,
    OFFSET,
    SERIES,
    START,
    STATES,
    STATIONARY,
    WIDTH,
)

FIRST_INCREMENT = len(JACOBIAN)
FIRST_OFFSET = len(LOADING)
FIRST_NOISE = len(LOADING) + len(OFFSET)
ESTIMATED_LOADINGS = len(system.ESTIMATED_LOADING)
BLOCK = len(STATIONARY)
BLOCK_POSITION = np.full(STATES, -1)
BLOCK_POSITION[STATIONARY] = np.arange(BLOCK)
LOADED_AT = np.full(len(LOADING), -1)
LOADED_AT[system.ESTIMATED_LOADING] = np.arange(ESTIMATED_LOADINGS)
DIFFUSE_STATES = len(DIFFUSE)
# Written out, a period's code grows with this, and takes about 25 s to compile at the limit.
IS_WRITTEN_OUT = (SERIES + 4) * WIDTH * STATES <= 10_000


def _step(name: str) -> Any:
    if IS_WRITTEN_OUT:
        return written_out(partial(getattr(periods, name), Layout(system)), WIDTH)
    in_loops = getattr(loops, name)

    @helper
    def step(t: int, *arrays: Array) -> None:
        in_loops((COLUMNS, JACOBIAN, INCREMENT, LOADING, OFFSET, LOADED_AT), t, *arrays)

    return step


_predict, _update = _step("predict"), _step("update")
_update_back, _predict_back = _step("update_back"), _step("predict_back")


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
        for k in range(COLUMNS):
            block[i, k] = source[STATIONARY[i], k]
        for j in range(BLOCK):
            block[i, COLUMNS + j] = source[STATIONARY[i], COLUMNS + STATIONARY[j]]
    stable = solve_stationary(transition, block, np.intp(COLUMNS))
    for i in range(BLOCK):
        for k in range(COLUMNS):
            target[STATIONARY[i], k] = block[i, k]
        for j in range(BLOCK):
            target[STATIONARY[i], COLUMNS + STATIONARY[j]] = block[i, COLUMNS + j]
    return stable


@helper
def _start(w: Array, u: Array, moments: Array, before: Array, values: Array, steps: Array) -> bool:
    """Write the first period's prior into `moments`."""
    first = np.intp(0)
    system.start(before, w, u, first, values)
    for i in range(STATES):
        for k in range(WIDTH):
            moments[i, k] = 0.0
    for e in range(len(START)):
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


@helper
def _widen_diffuse(moments: Array, steps: Array, views: Array) -> None:
    """Give each diffuse state a first variance of the size that noise gives it.

    On top of a flat prior any variance changes nothing. This keeps the first prediction variance
    positive where a series has no noise, and in the state's own unit it costs no digits.
    """
    spread = np.zeros(STATES)
    for e in range(len(INCREMENT)):
        if INCREMENT[e, 1] == COLUMNS + INCREMENT[e, 0]:
            spread[INCREMENT[e, 0]] = steps[0, FIRST_INCREMENT + e]
    passed_on = True
    while passed_on:
        passed_on = False
        for e in range(FIRST_INCREMENT):
            inherited = steps[0, e] ** 2 * spread[JACOBIAN[e, 1]]
            if spread[JACOBIAN[e, 0]] == 0 and inherited > 0:
                spread[JACOBIAN[e, 0]], passed_on = inherited, True
    for e in range(FIRST_OFFSET):  # a state that no noise reaches takes that of its series
        series, state = LOADING[e, 0], LOADING[e, 1]
        for other in range(FIRST_OFFSET if spread[state] == 0 and views[0, e] != 0 else 0):
            if LOADING[other, 0] == series and other != e:
                spread[state] += (views[0, other] / views[0, e]) ** 2 * spread[LOADING[other, 1]]
    for state in DIFFUSE:
        moments[state, COLUMNS + state] = spread[state] if spread[state] < np.inf else 0.0


@kernel
def run_filter(theta: Array, y: Array, u: Array) -> tuple[float, Tape]:
    """Filter forwards. Returns the log of the densities' normalising constants, and the tape."""
    length = y.shape[0]
    fits = theta.size == system.PARAMETERS and u.shape == (length, system.DRIVERS)
    if not (fits and length > 0 and y.shape[1] == SERIES):
        raise InputError("the shapes of the parameters and data do not fit the model.")
    w = np.empty(system.CONSTANTS)
    moments = np.empty((length + 1, STATES, WIDTH))
    before = np.empty((length, STATES))
    predicted = np.empty((length, STATES))
    start = np.empty((1, system.START_ENTRIES))
    steps = np.empty((length, system.TRANSITION_ENTRIES))
    views = np.empty((length, system.OBSERVATION_ENTRIES))
    rows = np.empty((length, SERIES, WIDTH))
    variances = np.empty((length, SERIES))
    loaded = np.empty((length, ESTIMATED_LOADINGS, WIDTH))
    squares = np.zeros((COLUMNS, WIDTH))
    gains = np.empty((SERIES, WIDTH))
    tape = Tape(
        w, moments, before, predicted, start, steps, views, rows, variances, loaded, squares
    )

    system.prepare(theta, w)
    if not _start(w, u, moments[0], before, start, steps):
        return -np.inf, tape
    if DIFFUSE_STATES:
        system.observation(predicted, w, u, np.intp(0), views)
        _widen_diffuse(moments[0], steps, views)
    for j in range(STATES):
        for k in range(WIDTH):
            moments[1, j, k] = moments[0, j, k]
    log_variances, running_product, count = 0.0, 1.0, 0
    for t in range(length):
        if t > 0:
            for j in range(STATES if system.TRANSITION_IS_LINEARISED else 0):
                before[t, j] = moments[t, j, 0]
            system.transition(before, w, u, t, steps)
            _predict(t, steps, moments)
        for j in range(STATES if system.OBSERVATION_IS_LINEARISED else 0):
            predicted[t, j] = moments[t + 1, j, 0]
        system.observation(predicted, w, u, t, views)
        _update(t, y, views, moments, rows, variances, loaded, squares, gains)
        for i in range(SERIES):
            if math.isnan(y[t, i]):
                continue
            if not variances[t, i] > 0.0:
                return -np.inf, tape
            count += 1
            running_product *= variances[t, i]  # one logarithm for many variances
            if not 1e-100 < running_product < 1e100:
                log_variances += math.log(running_product)
                running_product = 1.0
    return -0.5 * (count * LOG_2PI + log_variances + math.log(running_product)), tape


@helper
def _move_into(bar: Array, x_bar: Array) -> None:
    """Add what the matrices' dependence on the mean gives, and clear it."""
    for j in range(STATES):
        bar[COLUMNS + j, 0] = bar[0, COLUMNS + j] = bar[0, COLUMNS + j] + x_bar[j]
        x_bar[j] = 0.0


@helper
def _start_back(tape: Tape, u: Array, basis: Array, bar: Array, x_bar: Array, w_bar: Array) -> None:
    """Take the first period's prior back, and leave in `bar` what its stationary block is owed."""
    start_bar = np.empty(len(START))
    for e in range(len(START)):
        share = 1.0 if START[e, 1] < COLUMNS else 0.5
        start_bar[e] = share * bar[COLUMNS + START[e, 0], START[e, 1]]
    if COLUMNS > 1 and basis.size:
        unbase(START, bar[COLUMNS:], basis, start_bar)
    system.start_pullback(
        tape.before, tape.constants, u, np.intp(0), tape.start, start_bar, x_bar, w_bar
    )
    if BLOCK:
        settled = np.zeros((STATES, WIDTH))
        _settle(tape.steps, bar[COLUMNS:], settled, np.bool_(True))
        for j in range(STATES):
            for k in range(COLUMNS + STATES):
                bar[COLUMNS + j, k] = bar[k, COLUMNS + j] = settled[j, k]


@spliced
def _reverse(
    theta: Array, u: Array, tape: Tape, second_moment: Array, basis: Array, gradient: Array
) -> None:
    """Add the gradient, given the posterior second moment of (1, unknowns).

    Unless `basis` is empty, that moment and the tape's columns are in it.
    """
    w, moments, before, predicted, _, steps, views, rows, variances, loaded, _ = tape
    bar, predicted_bar = np.zeros((WIDTH, WIDTH)), np.zeros((WIDTH, WIDTH))
    for i in range(COLUMNS):
        for j in range(COLUMNS):
            bar[i, j] = predicted_bar[i, j] = second_moment[i, j]
    halfway, row_bars = np.empty((WIDTH, WIDTH)), np.empty((SERIES, WIDTH))
    x_bar = np.zeros(STATES)
    w_bar = np.zeros(system.CONSTANTS)
    view_bar = np.empty(system.OBSERVATION_ENTRIES)
    step_bar = np.zeros(system.TRANSITION_ENTRIES)

    for t in range(variances.shape[0] - 1, -1, -1):
        for e in range(system.OBSERVATION_ENTRIES):
            view_bar[e] = 0.0
        _update_back(t, views, rows, variances, loaded, bar, predicted_bar, row_bars, view_bar)
        if COLUMNS > 1 and basis.size:
            unbase(OFFSET, row_bars, basis, view_bar[FIRST_OFFSET:])
        system.observation_pullback(predicted, w, u, t, views, view_bar, x_bar, w_bar)
        if system.OBSERVATION_IS_LINEARISED:
            _move_into(predicted_bar, x_bar)
        if t == 0:
            _start_back(tape, u, basis, predicted_bar, x_bar, w_bar)
            if BLOCK == 0:
                break
            # A stationary start is a step from itself, so the step's adjoint below serves it too.
        _predict_back(t, steps, moments, predicted_bar, bar, halfway, step_bar)
        if COLUMNS > 1 and basis.size:
            unbase(INCREMENT, predicted_bar[COLUMNS:], basis, step_bar[FIRST_INCREMENT:])
        system.transition_pullback(before, w, u, t, steps, step_bar, x_bar, w_bar)
        if system.TRANSITION_IS_LINEARISED:
            _move_into(bar, x_bar)
    system.prepare_pullback(theta, w_bar, gradient)


@kernel
def log_likelihood(
    theta: Array, y: Array, u: Array, prior_mean: Array, prior_precision: Array, gradient: Array
) -> float:
    """Return the marginal log-likelihood and fill `gradient`, unless that is empty.

    Inadmissible parameters give -inf and a gradient of zeros.
    """
    if (
        not prior_mean.size == prior_precision.size == COLUMNS - 1
        or 0 != gradient.size != theta.size
    ):
        raise InputError("the shapes of the priors and the gradient do not fit the model.")
    for p in range(gradient.size):
        gradient[p] = 0.0
    value, tape = run_filter(theta, y, u)
    if not math.isfinite(value):
        return -np.inf
    mean = np.empty(COLUMNS)
    second_moment = np.zeros((COLUMNS, COLUMNS))
    mode, volume = integrate_unknowns(
        tape.squares, prior_mean, prior_precision, mean, second_moment
    )
    basis = np.empty((0, 0))
    if COLUMNS > 1 and is_strained(tape.squares, second_moment, mode):
        basis = np.empty((COLUMNS, COLUMNS))
        mode, volume = whiten(tape.rows, tape.variances, prior_mean, prior_precision, basis), 0.0
        for rows in (tape.moments, tape.rows, tape.loaded):
            rebase(rows, basis)
        for i in range(COLUMNS):
            mean[i] = 0.0
            for j in range(COLUMNS):
                second_moment[i, j] = i == j
    value += mode + volume
    if not math.isfinite(value):
        return -np.inf
    if gradient.size:
        for i in range(COLUMNS):
            for j in range(COLUMNS):
                second_moment[i, j] += mean[i] * mean[j]
        _reverse(theta, u, tape, second_moment, basis, gradient)
        check = 0.0
        for p in range(gradient.size):
            check += gradient[p]
        if not math.isfinite(check):
            for p in range(gradient.size):
                gradient[p] = 0.0
            return -np.inf
    return value
