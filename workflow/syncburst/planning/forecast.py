"""The error to expect at each coupling, and from that the best one."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cache, partial
from itertools import compress
from typing import Any, NamedTuple

import numpy as np

from syncburst.estimators.filter.combinations import sparse_vectors
from syncburst.estimators.filter.group_fit import GroupFit, cross_share
from syncburst.estimators.filter.settings import GATES, SETTINGS
from syncburst.io.caveats import Caveat
from syncburst.io.errors import InputError
from syncburst.io.threads import side_by_side
from syncburst.model.network import Network
from syncburst.model.system import System
from syncburst.planning.information import ExactOrbit, Information, Instrument
from syncburst.planning.result import Plan, at
from syncburst.simulation.instrument import ERRORS, rounding_noise
from syncburst.stability.modes import NetworkStability
from syncburst.stability.msf import MasterStability
from syncburst.stability.orbits import Orbits
from syncburst.stability.ranges import Ranges

COUPLINGS = 16  # that are tried
MOST_ALPHAS = 24  # at which the information is computed; a larger network's modes lie between
WIDEST = 30  # times its lower edge: as far as a stable range is followed
MARGIN = 0.04  # of the strength at an edge, which no lab sets more finely
LONGEST = 1e15  # samples
NOTHING_SEEN = 1e30  # as the square of an error, which makes an angle of 90°
FINE = 64  # samples in a cycle, with which the channels' terms can imitate any lag


@dataclass(frozen=True, kw_only=True)
class Conditions:
    """All of an experiment but its coupling, as in the config."""

    mismatch: dict[str, list[float]]
    noise_ratios: list[float]
    measurement_noise: float
    instrument: Mapping[str, Any]
    channel_limits: Mapping[str, float | str]
    sampling_interval: float | None
    samples: int
    target_angle: float
    strength: float | None  # one to include among those that are tried


def make_plan(
    system: System, network: Network, orbits: Orbits, msf: MasterStability, asked: Conditions
) -> Plan:
    factors = system.slope * network.eigenvalues
    strengths = _strengths(NetworkStability(system, network, orbits, msf).strengths, asked.strength)
    # The orbit is then that of the given strength alone.
    if (
        "links" in system.definition
        and not (strengths := strengths[strengths == asked.strength]).size
    ):
        raise InputError("strength: with this 'link_delay' it gives no synchrony. Try another.")
    interval = asked.sampling_interval or orbits.interval if system.is_flow else 1.0
    instrument = _instrument(system, orbits, asked)
    orbit = ExactOrbit(system, orbits, interval, instrument, list(asked.mismatch))
    fine = orbit
    if system.is_flow and instrument.has_errors:
        fine = ExactOrbit(system, orbits, orbits.cycle / FINE, instrument, list(asked.mismatch), 1)
    modes = _Modes(orbit, fine, network, asked.mismatch, np.outer(strengths, factors))
    curves = [_curve(modes, strengths, ratio, asked) for ratio in sorted(asked.noise_ratios)]
    if not (usable := [each for each in curves if each["strength"]]):
        raise InputError(
            "At every stable coupling the units would be too far apart for the linear theory. "
            "Lower the 'mismatch' or the 'noise_ratios'."
        )
    best = _best_for_all(usable)
    return Plan(
        parameter=next(iter(asked.mismatch)),
        samples=asked.samples,
        target_angle=asked.target_angle,
        sampling_interval=float(interval),
        best_strength=best,
        curves=curves,
        blind=_blind(modes.seen(asked.samples), list(asked.mismatch), system),
        assumes=["The equations are exact, and all links are as the config says."]
        + [_sampling(interval, orbits.cycle, bool(asked.sampling_interval))] * system.is_flow,
        warnings=_warnings(curves, instrument, network),
    )


def _sampling(interval: float, cycle: float, is_given: bool) -> str:
    advice = "" if is_given else "; 'sampling_interval' can say otherwise"
    return (
        f"The sampling rate is {1 / interval:.3g} in the equations' unit of time: the samples are "
        f"{interval:.3g} apart, and {cycle / interval:.0f} make a cycle{advice}."
    )


def _instrument(system: System, orbits: Orbits, asked: Conditions) -> Instrument:
    variables = tuple(sorted(asked.instrument["variables"] or system.state_variables))
    signals = orbits.attractor[:, [system.variables.index(name) for name in variables]]
    rounding = rounding_noise(np.ptp(signals, axis=0), asked.instrument["bits"])
    noise = np.hypot(asked.measurement_noise, rounding)
    return Instrument(
        variables=variables,
        noise=noise,
        has_errors=bool(noise.any()) or any(asked.instrument[key] for key in ERRORS),
        limits=asked.channel_limits,
    )


def _strengths(ranges: Ranges, given: float | None) -> np.ndarray:
    spans = [
        (low * (1 + MARGIN), min(high * (1 - MARGIN), WIDEST * low)) for low, high in ranges.stable
    ]
    spans = [(a, b) for a, b in spans if a < b] or [(sum(ranges.stable[0]) / 2,) * 2]
    widths = np.array([math.log(b / a) for a, b in spans]) + 1e-9
    counts = np.ceil(COUPLINGS * widths / widths.sum()).astype(int)
    grid = np.concatenate([np.geomspace(*span, n) for span, n in zip(spans, counts, strict=True)])
    own = [given] if given and ranges.kind(given) in ("stable", "bubbling") else []
    return np.unique([float(f"{each:.4g}") for each in grid] + own)


class _Errors(NamedTuple):
    """Squares, over that of the mismatch."""

    scatter: float
    lasting: float  # what no length cures at this coupling, though another coupling may
    unseen: float  # at any coupling

    @property
    def avoidable(self) -> float:
        return self.scatter + self.lasting


def _lost(fit: GroupFit, truth: np.ndarray) -> float:
    """The square of the first parameter's error by all that is blind, over its own."""
    lost = fit.units[0] * fit.blind[0] @ fit.blind.T @ (truth / fit.units[:, None])
    share = float(lost @ lost / (truth[0] @ truth[0]))
    return NOTHING_SEEN if abs(fit.blind[0] @ fit.blind[0]) > 0.99 else share


class _Modes:
    """A network's modes at each strength, whose `alphas` are [strength, eigenspace]."""

    def __init__(
        self,
        orbit: ExactOrbit,
        fine: ExactOrbit,
        network: Network,
        mismatch: Mapping[str, list[float]],
        alphas: np.ndarray,
    ) -> None:
        self.orbit, self.alphas, self.nodes = orbit, alphas, network.nodes
        self.grid = grid = np.unique(alphas)
        if len(grid) > MOST_ALPHAS:  # those nearest to an even spacing of the logarithm
            wanted = np.geomspace(grid[0], grid[-1], MOST_ALPHAS)
            self.grid = np.unique(grid[abs(np.log(grid / wanted[:, None])).argmin(axis=1)])
        values = np.array(list(mismatch.values()))
        self.spreads = values.std(axis=1)
        self.parts = [values @ space.basis for space in network.eigenspaces]  # [parameter, mode]
        self.sizes = np.array([part.shape[1] for part in self.parts])
        self._information: dict[tuple[int, float], Information] = {}
        # What is hidden is so at any α. Near an edge, amplified numerical errors would show it.
        # Far inside, any response is nearly a filter of the signal, as a channel's error is.
        moderate = self.grid[min(np.searchsorted(self.grid, 2 * grid[0]), len(self.grid) // 2)]
        # A map has no such errors, and may forget all in one step at just that α.
        tried = [moderate] if orbit.system.is_flow else [moderate, self.grid[len(self.grid) // 8]]
        tasks: list[Any] = [partial(fine.information, alpha, self.spreads, 0.0) for alpha in tried]
        tasks += [partial(orbit.reach, alpha) for alpha in self.grid]
        done = side_by_side(lambda task: task(), tasks)
        found, self.reach = done[: len(tried)], np.array(done[len(tried) :])
        self.seen = cache(lambda n: min((x.fit(n) for x in found), key=lambda x: x.blind.size))

    def _between(self, k: int, at: Callable[[int], Any]) -> np.ndarray:
        """[eigenspace, ...] at the k-th strength, from a positive function of the grid's index."""
        place = np.interp(np.log(self.alphas[k]), np.log(self.grid), np.arange(len(self.grid)))
        low, share = np.divmod(place.round(9), 1)
        known = {
            j: np.log(at(j) + 1e-300) for j in {*low.astype(int), *np.ceil(low + share).astype(int)}
        }
        return np.exp(
            [
                (1 - s) * known[j] + s * known[j + bool(s)]
                for j, s in zip(low.astype(int), share, strict=True)
            ]
        )

    def _fit(self, j: int, ratio: float, samples: float) -> GroupFit:
        if (j, ratio) not in self._information:
            self._information[j, ratio] = self.orbit.information(
                self.grid[j], self.spreads, ratio * self.spreads[0]
            )
        return self._information[j, ratio].fit(samples)

    def is_linear(self, k: int, ratio: float) -> np.ndarray:
        """Whether it is so most of the time, and whether nearly always."""
        reach = self._between(k, self.reach.__getitem__)
        causes = [
            np.append((part**2).sum(axis=1), part.shape[1] * (ratio * self.spreads[0]) ** 2)
            for part in self.parts
        ]
        return np.einsum("eqc,ec->q", reach**2, causes) / self.nodes < GATES.linear**2

    def errors(self, k: int, ratio: float, samples: float) -> _Errors:
        truth, seen = np.hstack(self.parts), self.seen(samples)
        whole = float(truth[0] @ truth[0])
        if (unseen := _lost(seen, truth)) >= NOTHING_SEEN:
            return _Errors(0.0, NOTHING_SEEN, 0.0)

        def hidden(j: int) -> float:
            """A fit gives no variance to what it cannot see, which would pass for no error."""
            fit = self._fit(j, ratio, samples)
            return max(_lost(fit, truth) - unseen, 0) * (fit.blind.size > seen.blind.size)

        def crossed(j: int) -> float:
            """By what the parameters do to each other's effects."""
            fit, chosen = self._fit(j, ratio, samples), self.orbit.chosen
            effect = np.vdot(truth, fit.sums.without_terms.total[np.ix_(chosen, chosen)] @ truth)
            share = cross_share(self.spreads / self.orbit.units[chosen])
            return float(share**2 * effect * fit.covariance[0, 0] / (self.nodes - 1))

        scatter = self._between(k, lambda j: self._fit(j, ratio, samples).covariance[0, 0])
        # The angle does not feel the error along the pattern. Two units have no other.
        across = (self.nodes - 2) / (self.nodes - 1) or 1.0
        shares = np.array([part[0] @ part[0] for part in self.parts]) / whole
        here = np.minimum(self._between(k, lambda j: 1 + hidden(j)) - 1, NOTHING_SEEN)
        floor = SETTINGS.crosstalk if self.orbit.instrument.has_errors else SETTINGS.exactness
        lasting = float(here @ shares + self._between(k, crossed) @ self.sizes / whole) + floor**2
        return _Errors(across * float(scatter @ self.sizes) / whole, lasting, unseen)

    def samples_for(self, k: int, ratio: float, asked: Conditions, is_whole: bool) -> int | None:
        """For the whole error to reach the target, or the scatter alone.

        The scatter falls as one over the root of the length, or more slowly under a prior.
        """
        samples, allowed = float(asked.samples), math.tan(math.radians(asked.target_angle)) ** 2
        for _ in range(12):
            scatter, lasting, unseen = self.errors(k, ratio, samples)
            if (room := allowed - lasting - unseen * is_whole) <= 0 or samples > LONGEST:
                return None
            samples = max(samples * scatter / room, 1.0)
            if abs(scatter / room - 1) < 0.01:
                break
        return max(int(float(f"{samples:.3g}")), SETTINGS.fewest_samples)


def _curve(modes: _Modes, strengths: np.ndarray, ratio: float, asked: Conditions) -> dict[str, Any]:
    mostly, always = np.transpose([modes.is_linear(k, ratio) for k in range(len(strengths))])
    linear = np.flatnonzero(mostly).tolist()
    found = side_by_side(lambda k: modes.errors(k, ratio, asked.samples), linear)
    errors = dict(zip(linear, found, strict=True))
    angles = {k: _degrees(sum(each)) for k, each in errors.items()}
    safe = [k for k in linear if always[k]] or linear
    best = min(safe, key=lambda k: errors[k].avoidable, default=None)
    needed, for_scatter = (
        None if best is None else modes.samples_for(best, ratio, asked, is_whole)
        for is_whole in (True, False)
    )
    return {
        "ratio": ratio,
        "alpha": [float(f"{each:.6g}") for each in modes.alphas[linear, 0]],
        "strength": strengths[linear].tolist(),
        "angle_deg": list(angles.values()),
        "scatter_deg": [_degrees(each.avoidable) for each in errors.values()],
        "is_safe": [k in safe for k in linear],
        "best_strength": None if best is None else float(strengths[best]),
        "best_angle_deg": None if best is None else angles[best],
        "samples_for_target": needed,
        "time_for_target": needed and needed * modes.orbit.interval,
        "samples_for_scatter": for_scatter,
    }


def _degrees(square: float) -> float:
    return math.degrees(math.atan(math.sqrt(square)))


def _best_for_all(curves: list[dict[str, Any]]) -> float:
    """That which is nowhere far from the best. The noisiest curve is the shortest."""

    def regret(strength: float) -> float:
        return max(
            at(each, "scatter_deg", strength) / (at(each, "scatter_deg") or 1.0) for each in curves
        )

    return float(min(compress(curves[-1]["strength"], curves[-1]["is_safe"]), key=regret))


def _blind(fit: GroupFit, names: list[str], system: System) -> list[dict[str, dict[str, float]]]:
    """The weights are relative changes of the parameters, which together leave no trace."""
    signs = np.array([-1.0 if system.parameters[name] < 0 else 1.0 for name in names])
    chosen: list[np.ndarray] = []
    for vector in sorted(sparse_vectors(fit.blind.T * signs), key=np.count_nonzero):
        rank = np.linalg.matrix_rank(np.array([*chosen, vector]), tol=0.2)
        if len(chosen) < min(rank, fit.blind.shape[1]):
            chosen.append(vector)
    return [
        {"weights": {name: w for name, w in zip(names, each.tolist(), strict=True) if w}}
        for each in chosen
    ]


def _warnings(
    curves: list[dict[str, Any]], instrument: Instrument, network: Network
) -> list[Caveat]:
    warnings = []
    if lost := [f"{each['ratio']:g}" for each in curves if not each["strength"]]:
        warnings.append(
            Caveat(
                "too_noisy",
                f"At noise ratio {', '.join(lost)} the units would be too far apart for the linear "
                "theory, whatever the coupling.",
            )
        )
    if not instrument.noise.any():
        warnings.append(
            Caveat(
                "no_noise",
                "The instrument has no noise, as no real one has. Set 'measurement_noise' or "
                "'instrument: {bits: ...}'.",
            )
        )
    if network.mixes_modes:
        warnings.append(
            Caveat(
                "directed_network",
                "On a directed network the modes force each other. The stable range is exact, but "
                "the errors are those of separate modes, and only a rough guide.",
            )
        )
    if network.nodes == 2:
        warnings.append(
            Caveat(
                "two_units", "Two units have one pattern, so the angle is that of the size's error."
            )
        )
    return warnings
