"""A low-pass filter that all channels share, as three more variables of each unit.

It changes no deviation's pattern, but the signal that it passes no longer obeys the equations. So
the equations get a filter too, whose constants are shared parameters:

    τ du/dt = w,    τ dw/dt = x − u − 2ζ w,    λ ds/dt = u − s,    and s is what the channel shows.

The third pole lets it stand for steeper and for digital filters. A common delay does not matter.
"""

import math
from dataclasses import replace

from syncburst.estimators.evidence import Model
from syncburst.io.errors import InputError
from syncburst.model.system import build_system

TAU, ZETA, LAMBDA = CONSTANTS = "low_pass_time", "low_pass_damping", "low_pass_lag"
CORNER, DAMPING = 3.5, 0.85  # to start from; the first is over the signal's frequency
TOLERANCE = 0.75  # of each constant


def behind_a_low_pass(
    model: Model, variables: tuple[str, ...], period: float
) -> tuple[Model, tuple[str, ...]] | None:
    """The model with that filter on the recorded `variables`, and the names of what it passes.

    `period` is the signal's, in the model's time. None if there can be no such model.
    """
    system, tau = model.system, period / (2 * math.pi * CORNER)
    if system.taps:  # the delayed variable would be hidden
        return None
    if not system.is_flow or any(system.wrap[system.variables.index(x)] for x in variables):
        return None
    given, shown = system.definition, tuple(f"{x}_s" for x in variables)
    flow, start = dict[str, str](), dict[str, float]()
    for x in variables:
        flow[f"{x}_u"] = f"{x}_w/{TAU}"
        flow[f"{x}_w"] = f"({x} - {x}_u - 2*{ZETA}*{x}_w)/{TAU}"
        flow[f"{x}_s"] = f"({x}_u - {x}_s)/{LAMBDA}"
        first = given["start"][x]
        start |= {f"{x}_u": first, f"{x}_w": 0.01 * first, f"{x}_s": first}
    if {*flow, *CONSTANTS} & {*system.variables, *system.parameters}:
        return None
    more = {"flow": flow, "start": start, "parameters": {TAU: tau, ZETA: DAMPING, LAMBDA: tau}}
    try:
        wider = build_system(given | {key: given[key] | each for key, each in more.items()})
    except InputError:  # it is too large
        return None
    wider = replace(wider, shared_parameters=wider.shared_parameters | set(CONSTANTS))
    tolerances = {**model.tolerances, **dict.fromkeys(CONSTANTS, TOLERANCE)}
    return model._replace(system=wider, time_step=None, tolerances=tolerances), shown
