"""The plan for the experiment that a stage's settings describe."""

from collections.abc import Mapping
from typing import Any

from syncburst.evaluation.truth import Truth
from syncburst.model.system import build_system
from syncburst.planning.forecast import Conditions, make_plan
from syncburst.planning.result import Plan
from syncburst.stability.msf import MasterStability
from syncburst.stability.orbits import Orbits

_AS_THEY_ARE = (
    *("noise_ratios", "measurement_noise", "instrument"),
    *("channel_limits", "sampling_interval", "target_angle"),
)


def plan_of(
    settings: Mapping[str, Any], truth: Truth, orbits: Orbits, msf: MasterStability
) -> Plan:
    system, strength = build_system(settings["system"]), settings["strength"]
    if settings["alpha"]:
        strength = truth.network.strength_for(settings["alpha"], system.slope)
    conditions = Conditions(
        mismatch=truth.mismatch,
        samples=settings["planned_samples"],
        strength=None if strength == "best" else strength,
        **{key: settings[key] for key in _AS_THEY_ARE},
    )
    return make_plan(system, truth.network, orbits, msf, conditions)
