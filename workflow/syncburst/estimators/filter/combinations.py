"""The products of parts that a record shows, where it cannot show the parts one by one."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from syncburst.estimators.filter.errors import ErrorBudget
from syncburst.estimators.regression.algebra import complement

TRIALS = 2000  # choices of the parameters that a combination leaves out
SMALL = 0.08  # of the largest weight: a smaller one is dropped, and one so near a whole one rounded
LEARNED = 0.5  # of what was known before: a combination with a larger error is not listed


def find_combinations(
    budget: ErrorBudget, names: Sequence[str], nominal: np.ndarray, fitted: np.ndarray
) -> list[dict[str, Any]]:
    """The clearest first. The arguments are those of the fit's chosen parameters.

    A product's exponents are whole numbers at the values that were `fitted`. Its relative change is
    the same at the true ones, which may be nearer to the `nominal`.
    """
    group, scale = budget.fit.groups[0], np.where(nominal != 0, fitted, 1.0)
    seen = complement(np.linalg.qr(group.hidden * (group.units / scale)[:, None])[0]).T
    candidates = [each for each in sparse_vectors(seen) if not each[nominal == 0].any()]
    alone = np.where(nominal != 0, nominal, 1.0)
    found = [budget.of("", w / (scale if np.count_nonzero(w) > 1 else alone)) for w in candidates]
    errors = np.array([np.sqrt(np.mean(np.square(each.stderr))) for each in found])
    # What a reader must take in counts as well as the error.
    effort = [np.count_nonzero(each) + np.count_nonzero(each % 1) for each in candidates]
    chosen: list[int] = []
    for k in np.argsort(errors * effort, kind="stable").tolist():
        rows = np.array([candidates[j] for j in (*chosen, k)])
        is_new = np.linalg.svd(rows @ seen.T, compute_uv=False)[len(chosen) :].sum() > 3 * SMALL
        if is_new and errors[k] < LEARNED * budget.before(candidates[k] / scale):
            chosen.append(k)
    chosen.sort(key=lambda k: -np.std(found[k].values) / max(errors[k], 1e-300))
    return [
        {"weights": {n: w for n, w in zip(names, candidates[k].tolist(), strict=True) if w}}
        | {
            key: getattr(found[k], key)
            for key in ("values", "stderr", "low", "high", "angle_error_deg")
        }
        for k in chosen
    ]


def sparse_vectors(rows: np.ndarray) -> np.ndarray:
    """[vector, column] in the span of orthonormal `rows`, each with the most zeros."""
    rank, columns = rows.shape
    if rank in (0, columns):
        return np.eye(rank, columns)
    left_out = np.random.default_rng(0).random((TRIALS, columns)).argsort(axis=1)[:, : rank - 1]
    parts = rows.T[left_out]
    squares, directions = np.linalg.eigh(parts.mT @ parts)
    is_single = squares[:, 1] > 1e-5 if rank > 1 else np.ones(TRIALS, bool)
    vectors = directions[is_single, :, 0] @ rows
    vectors /= np.take_along_axis(vectors, abs(vectors).argmax(axis=1)[:, None], axis=1)
    vectors = np.where(abs(vectors - vectors.round()) < SMALL, vectors.round(), vectors.round(2))
    # Of a vector and its negative, the one with more above the fraction's line.
    leading = vectors.sum(axis=1) + 1e-3 * vectors @ 0.5 ** np.arange(columns)
    return np.unique(vectors * np.where(leading < 0, -1, 1)[:, None] + 0.0, axis=0)
