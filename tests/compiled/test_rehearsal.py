import os
import subprocess
import sys

import pytest

from lab import ROOT

PROGRAM = """
from numba.core import event
import bench, syncburst
from syncburst.analysis import rehearsal
from syncburst.model.system import build_system

take = bench.record(0, rows=6000)
rehearsal.threads = lambda: 2
rehearsal.compile_filter(build_system("rossler"))
with event.install_recorder("numba:compile") as compiled:
    print(syncburst.estimate(take.values, take.config).status)
print({each.data["dispatcher"].__name__ for _, each in compiled.buffer})
"""


@pytest.mark.slow
def test_after_the_rehearsal_an_estimate_has_nothing_left_to_compile(tmp_path):
    env = os.environ | {"SYNCBURST_CACHE": str(tmp_path), "PYTHONPATH": str(ROOT / "tests/support")}
    done = subprocess.run([sys.executable, "-c", PROGRAM], env=env, capture_output=True, text=True)
    assert done.stdout.split() == ["ok", "set()"], done.stderr
