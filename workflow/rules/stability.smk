rule draw_truth:
    """Draw the network and the true mismatch, once for all experiments."""
    input:
        settings=study.settings("draw_truth"),
    output:
        study.output("draw_truth", "truth.nc"),
    log:
        study.log("draw_truth"),
    localrule: True
    conda:
        study.environment
    script:
        "../../scripts/draw_truth.py"


rule find_orbits:
    """Find the periodic orbits that are embedded in the attractor."""
    input:
        settings=study.settings("find_orbits"),
    output:
        study.output("find_orbits", "orbits.nc"),
    log:
        study.log("find_orbits"),
    group:
        study.batch("find_orbits", "stability")
    conda:
        study.environment
    resources:
        **study.resources("find_orbits"),
    script:
        "../../scripts/find_orbits.py"


rule compute_msf:
    """Compute the master stability function on the attractor and on each orbit."""
    input:
        orbits=rules.find_orbits.output[0],
        settings=study.settings("compute_msf"),
    output:
        study.output("compute_msf", "msf.nc"),
    log:
        study.log("compute_msf"),
    group:
        study.batch("compute_msf", "stability")
    conda:
        study.environment
    threads: 2
    resources:
        **study.resources("compute_msf"),
    script:
        "../../scripts/compute_msf.py"


rule plan_experiment:
    """Find the error to expect at each stable coupling, with no experiment simulated."""
    input:
        truth=rules.draw_truth.output[0],
        orbits=rules.find_orbits.output[0],
        msf=rules.compute_msf.output[0],
        settings=study.settings("plan_experiment"),
    output:
        study.output("plan_experiment", "plan.json"),
    log:
        study.log("plan_experiment"),
    group:
        study.batch("plan_experiment")
    conda:
        study.environment
    threads: 2
    resources:
        **study.resources("plan_experiment"),
    script:
        "../../scripts/plan_experiment.py"


rule plan:
    """Draw the plan, and say which coupling and which length it advises."""
    input:
        plans=study.everywhere("plan_experiment", "plan.json"),
        settings=study.settings("plan"),
    output:
        report=study.base / "plan/report.html",
        captions=study.base / "plan/captions.json",
    log:
        study.log("plan"),
    localrule: True
    conda:
        study.environment
    script:
        "../../scripts/plan.py"


rule select_window:
    """Choose a coupling at which the attractor is stable and an embedded orbit is not."""
    input:
        truth=rules.draw_truth.output[0],
        orbits=rules.find_orbits.output[0],
        msf=rules.compute_msf.output[0],
        plan=study.plan_if_asked,
        settings=study.settings("select_window"),
    output:
        study.output("select_window", "window.json"),
    log:
        study.log("select_window"),
    group:
        study.batch("select_window")
    conda:
        study.environment
    resources:
        **study.resources("select_window"),
    script:
        "../../scripts/select_window.py"
