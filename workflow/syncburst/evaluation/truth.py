"""A stage's network and its true mismatch, from its settings."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from syncburst.model.network import Network
from syncburst.readers.networks.build import build_network


def network_of(settings: Mapping[str, Any]) -> Network:
    return build_network(**settings["network"])


def mismatch_of(settings: Mapping[str, Any], nodes: int) -> dict[str, list[float]]:
    """A `spread` gives the same draws in every experiment, with exactly that deviation."""
    mismatch = {}
    for number, entry in enumerate(settings["mismatch"]):
        draws = np.random.default_rng([2024, number]).standard_normal(nodes)
        scaled = (draws - draws.mean()) / draws.std() * (entry["spread"] or 0)
        values = np.array(entry["values"] or scaled) * settings["mismatch_scale"]
        mismatch[entry["parameter"]] = values.tolist()
    return mismatch
