"""Short jobs go to a cluster together, since each of its jobs waits in a queue and starts anew."""

from collections.abc import Mapping
from functools import cache

from syncburst.study.outline import Outline
from syncburst.study.resources import needs

# By the estimate in `needs`, which errs long by ten times or more. A failure repeats a whole batch.
BATCH_MINUTES = 60
LARGEST_BATCH = 16  # the time that a batch asks for is the sum of its jobs'


@cache
def _size(outline: Outline, rule: str) -> int:
    minutes = max(needs(outline, point, rule)[1] for point in outline.points)
    return min(LARGEST_BATCH, int(BATCH_MINUTES / max(minutes, 1)))


def batch_of(outline: Outline, rule: str, wildcards: Mapping[str, str]) -> str | None:
    """The name that a job shares with the others of its batch, or None if it goes alone."""
    if rule in ("find_orbits", "compute_msf"):
        return "stability"
    is_single = rule in ("plan_experiment", "select_window") and not outline.keys(rule)
    if is_single or (size := _size(outline, rule)) < 2:
        return None
    swept = {
        outline.wildcards[key]: [each.label for each in outline.sweep[key]]
        for key in outline.keys(rule)
    }
    others = {"recording": list(outline.recordings), "method": outline.methods}
    place = 0
    for name, values in (swept | others).items():
        if wildcards.get(name) in values:
            place = place * len(values) + values.index(wildcards[name])
    if "seed" in wildcards:
        place = place * len(outline.seeds) + int(wildcards["seed"]) - outline.seeds[0]
    ratio = f"_ratio_{wildcards['ratio']}" if "ratio" in wildcards else ""
    return f"{rule}{ratio}_batch_{place // size}"
