from syncburst.study.resources import long_first


rule simulate:
    """Run one experiment, keep the stretch around each burst, and take a pattern from it."""
    input:
        truth=rules.draw_truth.output[0],
        orbits=rules.find_orbits.output[0],
        window=rules.select_window.output[0],
        settings=study.settings("simulate"),
    output:
        stretches=study.output("simulate", "simulations/ratio_{ratio}/seed_{seed}.nc"),
        bursts=study.output("simulate", "bursts/ratio_{ratio}/seed_{seed}.nc"),
    log:
        study.log("simulate", "ratio_{ratio}_seed_{seed}"),
    priority: long_first
    group:
        study.batch("simulate")
    conda:
        study.environment
    resources:
        **study.resources("simulate"),
    script:
        "../../scripts/simulate.py"


rule estimate:
    """Estimate the mismatch by one method, for every seed at one noise ratio."""
    input:
        bursts=study.bursts(["{ratio}"], study.seeds),
        truth=rules.draw_truth.output[0],
        orbits=rules.find_orbits.output[0],
        window=rules.select_window.output[0],
        settings=study.settings("estimate"),
    output:
        study.output("estimate", "estimates/ratio_{ratio}/{method}.json"),
    log:
        study.log("estimate", "ratio_{ratio}_{method}"),
    priority: long_first
    group:
        study.batch("estimate")
    conda:
        study.environment
    resources:
        **study.resources("estimate"),
    script:
        "../../scripts/estimate.py"
