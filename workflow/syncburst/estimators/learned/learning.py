"""Learning the rule, with each choice judged on parts that were not fitted."""

from dataclasses import replace
from itertools import product
from typing import NamedTuple

import numpy as np

from syncburst.estimators.learned.features import Features, place_features
from syncburst.estimators.learned.levels import COARSE, FINE, fit_levels
from syncburst.estimators.learned.rule import Rule, RuleNoise, Series
from syncburst.estimators.learned.settings import FLOWS, SETTINGS, Family
from syncburst.estimators.learned.stretches import Stretch
from syncburst.estimators.regression.algebra import solve
from syncburst.io.threads import side_by_side

FOLDS = 32  # runs of samples, which go to the two halves in turn
FEWEST_SAMPLES = 200
CHUNK = 128  # samples, whose products stay in the cache
ROUNDS, WORTH_A_ROUND = 3, 0.03  # the latter in the log of the error
BOLDER = 1.25  # a rule that a round enlarges by this factor has not yet settled


class Choice(NamedTuple):
    loss: float
    features: Features
    growth: np.ndarray


def embeddings_for(training: Stretch, family: Family) -> list[Features]:
    known = np.flatnonzero(np.isfinite(training.size))
    if not len(known):
        return []
    calm = known[training.size[known] <= SETTINGS.excursion * np.median(training.size[known])]
    first, *others = family.embeddings
    offered = [
        first,
        *(each for each in others if each[1] * SETTINGS.samples_per_feature <= len(known)),
    ]
    placed = (place_features(training, calm, *each) for each in offered)
    return [each for each in placed if each]


def learn(
    training: Stretch,
    modes: slice,
    embeddings: list[Features],
    family: Family,
    rounds: int = ROUNDS,
) -> Rule | None:
    """None if there are too few samples in synchrony."""
    firsts = _first_rules(training, modes, embeddings, family)
    improved = [_improved(rule, training, family, rounds) for rule in firsts[: 1 + bool(rounds)]]

    def price(cost: float, rule: Rule) -> float:
        return cost + (family.lag_cost * rule.order + family.feature_cost * rule.features.count) / 4

    return min(improved, key=lambda each: price(*each))[1] if improved else None


def _improved(rule: Rule, training: Stretch, family: Family, rounds: int) -> tuple[float, Rule]:
    series = rule.series(training)
    cost, rule = fit_levels(rule, series, (COARSE, FINE) if rounds else (COARSE,))
    for _ in range(rounds):
        new_cost, new_rule = fit_levels(refined(rule, series, family), series, (FINE,))
        gain = cost - new_cost
        if not (gain > -1e-3 or (gain > -0.03 and new_rule.order < rule.order)):
            break
        # Deep in the instrument's noise the cost hardly shows that a map's rule is too timid.
        is_timid = family is not FLOWS and _size(new_rule, series) > BOLDER * _size(rule, series)
        cost, rule = new_cost, new_rule
        if not (is_timid or gain > WORTH_A_ROUND):
            break
    return cost, rule


def _size(rule: Rule, series: Series) -> float:
    """Of its coefficients, along the record."""
    return float(np.linalg.norm(rule.growth @ series.features[:, ::7][:, series.usable[::7]]))


def _first_rules(
    training: Stretch, modes: slice, embeddings: list[Features], family: Family
) -> list[Rule]:
    """From the deviations as they were measured: the best, and for a map the simplest too.

    Their noise makes a rule too timid, and favours one that is rich enough to filter it.
    """
    deviation = training.deviation[:, modes]
    dim, count, _ = deviation.shape
    top = max(2, -(-family.memory // dim))
    gaps = np.cumsum(~np.isfinite(training.size))
    at = top + 1 + np.flatnonzero(gaps[top + 1 :] == gaps[: -top - 1])
    if len(at) < FEWEST_SAMPLES or not embeddings:
        return []
    size = np.einsum("vms,vms->s", deviation, deviation) / (dim * count)
    before = np.convolve(size, np.ones(top) / top)[at - 1]
    # Not the median, which near a blowout is far above the noise.
    usual = max(2 * float(np.quantile(before[:: max(1, len(at) // 20_000)], 0.1)), 1e-12)
    before /= usual
    if family is not FLOWS:
        clear = before >= min(
            SETTINGS.excursion, np.partition(before, -FEWEST_SAMPLES)[-FEWEST_SAMPLES]
        )
        at, before = at[clear], before[clear]
    step = _step(len(at) * count, family)
    at, before = at[::step], before[::step]
    evaluated = [each.of(training, at) for each in embeddings]
    # What is not linear grows as the square of the deviation.
    weight = np.all([usable for _, usable in evaluated], axis=0) / (1 + before / family.linear) ** 2
    if np.count_nonzero(weight) < FEWEST_SAMPLES / 4 / count + 8:
        return []
    past = np.concatenate([deviation[..., at - lag] for lag in range(1, top + 1)])
    choices = [
        _fit_growth(features, values, past, deviation[..., at], weight, range(1, top + 1), family)
        for features, (values, _) in zip(embeddings, evaluated, strict=True)
    ]
    best, start = int(np.argmin([each.loss for each in choices])), np.full(dim, usual / 10)
    return [
        Rule(
            modes=modes,
            features=embeddings[k],
            growth=choices[k].growth,
            noise=RuleNoise(start, start, 1e-2, 1e-3),
        )
        for k in dict.fromkeys([best, best if family is FLOWS else 0])
    ]


def refined(rule: Rule, series: Series, family: Family) -> Rule:
    """From the filter's estimates of the past, whose errors do not bias a regression on them."""
    run, count = rule.run([series], past=True), series.deviation.shape[1]
    precision, past = run.filtered.weight[0] ** 2, run.past[0]
    at = np.flatnonzero(precision[:, 0])
    if len(at) < FEWEST_SAMPLES:
        return rule
    if (step := _step(len(at) * count, family)) > 1 and family is not FLOWS:
        leverage = np.einsum("sjm,sjm->s", past, past)[at] * precision[at, 0]
        at = np.sort(at[np.argpartition(-leverage, len(at) // step)[: len(at) // step]])
    else:
        at = at[::step]
    values, past = series.features[:, at], past[at].transpose(1, 2, 0)
    weight = 1 / (1 / precision[at]).mean(axis=1)
    orders = range(rule.order if family is FLOWS else 1, rule.order + 1)
    choice = _fit_growth(
        rule.features, values, past, series.deviation[..., at], weight, orders, family
    )
    return replace(rule, growth=choice.growth)


def _step(values: int, family: Family) -> int:
    return max(1, round(values / family.fitted))


def _fit_growth(
    features: Features,
    values: np.ndarray,
    past: np.ndarray,
    present: np.ndarray,
    weight: np.ndarray,
    orders: range,
    family: Family,
) -> Choice:
    """`past` is [lag × variable, mode, sample], and `present` [variable, mode, sample]."""
    first = np.arange(len(weight)) * FOLDS // len(weight) % 2 == 0
    halves = side_by_side(
        lambda h: _moments(values[:, h], past[..., h], present[..., h], weight[h]), (first, ~first)
    )
    dim, count = len(present), len(values)
    tried = list(product(orders, SETTINGS.ridges))
    losses = side_by_side(lambda x: _crossed(halves, x[0] * dim * count, dim, x[1]), tried)
    loss, order, ridge = min(
        (each + family.lag_cost * order, order, ridge)
        for each, (order, ridge) in zip(losses, tried, strict=True)
    )
    growth = _solved(halves[0] + halves[1], order * dim * count, dim, ridge)
    return Choice(
        loss + family.feature_cost * count, features, growth.T.reshape(dim, order * dim, count)
    )


def _moments(
    values: np.ndarray, past: np.ndarray, present: np.ndarray, weight: np.ndarray
) -> np.ndarray:
    """Of features × past and the present, summed over modes, each of which has its own forcing.

    Each is a sum of two features times two deviations, and there are few such pairs of either.
    """
    (count, samples), rows = values.shape, np.concatenate([past, present])
    features = np.vstack([values, np.ones(samples)]) * np.sqrt(weight)
    (i, j), of_features = _pairs(count + 1)
    (a, b), of_rows = _pairs(len(rows))
    sums = np.zeros((len(a) + rows[..., 0].size + 1, len(i)))
    for some in (np.s_[..., first : first + CHUNK] for first in range(0, samples, CHUNK)):
        own, shown = rows[some], features[some]
        squares = np.einsum("pms,pms->ps", own[a], own[b])
        factors = np.vstack([squares, own.reshape(-1, own.shape[-1]), np.ones(own.shape[-1])])
        sums += factors @ (shown[i] * shown[j]).T
    row, feature = np.divmod(np.arange(len(past) * count), count)
    row, feature = np.r_[row, len(past) : len(rows)], np.r_[feature, [count] * len(present)]
    gram = sums[of_rows[np.ix_(row, row)], of_features[np.ix_(feature, feature)]]
    by_mode = sums[len(a) : -1].reshape(len(rows), -1, len(i)).swapaxes(0, 1)
    crossed = by_mode[:, row, of_features[:count, feature]]  # [mode, forcing, column]
    explained = solve(sums[-1, of_features[:count, :count]], crossed)
    return np.asarray(gram - np.tensordot(crossed, explained, ((0, 1), (0, 1))))


def _pairs(count: int) -> tuple[tuple[np.ndarray, ...], np.ndarray]:
    """Each pair of so many things once, and [one, other] the place of their pair."""
    pairs, place = np.triu_indices(count), np.empty((count, count), int)
    place[pairs] = place[pairs[::-1]] = np.arange(len(pairs[0]))
    return pairs, place


def _solved(gram: np.ndarray, width: int, dim: int, ridge: float) -> np.ndarray:
    own = gram[:width, :width]
    ridge = ridge * abs(np.trace(own)) / width + 1e-200
    return np.linalg.solve(own + ridge * np.eye(width), gram[:width, -dim:])


def _crossed(halves: list[np.ndarray], width: int, dim: int, ridge: float) -> float:
    """The log of the squared error with which each half predicts the other."""
    left = np.zeros(dim)
    for fit, test in (halves, halves[::-1]):
        growth = _solved(fit, width, dim, ridge)
        change = test[:width, :width] @ growth - 2 * test[:width, -dim:]
        # The filter will not trust a rule beyond this, however exact it is.
        left += (1 + 3 * SETTINGS.least_linear_error) * np.diag(test)[-dim:] + np.einsum(
            "jv,jv->v", growth, change
        )
    return float(np.log(np.maximum(left, 1e-200)).mean())
