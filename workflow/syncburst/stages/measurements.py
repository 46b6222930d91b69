"""The recording that a stage's settings describe."""

from collections.abc import Mapping
from typing import Any

from syncburst.analysis.opening import open_references, open_subsets
from syncburst.config.schema import Options
from syncburst.estimators.evidence import Reference
from syncburst.recordings.apparatus import Apparatus
from syncburst.recordings.recording import Recording
from syncburst.recordings.subsets import Subset
from syncburst.trimming.request import trim_take
from syncburst.trimming.result import Trim


def takes_of(entry: Mapping[str, Any], apparatus: Apparatus) -> list[Subset]:
    return open_subsets(
        entry["files"], apparatus, _options(entry), calibration=entry["calibration"]
    )


def references_of(
    entry: Mapping[str, Any], recording: Recording, apparatus: Apparatus
) -> list[Reference]:
    return open_references(
        entry["reference"], entry["changed"], recording, apparatus, _options(entry)
    )


def trim_of(entry: Mapping[str, Any], apparatus: Apparatus) -> Trim:
    return trim_take(
        entry["files"],
        apparatus,
        _options(entry),
        calibration=entry["calibration"],
        **entry["trim"],
    )


def lab_config_of(settings: Mapping[str, Any]) -> dict[str, Any]:
    """For a method of the user's, with the names of the config's keys."""
    known = dict(settings["apparatus"])
    network = known["network"]
    known |= {"network": network["kind"], "nodes": network.get("nodes")}
    known["mismatch"] = known.pop("parameters")
    return known


def _options(entry: Mapping[str, Any]) -> Options:
    return Options(**{key: entry[key] for key in Options.model_fields})
