"""Every seed of the tests passes through here once, so that `pytest --seed-shift N` moves them all.

The simulators of this folder and `lab.evidence` shift the seed that they are given. A seed that
goes straight to the product needs `draws.seed`.
"""

import os

import numpy as np

# The environment carries the shift to other processes.
VARIABLE = "SYNCBURST_TEST_SEED_SHIFT"
STRIDE = 100_000  # more than any seed that a test names
MODULUS = 999_999_937  # a prime, and less than the largest `first_seed`


def seed(number=0):
    return (number + STRIDE * int(os.environ.get(VARIABLE, 0))) % MODULUS


def rng(number=0, *stream):
    return np.random.default_rng([seed(number), *stream])
