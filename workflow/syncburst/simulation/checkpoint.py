"""The state of a long simulation, saved now and then so that it can resume."""

import hashlib
import logging
import os
import time
import zipfile
from pathlib import Path

import numpy as np

from syncburst.io.atomic import replacing

log = logging.getLogger(__name__)


class Checkpoint:
    """`key` names all that the run depends on; a file with another key is ignored."""

    def __init__(self, path: Path, key: str, seconds: float = 30.0) -> None:
        self.path, self.key, self.seconds = path, key, seconds
        self._due = time.monotonic() + seconds

    @classmethod
    def beside(cls, output: str, made_with: str) -> "Checkpoint":
        key = hashlib.sha256(made_with.encode()).hexdigest()
        seconds = float(os.environ.get("SYNCBURST_CHECKPOINT_SECONDS", 30))
        return cls(Path(output).with_suffix(".checkpoint"), key, seconds)

    def is_due(self) -> bool:
        return time.monotonic() >= self._due

    def save(self, arrays: dict[str, np.ndarray]) -> None:
        started = time.monotonic()
        with replacing(self.path) as temporary, temporary.open("wb") as file:
            np.savez(file, checkpoint_key=self.key, **arrays)  # type: ignore[arg-type]
        now = time.monotonic()
        self._due = now + max(self.seconds, 10 * (now - started))

    def load(self) -> dict[str, np.ndarray] | None:
        try:
            with self.path.open("rb") as handle, np.load(handle, allow_pickle=False) as file:
                arrays = dict(file)
        except (OSError, ValueError, EOFError, zipfile.BadZipFile):
            return None
        if str(arrays.get("checkpoint_key")) != self.key:
            return None
        log.info("Resuming from a checkpoint at sample %d of each replica.", arrays["time"])
        return arrays

    def remove(self) -> None:
        self.path.unlink(missing_ok=True)
