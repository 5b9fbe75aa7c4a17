"""One period of the filter and of its reverse pass, written out for a model's sparsity.

Each series updates ``X = [A | P]`` by one row: with loadings z, noise variance h and offsets d,

    r = z'X + [d - y | 0]          F = r[P] z + h          X -= r[P]' r / F

The prediction error is then ``-r[A] (1, unknowns)'``, so summing ``r[A]' r[A] / F`` gives the
quadratic form from which the linear unknowns are integrated out.

A name ending in ``_bar`` holds the derivative of the log-likelihood with respect to what it names.
Going back, `bar` is the symmetric ``[[S, A_bar'], [A_bar, 2 P_bar]]``, with S the second moment of
(1, unknowns). With m the adjoint of r, and z padded in front to the length of r, a series gives

    F_bar = (r bar r' / F - 1) / 2F          m = F_bar z - r bar / F          bar += z'm + m'z

In both directions a period's series are worked out first, and the matrix is then passed over once.

Every function takes a `Layout`, which has checked the model's entries, and arrays shaped as in the
`Tape`. The P of `moments`, and `bar`, must be symmetric. The architecture page works an example.
"""

import math
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

from bayes_gcb.statespace.layout import Entry, Layout, Rows, by_row, indices
from bayes_gcb.statespace.vectors import (
    LANES,
    Row,
    Table,
    Term,
    combined,
    dot,
    lane,
    shuffled,
    transposed,
    weighted,
)

_Square = Callable[[int, int], Term]  # a matrix's vector, by row and block of columns
_SERIES_AT_ONCE = 8  # going back, each is corrected for those before it, at a cost of their square


def _product(entries: list[Entry], recorded: Table, vector: Callable[[int], Term]) -> Term:
    return weighted((entry.value(recorded), vector(entry.column)) for entry in entries)


def _dense(entries: list[Entry], recorded: Table) -> Row:
    return recorded.sparse_row((entry.column, entry.value(recorded)) for entry in entries)


def _half_product(
    matrix: Rows, recorded: Table, square: _Square, rows: range, block: int
) -> dict[int, Term]:
    """Give by row a block of columns of ``S M'``, for a symmetric S."""
    entries = [entry for row in indices(block) for entry in matrix[row]]
    if all(entry.row == entry.column for entry in entries):
        diagonal = _dense(entries, recorded)[block]
        return {row: diagonal * square(row, block) for row in rows}
    half: dict[int, Term] = {}
    for other in sorted({row // LANES for row in rows}):
        vectors = {row: square(row, other) for row in sorted({entry.column for entry in entries})}
        once = [_product(matrix[row], recorded, vectors.__getitem__) for row in indices(block)]
        half.update(zip(indices(other), transposed(once), strict=True))
    return half


def _whole_product(
    matrix: Rows, recorded: Table, half_product: Callable[[int], dict[int, Term]], blocks: range
) -> Iterator[tuple[int, int, Term]]:
    """Yield (row, block, vector) of ``M S M'``, given the blocks of ``S M'``.

    Of two mirrored blocks the cheaper is computed, so the result is exactly symmetric. Working a
    block of columns at a time keeps everything in registers.
    """
    dearest_first = sorted(blocks, key=lambda b: -sum(len(matrix[row]) for row in indices(b)))
    for done, block in enumerate(dearest_first):
        half = half_product(block)
        for other in dearest_first[done:]:
            twice = [_product(matrix[row], recorded, half.__getitem__) for row in indices(other)]
            mirrored = transposed(twice)
            for n in range(LANES):
                if other == block:
                    yield LANES * block + n, block, 0.5 * (twice[n] + mirrored[n])
                else:
                    yield LANES * other + n, block, twice[n]
                    yield LANES * block + n, other, mirrored[n]


def predict(layout: Layout, t: Any, steps: Table, moments: Table) -> None:
    """Fill the period's moments with ``[J A | J P J'] + increment`` of the period before."""
    recorded, earlier, later = steps.of_period(t), moments.of_period(t), moments.of_period(t, 1)
    jacobian, increment, columns = by_row(layout.jacobian), by_row(layout.increment), layout.columns

    def source(row: int, block: int) -> Term:
        return earlier.vector(row - columns, block)

    def finish(row: int, block: int, vector: Term) -> None:
        if LANES * block < columns:
            mean = _product(jacobian[row], recorded, lambda state: source(state, block))
            lanes = [n if at < columns else LANES + n for n, at in enumerate(indices(block))]
            vector = shuffled(mean, vector, lanes)
        added = [entry for entry in increment[row] if entry.column in indices(block)]
        later.put(row - columns, block, vector + _dense(added, recorded)[block])

    for block in layout.blocks[: layout.state_blocks[0]]:
        for row in layout.states:
            finish(row, block, 0.0)
    half_product = partial(_half_product, jacobian, recorded, source, layout.states)
    for row, block, vector in _whole_product(jacobian, recorded, half_product, layout.state_blocks):
        if row in layout.states:
            finish(row, block, vector)


def update(
    layout: Layout,
    t: Any,
    y: Table,
    views: Table,
    moments: Table,
    rows: Table,
    variances: Table,
    loaded: Table,
    squares: Table,
    gains: Table,
) -> None:
    """Bring the period's series into its moments and into `squares`. `gains` is for ``-r / F``."""
    y, views, rows, variances, loaded = (
        table.of_period(t) for table in (y, views, rows, variances, loaded)
    )
    moments, columns = moments.of_period(t, 1), layout.columns

    def take_in(i: int) -> None:
        offsets = {entry.column: entry.value(views) for entry in layout.offset[i]}
        row = rows.sparse_row((offsets | {0: -y[i] + offsets.get(0, 0.0)}).items())
        for entry in layout.loading[i]:
            changes = ((rows[earlier, entry.column], gains.row(earlier)) for earlier in range(i))
            of_state = combined(changes, moments.row(entry.column - columns))
            row = combined([(entry.value(views), of_state)], row)
            if entry.is_estimated:
                loaded.put_row(layout.loaded.index(entry), of_state)
        spread = _product(layout.loading[i], views, lambda k: lane(row[k // LANES], k % LANES))
        variances[i] = variance = views[layout.first_noise + i] + spread
        rows.put_row(i, row)
        gains.put_row(i, combined([(-1.0 / variance, row)], layout.zeros))

    for i in range(layout.series):
        variances[i] = math.nan
        rows.put_row(i, layout.zeros)
        gains.put_row(i, layout.zeros)
        with y[i].unless_missing():
            take_in(i)

    for block in layout.blocks:
        vectors = [gains.vector(i, block) for i in range(layout.series)]
        for k in range(min(LANES * block, columns), layout.states.stop):
            changes = [(rows[i, k], gain) for i, gain in enumerate(vectors)]
            if k < columns:
                squares.put(k, block, squares.vector(k, block) - weighted(changes))
            else:
                state = k - columns
                moments.put(state, block, weighted(changes, moments.vector(state, block)))


def update_back(
    layout: Layout,
    t: Any,
    views: Table,
    rows: Table,
    variances: Table,
    loaded: Table,
    bar: Table,
    predicted_bar: Table,
    row_bars: Table,
    view_bar: Table,
) -> None:
    """From `bar` after the period's series, fill `predicted_bar`, before them, and `view_bar`."""
    views, rows, variances, loaded = (
        table.of_period(t) for table in (views, rows, variances, loaded)
    )
    size = layout.states.stop

    def loadings(i: int) -> Row:
        return _dense(layout.loading[i], views)

    def take_back(i: int, pending: range) -> None:
        row = rows.row(i)
        moved = combined(((rows[i, k], bar.row(k)) for k in range(size)), layout.zeros)
        misfit = 0.5 * dot(moved, row)
        for later in pending:  # which `bar` has yet to receive
            m = row_bars.row(later)
            along = dot(m, row)
            across = _product(layout.loading[later], views, lambda state: rows[i, state])
            misfit += along * across
            moved = combined([(across, m), (along, loadings(later))], moved)
        precision = 1.0 / variances[i]
        variance_bar = (precision * misfit - 0.5) * precision
        m = combined([(-precision, moved), (variance_bar, loadings(i))], layout.zeros)
        row_bars.put_row(i, m)
        view_bar[layout.first_noise + i] = variance_bar
        for entry in layout.offset[i]:
            view_bar[entry.position] = row_bars[i, entry.column]
        for entry in layout.loading[i]:
            if entry.is_estimated:
                through_row = dot(m, loaded.row(layout.loaded.index(entry)))
                view_bar[entry.position] = variance_bar * rows[i, entry.column] + through_row

    def pass_over(batch: range, target: Table) -> None:
        of_state = by_row(
            entry._replace(row=entry.column, column=i) for i in batch for entry in layout.loading[i]
        )
        for block in layout.blocks:
            z = {i: loadings(i)[block] for i in batch}
            m = {i: row_bars.vector(i, block) for i in batch}
            for k in range(0 if block in layout.state_blocks else layout.columns, size):
                total = weighted(((row_bars[i, k], z[i]) for i in batch), bar.vector(k, block))
                rows_own = ((entry.value(views), m[entry.column]) for entry in of_state[k])
                target.put(k, block, weighted(rows_own, total))

    order = range(layout.series)[::-1]
    for first in range(0, layout.series, _SERIES_AT_ONCE):
        batch = order[first : first + _SERIES_AT_ONCE]
        for n, i in enumerate(batch):
            row_bars.put_row(i, layout.zeros)
            with variances[i].unless_missing():
                take_back(i, batch[:n])
        pass_over(batch, predicted_bar if 0 in batch else bar)


def predict_back(
    layout: Layout,
    t: Any,
    steps: Table,
    moments: Table,
    predicted_bar: Table,
    bar: Table,
    halfway: Table,
    step_bar: Table,
) -> None:
    """From `predicted_bar`, fill `bar` for the end of the period before, and `step_bar`."""
    recorded, earlier, columns = steps.of_period(t), moments.of_period(t), layout.columns
    for entry in layout.increment:
        share = 1.0 if entry.column < columns else 0.5
        step_bar[entry.position] = share * predicted_bar[entry.row, entry.column]
    kept = [Entry(k, k, -1, 1.0) for k in range(columns)]
    backwards = by_row(kept + [e._replace(row=e.column, column=e.row) for e in layout.jacobian])
    estimated = by_row(entry for entry in layout.jacobian if entry.is_estimated)

    def half_product(block: int) -> dict[int, Term]:
        rows = range(layout.states.stop)
        half = _half_product(backwards, recorded, predicted_bar.vector, rows, block)
        for row in estimated:
            halfway.put(row, block, half[row])
        return half

    for row, block, vector in _whole_product(backwards, recorded, half_product, layout.blocks):
        is_constant = row < columns and block not in layout.state_blocks  # it is part of S
        if row < layout.states.stop and not is_constant:
            bar.put(row, block, vector)
    for row, entries in estimated.items():
        half = halfway.row(row)
        for entry in entries:
            step_bar[entry.position] = dot(half, earlier.row(entry.column - columns))
