"""Draw the network and the true mismatch."""

from syncburst.evaluation.truth import draw_truth
from syncburst.io.storage import save
from syncburst.readers.networks.build import build_network
from syncburst.study.job import running

with running(globals(), may_fail=True) as job:
    truth = draw_truth(job.settings, build_network(**job.settings["network"]))
    save(truth, job.output[0], settings=job.text)
