# The syncburst study. Its settings are in config.yaml; docs/config.md lists the keys.
# docs/extending.md shows how to add rules, and how to use these from another workflow.

from syncburst.study.hosting import host_study

study = host_study(workflow, config, rules)


rule all:
    name:
        "study" if study.is_included else "all"
    input:
        study.targets,


if study.recordings:

    include: "workflow/rules/recordings.smk"

else:

    include: "workflow/rules/stability.smk"
    include: "workflow/rules/experiments.smk"
    include: "workflow/rules/summary.smk"


if study.is_own:  # a workflow has one handler of each kind, and these would replace a host's
    OUT = study.out

    onsuccess:
        study.conclude()

    onerror:
        study.explain_failure()
