"""A job's settings as an input file, which is new whenever its result was made with other ones.

Snakemake notes a job's params under `.snakemake`, so it would trust a copied or restored result
that it has no note on. A job's record lies among the results, and travels with them.
"""

import hashlib
import json
import os
import time
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

from syncburst.io.atomic import replacing
from syncburst.io.ledger import CAPTIONS
from syncburst.study.digests import SCRATCH
from syncburst.study.provenance import JobFiles, figures_ledger

EARLIER_STAGE = "a change in an earlier stage"
_WORDS = {"code": "the source", "shown": "the config", "own_method": "the method's file"}


def objection(job: JobFiles, settings: Mapping[str, Any], step_budget: float) -> str | None:
    """Why the job's result is out of date, if it is.

    A result that is merely absent is not: it is made when something needs it.
    """
    if not (record := job.recorded()):
        return "nothing says how it was made" if any(map(os.path.exists, job.outputs)) else None
    made_with = record["settings"]
    changed = [
        key for key in sorted(made_with | settings) if settings.get(key) != made_with.get(key)
    ]
    if "earlier" in changed and "earlier" in made_with:
        return EARLIER_STAGE
    if changed:
        return f"a change in {', '.join(_WORDS.get(x, x) for x in changed if x != 'earlier')}"
    if record.get("step_budget", step_budget) < step_budget:
        return "it could not run with a lower step_budget"
    for folder in [Path(each).parent for each in job.outputs if Path(each).name == CAPTIONS]:
        if not all((folder / name).exists() for name, _ in figures_ledger(folder).entries()):
            return "a figure is missing"
    return None


class SettingsFiles:
    """They lie outside the study's folder `out`, so that a dry run writes nothing there."""

    def __init__(self, out: Path) -> None:
        self._folder = SCRATCH / "settings" / hashlib.sha256(bytes(out)).hexdigest()[:12]
        self._renewed: set[Path] = set()

    def provide(self, name: str, content: Mapping[str, Any]) -> Path:
        # A folder each, since Snakemake lists a folder once and would miss a later file in it.
        path = self._folder / name / "settings.json"
        with suppress(OSError, ValueError):
            if json.loads(path.read_bytes())["job"] == content:
                return path
        self._write(path, content)
        return path

    def renew(self, path: Path, content: Mapping[str, Any], job: JobFiles) -> None:
        """Makes the file newer than the job's results, whatever clock dated those."""
        if path not in self._renewed:
            self._write(path, content)
        now = path.stat().st_mtime
        for result in map(Path, job.outputs):
            if result.exists() and result.stat().st_mtime >= now:
                os.utime(result, (now - 2, now - 2))

    def _write(self, path: Path, content: Mapping[str, Any]) -> None:
        # Snakemake forgives a small input whose checksum is as before, so the time goes in too.
        with replacing(path, is_durable=False) as temporary:
            temporary.write_text(json.dumps({"job": content, "written": time.time()}))
        self._renewed.add(path)
