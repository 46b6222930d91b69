rule find_orbits:
    """Find the periodic orbits that are embedded in the attractor."""
    output:
        OUT / "orbits.nc",
    log:
        OUT / "logs/find_orbits.log",
    group:
        engine.batch("find_orbits")
    conda:
        ENVIRONMENT
    resources:
        **resources(plan, "find_orbits"),
    params:
        stage=plan.stage("find_orbits"),
    script:
        "../../scripts/find_orbits.py"


rule compute_msf:
    """Compute the master stability function on the attractor and on each orbit."""
    input:
        orbits=OUT / "orbits.nc",
    output:
        OUT / "msf.nc",
    log:
        OUT / "logs/compute_msf.log",
    group:
        engine.batch("compute_msf")
    conda:
        ENVIRONMENT
    resources:
        **resources(plan, "compute_msf"),
    params:
        stage=plan.stage("compute_msf"),
    script:
        "../../scripts/compute_msf.py"


rule select_window:
    """Choose a coupling at which the attractor is stable and an embedded orbit is not."""
    input:
        orbits=OUT / "orbits.nc",
        msf=OUT / "msf.nc",
    output:
        OUT / "window.json",
    log:
        OUT / "logs/select_window.log",
    conda:
        ENVIRONMENT
    resources:
        **resources(plan, "select_window"),
    params:
        stage=plan.stage("select_window"),
    script:
        "../../scripts/select_window.py"
