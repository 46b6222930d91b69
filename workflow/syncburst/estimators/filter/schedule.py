"""The order in which the filter is trained: roughly on short segments, and then on whole ones."""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from syncburst.estimators.evidence import Model
from syncburst.estimators.filter.aliasing import shifts_for
from syncburst.estimators.filter.network_filter import NetworkFilter
from syncburst.estimators.filter.observability import along_an_orbit
from syncburst.estimators.filter.passes import Setup
from syncburst.estimators.filter.settings import SETTINGS
from syncburst.estimators.filter.solution import MismatchFit
from syncburst.estimators.filter.start import starts, with_delays_found
from syncburst.estimators.filter.state import DEVIATION
from syncburst.estimators.filter.training import TrainingPass
from syncburst.estimators.filter.tuning import Tuning
from syncburst.estimators.regression.hum import MOST_LINES, find_hum
from syncburst.estimators.regression.terms import Terms
from syncburst.model.system import OUTPUT
from syncburst.recordings.channels import Channels
from syncburst.recordings.recording import Block, Recording
from syncburst.recordings.segments import Batch, spread_out
from syncburst.recordings.survey import survey_of
from syncburst.recordings.transfer import is_bent, knots_of

EARLY_CYCLES, EARLY_SAMPLES = 25, 2**14  # in each segment, and in all, for the rough rounds
EARLY_DELAYS = 2  # more, in each segment
TRIAL_ROUNDS, EARLY_ROUNDS, LATE_ROUNDS = 6, 24, 12
ADVANTAGE = 2  # the first start takes the lab's numbers as they are, so another must fit far better


def train(
    recording: Recording, model: Model, kalman: NetworkFilter, names: Sequence[str], batch: Batch
) -> tuple[Tuning, Batch]:
    """The trained filter, and as much of the batch as it needed. `names` are those that differ."""
    samples = max(int(EARLY_CYCLES * kalman.layout.cycle), EARLY_SAMPLES // len(batch.row))
    samples += EARLY_DELAYS * kalman.reach(recording.interval)
    block = Block(*(part[:samples] for part in batch.block))
    early = Batch(block, batch.row, np.minimum(batch.size, samples))
    survey, whole = survey_of(recording), batch
    shifts = shifts_for(survey.channels) if kalman.system.is_flow and recording.is_even else ()
    # A bend too faint to show counts as lack of fit, which widens the errors and costs no time.
    knots = knots_of(recording) if is_bent(recording) else None
    terms_with = partial(Terms, recording, survey, spare=len(shifts), knots=knots)

    def settle(tuning: Tuning) -> None:
        if tuning.is_near and shifts:  # hum would pass for dynamical noise
            _add_hum(tuning, batch, terms_with, 1)
        tuning.settle(early, EARLY_ROUNDS)

    tunings = _tunings(model, kalman, names, terms_with(()), shifts, batch)
    tuning = _best_start(tunings, early, settle, SETTINGS.good_start)
    if tuning.is_lost:
        return tuning, batch

    if _is_noiseless(tuning) and _has_perfect_channels(tuning, early):
        tuning.setup, batch = _without_errors(tuning.setup, None), early
    elif (trained := _add_hum(tuning, batch, terms_with, MOST_LINES)) and len(tuning.named) > 1:
        fit = MismatchFit(tuning.kalman, trained.sums, tuning.named, tuning.observability)
        is_costly = fit.variance_inflation() > SETTINGS.costly
        if is_costly and all(_has_perfect_channels(tuning, each) for each in (early, batch)):
            tuning.setup = _without_errors(tuning.setup, None)
    if trained := tuning.solved(early, of_mean=True):
        tuning.observability = tuning.observability._replace(exact=along_an_orbit(trained))
    tuning.settle(batch, LATE_ROUNDS * (1 + math.isinf(model.link_tolerance)), with_others=True)
    if tuning.needs_all:
        # Until now the strength and the channels have stood in for what was not named.
        every = [*names, *(x for x in kalman.own if x not in (*names, OUTPUT))]
        wider, batch = train(recording, model, kalman, every, whole)
        wider.named = tuning.named
        return wider, batch
    tuning.keep_given_strength()
    return tuning, batch


def train_roughly(
    recording: Recording, model: Model, kalman: NetworkFilter, names: Sequence[str]
) -> Tuning:
    """Far enough to follow the mean, which is all that a trimmer's effect needs."""
    length = max(int(EARLY_CYCLES * kalman.layout.cycle), EARLY_SAMPLES // kalman.lanes)
    length += EARLY_DELAYS * kalman.reach(recording.interval)
    batch = spread_out(recording, length, max(EARLY_SAMPLES // length, 4))
    tunings = _tunings(model, kalman, names, Terms(recording, survey_of(recording)), (), batch)
    tuning = _best_start(
        tunings, batch, lambda each: each.settle(batch, TRIAL_ROUNDS), SETTINGS.rough
    )
    tuning.keep_given_strength()
    return tuning


def _tunings(
    model: Model,
    kalman: NetworkFilter,
    names: Sequence[str],
    terms: Terms,
    shifts: tuple[float, ...],
    batch: Batch,
) -> Iterator[Tuning]:
    """From each start, the likeliest first."""
    survey, interval = terms.survey, float(np.median(batch.block.interval[1:]))
    delays = with_delays_found(kalman, batch, survey.turn, interval)
    for start in starts(kalman, model, survey, interval):
        start = start._replace(moved=(delays - kalman.nominal)[kalman.columns])
        setup = Setup(
            kalman=kalman,
            guess=start.guess._replace(shared=delays),
            channels=survey.channels,
            terms=terms,
            shifts=shifts,
        )
        yield Tuning(
            setup, start, [kalman.own.index(name) for name in names], interval, model.link_tolerance
        )


def _best_start(
    tunings: Iterator[Tuning], early: Batch, settle: Callable[[Tuning], None], good: float
) -> Tuning:
    """Roughly tuned from the first start whose misfit is `good`, or else from the best."""
    tried = []
    for tuning in tunings:
        tried.append(tuning)
        if len(tried) > 1:
            tuning.settle(early, TRIAL_ROUNDS)
            if ADVANTAGE * tuning.misfit() > tried[0].misfit() and not tried[0].is_lost:
                continue
        tuning.settle(early, EARLY_ROUNDS, until_near=True)
        settle(tuning)
        if tuning.misfit() < good:
            break
    return min(tried, key=lambda each: each.misfit() * (1 if each is tried[0] else ADVANTAGE))


def _add_hum(
    tuning: Tuning, batch: Batch, terms_with: Callable[[tuple[float, ...]], Terms], most: int
) -> TrainingPass | None:
    """Gives further spectral lines their terms, up to `most` in all.

    The filter's gain swings with the cycle, so a line has sidebands until its terms remove it.
    """
    assert tuning.setup.terms
    if trained := tuning.solved(batch):
        residuals = [
            trained.residuals[k, : batch.size[k], :, 0].reshape(batch.size[k], -1)[:, :16]
            for k in np.flatnonzero(trained.is_used.any(axis=1))
        ]
        survey = tuning.setup.terms.survey
        cycle = survey.turn if survey.is_flow else None
        lines = (*tuning.setup.terms.hum, *find_hum(residuals, cycle))[:most]
        tuning.setup = replace(tuning.setup, terms=terms_with(lines))
    return trained


def _without_errors(setup: Setup, terms: Terms | None) -> Setup:
    known = setup.channels
    perfect = Channels.perfect(len(known.gain), known.centre, known.spread)
    return replace(setup, channels=perfect, terms=terms, shifts=setup.shifts if terms else ())


def _is_noiseless(tuning: Tuning) -> bool:
    guess, recorded = tuning.setup.guess, tuning.kalman.layout.recorded
    step = SETTINGS.noiseless * guess.noise.dynamical[DEVIATION, recorded] * tuning.interval
    rounding = (1e-6 * guess.spread[recorded]) ** 2
    return bool((guess.noise.measured[DEVIATION] < step + rounding).all())


def _has_perfect_channels(tuning: Tuning, batch: Batch) -> bool:
    """Whether all of their terms together explain nothing, as in a simulation.

    It is asked only where the terms could imitate most of the mismatch's effect: in a record
    without noise, and between parameters that act alike.
    """
    terms, kalman, squares = tuning.setup.terms, tuning.kalman, []
    for kind in None, terms:
        trained = TrainingPass(_without_errors(tuning.setup, kind), batch)
        if trained.is_used.sum() < 0.9 * tuning.used:
            return False
        trained.solve(tuning.chosen, tuning.observability)
        squares.append(float(np.vdot(trained.residuals, trained.residuals)))
    assert terms
    series = (kalman.network.nodes - 1) * len(kalman.layout.recorded)
    fitted = series * (terms.lasting + terms.local * trained.is_used.any(axis=1).sum())
    variance = squares[1] / max(series * trained.is_used.sum() - fitted, 1)
    effect = MismatchFit(kalman, trained.sums, tuning.chosen, tuning.observability).effect()
    return squares[0] - squares[1] < (fitted + 5 * np.sqrt(2 * fitted)) * variance + 1e-8 * effect
