"""The simulation's random numbers, made for all replicas of a step at once.

They come from eight generators side by side, each NumPy's SFC64, which needs no multiplication.
"""

import math
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

from syncburst.compiled.arithmetic import compiled, parts_of
from syncburst.simulation.state import GENERATORS

# Chebyshev fits, from the lowest power up, that are as exact as single precision.
# −2 ln(1 + m)/m for √½ ≤ 1 + m ≤ √2:
LOG_SERIES = (
    *(-1.99999989, 1.00000726, -0.666702283, 0.499401434),
    *(-0.397971301, 0.344940266, -0.324683796, 0.202681135),
)
# (sin πa)/a and cos πa in a², for |a| ≤ ½:
SINE_SERIES = (3.14159264, -5.16771008, 2.55007752, -0.598291286, 0.0776576603)
COSINE_SERIES = (0.999999953, -4.93479283, 4.05841135, -1.33187657, 0.219689611)
ROOT_OF_HALF = 0x3F3504F3  # its bits in single precision


def _emit_draw(context: Any, builder: Any, signature: Any, args: Any) -> Any:
    """In vectors from the start, since no compiler would keep the generators in registers."""
    generators, words = (
        parts_of(context, builder, kind, value)
        for kind, value in zip(signature.args, args, strict=True)
    )
    vector, integer = ir.VectorType(ir.IntType(64), GENERATORS), ir.IntType(64)
    stored, out = (builder.bitcast(each.data, vector.as_pointer()) for each in (generators, words))
    places = [builder.gep(stored, [integer(k)]) for k in range(4)]
    held = [cgutils.alloca_once_value(builder, builder.load(place, align=8)) for place in places]

    def each(number: int) -> Any:
        return vector([number] * GENERATORS)

    with cgutils.for_range(builder, builder.udiv(words.nitems, integer(2 * GENERATORS))) as loop:
        a, b, c, counter = map(builder.load, held)
        bits = builder.add(builder.add(a, b), counter)
        builder.store(bits, builder.gep(out, [loop.index]), align=4)
        following = (
            builder.xor(b, builder.lshr(b, each(11))),
            builder.add(c, builder.shl(c, each(3))),
            builder.add(builder.or_(builder.shl(c, each(24)), builder.lshr(c, each(40))), bits),
            builder.add(counter, each(1)),
        )
        for value, slot in zip(following, held, strict=True):
            builder.store(value, slot)
    for slot, place in zip(held, places, strict=True):
        builder.store(builder.load(slot), place, align=8)
    return context.get_dummy_value()


@intrinsic
def _draw(context: Any, generators: Any, words: Any) -> Any:
    """Fill `words`, of 32 bits, whose number is a multiple of twice the generators'."""
    return types.none(generators, words), _emit_draw


@intrinsic
def _polynomial(context: Any, x: Any, series: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        terms = [builder.fptrunc(c, args[0].type) for c in cgutils.unpack_tuple(builder, args[1])]
        total = terms.pop()
        while terms:
            total = builder.fma(total, args[0], terms.pop())
        return total

    return types.float32(types.float32, series), emit


draw: Any = _draw
polynomial: Any = _polynomial


@compiled
def make_normal(words: np.ndarray, normal: np.ndarray) -> None:
    """Box and Muller's pairs, which reach 6.5 standard deviations.

    Single precision is twice as fast, and resolves a millionth of the noise.
    """
    half = np.uint64(len(words) // 2)
    for k in range(half):
        word = words[k]
        bits = np.float32(np.int32(word & 0x7FFFFFFF | 1)).view(np.int32)  # of 2³¹ × a uniform
        power = np.int32(np.int32(bits - ROOT_OF_HALF) >> 23)
        m = np.int32(bits - (power << 23)).view(np.float32) - np.float32(1)
        whole = np.float32(np.int32(31 - power)) * np.float32(2 * math.log(2))
        radius = np.sqrt(whole + m * polynomial(m, LOG_SERIES))
        angle = np.float32(words[k + half]) * np.float32(2.0**-32)  # on a half circle
        square = angle * angle
        normal[k] = radius * angle * polynomial(square, SINE_SERIES)
        normal[k + half] = (-radius if word < 0 else radius) * polynomial(square, COSINE_SERIES)
