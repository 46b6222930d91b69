"""A study that is interrupted finishes with the same numbers. The tests share one study."""

import fcntl
import os
import resource
import shutil
import signal
import subprocess
import sys
import time

import netCDF4
import numpy as np
import psutil
import pytest
import yaml

import plain
from studies import SMALL, Study
from syncburst.study import locks

pytestmark = [pytest.mark.slow, pytest.mark.xdist_group("faults")]

TARGET = "results/accuracy.csv"
NAME = f"seed_{SMALL['first_seed']}"
SIMULATION = f"simulations/ratio_0/{NAME}.nc"


@pytest.fixture(scope="module")
def finished(tmp_path_factory):
    settings = SMALL | {"noise_ratios": [0], "bursts": 6000, "methods": ["pca"]}
    study = Study(tmp_path_factory.mktemp("faults"), settings)
    study.run(TARGET)
    study.expected = (study.folder / TARGET).read_text()
    return study


@pytest.fixture
def study(finished):
    for name in "simulations", "bursts", "estimates":
        shutil.rmtree(finished.results / name, ignore_errors=True)
    (finished.folder / TARGET).unlink(missing_ok=True)
    return finished


def simulating(study):
    """A run whose simulation has just saved its first checkpoint."""
    process = study.start(
        TARGET,
        env={"SYNCBURST_CHECKPOINT_SECONDS": "0.1"},
        start_new_session=True,
        # A shell's background jobs ignore Ctrl-C, and so would all that they start.
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    )
    while not (study.results / SIMULATION).with_suffix(".checkpoint").exists():
        assert process.poll() is None
        time.sleep(0.005)
    return process


def finishes_the_same(study):
    assert not (study.results / SIMULATION).exists()
    study.run(TARGET)
    assert (study.folder / TARGET).read_text() == study.expected
    assert [path.name for path in (study.results / SIMULATION).parent.iterdir()] == [f"{NAME}.nc"]


@pytest.mark.parametrize("sign", [signal.SIGKILL, signal.SIGINT], ids=["killed", "ctrl-c"])
def test_an_interrupted_run_resumes(study, sign):
    process = simulating(study)
    os.killpg(process.pid, sign)
    output = process.communicate()[0]
    assert process.returncode != 0 and "failed" not in output
    assert ("Interrupted" in output) == (sign == signal.SIGINT)
    finishes_the_same(study)
    assert "Resuming" in (study.results / f"logs/simulate/ratio_0_{NAME}.log").read_text()


def test_a_full_disk_leaves_no_result(study):
    def little_room():
        resource.setrlimit(resource.RLIMIT_FSIZE, (2**20, 2**20))

    output = study.run(TARGET, succeeds=False, preexec_fn=little_room)
    assert f"{NAME}.nc cannot be written" in output
    assert "Traceback" not in output
    finishes_the_same(study)


def test_a_second_run_at_once_is_refused(study):
    process = simulating(study)
    os.killpg(process.pid, signal.SIGSTOP)
    try:
        assert "Another run is writing" in study.run(TARGET, succeeds=False)
    finally:
        os.killpg(process.pid, signal.SIGCONT)
        process.communicate()
    assert (study.folder / TARGET).read_text() == study.expected


def test_a_result_that_is_open_in_a_notebook_does_not_break_a_rerun(study):
    with netCDF4.Dataset(study.results / "orbits.nc") as open_file:
        study.run(TARGET, "--forceall")
        assert open_file["period"][:].tolist() == [1, 2, 4]
    assert (study.folder / TARGET).read_text() == study.expected


def test_no_job_outlives_snakemake_itself(study):
    process = simulating(study)
    jobs = psutil.Process(process.pid).children(recursive=True)
    os.kill(process.pid, signal.SIGKILL)
    process.wait()
    for job in psutil.wait_procs(jobs, timeout=2)[1]:
        assert job.status() == psutil.STATUS_ZOMBIE
    finishes_the_same(study)


def test_a_job_that_still_runs_holds_the_folder(study):
    with (study.results / "logs/.jobs").open() as lock:
        fcntl.flock(lock, fcntl.LOCK_SH)
        assert "Another run is writing" in study.run(TARGET, succeeds=False)


def test_a_late_job_of_a_run_that_has_died_removes_nothing(finished):
    """It is started as a cluster starts it, after another run has made its result."""
    finished.run(TARGET)
    before = (finished.results / "window.json").read_bytes()
    job = "--mode=remote", "--force", "--nolock", "--target-jobs", "select_window:"
    output = finished.run(*job, succeeds=False, env={locks.RUN: "an earlier one"})
    assert "The run that sent this job has ended" in output
    assert (finished.results / "window.json").read_bytes() == before


@pytest.mark.parametrize("sign", [signal.SIGKILL, signal.SIGTERM])
def test_a_killed_job_gets_advice(study, sign):
    process = simulating(study)
    for job in psutil.Process(process.pid).children(recursive=True):
        if not job.children():
            job.send_signal(sign)
    output = process.communicate()[0]
    assert f"({sign.name})" in output and "carries on" in output
    assert ("memory" in output) == (sign == signal.SIGKILL)
    assert "RuleException" not in output


def test_a_home_that_cannot_be_written(tmp_path):
    (tmp_path / "home").touch()  # a file, since permissions do not bind root
    env = {k: v for k, v in os.environ.items() if k != "XDG_CACHE_HOME"}
    line = [sys.executable, "-m", "syncburst", "run", "results/orbits.nc"]
    subprocess.run(line, cwd=tmp_path, env=env | {"HOME": str(tmp_path / "home")}, check=True)
    assert (tmp_path / "results/orbits.nc").exists()


def test_a_profile_of_ones_own_leaves_no_lock_and_a_folder_may_be_called_default(tmp_path):
    settings = SMALL | {"noise_ratios": [0], "bursts": 6000, "output": "default"}
    (tmp_path / "config.yaml").write_text(yaml.safe_dump(settings))
    line = [sys.executable, "-m", "syncburst", "run", f"default/{SIMULATION}"]
    subprocess.run([*line[:-1], "default/window.json"], cwd=tmp_path, check=True)
    (tmp_path / "profiles/default").mkdir(parents=True)
    (tmp_path / "profiles/default/config.yaml").write_text("printshellcmds: true")
    process = subprocess.Popen(line, cwd=tmp_path, start_new_session=True)
    while not list(tmp_path.glob("default/logs/simulate/*.log")):
        assert process.poll() is None
        time.sleep(0.01)
    os.killpg(process.pid, signal.SIGKILL)
    process.wait()
    done = subprocess.run(line, cwd=tmp_path, capture_output=True, text=True)
    assert done.returncode == 0 and "rule simulate:" in done.stderr, done.stderr


def test_a_recording_that_changes_during_a_run_leaves_no_result(tmp_path):
    """A method of the user's swaps it, and the next run finds it as it was."""
    own = {"estimators": {"swap": "swap.py"}, "methods": ["swap"]}
    study = Study(tmp_path, own | {"recordings": ["take.npy"]})
    np.save(tmp_path / "take.npy", plain.circle_record(20_000, 0.3, 0))
    original = (tmp_path / "take.npy").read_bytes()
    source = "import os\ndef estimate(data):\n    if os.path.exists('once'):\n"
    source += "        os.remove('once'); os.rename('take.npy', 'x'); os.rename('x', 'take.npy')\n"
    (tmp_path / "swap.py").write_text(source + "    return range(5)")
    (tmp_path / "once").touch()
    assert "take.npy has changed since the run began" in study.run(succeeds=False)
    assert (tmp_path / "take.npy").read_bytes() == original
    assert study.plan()["estimate_recording"] == 1
    # It is cut short after the run was planned, and before the job starts.
    snakefile = tmp_path / "Snakefile"
    text = snakefile.read_text()
    snakefile.write_text(text + "\nonstart:\n    os.truncate('take.npy', 128 + 40 * 9000)\n")
    assert "take.npy has changed since the run began" in study.run(succeeds=False)
    (tmp_path / "take.npy").write_bytes(original)
    snakefile.write_text(text)
    assert "the method makes no test" in study.run()


def test_what_a_rule_of_ones_own_left_half_written_is_made_again(tmp_path):
    study = Study(tmp_path, SMALL)
    with (tmp_path / "Snakefile").open("a") as file:
        file.write(
            '\nrule mine:\n    output: "mine.txt"\n'
            '    shell: "echo first > {output}; until [ -e go ]; do sleep 0.1; done; '
            'echo second >> {output}"\n'
        )
    process = study.start("mine.txt", start_new_session=True)
    while not (tmp_path / "mine.txt").exists():
        assert process.poll() is None
        time.sleep(0.01)
    os.killpg(process.pid, signal.SIGKILL)
    process.communicate()
    (tmp_path / "go").touch()
    study.run("mine.txt")
    assert (tmp_path / "mine.txt").read_text() == "first\nsecond\n"
