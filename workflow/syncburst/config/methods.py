"""The methods, and what each needs. A method is `estimators/NAME` with `estimate(evidence)`."""

from typing import NamedTuple

LONGEST_LAG = 10_000  # samples of a delay, which `filter` can follow


class Method(NamedTuple):
    needs_model: bool = False  # the system, the strength and a flow's time between samples
    needs_whole_state: bool = False
    needs_bursts: bool = False  # the others read the whole record
    takes_reference: bool = False


# From the weakest to the best.
METHODS = {
    "signs": Method(needs_bursts=True),
    "pca": Method(needs_bursts=True),
    "gain": Method(needs_bursts=True, needs_model=True, needs_whole_state=True),
    "learned": Method(takes_reference=True),
    "filter": Method(needs_model=True),
}


def needs_bursts(method: str) -> bool:
    """Nothing is known of a method of the user's."""
    return method in METHODS and METHODS[method].needs_bursts
