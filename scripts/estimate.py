"""Estimate the mismatch by one method, for each seed."""

from dataclasses import replace

from syncburst.bursts.extraction import Bursts
from syncburst.estimators.result import Estimate, save_estimates
from syncburst.evaluation.truth import network_of
from syncburst.storage import load, provenance
from syncburst.study.experiments import apparatus_of, experiment_of
from syncburst.study.job import job, log
from syncburst.study.replay import estimate_replay

with job(globals()) as (snakemake, settings):
    ratio, method, inputs = snakemake.wildcards.ratio, snakemake.wildcards.method, snakemake.input
    network = network_of(settings)
    experiment = experiment_of(settings, network, inputs.window, inputs.orbits, ratio)
    apparatus = apparatus_of(experiment, network, settings["time_step"])
    apparatus = replace(
        apparatus, channel_limits=settings["channel_limits"], tolerances=settings["tolerances"]
    )
    estimates: dict[str, Estimate] = {}
    for path in inputs.bursts:
        bursts, seed = load(Bursts, path), int(provenance(path)["seed"])
        estimate = estimate_replay(
            experiment, seed, bursts, apparatus, method, **settings["options"]
        )
        # Only the first experiment is drawn.
        estimates[str(seed)] = replace(estimate, excerpt={}) if estimates else estimate
        log.info("Seed %d: %s %s", seed, estimate.verdict, " ".join(estimate.warnings))
    save_estimates(estimates, snakemake.output[0], ratio=float(ratio), settings=settings)
