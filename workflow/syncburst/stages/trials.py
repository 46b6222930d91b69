"""One method, on the simulated experiments at one noise ratio.

A record is not stored. It is made again for a method that reads all of it.
"""

from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import cached_property
from typing import Any
from weakref import WeakKeyDictionary

from syncburst.analysis.estimating import analyse
from syncburst.bursts.extraction import Bursts, extract_bursts
from syncburst.estimators.result import Estimate
from syncburst.evaluation.truth import Truth
from syncburst.io.caveats import Caveat
from syncburst.io.storage import load
from syncburst.recordings.known import with_limits
from syncburst.recordings.link_delay import allow_for_links
from syncburst.recordings.recording import Block, Recording
from syncburst.simulation.experiment import Experiment
from syncburst.simulation.run import Run
from syncburst.stability.orbits import Orbits
from syncburst.stability.window import Window
from syncburst.stages.experiments import apparatus_of, experiment_of, lab_config
from syncburst.stages.observation import simulate
from syncburst.stages.own_methods import own_method

Method = Callable[[Recording, Bursts], Estimate]
ANOTHER_DRAW = Caveat(
    "another_draw",
    "The simulation came out differently here than where it was stored, as it can with another "
    "processor or maths library. So this estimate is of another draw of the same experiment, "
    "with bursts of its own.",
)


class _Reader:
    """Reads a run, and holds no reference to it, since that leads to the truth."""

    def __call__(self, start: int, stop: int) -> Block:
        return _READ[self](start, stop)


_RUNS: WeakKeyDictionary[Any, Run] = WeakKeyDictionary()
_READ: WeakKeyDictionary[Any, Callable[[int, int], Block]] = WeakKeyDictionary()


def replay(experiment: Experiment, seed: int, bursts: Bursts) -> Recording:
    """The record in which these bursts were found, made again instead of being stored."""
    run = _RUNS[reader := _Reader()] = Run(experiment, seed)
    recording = run.recording(bursts.names, bursts.steps // bursts.replicas, bursts.replicas)
    _READ[reader] = recording.read
    return replace(recording, read=reader)


def estimate_replay(
    experiment: Experiment,
    seed: int,
    bursts: Bursts,
    method: Callable[[Recording, Bursts], Estimate],
    observe: Callable[[], Bursts],
) -> Estimate:
    """If the replay turns out to be another record, `observe` finds the bursts of that one."""
    recording = replay(experiment, seed, bursts)
    estimate = method(recording, bursts)
    if _RUNS[recording.read].matches(bursts.fingerprint):
        return estimate
    bursts = observe()
    estimate = method(replay(experiment, seed, bursts), bursts)
    return replace(estimate, warnings=[*estimate.warnings, ANOTHER_DRAW])


class Trials:
    """Nothing is read until an experiment is asked for, since the point may have none."""

    def __init__(self, settings: Mapping[str, Any], files: Any, ratio: float, method: str) -> None:
        """`files` has the paths `truth`, `window` and `orbits`."""
        self.settings, self.files, self.ratio, self.name = settings, files, ratio, method

    @cached_property
    def _prepared(self) -> tuple[Experiment, Method]:
        settings, name, truth = self.settings, self.name, load(Truth, self.files.truth)
        window, orbits = Window.load(self.files.window), load(Orbits, self.files.orbits)
        experiment = experiment_of(settings, truth, window, orbits, self.ratio)
        if settings["own_method"]:
            return experiment, own_method(name, settings, lab_config(settings, experiment))
        apparatus = apparatus_of(experiment, truth.network, settings["time_step"])
        apparatus = replace(apparatus, **{x: settings[x] for x in ("tolerances", "link_tolerance")})
        limits, options = settings["channel_limits"], settings["options"] | {"with_baseline": True}
        return experiment, lambda recording, bursts: analyse(
            *allow_for_links(with_limits(recording, limits), apparatus), name, bursts, **options
        )

    def estimate(self, seed: int, bursts: str, budget: float) -> Estimate:
        """`budget` is the steps allowed for a burst, should they have to be found again."""
        (experiment, method), stored = self._prepared, load(Bursts, bursts)

        def observe() -> Bursts:
            count, samples = self.settings["bursts"] or 0, self.settings["samples"]
            return extract_bursts(
                simulate(
                    experiment, seed, count, names=stored.names, samples=samples, budget=budget
                )
            )

        return estimate_replay(experiment, seed, stored, method, observe)
