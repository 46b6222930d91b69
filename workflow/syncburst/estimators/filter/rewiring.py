"""The wiring as the record shows it: a first guess, the links as they are reported, their words."""

from typing import Any

import numpy as np

from syncburst.compiled.tangent import evolve, linearize
from syncburst.estimators.filter.links import seen_part
from syncburst.estimators.filter.settings import SETTINGS
from syncburst.estimators.filter.systematics import Systematics
from syncburst.estimators.result import network_of
from syncburst.io.caveats import Caveat
from syncburst.io.errors import in_words
from syncburst.model.system import System

FIRST_PULL = 5.0  # e-foldings of a flow's deviation in a cycle, at the first guess of the strength
CLEAR = 4.0  # standard errors, from which a link is there, or disagrees
FAINT = 0.03  # of the strongest link: a rough model makes up weaker ones
MOST_NAMED = 6


def first_strength(system: System, nodes: int, period: float) -> float:
    """Of all to all: well within synchrony for a flow, and as strong as a map's stretching."""
    start, step = np.array([system.start]), period / 1000 if system.is_flow else 1.0
    with np.errstate(all="ignore"):
        points = evolve(system, start, 64, step)[0][:, 0]
        points = np.vstack([start, points[np.isfinite(points).all(axis=1)]])
        free = linearize(system, points, 0.0, step)[1]

        def pull(alpha: float) -> float:
            change = linearize(system, points, alpha, step)[1] - free
            return float(abs(np.linalg.eigvals(np.nan_to_num(change))).max(axis=1).mean())

        wanted = abs(np.linalg.eigvals(np.nan_to_num(free))).max(axis=1).mean()
        wanted, alpha = FIRST_PULL / 1000 if system.is_flow else wanted, 1e-3 / step
        for _ in range(3):  # the units may make any first α far too large or too small
            alpha *= wanted / max(pull(alpha), 1e-9 * wanted)
    return float(alpha / (system.slope * nodes))


def listed_links(
    systematics: Systematics, names: tuple[str, ...], stated: np.ndarray | None, is_open: bool
) -> list[dict[str, Any]]:
    """Each as strength times weight. `stated` is that product as the lab gave it, if it did."""
    if not (fit := systematics.links.fit):
        return []
    strength = systematics.tuning.setup.guess.strength
    errors, values = strength * fit.errors, strength * fit.factor * fit.weights
    if is_open:
        # No record shows a pull on all units moving from one source to another. That is an error
        # only as far as there is such a pull.
        shared = _shared_pulls(values)
        errors = seen_part(errors)
        errors = np.concatenate(
            [errors, [np.maximum(shared, shared.sum() - shared) / 2 + 0 * values]]
        )
    stderr = np.hypot(np.linalg.norm(errors, axis=0), systematics.strength_error * values)
    pairs = np.argwhere(1 - np.eye(len(names)) if is_open else systematics.tuning.stated)
    return [
        {
            "source": names[j],
            "target": names[i],
            "stated": None if stated is None else float(stated[i, j]),
            "value": float(values[i, j]),
            "stderr": float(stderr[i, j]),
        }
        for j, i in sorted((j, i) for i, j in pairs.tolist())
    ]


def _shared_pulls(weights: np.ndarray) -> np.ndarray:
    """[source]: what each one pulls all other units with."""
    return np.where(np.eye(len(weights)), np.inf, weights).min(axis=0)


def _disagreeing(links: list[dict[str, Any]], faint: float) -> list[dict[str, Any]]:
    """Those that clearly do, the worst first. Or else the worst alone, if it is far off."""

    def gap(link: dict[str, Any]) -> float:
        return float(abs(link["value"] - link["stated"])) - faint

    links = sorted(links, key=gap, reverse=True)
    far = [x for x in links if gap(x) > SETTINGS.wrong_links * x["stated"]]
    return [x for x in links if gap(x) > CLEAR * x["stderr"]] or far[:1]


def found_wiring(links: list[dict[str, Any]], names: list[str]) -> list[Caveat]:
    """What must be said of a wiring that was not taken on trust."""
    weights, said = network_of(links, names).weights, []
    faint, shared = FAINT * weights.max(), _shared_pulls(weights)
    if links[0]["stated"] is not None and (off := _disagreeing(links, faint)):
        named = [
            f"{x['source']} → {x['target']} is {x['value']:.2g}, not {x['stated']:.2g}" for x in off
        ]
        more = [f"{len(named) - MOST_NAMED} more"] * (len(named) > MOST_NAMED)
        said.append(
            Caveat(
                "network_refuted",
                f"The record refutes the stated network: {'; '.join(named[:MOST_NAMED] + more)}. "
                "Look for a swapped probe or a loose wire. The values rest on the links as they "
                "were found, and go by the channels' names.",
            )
        )
    if sources := [name for name, pull in zip(names, shared, strict=True) if pull > 3 * faint]:
        said.append(
            Caveat(
                "wirings_alike",
                f"All other units are pulled by {in_words(sources)}. The record cannot show which "
                "units such a pull comes from, so it cannot tell all to all from one unit that "
                "drives the rest. The links' errors include that, and the mismatch is the same.",
            )
        )
    return said
