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

import draws
from studies import Study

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
OPTIONS = (
    "--profile=profiles/slurm",
    "--slurm-status-command=squeue",
    "--slurm-init-seconds-before-status-checks=3",
)
# Orbits with Ψ, the windows, the figures, and the simulations and estimates by eights.
BATCHES = {False: 3 + 5 + 3, True: 3 + 6 + 4}  # of 36 and 24 jobs; at full size, of 48 and 30
FAILING = ("noise_ratios=[7]", "step_budget=10")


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


def submitted():
    """The state, cores, memory and time of every job so far."""
    return [line.split() for line in output("squeue", "-h", "-tall", "-o%T %C %m %l").splitlines()]


def test_slurm_gives_the_numbers_of_a_local_run_in_few_jobs(slurm, tmp_path, full):
    # A sweep's points share their batches.
    small = {"alpha": 1.5, "bursts": 20, "seeds": 3, "sweep": {"nodes": [4, 5]}}
    settings = ({} if full else small | {"methods": ["pca", "filter"]}) | {
        "first_seed": draws.seed()
    }
    place, batches = "" if full else "nodes~5/", BATCHES[full]
    local, cluster = Study(tmp_path / "local", settings), Study(tmp_path / "a cluster", settings)
    local.run("--cores=2")
    # An empty cache, so that jobs which start together compile together.
    cache = {"SYNCBURST_CACHE": str(tmp_path / "kernels")}
    process = cluster.start(*OPTIONS, env=cache)
    wait_for(submitted, "The first job")
    cluster.configure(bursts=10)  # which the run must not notice
    shown = process.communicate()[0]
    cluster.configure()
    assert process.returncode == 0, shown
    jobs = submitted()
    assert [job[:2] for job in jobs] == [["COMPLETED", "1"]] * batches
    assert len({tuple(job) for job in jobs}) > 1
    assert shown.count("Submitted SLURM job") == batches
    assert shown.endswith("The report is results/report.html\n")
    for name in "accuracy.csv", "estimates.csv", f"{place}window.json":
        assert (cluster.results / name).read_text() == (local.results / name).read_text()
    assert cluster.plan() == {}

    # Two simulations of a batch are made again, and the others are left alone.
    simulations = sorted((cluster.results / f"{place}simulations/ratio_1").iterdir())
    for path in simulations[:2]:
        path.unlink()
        path.parents[2].joinpath("bursts", *path.parts[-2:]).unlink()
    deleted = [str(path.relative_to(cluster.folder)) for path in simulations[:2]]
    dates = [path.stat().st_mtime_ns for path in simulations[2:]]
    cluster.run("results/accuracy.csv", *deleted, *OPTIONS, env=cache)
    assert len(submitted()) == batches + 2
    assert [path.stat().st_mtime_ns for path in simulations[2:]] == dates
    assert cluster.accuracy().equals(local.accuracy())
    assert cluster.plan().keys() <= {"draw_sweep", "report_sweep"}

    cluster.configure(sweep=None)

    failed = cluster.run(*OPTIONS, "--retries=0", "--config", *FAILING, succeeds=False, env=cache)
    assert "A batch failed; see results/logs/simulate/ratio_7" in failed
    assert "raise 'step_budget'" in failed
