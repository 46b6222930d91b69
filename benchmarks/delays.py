"""Five Mackey–Glass circuits: the kernel beside JiTCDDE, at equal accuracy.

Run as a script, it prints JiTCDDE's exponents, which tests/stability/test_delays.py holds.
"""

import warnings
from collections.abc import Iterator
from contextlib import chdir
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np
from jitcdde import jitcdde, jitcdde_lyap, jitcdde_transversal_lyap, t, y
from symengine import cos

from experiments import prepared, stepping
from measuring import Figure, rates
from syncburst.compiled.past import hold_still
from syncburst.recordings.recording import Trigger
from syncburst.simulation.ensemble import Ensemble
from syncburst.simulation.experiment import Experiment

SAMPLES = 32  # over which the error is measured: about two cycles
STARTS = 8


def compiled(solver: Any) -> Any:
    # It builds with setuptools, which would read this project's pyproject.toml.
    with warnings.catch_warnings(action="ignore"), TemporaryDirectory() as empty, chdir(empty):
        solver.compile_C()
    return solver


def slopes(experiment: Experiment) -> Iterator[Any]:
    def fed(i: int, delay: float, beta: float, _: float, n: float) -> Any:
        return beta * y(i, t - delay) / (1 + y(i, t - delay) ** n)

    sent = [fed(i, *experiment.system.nominal) for i in range(experiment.nodes)]
    for i, own in enumerate(experiment.parameters.tolist()):
        pull = experiment.strength * (len(sent) * sent[i] - sum(sent))
        yield fed(i, *own) - own[2] * y(i) - pull


def measure() -> Iterator[Figure]:
    experiment = prepared(system="mackey_glass", alpha=0.5, samples=10_000).experiment(0.0)
    ensemble = Ensemble(experiment, Trigger(np.inf, np.inf, np.inf, 0), 0, chunk=SAMPLES)
    ensemble.state.x[:], ensemble.time = experiment.pool[: ensemble.replicas].T, SAMPLES
    hold_still(ensemble.past, ensemble.state.x)
    ends = ensemble.advance()[0].values[-1, :, 0, :STARTS].T
    solver = compiled(jitcdde(list(slopes(experiment)), verbose=False))

    def solve(start: float, samples: int, tolerance: float) -> np.ndarray:
        solver.purge_past()
        solver.constant_past([start] * experiment.nodes)
        solver.set_integration_parameters(rtol=tolerance, atol=tolerance)
        solver.adjust_diff()
        with warnings.catch_warnings(action="ignore"):  # of samples within one of its steps
            return [solver.integrate(experiment.interval * (k + 1)) for k in range(samples)][-1]

    def ends_at(tolerance: float) -> np.ndarray:
        return np.array([solve(x, SAMPLES, tolerance) for x in experiment.pool[:STARTS, 0]])

    exact, tolerance = ends_at(1e-10), 1e-2

    def error(states: np.ndarray) -> float:
        return float(np.median(abs(states - exact).max(axis=1)))

    # The tightest tolerance that is still less accurate than the kernel, which favours it.
    while error(ends_at(tolerance / 2)) > error(ends):
        tolerance /= 2
    tasks = {
        "kernel": stepping(experiment, 2e5),
        "JiTCDDE": lambda: 20_000 + 0 * solve(0.9, 20_000, tolerance)[0],
    }
    ours, theirs = (rate * experiment.interval for rate in rates(tasks, 3).values())
    speeds = f"{ours:,.0f} and {theirs:,.0f} time units/s, both within {error(ends):.0e}"
    yield Figure("Five Mackey–Glass circuits, over JiTCDDE", speeds, float(ours / theirs))


def exponent(solver: Any, start: list[float], step: float) -> str:
    compiled(solver).constant_past(start)
    solver.step_on_discontinuities()
    found = [solver.integrate(solver.t + step)[1:] for _ in range(4200)][200:]
    rate, weight = np.array([[np.ravel(each)[0] for each in row] for row in found]).T
    parts = (rate * weight).reshape(20, -1).sum(axis=1) / weight.reshape(20, -1).sum(axis=1)
    return f"{parts.mean():.5f} ± {parts.std() / 19**0.5:.5f}"


if __name__ == "__main__":
    loop = [4 * cos(y(0, t - 20) + np.pi / 4) ** 2 - y(0) - 0.01 * y(1), y(0)]
    solver = jitcdde_lyap(loop, n_lyap=1, verbose=False)
    print("optoelectronic:", exponent(solver, [0.1, 200], 20))
    pair = [
        each
        for k in (0, 3)
        for each in (
            -y(k + 1) - y(k + 2) - 0.2 * (y(k) - y(3 - k, t - 0.3)),
            y(k) + 0.2 * y(k + 1),
            0.2 + y(k + 2) * (y(k) - 7),
        )
    ]
    solver = jitcdde_transversal_lyap(pair, groups=[(0, 3), (1, 4), (2, 5)], verbose=False)
    print("two Rössler units, strength 0.2, link_delay 0.3:", exponent(solver, [1, 1, 0.1], 10))
