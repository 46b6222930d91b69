"""A study that is interrupted finishes with the same numbers. The tests share one study."""

import os
import resource
import shutil
import signal
import time

import netCDF4
import pytest

from studies import SMALL, Study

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
    process.communicate()
    assert process.returncode != 0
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
