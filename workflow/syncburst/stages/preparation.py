"""A study's first stages as plain calls, for what runs outside the workflow."""

from functools import cached_property
from pathlib import Path
from typing import Any

from syncburst.analysis.rehearsal import compiling_filter
from syncburst.config.checks import check_lengths
from syncburst.config.loading import locate_network
from syncburst.config.schema import Config
from syncburst.evaluation.truth import Truth, draw_truth
from syncburst.model.network import Network
from syncburst.model.system import build_system
from syncburst.planning.result import Plan
from syncburst.readers.networks.build import build_network
from syncburst.simulation.experiment import Experiment
from syncburst.stability.msf import MasterStability, compute_msf
from syncburst.stability.orbits import Orbits
from syncburst.stability.search import find_orbits
from syncburst.stability.window import Window
from syncburst.stages.experiments import experiment_of, lab_config, window_of
from syncburst.stages.plans import plan_of
from syncburst.stages.settings import plain_settings


class Preparation:
    """Each stage runs when it is first asked for."""

    def __init__(self, config: Config, config_files: list[Path]) -> None:
        self.config = config
        self.settings = plain_settings(config, locate_network(config, config_files))
        self.system = build_system(self.settings["system"])

    @cached_property
    def network(self) -> Network:
        network = build_network(**self.settings["network"])
        check_lengths(self.config, network.nodes)
        return network

    @cached_property
    def truth(self) -> Truth:
        return draw_truth(self.settings, self.network)

    @cached_property
    def orbits(self) -> Orbits:
        return find_orbits(self.system, self.config.max_period, self.config.time_step)

    @cached_property
    def msf(self) -> MasterStability:
        return compute_msf(self.system, self.orbits)

    @cached_property
    def plan(self) -> Plan:
        return plan_of(self.settings, self.truth, self.orbits, self.msf)

    def plan_alone(self) -> Plan:
        """The same plan, for which the attractor is enough."""
        with compiling_filter(self.system):
            truth, bare = self.truth, find_orbits(self.system, 0, self.config.time_step)
            msf = compute_msf(self.system, bare)
        return plan_of(self.settings, truth, bare, msf)

    @cached_property
    def window(self) -> Window:
        best = self.plan.best_strength if self.config.strength == "best" else None
        return window_of(self.settings, self.truth, self.orbits, self.msf, best)

    def experiment(self, ratio: float) -> Experiment:
        return experiment_of(self.settings, self.truth, self.window, self.orbits, ratio)

    def described(self, experiment: Experiment) -> dict[str, Any]:
        """What a lab would know, with the system as the config names it, and whole paths."""
        known = lab_config(self.settings, experiment)
        if isinstance(name := self.config.system, str):
            own = {"parameters": dict(self.config.parameters)} if self.config.parameters else {}
            known = {"system": name} | own | known | {"system": name}
        if "network_format" in known:
            known["network"] = str(Path(known["network"]).resolve())
        return known
