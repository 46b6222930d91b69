"""Sets the filter's kernels up for a model and a network, and runs them on a batch of segments."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from syncburst.compiled.arguments import vector
from syncburst.compiled.compiler import aligned, load_kernel
from syncburst.compiled.tangent import parameter_changes
from syncburst.estimators.filter.state import CELLS, TIME, Guess, Layout, Tally, Task, Trace, Work
from syncburst.model.network import Network
from syncburst.model.system import System
from syncburst.recordings.recording import Block

RECENT_VALUES = 2**9  # vectors of the trace that are gathered, which stay in the cache
SHORTEST_CYCLE = 4  # samples; a map's hidden variables take a few steps to show


class Follower:
    """`limit` and `quiet` are deviations over the signal's spread, and `cycle` is in samples."""

    def __init__(
        self,
        system: System,
        network: Network,
        variables: tuple[str, ...],
        *,
        observed: int,
        limit: float,
        quiet: float,
        cycle: float,
    ) -> None:
        self.system = system = system.with_free_clock()
        self.network, self.wiring, self.dim = network, network.wiring(), len(system.variables)
        # Those in which units can differ come first.
        self.own = system.own_parameters
        self.parameters = self.own + sorted(system.frequency_parameters)
        self.columns = [list(system.parameters).index(name) for name in self.parameters]
        spaces = network.eigenspaces
        self.freedom = [1] + [space.basis.shape[1] for space in spaces]
        basis, sizes = np.zeros((0, 0)), [1, network.nodes]
        if not network.is_uniform:
            basis, sizes = np.ascontiguousarray(np.hstack([s.basis for s in spaces])), self.freedom
        held = np.array([system.variables.index(name) for name in variables])
        self.layout = Layout(
            basis=basis,
            first=np.cumsum([0, *sizes]),
            alpha=np.append(0.0, system.slope * network.eigenvalues),
            held=held,
            period=np.array(system.wrap, float)[held],
            parted=(np.arange(self.dim) != system.clock).astype(float),
            changes=parameter_changes(system, self.parameters),
            observed=observed,
            limit=float(limit),
            quiet=float(quiet),
            cycle=float(max(cycle, SHORTEST_CYCLE)),
            has_hidden=len(held) < self.dim,
        )
        self.groups = range(1, len(sizes))  # of the deviations
        # Segments that are followed at once, as one vector. A flow's step needs more registers.
        self.lanes = 16 if system.is_flow else 32
        self.lag = int(self.layout.cycle / 4)  # of the signal that decides a sample's cell
        self._kernels: dict[str, Callable[..., Any]] = {}
        self._idle = self.tally(0, 1, is_idle=True)

    def rows_of(self, group: int) -> slice:
        return slice(*self.layout.first[group : group + 2])

    def modes_of(self, group: int) -> slice:
        """As `rows_of`, where the mean has no row."""
        return slice(*self.layout.first[group : group + 2] - 1)

    def to_nodes(self, modes: np.ndarray) -> np.ndarray:
        """From [..., mode] to [..., node]."""
        return modes @ self.layout.basis.T if self.layout.basis.size else modes

    def to_modes(self, nodes: np.ndarray) -> np.ndarray:
        return nodes @ self.layout.basis if self.layout.basis.size else nodes

    def kernel(self, name: str) -> Callable[..., Any]:
        if name not in self._kernels:
            self._kernels[name] = load_kernel(self.system, f"{__package__}.{name}_kernel", name)
        return self._kernels[name]

    @property
    def trace_width(self) -> int:
        """About how many values a trace holds for each sample."""
        held, columns = len(self.layout.held), len(self.layout.changes) + 1
        return len(self.freedom) * self.dim * (columns + held) + 2 * held * self.network.nodes

    def run(
        self,
        block: Block,
        blur: np.ndarray | None,
        guess: Guess,
        *,
        of_mean: bool = False,
        of_deviations: bool = True,
        baseline: np.ndarray | None = None,
        shifts: tuple[float, ...] = (),
        tally: Tally | None = None,
    ) -> Trace:
        """`of_mean` and `of_deviations` say whose steps and parameters' effects are wanted.

        `baseline` gains the sums of plain regression, as `Work.plain`, if nothing is hidden.
        With a `tally`, for no more segments than lanes, the trace holds only signal and status.
        """
        samples, _, held, segments = block.values.shape
        dim, groups, columns = self.dim, len(self.freedom), len(self.layout.changes)
        traced = groups if of_mean else (groups - 1) * of_deviations
        shapes = {
            "step": (traced, dim, columns + 1 if of_mean else dim + len(self.own)),
            "gain": (traced, held, dim),
            "weight": (groups, held),
            "innovation": (held, int(self.layout.first[-1])),
            "signal": (held,),
            "predicted": (dim,),
            "moves": (held, len(shifts)),
            "energy": (int(of_mean),),
            "status": (),
        }
        widths = [math.prod(shape) for shape in shapes.values()]
        room = max(RECENT_VALUES // sum(widths), 4)
        recent = Trace(**{name: self._vectors(room, *shape) for name, shape in shapes.items()})
        kept = {name: samples * (not tally or name in ("signal", "status")) for name in shapes}
        trace = Trace(**{name: np.empty((segments, kept[name], *shapes[name])) for name in shapes})
        tally = tally or self._idle
        for first in range(0, segments, self.lanes):
            chosen, count = slice(first, first + self.lanes), min(segments - first, self.lanes)
            task = Task(
                parameters=guess.shared + guess.own,
                mean_columns=columns if of_mean else dim,
                deviation_columns=dim + len(self.own) * of_deviations,
                with_baseline=baseline is not None and not self.layout.has_hidden,
                blur=self._vectors(0, held)
                if blur is None
                else self._as_vectors(blur[..., chosen]),
                shifts=np.array(shifts, float),
            )
            copies = tuple(
                (source.reshape(room, width), target[chosen].reshape(count, -1))
                for source, target, width in zip(recent, trace, widths, strict=True)
            )
            lanes, work = (
                Block(*(self._as_vectors(part[..., chosen]) for part in block)),
                self._work(),
            )
            self.kernel("follow")(
                lanes, self.layout, self.wiring, guess, task, work, tally, recent, copies
            )
            if baseline is not None:
                baseline += np.nansum(work.plain["lanes"][..., :count], axis=-1)
        return trace._replace(status=trace.status.astype(np.int8))

    def tally(self, centre: float, spread: float, is_idle: bool = False) -> Tally:
        """An empty one, for observed channels of that centre and spread."""
        own, groups = len(self.own), len(self.groups)
        count = 0 if is_idle else own * (groups * own + int(self.layout.first[-1]) - 1)
        return Tally(
            centre=float(centre),
            spread=float(spread),
            past=self._vectors(self.lag + 1),
            response=self._vectors(groups, own + 1, self.dim),
            effect=self._vectors(own, len(self.layout.held)),
            products=self._vectors(count + 1),
            sums=np.zeros((0 if is_idle else self.lanes, CELLS, count)),
        )

    def _work(self) -> Work:
        nodes, held, dim = self.network.nodes, len(self.layout.held), self.dim
        rows, groups, own = int(self.layout.first[-1]), len(self.freedom), len(self.own)
        return Work(
            state=self._vectors(rows, dim),
            covariance=self._vectors(groups, dim, dim),
            seen=self._vectors(rows, held),
            seen_before=self._vectors(rows, held),
            known=self._vectors(held),
            blur=self._vectors(held),
            lean=self._vectors(held),
            shown=self._vectors(nodes, held),
            deviation=self._vectors(nodes, dim),
            nodes=self._vectors(nodes, dim),
            jacobian=self._vectors(groups, dim, len(self.layout.changes) + 1),
            product=self._vectors(dim, dim),
            gain=self._vectors(dim),
            network=self._vectors(6, nodes, dim),
            tangent=self._vectors(4, 2, dim),
            about=self._vectors(TIME + 1),
            plain=self._vectors(rows, own, 1 + own),
        )

    def _vectors(self, *shape: int) -> np.ndarray:
        return aligned(shape, vector(self.lanes))

    def _as_vectors(self, values: np.ndarray) -> np.ndarray:
        """From [..., segment]. Lanes to spare repeat the first segment."""
        if (count := values.shape[-1]) < self.lanes:
            spare = np.broadcast_to(values[..., :1], (*values.shape[:-1], self.lanes - count))
            values = np.concatenate([values, spare], axis=-1)
        return np.require(values, float, ["C", "W"]).view(vector(self.lanes))[..., 0]
