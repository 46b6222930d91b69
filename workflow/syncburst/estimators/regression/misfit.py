"""What a regression leaves beyond its noise: by a rough model, or by a prior that is wrong.

Each is a sum of squares for one of `freedom` modes, and zero where chance explains it.
"""

import numpy as np

from syncburst.estimators.regression.algebra import solve
from syncburst.estimators.regression.sums import Sums

RIDGE = 1e-6  # within one cell of the attractor, many columns are all but dependent
TAILS, CERTAIN = 1.5, 5.0  # times chance's mean, and its standard deviations beyond that
MATTERS = 0.05  # of all that the regression explains
CONFLICT = 3.0  # times the lack of fit, of which free terms take up a part


def lack_of_fit(sums: Sums, freedom: int) -> float:
    """What each cell of the attractor would gain by coefficients of its own."""
    information, scores = np.split(sums.cells, [len(sums.prior)], axis=-1)
    scores = scores - information @ solve(information.sum(axis=0), scores.sum(axis=0))
    count = np.trace(solve(information, information, RIDGE), axis1=1, axis2=2).sum()
    return _beyond_chance(np.vdot(scores, solve(information, scores, RIDGE)), count, freedom)


def conflict(sums: Sums, freedom: int) -> float:
    """What the prior costs the fit of the record."""
    if not sums.prior.any():
        return 0.0
    data, informed = (np.hsplit(each, [len(each)]) for each in (sums.parts.sum(axis=0), sums.total))
    change = solve(informed[0], informed[1]) - solve(data[0], data[1])
    return _beyond_chance(np.vdot(change, data[0] @ change), len(change), freedom)


def is_refuted(sums: Sums, freedom: int) -> bool:
    """Whether the record speaks against the prior."""
    if not (cost := conflict(sums, freedom)):
        return False
    information, scores = np.hsplit(sums.parts.sum(axis=0), [len(sums.prior)])
    explained = np.vdot(scores, solve(information, scores)) / freedom
    return bool(cost > max(CONFLICT * lack_of_fit(sums, freedom), MATTERS * explained))


def _beyond_chance(squares: float, count: float, freedom: int) -> float:
    chance = TAILS * count * freedom + CERTAIN * np.sqrt(2 * max(count, 0) * freedom)
    return float(max(squares - chance, 0) / freedom)
