"""Each rule's own settings, and the rules whose results it reads."""

from typing import NamedTuple


class Stage(NamedTuple):
    settings: tuple[str, ...]
    reads: tuple[str, ...] = ()
    is_summary: bool = False  # one job for the whole study, and not one at each point of a sweep


_EXPERIMENT = ("system", "network", "mismatch", "mismatch_scale", "link_spread", "output_spread")
_INSTRUMENT = ("measurement_noise", "instrument")
_SIMULATION = (*_EXPERIMENT, *_INSTRUMENT, "bursts", "samples")
_WINDOW = ("strength", "alpha", "sampling_region", "protocol", "steps_per_burst", "needs_bursts")
_TIME = ("sampling_interval", "time_step")
_APPARATUS = ("apparatus", "region")
_KNOWN = ("channel_limits", "tolerances", "link_tolerance", "link_delay")
_PLAN = ("planned_samples", "target_angle", "strength", "alpha", "noise_ratios", "channel_limits")
_PREPARED = ("compute_msf", "draw_truth")
_MEASURED = ("estimate_recording", "trim_recording")

STAGES = {
    "draw_truth": Stage(_EXPERIMENT[1:]),
    "find_orbits": Stage(("system", "max_period", "time_step")),
    "compute_msf": Stage(("system",), ("find_orbits",)),
    "plan_experiment": Stage(("system", *_INSTRUMENT, *_PLAN, "sampling_interval"), _PREPARED),
    "select_window": Stage(("system", *_WINDOW, *_TIME, "measurement_noise", "bits"), _PREPARED),
    "simulate": Stage((*_SIMULATION, "burst_threshold"), ("select_window",)),
    "estimate": Stage((*_SIMULATION, "time_step", *_KNOWN, "options", "seed_range"), ("simulate",)),
    "plan": Stage(("plans", "figures"), ("plan_experiment",), True),
    "score": Stage(("points", "lists_all", "noise_ratios"), ("estimate",), True),
    "figures": Stage(("system", "figures"), ("score",), True),
    "report": Stage(("target_angle", "shown"), ("figures",), True),
    "draw_sweep": Stage(("figures",), ("score",), True),
    "report_sweep": Stage(("points", "shown", "remarks"), ("draw_sweep",), True),
    "extract_recording": Stage(_APPARATUS),
    "estimate_recording": Stage((*_APPARATUS, "options"), ("extract_recording",)),
    "trim_recording": Stage(("apparatus",)),
    "tabulate_recordings": Stage((), ("estimate_recording",), True),
    "draw_recordings": Stage(("apparatuses", "figures"), _MEASURED, True),
    "report_recordings": Stage(("target_angle", "shown"), ("draw_recordings",), True),
}
# The settings through which a config key acts, where that is not its own name alone.
_ACTS_THROUGH = {
    "parameters": ("system",),
    "link_delay": ("system",),
    "nodes": ("network",),
    "network_format": ("network",),
    "directed": ("network",),
    "instrument": ("instrument", "bits"),
    "instrument.bits": ("instrument", "bits"),
    "samples": ("samples", "planned_samples"),
    **dict.fromkeys(["early_stop", "sign_search", "search_iterations"], ("options",)),
}


def is_felt_by(rule: str, key: str) -> bool:
    """Whether a config key, which may have dots, is among a rule's own settings."""
    top = key.partition(".")[0]
    names = _ACTS_THROUGH.get(key) or _ACTS_THROUGH.get(top, (top,))[:1]
    return not set(names).isdisjoint(STAGES[rule].settings)
