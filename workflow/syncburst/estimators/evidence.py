"""All that a method may see: a recording and, at most, the nominal model."""

import math
from collections.abc import Callable
from dataclasses import dataclass

from syncburst.bursts.extraction import Bursts
from syncburst.model.network import Network
from syncburst.model.system import System
from syncburst.recordings.recording import Stream


@dataclass(frozen=True)
class Model:
    system: System
    strength: float
    step: float = 1.0  # the longest step at which a flow may be integrated

    def substeps(self, interval: float) -> int:
        return max(1, math.ceil(interval / self.step - 1e-4)) if self.system.is_flow else 1


@dataclass(frozen=True)
class Evidence:
    bursts: Bursts
    network: Network
    parameters: tuple[str, ...]  # the names of those that may differ
    model: Model | None = None
    stream: Stream | None = None
    sign_search: str = "fixed_point"
    search_iterations: int = 1_000_000
    progress: Callable[[int], None] | None = None  # is told each number of samples done
