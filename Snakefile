# The syncburst study. Its settings are in config.yaml; docs/config.md lists the keys.

from syncburst.study.engine import Engine, check_snakemake
from syncburst.study.handlers import begin, conda_environment, explain_failure, plan_study
from syncburst.study.resources import long_first, resources

check_snakemake()

# No `configfile:` here, since it would merge a user's system into the default one.
given = workflow.config_settings
plan = plan_study(
    workflow.basedir, given.configfiles, given.config_args or [], workflow.is_main_process
)
OUT = plan.out
ENVIRONMENT = conda_environment(workflow.deployment_settings)
config.clear()
config.update(plan.shared())
engine = Engine(workflow, plan)
engine.install()


wildcard_constraints:
    ratio=r"[0-9.e+-]+",
    seed=r"\d+",
    method=r"[a-z_]+",
    recording=r"[\w-]+",


rule all:
    input:
        OUT / "report.html",
        OUT / "figures",
        OUT / "estimates.csv",
        [] if plan.recordings else OUT / "accuracy.csv",


if plan.recordings:

    include: "workflow/rules/recordings.smk"

else:

    include: "workflow/rules/stability.smk"
    include: "workflow/rules/experiments.smk"
    include: "workflow/rules/summary.smk"


onstart:
    begin(plan, spare_core=engine.has_spare_core)


onsuccess:
    engine.conclude()


onerror:
    explain_failure(plan)
