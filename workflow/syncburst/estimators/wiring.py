"""What the methods share in doubting the wiring: a sign against all to all, and their words."""

import numpy as np

from syncburst.estimators.regression.algebra import complement
from syncburst.io.caveats import Caveat

# Of the excursions' squares, the share in one direction that second order does not reach; and its
# ratio to the least share, which a unit with thrice the others' noise does not reach.
NOTABLE_SHARE, UNEVEN_SHARES = 0.04, 12.0
EXCURSIONS_PER_MODE = 8
ALL_TO_ALL = (
    "Each unit is coupled to every other. No --network was given, and the record shows no sign of "
    "another."
)
MODES_DIFFER = "the deviations do not all grow alike"
BY_EACH_UNIT = "a --reference take for each unit but one"
SHAPED_BY_WIRING = Caveat(
    "directed_network",
    "On a directed network a deviation travels from unit to unit, so its shape is the wiring's and "
    "not the mismatch's. For the values, use 'filter' with the equations (--config), or "
    f"{BY_EACH_UNIT}.",
)


def shun_some_modes(
    large: np.ndarray, excursions: int, patterns: np.ndarray, favoured: int = 1, noise: float = 0.0
) -> bool:
    """Whether so many directions at right angles to the `patterns` [mode, way] are favoured.

    All to all, noise would send the `large` deviations [variable, mode, sample] in all of them
    alike. They come from so many independent `excursions`, and `noise` is the instrument's share.
    """
    others = complement(patterns)
    if others.shape[1] <= favoured or excursions < EXCURSIONS_PER_MODE * others.shape[1]:
        return False
    large = others.T @ large / np.sqrt((large**2).sum(axis=(0, 1)))
    shares = np.linalg.eigvalsh((large @ large.mT).sum(axis=0)) / large.shape[2]
    return bool(shares[-favoured] > max(NOTABLE_SHARE + 2 * noise, UNEVEN_SHARES * shares[0]))


def network_unknown(sign: str) -> Caveat:
    """`sign` is what the record shows."""
    return Caveat(
        "network_unknown",
        "The values depend on the wiring, which was not stated, and the record does not bear out "
        f"that all units are coupled to all: {sign}. Give the wiring with --network, as in "
        "--network ring, or --network all_to_all if it is that. The equations (--config) need no "
        f"wiring, and nor does {BY_EACH_UNIT}.",
    )


def network_refuted(is_stated: bool) -> Caveat:
    if not is_stated:
        return network_unknown(MODES_DIFFER)
    return Caveat(
        "network_refuted",
        "The record refutes the stated network: the deviations do not grow as it says. Look for a "
        "swapped probe, a loose wire or a link that is far off its value, or correct --network. "
        f"The equations (--config) would name the links, and {BY_EACH_UNIT} needs none.",
    )
