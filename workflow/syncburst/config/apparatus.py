"""The part of a config that a lab knows of its apparatus, in a form that can be stored."""

from typing import Any

from syncburst.config.knowledge import tolerances_by_name
from syncburst.config.schema import Config
from syncburst.io.errors import InputError
from syncburst.model.builtin import UNKNOWN_NETWORK


def apparatus_settings(config: Config, network: dict[str, Any]) -> dict[str, Any]:
    """Of a measured apparatus. A simulated one adds what `select_window` chose."""
    has_system = config.has_model or config.system != "circle"
    # The five nodes of a config.yaml that spells out the defaults, with no model, say nothing.
    is_template = (
        config.recordings and not has_system and (config.network, config.nodes) == ("all_to_all", 5)
    )
    is_unknown = config.network == UNKNOWN_NETWORK
    is_fixed = "form" in network or "seed" in network
    counted = is_fixed or ("nodes" in config.model_fields_set and not is_template)
    if config.alpha and not counted:
        raise InputError("alpha: the strength follows from it and the network. Set 'nodes' too.")
    return {
        "system": config.build_system().definition if has_system else None,
        "network": network if counted else network | {"nodes": None},
        "network_is_stated": "network" in config.model_fields_set and not is_unknown,
        "finds_wiring": is_unknown,
        "strength": config.given_strength,
        "alpha": config.alpha,
        "parameters": [each.parameter for each in config.mismatch] if has_system else ["mismatch"],
        "variables": config.instrument.variables if has_system else None,
        "link_delay": config.link_delay,
        "burst_threshold": config.burst_threshold,
        "protocol": config.protocol,
        "sampling_interval": config.sampling_interval,
        "time_step": config.time_step,
    } | knowledge_settings(config)


def knowledge_settings(config: Config) -> dict[str, Any]:
    return {
        "channel_limits": config.channel_limits.model_dump(exclude_none=True),
        "tolerances": tolerances_by_name(config.tolerances, config.build_system().parameters),
        "link_tolerance": config.link_tolerance,
    }
