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
    """The Numba type of `width` doubles, in vectors of four.

    One long vector would be simpler, but LLVM takes it apart into scalars at every loop's edge
    unless its length is a power of two.
    """

    def __init__(self, width: int) -> None:
        self.width = width
        sizes = (min(_LANES, width - first) for first in range(0, width, _LANES))
        self.vectors = [ir.VectorType(ir.DoubleType(), size) for size in sizes]
        super().__init__(name=f"Row({width})")


@register_model(Row)
class _RowModel(models.PrimitiveModel):
    def __init__(self, manager: Any, row: Row) -> None:
        super().__init__(manager, row, ir.LiteralStructType(row.vectors))


def _addresses(
    context: Any, builder: Any, matrix_type: Any, matrix: Any, i: Any, row: Row
) -> list[Any]:
    array = context.make_array(matrix_type)(context, builder, matrix)
    first = cgutils.get_item_pointer(context, builder, matrix_type, array, [i, i.type(0)])
    return [
        builder.bitcast(
            builder.gep(first, [i.type(_LANES * n)], inbounds=True), vector.as_pointer()
        )
        for n, vector in enumerate(row.vectors)
    ]


def _pick(builder: Any, vector: Any, lanes: list[int]) -> Any:
    return builder.shuffle_vector(vector, vector, ir.VectorType(_INDEX, len(lanes))(lanes))


@intrinsic(prefer_literal=True)
def load(typing_context: Any, matrix: Any, i: Any, width: Any) -> Any:
    """Read the first `width` entries of row `i`."""
    if not isinstance(width, types.IntegerLiteral) or matrix.layout != "C":
        return None
    row = Row(width.literal_value)

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        places = zip(
            _addresses(context, builder, matrix, args[0], args[1], row), row.vectors, strict=True
        )
        return cgutils.pack_struct(
            builder, [builder.load(at, align=8, typ=kind) for at, kind in places]
        )

    return row(matrix, types.intp, width), generate


@intrinsic
def store(typing_context: Any, matrix: Any, i: Any, row: Any) -> Any:
    """Write over the first entries of row `i`."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        for n, address in enumerate(_addresses(context, builder, matrix, args[0], args[1], row)):
            builder.store(builder.extract_value(args[2], n), address, align=8)
        return context.get_dummy_value()

    return types.none(matrix, types.intp, row), generate


@intrinsic(prefer_literal=True)
def zeros(typing_context: Any, width: Any) -> Any:
    """Make a row of zeros."""
    if not isinstance(width, types.IntegerLiteral):
        return None
    row = Row(width.literal_value)
    return row(width), lambda *_: ir.LiteralStructType(row.vectors)(None)


@intrinsic
def total(typing_context: Any, row: Any) -> Any:
    """Sum a row whose width is a multiple of four."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        sums, *others = cgutils.unpack_tuple(builder, args[0])
        for vector in others:
            sums = builder.fadd(sums, vector, flags=["contract"])
        pair = builder.fadd(_pick(builder, sums, [0, 1]), _pick(builder, sums, [2, 3]))
        return builder.fadd(*(builder.extract_element(pair, _INDEX(lane)) for lane in (0, 1)))

    return types.float64(row), generate


def _define(operation: Callable[[Any, Any], Any], instruction: str) -> None:
    """Let `operation` combine a row, or a number, with a row."""

    @intrinsic
    def combine(typing_context: Any, left: Any, right: Any) -> Any:
        def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
            if isinstance(left, Row):
                firsts = cgutils.unpack_tuple(builder, args[0])
            else:
                number = builder.insert_element(right.vectors[0](ir.Undefined), args[0], _INDEX(0))
                firsts = [_pick(builder, number, [0] * vector.count) for vector in right.vectors]
            pairs = zip(firsts, cgutils.unpack_tuple(builder, args[1]), strict=True)
            apply = getattr(builder, instruction)
            return cgutils.pack_struct(
                builder, [apply(*pair, flags=["contract"]) for pair in pairs]
            )

        return right(left, right), generate

    @overload(operation, strict=False)
    def dispatch(left: Any, right: Any) -> Any:
        if isinstance(right, Row) and left in (right, types.float64):
            return lambda left, right: combine(left, right)
        return None


_define(operator.add, "fadd")
_define(operator.sub, "fsub")
_define(operator.mul, "fmul")
