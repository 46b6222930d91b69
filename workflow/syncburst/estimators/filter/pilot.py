"""The pilot: tunes the filter on a part of the record, and finds out how far it can be trusted."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np

from syncburst.estimators.evidence import Evidence
from syncburst.estimators.excerpt import excerpt_of
from syncburst.estimators.filter.aliasing import shifts_for
from syncburst.estimators.filter.coupling import fit_network, shared_errors
from syncburst.estimators.filter.follower import Follower
from syncburst.estimators.filter.inference import Fit
from syncburst.estimators.filter.instrument import ChannelFit, are_real, described
from syncburst.estimators.filter.look import NUDGE, Look
from syncburst.estimators.filter.passes import Setting
from syncburst.estimators.filter.reliability import spurious_shares
from syncburst.estimators.filter.shared import entry
from syncburst.estimators.filter.start import starts
from syncburst.estimators.filter.state import DEVIATION
from syncburst.estimators.filter.tuning import Tuning
from syncburst.recordings.channels import Channels
from syncburst.recordings.deviation import split
from syncburst.recordings.hum import MOST_LINES, find_hum
from syncburst.recordings.recording import Block
from syncburst.recordings.segments import Batch
from syncburst.recordings.survey import Survey
from syncburst.recordings.terms import Terms

EARLY_CYCLES, EARLY_SAMPLES = 25, 2**14  # in each segment, and in all, for the rough rounds
TRIAL_ROUNDS, EARLY_ROUNDS, LATE_ROUNDS = 6, 24, 12
ADVANTAGE = 2  # the first start takes the lab's numbers as they are, so another must fit far better
COSTLY = 100  # the inflation of a variance, at which it is worth asking if the channels are perfect
FITS = 0.03  # a misfit so small that no other start is tried
LEAST_DOUBT = 5e-4  # a smaller error of the shared parameters does nothing that matters
NOISELESS = 0.15  # measurement noise over dynamical, as variances in one step
CLEAN = 1e-6  # or over the signal's spread


@dataclass(frozen=True, kw_only=True)
class Pilot:
    tuning: Tuning
    # [cause, chosen parameter, node]: how the mismatch moves with each error of the shared fit.
    doubts: np.ndarray
    network_shift: np.ndarray  # [chosen parameter, node]
    network_error: float
    values: np.ndarray  # the mismatch to which these belong
    fitted: dict[str, dict[str, float]]
    channels: list[dict[str, Any]]
    excerpt: dict[str, Any]
    innovation_variance: float

    def errors_of(self, fit: Fit) -> np.ndarray:
        """[cause, parameter, node] for a fit of the whole record, which knows more."""
        units, chosen = self.tuning.sight.units, self.tuning.chosen
        before = float(np.linalg.norm(self.values / units[chosen, None]))
        share = np.linalg.norm(fit.values / units[fit.chosen, None]) / max(before, 1e-300)
        errors = share * np.concatenate([self.doubts, self.network_shift[None]])
        none = np.zeros_like(errors[:, 0])
        return np.stack(
            [errors[:, chosen.index(k)] if k in chosen else none for k in fit.chosen], 1
        )


def tune(
    evidence: Evidence, survey: Survey, follower: Follower, batch: Batch
) -> tuple[Tuning, Batch]:
    """From the first start that fits, or else the best. With as much of the batch as it needs."""
    assert evidence.model
    interval = float(np.median(batch.block.interval[1:]))
    named = [follower.own.index(name) for name in evidence.parameters]
    samples = max(int(EARLY_CYCLES * follower.layout.cycle), EARLY_SAMPLES // len(batch.row))
    early = Batch(
        Block(*(part[:samples] for part in batch.block)), batch.row, np.minimum(batch.size, samples)
    )
    has_signal_between = follower.system.is_flow and survey.is_smooth and evidence.recording.is_even
    shifts = shifts_for(survey.channels) if has_signal_between else ()
    terms_with = partial(Terms, evidence.recording, survey, spare=len(shifts[1:]))
    terms, tried = terms_with(()), []
    for start in starts(follower, evidence.model, survey, interval):
        setting = Setting(
            follower=follower,
            guess=start.guess,
            channels=survey.channels,
            terms=terms,
            shifts=shifts,
        )
        tried.append(tuning := Tuning(setting, start, named, interval))
        if len(tried) > 1:
            tuning.settle(early, TRIAL_ROUNDS)
            if ADVANTAGE * tuning.misfit() > tried[0].misfit() and not tried[0].is_lost:
                continue
        tuning.settle(early, EARLY_ROUNDS, until_near=True)
        if tuning.is_near and has_signal_between:  # hum would pass for dynamical noise
            _add_hum(tuning, batch, terms_with, 1)
        tuning.settle(early, EARLY_ROUNDS)
        if tuning.misfit() < FITS:
            break
    tuning = min(tried, key=lambda each: each.misfit() * (1 if each is tried[0] else ADVANTAGE))
    if tuning.is_lost:
        return tuning, batch
    is_exact = _is_noiseless(tuning) and _has_perfect_channels(tuning, early)
    if is_exact:
        tuning.setting, batch = _without_errors(tuning.setting, None), early
    elif look := _add_hum(tuning, batch, terms_with, MOST_LINES):
        is_costly = Fit(follower, look.sums, named, tuning.sight).variance_inflation() > COSTLY
        if len(named) > 1 and is_costly and _has_perfect_channels(tuning, batch):
            tuning.setting = _without_errors(tuning.setting, None)
    # Hidden variables make the rare large errors, which a short look would miss.
    probed = batch if follower.layout.has_hidden else early
    if not is_exact and (look := tuning.look(probed, [], of_mean=False)):
        tuning.sight = tuning.sight._replace(spurious=spurious_shares(look))
    tuning.settle(batch, LATE_ROUNDS, with_others=True)
    tuning.keep_given_strength()
    return tuning, batch


def _add_hum(
    tuning: Tuning, batch: Batch, terms_with: Callable[[tuple[float, ...]], Terms], most: int
) -> Look | None:
    """Gives further spectral lines their terms, up to `most` in all.

    The filter's gain swings with the cycle, so a line has sidebands until its terms remove it.
    """
    assert tuning.setting.terms
    known = tuning.setting.terms.hum
    if look := tuning.look(batch, [], of_mean=False):
        replicas = np.flatnonzero(look.is_used.any(axis=1))
        residuals = [
            look.residuals[k, :size, :, 0].reshape(size, -1)[:, :16]
            for k, size in zip(replicas, batch.size[replicas], strict=True)
        ]
        lines = (*known, *find_hum(residuals))[:most]
        tuning.setting = replace(tuning.setting, terms=terms_with(lines))
    return look


def _without_errors(setting: Setting, terms: Terms | None) -> Setting:
    known = setting.channels
    perfect = Channels.perfect(len(known.gain), known.centre, known.spread)
    return replace(setting, channels=perfect, terms=terms, shifts=setting.shifts if terms else ())


def _is_noiseless(tuning: Tuning) -> bool:
    guess, held = tuning.setting.guess, tuning.follower.layout.held
    step = NOISELESS * guess.noise.dynamical[DEVIATION, held] * tuning.interval
    return bool((guess.noise.measured[DEVIATION] < step + (CLEAN * guess.spread[held]) ** 2).all())


def _has_perfect_channels(tuning: Tuning, batch: Batch) -> bool:
    """Whether all of their terms together explain nothing, as in a simulation.

    It is asked only where the terms could imitate most of the mismatch's effect: in a record
    without noise, and between parameters that act alike.
    """
    terms, squares = tuning.setting.terms, []
    for kind in None, terms:
        look = Look(_without_errors(tuning.setting, kind), batch, of_mean=False)
        if look.is_used.sum() < 0.9 * tuning.used:
            return False
        look.solve(tuning.chosen, tuning.sight)
        squares.append(float(np.vdot(look.residuals, look.residuals)))
    assert terms
    series = (tuning.follower.network.nodes - 1) * len(tuning.follower.layout.held)
    fitted = series * (terms.lasting + terms.local * look.is_used.any(axis=1).sum())
    variance = squares[1] / max(series * look.is_used.sum() - fitted, 1)
    effect = Fit(tuning.follower, look.sums, tuning.chosen, tuning.sight).effect()
    return squares[0] - squares[1] < (fitted + 5 * np.sqrt(2 * fitted)) * variance + 1e-8 * effect


def conclude_pilot(evidence: Evidence, tuning: Tuning, batch: Batch) -> Pilot | None:
    shared, guess, follower = tuning.shared, tuning.setting.guess, tuning.follower
    doubts = shared.doubts(LEAST_DOUBT, are_real(tuning.setting.channels))
    nudged = [shared.guess_at(shared.position + NUDGE * each, guess) for each in doubts]
    if not (look := tuning.look(batch, [tuning.stronger(), *nudged], of_mean=False)):
        return None
    values = follower.to_nodes(look.values).swapaxes(0, 1).copy()
    # The strength was fitted with the shared errors in place, and took up a part of each.
    taken_up, possible = shared_errors(look, tuning.strength_error)
    values[2:] = (values[2:] - taken_up[:, None, None] * values[1]) * possible[:, None, None]
    values[1] *= tuning.strength_error
    error = np.linalg.norm([tuning.strength_error, *taken_up * possible])
    strength = guess.strength, guess.strength * error, shared.start.guess.strength
    fitted, network = shared.describe(guess), fit_network(look)
    recording, setting = evidence.recording, tuning.setting
    squares = sum(float((each[:, :, 0] ** 2).sum()) for each in look.residuals)
    freedom = (look.trace.weight[:, :, 1] > 0).sum() * (follower.network.nodes - 1)
    return Pilot(
        tuning=tuning,
        doubts=values[1:],
        network_shift=follower.to_nodes(network.shift),
        network_error=network.error,
        values=values[0],
        fitted=fitted
        | {"coupling strength" if "strength" in fitted else "strength": entry(*strength)},
        channels=ChannelFit(look).describe(recording)
        if setting.terms
        else described(look, setting.channels, recording),
        excerpt=_excerpt(look),
        innovation_variance=float(squares / freedom),
    )


def _excerpt(look: Look) -> dict[str, Any]:
    """Of the segment in which most was used."""
    follower, setting, layout = look.follower, look.setting, look.follower.layout
    replica, j = int(look.is_used.sum(axis=1).argmax()), layout.observed
    size = look.batch.size[replica]
    corrected = split(look.block.values[:size, :, j, replica], layout.period[j])[1]
    if setting.terms:
        corrected = corrected - look.channel_errors(replica)[:, j]
    return excerpt_of(
        look.batch.block.values[:size, :, j, replica],
        corrected,
        follower.to_nodes(look.residuals[replica, :size, j, 0]),
        row=look.batch.row[replica],
        cycle=layout.cycle,
        period=layout.period[j],
    )
