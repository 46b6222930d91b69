"""Turns a system's formulas into the loops that the kernels call.

Derivatives are taken step by step (forward mode), so the code grows only in proportion to the
formulas. No text of the user's reaches the code: names become numbered locals.
"""

from collections.abc import Mapping

from syncburst.model.formula import Formula, Operand
from syncburst.model.operations import OPERATIONS
from syncburst.model.system import System


class _Body:
    """Straight-line code in which no expression is computed twice."""

    def __init__(self) -> None:
        self.locals: dict[str, str] = {}

    def let(self, expression: str) -> str:
        return self.locals.setdefault(expression, f"t{len(self.locals)}")

    def add(
        self, formula: Formula, names: Mapping[str, str], changes: Mapping[str, str] | None = None
    ) -> tuple[str, str]:
        """The formula's value, and its change to first order when the names make `changes`."""
        results: list[tuple[str, str | None]] = []

        def get(operand: Operand) -> tuple[str, str | None]:
            if isinstance(operand, str):
                return names[operand], (changes or {}).get(operand)
            return results[operand] if isinstance(operand, int) else (f"({operand!r})", None)

        for name, operands in formula.steps:
            operation = OPERATIONS[name]
            values, slopes = zip(*map(get, operands), strict=True)
            value = self.let(operation.code.format(*values))
            if name == "where":
                change = operation.code.format(values[0], slopes[1] or "0.0", slopes[2] or "0.0")
            else:
                change = " + ".join(
                    f"({partial.format(*values, y=value)}) * {slope}"
                    for partial, slope in zip(operation.partials, slopes, strict=True)
                    if partial and slope
                )
            results.append((value, self.let(change) if change and any(slopes) else None))
        value, slope = get(formula.result)
        return value, slope or "0.0"

    def lines(self) -> list[str]:
        return [f"{name} = {expression}" for expression, name in self.locals.items()]


def _numbered(letter: str, names: Mapping[str, float] | tuple[str, ...]) -> dict[str, str]:
    return {name: f"{letter}{k}" for k, name in enumerate(names)}


def _load(locals_: Mapping[str, str], source: str) -> list[str]:
    return [f"{name} = {source.format(k)}" for k, name in enumerate(locals_.values())]


def function(signature: str, *levels: list[str]) -> str:
    """A compiled function's source. Each list of lines is indented further than the last."""
    lines = ["    " * depth + line for depth, level in enumerate(levels, 1) for line in level]
    return "\n".join(["@compiled", f"def {signature}:", *lines])


def _taps(system: System, are_own: bool, source: str) -> dict[str, str]:
    """The code for the rule's delayed variables, or for the coupling's."""
    taps = enumerate(system.taps)
    return {each: source.format(k) for k, (each, is_own) in taps if is_own == are_own}


_TAP = "past.taps[i, {}, r]"
_NODES = "for i in range(x.shape[0]):"
_REPLICAS = "for r in range(x.shape[2]):"


def _emitted(system: System, body: _Body) -> list[str]:
    names = _numbered("x", system.variables) | _numbered("n", system.parameters)
    names |= _taps(system, False, _TAP)
    return [f"factor * {body.add(formula, names)[0]}" for formula in system.coupling.values()]


def _driven(system: System, body: _Body, felt: str, strength: str) -> list[str]:
    names = _numbered("x", system.variables) | _numbered("p", system.parameters)
    names |= _taps(system, True, _TAP)
    nominal, values = _numbered("n", system.parameters), []
    for name, formula in zip(system.variables, system.rule, strict=True):
        values.append(body.add(formula, names)[0])
        if name in system.coupling:
            u = body.let(felt.format(list(system.coupling).index(name)))
            values[-1] += f" - {strength} * {body.add(system.response, nominal | {'u': u})[0]}"
    return values


def _emit(system: System) -> str:
    body = _Body()
    # A wrapped variable is taken on the branch nearest node 0, so that H sees small differences.
    loads = [
        f"x{v} = x[i, {v}, r]"
        + (f" - seam(x[i, {v}, r] - x[0, {v}, r], {period!r})" if period else "")
        for v, period in enumerate(system.wrap)
    ]
    stores = [f"h[i, {c}, r] = {value}" for c, value in enumerate(_emitted(system, body))]
    return function(
        "emit(x, nominal, output, h, past)",
        [*_load(_numbered("n", system.parameters), "nominal[{}]"), _NODES],
        ["factor = output[i]", _REPLICAS],
        loads + body.lines() + stores,
    )


def _drive(system: System) -> str:
    body = _Body()
    values = _driven(system, body, "u[i, {}, r]", "strength[r]")
    stores = [f"out[i, {v}, r] = {value}" for v, value in enumerate(values)]
    return function(
        "drive(x, u, parameters, nominal, strength, out, past)",
        [*_load(_numbered("n", system.parameters), "nominal[{}]"), _NODES],
        [*_load(_numbered("p", system.parameters), "parameters[i, {}]"), _REPLICAS],
        _load(_numbered("x", system.variables), "x[i, {}, r]") + body.lines() + stores,
    )


def node_functions(system: System) -> str:
    """`emit` and `drive` for one node of one replica, from tuples to a tuple."""
    loads = _load(_numbered("x", system.variables), "x[{}]")
    loads += _load(_numbered("n", system.parameters), "nominal[{}]")
    own = _load(_numbered("p", system.parameters), "own[{}]")
    emit, drive = _Body(), _Body()
    emitted, driven = _emitted(system, emit), _driven(system, drive, "u[{}]", "strength")
    emit_lines = [*loads, *emit.lines(), f"return ({', '.join(emitted)},)"]
    drive_lines = [*loads, *own, *drive.lines(), f"return ({', '.join(driven)},)"]
    return "\n\n".join(
        [
            function("emit_node(x, nominal, factor)", emit_lines),
            function("drive_node(x, u, own, nominal, strength)", drive_lines),
        ]
    )


def _vary(system: System) -> str:
    names = _numbered("x", system.variables) | _numbered("n", system.parameters)
    moves, parameter_moves = _numbered("v", system.variables), _numbered("w", system.parameters)
    for are_own in False, True:  # which are the same here
        names |= _taps(system, are_own, "past.taps[0, {}, r]")
        moves |= _taps(system, are_own, "past.taps[1, {}, r]")
    body, stores = _Body(), []
    for v, (name, formula) in enumerate(zip(system.variables, system.rule, strict=True)):
        value, change = body.add(formula, names, moves | parameter_moves)
        if name in system.coupling:
            sent, moved = body.add(system.coupling[name], names, moves)
            change += f" - times(alpha[r], {moved} + output * {sent})"
        stores += [f"out[0, {v}, r] = {value}", f"out[1, {v}, r] = {change}"]
    constants = _load(_numbered("n", system.parameters), "nominal[{}]") + _load(
        parameter_moves, "parameter_change[{}]"
    )
    constants.append(f"output = parameter_change[{len(system.parameters)}]")
    loads = _load(_numbered("x", system.variables), "x[0, {}, r]")
    loads += _load(_numbered("v", system.variables), "x[1, {}, r]")
    return function(
        "vary(x, alpha, parameter_change, nominal, out, past)",
        [*constants, _REPLICAS],
        loads + body.lines() + stores,
    )


def generate(system: System) -> str:
    """The source of the names that `syncburst.compiled.generated` declares."""
    constants = (
        f"DIM = {len(system.variables)}\nCOUPLED = {len(system.coupling)}\n"
        f"STATE = {len(system.variables) - system.inputs}\n"
        f"NOISY = {len(system.state_variables)}\n"
        f"FLOW = {system.is_flow}\nOBSERVED = {system.observed}\nWRAP = {system.wrap!r}"
    )
    return "\n\n".join([constants, _emit(system), _drive(system), _vary(system)]) + "\n"
