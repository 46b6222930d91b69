"""Systems that look back: over links that take time, and as a filter of a record sees them."""

import math
from dataclasses import replace
from typing import TYPE_CHECKING

from syncburst.io.errors import InputError
from syncburst.model.formula import TIME, Delayed, Formula, combined, named

if TYPE_CHECKING:
    from syncburst.model.system import System

MAX_DELAYS = 4
ORDER = 4  # values that stand for a delayed variable during one sample: it, and its derivatives
# Parameters that no formula of the user's can name.
LINK_PULL, PER_STEP, PER_SAMPLE = "pull of the links", "samples per step time", "samples per time"


def check_delays(system: "System") -> None:
    if len({each.delay for each in system.delayed}) > MAX_DELAYS:
        raise InputError(f"system: its formulas may hold {MAX_DELAYS} different delays.")
    for each in system.delayed:
        if not 0 < (delay := each.delay.evaluate(system.parameters)) < math.inf:
            raise InputError(
                f"system: a delay of {each.variable} is {delay:g}. Write {each.variable}(t - T) "
                f"with T above 0, or just {each.variable} for its present value."
            )
        if system.wrap[system.variables.index(each.variable)]:
            raise InputError(
                f"system.wrap: '{each.variable}' is delayed, so it cannot wrap. Remove it there."
            )


def with_link_delay(system: "System", delay: float, pull: float) -> "System":
    """On a network in which each unit's links add up to the `pull` g k.

    With Hᵈ for H a delay ago, g Σⱼ wᵢⱼ (Hᵢ − Hᵈⱼ) = g k (Hᵢ − Hᵈᵢ) + g Σⱼ wᵢⱼ (Hᵈᵢ − Hᵈⱼ). So each
    unit gets a delayed feedback of its own, and is coupled through Hᵈ.
    """
    at = system.parameters
    if not system.is_flow or not all(
        math.isclose(system.response.evaluate(at | {"u": u}), u * system.slope, rel_tol=1e-6)
        for u in (-7.3, 0.11, 1.9)
    ):
        raise InputError("link_delay: it needs a flow with a linear 'response'. Remove one.")
    if any(system.wrap[: system.clock]):
        raise InputError("link_delay: it needs a flow in which no variable wraps. Remove one.")

    def earlier(name: str) -> Formula | None:
        if name == TIME and system.clock is not None:
            return combined("a - b", a=named(name), b=Formula((), delay))
        if isinstance(name, Delayed):
            longer = combined("a + b", a=name.delay, b=Formula((), delay))
            return named(Delayed(name.variable, longer))
        return named(Delayed(name, Formula((), delay))) if name in system.variables else None

    late = {name: each.substituted(earlier) for name, each in system.coupling.items()}
    rule, nominal = list(system.rule), {name: Formula((), x) for name, x in at.items()}
    for name, present in system.coupling.items():
        # The coupling has the nominal parameters, and the rule a unit's own.
        change = combined("a - b", a=late[name], b=present).substituted(nominal.get)
        v = system.variables.index(name)
        rule[v] = combined("a + k*b", a=rule[v], k=named(LINK_PULL), b=change)
    return replace(
        system,
        parameters=at | {LINK_PULL: pull * system.slope},
        rule=tuple(rule),
        coupling=late,
        shared_parameters=system.shared_parameters | {LINK_PULL},
    )


def with_named_delays(system: "System") -> "System":
    """Each delay that is a number becomes a shared parameter, so that it can be fitted."""
    numbers = {each: each.delay.evaluate({}) for each in system.delayed if not each.delay.names()}
    names = {each: f"delay of {number:g}" for each, number in numbers.items()}
    given = {each: named(Delayed(each.variable, named(name))) for each, name in names.items()}
    return replace(
        system.substituted(given.get),
        parameters=system.parameters | {names[each]: x for each, x in numbers.items()},
        shared_parameters=system.shared_parameters | {*names.values()},
    )


def stretched(system: "System", factor: float) -> "System":
    def longer(name: str) -> Formula | None:
        if not isinstance(name, Delayed):
            return None
        delay = combined("a*b", a=name.delay, b=Formula((), factor))
        return named(Delayed(name.variable, delay))

    return system.substituted(longer)


def with_inputs(system: "System") -> "System":
    """An ordinary flow, for one sample at a time, in which the delayed variables are `inputs`.

    Each is a cubic, which is set from the record at a lag of so many samples. A unit whose delay
    differs from that lag sees the cubic shifted. The further parameters are those lags, and the
    samples in a unit of the step's time and of the delays'.
    """
    variables, rule, given = list(system.variables), list(system.rule), dict[str, Formula]()
    for k, each in enumerate(system.delayed):
        own = [f"input {k}, {order}" for order in range(ORDER)]
        variables += own
        rule += [combined("a*b", a=named(name), b=named(PER_STEP)) for name in own[1:]]
        rule.append(Formula((), 0.0))
        shift = combined("a - b*c", a=named(f"lag {k}"), b=each.delay, c=named(PER_SAMPLE))
        cubic = dict(zip("abcd", map(named, own), strict=True))
        given[each] = combined("a + s*(b + s*(c/2 + s*d/6))", s=shift, **cubic)
    inputs, lags = len(variables) - len(system.variables), range(len(system.delayed))
    more = [*(f"lag {k}" for k in lags), PER_STEP, PER_SAMPLE] if inputs else []
    return replace(
        replace(system, rule=tuple(rule)).substituted(given.get),
        variables=tuple(variables),
        parameters=system.parameters | dict.fromkeys(more, 1.0),
        start=(*system.start, *[0.0] * inputs),
        wrap=(*system.wrap, *[0.0] * inputs),
        inputs=inputs,
    )
