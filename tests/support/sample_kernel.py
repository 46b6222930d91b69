"""Kernels on which the compiler is tested."""

import math

from syncburst.compiled.arithmetic import entry, stage
from syncburst.compiled.generated import vary


@entry
def scale(pair, factor, negate):
    source, target = pair
    for i in range(source.shape[0]):
        for j in range(source.shape[1]):
            target[i, j] = (-factor if negate else factor) * source[i, j]
    return source.size


@stage
def check(x):
    if x < 0:
        raise ValueError("x is negative")


@entry
def special(x):
    check(x)
    if x > 171:
        raise OverflowError
    return math.gamma(x) + math.pow(x, int(x)) + math.atan2(x, 1.0) + math.frexp(x)[0]


@entry
def meet(flags, own):
    """Whether the other thread came, which it cannot while this one holds the GIL."""
    flags[own] = 1.0
    for turn in range(10**9):
        flags[2 + own] = math.lgamma(turn + 1.0)  # a call, after which memory is read again
        if flags[1 - own] > 0.0:
            return True
    return False


@entry
def step_and_vary(x, alpha, change, nominal, out):
    vary(x, alpha, change, nominal, out)
