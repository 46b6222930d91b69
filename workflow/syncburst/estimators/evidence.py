"""All that a method may see: a recording, and what a lab knows of its apparatus."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

from syncburst.bursts.extraction import Bursts
from syncburst.estimators.result import Estimate
from syncburst.io.caveats import Caveat
from syncburst.model.builtin import LINK_TOLERANCE
from syncburst.model.network import Network
from syncburst.model.system import System
from syncburst.recordings.recording import Recording


class Model(NamedTuple):
    """The nominal equations."""

    system: System
    strength: float
    time_step: float | None = None  # the longest at which a flow may be integrated, if given
    tolerances: Mapping[str, float] = {}  # the most by which a part is off, as a share of its value
    link_tolerance: float = 0.0  # likewise of a link; infinite if any pair of units may be linked


class Reference(NamedTuple):
    """A second take, in which one unit was changed by a known amount."""

    recording: Recording
    unit: int
    amount: float


@dataclass(frozen=True, kw_only=True)
class Evidence:
    recording: Recording
    bursts: Bursts
    network: Network
    network_is_known: bool = True  # or else taken to be all to all
    link_tolerance: float = LINK_TOLERANCE  # infinite if the wiring is to be found
    shows_all_units: bool = True  # or else only some of those of an all-to-all network
    parameters: tuple[str, ...]  # the names of those that may differ
    model: Model | None = None
    reference: Reference | None = None
    sign_search: str = "fixed_point"
    search_iterations: int = 1_000_000
    early_stop: bool = False  # whether a method may stop reading once it knows enough
    windows: int | None = None  # in which the mismatch is to be given too
    with_baseline: bool = False  # plain regression too, which a study holds `filter` against
    progress: Callable[[int], None] | None = None  # is told each number of samples done

    def estimate(self, method: str, **found: Any) -> Estimate:
        return Estimate(
            method, list(self.recording.names), len(self.bursts), self.bursts.steps, **found
        )

    def refusal(self, method: str, status: str, reason: str) -> Estimate:
        return self.estimate(method, status=status, warnings=[Caveat(status, reason)])
