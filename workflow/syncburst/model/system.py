"""One oscillator and its coupling: x′ᵢ = F(xᵢ, μᵢ) − g Z(Σⱼ Gᵢⱼ H(xⱼ))."""

import math
import re
from collections.abc import Callable, Collection, Iterable, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

from syncburst.io.errors import InputError, suggest
from syncburst.model.builtin import BUILTIN
from syncburst.model.delays import check_delays, with_link_delay
from syncburst.model.drive import NO_DRIVE, find_drive
from syncburst.model.entries import (
    check_shorthands,
    constant,
    parameter_value,
    parse_at,
    read_shorthands,
)
from syncburst.model.formula import KEYWORDS, NAME, TIME, Delayed, Formula

MAX_VARIABLES = 24
MAX_PARAMETERS = 64
MAX_OPERATIONS = 3000
# The factor on what a unit sends to the others, which acts as one more parameter.
OUTPUT = "coupling output"


@dataclass(frozen=True)
class System:
    """Variables and parameters are in alphabetical order, so the order of keys means nothing.

    A driven flow has the time as one more variable, the last. All nodes share this *clock*, so it
    has no noise, no deviation and no coupling. It wraps at the period of a periodic drive.
    """

    definition: dict[str, Any]
    variables: tuple[str, ...]
    parameters: dict[str, float]
    is_flow: bool
    rule: tuple[Formula, ...]
    coupling: dict[str, Formula]
    response: Formula
    start: tuple[float, ...]
    wrap: tuple[float, ...]  # each variable's period, or 0
    observed: int  # the variable in which bursts are detected
    clock: int | None = None
    drive_period: float | None = None
    drive_tone: float | None = None  # the shortest period of any one term of the drive
    # These can have no mismatch. Nodes that differ in a drive's frequency drift apart for ever.
    shared_parameters: frozenset[str] = frozenset()
    inputs: int = 0  # so many of the last variables are set from outside before each sample

    @cached_property
    def taps(self) -> list[tuple[Delayed, bool]]:
        """The rule's delayed variables, which have a unit's own delay, and then the coupling's."""
        return [
            (each, is_own)
            for formulas, is_own in ((self.rule, True), (self.coupling.values(), False))
            for each in sorted(set[str]().union(*(formula.operands() for formula in formulas)))
            if isinstance(each, Delayed)
        ]

    @property
    def delayed(self) -> list[Delayed]:
        return list(dict.fromkeys(each for each, _ in self.taps))

    @property
    def delays(self) -> list[float]:
        return self.delays_at(self.parameters.values())

    def delays_at(self, values: Iterable[float]) -> list[float]:
        """With these values of the parameters, in their order. Any further ones are ignored."""
        at = dict(zip(self.parameters, values, strict=False))
        return [each.delay.evaluate(at) for each in self.delayed]

    @property
    def memory(self) -> float:
        """The longest delay."""
        return max(self.delays, default=0.0)

    def fewest_substeps(self, interval: float) -> int:
        """A step must be shorter than any unit's delay."""
        return max(math.ceil(interval / (0.8 * min(self.delays, default=math.inf))), 1)

    def substituted(self, given: Callable[[Any], Formula | None]) -> "System":
        return replace(
            self,
            rule=tuple(each.substituted(given) for each in self.rule),
            coupling={name: each.substituted(given) for name, each in self.coupling.items()},
        )

    @property
    def state_variables(self) -> tuple[str, ...]:
        """The variables without the clock: those that can be recorded."""
        return self.variables[: self.clock]

    @property
    def own_parameters(self) -> list[str]:
        """Those in which units can differ."""
        used = set().union(*(formula.names() for formula in self.rule))
        return [name for name in self.parameters if name in used - self.shared_parameters]

    def with_free_clock(self) -> "System":
        """The same system with a clock that never wraps, as a change of frequency needs."""
        if self.clock is None:
            return self
        return replace(self, wrap=(*self.wrap[: self.clock], 0.0))

    @property
    def slope(self) -> float:
        """Z′(0), in α = g Z′(0) λ."""
        above, below = (self.response.evaluate(self.parameters | {"u": u}) for u in (1e-8, -1e-8))
        return (above - below) / 2e-8

    @property
    def nominal(self) -> list[float]:
        return list(self.parameters.values())


def build_system(
    system: str | Mapping[str, Any], parameters: Mapping[str, float | str] | None = None
) -> System:
    """Check a definition, or look up a built-in one, with `parameters` in place of its own."""
    if isinstance(system, str):
        if system not in BUILTIN:
            raise InputError(f"system: '{system}' is not built in. {suggest(system, BUILTIN)}")
        system = BUILTIN[system]
    definition = _complete(system, parameters or {})
    kind, values = "flow" if "flow" in definition else "map", definition["parameters"]
    variables = tuple(definition[kind])
    shorthands = read_shorthands(definition.get("define", {}), [*variables, *values])
    has_time = kind == "flow" and TIME not in {*variables, *values, *shorthands}

    def formulas(key: str, with_time: bool) -> dict[str, Formula]:
        names = [*variables, *values, *[TIME] * with_time]
        return {
            variable: parse_at(
                f"system.{key}.{variable}", text, names, shorthands, variables, has_time
            )
            for variable, text in definition[key].items()
        }

    rule = list(formulas(kind, has_time).values())
    is_driven = has_time and any(TIME in formula.names() for formula in rule)
    coupling = formulas("coupling", is_driven)
    check_shorthands(shorthands, [*variables, *values, TIME, "u"], variables, has_time)
    drive = find_drive([*rule, *coupling.values()], values) if is_driven else NO_DRIVE
    wrap = [definition["wrap"].get(name, 0.0) for name in variables]
    result = System(
        definition=definition,
        variables=(*variables, *[TIME] * is_driven),
        parameters=values,
        is_flow=kind == "flow",
        rule=(*rule, *[Formula((), 1.0)] * is_driven),
        coupling=coupling,
        response=parse_at("system.response", definition["response"], ["u", *values], shorthands),
        start=(*definition["start"].values(), *[0.0] * is_driven),
        wrap=(*wrap, *[drive.period or 0.0] * is_driven),
        observed=variables.index(definition["observe"]),
        clock=len(variables) if is_driven else None,
        drive_period=drive.period,
        drive_tone=drive.tone,
        shared_parameters=drive.parameters,
    )
    _check_formulas(result)
    check_delays(result)
    if links := system.get("links"):  # which a study adds, from its 'link_delay' and its network
        result = replace(with_link_delay(result, **links), definition=definition | {"links": links})
    return result


def _complete(system: Mapping[str, Any], parameters: Mapping[str, float | str]) -> dict[str, Any]:
    """The definition in one form: sorted, with its defaults, and its constants worked out."""
    kinds = [kind for kind in ("map", "flow") if system.get(kind)]
    if len(kinds) != 1:
        raise InputError("system: give the formulas under exactly one of 'map' and 'flow'.")
    kind = kinds[0]
    variables = tuple(sorted(system[kind]))
    own = system.get("parameters") or {}
    _require_known("parameters", parameters, own, "parameter")
    _check_names(variables, own)
    values = {
        name: parameter_value(f"system.parameters.{name}", own[name], own) for name in sorted(own)
    }
    values |= {
        name: parameter_value(f"parameters.{name}", value, own)
        for name, value in parameters.items()
    }
    coupling, start, wrap, define = (
        system.get(key) or {} for key in ("coupling", "start", "wrap", "define")
    )
    if not coupling:
        raise InputError(f"system.coupling: give H for at least one of {', '.join(variables)}.")
    observed = system.get("observe") or min(coupling)
    for key, used in ("coupling", coupling), ("start", start), ("wrap", wrap):
        _require_known(f"system.{key}", used, variables, "variable")
    _require_known("system.observe", [observed], variables, "variable")
    if missing := [name for name in variables if name not in start]:
        raise InputError(f"system.start: give a starting value for {', '.join(missing)}.")
    shorthands = read_shorthands(define, [*variables, *values])

    def constants(key: str, given: Mapping[str, float | str]) -> dict[str, float]:
        return {
            name: constant(f"system.{key}.{name}", given[name], values, shorthands)
            for name in sorted(given)
        }

    periods = constants("wrap", wrap)
    for name, period in periods.items():
        if period <= 0:
            raise InputError(f"system.wrap.{name}: it should be greater than 0, not {period:g}.")
    return {
        "parameters": values,
        **({"define": {name: str(define[name]) for name in sorted(define)}} if define else {}),
        kind: {name: str(system[kind][name]) for name in variables},
        "coupling": {name: str(coupling[name]) for name in sorted(coupling)},
        "response": str(system.get("response") or "u"),
        "start": constants("start", start),
        "wrap": periods,
        "observe": observed,
    }


def _require_known(key: str, used: Collection[str], known: Collection[str], what: str) -> None:
    for name in used:
        if name not in known:
            raise InputError(f"{key}: the system has no {what} '{name}'. {suggest(name, known)}")


def _check_names(variables: Collection[str], parameters: Collection[str]) -> None:
    if len(variables) > MAX_VARIABLES or not 0 < len(parameters) <= MAX_PARAMETERS:
        raise InputError(
            f"system: it may have up to {MAX_VARIABLES} variables, and needs from 1 to "
            f"{MAX_PARAMETERS} parameters."
        )
    for name in [*variables, *parameters]:
        if not re.fullmatch(NAME, name) or name in KEYWORDS:
            raise InputError(f"system: {name!r} cannot be a name. Use letters, digits and _.")
        if name in variables and name in parameters:
            raise InputError(f"system: '{name}' is both a variable and a parameter. Rename one.")


def _check_formulas(system: System) -> None:
    formulas = [*system.rule, *system.coupling.values(), system.response]
    if sum(len(formula.steps) for formula in formulas) > MAX_OPERATIONS:
        raise InputError(f"system: its formulas may hold {MAX_OPERATIONS} operations in all.")
    if not abs(system.response.evaluate(system.parameters | {"u": 0.0})) < 1e-12:
        raise InputError("system.response: Z(0) must be 0, or synchrony is no solution.")
    if not 1e-7 < system.slope < math.inf:
        raise InputError(
            "system.response: Z must rise through u = 0. Put a minus sign in 'coupling' instead."
        )
