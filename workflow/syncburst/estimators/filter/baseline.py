"""Plain regression of each step, which a study holds `filter` against. It needs the whole state.

What a node's next state differs by from the nominal network's whole nonlinear step is regressed on
b = ∂F/∂μ. A linearized step would leave the squares of the deviations in, and they bias it.

It is done on the record as it is, and as the filter has corrected it. Without the filter's terms
for what that leaves, a correction that was not needed does far more harm than the noise.
"""

from functools import partial
from typing import Any

import numpy as np

from syncburst.compiled.compiler import load_kernel
from syncburst.estimators.filter.network_filter import NetworkFilter
from syncburst.estimators.filter.state import USED, Guess
from syncburst.estimators.regression.algebra import solve
from syncburst.recordings.recording import Block

NUDGE = 1e-6  # of a parameter, from which b is taken


def baseline_sums(
    kalman: NetworkFilter,
    named: list[int],
    strength: float,
    guess: Guess,
    raw: Block,
    corrected: Block,
    status: np.ndarray,
) -> np.ndarray:
    """[raw or corrected, node, parameter, parameter + 1]: Σ b bᵀ, and Σ b times the residual.

    It takes the steps that the filter's `status` [segment, sample] finds whole and in synchrony.
    """
    if kalman.layout.has_hidden or kalman.system.taps:
        return np.zeros(0)
    sums = partial(_sums, kalman, named, strength, guess, status.T == USED)
    return np.array([plain := sums(raw), plain if corrected is raw else sums(corrected)])


def _sums(
    kalman: NetworkFilter,
    named: list[int],
    strength: float,
    guess: Guess,
    is_used: np.ndarray,
    block: Block,
) -> np.ndarray:
    _, nodes, _, segments = block.values.shape
    nominal, columns = np.array(kalman.system.nominal), np.take(kalman.columns, named)
    nudges = NUDGE * np.where(nominal == 0, 1, abs(nominal))[columns]
    # A flow's b leaves out what the coupling does within a step, so it only corrects a guess.
    own = guess.own[:, columns]
    parameters = np.tile(nominal, (len(named) + 1, nodes, 1))
    parameters[:, :, columns] += own + np.vstack([np.diag(nudges), 0 * nudges])[:, None]
    sums = kalman.vectors(nodes, len(named), len(named) + 1)
    by_sample = block.values, block.interval, strength * block.coupling_factor, is_used
    load_kernel(kalman.system, "syncburst.estimators.filter.baseline_kernel", "regress")(
        *map(kalman.as_vectors, by_sample),
        kalman.wiring,
        parameters,
        nominal,
        int(guess.substeps),
        kalman.vectors(len(parameters), 6, nodes, kalman.dim),
        sums,
    )
    total = np.asarray(sums["lanes"][..., :segments]).sum(axis=-1) / np.outer(nudges, [*nudges, 1])
    total[..., -1] += np.einsum("npq,nq->np", total[..., :-1], own)
    return total


def baseline_of(sums: np.ndarray) -> dict[str, Any]:
    """As the estimate's diagnostics have it: [parameter, node], about the mean over the nodes."""
    if not sums.size:
        return {}
    values = solve(sums[..., :-1], sums[..., -1:])[..., 0].mT
    raw, corrected = np.nan_to_num(values - values.mean(axis=-1, keepdims=True)).tolist()
    return {"baseline": raw, "corrected_baseline": corrected}
