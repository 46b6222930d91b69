"""Draw a sweep's figures."""

import csv
from pathlib import Path

from syncburst.figures.saving import save_figures
from syncburst.figures.sweep import sweep_figures
from syncburst.io.storage import as_dataset
from syncburst.study.job import running

with running(globals()) as job:
    scores = as_dataset(Path(job.input[0]).read_bytes())
    with Path(job.input.bursts).open(encoding="utf-8", newline="") as file:
        rows = list(csv.DictReader(file))
    with job.replacing_figures() as folder:
        save_figures(sweep_figures(scores, rows), folder, job.settings["figures"])
