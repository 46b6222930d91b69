"""The Kalman filter of one model on one network, which runs on a batch of segments at a time."""

import math
from copy import copy
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from syncburst.compiled.compiler import aligned, as_vectors, load_kernel
from syncburst.compiled.tangent import lanes_for, parameter_changes
from syncburst.config.methods import LONGEST_LAG
from syncburst.estimators.filter.echo import STENCIL, echo_of, has_past
from syncburst.estimators.filter.settings import GATES
from syncburst.estimators.filter.state import (
    ENERGY,
    STATUS,
    TIME,
    WAITING,
    WEIGHT,
    Guess,
    Layout,
    Logbook,
    Task,
    Work,
)
from syncburst.estimators.regression.algebra import finite
from syncburst.estimators.regression.whitening import NO_ECHO, Filtered
from syncburst.io.threads import side_by_side
from syncburst.model.delays import PER_STEP, with_inputs, with_named_delays
from syncburst.model.network import Network
from syncburst.model.system import OUTPUT, System
from syncburst.recordings.recording import Block, Recording
from syncburst.recordings.survey import survey_of

RECENT_VECTORS = 2**8  # of the logbook, which stay in the cache
EVERY = slice(None)
# Eigenvalues, over the largest, through which a step is interpolated. A map's is linear in them.
FLOW_PROBES, MAP_PROBES = (0.0, 0.3, 0.75, 1.0), (0.0, 1.0)
SHORTEST_CYCLE = 4  # samples; a map's hidden variables take a few steps to show


class Trace(NamedTuple):
    """What a run leaves. The arrays are [segment, sample, ...], as described in `Work`."""

    groups: list[Filtered]  # of the deviations
    mean: Filtered | None
    status: np.ndarray
    signal: np.ndarray
    predicted: np.ndarray
    moves: np.ndarray
    energy: np.ndarray  # empty without the mean
    state: np.ndarray  # [mode, variable]: d̂; likewise
    share: np.ndarray  # of its weight that a sample keeps; likewise
    # [power, variable, column]: a mode's step as a polynomial in its eigenvalue. It is empty
    # without the mean, and where the modes do not mix.
    polynomial: np.ndarray


class NetworkFilter:
    """`limit` and `quiet` are deviations over the signal's spread, and `cycle` is in samples.

    `names` are those by which the user knows the recorded `variables`, if a filter lies between.
    """

    def __init__(
        self,
        system: System,
        network: Network,
        variables: tuple[str, ...],
        *,
        observed: int,
        names: tuple[str, ...] = (),
        limit: float,
        quiet: float,
        cycle: float,
    ) -> None:
        self.system = system = with_named_delays(system.with_free_clock())
        stepped = with_inputs(system)
        self.dim, self.size = len(system.variables), len(stepped.variables)
        self.names = names or variables
        self.is_filtered = self.names != variables
        # Those in which units can differ come first.
        self.own = [*system.own_parameters, OUTPUT]
        self.parameters = self.own + sorted(system.shared_parameters)
        self.columns = [[*system.parameters, OUTPUT].index(name) for name in self.parameters]
        self.nominal = np.array([*system.nominal, 1.0])
        self._wire(network)
        recorded = np.array([system.variables.index(name) for name in variables])
        self.layout = Layout(
            **self._by_mode,
            recorded=recorded,
            period=np.array(system.wrap, float)[recorded],
            deviates=(np.arange(self.dim) != system.clock).astype(float),
            changes=parameter_changes(stepped, self.parameters + [PER_STEP] * bool(system.taps)),
            observed=observed,
            limit=float(limit),
            quiet=float(quiet),
            cycle=float(max(cycle, SHORTEST_CYCLE)),
            has_hidden=len(recorded) < self.dim,
        )
        self.lanes = lanes_for(system)  # segments that are filtered at once
        self.kernel = load_kernel(stepped, "syncburst.estimators.filter.run_kernel", "run")

    def _wire(self, network: Network) -> None:
        self.network, self.wiring = network, network.wiring()
        self.freedom = [space.basis.shape[1] for space in network.eigenspaces]
        basis, sizes = np.zeros((0, 0)), [network.nodes]
        if not network.is_uniform:
            basis = np.ascontiguousarray(np.hstack([each.basis for each in network.eigenspaces]))
            sizes = self.freedom
        self.modes = [slice(*ends) for ends in pairwise(np.cumsum([0, *sizes]))]  # of each group
        self._by_mode: dict[str, Any] = {
            "basis": basis,
            "first": np.cumsum([0, 1, *sizes]),
            "alpha": np.append(0.0, self.system.slope * network.eigenvalues),
        }
        probes = FLOW_PROBES if self.system.is_flow else MAP_PROBES
        self._probes = network.eigenvalues[-1] * np.array(probes if network.mixes_modes else ())

    def reach(self, interval: float) -> int:
        """The most samples that it may have to look back."""
        return int(1.1 * self.system.memory / interval) + STENCIL if self.system.taps else 0

    def with_links(self, weights: np.ndarray) -> "NetworkFilter":
        other = copy(self)
        other._wire(Network(self.network.names, weights))
        other.layout = self.layout._replace(**other._by_mode)
        return other

    def to_nodes(self, modes: np.ndarray) -> np.ndarray:
        """From [..., mode] to [..., node]."""
        return modes @ self.layout.basis.T if self.layout.basis.size else modes

    def to_modes(self, nodes: np.ndarray, some: slice = EVERY) -> np.ndarray:
        return (nodes @ self.layout.basis if self.layout.basis.size else nodes)[..., some]

    @property
    def trace_width(self) -> int:
        """About how many values a trace holds for each sample."""
        recorded, columns = len(self.layout.recorded), len(self.layout.changes) + 1
        groups = len(self.layout.alpha) + len(self._probes)
        return groups * self.size * (columns + recorded) + 2 * recorded * self.network.nodes

    def run(
        self,
        block: Block,
        aliased: np.ndarray | None,
        guess: Guess,
        *,
        of_mean: bool = False,
        with_forcings: bool = True,
        shifts: tuple[float, ...] = (),
    ) -> Trace:
        """`aliased` [sample, recorded, segment] is measurement variance beyond the guess's."""
        samples, _, recorded, segments = block.values.shape
        layout, columns = self.layout, self.size + len(self.own) * with_forcings
        count, probes = len(layout.alpha), self._probes[: None if of_mean else 0]
        layout = layout._replace(  # each probe is a group without modes
            alpha=np.append(layout.alpha, self.system.slope * probes),
            first=np.pad(layout.first, (0, len(probes)), "edge"),
        )
        echo, joined, parameters = NO_ECHO, block.joined, guess.shared + guess.own
        if self.system.taps:
            interval = float(np.median(block.interval[1:, 0]))
            echo = echo_of(self.system, lags := self.lags(guess, interval))
            block = block._replace(joined=has_past(joined, echo.reach))
            further = [*lags, 1 / (guess.time_scale * interval), 1 / interval]
            guess = guess._replace(shared=np.insert(guess.shared, -1, further))
            parameters = guess.shared + np.insert(guess.own, [-1] * len(further), 0, axis=1)
        at, size = self._places(len(layout.alpha), len(shifts), echo.ring)
        fields = [at.now[STATUS], at.signal, at.predicted, at.moves, at.now[[ENERGY] * of_mean]]
        fields += [at.state[1 : None if of_mean else 1], at.now[WEIGHT] if of_mean else at.now[:0]]
        fields.append(at.step[count:, : self.dim, :columns])
        for g in [*range(1, count), *[0] * of_mean]:
            rows, step = (
                slice(*layout.first[g : g + 2]),
                at.step[g, : self.dim, : columns if g else None],
            )
            fields += [step, at.gain[g], at.weight[g], at.innovation[:, rows]]
        edges = np.cumsum([0, *(each.size for each in fields)])
        places = np.concatenate([np.ravel(each) for each in fields])
        written = np.empty(segments * samples * edges[-1])
        task = Task(
            parameters=parameters,
            mean_columns=len(layout.changes) if of_mean else self.size,
            deviation_columns=columns,
            aliased=self.vectors(0, recorded),
            shifts=np.array(shifts, float),
            echo=echo,
        )
        wiring = self.wiring._replace(output=task.parameters[:, -1].copy())

        def run_from(first: int) -> None:
            values, chosen, own = self.vectors(size), slice(first, first + self.lanes), task
            recent = self.vectors(max(RECENT_VECTORS // edges[-1], 4) * edges[-1])
            logbook = Logbook(values, places, edges, recent, written, segments)
            work = Work(*(values[x.min(initial=size) :][: x.size].reshape(x.shape) for x in at))
            if aliased is not None:
                own = task._replace(aliased=self.as_vectors(aliased[..., chosen]))
            lanes = Block(*(self.as_vectors(part[..., chosen]) for part in block))
            self.kernel(lanes, layout, wiring, guess, own, work, logbook, first)

        side_by_side(run_from, range(0, segments, self.lanes))
        kept = np.split(written, segments * samples * edges[1:-1])
        status, signal, predicted, moves, energy, state, share, probed, *rest = (
            each.reshape(segments, samples, *field.shape)
            for each, field in zip(kept, fields, strict=True)
        )
        groups = [
            Filtered._make([*rest[k : k + 4], layout.recorded, echo])
            for k in range(0, len(rest), 4)
        ]
        if self.system.taps:
            status[(joined & ~block.joined).T] = WAITING
        mean = groups.pop() if of_mean else None
        if mean and self.system.taps:  # a longer step takes the inputs no further than one sample
            mean.step[..., -1] -= further[-2] * mean.step[..., -2]
            mean = mean._replace(step=np.delete(mean.step, -2, axis=-1))
        through = np.linalg.inv(np.vander(probes, increasing=True))
        flat = finite(probed)
        flat = flat.reshape(segments, samples, len(probes), self.dim * columns)
        seen = status.astype(np.int8), signal, predicted, moves, energy, state, share
        return Trace(groups, mean, *seen, (through @ flat).reshape(probed.shape))

    def lags(self, guess: Guess, interval: float) -> np.ndarray:
        """The delays in samples. They are in the recording's time, which no time scale changes."""
        lags = np.array(self.system.delays_at(guess.shared.tolist())) / interval
        return np.clip(np.nan_to_num(lags), 0, 2 * LONGEST_LAG)

    def _places(self, groups: int, shifts: int, ring: int) -> tuple[Work, int]:
        """Where each value of the work lies in one array, and that array's length."""
        nodes, recorded, dim = self.network.nodes, len(self.layout.recorded), self.size
        rows, size = int(self.layout.first[-1]), 0

        def place(*shape: int) -> np.ndarray:
            nonlocal size
            return np.arange(size, size := size + math.prod(shape)).reshape(shape)

        places = Work(
            state=place(rows, dim),
            earlier=place(ring, rows, self.dim),
            covariance=place(groups, dim, dim),
            step=place(groups, dim, len(self.layout.changes) + 1),
            gain=place(groups, recorded, dim),
            weight=place(groups, recorded),
            innovation=place(recorded, rows),
            seen=place(rows, recorded),
            known=place(recorded),
            aliased=place(recorded),
            signal=place(recorded),
            reweighting=place(recorded),
            shown=place(nodes, recorded),
            deviation=place(nodes, dim),
            nodes=place(nodes, dim),
            other_side=place(nodes, dim),
            predicted=place(self.dim),
            moves=place(recorded, shifts),
            now=place(TIME + 1),
            product=place(dim, dim),
            network=place(5, nodes, dim),
            tangent=place(4, 2, dim),
        )
        return places, size

    def vectors(self, *shape: int) -> np.ndarray:
        return as_vectors(aligned((*shape, self.lanes)), self.lanes)[..., 0]

    def as_vectors(self, values: np.ndarray) -> np.ndarray:
        """From [..., segment]. Lanes to spare repeat the first segment."""
        if (count := values.shape[-1]) < self.lanes:
            spare = np.broadcast_to(values[..., :1], (*values.shape[:-1], self.lanes - count))
            values = np.concatenate([values, spare], axis=-1)
        return as_vectors(np.require(values, float, ["C", "W"]), self.lanes)[..., 0]


def filter_for(
    recording: Recording,
    system: System,
    network: Network,
    variables: tuple[str, ...],
    onset: float = 0.0,
) -> NetworkFilter:
    """`variables` are the system's that the channels show, and `onset` is a burst's deviation."""
    survey = survey_of(recording)
    spread = survey.channels.spread[recording.observed]
    quiet = survey.quiet / spread
    return NetworkFilter(
        system,
        network,
        variables,
        names=recording.variables,
        observed=recording.observed,
        limit=max(GATES.linear, min(onset / spread, 1), 2 * quiet),
        quiet=quiet,
        cycle=survey.turn,
    )
