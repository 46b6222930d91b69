"""The files of the user's that a study reads, and its `recordings` entries."""

import re
from pathlib import Path
from typing import Any

from syncburst.config.apparatus import apparatus_settings
from syncburst.config.changes import parse_change, trimmer_of_each
from syncburst.config.loading import locate, locate_network
from syncburst.config.schema import WIRING, Config, RecordingEntry
from syncburst.io.errors import InputError
from syncburst.study.digests import file_digest


class UserFiles:
    """`sources` are the config files, beside which a path is sought."""

    def __init__(self, sources: list[Path]) -> None:
        self.sources = sources
        self.digests: dict[str, str] = {}  # by path, as they were when the run was planned

    def digest(self, path: str, key: str) -> str:
        if path not in self.digests:
            self.digests[path] = file_digest(Path(path), key)
        return self.digests[path]

    def find(self, names: list[str] | None, key: str) -> tuple[list[str], list[str]]:
        """Their paths and their checksums."""
        paths = [locate(name, self.sources) for name in names or []]
        return paths, [self.digest(path, key) for path in paths]

    def network(self, config: Config) -> dict[str, Any]:
        network = locate_network(config, self.sources)
        if "form" in network:
            network["digest"] = self.digest(network["kind"], "network")
        return network


class Entries:
    """Each is by the name under which its results are saved."""

    def __init__(self, config: Config, files: UserFiles) -> None:
        self.recordings: dict[str, dict[str, Any]] = {}
        self.references: dict[str, dict[str, Any]] = {}  # only some methods depend on these
        self.trims: dict[str, dict[str, Any]] = {}  # of those that ask for turns
        self.apparatus: dict[str, dict[str, Any]] = {}  # the config's, with the entry's wiring
        for entry in config.recordings:
            wiring = {key: own for key in WIRING if (own := getattr(entry, key)) is not None}
            lab = config.model_copy(update=wiring)
            self.apparatus[self._add(entry, files)] = apparatus_settings(lab, files.network(lab))

    def _add(self, entry: RecordingEntry, files: UserFiles) -> str:
        paths, digests = files.find(entry.files, "recordings")
        title = entry.name or Path(paths[0]).stem
        name = self._name_for(title)
        calibration, calibration_digests = files.find(entry.calibration, "calibration")
        self.recordings[name] = entry.model_dump(
            exclude={"reference", "changed", "trimmer", "before", "hold"}
        ) | {
            "files": paths,
            "name": title,
            "digests": digests,
            "calibration": calibration or None,
            "calibration_digests": calibration_digests,
        }
        takes = [files.find(each, "reference") for each in entry.references]
        changes = list(map(parse_change, entry.changes))
        owners = trimmer_of_each(entry.trimmer or [""], len(takes))
        # An estimate is of the first trimmer, and its steps start from its own take.
        used = [k for k in range(len(takes)) if owners[k] == owners[0] and not entry.before]
        self.references[name] = {
            "reference": [takes[k][0] for k in used],
            "reference_digests": [takes[k][1] for k in used],
            "changed": [changes[k] for k in used],
        }
        if entry.trimmer:
            before = files.find(entry.before, "before")
            self.trims[name] = {
                "trim": {
                    "trimmers": entry.trimmer,
                    "references": [paths for paths, _ in takes],
                    "changes": changes,
                    "before": before[0] or None,
                    "hold": entry.hold,
                },
                "trim_digests": [digests for _, digests in [*takes, before]],
            }
        return name

    def _name_for(self, title: str) -> str:
        """In ASCII, which every file system keeps. Of two that meet, the later has a number."""
        if any(each["name"] == title for each in self.recordings.values()):
            raise InputError(f"recordings: two are called '{title[:60]}'. Give each a 'name'.")
        name = stem = re.sub(r"[^A-Za-z0-9_-]+", "_", title)[:60]
        number = len(self.recordings)
        while name in self.recordings:
            name = f"{stem}-{(number := number + 1)}"
        return name
