"""The one form in which the analysis meets a recording, whether simulated or measured."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from syncburst.io.caveats import Caveat

# Calm must hold for this many cycles before another burst counts; fewer lets one count twice.
DWELL_CYCLES = 10
# The past that is kept of a burst, which has to cover all of its growth out of the noise.
LEAD_CYCLES = 100
MAX_LEAD = 4096  # samples, which bounds the memory


class Block(NamedTuple):
    """Successive samples of several replicas side by side.

    The last three are [sample, replica], and describe the step that led to the sample.
    """

    values: np.ndarray  # [sample, node, variable, replica]; NaN where missing
    joined: np.ndarray  # false at the start of a take, and after a gap
    interval: np.ndarray  # in the model's time
    coupling_factor: np.ndarray  # the coupling, over its usual strength


@dataclass(frozen=True, eq=False)
class Clipped:
    """The `read` of a recording that meets its rails. It gives the samples there as missing."""

    without: Callable[[int, int], Block]
    kept: Callable[[int, int], Block]  # which gives them as they were recorded
    rails: np.ndarray  # [floor or ceiling, node, variable]
    share: float  # of the rows

    def __call__(self, start: int, stop: int) -> Block:
        return self.without(start, stop)


class Trigger(NamedTuple):
    """A burst starts at size `low`, after `dwell` samples in a row below `rearm`.

    It is usable if that first sample is no larger than `high`.
    """

    low: float
    high: float
    rearm: float
    dwell: int


@dataclass(frozen=True, kw_only=True, eq=False)
class Recording:
    """What the channels showed, with nothing corrected. Replicas are takes of equal length.

    `read(start, stop)` gives those samples of every replica, valid until the next call. With
    several replicas, reading forwards is quick and going back is not.
    """

    names: tuple[str, ...]  # of the nodes
    variables: tuple[str, ...]  # of the system, in its order; one, named "", if that is unknown
    wrap: tuple[float, ...]  # each variable's period, or 0
    observed: int  # the variable in which bursts are detected
    replicas: int
    length: int  # samples in each replica
    read: Callable[[int, int], Block]
    takes: tuple[int, ...] = ()  # the samples, besides the first, at which a take begins
    is_flow: bool | None = None  # as the config's system says; without one, the record must show it
    may_be_noise: bool = True  # unless its source knows that oscillators made it
    is_timed: bool = True  # whether a flow's intervals are known
    is_even: bool = True  # whether they are equal
    delays: np.ndarray | None = None  # [node, variable], in samples, where the file states them
    link_lags: np.ndarray | None = None  # [node], in samples: what the links' delay makes each lag
    time_step: float | None = None  # between samples, in the file's or the config's unit of time
    seconds: float | None = None  # the same, if that unit is known
    # The most by which a channel's error differs from the channels' mean, where the lab knows it.
    limits: Mapping[str, float] = field(default_factory=dict)
    calibration: "Recording | None" = None  # a take with one and the same signal on every channel
    is_joined: bool = False  # whether the nodes' channels come from several files
    is_roughly_scaled: bool = False  # whether reading the file may have added an error of gain
    shows_coupling: bool = False  # whether the coupling factor was recorded
    notes: tuple[str, ...] = ()
    warnings: tuple[Caveat, ...] = ()  # which every result from it carries
    # How many samples were "clipped" and "dropped" from the time axis, of those from 0 read so far.
    losses: Callable[[], dict[str, int]] = dict

    @property
    def steps(self) -> int:
        return self.replicas * self.length

    @cached_property
    def interval(self) -> float:
        """The usual one, in the model's time."""
        if self.replicas > 1 and self.time_step:  # of which a reading would start a simulation
            return self.time_step
        return float(
            np.median(self.read(0, min(self.length, 1000)).interval[min(self.length - 1, 1) :])
        )

    @property
    def spans(self) -> list[tuple[int, int]]:
        """The start and the stop of each take."""
        return list(pairwise([0, *self.takes, self.length]))

    @property
    def knows_delays(self) -> bool:
        """Whether the lab has limited or measured those of its channels."""
        return "delay" in self.limits or self.calibration is not None

    @property
    def width(self) -> int:
        """The values in one sample of one replica."""
        return len(self.names) * len(self.variables)
