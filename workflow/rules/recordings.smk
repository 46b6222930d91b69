ESTIMATES = expand(
    OUT / "estimates/{recording}/{method}.json", recording=plan.recordings, method=plan.methods
)
BURSTS = expand(OUT / "bursts/{recording}.nc", recording=plan.recordings)
TURNS = expand(OUT / "turns/{recording}.json", recording=plan.trims)


rule extract_recording:
    """Calibrate a recording's channels, and take one pattern from each burst."""
    output:
        OUT / "bursts/{recording}.nc",
    log:
        OUT / "logs/extract_recording/{recording}.log",
    group:
        engine.batch("extract_recording")
    conda:
        ENVIRONMENT
    resources:
        **resources(plan, "extract_recording"),
    params:
        stage=plan.stage("extract_recording"),
    script:
        "../../scripts/extract_recording.py"


rule estimate_recording:
    """Estimate the mismatch in one recording by one method."""
    input:
        OUT / "bursts/{recording}.nc",
    output:
        OUT / "estimates/{recording}/{method}.json",
    log:
        OUT / "logs/estimate_recording/{recording}_{method}.log",
    group:
        engine.batch("estimate_recording")
    conda:
        ENVIRONMENT
    resources:
        **resources(plan, "estimate_recording"),
    params:
        stage=plan.stage("estimate_recording"),
    script:
        "../../scripts/estimate_recording.py"


rule trim_recording:
    """Find the turns that would match one recording's units."""
    output:
        OUT / "turns/{recording}.json",
    log:
        OUT / "logs/trim_recording/{recording}.log",
    group:
        engine.batch("trim_recording")
    conda:
        ENVIRONMENT
    resources:
        **resources(plan, "trim_recording"),
    params:
        stage=plan.stage("trim_recording"),
    script:
        "../../scripts/trim_recording.py"


rule tabulate_recordings:
    """Gather the estimates in one table."""
    input:
        ESTIMATES,
    output:
        OUT / "estimates.csv",
    log:
        OUT / "logs/tabulate_recordings.log",
    localrule: True
    conda:
        ENVIRONMENT
    params:
        stage=plan.stage("tabulate_recordings"),
    script:
        "../../scripts/tabulate_recordings.py"


rule draw_recordings:
    """Draw each recording's figures."""
    input:
        estimates=ESTIMATES,
        bursts=BURSTS,
        turns=TURNS,
    output:
        directory(OUT / "figures"),
    log:
        OUT / "logs/draw_recordings.log",
    conda:
        ENVIRONMENT
    resources:
        **resources(plan, "draw_recordings"),
    params:
        stage=plan.stage("draw_recordings"),
    script:
        "../../scripts/draw_recordings.py"


rule report_recordings:
    """Write one self-contained page with each recording's verdict."""
    input:
        estimates=ESTIMATES,
        turns=TURNS,
        table=OUT / "estimates.csv",
        figures=OUT / "figures",
    output:
        OUT / "report.html",
    log:
        OUT / "logs/report_recordings.log",
    localrule: True
    conda:
        ENVIRONMENT
    params:
        stage=plan.stage("report_recordings"),
    script:
        "../../scripts/report_recordings.py"
