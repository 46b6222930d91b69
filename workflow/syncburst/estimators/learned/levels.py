"""The noise levels of a rule, by maximum likelihood. They set the weights, and bias nothing.

Two of them multiply the filter's own estimates, which they change in turn. The smoother that
`filter` uses cannot see that, and settles on too timid a rule, so these are searched for directly.
"""

from dataclasses import replace

import numpy as np

from syncburst.estimators.learned.rule import Rule, RuleNoise, Series
from syncburst.estimators.learned.settings import SETTINGS
from syncburst.estimators.regression.algebra import explained_away
from syncburst.estimators.regression.whitening import whiten

VALUES, FEWEST, MOST = 250_000, 2000, 10_000  # the values in a trial, and its samples
COARSE, FINE = 2.0, 0.7  # steps, in the logarithm of a level


def fit_levels(
    rule: Rule, series: Series, steps: tuple[float, ...] = (COARSE, FINE)
) -> tuple[float, Rule]:
    """The cost for each innovation, and the rule with the levels that make it least."""
    trial, dim, now = [_most_usable(series)], len(rule.growth), rule.noise
    least = np.log(
        [*[1e-9] * (2 * dim), SETTINGS.least_linear_error, SETTINGS.least_quadratic_error]
    )

    def cost(logs: np.ndarray) -> tuple[float, float]:
        """With all levels times the best common factor, whose logarithm comes second."""
        filtered = _with(rule, np.exp(logs)).run(trial).filtered
        whitened, weight = whiten(filtered), filtered.weight[filtered.weight > 0]
        flat = whitened.rows.reshape(-1, whitened.causes + whitened.modes)
        if len(weight) <= 2 * flat.shape[1]:
            return np.inf, 0.0
        left = np.trace(explained_away(flat.T @ flat, whitened.causes))
        factor = float(np.log(max(left / (whitened.modes * len(weight)), 1e-12)))
        return factor - 2 * float(np.log(weight).mean()), factor

    logs = np.log([*now.dynamical, *now.measured, now.linear, now.quadratic]).clip(least)
    best, factor = cost(logs)
    for step in steps:
        for direction in np.eye(len(logs)):
            for change in (-step * direction, step * direction):
                start = logs
                while (logs + change >= least).all():
                    if not (found := cost(logs + change))[0] < best - 1e-4:
                        break
                    logs, (best, factor), change = logs + change, found, 1.5 * change
                if logs is not start:
                    break
        logs = np.maximum(logs + factor, least)
        best, factor = cost(logs)
    return best, _with(rule, np.exp(logs))


def _with(rule: Rule, levels: np.ndarray) -> Rule:
    dynamical, measured = levels[:-2].reshape(2, -1)
    return replace(rule, noise=RuleNoise(dynamical, measured, *levels[-2:].tolist()))


def _most_usable(series: Series) -> Series:
    dim, modes, samples = series.deviation.shape
    length = min(max(VALUES // (dim * (dim * len(series.features) + modes)), FEWEST), MOST, samples)
    count = np.append(0, np.cumsum(series.usable))
    start = int((count[length:] - count[:-length]).argmax())
    return series.between(start, start + length)
