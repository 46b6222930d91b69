from syncburst.study.resources import long_first


rule simulate:
    """Run one experiment, and keep the stretch around each burst."""
    input:
        orbits=study.folder("find_orbits") / "orbits.nc",
        window=study.folder("select_window") / "window.json",
    output:
        study.folder("simulate") / "simulations/ratio_{ratio}/seed_{seed}.nc",
    log:
        study.logs("simulate") / "simulate/ratio_{ratio}_seed_{seed}.log",
    wildcard_constraints:
        **study.constraints,
    priority: 2
    group:
        study.batch("simulate")
    conda:
        study.environment
    resources:
        **study.resources("simulate"),
    params:
        **study.params("simulate"),
    script:
        "../../scripts/simulate.py"


rule extract_bursts:
    """Take one pattern from each burst, at its first entry into the sampling region."""
    input:
        study.folder("simulate") / "simulations/ratio_{ratio}/seed_{seed}.nc",
    output:
        study.folder("extract_bursts") / "bursts/ratio_{ratio}/seed_{seed}.nc",
    log:
        study.logs("extract_bursts") / "extract_bursts/ratio_{ratio}_seed_{seed}.log",
    wildcard_constraints:
        **study.constraints,
    priority: 2
    localrule: True
    conda:
        study.environment
    params:
        **study.params("extract_bursts"),
    script:
        "../../scripts/extract_bursts.py"


rule estimate:
    """Estimate the mismatch by one method, for every seed at one noise ratio."""
    input:
        bursts=study.bursts(["{ratio}"], study.seeds),
        orbits=study.folder("find_orbits") / "orbits.nc",
        window=study.folder("select_window") / "window.json",
    output:
        study.folder("estimate") / "estimates/ratio_{ratio}/{method}.json",
    log:
        study.logs("estimate") / "estimate/ratio_{ratio}_{method}.log",
    wildcard_constraints:
        **study.constraints,
    priority: long_first
    group:
        study.batch("estimate")
    conda:
        study.environment
    resources:
        **study.resources("estimate"),
    params:
        **study.params("estimate"),
    script:
        "../../scripts/estimate.py"
