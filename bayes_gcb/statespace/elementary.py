"""The exponential, the logarithm and what follows from them, for paths that run side by side.

A call of the C library takes one number at a time. These have no call and no loop, so the compiler
runs them on whole vector registers. They are right to about two units of the last place.
"""

import math
from typing import Any

from numba import types
from numba.extending import intrinsic

from bayes_gcb.statespace.compiler import helper

# The logarithm of 2 in two parts, of which the first times an exponent is exact
_LOG_2_HIGH = float.fromhex("0x1.62e42fee00000p-1")
_LOG_2_LOW = float.fromhex("0x1.a39ef35793c76p-33")
_ROUNDER = 1.5 * 2.0**52  # added to a number, this leaves its nearest integer in the last bits
_EXP = tuple(1 / math.factorial(n) for n in range(14))
_SMALLEST_NORMAL = 2.0**-1022
_BITS_OF_ROOT_HALF = 0x3FE6A09E667F3BCD


def _reinterpreting(source: Any, target: Any) -> Any:
    @intrinsic
    def cast(typing_context: Any, value: Any) -> Any:
        def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
            return builder.bitcast(args[0], context.get_value_type(target))

        return target(source), generate

    return cast


_bits, _number = (
    _reinterpreting(types.float64, types.int64),
    _reinterpreting(types.int64, types.float64),
)


@helper
def _series_of_exp_less_one(r: float) -> float:
    """Sum Taylor's series for |r| < 0.35, in pairs of terms that do not wait for each other."""
    c, square = _EXP, r * r
    fourth = square * square
    low = (c[2] + c[3] * r) + square * (c[4] + c[5] * r)
    middle = (c[6] + c[7] * r) + square * (c[8] + c[9] * r)
    high = (c[10] + c[11] * r) + square * (c[12] + c[13] * r)
    return r + square * (low + fourth * (middle + fourth * high))


@helper
def exp(x: float) -> float:
    """Give e to the power of x."""
    x = -746.0 if x < -746.0 else 710.0 if x > 710.0 else x  # which keeps a NaN
    shifted = x * (1 / math.log(2)) + _ROUNDER
    whole, count = shifted - _ROUNDER, _bits(shifted) - _bits(_ROUNDER)
    rest = 1.0 + _series_of_exp_less_one((x - whole * _LOG_2_HIGH) - whole * _LOG_2_LOW)
    half = count >> 1  # in two factors, as the power of 2 alone may be out of range
    return rest * _number((half + 1023) << 52) * _number((count - half + 1023) << 52)


@helper
def log(x: float) -> float:
    """Give the natural logarithm."""
    is_tiny = x < _SMALLEST_NORMAL
    bits = _bits(x * 2.0**54 if is_tiny else x)
    count = (bits - _BITS_OF_ROOT_HALF) >> 52
    mantissa = _number(bits - (count << 52))  # from the root of a half to that of 2
    whole = _number(count + _bits(_ROUNDER)) - _ROUNDER - (54.0 if is_tiny else 0.0)
    s = (mantissa - 1.0) / (mantissa + 1.0)  # the logarithm is twice its artanh
    z = s * s
    square = z * z
    fourth = square * square
    low = (1 / 3 + z * (1 / 5)) + square * (1 / 7 + z * (1 / 9))
    high = (1 / 11 + z * (1 / 13)) + square * (1 / 15 + z * (1 / 17)) + fourth * (1 / 19 + z / 21)
    value = whole * _LOG_2_HIGH + (
        2.0 * s + (2.0 * s * z * (low + fourth * high) + whole * _LOG_2_LOW)
    )
    special = -math.inf if x == 0.0 else math.nan if x < 0.0 else x
    return value if (x > 0.0) & (x < math.inf) else special


@helper
def power(base: float, exponent: float) -> float:
    """Give a power. Its error grows with the result's logarithm, to 1e-13 at the extremes."""
    size = exp(exponent * log(abs(base)))
    half = 0.5 * exponent
    is_whole = (exponent + _ROUNDER) - _ROUNDER == exponent
    signed = math.nan if not is_whole else size if (half + _ROUNDER) - _ROUNDER == half else -size
    return 1.0 if exponent == 0.0 else signed if base < 0.0 else size


@helper
def tanh(x: float) -> float:
    """Give the hyperbolic tangent."""
    twice = 2.0 * (20.0 if abs(x) > 20.0 else abs(x))
    grown = _series_of_exp_less_one(twice) if twice < 0.35 else exp(twice) - 1.0
    return math.copysign(grown / (grown + 2.0), x)
