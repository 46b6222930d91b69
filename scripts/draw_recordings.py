"""Draw each recording's figures."""

from collections.abc import Iterator

from syncburst.bursts.extraction import Bursts
from syncburst.estimators.result import estimates_by_label
from syncburst.figures.gallery import recording_figures
from syncburst.figures.saving import save_figures
from syncburst.figures.style import Drawing
from syncburst.figures.trimming import trimming_figures
from syncburst.io.storage import load
from syncburst.recordings.apparatus import Apparatus, describe
from syncburst.study.job import running
from syncburst.trimming.result import trims_by_name

with running(globals()) as job:
    estimates, trims = estimates_by_label(job.input.estimates), trims_by_name(job.input.turns)

    def figures_of(name: str, bursts: str, lab: Apparatus) -> Iterator[Drawing]:
        yield from recording_figures(load(Bursts, bursts), estimates[name], lab.network_for)
        yield from trimming_figures(trims[name]) if name in trims else ()

    recordings = zip(
        estimates, job.input.bursts, map(describe, job.settings["apparatuses"]), strict=True
    )
    figures = (
        figure._replace(name=f"{number}_{figure.name}")
        for number, each in enumerate(recordings, 1)
        for figure in figures_of(*each)
    )
    with job.replacing_figures() as folder:
        save_figures(figures, folder, job.settings["figures"], job.threads)
