"""The four steps of `periods` as plain loops, for models too large to be written out.

They are slower to run, but the time to compile them does not grow with the model. Each takes the
generated module's tables of places first. `periods` explains the algebra.
"""

import math
from typing import Any

import numpy as np

from bayes_gcb.statespace.compiler import Array, helper


@helper
def _add(target: Array, factor: float, source: Array) -> None:
    for k in range(target.size):
        target[k] += factor * source[k]


@helper
def _dot(left: Array, right: Array) -> float:
    total = 0.0
    for k in range(left.size):
        total += left[k] * right[k]
    return total


@helper
def _clear(row: Array) -> None:
    for k in range(row.size):
        row[k] = 0.0


@helper
def predict(places: Any, t: int, steps: Array, moments: Array) -> None:
    """Fill the period's moments with ``[J A | J P J'] + increment`` of the period before."""
    columns, jacobian, increment = places[:3]
    earlier, later = moments[t], moments[t + 1]
    states = len(later)
    half = np.zeros(later.shape)
    for e in range(len(jacobian)):
        _add(half[jacobian[e, 0]], steps[t, e], earlier[jacobian[e, 1]])
    for i in range(states):
        _clear(later[i])
        for k in range(columns):
            later[i, k] = half[i, k]
        for e in range(len(jacobian)):
            later[i, columns + jacobian[e, 0]] += steps[t, e] * half[i, columns + jacobian[e, 1]]
        for j in range(i):
            later[j, columns + i] = later[i, columns + j]
    for e in range(len(increment)):
        later[increment[e, 0], increment[e, 1]] += steps[t, len(jacobian) + e]


@helper
def update(
    places: Any,
    t: int,
    y: Array,
    views: Array,
    moments: Array,
    rows: Array,
    variances: Array,
    loaded: Array,
    squares: Array,
    gains: Array,
) -> None:
    """Bring the period's series into its moments and into `squares`."""
    columns, _, _, loading, offset, kept_at = places
    now, first_noise = moments[t + 1], len(loading) + len(offset)
    for i in range(y.shape[1]):
        row = rows[t, i]
        _clear(row)
        variances[t, i] = math.nan
        if math.isnan(y[t, i]):
            continue
        row[0] = -y[t, i]
        for e in range(len(offset)):
            if offset[e, 0] == i:
                row[offset[e, 1]] += views[t, len(loading) + e]
        for e in range(len(loading)):
            if loading[e, 0] == i:
                _add(row, views[t, e], now[loading[e, 1]])
                for k in range(row.size if kept_at[e] >= 0 else 0):
                    loaded[t, kept_at[e], k] = now[loading[e, 1], k]
        variance = views[t, first_noise + i]
        for e in range(len(loading)):
            if loading[e, 0] == i:
                variance += views[t, e] * row[columns + loading[e, 1]]
        variances[t, i] = variance
        for k in range(columns):
            _add(squares[k], row[k] / variance, row)
        for j in range(len(now)):
            _add(now[j], -row[columns + j] / variance, row)


@helper
def update_back(
    places: Any,
    t: int,
    views: Array,
    rows: Array,
    variances: Array,
    loaded: Array,
    bar: Array,
    predicted_bar: Array,
    row_bars: Array,
    view_bar: Array,
) -> None:
    """From `bar` after the period's series, fill `predicted_bar`, before them, and `view_bar`."""
    columns, _, _, loading, offset, kept_at = places
    width, first_noise = len(bar), len(loading) + len(offset)
    for j in range(width):
        for k in range(width):
            predicted_bar[j, k] = bar[j, k]
    for i in range(len(row_bars) - 1, -1, -1):
        row, m = rows[t, i], row_bars[i]
        _clear(m)
        if math.isnan(variances[t, i]):
            continue
        precision = 1.0 / variances[t, i]
        for k in range(width):
            _add(m, -precision * row[k], predicted_bar[k])
        variance_bar = -0.5 * precision * (_dot(m, row) + 1.0)
        view_bar[first_noise + i] = variance_bar
        for e in range(len(loading)):
            if loading[e, 0] == i:
                m[columns + loading[e, 1]] += variance_bar * views[t, e]
        for e in range(len(offset)):
            if offset[e, 0] == i:
                view_bar[len(loading) + e] = m[offset[e, 1]]
        for e in range(len(loading)):
            if loading[e, 0] == i:
                state = columns + loading[e, 1]
                if kept_at[e] >= 0:
                    view_bar[e] = variance_bar * row[state] + _dot(m, loaded[t, kept_at[e]])
                _add(predicted_bar[state], views[t, e], m)
                for k in range(width):
                    predicted_bar[k, state] += views[t, e] * m[k]


@helper
def predict_back(
    places: Any,
    t: int,
    steps: Array,
    moments: Array,
    predicted_bar: Array,
    bar: Array,
    halfway: Array,
    step_bar: Array,
) -> None:
    """From `predicted_bar`, fill `bar` for the end of the period before, and `step_bar`."""
    columns, jacobian, increment = places[:3]
    for e in range(len(increment)):
        share = 1.0 if increment[e, 1] < columns else 0.5
        step_bar[len(jacobian) + e] = (
            share * predicted_bar[columns + increment[e, 0], increment[e, 1]]
        )
    for i in range(len(bar)):
        _clear(halfway[i])
        for k in range(columns):
            halfway[i, k] = predicted_bar[i, k]
        for e in range(len(jacobian)):
            moved = steps[t, e] * predicted_bar[i, columns + jacobian[e, 0]]
            halfway[i, columns + jacobian[e, 1]] += moved
        _clear(bar[i])
        if i < columns:
            _add(bar[i], 1.0, halfway[i])
    for e in range(len(jacobian)):
        half = halfway[columns + jacobian[e, 0]]
        _add(bar[columns + jacobian[e, 1]], steps[t, e], half)
        step_bar[e] = _dot(half, moments[t, jacobian[e, 1]])
    for i in range(len(bar)):
        for j in range(i):
            bar[j, i] = bar[i, j]
