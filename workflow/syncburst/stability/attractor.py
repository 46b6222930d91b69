"""The attractor of one oscillator: where it lies, how fast it turns, and whether it is chaotic."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from syncburst.compiled.tangent import Trajectories
from syncburst.io.errors import InputError
from syncburst.model.system import System
from syncburst.model.wrapping import shortest
from syncburst.stability.diagnosis import jump_warning, unbounded_warning
from syncburst.stability.paths import rhythm, spread_of
from syncburst.stability.step import MAX_GIVEN_SUBSTEPS, Sampling, choose_step, divergence

__all__ = ["Attractor", "find_attractor", "shortest"]

REPLICAS = 64
SETTLING = 2000  # samples
FEWEST_DELAYS = 128  # in a run
HALVINGS = 4  # of a step that follows the usual motion, before a divergence is believed
TOLERANCE = 0.01  # the relative error at which the exponent has converged
# In operations, and so the same on every machine: a few seconds.
BUDGET = 3e10


class Exponent(NamedTuple):
    value: float
    error: float
    converged: bool
    samples: int  # in each replica
    lost: int  # replicas that diverged


def cost_of_sample(system: System, substeps: int) -> float:
    """Roughly the operations that advance one replica and its perturbation by one sample."""
    formulas = [*system.rule, *system.coupling.values()]
    # The library's functions do not vectorize.
    slow = {"exp", "log", "log10", "^", "tanh", "sinh", "cosh", "asin", "acos", "atan", "atan2"}
    operations = sum(60 if name in slow else 3 for each in formulas for name, _ in each.steps)
    return (operations + 12 * len(system.variables)) * (4 * substeps if system.is_flow else 1)


def converge(replicas: Trajectories, earlier: np.ndarray, later: np.ndarray) -> Exponent:
    """Go on from each replica's exponents over the two halves of its run so far."""
    cost = cost_of_sample(replicas.system, replicas.substeps) * len(earlier)
    while True:
        found = _judge(earlier, later, replicas.time)
        is_regular = found.value * replicas.time * replicas.interval[0] < 1
        if found.converged or found.lost or is_regular or 2 * replicas.time * cost > BUDGET:
            return found
        earlier, later = (earlier + later) / 2, replicas.run(replicas.time).exponent


def _judge(earlier: np.ndarray, later: np.ndarray, samples: int) -> Exponent:
    """Their scatter gives the error only if the replicas have forgotten where they were."""
    alive = np.isfinite(later)
    lost = int((~alive).sum())
    if 2 * lost > len(later):
        return Exponent(math.nan, math.nan, False, samples, lost)
    earlier, later = earlier[alive], later[alive]
    root = math.sqrt(len(later))
    value, error = (earlier + later).mean() / 2, (earlier + later).std(ddof=1) / 2 / root
    drift, noise = abs((later - earlier).mean()), (later - earlier).std(ddof=1) / root
    negligible = 0.2 * TOLERANCE * abs(value)
    drifts = drift > max(3 * noise, negligible)
    # A replica that sticks to an island, or has an attractor of its own, stays unlike the others.
    # Without that the two errors are equal, and their ratio is rarely above 1.5.
    sticks = error > max(1.5 * noise / 2, negligible)
    if drifts:
        value, error = later.mean(), math.hypot(later.std(ddof=1) / root, drift)
    converged = error <= TOLERANCE * abs(value) and not (drifts or sticks or lost)
    return Exponent(float(value), float(error), bool(converged), samples, lost)


@dataclass(frozen=True)
class Attractor:
    path: np.ndarray  # [sample, replica, variable]
    lyapunov: float
    lyapunov_error: float
    converged: bool
    cycle: float  # the mean time between upward crossings of the mean
    section: int  # the variable that crosses its mean most regularly, or a periodic clock
    interval: float  # between samples; 1 for a map
    substeps: int
    warnings: list[str]

    @property
    def points(self) -> np.ndarray:
        return self.path.reshape(-1, self.path.shape[2])


def find_attractor(
    system: System, samples: int = 16384, time_step: float | None = None
) -> Attractor:
    """Follow `REPLICAS` trajectories from near the start. Refuses one that is not chaotic."""
    start = np.array(system.start)
    nudges = np.random.default_rng(0).standard_normal((REPLICAS, len(start)))
    nudges[:, len(system.state_variables) :] = 0
    points = start + 1e-6 * nudges * np.where(start == 0, np.abs(start).max() or 1, start)
    if not system.is_flow:
        if found := _follow(system, Sampling(points, 1.0, 1), samples):
            return found
        raise divergence(system)
    sampling = choose_step(system, points, time_step)
    if found := _follow(system, sampling, samples):
        return found
    # A rare spike can be far stiffer than the usual motion, for which the step was chosen.
    for _ in range(HALVINGS):
        if 2 * sampling.substeps > MAX_GIVEN_SUBSTEPS:
            break
        sampling = sampling._replace(substeps=2 * sampling.substeps)
        if not (found := _follow(system, sampling, samples)):
            continue
        if time_step:
            raise InputError(
                f"time_step: the integration blows up at {time_step:g}, and not at "
                f"{sampling.interval / sampling.substeps:.2g}. Lower it, or use 'auto'."
            )
        # Once more, since later stages run far longer, and meet rarer spikes.
        return _follow(system, sampling._replace(substeps=2 * sampling.substeps), samples) or found
    raise divergence(system, sampling.interval / sampling.substeps)


def _follow(system: System, sampling: Sampling, samples: int) -> Attractor | None:
    """None if a trajectory diverges."""
    points, interval, substeps = sampling
    samples = max(samples, FEWEST_DELAYS * int(system.memory / interval))
    scout = Trajectories(system, points, interval, substeps).run(SETTLING, keep_path=True)
    if not np.isfinite(scout.exponent).all():
        return None
    spread = spread_of(scout.path[SETTLING // 2 :: 16].reshape(-1, points.shape[1]))
    replicas = Trajectories(system, points, interval, substeps, spread=spread).settle(SETTLING)
    first, second = (replicas.run(samples // 2, keep_path=True) for _ in range(2))
    if not np.isfinite(second.exponent).all():
        return None
    path = np.concatenate([first.path, second.path])
    warnings = unbounded_warning(system, path) + jump_warning(system, path[-1])
    exponent = converge(replicas, first.exponent, second.exponent)
    if exponent.lost and (system.is_flow or math.isnan(exponent.value)):
        return None
    if not exponent.lost and (replicas.time > samples or _has_transient(system, path)):
        later = replicas.run(samples, keep_path=True)
        path = later.path if np.isfinite(later.exponent).all() else path
    cycle, section = rhythm(system, path[:2048], interval)
    # A regular motion's exponent tends to zero only as 1/time.
    if exponent.value < 6 / (samples * interval) or not math.isfinite(cycle):
        advice = "check 'parameters' and the formulas, and that 'start' is in the right basin."
        raise InputError(
            " ".join(
                [
                    f"The system is not chaotic: its Lyapunov exponent is {exponent.value:.3g}.",
                    f"Bursts need chaos; {advice}",
                    *warnings,
                ]
            )
        )
    return Attractor(
        path=path,
        lyapunov=exponent.value,
        lyapunov_error=exponent.error,
        converged=exponent.converged,
        cycle=cycle,
        section=section,
        interval=interval,
        substeps=substeps,
        warnings=_doubt(exponent) + warnings,
    )


def _has_transient(system: System, path: np.ndarray) -> bool:
    """Whether a slow variable still starts outside the range that it keeps to later."""
    first, later = path[0, :, : system.clock], path[len(path) // 2 :: 8, :, : system.clock]
    low, high = later.min(axis=0).min(axis=0), later.max(axis=0).max(axis=0)
    return bool((np.maximum(low - first, first - high) > 0.02 * (high - low)).any())


def _doubt(exponent: Exponent) -> list[str]:
    if exponent.converged:
        return []
    why = (
        f"{exponent.lost} of {REPLICAS} trajectories escaped, so the chaos may be transient"
        if exponent.lost
        else "trajectories may stick near regular motion, lie on different attractors, or drift"
    )
    return [
        f"The Lyapunov exponent has not converged in {exponent.samples:.2g} steps: {why}. It is "
        f"{exponent.value:.3g} ± {exponent.error:.1g} so far, and it and Ψ may be off by more."
    ]
