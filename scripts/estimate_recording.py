"""Estimate the mismatch in one recording by one method."""

from syncburst.apparatus.analysis import estimate_from
from syncburst.bursts.extraction import Bursts
from syncburst.estimators.result import save_estimates
from syncburst.storage import load
from syncburst.study.job import job, log
from syncburst.study.measurements import recording_of

with job(globals()) as (snakemake, settings):
    search = {key: settings[key] for key in ("sign_search", "search_iterations") if key in settings}
    bursts, method = load(Bursts, snakemake.input[0]), snakemake.wildcards.method
    estimate = estimate_from(recording_of(settings), bursts, method, **search)
    log.info("%s %s", estimate.verdict, " ".join(estimate.warnings))
    save_estimates(
        {settings["recording"]["name"]: estimate}, snakemake.output[0], settings=settings
    )
