"""What a lab knows about its apparatus, which may be nothing."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from syncburst.model.builtin import LINK_TOLERANCE
from syncburst.model.network import Network
from syncburst.model.system import System, build_system
from syncburst.readers.networks.build import build_network


@dataclass(frozen=True, kw_only=True)
class Apparatus:
    system: System | None = None  # with its nominal parameters
    kind: str = "all_to_all"
    network: Network | None = None  # None leaves the number of nodes to the recording
    network_is_stated: bool = True  # or else all to all is a guess, for the record to bear out
    finds_wiring: bool = False  # with no guess at all
    shows_all_units: bool = True
    link_tolerance: float = LINK_TOLERANCE
    link_delay: float | None = None
    strength: float | None = None
    share: float = 1.0  # the whole network's strength over that, if these are some of its units
    parameters: tuple[str, ...] = ("mismatch",)  # the names of those that may differ
    variables: tuple[str, ...] = ()  # those that are recorded, if the config says
    burst_threshold: float | None = None
    protocol: str = "bubbling"
    sampling_interval: float | None = None
    time_step: float | None = None
    channel_limits: Mapping[str, float | str] = field(default_factory=dict)
    tolerances: Mapping[str, float] = field(default_factory=dict)  # by parameter

    @property
    def has_model(self) -> bool:
        return bool(self.system and (self.strength or self.finds_wiring))

    def network_for(self, nodes: int) -> Network:
        """Of fewer nodes than the network has, it is that of the units that were recorded."""
        if self.network and self.network.nodes != nodes:
            return build_network("all_to_all", nodes)
        return self.network or build_network(self.kind, nodes)


def describe(settings: Mapping[str, Any]) -> Apparatus:
    """From the plain form of a config that `apparatus_settings` gives."""
    spec, strength = settings["network"], settings["strength"]
    network = build_network(**spec) if "form" in spec or spec["nodes"] else None
    system = build_system(settings["system"]) if settings["system"] else None
    if settings["alpha"] and system and network:
        strength = network.strength_for(settings["alpha"], system.slope)
    return Apparatus(
        system=system,
        kind=spec["kind"],
        network=network,
        network_is_stated=settings["network_is_stated"],
        finds_wiring=settings["finds_wiring"],
        link_tolerance=settings["link_tolerance"],
        link_delay=settings["link_delay"],
        burst_threshold=settings["burst_threshold"],
        strength=strength,
        parameters=tuple(settings["parameters"]),
        variables=tuple(sorted(settings["variables"] or ())),
        protocol=settings["protocol"],
        sampling_interval=settings["sampling_interval"],
        time_step=settings["time_step"],
        channel_limits=settings["channel_limits"],
        tolerances=settings["tolerances"],
    )
