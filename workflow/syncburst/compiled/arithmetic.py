"""Functions without branches or library calls, so that loops over them vectorize.

They use only exactly rounded operations, so that a chaotic run is the same on every processor.
"""

import math
from functools import partial
from typing import Any

import numpy as np
from llvmlite import ir
from numba import njit, types
from numba.core import cgutils
from numba.extending import intrinsic

from syncburst.compiled.vectors import (  # noqa: F401
    any_of,
    as_exponent,
    as_replica,
    by_lane,
    exponent_bits,
    flat,
    floor,
    fma,
    in_vectors,
    lanes_of,
    negated_if_odd,
    of_both_parts,
    parts_of,
    registers,
    rint,
    times,
    where,
)

# Kernels allocate nothing, and counting references to their arrays would cost a third of the time.
_jit: Any = partial(njit, error_model="numpy", _nrt=False, no_cfunc_wrapper=True)
compiled = _jit(forceinline=True, no_cpython_wrapper=True)
apart = _jit(no_cpython_wrapper=True)
inlined = _jit(forceinline=True)
# For a long function that an entry calls once. Any other is compiled alone, and in each caller.
stage = _jit(inline="always")
entry = _jit(cache=True, nogil=True)  # what `load_kernel` is asked for

LINE = 64  # bytes, of the cache
PI_REMAINDER = 1.2246467991473532e-16  # π less its nearest double
LN_2, LN_2_REMAINDER = math.log(2), 2.3190468138462996e-17
ROUNDER = 1.5 * 2.0**52  # adding it rounds to an integer, which lands in the lowest bits
GOLDEN = np.uint64(0x9E3779B97F4A7C15)

# (sin πr)/r as a polynomial in r²: a Chebyshev fit for |r| ≤ 1/2.
C0 = 3.1415926535897927
C1 = -5.1677127800497855
C2 = 2.5501640398618677
C3 = -0.599264528825224
C4 = 0.08214587881631043
C5 = -0.0073703643265304155
C6 = 0.0004659870158043378
C7 = -2.113362735205297e-05


def _cast(context: Any, builder: Any, signature: Any, args: Any) -> Any:
    return builder.bitcast(args[0], context.get_value_type(signature.return_type))


@intrinsic
def _to_bits(context: Any, x: Any) -> Any:
    return types.uint64(types.float64), _cast


@intrinsic
def _to_float(context: Any, x: Any) -> Any:
    return types.float64(types.uint64), _cast


@intrinsic
def _prefetch(context: Any, array: Any, start: Any, count: Any) -> Any:
    """Asks for `count` elements of a contiguous array, which will soon be needed. Any are safe."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        own, word = parts_of(context, builder, array, args[0]), ir.IntType(32)
        first = builder.bitcast(builder.gep(own.data, [args[1]]), cgutils.voidptr_t)
        kind = ir.FunctionType(ir.VoidType(), [first.type, word, word, word])
        fetch = cgutils.get_or_insert_function(builder.module, kind, "llvm.prefetch.p0")
        size = builder.mul(args[2], own.itemsize)
        with cgutils.for_range_slice(builder, size.type(0), size, size.type(LINE)) as (at, _):
            builder.call(fetch, [builder.gep(first, [at]), word(0), word(2), word(1)])
        return context.get_dummy_value()

    return types.none(array, types.intp, types.intp), emit


# An intrinsic is called without its first argument, which type checkers cannot know.
prefetch: Any = _prefetch
to_bits: Any = _to_bits
to_float: Any = _to_float


@inlined
def _reduced_sine(r: float, parity: float) -> float:
    """±sin πr, by the lowest bit of `parity`."""
    z = r * r
    z2 = z * z
    odd = fma(z2, fma(z2, fma(z2, C7, C5), C3), C1)
    even = fma(z2, fma(z2, fma(z2, C6, C4), C2), C0)
    return fma(z, odd, even) * negated_if_odd(r, parity)


@inlined
def sine_pi(x: float) -> float:
    shifted = x + ROUNDER
    return _reduced_sine(x - (shifted - ROUNDER), shifted)


@inlined
def cosine_pi(x: float) -> float:
    shifted = x + 0.5 + ROUNDER
    return _reduced_sine(x - (shifted - ROUNDER - 0.5), shifted)


@inlined
def _beyond(x: float, turns: float) -> float:
    """x/π − turns, without the rounding error of a large x/π."""
    return fma(-turns, PI_REMAINDER, fma(-turns, math.pi, x)) * (1 / math.pi)


@inlined
def sine(x: float) -> float:
    shifted = fma(x, 1 / math.pi, ROUNDER)
    return _reduced_sine(_beyond(x, shifted - ROUNDER), shifted)


@inlined
def cosine(x: float) -> float:
    shifted = fma(x, 1 / math.pi, 0.5) + ROUNDER
    return _reduced_sine(_beyond(x, shifted - ROUNDER - 0.5), shifted)


@inlined
def logarithm(x: float) -> float:
    """Of a positive normal number."""
    biased = exponent_bits(x * 2**0.5)
    exponent, unit = biased - (2.0**52 + 1023), as_exponent(biased)
    s = (x - unit) / (x + unit)
    z = s * s
    late = fma(z, fma(z, fma(z, fma(z, 2 / 19, 2 / 17), 2 / 15), 2 / 13), 2 / 11)
    series = fma(z, fma(z, fma(z, fma(z, fma(z, late, 2 / 9), 2 / 7), 2 / 5), 2 / 3), 2.0)
    return fma(exponent, LN_2, s * series)


@inlined
def exponential(x: float) -> float:
    shifted = fma(x, 1 / LN_2, ROUNDER + 1023)
    halvings = (ROUNDER + 1023) - shifted
    r = fma(halvings, LN_2_REMAINDER, fma(halvings, LN_2, x))
    late = fma(r, fma(r, fma(r, 1 / 479001600, 1 / 39916800), 1 / 3628800), 1 / 362880)
    late = fma(r, fma(r, fma(r, fma(r, late, 1 / 40320), 1 / 5040), 1 / 720), 1 / 120)
    series = fma(r, fma(r, fma(r, fma(r, fma(r, late, 1 / 24), 1 / 6), 0.5), 1.0), 1.0)
    return where(x > 709.0, math.inf, where(x < -708.0, 0.0, series * as_exponent(shifted)))


@inlined
def power(x: float, n: float) -> float:
    size = abs(x)
    found = exponential(n * where(size < 1e300, where(size > 0.0, logarithm(size), -1e300), size))
    signed = where(n == rint(n), negated_if_odd(found, n + ROUNDER), math.nan)
    return where(x < 0.0, signed, found)


@inlined
def larger(a: float, b: float) -> float:
    """b if either is NaN. Storing this is a plain store; an `if` would become a slow masked one."""
    return where(a > b, a, b) + 0.0


@inlined
def sign(x: float) -> float:
    return where(x > 0.0, 1.0, where(x < 0.0, -1.0, x + 0.0))


@inlined
def seam(difference: float, period: float) -> float:
    """The multiple of `period` nearest to a difference."""
    return period * rint(difference * (1.0 / period))


@inlined
def wrapped(x: float, period: float) -> float:
    """x in [0, period). Rounding alone would take a tiny negative number to `period`."""
    y = x - period * floor(x * (1.0 / period))
    rounds = to_bits(period) << np.uint64(12) != 0  # dividing by a power of 2 does not
    return where((y >= period) | (rounds & (y < 0.0)), 0.0, y)


@inlined
def random_bits(counter: np.uint64) -> np.uint64:
    """SplitMix64's output function (Steele, Lea and Flood, 2014); counters step by GOLDEN."""
    z = (counter ^ (counter >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    z = (z ^ (z >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return z ^ (z >> np.uint64(31))


@inlined
def uniform(bits: np.uint64) -> float:
    """In [0, 1), from the highest bits."""
    return to_float((bits >> np.uint64(12)) | np.uint64(0x3FF0000000000000)) - 1.0
