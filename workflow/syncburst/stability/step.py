"""Chooses a flow's sampling interval and Runge–Kutta step, in any unit of time."""

import math
from typing import NamedTuple

import numpy as np

from syncburst.compiled.tangent import evolve
from syncburst.io.errors import InputError
from syncburst.model.system import System
from syncburst.model.wrapping import shortest
from syncburst.stability.diagnosis import jumping_variable
from syncburst.stability.paths import rhythm

SAMPLES_PER_CYCLE = 16
STEP_TOLERANCE = 1e-4  # what halving the step may change in one cycle, over the attractor's size
# Across a jump the error falls only as the step does, or not at all where the motion slides along
# it. The usual tolerance is then out of reach, and the jump gets a warning of its own.
JUMP_TOLERANCE, JUMP_SUBSTEPS = 3e-3, 64
DELAY_TOLERANCE = 1e-3  # since the test starts from a constant past, which ends in a kink
LONGEST_DELAY = 300  # cycles
MAX_SUBSTEPS = 1024
MAX_GIVEN_SUBSTEPS = 16 * MAX_SUBSTEPS


class Sampling(NamedTuple):
    points: np.ndarray  # [replica, variable], on the attractor
    interval: float
    substeps: int


def divergence(system: System, step: float | None = None) -> InputError:
    tried = f", even in steps of {step:.2g}" if step and system.is_flow else ""
    return InputError(
        f"The trajectory diverges, or leaves the domain of a formula{tried}. Check 'parameters' "
        "and the formulas, and that 'start' lies in the attractor's basin."
    )


def choose_step(system: System, points: np.ndarray, time_step: float | None) -> Sampling:
    """With a `time_step`, the step is the longest that divides the interval and is no longer."""
    path, cycle, step, substeps = _explore(system, points, time_step)
    state = path[..., : system.clock]
    if not math.isfinite(cycle) or np.ptp(state, axis=0).max() < 1e-6 * np.abs(state).max():
        return Sampling(path[-1], step, substeps)  # at rest, which the caller will find
    if system.memory > LONGEST_DELAY * cycle:
        raise InputError(
            f"A delay of {system.memory:.3g} lasts {system.memory / cycle:.3g} cycles, and a study "
            f"can follow {LONGEST_DELAY}. Check its unit, or shorten it."
        )
    interval = float(f"{cycle / SAMPLES_PER_CYCLE:.1g}")
    if time_step:
        if interval / time_step > MAX_GIVEN_SUBSTEPS:
            raise InputError(
                f"time_step: {time_step:g} is needlessly short for a cycle of {cycle:.2g}. "
                f"Use 'auto', or at least {2 * interval / MAX_GIVEN_SUBSTEPS:.1g}."
            )
        substeps = math.ceil(interval / time_step - 1e-9)
        return Sampling(path[-1], interval, max(substeps, system.fewest_substeps(interval)))
    probes = path[::512].reshape(-1, path.shape[2])
    allowed, substeps = allowed_change(system, probes), system.fewest_substeps(interval)
    samples = SAMPLES_PER_CYCLE + int(system.memory / interval)
    jumps = jumping_variable(system, probes)
    while substeps <= MAX_SUBSTEPS:
        coarse, fine = (
            evolve(system, probes, 1, samples * interval, samples * n)[0][0]
            for n in (substeps, 2 * substeps)
        )
        is_enough = jumps and substeps >= JUMP_SUBSTEPS and np.isfinite(coarse).all()
        if is_enough or halving_passes(coarse, fine, system, allowed):
            return Sampling(path[-1], interval, substeps)
        substeps = max(substeps + 1, round(1.25 * substeps))
    raise InputError(
        f"The flow is too stiff or too rough for {MAX_SUBSTEPS} fixed steps between samples. "
        "Smooth its jumps, eliminate its fastest variable, or give a 'time_step'."
    )


def _explore(
    system: System, points: np.ndarray, time_step: float | None
) -> tuple[np.ndarray, float, float, int]:
    """A path that shows the flow's cycle; that cycle; and the path's interval and substeps."""
    interval, substeps = 0.1 / _fastest_rate(system), 4
    skip = 4096 + int(4 * system.memory / interval)
    shortenings = 0
    while True:
        path, exponents = evolve(system, points, 4096, interval, substeps, skip=skip)
        if not np.isfinite(exponents).all():
            # The rate at the start can be far below that on the attractor.
            step = interval / substeps
            shortenings += 1
            if (shortenings > 5 and step <= (time_step or step)) or shortenings > 12:
                raise divergence(system, step)
            if (substeps < 256 and shortenings > 2) or not skip:
                substeps *= 4
            else:
                interval /= 4
            if substeps > MAX_GIVEN_SUBSTEPS:
                raise divergence(system, step)
            continue
        cycle = rhythm(system, path, interval)[0]
        is_covered = 4 * cycle < 4096 * interval
        if is_covered or substeps >= 256 * 4**shortenings or substeps >= MAX_SUBSTEPS * 4:
            return path, cycle, interval, substeps
        # It is slow beside its fastest rate.
        points, interval, substeps, skip = path[-1], 4 * interval, 4 * substeps, 0


def allowed_change(system: System, points: np.ndarray) -> float:
    """How far halving the step may move a state in one cycle."""
    jumps = jumping_variable(system, points, in_time=True)
    size = float(np.linalg.norm(points[:, : system.clock].std(axis=0)))
    return size * (JUMP_TOLERANCE if jumps else DELAY_TOLERANCE if system.taps else STEP_TOLERANCE)


def halving_passes(coarse: np.ndarray, fine: np.ndarray, system: System, allowed: float) -> bool:
    """Whether halving the step moved nine in ten states [..., variable] by a negligible amount."""
    dim = len(system.state_variables)
    with np.errstate(all="ignore"):
        change = shortest(coarse[..., :dim] - fine[..., :dim], system.wrap[:dim])
        return bool((np.linalg.norm(change, axis=-1) < allowed).mean() >= 0.9)


def _fastest_rate(system: System) -> float:
    """The spectral radius of DF at the start, by finite differences; or the drive's frequency."""
    at = system.parameters | dict(zip(system.variables, system.start, strict=True))
    steps = {name: 1e-6 * (abs(at[name]) or 1) for name in system.state_variables}
    jacobian = [
        [(f.evaluate(at | {name: at[name] + h}) - f.evaluate(at)) / h for name, h in steps.items()]
        for f in system.rule[: system.clock]
    ]
    if not np.isfinite(jacobian).all():
        raise InputError("system.start: a formula has no finite value there. Start elsewhere.")
    drive = 2 * math.pi / (system.drive_period or math.inf)
    fed_back = 1 / system.memory if system.taps else 0  # a constant past may hide all motion
    return max(float(np.abs(np.linalg.eigvals(jacobian)).max()), drive, fed_back) or 1.0
