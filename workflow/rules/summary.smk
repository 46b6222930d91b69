ESTIMATES = expand(
    OUT / "estimates/ratio_{ratio}/{method}.json", ratio=plan.ratios, method=plan.methods
)
FIRST_BURSTS = expand(
    OUT / "bursts/ratio_{ratio}/seed_{seed}.nc", ratio=plan.ratios, seed=plan.seeds[0]
)


rule score:
    """Compare every estimate with the true mismatch."""
    input:
        ESTIMATES,
    output:
        accuracy=OUT / "accuracy.csv",
        estimates=OUT / "estimates.csv",
    log:
        OUT / "logs/score.log",
    localrule: True
    conda:
        ENVIRONMENT
    params:
        stage=plan.stage("score"),
    script:
        "../../scripts/score.py"


rule figures:
    """Draw the figures, each as PNG and PDF."""
    input:
        estimates=ESTIMATES,
        bursts=FIRST_BURSTS,
        msf=OUT / "msf.nc",
        window=OUT / "window.json",
    output:
        directory(OUT / "figures"),
    log:
        OUT / "logs/figures.log",
    conda:
        ENVIRONMENT
    threads: 4
    resources:
        **resources(plan, "figures"),
    params:
        stage=plan.stage("figures"),
    script:
        "../../scripts/figures.py"


rule report:
    """Write one self-contained page: the result in words, the figures and the settings."""
    input:
        estimates=ESTIMATES,
        bursts=FIRST_BURSTS,
        window=OUT / "window.json",
        accuracy=OUT / "accuracy.csv",
        figures=OUT / "figures",
    output:
        OUT / "report.html",
    log:
        OUT / "logs/report.log",
    localrule: True
    conda:
        ENVIRONMENT
    params:
        stage=plan.stage("report"),
    script:
        "../../scripts/report.py"
