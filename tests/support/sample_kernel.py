"""Kernels on which the compiler is tested."""

import math

from syncburst.compiled.arithmetic import entry
from syncburst.compiled.generated import DIM, vary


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
    vary(x, alpha, change, nominal, out, None)


@entry
def dimension():
    return DIM


@entry
def element(x, k):
    return x[k]
