"""How far the units are from synchrony, apart from what the instrument adds."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from syncburst.estimators.regression.algebra import solve
from syncburst.estimators.regression.terms import GAIN, OFFSET, Terms
from syncburst.recordings.recording import Recording
from syncburst.recordings.survey import survey_of

MOST_SAMPLES = 2**17
LIMITED_BY = {
    "nonlinearity": "nonlinearity",
    "delay or bandwidth": "delay",
    "AC coupling": "ac_coupling",
}


def sync_error(recording: Recording, channels: Sequence[dict[str, Any]]) -> float | None:
    """The deviations' root mean square about their offsets, over the mean's standard deviation.

    What any error of the channels could account for is left out, unless the lab has limited or
    measured that error. `channels` are an estimate's, which tell the noise, hum and drift.
    """
    survey, v, limits = survey_of(recording), recording.observed, recording.limits
    values = survey.values[:MOST_SAMPLES, ..., None]
    values = survey.channels.correct(values, np.ones((len(values), 1), bool))[..., 0]
    terms = Terms(recording, survey)
    shapes, is_sound, deviation = terms.of_channels(values)
    free = [terms.lasting + OFFSET]
    if not recording.calibration:
        free += [terms.lasting + GAIN] * ("gain" not in limits)
        free += [
            k
            for k, kind in enumerate(terms.kinds)
            if kind in LIMITED_BY and LIMITED_BY[kind] not in limits
        ]
    shapes, deviation = shapes[is_sound, v], deviation[is_sound, v]
    if len(shapes) < 2 * len(free) or not (spread := shapes[:, terms.lasting + GAIN].std()) > 0:
        return None
    line, deviation = shapes[:, [terms.lasting + OFFSET, terms.lasting + GAIN]], deviation / spread
    shapes = shapes[:, free]
    if terms.lasting + GAIN not in free:  # or a cube would stand in for it
        shapes[:, 1:] -= line @ solve(line.T @ line, line.T @ shapes[:, 1:])
    scores = shapes.T @ deviation
    left = np.vdot(deviation, deviation) - np.vdot(scores, solve(shapes.T @ shapes, scores))
    own = channels[v :: len(recording.variables)]
    added = [
        c["noise"] ** 2 * (1 - 1 / len(own)) + c["hum"] ** 2 / 2 + c["drift"] ** 2 / 12 for c in own
    ]
    return float(np.sqrt(max(left / deviation.size - np.mean(added), 0.0)))
