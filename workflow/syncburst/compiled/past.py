"""The past of a system with delays: a value and a slope at each step, and a cubic in between."""

import math
from typing import NamedTuple

import numpy as np

from syncburst.compiled.compiler import aligned, as_vectors
from syncburst.io.errors import InputError
from syncburst.model.system import System

MOST_BYTES = 2**30


class Past(NamedTuple):
    """A *tap* is one delayed variable of the rule or of the coupling, as `System.taps` lists."""

    anchors: np.ndarray  # [step, node, kept variable, value or slope, replica], as a ring
    head: np.ndarray  # [1]: where in that the present step begins
    kept: np.ndarray  # the variables that are delayed
    source: np.ndarray  # [tap], among those
    back: np.ndarray  # [start, middle or end of a step, node, tap]: the earlier anchor
    weights: np.ndarray  # likewise, and [its value, its slope, the next one's value, its slope]
    taps: np.ndarray  # [node, tap, replica], at one stage of the step


def past_for(
    system: System, parameters: np.ndarray, step: float | None, replicas: int
) -> Past | None:
    """For nodes with these `parameters` [node, parameter]. With no `step` the taps stay as set."""
    if not system.taps:
        return None
    owns = [dict(zip(system.parameters, each, strict=True)) for each in parameters.tolist()]
    delays = np.array(
        [
            [
                each.delay.evaluate(own if is_own else system.parameters)
                for each, is_own in system.taps
            ]
            for own in owns
        ]
    )
    if step and not delays.min() >= step * (1 - 1e-9):
        raise InputError(
            f"A unit's delay is {delays.min():.3g}, and so shorter than a step of {step:.3g}. "
            "Lower the 'mismatch', or give a shorter 'time_step'."
        )
    lag = np.maximum(delays / step, 1) if step else 0 * delays
    variables = [system.variables.index(each.variable) for each, _ in system.taps]
    kept, source = np.unique(variables, return_inverse=True)
    shape = (int(lag.max()) + 2) * bool(step), len(parameters), len(kept), 2, replicas
    if math.prod(shape) * 8 > MOST_BYTES:
        raise InputError(
            f"A delay of {delays.max():.3g} takes {lag.max():.3g} steps, too many to keep. "
            f"The past of all units and replicas may fill {MOST_BYTES >> 30} GB. Check the delay's "
            "unit, or use fewer nodes."
        )
    whole, u = np.divmod(np.array([0, 0.5, 1])[:, None, None] - lag, 1)
    h, rest = step or 0.0, 1 - u
    hermite = rest**2 * (1 + 2 * u), h * rest**2 * u, u**2 * (3 - 2 * u), -h * u**2 * rest
    return Past(
        anchors=aligned(shape),
        head=np.zeros(1, np.int64),
        kept=kept,
        source=source,
        back=-whole.astype(np.int64),
        weights=np.stack(hermite, axis=-1),
        taps=aligned((*delays.shape, replicas)),
    )


def in_lanes(past: Past | None, lanes: int) -> Past | None:
    """As a kernel takes it."""
    if not past:
        return None
    return past._replace(anchors=as_vectors(past.anchors, lanes), taps=as_vectors(past.taps, lanes))


def hold_still(past: Past | None, x: np.ndarray) -> None:
    """Make it that of states [node, variable, replica] which have never changed."""
    if past:
        past.anchors[..., 0, :], past.anchors[..., 1, :] = x[:, past.kept], 0
