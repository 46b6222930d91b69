"""Whether all modes grow alike, as they do if every unit is coupled to every other."""

from dataclasses import replace

import numpy as np

from syncburst.estimators.learned.learning import refined
from syncburst.estimators.learned.levels import fit_levels
from syncburst.estimators.learned.rule import Rule
from syncburst.estimators.learned.settings import MAPS
from syncburst.estimators.learned.significance import Scores, p_value
from syncburst.estimators.learned.stretches import Stretch
from syncburst.estimators.learned.take import Take
from syncburst.estimators.regression.algebra import complement
from syncburst.estimators.regression.whitening import whiten

EXCURSION = 25.0  # in mean squares of the usual deviation
# Of the excursions' squares, the share in one direction that second order does not reach; and its
# ratio to the least share, which a unit with thrice the others' noise does not reach.
NOTABLE, UNEVEN = 0.04, 12.0
SAMPLES = 30_000
OWN_RULE = 0.08  # in log variance; all-to-all networks of maps gained under 0.01
ABOVE_NOISE = 1.5  # a mode's variance over the instrument's, from which its rule can be judged
LAGS, PARTS = 8, 32  # a cycle of a thinned flow; and enough for the parts' scatter to be known
CORRELATION = 0.02  # allowed between units' innovations; rings show 0.05 to 0.09
FROM_FORCING = 0.007  # more, for each unit of forcing over noise; all to all showed up to this
CLIPPED = 4.0  # times the usual square of an innovation, so that no burst decides alone
LARGE_DELAY = 0.05  # samples; a smaller one leaves too little to matter
RARE = 1e-4  # a p-value; the warning casts doubt on a result that is usually right
MOST_NODES = 40  # the test of correlations takes the fourth power of their number


def modes_differ(take: Take, patterns: np.ndarray) -> bool:
    """`patterns` are [mode, way]. A flow's rule is too loosely known for the last test."""
    training, rule = take.training, take.rules[0]
    if np.ptp(delay := take.view.terms.channels.delay[:, take.recording.observed]) > LARGE_DELAY:
        patterns = np.column_stack([patterns, delay @ take.view.basis])  # never quite undone
    # A flow's excursions also lean towards the pattern's square. Two modes must be left to compare.
    basis = take.view.basis
    has_room = take.view.is_flow and len(patterns) > patterns.shape[1] + 2
    square = basis.T @ (basis @ patterns[:, :1]) ** 2
    squared = square[:, : int(has_room)]
    # A further pattern may be real, and draw excursions; or it may be the very mode they shun.
    return (
        _shun_some_modes(training, np.hstack([patterns, squared]), 1)
        or _shun_some_modes(training, np.hstack([patterns[:, :1], squared]), patterns.shape[1])
        or _p_of_neighbours(take, np.hstack([patterns, square[:, : int(take.view.is_flow)]])) < RARE
        or (not take.view.is_flow and _gain_of_own_rule(training, rule) > OWN_RULE)
    )


def _p_of_neighbours(take: Take, patterns: np.ndarray) -> float:
    """The p-value of correlations between the innovations of different units.

    All to all, each unit's innovations are its own, whatever its noise and its channel's. The
    rule's errors add some along the patterns. Any other correlation comes from the links.
    """
    basis, rule = take.view.basis, take.rules[0]
    nodes, modes = basis.shape
    if nodes > MOST_NODES:
        return 1.0
    series, v = rule.series(take.training).between(0, 2 * SAMPLES), take.recording.observed
    whitened = whiten(rule.run([series]).filtered)
    left = whitened.unexplained()[0, :, v]
    forced = (whitened.rows[0, :, v, -modes:] ** 2).sum() / ((left**2).sum() + 1e-200)
    left = left[left.any(axis=1)]
    if len(left) < PARTS * 10 * LAGS:
        return 1.0
    size = (left**2).mean(axis=1, keepdims=True)
    left /= np.sqrt(np.maximum(size, CLIPPED * np.median(size)))
    left /= np.sqrt(len(left) * np.mean(left**2))
    # Symmetric matrices, as vectors of the same length.
    i, j = np.triu_indices(modes)
    length = np.where(i == j, 1, 2**0.5)
    first, second = np.triu_indices(patterns.shape[1])
    a, b = np.hstack([basis.T, patterns[:, first]]), np.hstack([basis.T, patterns[:, second]])
    free = complement(length[:, None] * (a[i] * b[j] + a[j] * b[i]))
    if not free.size:
        return 1.0
    products = np.array(
        [
            [part[lag:].T @ part[: len(part) - lag] for lag in range(LAGS)]
            for part in np.array_split(left, PARTS)
        ]
    )
    scores = (products + products.mT)[..., i, j] * length / 2 @ free
    each = np.eye(free.shape[1])
    allowed = CORRELATION**2 + FROM_FORCING**2 * forced
    return p_value([Scores(scores, each / len(left), allowed * each)])


def _shun_some_modes(training: Stretch, patterns: np.ndarray, favoured: int) -> bool:
    """Whether so many directions at right angles to the patterns are favoured over another.

    Noise would send excursions in all of them alike.
    """
    others = complement(patterns)
    is_large = np.isfinite(training.size) & (training.size > EXCURSION)
    # A flow's deviation swings, so one excursion is many runs of large samples.
    excursions = np.count_nonzero(np.diff(np.flatnonzero(is_large)) > 30)
    if others.shape[1] <= favoured or excursions < 8 * others.shape[1]:
        return False
    large = training.deviation[..., is_large]
    large = others.T @ large / np.sqrt((large**2).sum(axis=(0, 1)))
    shares = np.linalg.eigvalsh((large @ large.mT).sum(axis=0)) / large.shape[2]
    noise = float(np.mean(1 / training.size[is_large]))
    return bool(shares[-favoured] > max(NOTABLE + 2 * noise, UNEVEN * shares[0]))


def _gain_of_own_rule(training: Stretch, rule: Rule) -> float:
    """How much better the quietest mode is predicted by its own rule than by the other modes'.

    It gets noise levels of its own in either case, so a quieter unit or channel gains nothing.
    """
    deviation, size = training.deviation[..., :SAMPLES], training.size[:SAMPLES]
    if deviation.shape[1] < 2 or not np.isfinite(size).any():
        return 0.0
    # From the half that is fitted alone. Among many modes, one is quiet in both by mere choice.
    middle = int(np.searchsorted(np.cumsum(np.isfinite(size)), np.isfinite(size).sum() / 2))
    scaled = (deviation / np.sqrt(size + EXCURSION))[..., :middle]
    turn = np.linalg.eigh((scaled @ scaled.mT).sum(axis=0))[1]
    turned = training._replace(
        position=training.position[:, :SAMPLES],
        coupling=training.coupling[:, :SAMPLES],
        deviation=turn.T @ deviation,
        size=size,
    )
    features = rule.features.of(turned)
    quietest = replace(rule, modes=slice(0, 1))
    tested, costs = quietest.series(turned, features).between(middle, len(size)), []
    for each in quietest, replace(rule, modes=slice(1, None)):
        fitted = each.series(turned, features).between(0, middle)
        levelled = fit_levels(each, fitted)[1]
        costs.append(fit_levels(refined(levelled, fitted, MAPS), tested)[0])
    # A mode that holds little but the instrument's noise is best predicted by no rule at all.
    own = tested.deviation[:, 0, tested.usable]
    if own.size and (own.var(axis=1) < ABOVE_NOISE * levelled.noise.measured).all():
        return 0.0
    return costs[1] - costs[0] if np.isfinite(costs).all() else 0.0
