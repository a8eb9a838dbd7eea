"""How kernels are compiled, and the scalar helpers that they share."""

import math
from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
from numba import types
from numba.extending import intrinsic, overload

F = TypeVar("F", bound=Callable[..., Any])


def kernel(function: F) -> F:
    """Compile a function at its first call, and keep the result on disk where that can be done."""
    try:
        return cast(F, numba.njit(cache=True, error_model="numpy")(function))
    except RuntimeError:  # neither the install nor the user's home can be written to
        return cast(F, numba.njit(error_model="numpy")(function))


def helper(function: F) -> F:
    """Compile a function into each kernel that calls it."""
    return cast(F, numba.njit(inline="always", error_model="numpy")(function))


def at(amount: Any, path: int) -> float:
    """An amount on one path, whether it has a number for each path or one for all."""
    raise NotImplementedError("only for use inside a kernel")


def _compile_at(amount: Any, path: Any) -> Any:
    if isinstance(amount, types.Array):
        return lambda amount, path: amount[0] if amount.size == 1 else amount[path]
    return lambda amount, path: amount


overload(at, strict=False)(_compile_at)


def _reinterpret(source: Any, target: Any) -> Any:
    def declare(_: Any, value: Any) -> Any:
        def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
            return builder.bitcast(arguments[0], context.get_value_type(target))

        return target(source), generate

    return intrinsic(declare)


def _declare_fma(_: Any, a: Any, b: Any, c: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.fma(*arguments)

    return types.float64(types.float64, types.float64, types.float64), generate


bits_of = _reinterpret(types.float64, types.uint64)
float_from = _reinterpret(types.uint64, types.float64)
fma = intrinsic(_declare_fma)  # a·b + c rounded once, in vector and scalar code alike

_ROUNDER = 1.5 * 2.0**52  # adding this leaves the nearest integer in a float's last bits
_LN2_HEAD = math.log(2)
_LN2_TAIL = 2.3190468138462996e-17
_TAYLOR = tuple(1 / math.factorial(n) for n in range(13))


@helper
def exp(x: float) -> float:
    """e^x to within two roundings. The C library's would stop the loop from vectorising."""
    x = min(max(x, -700.0), 700.0)
    rounded = fma(x, 1 / _LN2_HEAD, _ROUNDER)
    halvings = _ROUNDER - rounded
    rest = fma(halvings, _LN2_TAIL, fma(halvings, _LN2_HEAD, x))
    # Estrin's scheme: unlike Horner's, its steps need not wait for one another.
    c = _TAYLOR
    square = rest * rest
    low = fma(fma(c[5], rest, c[4]), square, fma(c[3], rest, c[2]))
    middle = fma(fma(c[9], rest, c[8]), square, fma(c[7], rest, c[6]))
    high = fma(c[12], square, fma(c[11], rest, c[10]))
    fourth = square * square
    series: float = 1 + fma(fma(fma(high, fourth, middle), fourth, low), square, rest)
    power_of_two: float = float_from((bits_of(rounded) + numba.uint64(1023)) << numba.uint64(52))
    return series * power_of_two


_ROOT_HALF = 0x3FE6A09E667F3BCD  # the bits of √½
_ODD = tuple(2 / n for n in range(21, 0, -2))


@helper
def log(x: float) -> float:
    """ln x for a positive x. The C library's would stop the loop from vectorising."""
    doublings = numba.int64(bits_of(x) - numba.uint64(_ROOT_HALF)) >> 52
    near_one = float_from(bits_of(x) - numba.uint64(doublings << 52))
    ratio = (near_one - 1) / (near_one + 1)
    series = 0.0
    for coefficient in _ODD:
        series = fma(series, ratio * ratio, coefficient)
    return fma(float(doublings), _LN2_HEAD, series * ratio)  # type: ignore[no-any-return]
