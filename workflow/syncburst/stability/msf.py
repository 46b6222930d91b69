"""The master stability function Ψ(α) (Pecora and Carroll, 1998), on the attractor and its orbits.

Ψ is the largest Lyapunov exponent of v′ = (DF − α DH) v along a synchronous trajectory.
"""

from dataclasses import dataclass

import numpy as np

from syncburst.io.storage import array, attribute
from syncburst.model.system import System
from syncburst.stability.orbits import Orbits
from syncburst.stability.transverse import SIGNIFICANT, Samples, Transverse, WorstMode

GRID = 128
RUNS, RUNS_AT_EDGES = 16, 128
MOST_EDGES = 8
POINTS = 8  # in each stretch that is sampled again


def _none() -> np.ndarray:
    return np.zeros(0)


@dataclass(frozen=True)
class MasterStability:
    alpha: np.ndarray = array("coupling of a mode, g Z'(0) lambda", "alpha")
    attractor: np.ndarray = array("transverse exponent on the attractor", "alpha")
    orbit: np.ndarray = array("orbit number", "orbit", dtype="i4")
    orbits: np.ndarray = array("transverse exponent on each orbit", "orbit", "alpha")
    period: np.ndarray = array("least period of each orbit", "orbit", dtype="i4")
    lyapunov: float = attribute()
    stable_if_reversed: bool = attribute()  # whether some negative α is stable
    error: np.ndarray = array("standard error on the attractor", "alpha", default_factory=_none)
    surge: np.ndarray = array(
        "ln of the largest finite-time growth on the attractor", "alpha", default_factory=_none
    )

    @property
    def worst_orbit(self) -> np.ndarray:
        return self.orbits.max(axis=0, initial=-np.inf)

    @property
    def samples(self) -> Samples:
        """With zeros for what a file of an earlier release does not hold."""
        zeros = np.zeros(len(self.alpha))
        return Samples(self.attractor, *(x if len(x) else zeros for x in (self.error, self.surge)))

    def exponent(self, alpha: np.ndarray | float) -> np.ndarray:
        return np.interp(alpha, self.alpha, self.attractor)

    def is_surely_stable(self, alpha: np.ndarray) -> bool:
        return bool((self.exponent(alpha) + SIGNIFICANT * self.exponent_error(alpha) < 0).all())

    def exponent_error(self, alpha: np.ndarray | float) -> np.ndarray:
        return np.interp(alpha, self.alpha, self.samples.error)


def compute_msf(
    system: System, orbits: Orbits, ratios: np.ndarray | None = None
) -> MasterStability:
    """Ψ on a grid that spans every change of sign, and is finest around those.

    With `ratios`, it is the largest of Ψ(α × ratio).
    """
    transverse = Transverse(system, orbits) if ratios is None else WorstMode(system, orbits, ratios)
    coarse, first = _survey(transverse)
    first.exponent[0], first.error[0] = orbits.lyapunov, orbits.lyapunov_error or 0.0
    sampled, typical = _refine(transverse, coarse, first)

    periodic = transverse.periodic(coarse)
    signs = np.vstack([periodic.max(axis=0, initial=-1.0), periodic[:12]]) > 0
    cells = np.flatnonzero(np.diff(signs).any(axis=0))
    finer = np.union1d(sampled, np.linspace(coarse[cells], coarse[cells + 1], 9)[1:-1])
    finer = np.setdiff1d(finer, coarse)
    order = np.argsort(alpha := np.append(coarse, finer))
    alpha, periodic = alpha[order], np.hstack([periodic, transverse.periodic(finer)])[:, order]

    reverse = -coarse[: GRID + 1 : 4]
    reversed_ = (typical.sign >= 0).all() and (transverse.typical(reverse, 8, 0.5).sign < 0).any()
    return MasterStability(
        alpha=alpha,
        attractor=np.interp(alpha, sampled, typical.exponent),
        orbit=np.arange(len(orbits.period)),
        orbits=periodic,
        period=orbits.period,
        lyapunov=orbits.lyapunov,
        stable_if_reversed=bool(reversed_),
        error=np.interp(alpha, sampled, typical.error),
        # From the first runs alone, since it depends on how long one looks.
        surge=np.interp(alpha, coarse, first.surge),
    )


def _refine(
    transverse: Transverse, alpha: np.ndarray, samples: Samples
) -> tuple[np.ndarray, Samples]:
    """Run more, and longer, wherever the sign is in doubt."""

    def resample(new: np.ndarray, runs: int, length: float = 1) -> None:
        nonlocal alpha, samples
        kept = (alpha < new[0]) | (alpha > new[-1])
        both = np.hstack([np.array(samples)[:, kept], transverse.typical(new, runs, length)])
        order = np.argsort(alpha := np.append(alpha[kept], new))
        alpha, samples = alpha[order], Samples(*both[:, order])

    for low, high in _brackets(alpha, samples):
        if high > 1.1 * low:
            resample(np.linspace(low, high, POINTS + 2)[1:-1], RUNS)
    for low, high in _brackets(alpha, samples):
        margin = min(max(0.02 * high, (high - low) / 4), low / 2)
        resample(np.linspace(low - margin or high / 64, high + margin, POINTS), RUNS_AT_EDGES)
    # Only longer runs tell a slow decay from none.
    for length in 4, 16:
        for stretch in [alpha[each] for each in undecided(alpha, samples)[:MOST_EDGES]]:
            chosen = np.unique(np.linspace(0, len(stretch) - 1, POINTS).astype(int))
            resample(stretch[chosen], RUNS, length)
    return alpha, samples


def undecided(alpha: np.ndarray, samples: Samples, ratio: float = 1.2) -> list[np.ndarray]:
    """The stretches of points at which Ψ is zero within its error, and α grows by `ratio`.

    A narrower stretch is only the uncertainty of an edge.
    """
    points = np.flatnonzero(samples.sign == 0)
    stretches = np.split(points, np.flatnonzero(np.diff(points) > 1) + 1)
    return [each for each in stretches if len(each) and alpha[each[-1]] > ratio * alpha[each[0]]]


def _brackets(alpha: np.ndarray, samples: Samples) -> list[tuple[float, float]]:
    """The points on either side of each passage from one certain sign to the other."""
    sure, sign = alpha[samples.sign != 0], samples.sign[samples.sign != 0]
    return [(sure[k], sure[k + 1]) for k in np.flatnonzero(np.diff(sign))[:MOST_EDGES]]


def _survey(transverse: Transverse) -> tuple[np.ndarray, Samples]:
    """A grid over all that a wide scan finds, and Ψ on it."""
    if transverse.system.is_flow:
        scan = transverse.unit * 2.0 ** np.arange(-2, 10.1, 0.5)
    else:
        scan = transverse.unit * np.geomspace(1 / 32, 32, 256)
    sign = transverse.typical(scan, 8, 0.5).sign
    # The first stretch that is not surely unstable, and every other that is surely stable.
    stretch = np.cumsum(np.diff(sign <= 0, prepend=False))
    inside = np.isin(stretch, [1, *stretch[sign < 0]])
    changes = scan[np.diff(inside, prepend=False)]
    top = (4 if inside[-1] else 1.2) * changes[-1] if len(changes) else 4 * transverse.unit
    alpha = np.linspace(0, top, GRID + 1)
    if len(changes) and changes[0] < top / 16:
        alpha = np.union1d(alpha, np.linspace(0, 3 * changes[0], 33))
        alpha = np.union1d(alpha, scan[(3 * changes[0] < scan) & (scan < top / 16)])
    samples, beyond = transverse.typical(alpha, RUNS), scan[scan > top]
    # A range has no upper end only if it lasts as far as the scan went.
    if samples.sign[-1] <= 0 and len(beyond):
        both = np.hstack([samples, transverse.typical(beyond, RUNS)])
        return np.append(alpha, beyond), Samples(*both)
    return alpha, samples
