"""How each result was made. A job ends by writing its settings and checksums into a record.

Nothing in a record depends on dates or on where the study is.
"""

import json
import os
import shutil
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import combinations
from pathlib import Path
from typing import Any

from syncburst.io.atomic import replacing
from syncburst.io.ledger import CAPTIONS, Ledger, sha256
from syncburst.io.storage import STAMP, save_json

Digest = str | dict[str, str]  # of a file, or of each figure beside the captions


@dataclass(frozen=True)
class JobFiles:
    """One job's files, all under the study's folder `out`."""

    out: Path
    log: str
    outputs: Sequence[str]

    @property
    def record(self) -> Path:
        name = Path(os.path.relpath(self.log, self.out / "logs"))
        return self.out / "provenance" / name.with_suffix(".json")

    def recorded(self) -> dict[str, Any]:
        """Nothing, unless the record can be read."""
        try:
            content = json.loads(self.record.read_bytes())
            return content | {key: dict(content[key]) for key in ("settings", "inputs", "outputs")}
        except (OSError, ValueError, KeyError, TypeError):
            return {}

    def write_record(self, content: Mapping[str, Any]) -> None:
        save_json({**content, **STAMP}, self.record, indent=1)

    def digests(self, paths: Iterable[str]) -> dict[str, Digest]:
        return {os.path.relpath(path, self.out): _digest(Path(path)) for path in paths}


def figures_ledger(folder: Path) -> Ledger:
    return Ledger(folder, "study")


def _digest(path: Path) -> Digest:
    if path.name == CAPTIONS:
        return dict(sorted(figures_ledger(path.parent).entries()))
    return sha256(path)


def portable(settings: Mapping[str, Any], paths: Iterable[str]) -> dict[str, Any]:
    """The settings without the folders of the user's files, whose checksums they hold."""
    names = {path: Path(path).name for path in paths}

    def bare(value: Any) -> Any:
        if isinstance(value, dict):
            return {key: bare(each) for key, each in value.items()}
        if isinstance(value, list):
            return [bare(each) for each in value]
        return names.get(value, value) if isinstance(value, str) else value

    # The report shows the config as it is written.
    return {key: value if key == "shown" else bare(value) for key, value in settings.items()}


def adopt_twin(job: JobFiles, place: Path, begun: Mapping[str, Any]) -> bool:
    """Takes over what the very same job made before some keys of its `place` were swept.

    `begun` is its record so far. The files are copied, since a link would share their date.
    """
    for twin in _with_fewer_keys(job, place):
        found = twin.recorded()
        if (
            found.get("settings") == begun["settings"]
            and [*found["inputs"].values()] == [*begun["inputs"].values()]
            and "step_budget" not in found
            and all(map(os.path.isfile, twin.outputs))
            and twin.digests(twin.outputs) == found["outputs"]
        ):
            for own, other in zip(job.outputs, twin.outputs, strict=True):
                with replacing(own) as temporary:
                    shutil.copyfile(other, temporary)
            return True
    return False


def _with_fewer_keys(job: JobFiles, place: Path) -> Iterator[JobFiles]:
    log = os.path.relpath(job.log, job.out / "logs" / place)
    outputs = [os.path.relpath(each, job.out / place) for each in job.outputs]
    for count in reversed(range(len(place.parts))):
        for parts in combinations(place.parts, count):
            moved = [str(job.out.joinpath(*parts, each)) for each in outputs]
            yield JobFiles(job.out, str(job.out.joinpath("logs", *parts, log)), moved)
