"""Five Rössler oscillators: the kernel beside SciPy and JiTCODE, at equal accuracy."""

import warnings
from collections.abc import Callable, Iterator
from contextlib import chdir
from functools import partial
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np
from jitcode import jitcode, y
from scipy.integrate import solve_ivp

from experiments import prepared, stepping
from measuring import Figure, rates
from syncburst.recordings.recording import Trigger
from syncburst.simulation.ensemble import Ensemble
from syncburst.simulation.experiment import Experiment

SAMPLES = 32  # over which the error is measured: about two cycles
STARTS = 16

# From a state [variable × node], a number of samples and a tolerance, to the last state.
Solver = Callable[[np.ndarray, int, float], np.ndarray]


def slope(experiment: Experiment, state: Any) -> np.ndarray:
    (x, y, z), (a, b, c) = np.reshape(state, (3, -1)), experiment.parameters.T
    pull = experiment.strength * (len(x) * x - x.sum())
    return np.concatenate([-y - z - pull, x + a * y, b + z * (x - c)])


def solvers(experiment: Experiment) -> dict[str, Solver]:
    def scipy(method: str, start: np.ndarray, samples: int, tolerance: float) -> np.ndarray:
        times = experiment.interval * np.arange(1, samples + 1)
        options = {"method": method, "t_eval": times, "rtol": tolerance, "atol": tolerance}
        solution = solve_ivp(lambda _, s: slope(experiment, s), (0, times[-1]), start, **options)
        return solution.y[:, -1]

    symbols = np.array([y(k) for k in range(3 * experiment.nodes)], object)
    compiled = jitcode(list(slope(experiment, symbols)), verbose=False)
    # JiTCODE builds with setuptools, which would read this project's pyproject.toml.
    with warnings.catch_warnings(action="ignore"), TemporaryDirectory() as empty, chdir(empty):
        compiled.compile_C()

    def jit(start: np.ndarray, samples: int, tolerance: float) -> np.ndarray:
        compiled.set_integrator("dopri5", rtol=tolerance, atol=tolerance)
        compiled.set_initial_value(start, 0.0)
        return [compiled.integrate(experiment.interval * (k + 1)) for k in range(samples)][-1]

    methods = {f"solve_ivp, {name}": partial(scipy, name) for name in ("RK45", "DOP853", "LSODA")}
    return methods | {"JiTCODE, dopri5": jit}


def kernel_states(experiment: Experiment) -> tuple[np.ndarray, np.ndarray]:
    """Some replicas' states, and the same `SAMPLES` later."""
    ensemble = Ensemble(experiment, Trigger(np.inf, np.inf, np.inf, 0), 0, chunk=SAMPLES)
    first, last = (ensemble.advance()[0].values[-1].T.copy() for _ in range(2))
    return first[:STARTS].reshape(STARTS, -1), last[:STARTS].reshape(STARTS, -1)


def measure() -> Iterator[Figure]:
    experiment = prepared(system="rossler").experiment(0.0)
    (starts, ends), others = kernel_states(experiment), solvers(experiment)
    exact = np.array([others["solve_ivp, DOP853"](start, SAMPLES, 1e-12) for start in starts])

    def error(states: Any) -> float:
        return float(np.median(abs(states - exact).max(axis=1)))

    def error_at(solve: Solver, tolerance: float) -> float:
        return error([solve(start, SAMPLES, tolerance) for start in starts])

    tasks, ours = {"kernel": stepping(experiment, 1e6)}, error(ends)
    for name, solve in others.items():
        # The tightest tolerance that is still less accurate than the kernel, which favours them.
        tolerance = 1e-2
        while error_at(solve, tolerance / 2) > ours:
            tolerance /= 2
        tasks[name] = partial(_samples, solve, starts[0], tolerance)
    found = {name: rate * experiment.interval for name, rate in rates(tasks, 3).items()}
    for rival in "solve_ivp", "JiTCODE":
        best = max(rate for name, rate in found.items() if name.startswith(rival))
        speeds = f"{found['kernel']:,.0f} and {best:,.0f} time units/s"
        yield Figure(f"Five Rössler oscillators, over {rival}", speeds, found["kernel"] / best)


def _samples(solve: Solver, start: np.ndarray, tolerance: float) -> float:
    solve(start, 1000, tolerance)
    return 1000
