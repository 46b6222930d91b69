"""Draw each recording's figures."""

from syncburst.bursts.extraction import Bursts
from syncburst.estimators.result import estimates_by_label
from syncburst.figures.gallery import recording_figures
from syncburst.figures.saving import save_figures
from syncburst.recordings.apparatus import describe
from syncburst.storage import load
from syncburst.study.job import job

with job(globals()) as (snakemake, settings):
    apparatus, inputs = describe(settings["apparatus"]), snakemake.input
    recordings = zip(inputs.bursts, estimates_by_label(inputs.estimates).values(), strict=True)
    figures = (
        figure._replace(name=f"{number}_{figure.name}")
        for number, (path, estimates) in enumerate(recordings, 1)
        for figure in recording_figures(load(Bursts, path), estimates, apparatus.network_for)
    )
    save_figures(figures, snakemake.output[0])
