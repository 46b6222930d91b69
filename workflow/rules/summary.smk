rule score:
    """Compare every estimate with the true mismatch, and gather the bursts' statistics."""
    input:
        bursts=study.all_bursts,
        estimates=study.estimates,
        truths=study.everywhere("draw_truth", "truth.nc"),
        windows=study.everywhere("select_window", "window.json"),
        settings=study.settings("score"),
    output:
        accuracy=study.base / "accuracy.csv",
        estimates=study.base / "estimates.csv",
        grid=study.base / "accuracy.nc",
        bursts=study.base / "burst_statistics.csv",
    log:
        study.log("score"),
    localrule: True
    conda:
        study.environment
    script:
        "../../scripts/score.py"


if study.sweep:

    rule draw_sweep:
        """Draw error, detections and waiting time against each swept key."""
        input:
            rules.score.output.grid,
            bursts=rules.score.output.bursts,
            settings=study.settings("draw_sweep"),
        output:
            captions=study.base / "figures/captions.json",
        log:
            study.log("draw_sweep"),
        conda:
            study.environment
        resources:
            **study.resources("draw_sweep"),
        script:
            "../../scripts/draw_sweep.py"

    rule report_sweep:
        """Write one self-contained page on the whole sweep."""
        input:
            estimates=study.estimates,
            truths=study.everywhere("draw_truth", "truth.nc"),
            windows=study.everywhere("select_window", "window.json"),
            grid=rules.score.output.grid,
            captions=rules.draw_sweep.output.captions,
            settings=study.settings("report_sweep"),
        output:
            study.base / "report.html",
        log:
            study.log("report_sweep"),
        localrule: True
        conda:
            study.environment
        script:
            "../../scripts/report_sweep.py"

else:

    rule figures:
        """Draw the figures, each with its data."""
        input:
            estimates=study.estimates,
            bursts=study.bursts(study.ratios, study.seeds[:1]),
            truth=rules.draw_truth.output[0],
            msf=rules.compute_msf.output[0],
            window=rules.select_window.output[0],
            plan=study.plan_if_asked,
            settings=study.settings("figures"),
        output:
            captions=study.base / "figures/captions.json",
        log:
            study.log("figures"),
        conda:
            study.environment
        threads: 4
        resources:
            **study.resources("figures"),
        script:
            "../../scripts/figures.py"

    rule report:
        """Write one self-contained page: the result in words, the figures and the settings."""
        input:
            estimates=study.estimates,
            bursts=study.bursts(study.ratios, study.seeds[:1]),
            truth=rules.draw_truth.output[0],
            window=rules.select_window.output[0],
            accuracy=rules.score.output.accuracy,
            captions=rules.figures.output.captions,
            settings=study.settings("report"),
        output:
            study.base / "report.html",
        log:
            study.log("report"),
        localrule: True
        conda:
            study.environment
        script:
            "../../scripts/report.py"
