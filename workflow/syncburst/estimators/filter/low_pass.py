"""A low-pass filter that all channels share, as two more variables of each unit.

It changes no deviation's pattern, but the signal that it passes no longer obeys the equations. So
the equations get the filter too, with its corner and its damping as shared parameters:

    τ du/dt = w,    τ dw/dt = x − u − 2ζ w,    and u is what the channel shows.
"""

import math
from dataclasses import replace

from syncburst.errors import InputError
from syncburst.estimators.evidence import Model
from syncburst.model.system import build_system

TIME_CONSTANT, DAMPING = "low_pass_time", "low_pass_damping"
CORNER = 3.5  # over the signal's frequency
# The nominal values, and how far they may be off. That allows corners from 2 to 14.
ZETA, TOLERANCES = 0.9, {TIME_CONSTANT: 0.75, DAMPING: 0.6}


def behind_a_low_pass(
    model: Model, variables: tuple[str, ...], period: float
) -> tuple[Model, tuple[str, ...]] | None:
    """The model with that filter on the recorded `variables`, and the names of what it passes.

    `period` is the signal's, in the model's time. None if there can be no such model.
    """
    system, tau = model.system, period / (2 * math.pi * CORNER)
    if not system.is_flow or any(system.wrap[system.variables.index(x)] for x in variables):
        return None
    given, shown = system.definition, tuple(f"{x}_passed" for x in variables)
    flow, start = dict(given["flow"]), dict(given["start"])
    for x, u in zip(variables, shown, strict=True):
        flow[u] = f"{u}_rate/{TIME_CONSTANT}"
        flow[f"{u}_rate"] = f"({x} - {u} - 2*{DAMPING}*{u}_rate)/{TIME_CONSTANT}"
        start |= {u: start[x], f"{u}_rate": 0.01 * start[x]}
    parameters = system.parameters | {TIME_CONSTANT: tau, DAMPING: ZETA}
    if (
        len(flow) + len(parameters)
        < len(given["flow"]) + len(system.parameters) + 2 * len(shown) + 2
    ):
        return None  # a name is taken
    try:
        wider = build_system(given | {"flow": flow, "start": start, "parameters": parameters})
    except InputError:  # it is too large
        return None
    wider = replace(wider, shared_parameters=wider.shared_parameters | TOLERANCES.keys())
    return Model(wider, model.strength, None, {**model.tolerances, **TOLERANCES}), shown
