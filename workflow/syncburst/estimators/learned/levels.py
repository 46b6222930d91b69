"""The noise levels of a rule, by maximum likelihood. They set the weights, and bias nothing."""

from dataclasses import replace

import numpy as np

from syncburst.estimators.learned.rule import Rule, RuleNoise, Series
from syncburst.estimators.learned.settings import SETTINGS
from syncburst.estimators.regression.smoothing import LevelSearch, smooth
from syncburst.estimators.regression.whitening import whiten

VALUES, FEWEST, MOST = 250_000, 2000, 10_000  # the values in a trial, and its samples
ROUGH_ROUNDS, ROUNDS = 6, 14


def fit_levels(rule: Rule, series: Series, is_rough: bool = False) -> tuple[float, Rule]:
    """The cost for each innovation, and the rule with the levels that make it least."""
    trial, dim, now = [_most_usable(series)], len(rule.growth), rule.noise
    least = [*[1e-9] * (2 * dim), SETTINGS.least_linear_error, SETTINGS.least_quadratic_error]
    levels = np.maximum([*now.dynamical, *now.measured, now.linear, now.quadratic], least)
    best, search = (np.inf, rule), LevelSearch(levels.shape)
    for _ in range(ROUGH_ROUNDS if is_rough else ROUNDS):
        run = _with(rule, levels).run(trial)
        whitened, weight = whiten(run.filtered), run.filtered.weight[run.filtered.weight > 0]
        if len(weight) <= 2 * whitened.rows.shape[-1]:
            break
        residuals = whitened.unexplained()
        # A common factor on all levels leaves the gains as they are, so the best is known at once.
        factor = max(float(np.vdot(residuals, residuals)) / (whitened.modes * len(weight)), 1e-12)
        levels = np.maximum(factor * levels, least)
        if (cost := float(np.log(factor) - 2 * np.log(weight).mean())) < best[0]:
            best = cost, _with(rule, levels)
        found = smooth(run.filtered, residuals)
        steady, *errors = (found.of_dynamical(run.shapes[:, k]) for k in range(3))
        squares = np.column_stack([steady, found.of_measured(), *(e.sum(axis=1) for e in errors)])
        new = np.maximum(search.improve(levels, squares[0] / factor**2, squares[1] / factor), least)
        if search.has_settled(levels, levels := new):
            break
    return best


def _with(rule: Rule, levels: np.ndarray) -> Rule:
    dynamical, measured = levels[:-2].reshape(2, -1)
    return replace(rule, noise=RuleNoise(dynamical, measured, *levels[-2:].tolist()))


def _most_usable(series: Series) -> Series:
    dim, modes, samples = series.deviation.shape
    length = min(max(VALUES // (dim * (dim * len(series.features) + modes)), FEWEST), MOST, samples)
    count = np.append(0, np.cumsum(series.usable))
    start = int((count[length:] - count[:-length]).argmax())
    return series.between(start, start + length)
