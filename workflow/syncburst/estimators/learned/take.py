"""A recording made ready: the rules that were learned from it, and what they leave unexplained."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from syncburst.estimators.learned.learning import embeddings_for, learn
from syncburst.estimators.learned.outliers import is_disturbed
from syncburst.estimators.learned.passes import regress, stacked_terms, undisturbed
from syncburst.estimators.learned.rule import Rule
from syncburst.estimators.learned.settings import FLOWS, MAPS, SETTINGS
from syncburst.estimators.learned.stretches import Segment, Stretch, View, end_to_end
from syncburst.estimators.learned.view import view_of
from syncburst.estimators.regression.channel_fit import ChannelFit
from syncburst.estimators.regression.drift import parts_for
from syncburst.estimators.regression.fit import Fit
from syncburst.estimators.regression.hum import find_hum
from syncburst.estimators.regression.parts import cut_evenly, part_edges
from syncburst.estimators.regression.terms import Terms
from syncburst.io.threads import side_by_side
from syncburst.model.network import Network
from syncburst.recordings.recording import Recording
from syncburst.recordings.survey import survey_of
from syncburst.recordings.transfer import knots_of

LOOKED_AT = 8  # of the training segments, in which hum is sought and the channels are fitted
RELEARNED = 2  # times, each without the outliers that the rule before has shown
# Beyond these changes of the signal's spread and centre, the instrument's range was changed.
RESCALED, SHIFTED = 0.1, 0.4


class Remainder(NamedTuple):
    """Of some training segments under one rule, in units of the usual deviation."""

    residuals: np.ndarray  # [segment, sample, variable, mode], whitened
    terms: np.ndarray  # [segment, variable, term, mode]: their coefficients
    is_used: np.ndarray  # [segment, sample]

    @property
    def covariance(self) -> np.ndarray:
        """[mode, mode]"""
        flat = self.residuals.reshape(-1, self.residuals.shape[-1])
        return flat.T @ flat / max(self.is_used.sum() * self.residuals.shape[2], 1)


class Take(NamedTuple):
    recording: Recording
    view: View
    rules: list[Rule]  # for the eigenspaces that allow one
    remainders: list[Remainder]  # likewise
    channels: ChannelFit
    segments: list[Segment]  # of which those are
    training: Stretch  # all training segments, end to end


def prepare(recording: Recording, network: Network) -> Take | None:
    bases = [space.basis for space in network.eigenspaces]
    view, segments = view_of(recording, np.hstack(bases))
    stops = np.cumsum([basis.shape[1] for basis in bases]).tolist()
    spaces = list(map(slice, [0, *stops], stops))
    take = _learned(recording, view, segments, spaces)
    if take and is_disturbed(take.remainders[0].residuals):  # which has spoiled the rule too
        view = replace(view, is_disturbed=True)
        for _ in range(RELEARNED):
            take = _learned(recording, view, segments, spaces, take) or take
    return take


def _learned(
    recording: Recording,
    view: View,
    segments: list[Segment],
    spaces: list[slice],
    earlier: Take | None = None,
) -> Take | None:
    """Each eigenspace gets a rule, with the features that suit the one that deviates most."""

    def stretches_in(view: View) -> list[Stretch]:
        found = side_by_side(view.stretch, segments)
        return undisturbed(view, earlier.rules[0], found) if earlier else found

    stretches, family = stretches_in(view), FLOWS if view.is_flow else MAPS
    training = end_to_end(stretches)
    sizes = (training.deviation**2 @ np.isfinite(training.size)).sum(axis=0)
    loudest = max(spaces, key=lambda space: sizes[space].mean())

    embeddings = embeddings_for(training, family)
    if not (rough := learn(training, loudest, embeddings[:2], family, rounds=0)):
        return None
    if (view := _with_hum(view, rough, stretches)).terms.hum:
        stretches = stretches_in(view)
    training = _refitted(view, rough, stretches)
    first = learn(training, loudest, embeddings, family) or rough

    def rule_of(modes: slice) -> Rule | None:
        rough = learn(training, modes, [first.features], family, rounds=0)
        return rough and learn(_refitted(view, rough, stretches), modes, [first.features], family)

    rules = [first if space == loudest else rule_of(space) for space in spaces]
    take = _take(recording, view, list(filter(None, rules)), segments, stretches)
    return take and take._replace(training=training)


def prepare_alike(
    recording: Recording, first: Take, basis: np.ndarray | None = None
) -> Take | None:
    """Another take of the same circuits, with the first one's rules and its own channels.

    With a `basis` [node, mode] it shows other units of an all-to-all network.
    """
    if basis is not None:
        rule = replace(first.rules[0], modes=slice(0, basis.shape[1]))
        first = first._replace(view=replace(first.view, basis=basis), rules=[rule])
    (view, segments), old = view_of(recording, first.view.basis), first.view
    scale = view.spread / old.spread
    is_same = (abs(scale - 1) < RESCALED) & (abs(view.centre - old.centre) < SHIFTED * old.spread)
    scale[is_same] = 1.0
    view = replace(
        old,
        terms=Terms(
            recording, replace(survey_of(recording), turn=old.cycle), knots=knots_of(recording)
        ),
        noise=view.noise,
        weights=view.weights,
        shared_noise=view.shared_noise,
        glitches=view.glitches,
        dither=view.dither,
        centre=np.where(is_same, old.centre, view.centre),
        spread=scale * old.spread,
        usual=scale * old.usual,
        gate=scale * old.gate,
    )
    view = _with_hum(view, first.rules[0], [view.stretch(each) for each in segments])
    stretches = [view.stretch(each) for each in segments]
    take = _take(recording, view, first.rules, segments, stretches)
    if take and (view.is_disturbed or is_disturbed(take.remainders[0].residuals)):
        view = replace(view, is_disturbed=True)
        stretches = undisturbed(view, first.rules[0], stretches)
        return _take(recording, view, first.rules, segments, stretches)
    return take


def edges_of(take: Take, windows: int | None) -> np.ndarray:
    """Of the record's parts."""
    steps = take.recording.steps
    parts = min(SETTINGS.parts, int(steps / (SETTINGS.shortest_part * take.view.cycle)) + 1)
    return part_edges(steps, parts_for(parts, windows), take.recording.takes)


def distinct_forcings(whole: np.ndarray, left: np.ndarray) -> np.ndarray:
    """[forcing, combination]: those that the terms cannot imitate, each with unit information.

    `whole` is the forcings' information, and `left` what the terms leave of it.
    """
    values, vectors = np.linalg.eigh(whole)
    basis = vectors[:, (kept := values > 1e-10 * values[-1])] / np.sqrt(values[kept])
    values, vectors = np.linalg.eigh(basis.T @ left @ basis)
    return basis @ vectors[:, (kept := values > SETTINGS.distinct)] / np.sqrt(values[kept])


def _remainder(view: View, rule: Rule, stretches: list[Stretch]) -> Remainder:
    filtered = rule.run([rule.series(each) for each in stretches]).filtered
    pieces = cut_evenly(np.array([len(each.size) for each in stretches]), 1)
    regression = regress(view, rule, stretches, filtered, pieces)
    own = (sums := view.informed(regression.sums, rule.modes)).without_terms
    fit = Fit(own, distinct_forcings(sums.whole, own.total[:, : len(sums.whole)]))
    coefficients = sums.coefficients(fit.basis @ fit.values)
    residuals, terms = regression.residuals(coefficients), regression.terms(coefficients)
    return Remainder(residuals, terms, filtered.weight[..., 0] > 0)


def _take(
    recording: Recording,
    view: View,
    rules: list[Rule],
    segments: list[Segment],
    stretches: list[Stretch],
) -> Take | None:
    training, some = end_to_end(stretches), _some(stretches)
    segments, stretches = [segments[k] for k in some], [stretches[k] for k in some]
    remainders = [_remainder(view, rule, stretches) for rule in rules]
    if not (is_used := remainders[0].is_used).any():
        return None
    pairs = zip(rules, remainders, strict=True)
    at_nodes = np.sum([left.terms @ view.basis[:, rule.modes].T for rule, left in pairs], axis=0)
    shares = at_nodes * (view.usual / view.terms.channels.spread)[:, None, None]
    channels = ChannelFit(view.terms, stacked_terms(stretches), is_used, shares)
    return Take(recording, view, rules, remainders, channels, segments, training)


def _refitted(view: View, rule: Rule, stretches: list[Stretch]) -> Stretch:
    """End to end, with the channels' errors fitted to the innovations and not to the deviations.

    The first fit's own error lasts for a whole segment. It would blur the rule, and correlate the
    units as links do.
    """
    left, refitted = _remainder(view, rule, stretches), []
    for stretch, errors, is_used in zip(stretches, left.terms, left.is_used, strict=True):
        change = (errors - stretch.errors[..., rule.modes]) * is_used.any()
        deviation = stretch.deviation.copy()
        deviation[:, rule.modes] -= change.mT @ stretch.terms.transpose(1, 2, 0)
        refitted.append(stretch._replace(deviation=deviation * np.isfinite(stretch.size)))
    return end_to_end(refitted)


def _some(stretches: list[Stretch]) -> list[int]:
    """Spread over the record, and from those that have their share of synchrony."""
    known = np.array([np.count_nonzero(np.isfinite(each.size)) for each in stretches])
    rich = np.flatnonzero(known >= known.mean() / 2).tolist()
    return list(rich[:: -(-len(rich) // LOOKED_AT)])


def _with_hum(view: View, rule: Rule, stretches: list[Stretch]) -> View:
    heard = _remainder(view, rule, [stretches[k] for k in _some(stretches)]).residuals
    cycle = view.cycle / view.stride if view.is_flow else None
    if not (lines := find_hum(list(heard.reshape(*heard.shape[:2], -1)), cycle)):
        return view
    hum = tuple(line / view.stride for line in lines)
    old = view.terms
    return replace(view, terms=Terms(old.recording, old.survey, hum, knots=old.shapes.knots))
