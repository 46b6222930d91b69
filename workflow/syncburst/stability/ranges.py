"""Where synchrony is stable and where it bubbles, in α and in a network's coupling strength."""

import math
from dataclasses import dataclass

import numpy as np

from syncburst.errors import InputError
from syncburst.stability.msf import MasterStability

Intervals = list[tuple[float, float]]


def negative_intervals(alpha: np.ndarray, curve: np.ndarray) -> Intervals:
    """Where a sampled curve is below zero; an interval that reaches the last sample has no end."""
    curve = np.clip(curve, -1e9, 1e9)
    cells = np.flatnonzero(np.diff(curve < 0))
    share = curve[cells] / (curve[cells] - curve[cells + 1])
    edges = [float(edge) for edge in alpha[cells] + share * np.diff(alpha)[cells]]
    edges = [float(alpha[0])] * bool(curve[0] < 0) + edges + [math.inf] * bool(curve[-1] < 0)
    return list(zip(edges[::2], edges[1::2], strict=True))


def intersect(first: Intervals, second: Intervals) -> Intervals:
    both = ((max(a, c), min(b, d)) for a, b in first for c, d in second)
    return sorted((low, high) for low, high in both if low < high)


def _join(intervals: Intervals, gap: float = 0.0) -> Intervals:
    """Merge intervals that overlap, or whose ends are within the relative `gap`."""
    joined: Intervals = []
    for low, high in sorted(intervals):
        if joined and low <= joined[-1][1] * (1 + gap):
            joined[-1] = (joined[-1][0], max(joined[-1][1], high))
        else:
            joined.append((low, high))
    return joined


def describe(intervals: Intervals) -> str:
    parts = (f"above {a:.4g}" if math.isinf(b) else f"{a:.4g} to {b:.4g}" for a, b in intervals)
    return " and ".join(parts) or "nowhere"


@dataclass(frozen=True)
class Ranges:
    stable: Intervals
    bubbling: Intervals  # stable, with at least one embedded orbit that is not

    def kind(self, alpha: float) -> str:
        for name, intervals in ("bubbling", self.bubbling), ("stable", self.stable):
            if any(low < alpha < high for low, high in intervals):
                return name
        return "unstable"

    def in_strength(self, factors: np.ndarray) -> "Ranges":
        """The strengths g at which every α = g × factor is stable, and at which some bubble."""
        stable: Intervals = [(0.0, math.inf)]
        for factor in map(float, factors):
            stable = intersect(stable, [(a / factor, b / factor) for a, b in self.stable])
        bubbling = [(a / f, b / f) for f in map(float, factors) for a, b in self.bubbling]
        return Ranges(stable, intersect(stable, _join(bubbling)))


def find_ranges(msf: MasterStability) -> Ranges:
    # Sampling error can make Ψ cross zero several times at one edge.
    stable = _join(negative_intervals(msf.alpha, msf.attractor), gap=0.01)
    stable = [(low, high) for low, high in stable if high > 1.005 * low]
    return Ranges(stable, intersect(stable, negative_intervals(msf.alpha, -msf.worst_orbit)))


def require_synchrony(msf: MasterStability, factors: np.ndarray) -> Ranges:
    """The ranges in g, or the reason why no g synchronizes the network."""
    ranges = find_ranges(msf)
    if not ranges.stable:
        cure = "Reverse the sign of 'coupling'" if msf.stable_if_reversed else "Try another H"
        raise InputError(
            f"No coupling synchronizes this system: Ψ(α) is positive for every α > 0. {cure}."
        )
    strengths = ranges.in_strength(factors)
    if not strengths.stable:
        allowed = max(high / low for low, high in ranges.stable)
        raise InputError(
            "No coupling synchronizes this network: its eigenvalue ratio λmax/λ2 is "
            f"{factors[-1] / factors[0]:.3g}, and the system allows {allowed:.3g}. "
            "Use a smaller or denser network."
        )
    return strengths
