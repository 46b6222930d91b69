"""What a change makes Snakemake plan. The tests share two finished studies, and restore them."""

import json
import os
import shutil
import subprocess
import time
from contextlib import contextmanager

import pandas as pd
import pytest
import yaml

import plain
from lab import KAPPA, ROOT
from studies import CIRCLE, SMALL, Study, measured_study, simulated_study

pytestmark = pytest.mark.xdist_group("reruns")

SEED = SMALL["first_seed"]
SUMMARY = {"score": 1, "figures": 1, "report": 1}
RECORDINGS_SUMMARY = {"tabulate_recordings": 1, "draw_recordings": 1, "report_recordings": 1}
FROM_SIMULATIONS = {"simulate": 2, "estimate": 4} | SUMMARY
FROM_WINDOW = {"select_window": 1} | FROM_SIMULATIONS
FROM_TRUTH = {"draw_truth": 1} | FROM_WINDOW
FROM_ORBITS = {"find_orbits": 1, "compute_msf": 1} | FROM_WINDOW
EVERYTHING = FROM_TRUTH | FROM_ORBITS
FLIPPED = [{"parameter": "kappa", "values": (-KAPPA).tolist()}]


@pytest.fixture
def study(tmp_path_factory):
    study = simulated_study(tmp_path_factory.getbasetemp())
    yield study
    study.configure()


@pytest.fixture
def measured(tmp_path_factory):
    study = measured_study(tmp_path_factory.getbasetemp())
    yield study
    study.configure()


@pytest.fixture
def moved(study, tmp_path):
    """The study in another folder, with no `.snakemake`."""
    copy = Study(tmp_path, study.settings)
    shutil.copy(study.folder / "links.txt", tmp_path)
    shutil.copytree(study.results, copy.results, ignore=shutil.ignore_patterns(".*"))
    return copy


def snapshot(folder):
    files = [path for path in folder.rglob("*") if path.is_file()]
    return {path: (path.stat().st_mtime_ns, path.read_bytes()) for path in files}


@contextmanager
def edited(path, change):
    """The file keeps its date, so that only its content can give it away."""
    content, status = path.read_bytes(), path.stat()
    try:
        path.write_bytes(change(content))
        os.utime(path, ns=(status.st_atime_ns, status.st_mtime_ns))
        yield
    finally:
        path.write_bytes(content)
        os.utime(path, ns=(status.st_atime_ns, status.st_mtime_ns))


def test_the_results_follow_the_contract(study):
    columns = ["ratio", "seed", "method", "parameter", "bursts", "steps", "angle_deg", "scale"]
    assert list(study.accuracy())[:8] == columns
    figures = {path.name for path in (study.results / "figures").iterdir()}
    for name in (
        "msf",
        "burst",
        "single_pattern",
        "average_pattern",
        "accuracy",
        "convergence",
        "burst_statistics",
    ):
        assert {f"{name}.png", f"{name}.pdf"} <= figures
    page = (study.results / "report.html").read_text()
    assert (
        page.count("<img")
        == page.count('src="data:image/png')
        == sum(".png" in name for name in figures)
    )


def test_nothing_that_means_the_same_runs_anything(study):
    assert study.plan() == {}
    same = study.settings | {"noise_ratios": [1.0, "0.0"], "seeds": 1.0, "methods": ["gain", "pca"]}
    text = yaml.safe_dump(dict(reversed(same.items())), sort_keys=False)
    (study.folder / "config.yaml").write_text(f"# a comment\n{text}step_budget: 1e9\n")
    (study.folder / "links.txt").touch()
    assert study.plan() == {}


@pytest.mark.parametrize(
    ("change", "expected"),
    [
        (
            {"noise_ratios": [0, 1, 1.0000001]},
            {"simulate": 1, "estimate": 2} | SUMMARY,
        ),
        ({"noise_ratios": [0]}, SUMMARY),
        ({"seeds": 2}, FROM_SIMULATIONS),
        ({"instrument": {"gain": 0.01}}, FROM_SIMULATIONS),
        ({"instrument": {"bits": 12}}, FROM_WINDOW),
        ({"methods": ["pca", "gain", "signs"]}, {"estimate": 2} | SUMMARY),
        (
            {"mismatch": [{"parameter": "kappa", "values": KAPPA[[1, 0, 2, 3, 4]].tolist()}]},
            FROM_TRUTH,
        ),
        ({"parameters": {"kappa": 0.577}}, FROM_ORBITS),
        ({"system": CIRCLE | {"response": "sin(6*u)"}}, FROM_ORBITS),
        ({"target_angle": 2}, {"report": 1}),
    ],
    ids=[
        "ratio",
        "fewer",
        "seeds",
        "gain",
        "bits",
        "method",
        "swap",
        "parameter",
        "formula",
        "target",
    ],
)
def test_a_setting_reruns_what_depends_on_it(study, change, expected):
    study.configure(**change)
    assert study.plan() == expected


def test_a_network_file_is_tracked_by_its_content(study):
    with edited(study.folder / "links.txt", lambda content: content.replace(b"1", b"2")):
        assert study.plan() == FROM_TRUTH


@pytest.mark.parametrize(
    ("source", "expected"),
    [
        ("estimators/gain.py", {"estimate": 2} | SUMMARY),
        ("estimators/patterns.py", {"estimate": 4} | SUMMARY),
        ("estimators/filter/kalman_kernel.py", {}),  # a method that the study does not use
        ("figures/burst_statistics.py", {"figures": 1, "report": 1}),
        ("report/page.jinja", {"report": 1}),
        ("simulation/kernel.py", FROM_WINDOW),
        ("compiled/arithmetic.py", FROM_ORBITS),
    ],
)
def test_source_reruns_the_stages_that_use_it(study, source, expected):
    with edited(study.folder / "workflow/syncburst" / source, lambda content: content + b"\n# x\n"):
        assert study.plan() == expected


def test_a_moved_study_is_not_redone(moved):
    output = moved.run()
    assert "Nothing to be done" in output
    assert "the mismatch of kappa" in output
    (moved.folder / "data").mkdir()
    (moved.folder / "links.txt").rename(moved.folder / "data/links.txt")
    moved.configure(network="data/links.txt", output=str(moved.results))
    assert moved.plan() == {"report": 1}  # it shows the network's path


@pytest.mark.parametrize("case", ["copied", "absolute", "profile"])
def test_a_changed_setting_reruns_where_snakemake_has_no_record(study, tmp_path, case):
    outputs = {"copied": tmp_path / "copy", "absolute": study.results, "profile": "results"}
    shutil.copytree(study.results, outputs["copied"])
    (tmp_path / "config.yaml").write_text("rerun-triggers: mtime\n")
    options = [f"--profile={tmp_path}"] if case == "profile" else []
    study.configure(output=str(outputs[case]))
    assert study.plan(*options) == {}
    study.configure(output=str(outputs[case]), mismatch=FLIPPED)
    assert study.plan(*options) == FROM_TRUTH


@pytest.mark.slow
def test_a_copy_gets_the_new_answer_and_a_dry_run_changes_nothing(moved):
    before, old = snapshot(moved.results), pd.read_csv(moved.results / "estimates.csv")
    moved.configure(mismatch=FLIPPED)
    assert "Out of date: draw_truth: a change in mismatch." in moved.dry_run()
    assert snapshot(moved.results) == before
    moved.run("results/accuracy.csv")
    new = pd.read_csv(moved.results / "estimates.csv")
    assert plain.degrees(old.query("method == 'gain' and ratio == 0")["value"]) < 20
    assert plain.degrees(new.query("method == 'gain' and ratio == 0")["value"]) > 160
    # What was not asked for is still known to be of the old mismatch.
    assert moved.plan() == {"figures": 1, "report": 1}


def test_a_change_is_seen_whatever_is_asked_for(moved):
    moved.configure(mismatch=FLIPPED)
    assert moved.plan("results/accuracy.csv") | SUMMARY == FROM_TRUTH


def test_a_dry_run_makes_no_folder(tmp_path):
    study = Study(tmp_path, SMALL)
    assert study.plan() == EVERYTHING and not study.results.exists()


@pytest.mark.parametrize("ahead", [0, 3600], ids=["scrambled", "from the future"])
def test_no_date_passes_an_old_result_off_as_current(moved, ahead):
    now = time.time()
    for path in moved.results.rglob("*"):
        os.utime(path, (now + ahead,) * 2)
    assert moved.plan() == {}
    moved.configure(bursts=50)
    assert moved.plan() == FROM_SIMULATIONS


def test_a_result_that_was_edited_is_a_newer_input(moved):
    with (moved.results / "window.json").open("a") as file:
        file.write("\n")
    assert moved.plan() == FROM_SIMULATIONS


def test_a_result_whose_record_is_damaged_is_made_again(moved):
    record = moved.results / f"provenance/simulate/ratio_0_seed_{SEED}.json"
    record.write_text(record.read_text()[:100])
    assert moved.plan() == {"simulate": 1, "estimate": 2} | SUMMARY


def test_deleted_simulations_are_made_only_when_they_are_needed(moved):
    shutil.rmtree(moved.results / "simulations")
    assert moved.plan() == {}
    moved.configure(bursts=50)
    assert moved.plan() == FROM_SIMULATIONS


def test_a_deleted_table_is_made_again(moved):
    (moved.results / "estimates.csv").unlink()
    assert moved.plan() == {"score": 1, "report": 1}


@pytest.mark.slow
def test_touching_marks_the_results_as_current_and_their_records_say_so(moved):
    moved.configure(mismatch=FLIPPED)
    assert "the mismatch of" not in moved.run("--touch")
    assert moved.plan() == {}
    assert json.loads((moved.results / "provenance/draw_truth.json").read_text())["touched"]


def test_what_is_forced_reruns_all_that_follows(moved):
    assert moved.plan("--forcerun", "select_window") == FROM_WINDOW


def test_results_that_do_not_say_how_they_were_made_are_redone(moved):
    shutil.rmtree(moved.results / "provenance")
    assert moved.plan() == EVERYTHING


@pytest.mark.slow
@pytest.mark.parametrize("release", ["8d7cb20", "41500d9"])
def test_a_study_that_an_earlier_release_wrote_carries_on(study, tmp_path, release):
    archive = subprocess.run(["git", "archive", release], cwd=ROOT, capture_output=True)
    if archive.returncode:
        pytest.skip("This checkout lacks the release's history.")
    (tmp_path / "release").mkdir()
    subprocess.run(["tar", "x"], cwd=tmp_path / "release", input=archive.stdout, check=True)
    old = Study(tmp_path / "study", study.settings, tmp_path / "release")
    shutil.copy(study.folder / "links.txt", old.folder)
    cache = {"SYNCBURST_CACHE": str(tmp_path / "kernels")}
    old.run("--cores=2", env=cache)
    old.install(ROOT)
    assert old.plan() == EVERYTHING
    assert "The report is" in old.run("--cores=2", env=cache)
    assert old.plan() == {}
    pd.testing.assert_frame_equal(old.accuracy(), study.accuracy(), check_exact=True)


def test_the_terminal_shows_progress_and_the_result_and_the_log_has_the_rest(study):
    lines = study.output.splitlines()
    assert len(lines) < 30
    assert "Running 13 jobs." in lines
    assert "simulate: 2 of 2 done" in study.output
    assert "the mismatch of kappa" in study.output
    assert lines[-1] == "The report is results/report.html"
    assert "rule simulate:" in min((study.folder / ".snakemake/log").iterdir()).read_text()


@pytest.mark.slow
def test_snakemakes_flags_bring_its_output_back(moved):
    (moved.results / "accuracy.csv").unlink()
    assert "rule score:" in moved.run("results/accuracy.csv", "--printshellcmds")


def test_a_failure_says_which_job_and_why(moved):
    moved.configure(bursts=50, step_budget=10)
    output = moved.run(succeeds=False)
    assert "simulate failed; see results/logs/simulate/ratio_" in output
    assert all(text in output for text in ("raise 'step_budget'", "from an earlier run", ".log"))
    assert len(output.splitlines()) < 15


def test_a_bad_config_starts_no_job(study):
    study.configure(mismatch=[{"parameter": "kappa", "values": [1, 2]}])
    output = study.run(succeeds=False)
    assert "mismatch: 'kappa' has 2 values" in output
    assert len(output.splitlines()) < 6


@pytest.mark.slow
def test_a_larger_study_on_two_cores_keeps_the_earlier_numbers(study, tmp_path):
    larger = Study(tmp_path, SMALL | {"seeds": 2, "noise_ratios": [0, 0.5, 1]})
    output = larger.run("results/accuracy.csv", "--cores=2")
    assert "The report is" not in output
    same = larger.accuracy().query(f"seed == {SEED} and ratio != 0.5").reset_index(drop=True)
    pd.testing.assert_frame_equal(same, study.accuracy(), check_exact=True)


@pytest.mark.slow
def test_a_study_of_recordings_reports_on_each(measured):
    assert "The report is results/report.html" in measured.output
    page = (measured.results / "report.html").read_text()
    assert all(text in page for text in ("Mismatch detected", "never synchronize", "&lt;i&gt;"))
    table = pd.read_csv(measured.results / "estimates.csv").query("method == 'pca'")
    assert plain.degrees(table["value"], signed=False) < 20  # of 80 bursts, 6° is usual
    assert measured.plan() == {}


@pytest.mark.slow
def test_a_recording_reruns_for_its_content_and_for_how_it_is_read(measured):
    take, noise = measured.settings["recordings"]
    one = {"extract_recording": 1, "estimate_recording": len(measured.settings["methods"])}
    with edited(measured.folder / take, lambda content: content[:-8] + bytes(8)):
        assert measured.plan() == one | RECORDINGS_SUMMARY
    measured.configure(recordings=[take, noise | {"coupling_channel": 3}])
    assert measured.plan() == one | RECORDINGS_SUMMARY
    measured.configure(instrument={"gain": 0.1})
    assert measured.plan() == {"report_recordings": 1}
