"""Estimate the mismatch by one method, for each seed."""

from dataclasses import replace
from pathlib import Path

from syncburst.estimators.result import Estimate, save_estimates
from syncburst.io.caveats import Caveat
from syncburst.stages.failures import failure_in
from syncburst.stages.trials import Trials
from syncburst.study.job import log, progress_lines, running

with running(globals()) as job:
    ratio, method = float(job.wildcards.ratio), job.wildcards.method
    trials = Trials(job.settings, job.input, ratio, method)
    estimates: dict[str, Estimate] = {}
    tell = progress_lines(f"Ratio {ratio:g}, {method}")
    for number, path in enumerate(job.input.bursts, 1):
        seed = Path(path).stem.removeprefix("seed_")
        if reason := failure_in(path):
            warnings = [Caveat("not_run", reason)]
            estimate = Estimate(method, [], 0, 0, status="not_run", warnings=warnings)
        else:
            estimate = trials.estimate(int(seed), path, job.step_budget)
        # Only the first experiment is drawn.
        estimates[seed] = replace(estimate, excerpt={}) if estimates else estimate
        tell(f"{number} of {len(job.input.bursts)} seeds")
        log.info("Seed %s: %s %s", seed, estimate.verdict, " ".join(estimate.warnings))
    save_estimates(estimates, job.output[0], ratio=ratio, settings=job.settings)
