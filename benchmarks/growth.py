"""How a study's time and memory grow with its size, and shrink with a second core."""

from collections.abc import Iterator
from typing import Any

from experiments import PAPER_STRENGTH
from measuring import Figure, time_and_memory
from studies import BURST_METHODS, study

METHODS = [*BURST_METHODS, "filter"]
SMALL = {"strength": PAPER_STRENGTH, "noise_ratios": [0.3], "seeds": 2, "methods": METHODS}
# Deep in the window a burst takes half a million steps, and simulation dominates.
HEAVY = {"strength": 0.056, "noise_ratios": [0], "seeds": 4, "bursts": 600, "methods": ["pca"]}
TENFOLD: dict[str, dict[str, Any]] = {
    "bursts": {"bursts": 10_000},
    "seeds": {"seeds": 20},
    # The linear regime is a tenth as wide, so these keep the wait for a burst about the same.
    "nodes": {
        "nodes": 50,
        "strength": PAPER_STRENGTH / 10,
        "sampling_region": [0.04, 0.06],
        "mismatch": [{"parameter": "kappa", "spread": 3.44e-7}],
    },
}


def measure() -> Iterator[Figure]:
    small = min(study(SMALL, "--cores=2") for _ in range(2))  # the first may compile
    yield Figure("A study of 2 seeds, 1,000 bursts and 5 nodes", time_and_memory(small))
    for name, change in TENFOLD.items():
        large = study(SMALL | change, "--cores=2")
        yield Figure(f"Ten times the {name}", time_and_memory(large), large.seconds / small.seconds)
    one, two = (study(HEAVY, f"--cores={cores}").seconds for cores in (1, 2))
    times = f"{one:.0f} and {two:.0f} s"
    yield Figure("One core over two, where simulation dominates", times, one / two)
    planning = study({"seeds": 415}, "--cores=2", "--dry-run")
    yield Figure("A dry run of 5,000 jobs", time_and_memory(planning))
