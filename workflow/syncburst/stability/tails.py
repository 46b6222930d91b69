"""The law of the bursts' sizes, from how far a perturbation grows in a finite time.

A deviation that is multiplied by random factors and pushed a little has peaks with the tail
P(peak > x) ∝ x^−γ (Kesten, Acta Math. 131, 207, 1973). The logarithm of the greatest growth in a
long run then has Gumbel's distribution, with the scale 1/γ.
"""

import math

import numpy as np

from syncburst.compiled.tangent import Trajectories
from syncburst.io.threads import side_by_side
from syncburst.stability.transverse import Transverse

REPLICAS = 128
LEGS = {True: 8, False: 128}  # for each replica of a flow, and of a map
SAMPLES, MOST_SAMPLES = 2048, 2**17  # in a leg
FOLDINGS = 100  # of the attractor's Ψ in a leg, so that it holds many surges
MERGED = 8  # legs, whose greatest surge must show the same law
MOST_ALPHAS = 4  # at which it is computed; further modes lie between


def size_exponents(
    transverse: Transverse, alphas: np.ndarray, exponents: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """γ and its error for modes at these α, where Ψ is `exponents`; NaN where there is no law."""
    chosen = np.argsort(-exponents)
    if len(alphas) > MOST_ALPHAS:  # the least stable matter most
        chosen = chosen[np.unique(np.geomspace(1, len(chosen), MOST_ALPHAS).astype(int)) - 1]
    found = np.array(
        side_by_side(lambda k: _size_exponent(transverse, alphas[k], exponents[k]), chosen)
    )
    if len(chosen) == len(alphas):
        return tuple(found[np.argsort(chosen)].T)  # type: ignore[return-value]
    exponent, error = (np.interp(-exponents, -exponents[chosen], each) for each in found.T)
    return exponent, error


def _size_exponent(transverse: Transverse, alpha: complex, exponent: float) -> tuple[float, float]:
    system, orbits = transverse.system, transverse.orbits
    needed = FOLDINGS / (abs(exponent) * orbits.interval + 1e-300)
    samples = int(min(max(SAMPLES, needed, transverse.usual_steps // 8), MOST_SAMPLES))
    legs = max(LEGS[system.is_flow] * SAMPLES // samples, 1)
    substeps = orbits.substeps * transverse.refinement(np.array([alpha]))[0]
    replicas = Trajectories(
        system, orbits.attractor[:REPLICAS], orbits.interval, substeps, alpha, transverse.spread
    ).settle(SAMPLES // 8)
    surges = np.concatenate([replicas.run(samples).surge for _ in range(legs)])
    surges = surges[np.isfinite(surges)]
    if len(surges) < REPLICAS / 2:
        return math.nan, math.nan
    # A random walk gets as far as s at the rate exp(−γs)/(1 − exp(−γs))², so near is too often.
    scale = _gumbel_scale(surges)
    surges += 2 * scale * np.log(-np.expm1(-np.maximum(surges / scale, 1)))
    scale = _gumbel_scale(surges)
    longer = surges[: len(surges) // MERGED * MERGED].reshape(MERGED, -1).max(axis=0)
    # Where growth is bounded, or has not yet reached its tail, longer runs have another scale.
    further = _gumbel_scale(longer) / scale - 1
    chance = 0.9 / math.sqrt(len(surges))
    error = math.hypot(chance, math.sqrt(max(further**2 - MERGED * chance**2, 0)))
    return (1 / scale, error / scale) if scale > 0 and error < 0.3 else (math.nan, math.nan)


def _gumbel_scale(values: np.ndarray) -> float:
    """From the mean difference between two of them, which is 2 ln 2 times that."""
    weights = np.linspace(-1, 1, len(values))
    return float(np.sort(values) @ weights / len(values) / math.log(2)) + 1e-300
