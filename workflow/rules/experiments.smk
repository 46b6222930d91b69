rule simulate:
    """Run one experiment until it has enough bursts, and keep the stretch around each."""
    input:
        orbits=OUT / "orbits.nc",
        window=OUT / "window.json",
    output:
        OUT / "simulations/ratio_{ratio}/seed_{seed}.nc",
    log:
        OUT / "logs/simulate/ratio_{ratio}_seed_{seed}.log",
    priority: 2
    group:
        engine.batch("simulate")
    conda:
        ENVIRONMENT
    resources:
        **resources(plan, "simulate"),
    params:
        stage=plan.stage("simulate"),
    script:
        "../../scripts/simulate.py"


rule extract_bursts:
    """Take one pattern from each burst, at its first entry into the sampling region."""
    input:
        OUT / "simulations/ratio_{ratio}/seed_{seed}.nc",
    output:
        OUT / "bursts/ratio_{ratio}/seed_{seed}.nc",
    log:
        OUT / "logs/extract_bursts/ratio_{ratio}_seed_{seed}.log",
    priority: 2
    localrule: True
    conda:
        ENVIRONMENT
    params:
        stage=plan.stage("extract_bursts"),
    script:
        "../../scripts/extract_bursts.py"


rule estimate:
    """Estimate the mismatch by one method, for every seed at one noise ratio."""
    input:
        bursts=expand(OUT / "bursts/ratio_{{ratio}}/seed_{seed}.nc", seed=plan.seeds),
        orbits=OUT / "orbits.nc",
        window=OUT / "window.json",
    output:
        OUT / "estimates/ratio_{ratio}/{method}.json",
    log:
        OUT / "logs/estimate/ratio_{ratio}_{method}.log",
    priority: long_first
    group:
        engine.batch("estimate")
    conda:
        ENVIRONMENT
    resources:
        **resources(plan, "estimate"),
    params:
        stage=plan.stage("estimate"),
    script:
        "../../scripts/estimate.py"
