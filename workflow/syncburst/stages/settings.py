"""A config in the plain form that the stages take."""

from collections.abc import Mapping
from typing import Any

from syncburst.config.apparatus import knowledge_settings
from syncburst.config.schema import USUAL_SAMPLES, Config
from syncburst.io.errors import InputError
from syncburst.model.builtin import NAMED_NETWORKS, UNKNOWN_NETWORK
from syncburst.model.system import build_system


def is_the_papers(config: Config) -> bool | None:
    """Whether `sampling_region: auto` is the paper's. None if that depends on a network's links."""
    if config.protocol != "bubbling":
        return False
    if config.build_system().definition != build_system("circle").definition:
        return False
    if config.network in NAMED_NETWORKS:
        return (config.network, config.nodes) == ("all_to_all", 5)
    return None


def _late_links(config: Config, spec: Mapping[str, Any]) -> dict[str, Any]:
    """What a simulated `link_delay` adds to the system. Its orbit then depends on the coupling."""
    if not config.link_delay or config.recordings:
        return {}
    if not config.given_strength or config.protocol == "blowout":
        raise InputError(
            "link_delay: the synchronous orbit then depends on the coupling. Give a number as "
            "'strength', and no blowout."
        )
    from syncburst.readers.networks.build import build_network  # which others need only later

    pull = build_network(**spec).common_pull
    if pull is None or config.link_spread or config.output_spread:
        raise InputError(
            "link_delay: there is then no synchronous state unless each unit's links add up to the "
            "same. Use such a network, as a ring is, with no 'link_spread' or 'output_spread'."
        )
    return {"links": {"delay": config.link_delay, "pull": pull * config.given_strength}}


def plain_settings(config: Config, network: Mapping[str, Any]) -> dict[str, Any]:
    """In one form for all that means the same, so that no result is made twice."""
    if config.network == UNKNOWN_NETWORK and not config.recordings:
        raise InputError("network: 'unknown' is for recordings. Name the one to simulate or plan.")
    samples, region = config.record_length, config.sampling_region
    return (
        config.model_dump()
        | knowledge_settings(config)
        | {
            "system": config.build_system().definition | _late_links(config, network),
            "network": network,
            "noise_ratios": sorted(config.noise_ratios),
            "seed_range": [config.first_seed, config.seeds],
            "bits": config.instrument.bits,  # all that the window knows of the instrument
            "samples": samples,
            "planned_samples": samples or USUAL_SAMPLES,
            "bursts": None if samples else config.bursts,
            "needs_bursts": not samples,
            "region": config.given_region,
            "sampling_region": region or ("linear" if is_the_papers(config) is False else None),
        }
    )
