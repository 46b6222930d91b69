"""What the methods based on bursts share: the modes that they see, their test and their errors."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import lru_cache
from itertools import chain

import numpy as np

from syncburst.estimators.evidence import Evidence
from syncburst.estimators.result import Estimate, parameter_estimate
from syncburst.estimators.wiring import (
    MODES_DIFFER,
    SHAPED_BY_WIRING,
    network_unknown,
    shun_some_modes,
)
from syncburst.io.caveats import Caveat
from syncburst.model.network import Eigenspace

FEWEST_BURSTS = 10  # that can show a pattern
VISIBLE_SHARE = 0.25  # of the bursts' energy in the strongest eigenspace
RESAMPLES = 200
ENOUGH_EXCEEDANCES = 30
FEW_VALUES = 20_000  # in all patterns; more are shuffled fewer times
STACK = 8  # shuffles at once

# From weights [resample, burst] to patterns [resample, node].
Refit = Callable[[np.ndarray], np.ndarray]


@dataclass(frozen=True)
class Visible:
    """The bursts' patterns, less their parts in modes that do not burst."""

    patterns: np.ndarray
    spaces: list[Eigenspace]
    exchangeable: bool  # whether the network is the same under any permutation of nodes
    is_mixed: bool = False  # whether the modes force each other, so that only −d is as likely as d

    @property
    def modes(self) -> int:
        return sum(space.basis.shape[1] for space in self.spaces)

    def shuffles(self, count: int) -> Iterator[np.ndarray]:
        """Stacks of patterns, each as likely as the real ones if there is no mismatch."""
        rng, patterns = np.random.default_rng(0), self.patterns
        if self.exchangeable and patterns.size <= FEW_VALUES:
            orders = _orders(*patterns.shape, count)
            return (patterns.take(orders[k : k + STACK]) for k in range(0, count, STACK))
        return (self._shuffled(rng)[None] for _ in range(count))

    def _shuffled(self, rng: np.random.Generator) -> np.ndarray:
        if self.exchangeable:
            return rng.permuted(self.patterns, axis=1)
        if self.is_mixed:
            return self.patterns * rng.choice([-1, 1], (len(self.patterns), 1))
        total = np.zeros_like(self.patterns)
        for _, basis in self.spaces:
            turned = rng.standard_normal((len(total), basis.shape[1]))
            sizes = np.linalg.norm(self.patterns @ basis, axis=1) / np.linalg.norm(turned, axis=1)
            total += (turned * sizes[:, None]) @ basis.T
        return total


@lru_cache(maxsize=1)  # a study's experiments have as many bursts each
def _orders(bursts: int, nodes: int, count: int) -> np.ndarray:
    places = np.arange(bursts * nodes, dtype=np.int16).reshape(bursts, nodes)
    return np.random.default_rng(0).permuted(np.tile(places, (count, 1, 1)), axis=2)


def visible_part(evidence: Evidence, patterns: np.ndarray | None = None) -> Visible:
    """Of `patterns`, or else of the onsets', which decide what is visible in either case."""
    onsets, spaces = evidence.bursts.pattern, evidence.network.eigenspaces
    patterns = onsets if patterns is None else patterns
    if evidence.network.is_uniform:
        return Visible(patterns, spaces, evidence.network.is_all_to_all)
    if evidence.network.mixes_modes:
        return Visible(patterns, spaces, False, True)
    energy = np.array([((onsets @ space.basis) ** 2).sum() for space in spaces])
    spaces = [s for s, e in zip(spaces, energy, strict=True) if e >= VISIBLE_SHARE * energy.max()]
    basis = np.hstack([space.basis for space in spaces])
    return Visible(patterns @ basis @ basis.T, spaces, False)


def randomization_test(visible: Visible, statistic: Callable[[np.ndarray], np.ndarray]) -> float:
    """An exact Monte Carlo p-value that stops early when large (Besag and Clifford, 1991).

    `statistic` takes a stack of patterns [trial, burst, node].
    """
    observed = statistic(visible.patterns[None])[0] * (1 - 1e-9)
    trials, exceeded = 499 if visible.patterns.size <= FEW_VALUES else 199, 0
    for trial, value in enumerate(chain.from_iterable(map(statistic, visible.shuffles(trials))), 1):
        exceeded += bool(value >= observed)
        if exceeded == ENOUGH_EXCEEDANCES:
            return exceeded / trial
    return (exceeded + 1) / (trials + 1)


def leading_axis(patterns: np.ndarray) -> np.ndarray:
    return np.linalg.eigh(patterns.T @ patterns)[1][:, -1]


def principal_axes(patterns: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """For each row of weights, the leading axis times the root-mean-square projection on it."""
    weights = weights / weights.sum(axis=1, keepdims=True)
    nodes = patterns.shape[1]
    if nodes <= 32:
        products = (patterns[:, :, None] * patterns[:, None]).reshape(len(patterns), -1)
        values, vectors = np.linalg.eigh((weights @ products).reshape(-1, nodes, nodes))
        return vectors[:, :, -1] * np.sqrt(values[:, -1:])
    axes = np.random.default_rng(0).standard_normal(weights.shape) * weights @ patterns
    for _ in range(60):  # power iteration, which never forms the large matrices
        axes = (
            weights * (axes / np.linalg.norm(axes, axis=1, keepdims=True) @ patterns.T)
        ) @ patterns
    return axes / np.sqrt(np.linalg.norm(axes, axis=1, keepdims=True))


def alignment(stack: np.ndarray) -> np.ndarray:
    """Large when the patterns share an axis: the largest eigenvalue of their second moments."""
    moments = stack.mT @ stack if stack.shape[1] > stack.shape[2] else stack @ stack.mT
    return np.linalg.eigvalsh(moments)[:, -1]


def largest_positive(pattern: np.ndarray) -> np.ndarray:
    """The convention for a pattern whose sign is unknown."""
    return pattern * np.sign(pattern[np.abs(pattern).argmax()])


def summarize(
    method: str,
    evidence: Evidence,
    visible: Visible,
    values: np.ndarray,
    fit: Refit,
    p_value: float,
    bias: str,
    signed: bool = False,
) -> Estimate:
    """Add errors by the bootstrap over bursts, and the estimates from fewer bursts."""
    if visible.is_mixed:
        verdict = evidence.estimate(method, p_value=float(p_value) if signed else 1.0)
        return verdict.withheld("not_applicable", SHAPED_BY_WIRING)
    count = len(evidence.bursts)
    draws = np.random.default_rng(1).integers(count, size=(RESAMPLES, count))
    resampled = fit(np.array([np.bincount(row, minlength=count) for row in draws], float))
    sizes = np.linalg.norm(resampled, axis=1) * np.linalg.norm(values)
    cosines = resampled @ values / np.maximum(sizes, 1e-300)
    if not signed:
        resampled, cosines = resampled * np.sign(cosines)[:, None], abs(cosines)
    angle = np.sqrt(np.mean(np.degrees(np.arccos(np.clip(cosines, -1, 1))) ** 2))
    fewer = [n for n in (count // 2**k for k in range(10, 0, -1)) if n >= 5]
    partial = fit(1.0 * (np.arange(count) < np.array(fewer)[:, None])) if fewer else np.zeros(0)
    hidden = len(values) - 1 - visible.modes
    found = evidence.estimate(
        method,
        p_value=float(p_value),
        signed=signed,
        estimates=[
            parameter_estimate(
                evidence.parameters[0], values, resampled.std(0, ddof=1), 1.96, angle
            )
        ],
        bias=bias,
        warnings=_warnings(evidence, visible, hidden, signed),
        visible_eigenvalues=[space.eigenvalue for space in visible.spaces] if hidden else None,
        hidden_modes=hidden,
        diagnostics={"growth": {"bursts": fewer, "values": [each.tolist() for each in partial]}},
    )
    if found.detected and not evidence.network_is_known and _shun_some_modes(evidence, visible):
        return found.withheld("needs_network", network_unknown(MODES_DIFFER))
    return found


def _shun_some_modes(evidence: Evidence, visible: Visible) -> bool:
    """Beside their leading pattern and its square, towards which nonlinearity turns them."""
    basis, axis = visible.spaces[0].basis, leading_axis(visible.patterns)
    modes, patterns = visible.patterns @ basis, basis.T @ np.column_stack([axis, axis**2])
    return shun_some_modes(modes.T[None], len(modes), patterns)


def _warnings(evidence: Evidence, visible: Visible, hidden: int, signed: bool) -> list[Caveat]:
    warnings = []
    if hidden:
        total = hidden + visible.modes
        warnings.append(
            Caveat(
                "hidden_modes",
                f"Bursts show {visible.modes} of the network's {total} modes. The mismatch in the "
                f"other {hidden} ({hidden / total:.0%} of them) is hidden; 'filter' recovers it.",
            )
        )
    if len(visible.spaces) > 1:
        warnings.append(
            Caveat(
                "unequal_modes",
                "Modes of unequal stability burst, so their proportions are distorted.",
            )
        )
    if visible.modes == 1 and not signed:
        warnings.append(
            Caveat(
                "one_shape",
                "Every burst has the one shape that the network allows, so this method cannot tell "
                "mismatch from noise. With a model, 'gain' finds the sign, and 'filter' the size "
                "too.",
            )
        )
    if len(evidence.parameters) > 1:
        warnings.append(
            Caveat(
                "mixed_parameters",
                f"The pattern mixes {' and '.join(evidence.parameters)}; only 'filter' separates "
                "them.",
            )
        )
    return warnings
