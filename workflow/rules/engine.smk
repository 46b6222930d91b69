# Where the study departs from Snakemake's ways. No other file reaches into Snakemake.

import subprocess
import threading

import snakemake.dag
import snakemake.jobs
import snakemake.scheduling.job_scheduler
import snakemake.script
import snakemake.workflow
from snakemake.settings.enums import RerunTrigger

from syncburst.study.batches import LARGEST_BATCH, batch_of
from syncburst.study.fork_server import CAN_FORK, ForkServers, ScriptCall
from syncburst.study.reruns import explanations, outdated
from syncburst.study.terminal import Terminal, summary


class AuditedDAG(snakemake.dag.DAG):
    """Reruns by the results' own records.

    Snakemake goes by dates and by notes that it keeps under each path. So it trusts a copy that
    it has never seen, and redoes a study that was only moved. It still adds what is missing,
    what is forced, and all that follows from either.
    """

    async def update_needrun(self, *args, **kwargs):
        in_order = (job for level in self.toposorted() for job in level)
        reasons = outdated(plan, in_order, self.job_dependencies)
        for line in explanations(reasons):
            logger.info(line)
        self.forcefiles.update(path for job in reasons for path in job.output)
        workflow.dag_settings.rerun_triggers = frozenset([RerunTrigger.MTIME])
        await super().update_needrun(*args, **kwargs)
        for job in self.jobs:
            self.reason(job).no_metadata = self.reason(job).outdated_metadata = False


async def undated(job):
    """No option turns the comparison of dates off."""


def wake_once(scheduler, delay):
    """Snakemake's own timers each start the next, and every job adds one, until they fill a core."""
    if earlier := getattr(scheduler, "timer", None):
        earlier.cancel()
    scheduler.timer = threading.Timer(delay, scheduler._open_jobs.release)
    scheduler.timer.daemon = True
    scheduler.timer.start()


class ForkedScript(snakemake.script.PythonScript):
    """Spares a job Python's start and its imports, unless it needs surroundings of its own."""

    servers = ForkServers()

    def execute_script(self, fname, edit=False):
        own = self.conda_env or self.container_img or self.env_modules or self.shadow_dir
        if own or workflow.execution_settings.debug:
            return super().execute_script(fname, edit)
        kind = f"{self.rulename} {self.wildcards.get('method')}"
        if status := self.servers.run(ScriptCall(fname, kind, self.resources.get("tmpdir"))):
            raise subprocess.CalledProcessError(status, self.rulename)


def batch(rule):
    """A rule's `group`. Whoever sets a rule's run time knows better than we how short it is."""

    def name_for(wildcards):
        limits, groups = workflow.resource_settings, workflow.group_settings
        if limits.nodes is None and workflow.local_exec:  # a dry run with no cluster in view
            return None
        if "runtime" in limits.overwrite_resources.get(rule, {}):
            return None
        label = batch_of(plan, rule, dict(wildcards.items()))
        if label and label not in groups.group_components:
            # Or Snakemake would join only jobs that depend on each other.
            groups.group_components = {**groups.group_components, label: LARGEST_BATCH}
        return label

    return name_for


def conclude():
    page = OUT / "report.html"
    if not workflow.touch and any(str(page) in job.output for job in workflow.dag.jobs):
        print(summary(page), flush=True)


def shorten_output(asked):
    """The log file has a handler of its own, and keeps everything."""
    if asked.dryrun or asked.verbose or asked.printshellcmds or asked.debug_dag or asked.quiet:
        return
    for handler in logger.handlers:
        if handler.name == "DefaultStreamHandler":
            handler.addFilter(Terminal(handler.stream, conclude))


# A cluster's job is told what to make, and judges nothing.
if workflow.is_main_process:
    snakemake.workflow.DAG = AuditedDAG
    snakemake.jobs.Job.output_mintime = property(undated)
    shorten_output(workflow.output_settings)
snakemake.scheduling.job_scheduler.JobScheduler._schedule_reevalutation = wake_once
if CAN_FORK:
    snakemake.script.PythonScript = ForkedScript
