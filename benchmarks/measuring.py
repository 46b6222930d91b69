"""Timing that survives a noisy machine: the sides take turns, and each figure is a median."""

import json
import os
import subprocess
import sys
import time
from collections.abc import Callable, Mapping
from pathlib import Path
from statistics import median
from typing import NamedTuple, TypeVar

ROOT = Path(__file__).parents[1]
SYNCBURST = ("-m", "syncburst")
# On a busy machine only the processor's time means anything, but it hides the use of two cores.
BY_PROCESSOR = bool(os.environ.get("BENCHMARK_PROCESSOR_TIME"))

Task = Callable[[], float]  # returns the work that it did
Result = TypeVar("Result")

# A child inherits its parent's peak memory, so a small process stands between them.
_WATCHER = """
import json, os, resource, subprocess, sys, time
if hasattr(os, "sched_setaffinity"):
    os.sched_setaffinity(0, sorted(os.sched_getaffinity(0))[-int(sys.argv[1]) :])
started = time.perf_counter()
printed = subprocess.run(sys.argv[2:], stdout=subprocess.PIPE, text=True, check=True).stdout
seconds, used = time.perf_counter() - started, resource.getrusage(resource.RUSAGE_CHILDREN)
print(json.dumps([seconds, used.ru_utime + used.ru_stime, used.ru_maxrss, printed]))
"""


class Figure(NamedTuple):
    """A row of the table in docs/performance.md."""

    what: str
    measured: str
    value: float | None = None
    unit: str = "×"

    @property
    def row(self) -> str:
        shown = "" if self.value is None else f"{float(f'{self.value:.3g}'):,g}{self.unit}"
        return f"| {self.what} | {self.measured} | {shown} |"


class Cost(NamedTuple):
    seconds: float
    megabytes: float  # of the largest process
    printed: str


def rates(tasks: Mapping[str, Task], rounds: int) -> dict[str, float]:
    """Each task's work in a second. One more round comes first, and compiles."""
    clock = time.process_time if BY_PROCESSOR else time.perf_counter
    found: dict[str, list[float]] = {name: [] for name in tasks}
    for _ in range(rounds + 1):
        for name, task in tasks.items():
            started = clock()
            found[name].append(task() / (clock() - started))
    return {name: median(each[1:]) for name, each in found.items()}


def cost(
    *arguments: str | Path, folder: Path, cores: int = 2, env: Mapping[str, str] | None = None
) -> Cost:
    """Of Python with these arguments, from its start to its end."""
    line = [sys.executable, "-c", _WATCHER, str(cores), sys.executable, *arguments]
    variables = {**os.environ, **(env or {})}
    done = subprocess.run(line, cwd=folder, env=variables, capture_output=True, text=True)
    if done.returncode:
        raise RuntimeError(done.stderr[-3000:])
    elapsed, used, peak, printed = json.loads(done.stdout)
    unit = 2**20 if sys.platform == "darwin" else 2**10
    return Cost(used if BY_PROCESSOR else elapsed, peak / unit, printed)


def in_turns(commands: Mapping[str, Callable[[], Result]], rounds: int) -> dict[str, list[Result]]:
    """Every other round goes backwards, so that a drift in the machine's speed favours no side."""
    found: dict[str, list[Result]] = {name: [] for name in commands}
    for number in range(rounds):
        for name in list(commands)[:: -1 if number % 2 else 1]:
            found[name].append(commands[name]())
    return found


def costs(commands: Mapping[str, Callable[[], Cost]], rounds: int) -> dict[str, Cost]:
    found = in_turns(commands, rounds)
    for name, runs in found.items():
        print(f"  {name}: {', '.join(f'{run.seconds:.2f}' for run in runs)} s", file=sys.stderr)
    return {
        name: Cost(
            median(run.seconds for run in runs), max(run.megabytes for run in runs), runs[0].printed
        )
        for name, runs in found.items()
    }


def time_and_memory(each: Cost) -> str:
    return f"{each.seconds:.{1 if each.seconds < 20 else 0}f} s, {each.megabytes:,.0f} MB"
