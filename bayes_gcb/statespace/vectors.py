"""Arithmetic on numbers and vectors of four that writes machine code instead of computing.

The filter's loops are too short for automatic vectorisation, and most of their entries are known
zeros and ones. A function passed to `written_out` runs once, while a kernel compiles: its Python
loops unroll, plain floats fold away, and what is left becomes vector instructions.
"""

import functools
from collections.abc import Callable, Iterable, Sequence
from contextlib import AbstractContextManager
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils, errors
from numba.extending import intrinsic

LANES = 4
_INDEX, _DOUBLE = ir.IntType(32), ir.DoubleType()
_VECTOR = ir.VectorType(_DOUBLE, LANES)
_FUSED = ["contract", "nsz"]


class Value:
    """A number or a vector that the machine code will hold. A number spreads over a vector."""

    def __init__(self, builder: Any, register: Any) -> None:
        self.builder, self.register = builder, register

    def _combined(self, instruction: str, left: "Term", right: "Term") -> "Value":
        terms = left, right
        is_vector = any(isinstance(t, Value) and t.register.type == _VECTOR for t in terms)
        operands = (_register(term, _VECTOR if is_vector else _DOUBLE) for term in terms)
        return Value(self.builder, getattr(self.builder, instruction)(*operands, flags=_FUSED))

    def __add__(self, other: "Term") -> "Value":
        return self if other == 0 else self._combined("fadd", self, other)

    def __sub__(self, other: "Term") -> "Value":
        return self._combined("fsub", self, other)

    def __mul__(self, other: "Term") -> "Term":
        if other == 0:
            return 0.0
        return self if other == 1 else self._combined("fmul", self, other)

    def __neg__(self) -> "Term":
        return self * -1.0

    def __rtruediv__(self, other: float) -> "Value":
        return self._combined("fdiv", other, self)

    __radd__, __rmul__ = __add__, __mul__

    def unless_missing(self) -> AbstractContextManager[Any]:
        """Have the code that a ``with`` block writes skipped where this number is NaN."""
        return self.builder.if_then(self.builder.fcmp_ordered("ord", self.register, self.register))


Term = Value | float  # a float is known while compiling; as a vector, it is in every lane
Row = list[Term]  # as vectors


def _register(term: Term, kind: Any) -> Any:
    if not isinstance(term, Value):
        return kind([float(term)] * LANES if kind == _VECTOR else float(term))
    if term.register.type == kind:
        return term.register
    first = term.builder.insert_element(_VECTOR(ir.Undefined), term.register, _INDEX(0))
    return term.builder.shuffle_vector(first, first, ir.VectorType(_INDEX, LANES)([0] * LANES))


def shuffled(left: Term, right: Term, lanes: Sequence[int]) -> Term:
    """Pick four of the eight lanes of two vectors. If both are known, they must be equal."""
    builder = next((term.builder for term in (left, right) if isinstance(term, Value)), None)
    if len(lanes) != LANES or not set(lanes) <= set(range(2 * LANES)):
        raise ValueError(f"a vector takes {LANES} of {2 * LANES} lanes, not {list(lanes)}")
    if builder is None:
        if left != right:
            raise ValueError(f"a known vector has one number in every lane, not {left} and {right}")
        return left
    pair = _register(left, _VECTOR), _register(right, _VECTOR)
    return Value(builder, builder.shuffle_vector(*pair, ir.VectorType(_INDEX, LANES)(list(lanes))))


def transposed(square: Sequence[Term]) -> list[Term]:
    """Transpose four vectors."""
    a, b, c, d = square
    pairs = [
        (shuffled(a, b, lanes), shuffled(c, d, lanes)) for lanes in ([0, 4, 2, 6], [1, 5, 3, 7])
    ]
    return [shuffled(*pair, lanes) for lanes in ([0, 1, 4, 5], [2, 3, 6, 7]) for pair in pairs]


def lane(vector: Term, index: int) -> Term:
    """Take a number out of a vector."""
    if not isinstance(vector, Value):
        return vector
    return Value(vector.builder, vector.builder.extract_element(vector.register, _INDEX(index)))


def weighted(pairs: Iterable[tuple[Term, Term]], start: Term = 0.0) -> Term:
    """Add products to `start`, one after another, so that each is one fused instruction."""
    return sum((left * right for left, right in pairs), start)


def combined(pairs: Iterable[tuple[Term, Row]], start: Row) -> Row:
    """Add multiples of rows to the row `start`."""
    for factor, row in pairs:
        start = [total + factor * vector for total, vector in zip(start, row, strict=True)]
    return start


def dot(left: Row, right: Row) -> Term:
    """Give the inner product of two rows."""
    products = weighted(zip(left, right, strict=True))
    halves = products + shuffled(products, products, [2, 3, 0, 1])
    return lane(halves, 0) + lane(halves, 1)


class Table:
    """An array in memory, indexed by an entry or by (row, column) with rows of a known width."""

    def __init__(self, builder: Any, first: Any, width: int, period_size: Any = None) -> None:
        self.builder, self.first, self.width, self.period_size = builder, first, width, period_size

    def of_period(self, t: Any, later: int = 0) -> "Table":
        """Take the part at ``t + later`` of the array's first axis."""
        offset = self.builder.mul(self.builder.add(t, t.type(later)), self.period_size)
        return Table(self.builder, self.builder.gep(self.first, [offset], True), self.width)

    def _address(self, place: int | tuple[int, int], kind: Any) -> Any:
        row, column = place if isinstance(place, tuple) else (0, place)
        end = column + (LANES if kind == _VECTOR else 1)
        if min(row, column) < 0 or (isinstance(place, tuple) and end > self.width):
            raise IndexError(f"{place} is outside a table {self.width} wide")  # nothing else checks
        address = self.builder.gep(self.first, [_INDEX(row * self.width + column)], True)
        return self.builder.bitcast(address, kind.as_pointer())

    def __getitem__(self, place: int | tuple[int, int]) -> Value:
        return Value(self.builder, self.builder.load(self._address(place, _DOUBLE), typ=_DOUBLE))

    def __setitem__(self, place: int | tuple[int, int], number: Term) -> None:
        self.builder.store(_register(number, _DOUBLE), self._address(place, _DOUBLE))

    def vector(self, row: int, block: int) -> Value:
        """Read a row's four entries from column ``4 * block`` on."""
        address = self._address((row, LANES * block), _VECTOR)
        return Value(self.builder, self.builder.load(address, align=8, typ=_VECTOR))

    def put(self, row: int, block: int, vector: Term) -> None:
        """Write what `vector` reads."""
        address = self._address((row, LANES * block), _VECTOR)
        self.builder.store(_register(vector, _VECTOR), address, align=8)

    def row(self, row: int) -> Row:
        """Read a whole row, as vectors."""
        return [self.vector(row, block) for block in range(self.width // LANES)]

    def put_row(self, row: int, vectors: Row) -> None:
        """Write what `row` reads."""
        for block, vector in enumerate(vectors):
            self.put(row, block, vector)

    def sparse_row(self, numbers: Iterable[tuple[int, Term]]) -> Row:
        """Make a row of this table's width from (column, number), with zeros elsewhere."""
        vectors: Row = [0.0] * (self.width // LANES)
        for column, number in numbers:
            block, index = divmod(column, LANES)
            parts = _register(vectors[block], _VECTOR), _register(number, _DOUBLE), _INDEX(index)
            vectors[block] = Value(self.builder, self.builder.insert_element(*parts))
        return vectors


def written_out(write: Callable[..., None], width: int) -> Any:
    """Make a function ``(t, *arrays)`` for kernels to call, whose code `write` writes.

    `write` is given the period and a `Table` for each C-contiguous array, with rows of `width`.
    """
    if width % LANES:
        raise ValueError(f"rows must be whole vectors of {LANES}, not {width} wide")

    @intrinsic
    def call(typing_context: Any, t: Any, *arrays: Any) -> Any:
        for kind in arrays:  # the code reads them at fixed offsets
            if not isinstance(kind, types.Array) or (kind.layout, kind.dtype) != (
                "C",
                types.float64,
            ):
                raise errors.TypingError(f"a kernel takes C-contiguous float64 arrays, not {kind}")

        def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
            tables = []
            for kind, value in zip(arrays, cgutils.unpack_tuple(builder, args[1]), strict=True):
                array = context.make_array(kind)(context, builder, value)
                later_axes = cgutils.unpack_tuple(builder, array.shape)[1:]
                period_size = functools.reduce(builder.mul, later_axes, args[0].type(1))
                tables.append(Table(builder, array.data, width, period_size))
            write(args[0], *tables)
            return context.get_dummy_value()

        return types.none(types.intp, types.StarArgTuple.from_types(arrays)), generate

    return call
