"""Where the study departs from Snakemake's ways. No other module reaches into Snakemake.

docs/contributing.md says why no public interface will do for each of these.
"""

import functools
import inspect
import logging
import pkgutil
import subprocess
import sys
from collections.abc import Awaitable, Callable
from importlib.metadata import version
from typing import Any

from syncburst.study.batches import LARGEST_BATCH, batch_of
from syncburst.study.fork_server import CAN_FORK, ForkServers, ScriptCall
from syncburst.study.plan import Plan
from syncburst.study.reruns import explanations, outdated
from syncburst.study.terminal import Terminal, summary

TESTED = "snakemake>=9.27.2,<9.28"  # as in pyproject.toml

# What we replace, with its whole signature.
REPLACED = {
    "snakemake.dag.DAG.update_needrun": "async (self, create_inventory)",
    "snakemake.jobs.Job.output_mintime": "property async (self)",
    "snakemake.script.PythonScript.execute_script": "(self, fname, edit)",
}
# What we set or read: each class, with attributes or with the arguments that become attributes.
USED = {
    "snakemake.dag.DAG": "forcefiles jobs toposorted job_dependencies reason",
    "snakemake.jobs.Reason": "no_metadata outdated_metadata",
    "snakemake.script.PythonScript": (
        "rulename wildcards resources conda_env container_img env_modules shadow_dir"
    ),
    "snakemake.workflow.Workflow": (
        "basedir is_main_process local_exec touch dag config_settings dag_settings "
        "deployment_settings execution_settings group_settings output_settings "
        "resource_settings scheduling_settings"
    ),
    "snakemake.settings.enums.RerunTrigger": "MTIME",
    "snakemake.settings.types.ConfigSettings": "configfiles config_args",
    "snakemake.settings.types.DAGSettings": "rerun_triggers",
    "snakemake.settings.types.DeploymentSettings": "deployment_method",
    "snakemake.settings.types.ExecutionSettings": "debug",
    "snakemake.settings.types.GroupSettings": "group_components",
    "snakemake.settings.types.OutputSettings": "dryrun verbose printshellcmds debug_dag quiet",
    "snakemake.settings.types.ResourceSettings": "cores nodes overwrite_resources",
    "snakemake.settings.types.SchedulingSettings": "max_jobs_per_timespan",
}
DEFAULT_JOBS_PER_SECOND = 100  # Snakemake's


def check_snakemake() -> None:
    """Stops unless all that we lean on is there, since a stale result would pass unnoticed."""
    _find("snakemake.api")  # some of the other modules cannot be imported before it
    changed = [name for name, form in REPLACED.items() if _signature(_find(name)) != form]
    for owner, names in USED.items():
        present = _attributes(_find(owner))
        changed += [f"{owner}.{name}" for name in names.split() if name not in present]
    if changed:
        print(
            f"syncburst cannot run with Snakemake {version('snakemake')}, in which {changed[0]} "
            f"is missing or has changed.\nInstall a tested version: pip install '{TESTED}'",
            file=sys.stderr,
        )
        sys.exit(2)


def _find(name: str) -> Any:
    try:
        return pkgutil.resolve_name(name)
    except (ImportError, AttributeError):
        return None


def _signature(target: Any) -> str | None:
    if isinstance(target, property):
        return f"property {_signature(target.fget)}"
    if not callable(target):
        return None
    arguments = ", ".join(inspect.signature(target).parameters)
    return f"{'async ' * inspect.iscoroutinefunction(target)}({arguments})"


def _attributes(owner: Any) -> set[str]:
    return {*dir(owner), *inspect.signature(owner).parameters} if owner else set()


class Engine:
    """One study's hold on the `workflow` that runs it."""

    def __init__(self, workflow: Any, plan: Plan) -> None:
        self._workflow, self._plan = workflow, plan

    def install(self) -> None:
        from snakemake.dag import DAG
        from snakemake.jobs import Job
        from snakemake.script import PythonScript

        # A cluster's job is told what to make, and judges nothing.
        if self._workflow.is_main_process:
            _replace(DAG, "update_needrun", self._audited(DAG.update_needrun))
            _replace(Job, "output_mintime", property(_undated))
            self._shorten_output()
        if CAN_FORK:
            _replace(PythonScript, "execute_script", self._forked(PythonScript.execute_script))

    def _audited(self, original: Callable[..., Awaitable[None]]) -> Callable[..., Awaitable[None]]:
        """Reruns by the results' own records.

        Snakemake goes by dates and by notes that it keeps under each path. So it trusts a copy
        that it has never seen, and redoes a study that was only moved. It still adds what is
        missing, what is forced, and all that follows from either.
        """
        from snakemake.logging import logger
        from snakemake.settings.enums import RerunTrigger

        @functools.wraps(original)
        async def update_needrun(dag: Any, create_inventory: bool = False) -> None:
            self._lift_rate_limit()  # Snakemake has its settings by now, and no scheduler yet
            in_order = (job for level in dag.toposorted() for job in level)
            reasons = outdated(self._plan, in_order, dag.job_dependencies)
            for line in explanations(reasons):
                logger.info(line)
            dag.forcefiles.update(path for job in reasons for path in job.output)
            self._workflow.dag_settings.rerun_triggers = frozenset([RerunTrigger.MTIME])
            await original(dag, create_inventory)
            for job in dag.jobs:
                dag.reason(job).no_metadata = dag.reason(job).outdated_metadata = False

        return update_needrun

    def _forked(self, original: Callable[..., None]) -> Callable[..., None]:
        """Spares a job Python's start and its imports, unless it needs surroundings of its own."""
        servers = ForkServers()

        @functools.wraps(original)
        def execute_script(script: Any, fname: str, edit: bool = False) -> None:
            own = script.conda_env, script.container_img, script.env_modules, script.shadow_dir
            if any(own) or self._workflow.execution_settings.debug:
                return original(script, fname, edit)
            kind = f"{script.rulename} {script.wildcards.get('method')}"
            if status := servers.run(ScriptCall(fname, kind, script.resources.get("tmpdir"))):
                raise subprocess.CalledProcessError(status, script.rulename)

        return execute_script

    def _lift_rate_limit(self) -> None:
        """Under a limit, each finished job leaves a timer that wakes the scheduler every second.

        So the default limit goes, unless a cluster could be sent more jobs than that at once.
        """
        settings = self._workflow.scheduling_settings  # None unless jobs are to be run
        at_once = self._workflow.resource_settings.nodes
        limit = settings and settings.max_jobs_per_timespan
        is_default = limit and (limit.max_jobs, limit.timespan) == (DEFAULT_JOBS_PER_SECOND, 1)
        if is_default and (at_once or 0) <= DEFAULT_JOBS_PER_SECOND:
            settings.max_jobs_per_timespan = None

    def _shorten_output(self) -> None:
        """The log file has a handler of its own, and keeps everything."""
        from snakemake.logging import logger

        asked = self._workflow.output_settings
        if asked.dryrun or asked.verbose or asked.printshellcmds or asked.debug_dag or asked.quiet:
            return
        for handler in logger.handlers:
            if (
                isinstance(handler, logging.StreamHandler)
                and handler.name == "DefaultStreamHandler"
            ):
                handler.addFilter(Terminal(handler.stream, self.conclude))

    def batch(self, rule: str) -> Callable[[Any], str | None]:
        """A rule's `group`. Whoever sets a rule's run time knows better than we how short it is."""

        def name_for(wildcards: Any) -> str | None:
            limits, groups = self._workflow.resource_settings, self._workflow.group_settings
            if limits.nodes is None and self._workflow.local_exec:  # a dry run, with no cluster
                return None
            if "runtime" in limits.overwrite_resources.get(rule, {}):
                return None
            label = batch_of(self._plan, rule, dict(wildcards.items()))
            if label and label not in groups.group_components:
                # Or Snakemake would join only jobs that depend on each other.
                groups.group_components = {**groups.group_components, label: LARGEST_BATCH}
            return label

        return name_for

    @property
    def has_spare_core(self) -> bool:
        return self._workflow.local_exec and self._workflow.resource_settings.cores != 1

    def conclude(self) -> None:
        """Prints the result, if the report is among what was asked for."""
        page, jobs = self._plan.out / "report.html", self._workflow.dag.jobs
        if not self._workflow.touch and any(str(page) in job.output for job in jobs):
            print(summary(page), flush=True)


async def _undated(self: Any) -> None:
    """In place of a job's oldest output date, since no option turns the comparison off."""


def _replace(owner: type, name: str, replacement: Any) -> None:
    assert f"{owner.__module__}.{owner.__name__}.{name}" in REPLACED, "It would go unchecked."
    setattr(owner, name, replacement)
