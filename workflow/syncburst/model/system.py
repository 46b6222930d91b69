"""One oscillator and its coupling: x′ᵢ = F(xᵢ, μᵢ) − g Z(Σⱼ Gᵢⱼ H(xⱼ))."""

import math
import re
from collections.abc import Collection, Mapping
from dataclasses import dataclass
from typing import Any

from syncburst.errors import InputError, suggest
from syncburst.model.builtin import BUILTIN
from syncburst.model.formula import KEYWORDS, NAME, Formula, parse

MAX_VARIABLES = 24
MAX_PARAMETERS = 64
MAX_OPERATIONS = 3000


@dataclass(frozen=True)
class System:
    """Variables and parameters are in alphabetical order, so the order of keys means nothing."""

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

    @property
    def slope(self) -> float:
        """Z′(0), in α = g Z′(0) λ."""
        above, below = (self.response.evaluate(self.parameters | {"u": u}) for u in (1e-8, -1e-8))
        return (above - below) / 2e-8

    @property
    def nominal(self) -> list[float]:
        return list(self.parameters.values())


def build_system(
    system: str | Mapping[str, Any], parameters: Mapping[str, float] | None = None
) -> System:
    """Check a definition, or look up a built-in one, with `parameters` in place of its own."""
    if isinstance(system, str):
        if system not in BUILTIN:
            raise InputError(f"system: '{system}' is not built in. {suggest(system, BUILTIN)}")
        system = BUILTIN[system]
    kinds = [kind for kind in ("map", "flow") if system.get(kind)]
    if len(kinds) != 1:
        raise InputError("system: give the formulas under exactly one of 'map' and 'flow'.")
    kind = kinds[0]
    variables = tuple(sorted(system[kind]))
    own = system.get("parameters") or {}
    _require_known("parameters", parameters or {}, own, "parameter")
    values = {name: float(value) for name, value in sorted({**own, **(parameters or {})}.items())}
    _check_names(variables, values)
    coupling, start, wrap = (system.get(key) or {} for key in ("coupling", "start", "wrap"))
    if not coupling:
        raise InputError(f"system.coupling: give H for at least one of {', '.join(variables)}.")
    observed = system.get("observe") or min(coupling)
    for key, used in ("coupling", coupling), ("start", start), ("wrap", wrap):
        _require_known(f"system.{key}", used, variables, "variable")
    _require_known("system.observe", [observed], variables, "variable")
    if missing := [name for name in variables if name not in start]:
        raise InputError(f"system.start: give a starting value for {', '.join(missing)}.")

    definition: dict[str, Any] = {
        "parameters": values,
        kind: {name: str(system[kind][name]) for name in variables},
        "coupling": {name: str(coupling[name]) for name in sorted(coupling)},
        "response": str(system.get("response") or "u"),
        "start": {name: float(start[name]) for name in variables},
        "wrap": {name: float(wrap[name]) for name in sorted(wrap)},
        "observe": observed,
    }

    def formulas(key: str) -> dict[str, Formula]:
        names = [*variables, *values]
        return {v: _parse(f"{key}.{v}", text, names) for v, text in definition[key].items()}

    result = System(
        definition,
        variables,
        values,
        is_flow=kind == "flow",
        rule=tuple(formulas(kind).values()),
        coupling=formulas("coupling"),
        response=_parse("response", definition["response"], ["u", *values]),
        start=tuple(definition["start"].values()),
        wrap=tuple(definition["wrap"].get(name, 0.0) for name in variables),
        observed=variables.index(observed),
    )
    _check_formulas(result)
    return result


def _parse(key: str, text: str, names: list[str]) -> Formula:
    try:
        return parse(text, names)
    except InputError as error:
        raise InputError(f"system.{key}: {error}") from None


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
