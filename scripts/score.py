"""Compare every estimate with the true mismatch, and gather the bursts' statistics."""

from pathlib import Path

from syncburst.evaluation.burst_tables import write_statistics
from syncburst.evaluation.tabulation import write_tables
from syncburst.stages.outcome import load_events, load_points
from syncburst.study.job import running

with running(globals()) as job:
    points = load_points(job.settings["points"], job.output.grid, job.input.estimates)
    out, lists_all = job.output, job.settings["lists_all"]
    write_tables(points, lists_all, accuracy=out.accuracy, estimates=out.estimates, grid=out.grid)
    folders = [Path(out.grid).parent / each["simulate"] for each in job.settings["points"]]
    write_statistics(out.bursts, load_events(points, folders, job.input.bursts))
