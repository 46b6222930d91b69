"""The methods by name. Each is a module with `estimate(evidence) -> Estimate`."""

from importlib import import_module

from syncburst.estimators.evidence import Evidence
from syncburst.estimators.result import Estimate

FEWEST_BURSTS = 10
NEED_MODEL = ("gain", "filter")


def run_method(method: str, evidence: Evidence) -> Estimate:
    bursts = evidence.bursts
    # The filter uses the small excursions too, and its errors say when they are not enough.
    if len(bursts) < FEWEST_BURSTS and method != "filter":
        advice = "Record for longer, or move the coupling towards the edge of synchronization."
        status, what = "no_bursts", "No usable burst was found."
        if len(bursts):
            status = "too_few_bursts"
            what = (
                f"Only {len(bursts)} usable bursts were found, and {FEWEST_BURSTS} are the least."
            )
        names, warnings = list(bursts.names), [f"{what} {advice}"]
        return Estimate(method, names, len(bursts), bursts.steps, status=status, warnings=warnings)
    # By name, so that a study does not depend on the source of methods that it does not use.
    return import_module(f"syncburst.estimators.{method}").estimate(evidence)
