"""Seeks the coupling strength by pilot runs, with the sampling region and step that suit it."""

import math
from dataclasses import dataclass, replace

import numpy as np

from syncburst.io.errors import InputError
from syncburst.io.progress import notices
from syncburst.model.network import Eigenspace, Network, Wiring
from syncburst.model.system import System
from syncburst.simulation.experiment import Experiment
from syncburst.simulation.pilots import (
    PilotRun,
    calm_level,
    run_pilot,
)
from syncburst.simulation.probes import refine_step
from syncburst.simulation.region import choose_region
from syncburst.stability.diagnosis import seam_warning
from syncburst.stability.modes import NetworkStability
from syncburst.stability.msf import RUNS, MasterStability
from syncburst.stability.orbits import Orbits
from syncburst.stability.ranges import (
    SURGE,
    Intervals,
    describe,
    find_ranges,
    neutrality,
)
from syncburst.stability.transverse import usual_steps

# Lyapunov times. Over a longer cycle, chaos alone would make the smallest deviation nonlinear.
LONGEST_PROBE = 2.5
FURTHER_IN = (1.3, 1.6, 1.9)  # where the middle is too restless
MOST_APART = 0.1  # of the time
HOPELESS = 30  # times the wait that is asked for: from here on the law spares a pilot run
DEPTHS = (1, 0.7, 0.5, 0.35, 0.25, 0.17, 0.12, 0.08, 0.05, 0.03, 0.015)  # edge 0, middle 1


@dataclass(frozen=True)
class WindowSettings:
    """What the config asks for; None leaves the choice to the pilots."""

    strength: float | None = None
    alpha: float | None = None
    sampling_region: list[float] | str | None = None
    protocol: str = "bubbling"
    steps_per_burst: float = 30_000
    sampling_interval: float | None = None
    time_step: float | None = None
    measurement_noise: float = 0.0  # a standard deviation, in the observed variable's units
    bits: int | None = None
    needs_bursts: bool = True  # a record of fixed length does not


def _rounded(strength: float) -> float:
    return float(f"{strength:.5g}")


class Tuner:
    def __init__(
        self,
        system: System,
        network: Network,
        wiring: Wiring,
        mismatch: dict[str, list[float]],
        orbits: Orbits,
        msf: MasterStability,
        asked: WindowSettings,
    ) -> None:
        self.network, self.asked = network, asked
        self.stability = stability = NetworkStability(system, network, orbits, msf)
        self.msf, self.factors = stability.msf, stability.factors
        self.strengths, self.spaces = stability.strengths, network.eigenspaces
        if network.mixes_modes:  # any deviation reaches all of them
            self.spaces = [Eigenspace(math.nan, network.transverse)] * len(self.factors)
        self.pilots: list[PilotRun] = []
        self.warnings = orbits.warnings + seam_warning(system, orbits.attractor)
        if neutral := find_ranges(msf).neutral:
            self.warnings.append(f"No verdict: {neutrality(system, msf, neutral)}")
        self.region_warning, self._calm = "", dict[tuple[float, float], float]()
        self.growth = 0.0  # the logarithm of the sampling region over the calm level, once known
        interval, substeps = 1.0, 1
        if system.is_flow:
            interval = asked.sampling_interval or orbits.interval
            step = asked.time_step or orbits.interval / orbits.substeps
            substeps = max(math.ceil(interval / step - 1e-9), system.fewest_substeps(interval))
        self.base = Experiment(
            system,
            wiring,
            mismatch,
            orbits.attractor,
            0,
            (0, 0),
            orbits.cycle,
            0,
            interval,
            substeps,
        )

    def exponents(self, strength: float) -> np.ndarray:
        return self.msf.exponent(strength * self.factors)

    def experiment(self, strength: float, coupling_factor: float = 1.0) -> Experiment:
        system, spaces = self.base.system, self.spaces
        decay = abs(float(self.exponents(strength).max()))
        result = replace(self.base, strength=strength, coupling_factor=coupling_factor, decay=decay)
        if system.is_flow and not self.asked.time_step:
            result = refine_step(result, spaces[-1].basis)
        leading = spaces[int(self.exponents(strength * coupling_factor).argmax())]
        asked, cycle = self.asked, min(result.cycle, LONGEST_PROBE / self.msf.lyapunov)
        region, self.region_warning = choose_region(
            replace(result, cycle=cycle),
            self.network,
            leading,
            asked.sampling_region,
            asked.measurement_noise,
            asked.bits,
            self.calm_level,
        )
        return replace(result, region=region)

    def calm_level(self, experiment: Experiment) -> float:
        if (key := (experiment.strength, experiment.cycle)) not in self._calm:
            self._calm[key] = calm_level(experiment)
        return self._calm[key]

    def pilot(self, experiment: Experiment) -> PilotRun:
        self.pilots.append(pilot := run_pilot(experiment, self.asked.steps_per_burst))
        notices.info("Pilot at g = %g: %d steps, %d bursts, %.2g of the time apart.", *pilot)
        return pilot

    def bubbling(self) -> Experiment:
        if self.asked.strength:
            experiment = self.experiment(self.asked.strength)
            self.judge(experiment)
            return experiment
        waits: dict[float, float] = {}  # NaN where the network is apart too often
        for edge, middle in self.approaches():
            for depths in DEPTHS, FURTHER_IN:
                for strength in dict.fromkeys(_rounded(edge + d * (middle - edge)) for d in depths):
                    if not self.msf.is_surely_stable(strength * self.factors):
                        continue
                    waits[strength], tried = self.wait_at(strength)
                    if tried and waits[strength] <= self.asked.steps_per_burst:
                        return tried
                    if math.isnan(waits[strength]) == (depths is DEPTHS):
                        break
                if not math.isnan(waits.get(_rounded(middle), 0)):
                    break
        is_apart = any(map(math.isnan, waits.values()))
        waits = {strength: wait for strength, wait in waits.items() if not math.isnan(wait)}
        if is_apart and math.isinf(min(waits.values(), default=math.inf)):
            if not self.asked.needs_bursts:
                return self.experiment(self.safest())
            raise InputError(
                "strength: wherever this network bursts, it is apart for over a tenth of the time. "
                "Use 'protocol: blowout', or set 'samples' for the methods that need no bursts. A "
                "smaller 'mismatch' may help too."
            )
        if not waits:
            return self.without_bursts()
        best = min(waits, key=waits.__getitem__)
        if math.isinf(waits[best]):
            return self.without_bursts()
        self.warnings.append(
            f"A burst takes about {waits[best]:.2g} steps at best, more than 'steps_per_burst'. "
            "'protocol: blowout' would be faster."
        )
        return self.experiment(best)

    def wait_at(self, strength: float) -> tuple[float, Experiment | None]:
        """For a usable burst, or NaN if the network is apart too often."""
        longest = HOPELESS * self.asked.steps_per_burst
        if self.wait_by_law(strength) > longest:
            return math.inf, None
        experiment = self.experiment(strength)
        # A pilot would count each replica's parting for good as a burst.
        if (calm := self.calm_level(experiment)) > experiment.region[0]:
            return math.nan, None
        self.growth = math.log(experiment.region[0] / max(calm, 1e-300))
        if self.wait_by_law(strength) > longest:
            return math.inf, None
        pilot = self.pilot(experiment)
        return math.nan if pilot.apart > MOST_APART else pilot.wait, experiment

    def wait_by_law(self, strength: float) -> float:
        """Steps until a deviation has had its `growth`, whose chance is exp(−γ growth).

        The greatest surge in the runs for Ψ, at about one chance in each cycle, gives a rough γ.
        """
        surge = np.interp(strength * self.factors, self.msf.alpha, self.msf.samples.surge).max()
        cycle = self.base.cycle / self.base.interval
        chances = RUNS * usual_steps(self.base.system, self.base.interval) / cycle
        return cycle * math.exp(min(math.log(chances) * self.growth / max(surge, 1e-9), 700))

    def without_bursts(self) -> Experiment:
        """The window is worth having all the same, and a simulation says what it then needs."""
        why = "No pilot run saw a burst. Raise 'steps_per_burst', or use"
        if not self.strengths.bubbling:
            why = (
                "There is no bubbling window: wherever the attractor is transversely stable, so "
                "are all orbits found and all stretches of it. Use"
            )
        if self.asked.needs_bursts or not self.strengths.bubbling:
            self.warnings.append(
                f"{why} 'protocol: blowout', or set 'samples' for the methods that need no bursts."
            )
        return self.experiment(self.safest())

    def approaches(self) -> Intervals:
        """From each edge of stability that bubbles to the middle of its window."""
        found = []
        for low, high in self.strengths.bubbling:
            middle = (low + min(high, 3 * low)) / 2
            if any(low == edge for edge, _ in self.strengths.stable):
                found.append((low, middle))
            elif math.isfinite(high) and any(high == edge for _, edge in self.strengths.stable):
                found.append((high, (low + high) / 2))
            else:
                found.append((middle, middle))
        return found

    def judge(self, experiment: Experiment) -> None:
        """Warn of a given strength that will not do."""
        strength = experiment.strength
        kind, worst = self.strengths.kind(strength), self.exponents(strength).max()
        if kind == "bubbling" or (kind == "stable" and not self.asked.needs_bursts):
            return
        if kind == "unstable":
            why = f"Ψ = {worst:+.3g} on the attractor, so the network does not stay synchronized"
        elif kind == "neutral":
            why = "Ψ is zero within its error, so the network may not stay synchronized"
        elif (pilot := self.pilot(experiment)).bursts:
            return
        else:
            surge = np.interp(strength * self.factors, self.msf.alpha, self.msf.samples.surge).max()
            why = (
                f"a pilot run saw no burst in {pilot.steps:.2g} steps, and no stretch of the "
                f"attractor amplified a deviation more than {math.exp(min(surge, 700)):.2g} times"
            )
            if len(self.msf.period) and surge < SURGE:
                why += ". Every orbit found is transversely stable too, so bursts are not expected"
        self.warnings.append(
            f"strength {strength:g} lies outside the bubbling window, which for this network "
            f"is {describe(self.strengths.bubbling)}: {why}."
        )

    def blowout(self) -> Experiment:
        """Hold where synchrony is safest, and step to where Ψ is half the Lyapunov exponent."""
        hold = self.asked.strength or self.safest()
        if self.strengths.kind(hold) in ("unstable", "neutral"):
            raise InputError(
                f"strength: blowout starts from synchrony, and {hold:g} gives none. The stable "
                f"range is {describe(self.strengths.stable)}."
            )
        sizes = np.array([space.basis.shape[1] for space in self.spaces])
        options = []
        top = max(self.msf.alpha[-1] / self.factors[-1], hold)
        for path in np.linspace(hold, 0, 400)[:-1], np.linspace(hold, top, 400):
            out = next((g for g in path if self.exponents(g).max() >= self.msf.lyapunov / 2), None)
            if out is not None:
                rates = self.exponents(out)
                options.append((int(sizes[rates > 0.9 * rates.max()].sum()), -float(out)))
        # The direction in which more modes grow together; else down, which is the more linear.
        out = -max(options, default=(0, -hold / 400))[1]
        return self.experiment(hold, _rounded(out) / hold)

    def safest(self) -> float:
        grids = [np.linspace(a, min(b, 3 * a), 42)[1:-1] for a, b in self.strengths.stable]
        grid = np.concatenate(grids)
        sure = [g for g in grid if self.msf.is_surely_stable(g * self.factors)]
        quiet = [g for g in sure if self.strengths.kind(g) == "stable"]
        if quiet:
            return _rounded(quiet[len(quiet) // 2])
        return _rounded(min(grid, key=lambda g: self.exponents(g).max()))
