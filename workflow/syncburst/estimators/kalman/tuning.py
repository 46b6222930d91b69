"""Finds the two noise levels, and a first estimate, from the start of the record.

Each round regresses the squared innovations on the shares of their variance that the two kinds of
noise should contribute, and scales each level by its coefficient.
"""

from dataclasses import replace

import numpy as np

from syncburst.estimators.kalman.runner import Runner, Tuning
from syncburst.estimators.kalman.solution import fit
from syncburst.estimators.kalman.state import OUTLIERS, USED, Sums
from syncburst.recordings.recording import Block

ROUNDS = 20
MOST_COMMON = 30
FLOOR = 1e-11  # of either noise, over the signal's spread; above rounding errors


def tune(
    runner: Runner, pilot: Block, quiet: np.ndarray, resolution: np.ndarray, offset: np.ndarray
) -> Tuning:
    """`quiet` is each variable's typical deviation, which neither noise can exceed by much.

    `offset` is how far the parameters' means lie from their nominal values.
    """
    interval, least = runner.interval, (FLOOR * runner.spread) ** 2
    floor = np.maximum(least, resolution**2 / 12)
    measured = np.maximum(quiet**2, floor)
    unknowns = np.zeros((len(runner.group), runner.unknowns))
    tuning = Tuning(
        unknowns, float(measured.max() / interval), measured, np.full(runner.dim, np.inf)
    )
    tried = []
    for round_ in range(ROUNDS):
        sums = next(runner.run([pilot], tuning))
        used = sums.counts[USED].sum()
        if not used:
            return tuning
        factors, errors = _noise_factors(sums)
        if sums.counts[OUTLIERS].sum() > 0.02 * used:  # they hide how large the noise is
            factors = np.maximum(factors, 1)
        else:
            count, squares = sums.noise.sum(axis=-1).T[[0, 3]]
            tried.append((float(abs(np.log(squares / count + 1e-300)).max()), tuning))
        drift = np.sqrt(sums.drift.sum(axis=-1) / used)
        unknowns = tuning.unknowns + fit(sums.information, sums.score, runner.group)
        # A mean far above the mismatch itself is a wrong nominal value, which must be reported.
        size = abs(runner.to_nodes(unknowns)[:, : len(offset)]).max(axis=0)
        common = np.where(abs(offset) < MOST_COMMON * size, offset, 0)
        new = Tuning(
            unknowns,
            max(float(tuning.dynamical * factors[0]), float(least.min() / interval)),
            np.maximum(tuning.measured * factors[1:], floor),
            np.maximum(10 * drift, 0.02 * runner.spread),
            common,
        )
        change = np.append(new.dynamical / tuning.dynamical, new.measured / tuning.measured)
        tuning = new
        if round_ and (abs(change - 1) < np.maximum(0.1, errors)).all():
            return tuning
    # Where no pair of levels fits exactly, as in a strongly damped flow, the rounds go in circles.
    best = min(tried, key=lambda each: each[0], default=(0, tuning))[1]
    return replace(tuning, dynamical=best.dynamical, measured=best.measured)


def _noise_factors(sums: Sums) -> tuple[np.ndarray, np.ndarray]:
    """The factors on (dynamical, measured for each variable), and their standard errors."""
    n, u, uu, z, zu = sums.noise.sum(axis=-1).T
    normal = np.diag(np.append(uu.sum(), n - 2 * u + uu))
    normal[0, 1:] = normal[1:, 0] = u - uu
    excess = np.append((zu - u).sum(), (z - n) - (zu - u))
    # The ridge leaves a level alone once it is too small to matter.
    inverse = np.linalg.inv(normal + 0.5 * np.eye(len(normal)))
    return np.clip(1 + inverse @ excess, 0.02, 50), np.sqrt(2 * abs(np.diag(inverse)))
