"""Gather the recordings' estimates in one table."""

from syncburst.estimators.result import ESTIMATE_COLUMNS, estimate_rows, estimates_by_label
from syncburst.io.tables import write_table
from syncburst.study.job import running

with running(globals()) as job:
    rows = [
        (name, *row)
        for name, estimates in estimates_by_label(job.input.estimates).items()
        for estimate in estimates
        for row in estimate_rows(estimate)
    ]
    write_table(job.output[0], ("recording", *ESTIMATE_COLUMNS), rows)
