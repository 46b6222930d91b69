"""What the instrument adds to the deviations at random, and which is no part of a sync error."""

from typing import NamedTuple

import numpy as np

from syncburst.estimators.learned.take import prepare
from syncburst.estimators.regression.algebra import solve
from syncburst.estimators.regression.hum import find_hum
from syncburst.model.network import named_network
from syncburst.recordings.channels import interpolation
from syncburst.recordings.deviation import split
from syncburst.recordings.recording import Recording
from syncburst.recordings.survey import Survey
from syncburst.trimming.history import history_of

ORDER, GAIN = 6, 924  # of the difference that leaves only noise, and what it does to the variance
OUTLYING = 25.0  # times the usual square: a flow's spike, or a glitch
MAP_ERROR = 0.03  # of the variance, where a rule has to tell the noise from the deviation
SAMPLES, SEGMENT = 2**17, 2**13


class Noise(NamedTuple):
    covariance: np.ndarray  # [node, node], in squares of the signal's spread
    relative_error: float
    hum: tuple[float, ...]  # spectral lines, in cycles for each sample


def noise_of(recording: Recording, survey: Survey) -> Noise:
    """Of a recording of one variable."""
    channels, nodes = survey.channels, len(recording.names)
    factor, shift = channels.line()
    values = (survey.values[:SAMPLES] * factor + shift)[..., 0]
    mean, deviation = split(values, recording.wrap[0])
    mean, deviation = (mean - channels.centre) / channels.spread, deviation / channels.spread
    if not survey.is_flow:
        take, variance = prepare(recording, named_network("all_to_all", nodes)), 0.0
        if take:
            variance = take.rules[0].noise.measured[0] * (take.view.usual / channels.spread)[0] ** 2
        return Noise(
            variance * (np.eye(nodes) - 1 / nodes), MAP_ERROR, take.view.terms.hum if take else ()
        )
    rough = np.diff(deviation, ORDER, axis=0)
    rough = rough[np.isfinite(rough).all(axis=1)]
    squares = (rough**2).mean(axis=1)
    for _ in range(3 * bool(len(rough))):
        rough, squares = (each[squares <= OUTLYING * squares.mean()] for each in (rough, squares))
    # Undoing a delay smooths the noise a little.
    kept = np.array([np.linalg.norm(interpolation(x - np.ceil(x))) for x in channels.delay[:, 0]])
    covariance = rough.T @ rough / (GAIN * max(len(rough), 1)) * np.outer(kept, kept)
    error = 2 / np.sqrt((nodes - 1) * max(len(rough), 1))
    return Noise(covariance, float(error), _hum(mean, deviation, survey.turn))


def _hum(mean: np.ndarray, deviation: np.ndarray, cycle: float) -> tuple[float, ...]:
    """In what the mean's history leaves, since a mismatch has lines of its own."""
    history, deviation = history_of(mean[: SAMPLES // 2], cycle), deviation[: SAMPLES // 2, :16]
    is_known = np.isfinite(history).all(axis=1, keepdims=True)
    history, deviation = np.where(is_known, history, 0), np.where(is_known, deviation, 0)
    history = np.hstack([history, is_known])
    left = deviation - history @ solve(history.T @ history, history.T @ deviation, 1e-9)
    most = 3 * np.median(abs(left)) + 1e-300  # so that no burst drowns them
    return find_hum(np.array_split(left.clip(-most, most), -(-len(left) // SEGMENT)), cycle)
