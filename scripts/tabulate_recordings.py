"""Gather the recordings' estimates in one table, and their bursts' statistics in another."""

from syncburst.bursts.events import Events
from syncburst.estimators.result import ESTIMATE_COLUMNS, estimate_rows, estimates_by_label
from syncburst.evaluation.burst_tables import write_statistics
from syncburst.io.storage import load
from syncburst.io.tables import write_table
from syncburst.study.job import running

with running(globals()) as job:
    by_name = estimates_by_label(job.input.estimates)
    rows = [
        (name, *row)
        for name, estimates in by_name.items()
        for estimate in estimates
        for row in estimate_rows(estimate)
    ]
    write_table(job.output.estimates, ("recording", *ESTIMATE_COLUMNS), rows)
    files = zip(by_name, job.input.bursts, strict=True)
    events = [({"recording": name}, load(Events, path)) for name, path in files]
    write_statistics(job.output.bursts, events)
