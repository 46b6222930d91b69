"""What the Snakefile needs to know: the study's files, and what each stage depends on."""

import json
import re
from collections.abc import Callable, Mapping
from functools import cache
from pathlib import Path
from typing import Any

from syncburst.config.apparatus import apparatus_settings, knowledge_settings
from syncburst.config.checks import check_lengths, parse_change, parse_config, study_methods
from syncburst.config.loading import locate, locate_network
from syncburst.config.methods import METHODS
from syncburst.config.schema import RecordingEntry
from syncburst.errors import InputError
from syncburst.study.digests import file_digest
from syncburst.study.provenance import portable
from syncburst.study.sources import module_files, source_hash

MEMO = Path(".snakemake/syncburst")

_TRUTH = ("network", "mismatch")
_EXPERIMENT = ("system", *_TRUTH, "link_spread", "output_spread")
_WINDOW = ("strength", "sampling_region", "protocol", "steps_per_burst")
_TIME = ("sampling_interval", "time_step")
_KNOWN = ("channel_limits", "tolerances")
_APPARATUS = ("apparatus", "sampling_region")
# Each rule's own settings. Those of earlier stages reach it through its input files.
SETTINGS: dict[str, tuple[str, ...]] = {
    "find_orbits": ("system", "max_period", "time_step"),
    "compute_msf": ("system",),
    "select_window": (*_EXPERIMENT, *_WINDOW, *_TIME, "measurement_noise", "bits"),
    "simulate": (*_EXPERIMENT, "measurement_noise", "instrument", "bursts"),
    "extract_bursts": (),
    "estimate": (*_EXPERIMENT, "measurement_noise", "instrument", "time_step", *_KNOWN),
    "score": _TRUTH,
    "figures": _TRUTH,
    "report": (*_TRUTH, "target_angle", "shown"),
    "extract_recording": _APPARATUS,
    "estimate_recording": _APPARATUS,
    "trim_recording": ("apparatus",),
    "tabulate_recordings": (),
    "draw_recordings": ("apparatus",),
    "report_recordings": ("target_angle", "shown"),
}


class Plan:
    """`sources` are the config files that `settings` came from, beside which a path is sought."""

    def __init__(self, root: Path, settings: Mapping[str, Any], sources: list[Path]) -> None:
        self.scripts = root / "scripts"
        self.config = config = parse_config(settings)
        self.system, self.out = config.build_system(), Path(config.output).expanduser()
        if re.search(r"[{}]", config.output) or (self.out.exists() and not self.out.is_dir()):
            raise InputError("output: name a folder, without { or } in its path.")
        self.ratios = [repr(ratio).removesuffix(".0") for ratio in sorted(config.noise_ratios)]
        self.seeds = range(config.first_seed, config.first_seed + config.seeds)
        self.methods = study_methods(config, self.system)
        self.nodes = config.nodes
        self.paths: list[str] = []  # of the user's files
        self._stage = cache(self._settings)
        network = locate_network(config, sources)
        if "form" in network:
            network["digest"] = self._digest(network["kind"], "network")
        self.recordings: dict[str, dict[str, Any]] = {}
        self.references: dict[str, dict[str, Any]] = {}  # only some methods depend on these
        self.trims: dict[str, dict[str, Any]] = {}  # of those that ask for turns
        for entry in config.recordings:
            self._add_recording(entry, sources)
        values = config.model_dump() | {"system": self.system.definition, "network": network}
        values["bits"] = config.instrument.bits  # all that the window knows of the instrument
        values["shown"] = config.model_dump(exclude={"output", "step_budget"}) | {
            "noise_ratios": sorted(config.noise_ratios),
            "methods": self.methods,
        }
        values |= knowledge_settings(config)
        self._values = values | {"apparatus": apparatus_settings(config, network)}

    def _digest(self, path: str, key: str) -> str:
        self.paths.append(path)
        return file_digest(Path(path), key, MEMO)

    def _add_recording(self, entry: RecordingEntry, sources: list[Path]) -> None:
        files = [locate(file, sources) for file in entry.files]
        title = entry.name or Path(files[0]).stem
        name = re.sub(r"[^A-Za-z0-9_-]+", "_", title)[:60]
        if name in self.recordings:
            raise InputError(f"recordings: two would be saved as '{name}'. Give each a 'name'.")
        calibration = [locate(file, sources) for file in entry.calibration or []]
        self.recordings[name] = entry.model_dump(
            exclude={"reference", "changed", "trimmer", "before", "hold"}
        ) | {
            "files": files,
            "name": title,
            "digests": [self._digest(file, "recordings") for file in files],
            "calibration": calibration or None,
            "calibration_digests": [self._digest(file, "calibration") for file in calibration],
        }
        takes = entry.references if entry.trimmer else [entry.reference] if entry.reference else []
        takes = [[locate(file, sources) for file in each] for each in takes]
        digests = [[self._digest(file, "reference") for file in each] for each in takes]
        changes = list(map(parse_change, entry.changes))
        is_used = bool(takes) and not entry.before  # an estimate's step starts from its own take
        self.references[name] = {
            "reference": takes[0] if is_used else None,
            "reference_digests": digests[0] if is_used else [],
            "changed": changes[0] if is_used else None,
        }
        if entry.trimmer:
            before = [locate(file, sources) for file in entry.before or []]
            digests.append([self._digest(file, "before") for file in before])
            asked: dict[str, Any] = {
                "trimmers": entry.trimmer,
                "references": takes,
                "changes": changes,
            }
            asked |= {"before": before or None, "hold": entry.hold}
            self.trims[name] = {"trim": asked, "trim_digests": digests}

    def check_network_file(self) -> None:
        """Needs NumPy, so only the process that plans the run does it."""
        if "digest" in (network := self._values["network"]):
            from syncburst.readers.networks.read import read_network

            self.nodes = len(read_network(Path(network["kind"]), network["form"])[0])
            check_lengths(self.config, self.nodes)

    def stage(self, rule: str) -> Callable[[Any], str]:
        """A rule's parameter. It is a function, or Snakemake would expand its braces."""
        return lambda wildcards: self._stage(rule, *_variant(wildcards))[0]

    def made_with(self, rule: str, wildcards: Any) -> dict[str, Any]:
        """The settings that the record of a current result holds."""
        return self._stage(rule, *_variant(wildcards))[1]

    def _settings(
        self, rule: str, method: str | None, recording: str | None
    ) -> tuple[str, dict[str, Any]]:
        keys, roots = SETTINGS[rule], [self.scripts / f"{rule}.py"]
        if method:
            roots += module_files(f"estimators.{method}")
        settings = {key: self._values[key] for key in keys} | {"code": source_hash(*roots)}
        if method:
            settings["options"] = self.config.method_options(method, is_simulated=not recording)
        if recording:
            is_used = method and METHODS[method].takes_reference
            reference = self.references[recording] if is_used else {}
            trim = self.trims[recording] if rule == "trim_recording" else {}
            settings["recording"] = self.recordings[recording] | reference | trim
        text = json.dumps(settings, sort_keys=True)
        return text, portable(json.loads(text), self.paths)

    def shared(self) -> dict[str, Any]:
        """What every job is told, and no result depends on."""
        budget = self.config.step_budget  # raising it must not repeat the runs that met the lower
        return {"output": str(self.out), "paths": self.paths, "step_budget": budget}


def _variant(wildcards: Any) -> tuple[str | None, str | None]:
    return wildcards.get("method"), wildcards.get("recording")
