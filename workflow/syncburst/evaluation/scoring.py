"""Compares estimates with the truth. No method may import this."""

from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from syncburst.estimators.result import Estimate, load_estimates
from syncburst.model.network import Network


class Trial(NamedTuple):
    ratio: float
    seed: int
    estimate: Estimate


class Score(NamedTuple):
    """A row of accuracy.csv."""

    ratio: float
    seed: int
    method: str
    parameter: str
    bursts: int
    steps: int
    angle_deg: float
    scale: float
    p_value: float
    detected: bool
    hidden_share: float  # of the mismatch's squared norm, in modes that the method does not see
    coverage: float | None  # the share of the 95% intervals that hold the truth
    samples_read: int  # fewer than `steps` where the method stopped early


def load_trials(paths: Sequence[str]) -> list[Trial]:
    return [
        Trial(about["ratio"], int(seed), estimate)
        for estimates, about in map(load_estimates, paths)
        for seed, estimate in estimates.items()
    ]


def centred(values: ArrayLike) -> np.ndarray:
    return np.asarray(values, float) - np.mean(np.asarray(values, float))


def angle(estimate: ArrayLike, truth: ArrayLike, signed: bool = True) -> float:
    """In degrees, between the two about their means; a right angle if either vanishes."""
    a, b = centred(estimate), centred(truth)
    if not a.any() or not b.any():
        return 90.0
    along = a @ b / np.linalg.norm(b)
    across = np.linalg.norm(a - along * b / np.linalg.norm(b))
    return float(np.degrees(np.arctan2(across, along if signed else abs(along))))


def scale(estimate: ArrayLike, truth: ArrayLike) -> float:
    a, b = centred(estimate), centred(truth)
    return float(a @ b / (b @ b)) if b.any() else 0.0


def observable(truth: ArrayLike, estimate: Estimate, network: Network) -> np.ndarray:
    """The part of the truth in the modes that the method saw."""
    if (seen := estimate.visible_eigenvalues) is None:
        return centred(truth)
    basis = np.hstack([space.basis for space in network.eigenspaces if space.eigenvalue in seen])
    part = basis @ (basis.T @ centred(truth))
    return part if np.linalg.norm(part) > 1e-12 * np.linalg.norm(centred(truth)) else 0 * part


def score(
    trials: Sequence[Trial], mismatch: Mapping[str, list[float]], network: Network
) -> Iterator[Score]:
    for ratio, seed, estimate in trials:
        # Of patterns that are no one parameter's, the first is held against the first parameter.
        for name, each in zip(mismatch, estimate.estimates, strict=False):
            if each.parameter in mismatch:
                name = each.parameter
            elif each is not estimate.estimates[0]:
                continue
            whole = centred(mismatch[name])
            truth = observable(whole, estimate, network)
            covered = float(np.mean((each.low <= truth) & (truth <= each.high)))
            yield Score(
                ratio,
                seed,
                estimate.method,
                name,
                estimate.bursts,
                estimate.steps,
                angle(each.values, truth, estimate.signed),
                scale(each.values, truth),
                estimate.p_value,
                estimate.detected,
                round(max(0.0, float(1 - truth @ truth / (whole @ whole))), 12),
                covered if estimate.absolute else None,
                round(estimate.steps * estimate.diagnostics.get("share_read", 1)),
            )


def baseline_angle(estimate: Estimate, truth: ArrayLike) -> float:
    """Of the plain regression of one-step residuals, which `filter` computes on its way."""
    return angle(estimate.diagnostics["baseline"][0], truth)


def least_angle(estimate: Estimate, truth: ArrayLike) -> float:
    """The Cramér–Rao bound of the linearized model, as a root-mean-square angle."""
    across = (estimate.nodes - 2) / (estimate.nodes - 1)
    error = np.sqrt(across * estimate.diagnostics["least_variance"][0])
    return float(np.degrees(np.arctan2(error, np.linalg.norm(centred(truth)))))
