"""What the deviations' growth says of the coupling's strength.

It comes from the residuals' regression on the effect of a change of strength. Noise that is not
white would pass for one, so each mode's own last residuals are regressors too.
"""

from typing import Any, NamedTuple

import numpy as np
from scipy.special import ndtr, stdtrit

from syncburst.estimators.filter.settings import SETTINGS
from syncburst.estimators.filter.training import TrainingPass
from syncburst.estimators.regression.algebra import solve

PRIOR = SETTINGS.strength_prior**-2  # as information
LAGS = 3  # enough for the noise that a channel's bandwidth colours


class StrengthFit(NamedTuple):
    step: float  # in its logarithm
    stderr: float


def unbiased(information: Any, bias: float) -> Any:
    """The share of it that counts, if the score may be off by this much."""
    information = np.maximum(information, 1e-300)
    return information / (information + bias**2)


def fit_strength(score: float, information: float, so_far: float) -> StrengthFit:
    """Of the strength's logarithm, which has moved `so_far`."""
    precision = information + PRIOR
    step = (score - so_far * PRIOR) / precision
    return StrengthFit(float(np.clip(step, -0.3, 0.3)), float(precision**-0.5))


def strength_sums(trained: TrainingPass) -> tuple[float, float]:
    """The score and the information, from a pass whose first nudge is the strength's."""
    products = np.array([_products(each) for each in _segments(trained)])
    lagged, total = np.s_[2:], products.sum(axis=0)
    # [mode, 2, column]: the residual and the effect, less what the lags explain.
    clean = np.array(
        [np.vstack([np.eye(2), -solve(m[lagged, lagged], m[lagged, :2])]).T for m in total]
    )
    each = np.einsum("cik,sckl,cjl->sij", clean, products, clean)
    score, information = each[:, 0, 1], each[:, 1, 1]
    inflation = _inflation(score, information) + max(trained.roughness)
    return score.sum() / inflation, information.sum() / inflation


def _inflation(score: np.ndarray, information: np.ndarray) -> float:
    """The jackknife's variance over the regression's, from each segment's sums.

    Without dynamical noise, a few bursts hold nearly all that is known of the strength. Their
    scatter is then itself uncertain, as Student's t allows for.
    """
    total = information.sum() + PRIOR
    left_out = (score - information * score.sum() / total) / (total - information)
    freedom = max(total**2 / ((information**2).sum() + 1e-300) - 1, 1)
    student = stdtrit(freedom, ndtr(SETTINGS.refuted)) / SETTINGS.refuted
    return float(max(total * (left_out**2).sum(), 1) * student**2)


def shared_errors(trained: TrainingPass, strength_error: float) -> tuple[np.ndarray, np.ndarray]:
    """What the deviations say of each further nudge, which is one error of the shared fit.

    First the change of the strength's logarithm that would stand in for it, and then the share of
    it that they leave possible.
    """
    kinds = [each.swapaxes(2, 3).reshape(-1, trained.kinds) for each in trained.residuals]
    products = np.sum([each.T @ each for each in kinds], axis=0)
    products /= max(products[1, 1] * strength_error**2, 1)  # they are no surer than of the strength
    taken_up = products[1] / (products[1, 1] + PRIOR)
    rest = products - np.outer(taken_up, products[1])
    variance = 1 / (1 + np.maximum(rest.diagonal()[2:], 0))
    return taken_up[2:], np.minimum(np.sqrt(variance + (rest[0, 2:] * variance) ** 2), 1)


def _segments(trained: TrainingPass) -> list[np.ndarray]:
    return [each[:size] for each, size in zip(trained.residuals, trained.batch.size, strict=True)]


def _products(residuals: np.ndarray) -> np.ndarray:
    """[mode, column, column] of the residual, the strength's effect, and the residual's lags."""
    own, effect = residuals[:, :, :2].transpose(2, 3, 0, 1)
    columns = np.zeros((len(own), 2 + LAGS, *own.shape[1:]))
    columns[:, 0], columns[:, 1] = own, effect
    for lag in range(1, 1 + LAGS):
        columns[:, 1 + lag, lag:] = own[:, :-lag]
    flat = columns.reshape(*columns.shape[:2], -1)
    return flat @ flat.swapaxes(1, 2)
