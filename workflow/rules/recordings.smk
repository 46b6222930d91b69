rule extract_recording:
    """Calibrate a recording's channels, and take one pattern from each burst."""
    input:
        settings=study.settings("extract_recording"),
    output:
        study.output("extract_recording", "bursts/{recording}.nc"),
    log:
        study.log("extract_recording", "{recording}"),
    group:
        study.batch("extract_recording")
    conda:
        study.environment
    resources:
        **study.resources("extract_recording"),
    script:
        "../../scripts/extract_recording.py"


rule estimate_recording:
    """Estimate the mismatch in one recording by one method."""
    input:
        rules.extract_recording.output[0],
        settings=study.settings("estimate_recording"),
    output:
        study.output("estimate_recording", "estimates/{recording}/{method}.json"),
    log:
        study.log("estimate_recording", "{recording}_{method}"),
    group:
        study.batch("estimate_recording")
    conda:
        study.environment
    resources:
        **study.resources("estimate_recording"),
    script:
        "../../scripts/estimate_recording.py"


rule trim_recording:
    """Find the turns that would match one recording's units."""
    input:
        settings=study.settings("trim_recording"),
    output:
        study.output("trim_recording", "turns/{recording}.json"),
    log:
        study.log("trim_recording", "{recording}"),
    group:
        study.batch("trim_recording")
    conda:
        study.environment
    resources:
        **study.resources("trim_recording"),
    script:
        "../../scripts/trim_recording.py"


rule tabulate_recordings:
    """Gather the estimates in one table, and the bursts' statistics in another."""
    input:
        bursts=expand(study.base / "bursts/{name}.nc", name=study.recordings),
        estimates=study.estimates,
        settings=study.settings("tabulate_recordings"),
    output:
        estimates=study.base / "estimates.csv",
        bursts=study.base / "burst_statistics.csv",
    log:
        study.log("tabulate_recordings"),
    localrule: True
    conda:
        study.environment
    script:
        "../../scripts/tabulate_recordings.py"


rule draw_recordings:
    """Draw each recording's figures."""
    input:
        estimates=study.estimates,
        bursts=expand(study.base / "bursts/{name}.nc", name=study.recordings),
        turns=expand(study.base / "turns/{name}.json", name=study.entries.trims),
        settings=study.settings("draw_recordings"),
    output:
        captions=study.base / "figures/captions.json",
    log:
        study.log("draw_recordings"),
    conda:
        study.environment
    threads: 4
    resources:
        **study.resources("draw_recordings"),
    script:
        "../../scripts/draw_recordings.py"


rule report_recordings:
    """Write one self-contained page with each recording's verdict."""
    input:
        estimates=study.estimates,
        turns=expand(study.base / "turns/{name}.json", name=study.entries.trims),
        bursts=expand(study.base / "bursts/{name}.nc", name=study.recordings),
        table=rules.tabulate_recordings.output[0],
        captions=rules.draw_recordings.output.captions,
        settings=study.settings("report_recordings"),
    output:
        study.base / "report.html",
    log:
        study.log("report_recordings"),
    localrule: True
    conda:
        study.environment
    script:
        "../../scripts/report_recordings.py"
