"""A study through a real SLURM, which this test starts on the loopback interface."""

import os
import shutil
import socket
import subprocess
import tempfile
import time
from contextlib import ExitStack
from pathlib import Path

import pytest

from studies import SMALL, Study

pytestmark = pytest.mark.cluster

# The executor drops SLURM_CONF, so the file has to be at its default place.
CONF = Path("/etc/slurm/slurm.conf")
SETTINGS = """\
ClusterName=syncburst
SlurmctldHost={host}(127.0.0.1)
CommunicationParameters=NoInAddrAny,NoCtldInAddrAny
SlurmUser=root
AuthInfo=socket={state}/munge.socket
StateSaveLocation={state}
SlurmdSpoolDir={state}/spool
SlurmctldPidFile={state}/slurmctld.pid
SlurmdPidFile={state}/slurmd.pid
SlurmctldLogFile={state}/slurmctld.log
SlurmdLogFile={state}/slurmd.log
ProctrackType=proctrack/linuxproc
TaskPlugin=task/none
MpiDefault=none
SelectType=select/cons_tres
SelectTypeParameters=CR_Core
SlurmdParameters=config_overrides
MinJobAge=43200
ReturnToService=2
NodeName={host} NodeAddr=127.0.0.1 CPUs=2 RealMemory=4000
PartitionName=main Nodes=ALL Default=YES State=UP
"""


def wait_for(condition, what):
    deadline = time.monotonic() + 60
    while not condition():
        assert time.monotonic() < deadline, f"{what} did not start"
        time.sleep(0.2)


def output(*line):
    return subprocess.run(line, capture_output=True, text=True).stdout


@pytest.fixture
def slurm():
    if CONF.exists():
        pytest.fail(f"{CONF} exists. This test does not run on a machine that has a cluster.")
    if os.geteuid() or not shutil.which("slurmctld"):
        pytest.fail("This test needs root, and Debian's slurmctld, slurmd, slurm-client and munge.")
    with ExitStack() as cleanup:
        state = Path(cleanup.enter_context(tempfile.TemporaryDirectory(prefix="slurm")))
        state.chmod(0o755)
        (state / "spool").mkdir()
        (state / "munge.key").touch(0o600)
        (state / "munge.key").write_bytes(os.urandom(128))
        CONF.parent.mkdir(exist_ok=True)
        with CONF.open("x") as file:
            cleanup.callback(CONF.unlink)
            file.write(SETTINGS.format(host=socket.gethostname().split(".")[0], state=state))

        def start(*line):
            daemon = subprocess.Popen(line, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
            cleanup.callback(daemon.wait)
            cleanup.callback(daemon.terminate)

        files = {"socket": "socket", "key-file": "key", "pid-file": "pid", "seed-file": "seed"}
        start("munged", "--foreground", *(f"--{k}={state}/munge.{v}" for k, v in files.items()))
        wait_for((state / "munge.socket").exists, "munge")
        start("slurmctld", "-D")
        start("slurmd", "-D")
        wait_for(lambda: output("sinfo", "-h", "-o%T").strip() == "idle", "SLURM")
        yield


def test_slurm_gives_the_numbers_of_a_local_run(slurm, tmp_path):
    settings = SMALL | {"methods": ["pca", "filter"]}
    local, cluster = Study(tmp_path / "local", settings), Study(tmp_path / "cluster", settings)
    local.run()
    polling = ["--slurm-status-command=squeue", "--slurm-init-seconds-before-status-checks=3"]
    # An empty cache, so that jobs which start together compile together.
    cache = {"SYNCBURST_CACHE": str(tmp_path / "kernels")}
    cluster.run("--profile=profiles/slurm", "--cores=2", *polling, env=cache)
    jobs = output("squeue", "-h", "-tall", "-o%T %m %l").splitlines()
    # Three stages of stability, two simulations, four estimates and the figures.
    assert [job.split()[0] for job in jobs] == ["COMPLETED"] * 10
    assert len(set(jobs)) > 1
    assert (cluster.results / "report.html").exists()
    for name in "accuracy.csv", "estimates.csv", "window.json":
        assert (cluster.results / name).read_text() == (local.results / name).read_text()
