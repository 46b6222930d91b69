"""Everything that decides a simulated record, apart from its seed."""

import math
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from syncburst.model.network import Wiring
from syncburst.model.system import System
from syncburst.recordings.recording import DWELL_CYCLES, LEAD_CYCLES, MAX_LEAD
from syncburst.stability.window import Window


@dataclass(frozen=True)
class Experiment:
    system: System
    wiring: Wiring
    mismatch: dict[str, list[float]]
    pool: np.ndarray  # points on the attractor
    strength: float
    region: tuple[float, float]
    cycle: float
    decay: float  # −Ψ of the slowest mode, which sets how long the network remembers
    interval: float = 1.0
    substeps: int = 1
    coupling_factor: float = 1.0  # blowout steps the strength by this factor
    noise_ratio: float = 0.0
    measurement_noise: float = 0.0
    instrument: dict[str, Any] = field(default_factory=dict)  # as in the config

    @property
    def nodes(self) -> int:
        return len(self.wiring.output)

    @property
    def parameters(self) -> np.ndarray:
        """[node, parameter], mismatch included."""
        own = np.tile(self.system.nominal, (self.nodes, 1))
        for name, values in self.mismatch.items():
            own[:, list(self.system.parameters).index(name)] += values
        return own

    @property
    def noise(self) -> float:
        """The noise's standard deviation in one iteration, or over one unit of a flow's time."""
        return self.noise_ratio * float(np.std(next(iter(self.mismatch.values()))))

    @property
    def dwell(self) -> int:
        """Blowout holds the network in synchrony until it has forgotten the last trial."""
        hold = self._samples(12) if self.coupling_factor != 1 else 0
        # A burst comes back after each delay.
        time = max(DWELL_CYCLES * self.cycle, 2 * self.system.memory)
        return max(math.ceil(time / self.interval), hold)

    @property
    def lead(self) -> int:
        cycles = math.ceil(LEAD_CYCLES * self.cycle / self.interval)
        return min(max(cycles, self._samples(10)), MAX_LEAD)

    @property
    def patience(self) -> int:
        return max(20 * self.dwell, self._samples(40))

    def _samples(self, foldings: float) -> int:
        return math.ceil(foldings / max(self.decay * self.interval, 1e-3))


def experiment_in(
    window: Window,
    system: System,
    wiring: Wiring,
    mismatch: dict[str, list[float]],
    pool: np.ndarray,
) -> Experiment:
    """Without noise, and seen through a perfect instrument."""
    return Experiment(
        system=system,
        wiring=wiring,
        mismatch=mismatch,
        pool=pool,
        strength=window.strength,
        region=window.region,
        cycle=window.cycle,
        decay=abs(max(mode.exponent for mode in window.modes)),
        interval=window.sampling_interval,
        substeps=window.substeps,
        coupling_factor=(window.blowout_strength or window.strength) / window.strength,
    )
