"""Compare every estimate with the true mismatch."""

from syncburst.evaluation.tabulation import write_tables
from syncburst.stages.outcome import load_points
from syncburst.study.job import running

with running(globals()) as job:
    points = load_points(job.settings["points"], job.output.grid, job.input.estimates)
    write_tables(points, job.settings["lists_all"], **job.output)
