"""The filter's step ``[A | P] -> [M A | M P M']``, written out in vector instructions.

A model's sparsity is known when it is compiled, so there are no loops and no look-ups of indices,
constant entries are folded, and P is transposed four rows at a time in registers.
"""

import math
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

_LANES = 4
_INDEX, _DOUBLE = ir.IntType(32), ir.DoubleType()
_VECTOR = ir.VectorType(_DOUBLE, _LANES)
_ZEROS = _VECTOR([0.0] * _LANES)
_FAST = ["contract", "nsz"]
Vectors = list[Any]


class _Writer:
    """Emits operations on rows, each held as vectors of its mean part and of its covariance."""

    def __init__(self, context: Any, builder: Any, states: int, columns: int) -> None:
        self.context, self.builder, self.states, self.columns = context, builder, states, columns
        self.blocks = math.ceil(states / _LANES)

    def address(self, matrix: tuple[Any, Any], first_row: Any, row: int, column: int) -> Any:
        kind, value = matrix
        array = self.context.make_array(kind)(self.context, self.builder, value)
        indices = [self.builder.add(first_row, first_row.type(row)), first_row.type(column)]
        return cgutils.get_item_pointer(self.context, self.builder, kind, array, indices)

    def _places(self, matrix: tuple[Any, Any], first_row: Any, row: int) -> Vectors:
        starts = range(0, self.columns + self.states, _LANES)
        pointers = (self.address(matrix, first_row, row, start) for start in starts)
        return [self.builder.bitcast(pointer, _VECTOR.as_pointer()) for pointer in pointers]

    def load(self, matrix: tuple[Any, Any], first_row: Any) -> list[Vectors]:
        return [
            [
                self.builder.load(at, align=8, typ=_VECTOR)
                for at in self._places(matrix, first_row, row)
            ]
            for row in range(self.states)
        ]

    def store(self, matrix: tuple[Any, Any], first_row: Any, rows: list[Vectors]) -> None:
        for row, vectors in enumerate(rows):
            for vector, at in zip(vectors, self._places(matrix, first_row, row), strict=True):
                self.builder.store(vector, at, align=8)

    def _window(self, vectors: Vectors, first: int) -> Any:
        """Take four neighbouring numbers, with zeros beyond either end."""
        vector, lane = divmod(first, _LANES)
        left, right = (
            vectors[n] if 0 <= n < len(vectors) else _ZEROS for n in (vector, vector + 1)
        )
        return self._shuffle(left, right, range(lane, lane + _LANES))

    def _shuffle(self, left: Any, right: Any, lanes: Any) -> Any:
        return self.builder.shuffle_vector(left, right, ir.VectorType(_INDEX, _LANES)(list(lanes)))

    def covariance(self, rows: list[Vectors]) -> list[Vectors]:
        firsts = range(self.columns, self.columns + self.states, _LANES)
        return [[self._window(row, first) for first in firsts] for row in rows]

    def with_covariance(self, rows: list[Vectors], covariance: list[Vectors]) -> list[Vectors]:
        """Give rows with the mean part of `rows` and another covariance."""

        def joined(vector: Any, part: Vectors, first: int) -> Any:
            lanes = [n if first + n < self.columns else _LANES + n for n in range(_LANES)]
            return self._shuffle(vector, self._window(part, first - self.columns), lanes)

        return [
            [joined(vector, part, _LANES * n) for n, vector in enumerate(row)]
            for row, part in zip(rows, covariance, strict=True)
        ]

    def transposed(self, square: list[Vectors]) -> list[Vectors]:
        padded = square + [[_ZEROS] * self.blocks] * (_LANES * self.blocks - self.states)
        result: list[Vectors] = [[] for _ in padded]
        for top in range(0, len(padded), _LANES):
            for block in range(self.blocks):
                a, b, c, d = (row[block] for row in padded[top : top + _LANES])
                for odd in (0, 1):
                    lanes = [odd, 4 + odd, 2 + odd, 6 + odd]
                    upper, lower = self._shuffle(a, b, lanes), self._shuffle(c, d, lanes)
                    result[_LANES * block + odd].append(self._shuffle(upper, lower, [0, 1, 4, 5]))
                    result[_LANES * block + odd + 2].append(
                        self._shuffle(upper, lower, [2, 3, 6, 7])
                    )
        return result[: self.states]

    def symmetric(self, square: list[Vectors], exact: bool) -> list[Vectors]:
        """Average with the transpose; unless `exact`, just mirror the upper blocks."""
        result = []
        for row, (own, mirrored) in enumerate(zip(square, self.transposed(square), strict=True)):
            vectors = []
            for block, pair in enumerate(zip(own, mirrored, strict=True)):
                if exact or block == row // _LANES:
                    vectors.append(self.scaled(0.5, self.builder.fadd(*pair)))
                else:
                    vectors.append(pair[0] if block > row // _LANES else pair[1])
            result.append(vectors)
        return result

    def scaled(self, factor: Any, vector: Any) -> Any:
        spread = _VECTOR([factor] * _LANES) if isinstance(factor, float) else factor
        return self.builder.fmul(spread, vector, flags=_FAST)

    def entries(self, places: Any, constants: Any, values: tuple[Any, Any], t: Any) -> list[Any]:
        """List a sparse matrix as (row, column, value in every lane)."""
        listed = []
        for row, column, position in places.tolist():
            value = float(constants[position])
            if math.isnan(value):
                number = self.builder.load(self.address(values, t, 0, position), typ=_DOUBLE)
                first = self.builder.insert_element(_ZEROS, number, _INDEX(0))
                value = self._shuffle(first, first, [0] * _LANES)
            listed.append((row, column, value))
        return listed

    def product(self, entries: list[Any], rows: list[Vectors]) -> list[Vectors]:
        result = [[_ZEROS] * len(row) for row in rows]
        for row, column, value in entries:
            result[row] = [
                self.builder.fadd(total, self.scaled(value, vector), flags=_FAST)
                for total, vector in zip(result[row], rows[column], strict=True)
            ]
        return result

    def add(
        self, rows: list[Vectors], places: Any, values: tuple[Any, Any], t: Any, first: int
    ) -> None:
        """Add a sparse matrix whose values start at position `first`."""
        added: dict[tuple[int, int], Any] = {}
        for position, (row, column) in enumerate(places.tolist(), first):
            number = self.builder.load(self.address(values, t, 0, position), typ=_DOUBLE)
            vector, lane = divmod(column, _LANES)
            added[row, vector] = self.builder.insert_element(
                added.get((row, vector), _ZEROS), number, _INDEX(lane)
            )
        for (row, vector), value in added.items():
            rows[row][vector] = self.builder.fadd(rows[row][vector], value, flags=_FAST)


def forward_step(system: Any) -> Any:
    """Make ``step(values, t, moments, at)``, which fills the block at `at` from the one before."""

    @intrinsic
    def step(typing_context: Any, values: Any, t: Any, moments: Any, at: Any) -> Any:
        def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
            w = _Writer(context, builder, system.STATES, system.COLUMNS)
            table, blocks = (values, args[0]), (moments, args[2])
            jacobian = w.entries(system.JACOBIAN, system.JACOBIAN_VALUES, table, args[1])
            once = w.product(jacobian, w.load(blocks, builder.sub(args[3], args[3].type(w.states))))
            twice = w.product(jacobian, w.transposed(w.covariance(once)))
            rows = w.with_covariance(once, w.symmetric(twice, exact=False))
            w.add(rows, system.INCREMENT, table, args[1], len(system.JACOBIAN))
            w.store(blocks, args[3], rows)
            return context.get_dummy_value()

        return types.none(values, types.intp, moments, types.intp), generate

    return step


def backward_step(system: Any) -> Any:
    """Make ``step(values, t, bar, work)``, the adjoint of a step, for a symmetric `bar`.

    `work` receives ``[bar of A | 2 bar of P J]``, as P enters J P J' through both factors.
    """

    @intrinsic
    def step(typing_context: Any, values: Any, t: Any, bar: Any, work: Any) -> Any:
        def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
            w, top = _Writer(context, builder, system.STATES, system.COLUMNS), args[1].type(0)
            matrix = w.entries(
                system.TRANSPOSED, system.JACOBIAN_VALUES, (values, args[0]), args[1]
            )
            rows = w.load((bar, args[2]), top)
            once = w.product(matrix, rows)
            half = w.transposed(w.covariance(once))
            doubled = [[w.scaled(2.0, vector) for vector in row] for row in half]
            w.store((work, args[3]), top, w.with_covariance(rows, doubled))
            w.store((bar, args[2]), top, w.with_covariance(once, w.product(matrix, half)))
            return context.get_dummy_value()

        return types.none(values, types.intp, bar, work), generate

    return step


def symmetriser(system: Any) -> Any:
    """Make ``symmetrise(matrix)``, which averages the covariance part with its transpose."""

    @intrinsic
    def symmetrise(typing_context: Any, matrix: Any) -> Any:
        def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
            w = _Writer(context, builder, system.STATES, system.COLUMNS)
            top = context.get_constant(types.intp, 0)
            rows = w.load((matrix, args[0]), top)
            w.store(
                (matrix, args[0]),
                top,
                w.with_covariance(rows, w.symmetric(w.covariance(rows), exact=True)),
            )
            return context.get_dummy_value()

        return types.none(matrix), generate

    return symmetrise
