"""All that a method may see: a recording, and what a lab knows of its apparatus."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

from syncburst.bursts.extraction import Bursts
from syncburst.bursts.finding import Finding
from syncburst.model.network import Network
from syncburst.model.system import System
from syncburst.recordings.recording import Recording


class Model(NamedTuple):
    """The nominal equations."""

    system: System
    strength: float
    time_step: float | None = None  # the longest at which a flow may be integrated, if given


class Reference(NamedTuple):
    """A second take, in which one unit was changed by a known amount."""

    recording: Recording
    unit: int
    amount: float


@dataclass(frozen=True, kw_only=True)
class Evidence:
    recording: Recording
    finding: Finding
    network: Network
    network_is_known: bool = True  # or else taken to be all to all
    is_map: bool = False  # whether the config says so; if not, the record has to show it
    parameters: tuple[str, ...]  # the names of those that may differ
    model: Model | None = None
    reference: Reference | None = None
    sign_search: str = "fixed_point"
    search_iterations: int = 1_000_000
    workers: int = 1  # threads; no result may depend on their number
    progress: Callable[[int], None] | None = None  # is told each number of samples done

    @property
    def bursts(self) -> Bursts:
        return self.finding.wait()
