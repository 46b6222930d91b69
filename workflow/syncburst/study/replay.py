"""A simulated experiment, made again for a method that reads the whole record."""

from dataclasses import replace
from typing import Any
from weakref import WeakKeyDictionary

from syncburst.analysis import analyse
from syncburst.bursts.extraction import Bursts
from syncburst.estimators.result import Estimate
from syncburst.recordings.apparatus import Apparatus
from syncburst.recordings.known import with_limits
from syncburst.recordings.recording import Block, Recording
from syncburst.simulation.experiment import Experiment
from syncburst.simulation.run import Run


class _Reader:
    """Reads a run, and holds no reference to it, since that leads to the truth."""

    def __call__(self, start: int, stop: int) -> Block:
        return _RUNS[self].read(start, stop)


_RUNS: WeakKeyDictionary[Any, Run] = WeakKeyDictionary()


def replay(experiment: Experiment, seed: int, bursts: Bursts) -> Recording:
    """The record in which these bursts were found, made again instead of being stored."""
    run = _RUNS[reader := _Reader()] = Run(experiment, seed)
    return replace(run.recording(bursts.names, bursts.steps // bursts.replicas), read=reader)


def estimate_replay(
    experiment: Experiment,
    seed: int,
    bursts: Bursts,
    apparatus: Apparatus,
    method: str,
    **options: Any,
) -> Estimate:
    """As `analyse`, unless the replay turns out to be another record."""
    recording = replace(replay(experiment, seed, bursts), time_step=experiment.interval)
    recording = with_limits(recording, apparatus.channel_limits)
    estimate = analyse(recording, apparatus, method, bursts, **options)
    _RUNS[recording.read].check(bursts.fingerprint)
    return estimate
