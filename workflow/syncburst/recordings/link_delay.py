"""What links that take time do to a record, and to the model that is held against it.

To first order they make each unit lag by τ, where G τ = δ (k − k̄). Here k is what a unit's links
add up to, and k̄ its mean over the units that lead. The rest is the same for all, and parts none.
"""

from dataclasses import replace

import numpy as np

from syncburst.io.caveats import Caveat
from syncburst.io.errors import InputError
from syncburst.model.delays import with_link_delay
from syncburst.model.network import Network
from syncburst.recordings.apparatus import Apparatus
from syncburst.recordings.deviation import split
from syncburst.recordings.recording import Recording
from syncburst.recordings.survey import survey_of

SMALL = 0.05  # of a cycle
MOST_OF_IT = 0.5  # of the deviations' variance
ROOM = 3.0  # times such a lag: the limit on the delays that lets it be the links' in full


def allow_for_links(recording: Recording, apparatus: Apparatus) -> tuple[Recording, Apparatus]:
    delay, nodes = apparatus.link_delay, len(recording.names)
    if delay == 0 or nodes < 2 or not (delay or apparatus.network_is_stated):
        return recording, apparatus
    network = apparatus.network_for(nodes)
    if delay is None:
        is_asked = network.common_pull is None and recording.knows_delays
        return _with_doubt(recording, lags_of(network)) if is_asked else recording, apparatus
    if not recording.time_step:
        raise InputError("link_delay: it needs a time column, or 'sampling_interval'. Give one.")
    interval = recording.interval if recording.is_flow else recording.time_step
    if (cycles := delay / interval / survey_of(recording).turn) < SMALL:
        return replace(recording, link_lags=lags_of(network) * delay / interval), apparatus
    if network.common_pull is None or apparatus.finds_wiring:
        raise InputError(
            f"link_delay: it is {cycles:.0%} of a cycle, and {SMALL:.0%} is the most on a network "
            "that has no synchronous state with it. Check its unit, or make each unit's links add "
            "up to the same."
        )
    if apparatus.system and apparatus.strength:
        system = with_link_delay(apparatus.system, delay, network.common_pull * apparatus.strength)
        apparatus = replace(apparatus, system=system, link_delay=0.0)
    return recording, apparatus


def lags_of(network: Network) -> np.ndarray:
    """τ/δ, about its mean."""
    equations = np.column_stack([network.laplacian, np.ones(network.nodes)])
    lags = np.linalg.lstsq(equations, network.weights.sum(axis=1))[0][:-1]
    return np.asarray(lags - lags.mean())


def _with_doubt(recording: Recording, pattern: np.ndarray) -> Recording:
    """If most of the deviations are lags that links could make, those are not held to be real."""
    survey, v = survey_of(recording), recording.observed
    if not survey.is_flow or survey.calm is None or recording.wrap[v]:
        return recording
    factor, shift = survey.channels.line()
    mean, apart = split((survey.values * factor + shift)[..., v], 0.0)
    slope = np.gradient(mean)
    is_used = survey.calm & np.isfinite(slope)
    slope, apart = slope[is_used], apart[is_used] - apart[is_used].mean(axis=0)
    apart -= np.outer(slope, survey.expected.delay[:, v])
    size = -(slope @ apart @ pattern) / (slope @ slope * (pattern @ pattern))
    explained = size**2 * (slope @ slope) * (pattern @ pattern)
    if size < 0 or explained < MOST_OF_IT * np.vdot(apart, apart):
        return recording
    most = max(recording.limits.get("delay", 0.0), ROOM * size * abs(pattern).max())
    doubt = Caveat(
        "needs_link_delay",
        f"Most of the sync error is a lag that links would make if they took {size:.2g} samples. "
        "That part is not ascribed to the units. Give 'link_delay' in the config; 0 counts.",
    )
    return replace(
        recording,
        limits={**recording.limits, "delay": most},
        warnings=(*recording.warnings, doubt),
    )
