"""The largest exponent of v′ = (DF − α DH) v, on the attractor and on its orbits."""

import math
from typing import NamedTuple

import numpy as np

from syncburst.compiled.tangent import Trajectories, linearize
from syncburst.io.threads import side_by_side
from syncburst.model.system import System
from syncburst.stability.attractor import FEWEST_DELAYS
from syncburst.stability.orbits import Orbits
from syncburst.stability.paths import spread_of
from syncburst.stability.step import divergence

STABLE_STEP = 0.7  # α‖DH‖ times a flow's step; Runge–Kutta's own limit is 2.8
FEWEST_RUNS = 8  # for their scatter to mean something
# A perturbation that neither grows nor decays still changes by about this log in one run.
NEUTRAL_GROWTH = 1.5
SIGNIFICANT = 3  # errors; a curve has many points, and at 2 some would pass by chance


class Samples(NamedTuple):
    """For each α."""

    exponent: np.ndarray
    error: np.ndarray
    surge: np.ndarray  # ln of the most that a perturbation grew, over any stretch of any run

    @property
    def sign(self) -> np.ndarray:
        """Zero where the exponent is zero within its error."""
        return np.sign(self.exponent) * (abs(self.exponent) > SIGNIFICANT * self.error)


def usual_steps(system: System, interval: float) -> int:
    """Of one run."""
    return max(4096, int(FEWEST_DELAYS * system.memory / interval)) if system.is_flow else 16384


class Transverse:
    def __init__(self, system: System, orbits: Orbits) -> None:
        self.system, self.orbits, self.dim = system, orbits, len(system.state_variables)
        self.spread = spread_of(orbits.attractor)
        self.usual_steps = usual_steps(system, orbits.interval)
        tick = orbits.interval * (1e-4 if system.is_flow else 1)
        free, coupled = (self._jacobian(orbits.attractor, a, tick, 1) for a in (0.0, 1.0))
        # In SI units α may be 1e-6 or 1e6, and the difference must be neither lost nor bent.
        rough = float(np.nanmean(np.linalg.norm(free - coupled, axis=(1, 2))))
        probe = 1e-4 / rough if system.is_flow and 0 < rough < math.inf else 1.0
        coupled = self._jacobian(orbits.attractor, probe, tick, 1)
        pull = np.nan_to_num(np.linalg.norm(free - coupled, axis=(1, 2))) / (tick * probe)
        is_prompt = any(h.operands() & {*system.variables} for h in system.coupling.values())
        self.strongest_pull = float(pull.max()) * is_prompt  # a delayed pull is not stiff
        # The α at which the coupling rivals the oscillator's own dynamics.
        own = orbits.lyapunov if system.is_flow else np.linalg.norm(free, axis=(1, 2)).mean()
        self.unit = float(own / (pull.mean() or 1.0))

    def _jacobian(
        self, points: np.ndarray, alpha: np.ndarray | float, time: np.ndarray | float, steps: int
    ) -> np.ndarray:
        """Without the clock, which no node can shift, and in units of the variables' spreads."""
        dim, spread = self.dim, self.spread[: self.dim]
        jacobian = linearize(self.system, points, alpha, time, steps)[1][:, :dim, :dim]
        with np.errstate(over="ignore"):
            return jacobian * spread / spread[:, None]

    def refinement(self, alpha: np.ndarray) -> np.ndarray:
        """The power of two by which a flow's step must shrink under each α."""
        if not self.system.is_flow:
            return np.ones(len(alpha), int)
        step = self.orbits.interval / self.orbits.substeps
        needed = np.maximum(abs(alpha) * self.strongest_pull * step / STABLE_STEP, 1)
        return 2 ** np.ceil(np.log2(needed)).astype(int)

    def typical(self, alpha: np.ndarray, runs: int, length: float = 1.0) -> Samples:
        """Every α sees the same trajectories, so that the curve is smooth.

        Where the step must shrink, there are fewer and shorter runs at about the same cost.
        """
        result, refinement = np.empty((3, len(alpha))), self.refinement(alpha)
        parts: list[tuple[np.ndarray, int, int, int]] = []
        for factor in np.unique(refinement):
            count = max(FEWEST_RUNS, runs // factor)
            share = max(1 / 16, min(1, runs / factor / count))
            steps = int(self.usual_steps * length * share)
            chosen = np.flatnonzero(refinement == factor)
            pieces = np.array_split(chosen, math.ceil(len(chosen) / max(1, 128 // count)))
            parts += [(each, count, steps, factor) for each in pieces]
        found = side_by_side(lambda part: self._run(alpha[part[0]], *part[1:]), parts)
        for part, samples in zip(parts, found, strict=True):
            result[:, part[0]] = samples
        return Samples(*result)

    def _run(self, alpha: np.ndarray, runs: int, steps: int, factor: int) -> Samples:
        """A run that leaves the attractor says nothing about Ψ, and is left out."""
        orbits = self.orbits
        for finer in (1, 4) if self.system.is_flow else (1,):
            substeps = orbits.substeps * factor * finer
            starts, each = np.tile(orbits.attractor[:runs], (len(alpha), 1)), alpha.repeat(runs)
            replicas = Trajectories(
                self.system, starts, orbits.interval, substeps, each, self.spread
            )
            leg = replicas.settle(max(64, steps // 16)).run(steps)
            exponent, surge = leg.exponent.reshape(-1, runs), leg.surge.reshape(-1, runs)
            alive = np.isfinite(exponent).sum(axis=1)
            if alive.min() >= max(2, runs // 4):
                scatter = np.nanstd(exponent, axis=1, ddof=1) / np.sqrt(alive)
                error = np.hypot(scatter, NEUTRAL_GROWTH / (steps * orbits.interval))
                return Samples(np.nanmean(exponent, axis=1), error, np.nanmax(surge, axis=1))
        raise divergence(self.system, orbits.interval / substeps)

    def periodic(self, alpha: np.ndarray) -> np.ndarray:
        """[orbit, α]: the log of the largest Floquet multiplier, over the period."""
        orbits = self.orbits
        result = np.empty((len(orbits.period), len(alpha)))
        refinement = self.refinement(alpha)
        for period in np.unique(orbits.period):
            which = np.flatnonzero(orbits.period == period)
            for factor in np.unique(refinement):
                part = np.flatnonzero(refinement == factor)
                duration = np.repeat(orbits.duration[which], len(part))
                samples = math.ceil(duration.max() / orbits.interval)
                monodromy = self._jacobian(
                    np.repeat(orbits.points[which, 0], len(part), axis=0),
                    np.tile(alpha[part], len(which)),
                    duration,
                    2 * samples * orbits.substeps * factor if self.system.is_flow else period,
                )
                monodromy = np.clip(np.nan_to_num(monodromy, nan=1e100), -1e100, 1e100)
                largest = np.maximum(abs(np.linalg.eigvals(monodromy)).max(axis=1), 1e-300)
                result[np.ix_(which, part)] = (np.log(largest) / duration).reshape(len(which), -1)
        return result


class WorstMode(Transverse):
    """Of several modes whose α are in these complex `ratios` to the one that is asked for."""

    def __init__(self, system: System, orbits: Orbits, ratios: np.ndarray) -> None:
        super().__init__(system, orbits)
        self.ratios = ratios

    def typical(self, alpha: np.ndarray, runs: int, length: float = 1.0) -> Samples:
        each = np.array(super().typical(np.outer(self.ratios, alpha).ravel(), runs, length))
        exponent, error, surge = each.reshape(3, len(self.ratios), -1)
        worst = exponent.argmax(axis=0), np.arange(len(alpha))
        return Samples(exponent[worst], error[worst], surge.max(axis=0))

    def periodic(self, alpha: np.ndarray) -> np.ndarray:
        each = super().periodic(np.outer(self.ratios, alpha).ravel())
        return np.asarray(each.reshape(len(each), len(self.ratios), len(alpha)).max(axis=1))
