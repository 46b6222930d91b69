"""First guesses: where the hidden variables lie, and how the channels' units may be the model's."""

import math
from collections.abc import Iterator

import numpy as np

from syncburst.compiled.substeps import find_substeps
from syncburst.compiled.tangent import evolve, linearize
from syncburst.estimators.evidence import Model
from syncburst.estimators.filter.network_filter import NetworkFilter
from syncburst.estimators.filter.noise import first_noise
from syncburst.estimators.filter.settings import SETTINGS
from syncburst.estimators.filter.shared import Start
from syncburst.estimators.filter.state import Guess
from syncburst.recordings.deviation import split
from syncburst.recordings.feedback import unexplained
from syncburst.recordings.segments import Batch
from syncburst.recordings.survey import Survey

POINTS, CYCLES, STEPS_IN_A_CYCLE = 32, 40, 16  # of the model's free run
DELAYS = 12  # for which it goes on
SEARCHED = 0.08  # of a delay, on either side
ALIKE = 1.5  # spreads within this factor may be those of one attractor in one unit


def starts(kalman: NetworkFilter, model: Model, survey: Survey, interval: float) -> Iterator[Start]:
    """The likeliest first. The nominal model need not be chaotic, or even bounded."""
    layout, channels = kalman.layout, survey.channels
    recorded, dim = layout.recorded, kalman.dim
    calm = survey.values if survey.calm is None else survey.values[survey.calm]
    calm = calm[:: max(1, len(calm) // 512)]
    seen = np.stack([split(calm[..., j], p)[0] for j, p in enumerate(layout.period)], axis=1)
    seen = seen[np.isfinite(seen).all(axis=1)]
    free = _free_run(kalman, model, interval)
    centre, spread = np.median(free, axis=0), free.std(axis=0)
    spread = np.where(spread > 0, spread, np.where(centre != 0, abs(centre), 1))
    if (clock := kalman.system.clock) is not None:
        centre[clock], spread[clock] = (
            0,
            (kalman.system.drive_period or layout.cycle * interval) / 6,
        )
    ratio = spread[recorded] / channels.spread

    def start(factor: np.ndarray, is_centred: bool) -> Guess:
        shift = (free.mean(axis=0)[recorded] - factor * channels.centre) * is_centred
        # A run that settles down still shows the variables' proportions.
        size = abs(factor / ratio)[layout.observed]
        middle, width = centre.copy(), spread * np.where(layout.deviates, size, 1)
        middle[recorded], width[recorded] = (
            factor * channels.centre + shift,
            abs(factor) * channels.spread,
        )
        points = free[:: max(1, len(free) // 512)] if layout.has_hidden else seen * factor + shift
        alpha = model.strength * layout.alpha.max()
        substeps = find_substeps(kalman.system, points, interval, alpha, model.time_step)
        if kalman.system.taps:  # which that test holds still
            substeps = max(substeps, math.ceil(2 * STEPS_IN_A_CYCLE / layout.cycle))
        guess = first_guess(kalman, model.strength, interval, centre=middle, spread=width)
        return guess._replace(factor=factor, shift=shift, substeps=substeps)

    ones = np.ones(len(recorded))
    given = start(ones, False)
    units = _units(kalman, given, free if len(recorded) < dim else seen, interval)
    shares = np.array([model.tolerances.get(name, np.inf) for name in kalman.parameters])
    is_zero = given.shared[kalman.columns] == 0  # no share of which is a tolerance
    tolerances = np.where(is_zero, np.inf, np.maximum(shares, 1e-9) * units)
    yield Start(given, units, tolerances)
    if layout.period.any():
        return
    matched = SETTINGS.matched_prior
    if (abs(np.log(ratio)) < np.log(ALIKE)).all():  # as behind AC coupling
        yield Start(start(ones, True), units, tolerances, offset=matched)
    for sign in 1, -1:
        yield Start(start(sign * ratio, True), units, tolerances, offset=matched, gain=matched)


def with_delays_found(
    kalman: NetworkFilter, batch: Batch, turn: float, interval: float
) -> np.ndarray:
    """The nominal parameters, changed least so that the delays are those which the record shows.

    A fit would not find one that is more than a fraction of a cycle off.
    """
    system, nominal, recorded = kalman.system, kalman.nominal, kalman.layout.recorded.tolist()
    if not system.taps:
        return nominal
    mean = np.moveaxis(batch.block.values, -1, 0).mean(axis=2).reshape(-1, len(recorded))
    typed, wanted = np.array(system.delays) / interval, []
    for each, lag in zip(system.delayed, typed, strict=True):
        near = np.arange(np.ceil(lag * (1 - SEARCHED)), lag * (1 + SEARCHED)).astype(int)
        if len(near) < turn / 4:
            wanted.append(lag)
            continue
        source = mean[:, recorded.index(system.variables.index(each.variable))]
        left = [
            unexplained(np.roll(mean, -j, 1), source, turn, near[-1])[1]
            for j in range(len(recorded))
        ]
        wanted.append(near[np.min(left, axis=0)[near].argmin()])

    def lags(changes: np.ndarray) -> np.ndarray:
        return np.array(system.delays_at((nominal * (1 + changes)).tolist())) / interval

    changes = np.zeros(len(nominal))
    for _ in range(3):
        slopes = [(lags(changes + 1e-6 * x) - lags(changes)) / 1e-6 for x in np.eye(len(changes))]
        changes += np.linalg.lstsq(np.transpose(slopes), wanted - lags(changes))[0]
    return np.asarray(nominal * (1 + changes))


def first_guess(
    kalman: NetworkFilter,
    strength: float,
    interval: float,
    *,
    centre: np.ndarray,
    spread: np.ndarray,
) -> Guess:
    """Identical units with their nominal parameters, shown in the model's own units."""
    nodes, recorded = kalman.network.nodes, len(kalman.layout.recorded)
    return Guess(
        shared=kalman.nominal.copy(),
        own=np.zeros((nodes, len(kalman.nominal))),
        strength=float(strength),
        time_scale=1.0,
        factor=np.ones(recorded),
        shift=np.zeros(recorded),
        weights=np.full((nodes, recorded), 1 / nodes),
        centre=centre,
        spread=spread,
        noise=first_noise(kalman.layout, spread, interval),
        substeps=1,
    )


def _free_run(kalman: NetworkFilter, model: Model, interval: float) -> np.ndarray:
    """States [point, variable] of the nominal model, from near its start."""
    system, start = kalman.system, np.array(kalman.system.start)
    noise = np.random.default_rng(0).standard_normal((POINTS, len(start)))
    points = start * (1 + 0.05 * noise) + 1e-6 * abs(start).min() * noise
    step = kalman.layout.cycle * interval / STEPS_IN_A_CYCLE if system.is_flow else 1.0
    substeps = (
        (1 if system.taps else 4) * find_substeps(system, points, step, 0.0, model.time_step)
        if system.is_flow
        else 1
    )
    with np.errstate(all="ignore"):
        steps = CYCLES * STEPS_IN_A_CYCLE + int(DELAYS * system.memory / step)
        path = evolve(system, points, steps, step, substeps)[0]
        early = path[: 2 * STEPS_IN_A_CYCLE]
        late = path[len(path) // 4 :, (abs(path) < 1e100).all(axis=(0, 2))]
        early = early[(abs(early) < 1e100).all(axis=2)]
    if not late.size:  # it runs away
        return np.concatenate([points, early[: POINTS * STEPS_IN_A_CYCLE]])
    late, deviates = late.reshape(-1, len(start)), kalman.layout.deviates > 0
    return late if (late.std(axis=0) > 0.01 * early.std(axis=0))[deviates].any() else early


def _units(kalman: NetworkFilter, guess: Guess, points: np.ndarray, interval: float) -> np.ndarray:
    """A parameter that is zero gets the value that moves the state by its spread in a cycle."""
    units = abs(guess.shared[kalman.columns])
    if units.all():
        return units
    system, names = kalman.system, kalman.parameters
    effects = linearize(system, points, 0, interval, guess.substeps, names)[1]
    effects = np.nan_to_num(effects[..., kalman.dim :] / guess.spread[:, None])
    effect = np.sqrt((effects**2).sum(axis=1).mean(axis=0)) * kalman.layout.cycle
    return np.where(units > 0, units, 1 / np.where(effect > 0, effect, 1))
