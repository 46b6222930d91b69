# The syncburst study. Its settings are in config.yaml; docs/config.md lists the keys.
# docs/extending.md shows how to add rules, and how to use these from another workflow.

from syncburst.study.hosting import host_study

study = host_study(workflow, config)
if study.is_own:
    OUT = study.out


rule all:
    name:
        study.target
    input:
        study.targets,


if study.recordings:

    include: "workflow/rules/recordings.smk"

else:

    include: "workflow/rules/stability.smk"
    include: "workflow/rules/experiments.smk"
    include: "workflow/rules/summary.smk"
