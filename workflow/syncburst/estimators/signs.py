"""The paper's method: average the patterns θ with the signs β that make them agree best.

Least dispersion is greatest ‖Σ βθ‖, which is L1-norm principal component analysis (Markopoulos et
al., arXiv:1610.01959). At its maximum, β = sign(θ·Θ) with Θ the average.
"""

import numpy as np

from syncburst.estimators.evidence import Evidence
from syncburst.estimators.patterns import (
    alignment,
    largest_positive,
    leading_axis,
    principal_axes,
    randomization_test,
    summarize,
    visible_part,
)
from syncburst.estimators.result import Estimate

STARTS = 64
BIAS = (
    "Noise that is comparable to the mismatch turns this pattern by an angle that more bursts do "
    "not reduce, and so does nonlinearity. The intervals show the scatter alone."
)


def _climb(patterns: np.ndarray, averages: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """Iterate Θ ← ⟨sign(θ·Θ) θ⟩ from each row of `averages`. No step lowers ‖Θ‖."""
    weights = weights / weights.sum(axis=1, keepdims=True)
    averages, moving = averages.copy(), np.arange(len(averages))
    for _ in range(200):
        new = np.copysign(weights[moving], averages[moving] @ patterns.T) @ patterns
        changed = (abs(new - averages[moving]) > 1e-12 * abs(new).max()).any(axis=1)
        averages[moving], moving = new, moving[changed]
        if not len(moving):
            break
    return averages


def best_average(patterns: np.ndarray) -> np.ndarray:
    """The highest of the fixed points that are reached from many starts."""
    mixtures = np.random.default_rng(0).standard_normal((STARTS, len(patterns))) @ patterns
    starts = np.vstack([leading_axis(patterns), patterns[:STARTS], mixtures])
    averages = _climb(patterns, starts, np.ones((len(starts), len(patterns))))
    return averages[np.linalg.norm(averages, axis=1).argmax()]


def estimate(evidence: Evidence) -> Estimate:
    visible = visible_part(evidence)
    patterns = visible.patterns
    if evidence.sign_search == "random":
        from syncburst.estimators.sign_search import random_search

        average = random_search(patterns, evidence.search_iterations) @ patterns / len(patterns)
    else:
        average = best_average(patterns)

    def fit(weights: np.ndarray) -> np.ndarray:
        # Each from its own principal axis; a common start would hide the scatter.
        return _climb(patterns, principal_axes(patterns, weights), weights)

    p_value = randomization_test(visible, alignment)
    return summarize("signs", evidence, visible, largest_positive(average), fit, p_value, BIAS)
