"""Writes the step of one small network, with its nodes spelled out, so that it stays in registers.

The operations and their order are those of `general_kernel` and `stepping_kernel`, so the choice
between the two changes no number.
"""

from collections.abc import Iterable
from itertools import pairwise

from syncburst.compiled.codegen import function, node_functions
from syncburst.compiled.compiler import UNROLLED_NODES
from syncburst.model.network import Wiring
from syncburst.model.system import System

MOST_OPERATIONS = 2000  # in one step; up to here it compiles about as fast as the general kernel
_MOVE = "fused_move(x, seen, wiring, dynamics, scratch, past)"


def pays(system: System, wiring: Wiring) -> bool:
    if system.taps:
        return False
    nodes = len(wiring.output)
    formulas = (*system.rule, *system.coupling.values(), system.response)
    of_node = sum(len(formula.steps) + 3 for formula in formulas)
    operations = nodes * of_node + 3 * len(wiring.weight) * len(system.coupling)
    return nodes <= UNROLLED_NODES and operations * (4 if system.is_flow else 1) <= MOST_OPERATIONS


def fuse(system: System, wiring: Wiring, replicas: int) -> str:
    """The source depends on who is linked to whom. Weights and parameters stay arguments."""
    writer = _Writer(system, wiring, replicas)
    move = writer.move_flow() if system.is_flow else writer.move_map()
    return "\n\n".join([node_functions(system), writer.felt(), *move]) + "\n"


def _tuple(items: Iterable[str]) -> str:
    return "(" + "".join(f"{item}, " for item in items) + ")"


def _once(names: list[list[str]]) -> list[str]:
    return list(dict.fromkeys(name for node in names for name in node))


class _Writer:
    """Arrays [node, variable, replica] are flat: constant offsets show what cannot overlap."""

    def __init__(self, system: System, wiring: Wiring, replicas: int) -> None:
        self.system, self.wiring, self.replicas = system, wiring, replicas
        self.nodes, self.dim = len(wiring.output), len(system.variables)
        self.noisy, self.coupled = len(system.state_variables), len(system.coupling)
        self.x = self._names("x")
        self.u = [[f"u{i}_{c}" for c in range(self.coupled)] for i in range(self.nodes)]

    def _names(self, letter: str) -> list[list[str]]:
        """[node][variable]. All nodes share one clock, so that a drive is worked out once."""
        return [
            [f"{letter}{0 if v == self.system.clock else i}_{v}" for v in range(self.dim)]
            for i in range(self.nodes)
        ]

    def _constants(self) -> list[str]:
        """Factors that are all 1 are written out, which saves a tenth of the time."""
        wiring = self.wiring
        output = [f"wiring.output[{i}]" for i in range(self.nodes)]
        weight = [f"wiring.weight[{k}]" for k in range(len(wiring.weight))]
        if (wiring.output == 1).all():
            output = ["1.0"] * self.nodes
        if wiring.common_weight > 0:
            weight = ["1.0" if wiring.common_weight == 1 else "wiring.common_weight"]
        elif (wiring.weight == 1).all():
            weight = ["1.0"] * len(weight)
        nominal = (f"dynamics.nominal[{k}]" for k in range(len(self.system.parameters)))
        return [
            "x, seen, kicks = flat(x), flat(seen), flat(in_vectors(scratch.kicks, LANES))",
            "kick, strength = dynamics.kick, in_vectors(scratch.strength, LANES)",
            f"nominal, output, weight = {_tuple(nominal)}, {_tuple(output)}, {_tuple(weight)}",
        ]

    def _own(self, node: int | str) -> str:
        count = len(self.system.parameters)
        return _tuple(f"dynamics.parameters[{node}, {k}]" for k in range(count))

    def _place(self, node: int | str, row: int, rows: int) -> str:
        if isinstance(node, int):
            return f"r + {(node * rows + row) * self.replicas}"
        return f"np.uint64(r + ({node} * {rows} + {row}) * {self.replicas})"

    def _load(self) -> list[str]:
        places = {
            name: self._place(i, v, self.dim)
            for i, node in reversed(list(enumerate(self.x)))
            for v, name in enumerate(node)
        }
        return [f"{name} = x[{places[name]}]" for name in _once(self.x)]

    def _settle(self, node: int | str, names: list[str]) -> list[str]:
        """Kick a node, wrap it, and store it."""
        lines = []
        for v, (new, period) in enumerate(zip(names, self.system.wrap, strict=True)):
            if v < self.noisy:
                new = f"fma(kick, kicks[{self._place(node, v, self.noisy)}], {new})"
            place = self._place(node, v, self.dim)
            new = f"wrapped({new}, {period!r})" if period else new
            lines.append(f"seen[{place}] = x[{place}] = {new}")
        return lines

    def felt(self) -> str:
        """G H(x) for all nodes."""
        x, wiring, nodes, coupled = self.x, self.wiring, range(self.nodes), range(self.coupled)
        lines = [f"{_tuple(_once(x))} = x"]
        for i in nodes:
            near = (
                f"{own} - seam({own} - {first}, {period!r})" if period and own != first else own
                for own, first, period in zip(x[i], x[0], self.system.wrap, strict=True)
            )
            h = _tuple(f"h{i}_{c}" for c in coupled)
            lines.append(f"{h} = emit_node({_tuple(near)}, nominal, output[{i}])")
        if wiring.common_weight > 0:
            lines += [f"sum{c} = " + " + ".join(f"h{i}_{c}" for i in nodes) for c in coupled]
            felt = [f"weight[0] * ({len(x)}.0 * h{i}_{c} - sum{c})" for i in nodes for c in coupled]
        else:
            felt = [
                " + ".join(
                    f"weight[{k}] * (h{i}_{c} - h{wiring.neighbour[k]}_{c})" for k in range(*links)
                )
                or "0.0"
                for i, links in enumerate(pairwise(wiring.first_link))
                for c in coupled
            ]
        return function("felt(x, nominal, output, weight)", [*lines, f"return {_tuple(felt)}"])

    def move_map(self) -> list[str]:
        """In two loops. With all nodes' formulas in one, the processor waits on each in turn."""
        state, felt = _tuple(_once(self.x)), _tuple(_once(self.u))
        stores = [
            f"u[{self._place(i, c, self.coupled)}] = {name}"
            for i, node in enumerate(self.u)
            for c, name in enumerate(node)
        ]
        own = _tuple(f"x[{self._place('i', v, self.dim)}]" for v in range(self.dim))
        u = _tuple(f"u[{self._place('i', c, self.coupled)}]" for c in range(self.coupled))
        new, replicas = [f"new{v}" for v in range(self.dim)], f"for r in range({self.replicas}):"
        drive = f"{_tuple(new)} = drive_node({own}, {u}, own, nominal, strength[r])"
        couple = [*self._load(), f"{felt} = felt({state}, nominal, output, weight)", *stores]
        lines = [
            *self._constants(),
            "u = flat(in_vectors(scratch.work, LANES))",
            replicas,
            *(f"    {line}" for line in couple),
            f"for i in range({self.nodes}):",
        ]
        of_node = [f"own = {self._own('i')}", replicas]
        return [function(_MOVE, lines, of_node, [drive, *self._settle("i", new)])]

    def move_flow(self) -> list[str]:
        """A replica goes through all four stages of Runge and Kutta at once."""
        names, slope = _once(self.x), self._names("s")
        slopes = [
            f"{_tuple(names)} = x",
            f"{_tuple(_once(self.u))} = felt(x, nominal, output, weight)",
            *(
                f"{_tuple(out)} = drive_node({_tuple(x)}, {_tuple(u)}, own[{i}], nominal, g)"
                for i, (out, x, u) in enumerate(zip(slope, self.x, self.u, strict=True))
            ),
            f"return {_tuple(_once(slope))}",
        ]
        before = [
            *self._constants(),
            f"own = {_tuple(map(self._own, range(self.nodes)))}",
            "share, interval = 1.0 / dynamics.substeps, dynamics.interval[0]",
            "half, whole, sixth = share / 2 * interval, share * interval, share / 6 * interval",
            f"for r in range({self.replicas}):",
        ]
        body, at = ["g = strength[r]", *self._load()], names
        for stage, reach in zip("abcd", ("half", "half", "whole", ""), strict=True):
            found = _tuple(f"{stage}{name}" for name in names)
            body.append(f"{found} = slopes({_tuple(at)}, own, nominal, output, weight, g)")
            at = [f"{name} + {reach} * {stage}{name}" for name in names]
        body += [f"{n} += sixth * (a{n} + 2.0 * b{n} + 2.0 * c{n} + d{n})" for n in names]
        body += [line for i, node in enumerate(self.x) for line in self._settle(i, node)]
        return [
            function("slopes(x, own, nominal, output, weight, g)", slopes),
            function(_MOVE, before, body),
        ]
