"""What the Snakefile needs to know: the study's files, and what each job depends on."""

import hashlib
import json
import re
from collections.abc import Iterable, Iterator, Mapping
from functools import cache
from itertools import product
from pathlib import Path
from typing import Any, NamedTuple

from syncburst.config.methods import METHODS
from syncburst.config.sweep import read_sweep
from syncburst.io.errors import InputError
from syncburst.io.sources import module_files, source_hash
from syncburst.stages.rules import STAGES, is_felt_by
from syncburst.study.entries import Entries, UserFiles
from syncburst.study.points import Point, points_of
from syncburst.study.provenance import portable

_GATHERED = "simulate", "draw_truth", "select_window", "estimate"  # from each point


class Settings(NamedTuple):
    given: dict[str, Any]  # to the job
    made_with: dict[str, Any]  # as its record holds them, with a digest of the earlier stages'
    files: dict[str, str]  # those of the user's that they name, with their checksums
    digest: str


class Outline:
    """`sources` are the config files that `settings` came from, beside which a path is sought.

    Rules name their files under `base`. A module's `prefix` may put that elsewhere, at `out`.
    """

    def __init__(self, root: Path, settings: Mapping[str, Any], sources: list[Path]) -> None:
        self.scripts, self.files = root / "scripts", UserFiles(sources)
        plain, self.sweep = read_sweep(settings)
        self.points, remarks = points_of(plain, self.sweep, self.files)
        self.config = config = self.points[0].config  # for all that cannot be swept
        self.base = self.out = Path(config.output).expanduser()
        if re.search(r"[{}]", config.output) or (self.out.exists() and not self.out.is_dir()):
            raise InputError("output: name a folder, without { or } in its path.")
        self.ratios = [repr(ratio).removesuffix(".0") for ratio in sorted(config.noise_ratios)]
        self.seeds = range(config.first_seed, config.first_seed + config.seeds)
        self.methods = list(dict.fromkeys(name for each in self.points for name in each.methods))
        self.own_methods = {
            name: dict(zip(("file", "digest"), self.files.find([file], "estimators"), strict=True))
            for name, file in config.estimators.items()
            if name in self.methods
        }
        self.entries = Entries(config, self.files)
        self.recordings = self.entries.recordings
        self.follows_plan = any(each.config.strength == "best" for each in self.points)
        self.wildcards = {key: _wildcard(key, k) for k, key in enumerate(self.sweep)}
        self.keys, self._points = cache(self._keys), cache(self._by_labels)
        self._stage = cache(self._stage_settings)
        self._whole = self._whole_study() | {"remarks": remarks}

    def _reads(self, rule: str, is_planned: bool) -> tuple[str, ...]:
        return STAGES[rule].reads + ("plan_experiment",) * (rule == "select_window" and is_planned)

    def _keys(self, rule: str) -> tuple[str, ...]:
        """The swept keys on which a rule's results depend."""
        if STAGES[rule].is_summary:
            return ()
        earlier = {key for each in self._reads(rule, self.follows_plan) for key in self.keys(each)}
        return tuple(key for key in self.sweep if key in earlier or is_felt_by(rule, key))

    def _by_labels(self, rule: str) -> dict[tuple[str, ...], Point]:
        keys = self.keys(rule)
        return {tuple(each.choices[key].label for key in keys): each for each in self.points}

    def point(self, rule: str, wildcards: Any) -> Point:
        """One of those that a job serves, which are all alike to it."""
        labels = tuple(wildcards.get(self.wildcards[key]) for key in self.keys(rule))
        return self._points(rule)[labels]

    def place(self, rule: str, point: Point | None = None) -> Path:
        """The folder of a rule's results within the study's, with wildcards or at one point."""
        return Path(
            *(
                f"{key.replace('*', '_').replace('?', '_')}~"
                + (point.choices[key].label if point else f"{{{self.wildcards[key]}}}")
                for key in self.keys(rule)
            )
        )

    def folder(self, rule: str, point: Point | None = None) -> Path:
        return self.base / self.place(rule, point)

    def output(self, rule: str, name: str) -> str:
        """With narrow wildcards, which leave other names in its folder to the user's own rules."""
        allowed = {"ratio": r"[0-9.e+-]+", "seed": r"\d+", "recording": r"[\w-]+"}
        allowed["method"] = _any_of([*METHODS, *self.own_methods])
        for key, choices in self.sweep.items():
            allowed[self.wildcards[key]] = _any_of(each.label for each in choices)
        narrow = {wildcard: f"{{{wildcard},{pattern}}}" for wildcard, pattern in allowed.items()}
        return str(self.folder(rule) / name).format_map(narrow)

    def log(self, rule: str, name: str = "") -> Path:
        """A rule that has several jobs at one point gives each a `name`."""
        return self.base / "logs" / self.place(rule) / f"{Path(rule, name)}.log"

    def everywhere(self, rule: str, name: str) -> list[Path]:
        """That file of the rule's, once for each point at which it differs."""
        return [self.folder(rule, each) / name for each in self._points(rule).values()]

    @property
    def all_bursts(self) -> list[Path]:
        names = [f"bursts/ratio_{x}/seed_{seed}.nc" for x in self.ratios for seed in self.seeds]
        return [path for name in names for path in self.everywhere("simulate", name)]

    def bursts(self, ratios: Iterable[str], seeds: Iterable[int]) -> list[Path]:
        folder = self.folder("simulate") / "bursts"
        return [folder / f"ratio_{ratio}/seed_{seed}.nc" for ratio in ratios for seed in seeds]

    @property
    def estimates(self) -> list[Path]:
        if self.recordings:
            folders = [self.base / "estimates" / name for name in self.recordings]
            return [folder / f"{method}.json" for folder in folders for method in self.methods]
        return [
            self.folder("estimate", point) / f"estimates/ratio_{ratio}/{method}.json"
            for point in self.points
            for ratio in self.ratios
            for method in point.methods
        ]

    @property
    def targets(self) -> list[Path]:
        names = ["report.html", "figures/captions.json", "estimates.csv", "burst_statistics.csv"]
        names += [] if self.recordings else ["accuracy.csv", "accuracy.nc"]
        return [self.base / name for name in names + ["plan/report.html"] * self.follows_plan]

    def plan_if_asked(self, wildcards: Any) -> list[Path]:
        point = self.point("select_window", wildcards)
        is_asked = point.config.strength == "best"
        return [self.folder("plan_experiment", point) / "plan.json"] * is_asked

    def _whole_study(self) -> dict[str, Any]:
        """The settings of the rules that gather all points."""
        config = self.config
        shown = config.model_dump(exclude={"output", "step_budget", *self.sweep})
        for key in self.sweep:
            if isinstance(inner := shown.get(key.partition(".")[0]), dict):
                inner.pop(key.partition(".")[2], None)
        swept = {key: [each.shown for each in choices] for key, choices in self.sweep.items()}
        shown |= {"noise_ratios": sorted(config.noise_ratios), "methods": self.methods}
        whole = {
            "shown": shown | {"sweep": swept},
            "lists_all": bool(self.sweep or config.record_length),
            "plans": [
                {key: each.shown[key] for key in self.keys("plan_experiment")}
                for each in self._points("plan_experiment").values()
            ],
            "points": [
                {
                    "values": each.shown,
                    "parameters": [entry.parameter for entry in each.config.mismatch],
                    "is_tuned": not (each.config.strength or each.config.alpha),
                }
                | {rule: str(self.place(rule, each)) for rule in _GATHERED}
                for each in self.points
            ],
        }
        return whole | {"apparatuses": list(self.entries.apparatus.values())}

    def _stage_settings(
        self, rule: str, point: Point, method: str | None, recording: str | None
    ) -> Settings:
        roots = [self.scripts / f"{rule}.py"]
        values = point.settings | self._whole
        if recording:
            values["apparatus"] = self.entries.apparatus[recording]
        if method:
            roots += module_files(f"estimators.{method}") if method in METHODS else []
            values["options"] = point.config.method_options(method)
        given = {key: values[key] for key in STAGES[rule].settings} | {"code": source_hash(*roots)}
        if method:
            given["own_method"] = self.own_methods.get(method)
        if recording:
            is_used = method in METHODS and METHODS[method].takes_reference
            reference = self.entries.references[recording] if is_used else {}
            trim = self.entries.trims[recording] if rule == "trim_recording" else {}
            given["recording"] = self.recordings[recording] | reference | trim
        given = json.loads(json.dumps(given, sort_keys=True))
        read = json.dumps(given | {"shown": None})
        files = {path: x for path, x in self.files.digests.items() if json.dumps(path) in read}
        earlier = sorted(self._stage(*job).digest for job in self._earlier(rule, point, recording))
        made_with = portable(given, files) | {"earlier": _digest(earlier)}
        return Settings(given, made_with, files, _digest(made_with))

    def _earlier(self, rule: str, point: Point, recording: str | None) -> Iterator[tuple[Any, ...]]:
        """The arguments of `_stage` for the jobs whose results this one reads."""
        for other in self._reads(rule, point.config.strength == "best"):
            every = self.entries.trims if other == "trim_recording" else self.recordings
            names = [recording] if recording or not other.endswith("_recording") else every
            for each in self._points(other).values() if STAGES[rule].is_summary else [point]:
                methods = each.methods if other.startswith("estimate") else [None]
                yield from product([other], [each], methods, names)

    def instructions(self, rule: str, wildcards: Any) -> tuple[str, dict[str, Any]]:
        """The name and the content of a job's settings file."""
        point = self.point(rule, wildcards)
        found = self._stage(rule, point, wildcards.get("method"), wildcards.get("recording"))
        place = str(self.place(rule, point))
        return f"{rule}-{_digest([found.digest, place])}", {
            "settings": found.given,
            "made_with": found.made_with,
            "output": str(self.out),
            "place": place,
            "files": found.files,
            "step_budget": self.config.step_budget,  # raising it repeats no run that met the lower
        }


def _digest(content: Any) -> str:
    return hashlib.sha256(json.dumps(content, sort_keys=True).encode()).hexdigest()[:16]


def _wildcard(key: str, number: int) -> str:
    return key.replace(".", "_") if re.fullmatch(r"[\w.]+", key, re.ASCII) else f"key_{number}"


def _any_of(words: Iterable[str]) -> str:
    return "|".join(map(re.escape, words))
