"""Matrix rows as values of fixed width, which Numba keeps in vector registers.

The filter's loops are too short for automatic vectorisation, which spends longer checking for
overlap than computing. With these, ``store(X, i, load(X, i, WIDTH) - gain * row)`` is a handful
of fused vector instructions on any processor. Widths must be compile-time constants.
"""

import operator
from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, models, overload, register_model

_LANES = 4
_INDEX = ir.IntType(32)


class Row(types.Type):
    """The Numba type of `width` doubles."""

    def __init__(self, width: int) -> None:
        self.width = width
        self.vector = ir.VectorType(ir.DoubleType(), width)
        super().__init__(name=f"Row({width})")


@register_model(Row)
class _RowModel(models.PrimitiveModel):
    def __init__(self, manager: Any, row: Row) -> None:
        super().__init__(manager, row, row.vector)


def _address(context: Any, builder: Any, matrix_type: Any, matrix: Any, i: Any, row: Row) -> Any:
    array = context.make_array(matrix_type)(context, builder, matrix)
    first = cgutils.get_item_pointer(context, builder, matrix_type, array, [i, i.type(0)])
    return builder.bitcast(first, row.vector.as_pointer())


def _pick(builder: Any, vector: Any, lanes: list[int]) -> Any:
    return builder.shuffle_vector(vector, vector, ir.VectorType(_INDEX, len(lanes))(lanes))


@intrinsic(prefer_literal=True)
def load(typing_context: Any, matrix: Any, i: Any, width: Any) -> Any:
    """Read the first `width` entries of row `i`."""
    if not isinstance(width, types.IntegerLiteral) or matrix.layout != "C":
        return None
    row = Row(width.literal_value)

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        address = _address(context, builder, matrix, args[0], args[1], row)
        return builder.load(address, align=8, typ=row.vector)

    return row(matrix, types.intp, width), generate


@intrinsic
def store(typing_context: Any, matrix: Any, i: Any, row: Any) -> Any:
    """Write over the first entries of row `i`."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        builder.store(args[2], _address(context, builder, matrix, args[0], args[1], row), align=8)
        return context.get_dummy_value()

    return types.none(matrix, types.intp, row), generate


@intrinsic(prefer_literal=True)
def zeros(typing_context: Any, width: Any) -> Any:
    """Make a row of zeros."""
    if not isinstance(width, types.IntegerLiteral):
        return None
    row = Row(width.literal_value)
    return row(width), lambda *_: row.vector([0.0] * row.width)


@intrinsic
def total(typing_context: Any, row: Any) -> Any:
    """Sum a row whose width is a multiple of four."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        lanes = list(range(row.width))
        sums = _pick(builder, args[0], lanes[:_LANES])
        for first in lanes[_LANES::_LANES]:
            part = _pick(builder, args[0], lanes[first : first + _LANES])
            sums = builder.fadd(sums, part, flags=["contract"])
        pair = builder.fadd(_pick(builder, sums, [0, 1]), _pick(builder, sums, [2, 3]))
        return builder.fadd(*(builder.extract_element(pair, _INDEX(lane)) for lane in (0, 1)))

    return types.float64(row), generate


def _define(operation: Callable[[Any, Any], Any], instruction: str) -> None:
    """Let `operation` combine a row, or a number, with a row."""

    @intrinsic
    def combine(typing_context: Any, left: Any, right: Any) -> Any:
        def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
            first = args[0]
            if not isinstance(left, Row):
                first = builder.insert_element(right.vector(ir.Undefined), first, _INDEX(0))
                first = _pick(builder, first, [0] * right.width)
            return getattr(builder, instruction)(first, args[1], flags=["contract"])

        return right(left, right), generate

    @overload(operation, strict=False)
    def dispatch(left: Any, right: Any) -> Any:
        if isinstance(right, Row) and left in (right, types.float64):
            return lambda left, right: combine(left, right)
        return None


_define(operator.add, "fadd")
_define(operator.sub, "fsub")
_define(operator.mul, "fmul")
