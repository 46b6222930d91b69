"""A simulated experiment as a recording. It is made as it is read, and never stored."""

import zlib
from dataclasses import replace
from functools import cached_property
from itertools import chain

import numpy as np

from syncburst.recordings.recording import Block, Recording, Trigger
from syncburst.simulation.ensemble import Ensemble, choose_trigger, replicas_for
from syncburst.simulation.experiment import Experiment
from syncburst.simulation.instrument import Instrument
from syncburst.simulation.state import TRAPPED

ENDLESS = 2**48  # samples
SHORTEST_TAKE = 8192
MOST_RESTARTS = 2**20  # that are kept, which is as many as events are


class Run:
    """`events` counts the kernel's own, by kind. No reader of the recording is told of them."""

    def __init__(self, experiment: Experiment, seed: int) -> None:
        self.seed, self.instrument = seed, Instrument(experiment, seed)
        quiet = replace(experiment, measurement_noise=0.0)
        self.experiment = quiet if self.instrument.adds_noise else experiment
        self.events = np.zeros(4, np.int64)
        self._restarts: list[np.ndarray] = []  # rows of (time, replica)
        self._memory = 0
        self._furthest = 0  # of the times that were reached
        self._marks: dict[int, int] = {}  # checksums of the state, at times that double
        self._ensemble: Ensemble | None = None
        self._block: Block | None = None  # the last that was made, as the instrument shows it

    @cached_property
    def _trigger(self) -> Trigger:
        return choose_trigger(self.experiment)

    def recording(
        self, names: tuple[str, ...], length: int = ENDLESS, takes: int | None = None
    ) -> Recording:
        """Of all replicas, or of that many `takes`, evenly chosen among them."""
        system, held = self.experiment.system, self.instrument.held
        replicas, chosen = replicas_for(self.experiment), self._chosen(takes)

        def some(start: int, stop: int) -> Block:
            return Block(*(part.take(chosen, axis=-1) for part in self.read(start, stop)))

        return Recording(
            names=names,
            variables=self.instrument.variables,
            wrap=tuple(system.wrap[v] for v in held),
            observed=held.index(system.observed) if system.observed in held else 0,
            replicas=len(chosen),
            length=length,
            read=self.read if len(chosen) == replicas else some,
            may_be_noise=False,
            is_flow=system.is_flow,
            time_step=self.experiment.interval,
            shows_coupling=self.experiment.coupling_factor != 1,
        )

    def _chosen(self, takes: int | None) -> np.ndarray:
        replicas = replicas_for(self.experiment)
        return np.arange(takes or replicas) * replicas // (takes or replicas)

    def restarts_in(self, takes: int) -> np.ndarray:
        """Rows of (time, take) so far. The experimenter knows them, and no estimator does."""
        rows, chosen = np.concatenate(self._restarts), self._chosen(takes)
        rows = rows[np.isin(rows[:, 1], chosen)]
        return np.column_stack([rows[:, 0], chosen.searchsorted(rows[:, 1])])

    def of_length(self, names: tuple[str, ...], samples: int) -> Recording:
        """A short record has fewer takes rather than shorter ones.

        If no fitting number of takes divides `samples`, it has a few more.
        """
        most = min(max(samples // SHORTEST_TAKE, 1), replicas_for(self.experiment))
        takes = next((n for n in range(most, most // 2, -1) if samples % n == 0), most)
        return self.recording(names, -(-samples // takes), takes)

    def hold(self, samples: int) -> None:
        """From now on, leave that many samples before the last block that was read unchanged."""
        self._memory, self._ensemble = samples, None

    def fingerprint(self) -> list[int]:
        """Times and checksums of the state in turn: the last, and then some earlier ones.

        Chaos makes each stand for the whole run up to its time.
        """
        return [*self._mark(), *chain(*self._marks.items())]

    def matches(self, fingerprint: list[int] | None) -> bool:
        """Whether what has been read, if anything, is of the run that left this fingerprint."""
        if not self._ensemble:
            return True
        if not fingerprint:  # the first release had other random numbers
            return False
        marks = sorted(zip(fingerprint[::2], fingerprint[1::2], strict=True))
        mark = next((each for each in marks if each[0] >= self._furthest), marks[-1])
        self._reach(mark[0] - 1)
        return self._mark() == mark

    def _mark(self) -> tuple[int, int]:
        assert self._ensemble
        return self._ensemble.time, zlib.crc32(self._ensemble.state.x.tobytes())

    def _start(self) -> Ensemble:
        self._ensemble = Ensemble(self.experiment, self._trigger, self.seed, self._memory)
        self._block = None
        self.events[:], self._restarts = 0, [np.zeros((0, 2), np.int64)]
        return self._ensemble

    def _reach(self, time: int) -> tuple[Block, int]:
        """The block that holds this sample, and the sample's place in it."""
        ensemble = self._ensemble
        if not ensemble or time < ensemble.time - (len(self._block.values) if self._block else 0):
            ensemble = self._start()
        while not self._block or time >= ensemble.time:
            start = ensemble.time
            block, events = ensemble.advance()
            self._furthest = max(self._furthest, ensemble.time)
            if ensemble.time >= 2 * max(self._marks, default=0):
                self._marks.update([self._mark()])
            if len(events):
                self.events += np.bincount(events[:, 2], minlength=4)
                is_kept = self.events[TRAPPED:].sum() <= MOST_RESTARTS
                if is_kept and len(restarts := events[events[:, 2] >= TRAPPED, :2]):
                    self._restarts.append(restarts)
            joined = block.joined
            if start == 0:
                joined = joined.copy()
                joined[0] = False
            self._block = Block(self.instrument.show(block, start), joined, *block[2:])
        return self._block, time - ensemble.time + len(self._block.values)

    def read(self, start: int, stop: int) -> Block:
        block, at = self._reach(start)
        if at == 0 and stop - start == len(block.values):
            return block
        if at + stop - start <= len(block.values):
            return Block(*(part[at : at + stop - start] for part in block))
        whole = Block(*(np.empty((stop - start, *part.shape[1:]), part.dtype) for part in block))
        time = start
        while time < stop:
            block, at = self._reach(time)
            count = min(len(block.values) - at, stop - time)
            for target, part in zip(whole, block, strict=True):
                target[time - start : time - start + count] = part[at : at + count]
            time += count
        return whole

    def snapshot(self) -> dict[str, np.ndarray]:
        """All that `restore` needs to carry on."""
        assert self._ensemble and self._block
        arrays = {"run_time": np.array(self._ensemble.time), "events": self.events}
        arrays["restarts"] = np.concatenate(self._restarts)
        arrays["marks"] = np.array(list(self._marks.items()))
        last = {f"last_{name}": part for name, part in self._block._asdict().items()}
        return arrays | last | self._ensemble.arrays

    def restore(self, arrays: dict[str, np.ndarray]) -> None:
        ensemble = self._start()
        for name, target in ensemble.arrays.items():
            target[...] = arrays[name]
        ensemble.time, self.events = int(arrays["run_time"]), arrays["events"]
        self._marks, self._restarts = dict(arrays["marks"].tolist()), [arrays["restarts"]]
        self._block = Block(*(arrays[f"last_{name}"] for name in Block._fields))
