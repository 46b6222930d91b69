"""The private parts of Snakemake that the study leans on, and the check that they are there."""

import inspect
import pkgutil
import sys
from importlib.metadata import version
from typing import Any

TESTED = "snakemake>=9.27.2,<9.28"  # as in pyproject.toml

# What we replace, with its whole signature.
REPLACED = {
    "snakemake.dag.DAG.update_needrun": "async (self, create_inventory)",
    "snakemake.jobs.Job.output_mintime": "property async (self)",
    "snakemake.jobs.Job.outputs_older_than_script_or_notebook": "(self)",
    "snakemake.script.PythonScript.execute_script": "(self, fname, edit)",
}
# What we set or read: each class, with attributes or with the arguments that become attributes.
USED = {
    "snakemake.dag.DAG": "forcefiles jobs toposorted job_dependencies reason",
    "snakemake.io.IOCache": "deactivate",
    "snakemake.jobs.Reason": "no_metadata",
    "snakemake.modules.WorkflowModifier": "modify_path modify_rulename is_main_snakefile",
    "snakemake.persistence.PersistenceBase": "has_metadata",
    "snakemake.script.PythonScript": (
        "rulename wildcards params log resources conda_env container_img env_modules shadow_dir"
    ),
    "snakemake.workflow.Workflow": (
        "current_basedir main_snakefile is_main_process local_exec touch dryrun dag modifier "
        "persistence config_settings deployment_settings group_settings output_settings "
        "resource_settings scheduling_settings"
    ),
    "snakemake.settings.types.ConfigSettings": "configfiles config_args config",
    "snakemake.settings.types.DeploymentSettings": "deployment_method",
    "snakemake.settings.types.GroupSettings": "group_components",
    "snakemake.settings.types.OutputSettings": "dryrun verbose printshellcmds debug_dag quiet",
    "snakemake.settings.types.ResourceSettings": "cores nodes overwrite_resources",
    "snakemake.settings.types.SchedulingSettings": "max_jobs_per_timespan",
}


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


def replace_internal(owner: type, name: str, replacement: Any) -> None:
    assert f"{owner.__module__}.{owner.__name__}.{name}" in REPLACED, "It would go unchecked."
    setattr(owner, name, replacement)
