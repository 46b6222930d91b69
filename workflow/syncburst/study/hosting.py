"""A study within the Snakemake workflow that holds its rules, which may be someone else's.

Only this file knows Snakemake's `workflow`, and it only reads it.
"""

import logging
import os
import shlex
import sys
import time
from collections.abc import Callable, Iterator, Mapping
from contextlib import suppress
from difflib import get_close_matches
from functools import cached_property
from pathlib import Path
from typing import Any, NoReturn

from snakemake.exceptions import WorkflowError
from snakemake.io import ancient, local
from snakemake.logging import logger

from snakemake_logger_plugin_syncburst import LogHandler
from syncburst.config.schema import Config
from syncburst.io.errors import InputError, printable
from syncburst.io.ledger import require_room
from syncburst.stages.own_methods import check_source
from syncburst.stages.rules import STAGES
from syncburst.study import locks, room
from syncburst.study.configfiles import keep_for_jobs, kept_settings, read_settings, with_entries
from syncburst.study.job import STOPPED
from syncburst.study.outline import Outline
from syncburst.study.points import check_networks
from syncburst.study.provenance import JobFiles
from syncburst.study.reruns import EARLIER_STAGE, SettingsFiles, objection
from syncburst.study.resources import is_short, resources

SECTION = "syncburst"  # of an importing workflow's config
_KEYS = {*Config.model_fields, "sweep"}


class HostedStudy(Outline):
    """`is_own` unless another Snakefile has included ours, or uses it as a module."""

    def __init__(self, workflow: Any, config: Mapping[str, Any], rules: Any) -> None:
        self._workflow, self._rules, self._started = workflow, rules, time.time()
        self.is_own = len(workflow.included_stack) == 1
        self.is_included = not self.is_own and workflow.modifier.is_main_snakefile()
        self.config_as_read, sources = self._read(config)
        super().__init__(Path(str(workflow.current_basedir)), self.config_as_read, sources)
        self.out = Path(workflow.modifier.modify_path(str(self.base)))
        self._settings_files = SettingsFiles(self.out)
        self._said: set[str] = set()
        self._reports: dict[str, JobFiles] = {}  # those that the run is to end with
        if workflow.is_main_process:
            check_networks(self.points)
            for own in self.own_methods.values():
                check_source(own["file"][0])

    def _read(self, config: Mapping[str, Any]) -> tuple[dict[str, Any], list[Path]]:
        workflow, given = self._workflow, self._workflow.config_settings
        is_loaded = workflow.modifier.skip_configfile or config != given.overwrite_config
        if config and is_loaded and not self.is_own:
            settings, sources = with_entries(dict(config)), list(map(Path, workflow.configfiles))
        elif not workflow.is_main_process and (kept := kept_settings()):
            settings, sources = kept
        else:
            # Not by `configfile:`, which would merge a user's system into the default one.
            settings, sources = read_settings(given.configfiles, given.config_args or [])
            if workflow.is_main_process:
                keep_for_jobs(settings, sources)
        return settings if self.is_own else _ours(settings), sources

    def settings(self, rule: str) -> Callable[[Any], Any]:
        """A rule's input. Snakemake asks for it as it plans, before it removes any file."""

        def file(wildcards: Any) -> Any:
            try:
                return local(self._settings(rule, dict(wildcards.items())))
            except InputError as error:
                refuse(f"The study cannot run: {error}")
            except OSError as error:
                refuse(f"{error.filename} cannot be used ({error.strerror}). Fix it and run again.")

        return file

    def _settings(self, rule: str, wildcards: Mapping[str, str]) -> Any:
        job, is_real = self._files(rule, wildcards), self._is_real
        name, content = self.instructions(rule, wildcards)
        path = self._settings_files.provide(name, content)
        if not self._workflow.is_main_process:  # it is told what to make
            return ancient(str(path))
        require_room(room.not_ours(self, job))
        if is_real:
            room.take_over_figures(job)
        if rule.startswith("report") or (rule == "plan" and not self.follows_plan):
            self._reports[rule] = job
        if not (reason := objection(job, content["made_with"], self.config.step_budget)):
            return ancient(str(path))
        if (
            reason != EARLIER_STAGE
            and (line := f"Out of date: {rule}: {reason}.") not in self._said
        ):
            self._said.add(line)
            logger.info(line)
        if self._workflow.touch:
            empty: dict[str, Any] = {"inputs": {}, "outputs": {}}
            job.write_record(
                empty | job.recorded() | {"settings": content["made_with"], "touched": True}
            )
        self._settings_files.renew(path, content, job)
        return str(path)

    def _files(self, rule: str, wildcards: Mapping[str, str]) -> JobFiles:
        declared = getattr(self._rules, rule)
        log, *outputs = (str(x).format_map(wildcards) for x in (*declared.log, *declared.output))
        return JobFiles(self.out, log, outputs)

    @cached_property
    def _is_real(self) -> bool:
        """Whether jobs are to run. If so, this takes the folder."""
        workflow = self._workflow
        if not workflow.is_main_process:
            os.environ[locks.ON_A_NODE] = "yes"
            locks.lock_for_job(self.out)
            return True
        # All that is in the way at the top is named at once, and before the folder is marked.
        require_room(path for job in self._single_jobs() for path in room.not_ours(self, job))
        if workflow.executor_plugin is None or workflow.dryrun:
            return False
        locks.lock_for_run(self.out)
        room.clear_leftovers(self.out)
        return True

    def _single_jobs(self) -> Iterator[JobFiles]:
        for rule in [each for each in STAGES if not each.startswith("plan")]:
            with suppress(WorkflowError, KeyError):  # it is not of this study, or has wildcards
                yield self._files(rule, {})

    def resources(self, rule: str) -> dict[str, Any]:
        return resources(self, rule)

    def batch(self, rule: str, name: str = "") -> Callable[[Any], str | None]:
        """A rule's `group`. Whoever sets a rule's run time knows better than we how short it is."""
        own_name = self._workflow.modifier.modify_rulename(rule)

        def group(wildcards: Any) -> str | None:
            limits = self._workflow.resource_settings
            is_free = "runtime" not in limits.overwrite_resources.get(own_name, {})
            is_sent = limits.nodes is not None or not self._workflow.local_exec
            is_batched = is_free and is_sent and is_short(self, self.point(rule, wildcards), rule)
            return name or rule if is_batched else None

        return group

    @property
    def environment(self) -> Callable[[Any], str | None]:
        """The name in environment.yml if conda is asked for. Given one, Snakemake needs conda."""
        methods = self._workflow.deployment_settings.deployment_method
        wanted = self.is_own and any(method.name == "CONDA" for method in methods)
        return lambda wildcards: "syncburst" if wanted else None

    def conclude(self) -> None:
        """Prints each result whose report is among what was asked for."""
        for job in () if self._workflow.touch else self._reports.values():
            summary = job.recorded().get("summary", "")
            print(f"\n{summary}The report is {job.outputs[0]}", flush=True)

    def explain_failure(self) -> None:
        """Repeats the jobs' own messages, which may be off the screen, or on a cluster's node."""
        logs = [x for x in self.out.glob("logs/**/*.log") if x.stat().st_mtime >= self._started]
        reasons = {log.read_text(errors="replace").partition(STOPPED)[2].strip() for log in logs}
        for reason in sorted(reasons - {""})[:3]:
            print(f"\n{STOPPED}{reason}", file=sys.stderr)
        if (report := self.out / "report.html").exists() and report.stat().st_mtime < self._started:
            print(f"{report} is from an earlier run.", file=sys.stderr)


def host_study(workflow: Any, config: dict[str, Any], rules: Any) -> HostedStudy:
    """The study that the config describes, or a short message and exit status 2."""
    if shlex.quote(sys.executable) != sys.executable:
        # Snakemake puts this path into shell commands without quotes.
        folder, sys.executable = os.path.split(sys.executable)
        os.environ["PATH"] = folder + os.pathsep + os.environ.get("PATH", os.defpath)
    try:
        study = HostedStudy(workflow, config, rules)
    except InputError as error:
        refuse(f"The config cannot be used.\n{error}")
    if workflow.is_main_process:
        locks.name_the_run()
    if study.is_own:
        config.update(study.config_as_read)  # for rules that are added to the Snakefile
        LogHandler.own_rules.update(STAGES)
        LogHandler.when_idle.append(study.conclude)
    return study


def refuse(message: str) -> NoReturn:
    print("\n".join(map(printable, message.split("\n"))), file=sys.stderr)
    sys.exit(2)


def _ours(config: Mapping[str, Any]) -> dict[str, Any]:
    """Of a config that may hold another workflow's keys too."""
    if isinstance(section := config.get(SECTION), Mapping):
        return dict(section)
    for key in config.keys() - _KEYS:
        if near := get_close_matches(str(key), _KEYS, 1, 0.85):
            logging.getLogger("syncburst").warning(
                "syncburst does not read the key %r. Did you mean %r?", key, near[0]
            )
    return {key: value for key, value in config.items() if key in _KEYS}
