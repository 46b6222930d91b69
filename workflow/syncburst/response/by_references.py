"""A trimmer's effect with no model: what changed in the deviations when it was turned."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from syncburst.estimators.learned.stretches import segments_of
from syncburst.estimators.learned.take import Take, prepare, prepare_alike
from syncburst.estimators.regression.algebra import solve
from syncburst.estimators.regression.fit import jackknife
from syncburst.model.network import Network
from syncburst.recordings.deviation import split
from syncburst.recordings.segments import Batch
from syncburst.response.by_model import open_loop
from syncburst.response.deviations import Columns, Deviations, Products, Responses
from syncburst.response.history import history_of
from syncburst.response.remainder import Remainder

RIDGE = 1e-7  # many of the responses are all but dependent
DRIFT = 0.005  # of the deviations: by so much they seem to change from take to take
# A response's share of second order that passes for a step's, over its size and over how much more
# the network amplifies one pattern than another.
CURVATURE = 1.7
CLEAR, FEWEST = 300.0, 8  # a ratio of squares; and the responses that are kept in any case
SHOWN = 0.05  # of a unit's square: an eigenspace in which it has less cannot show its step
# Another unit was turned if a step in it explains so many times what the stated one does, this
# share of all that changed, and so many times the variance.
OUTWEIGHS, ONE_STEP, BEYOND_CHANCE = 2.0, 0.8, 6.0


class Step(NamedTuple):
    """A take in which one unit's trimmer was turned by a known amount."""

    take: Deviations
    unit: int
    amount: float


class Effect(NamedTuple):
    coefficients: list[np.ndarray]  # of the responses, in each eigenspace, for a turn of one
    error: float  # relative
    stray: float  # the change in the other units, over that in this one
    instead: int | None  # another unit, if a step in that one explains most of the change


class HistoryResponses:
    """A flow's response is a function of the mean's last cycle."""

    reach = 0

    def __init__(self, deviations: Deviations, network: Network, lags: tuple[float, ...]) -> None:
        self.deviations, self.lags, self.width = deviations, lags, 4 * len(lags) ** 2
        self.bases = [space.basis for space in network.eigenspaces]

    def __call__(self, batch: Batch) -> list[Columns]:
        survey, recording = self.deviations.survey, self.deviations.recording
        v, channels = recording.observed, survey.channels
        mean = split(batch.block.values[:, :, v].transpose(2, 0, 1), period := recording.wrap[v])[0]
        mean = (
            np.sin(2 * np.pi * mean / period)
            if period
            else (mean - channels.centre) / channels.spread
        )
        mean[~batch.block.joined.T] = np.nan
        values = np.array([history_of(each, survey.turn, self.lags) for each in mean])
        is_known = (abs(values) < 1e100).all(axis=2)
        values[~is_known] = 0
        return [Columns(values, is_known.astype(float))] * len(self.bases)


class RuleResponses:
    """A map's response has a long memory, so it needs a rule: the one that `learned` finds."""

    reach = 0

    def __init__(self, deviations: Deviations, take: Take) -> None:
        self.take, self.noise = take, float(deviations.noise.covariance.diagonal().mean())
        self.bases = [take.view.basis[:, rule.modes] for rule in take.rules]
        self.width = 8 * take.rules[0].growth[..., 0, :].size * len(take.rules)

    def __call__(self, batch: Batch) -> list[Columns]:
        view, v, found = self.take.view, self.take.recording.observed, []
        stretches = [view.stretch(each) for each in segments_of(batch)]
        for rule in self.take.rules:
            filtered = rule.run([rule.series(each) for each in stretches]).filtered
            kicks, unit = np.sqrt(rule.noise.dynamical), view.spread / view.usual
            found.append(open_loop(filtered, v, kicks, unit, self.noise))
        return found


def responses_in(
    takes: Sequence[Deviations], network: Network, lags: tuple[float, ...]
) -> list[Responses] | None:
    """The same functions along each take, or None if one is too short. The first has the rule."""
    if takes[0].survey.is_flow:
        return [HistoryResponses(takes[0], network, lags) for _ in takes]
    if not (first := prepare(takes[0].recording, network)):
        return None
    ready = [first if each is takes[0] else prepare_alike(each.recording, first) for each in takes]
    found: list[Responses] = [RuleResponses(a, b) for a, b in zip(takes, ready, strict=True) if b]
    return found if len(found) == len(takes) else None


def effect_of(step: Step, before: list[Products], after: list[Products]) -> Effect:
    """The channels' errors are the same in both takes, and so drop out."""
    coefficients, own, others, variance = [], 0.0, 0.0, 0.0
    # The squares that a step in each unit would explain, and all of them.
    by_unit, whole = np.zeros(len(before[0].basis)), 0.0
    for first, second in zip(before, after, strict=True):
        count, pattern = first.responses, first.basis[step.unit]
        metric = first.parts[:, :count, :count].sum(axis=0)
        start = _fit(first, np.ones(len(first.weight)))
        change = _fit(second, np.ones(len(second.weight))) - start
        at_nodes, shares = change @ first.basis.T, (first.basis**2).sum(axis=1)
        by_unit += (at_nodes * (metric @ at_nodes)).sum(axis=0) / np.maximum(shares, 1e-9)
        whole += float(np.vdot(change, metric @ change))
        if pattern @ pattern < SHOWN / len(first.basis):
            coefficients.append(np.zeros(count))
            continue
        along = pattern / (pattern @ pattern)
        coefficients.append((shape := change @ along) / step.amount)
        rest = change - np.outer(shape, pattern)
        errors = np.vstack([_errors(each) @ along for each in (first, second)])
        own += pattern @ pattern * shape @ metric @ shape
        variance += pattern @ pattern * np.vdot(errors, errors @ metric)
        variance += DRIFT**2 * np.vdot(start, metric @ start) / start.shape[1]
        others += np.vdot(rest, metric @ rest)
    noise = variance * (len(before[0].basis) - 2)
    size = max(own - variance, 1e-6 * variance, 1e-300)
    stray, best = (max(others - 2 * noise, 0) / size) ** 0.5, int(by_unit.argmax())
    is_another = by_unit[best] > max(
        OUTWEIGHS * by_unit[step.unit], ONE_STEP * whole, BEYOND_CHANCE * variance
    )
    return Effect(coefficients, (variance / size) ** 0.5, stray, best if is_another else None)


def clear_responses(products: Products) -> np.ndarray:
    """[response, combination]: those that are far larger than the deviations' noise.

    On a directed network that noise is in the mean too. A faint combination would be mostly that,
    and would explain the deviations though no unit differs.
    """
    count, modes = products.responses, products.basis.shape[1]
    total = products.parts.sum(axis=0)
    fit = _fit(products, np.ones(len(products.weight)))
    noise = np.trace(total[-modes:, -modes:]) - np.vdot(fit, total[:count, -modes:])
    squares, combinations = np.linalg.eigh(total[:count, :count])
    is_clear = squares >= min(CLEAR * noise / modes, squares[-min(FEWEST, count)])
    return np.asarray(combinations[:, is_clear])


class UnitSteps:
    """One trimmer's effect on any network, from a step in each unit but one.

    A change of all units alike parts none, so these steps span every pattern of turns.
    """

    def __init__(self, steps: Sequence[Step], takes: Sequence[Products]) -> None:
        """The first of the `takes` is that from which the steps were made."""
        self.products = first = takes[0]
        count = first.responses
        to_modes = np.linalg.pinv([each.amount * first.basis[each.unit] for each in steps])
        self.mix = np.column_stack([-to_modes.sum(axis=1), to_modes])  # [mode, take]
        self.fits = np.array([_fit(each, np.ones(len(each.weight))) for each in takes])
        self.errors = [_errors(each) for each in takes]
        self.ties = np.tensordot(self.mix, self.fits, 1)  # [mode that is turned, response, mode]
        metric = first.parts[:, :count, :count].sum(axis=0)
        information, noise, squares = self._products(metric)
        # Each take's response over the signal, and so its share that is of second order.
        self.sizes = np.sqrt(squares / first.weight.sum() / len(first.basis))
        noise = (
            self.mix
            * (noise + DRIFT**2 * np.vdot(self.fits[0], metric @ self.fits[0]))
            @ self.mix.T
        )
        # The noise's square over that of the effect that shows least: a turn's shortfall.
        share = np.linalg.eigvals(solve(information, noise)).real.max()
        self.error = float(share / max(1 - share, 1e-6))

    def _products(self, metric: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Of the effects with each other; and each take's squares of noise, and beyond noise."""
        noise = np.array([np.vdot(each, metric @ each) for each in self.errors])
        squares = np.maximum([np.vdot(each, metric @ each) for each in self.fits] - noise, 0)
        return np.tensordot(self.ties, metric @ self.ties, ((1, 2), (1, 2))), noise, squares

    def mismatch(self, space: Remainder) -> tuple[np.ndarray, np.ndarray]:
        """In the first take's modes, with its covariance. Unlike a turn, nothing holds it back."""
        sums, count = space.sums.without_terms, space.products.responses
        metric, score = np.hsplit(sums.total, [count])
        information, noise, squares = self._products(metric)
        # Noise adds to each square, and the first take's is in every effect too.
        inverse = np.linalg.inv(information - self.mix * noise @ self.mix.T)
        values = inverse @ (np.tensordot(self.ties, score, 2) - self.mix[:, 0] * noise[0])
        shares = np.eye(len(noise))[0] - values @ self.mix  # of each take in what is left
        pulls = np.vstack(
            [
                share * np.tensordot(own, metric @ self.ties, ((1, 2), (1, 2)))
                for share, own in zip(shares, self.errors, strict=True)
            ]
        )
        of_channels = self._products(sums.prior[:, :count])[0]
        curved = (CURVATURE * self.sizes * shares) ** 2 @ squares * np.linalg.cond(information)
        curved = curved * information / len(values)
        return values, inverse @ (pulls.T @ pulls + of_channels + curved) @ inverse


def _fit(products: Products, weights: np.ndarray) -> np.ndarray:
    """[..., response, mode], from `weights` [..., part]."""
    count, modes = products.responses, products.basis.shape[1]
    rows = np.tensordot(weights, products.parts[:, :count], 1)
    return solve(rows[..., :count], rows[..., -modes:], RIDGE)


def _errors(products: Products) -> np.ndarray:
    return jackknife(lambda weights: _fit(products, weights), products.weight > 0)
