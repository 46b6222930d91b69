"""Draw a sweep's figures."""

from pathlib import Path

from syncburst.figures.saving import save_figures
from syncburst.figures.sweep import sweep_figures
from syncburst.io.storage import as_dataset
from syncburst.study.job import running

with running(globals()) as job:
    scores = as_dataset(Path(job.input[0]).read_bytes())
    with job.replacing_figures() as folder:
        save_figures(sweep_figures(scores), folder, job.settings["figures"])
