"""No file of a user's is lost: a study and `--output` replace only what they wrote themselves."""

import json
import shutil

import pytest

from lab import ROOT
from studies import SMALL, Study, measured_study, simulated_study
from syncburst.io.errors import InputError
from syncburst.io.ledger import Ledger, require_room
from syncburst.report.folder import WRITTEN, check_folder
from syncburst.study.outline import Outline
from syncburst.study.provenance import JobFiles
from syncburst.study.room import figure_names, not_ours, take_over_figures

pytestmark = pytest.mark.xdist_group("reruns")


@pytest.fixture
def copied(tmp_path_factory, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    study = simulated_study(tmp_path_factory.getbasetemp())
    copy = Study(tmp_path, study.settings)
    shutil.copy(study.folder / "links.txt", tmp_path)
    shutil.copytree(study.results, copy.results, ignore=shutil.ignore_patterns(".*"))
    return copy


def contents(folder):
    paths = [path for path in folder.rglob("*") if path.is_file()]
    return {str(path.relative_to(folder)): path.read_bytes() for path in paths}


def put(folder, *names):
    for name in names:
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_text(f"My own {name}")


def job_of(out, rule, output):
    return JobFiles(out, str(out / f"logs/{rule}.log"), [str(out / output)])


def require_free(out, rule, output, **settings):
    outline = Outline(ROOT, settings | {"output": str(out)}, [])
    require_room(not_ours(outline, job_of(out, rule, output)))


@pytest.mark.parametrize("option", ["--forceall", "--delete-all-output", "--no-hooks"])
def test_a_study_refuses_before_anything_is_removed(option, tmp_path):
    study = Study(tmp_path, SMALL)
    names = "report.html", "estimates.csv", "window.json", "msf.nc", "figures/msf.png"
    put(study.results, *names, "logs/score.log", "notes.txt")
    before = contents(study.results)
    output = study.run(option, succeeds=False)
    assert all(f"results/{name}" in output for name in (*names, "logs/score.log"))
    assert "Move or delete them" in output and "notes.txt" not in output
    assert len(output.splitlines()) < 12 and contents(study.results) == before


def test_what_was_added_outlasts_new_figures_in_other_formats(copied):
    own = "figures/my.png", "figures/mine/a.pdf", "figures/.hidden", "estimates/.a.partial"
    put(copied.results, *own)
    shutil.copy(copied.results / "figures/msf.pdf", copied.results / "figures/msf_old.pdf")
    copied.configure(figures={"formats": ["png"]})
    copied.run()
    assert all((copied.results / name).read_text() == f"My own {name}" for name in own)
    assert [path.name for path in copied.results.glob("figures/*.pdf")] == ["msf_old.pdf"]
    assert copied.plan() == {}
    (copied.results / "figures/msf.png").unlink()
    assert copied.plan() == {"figures": 1, "report": 1}


@pytest.mark.parametrize(
    ("rule", "output", "replaced"),
    [
        ("report", "report.html", "report.html"),
        ("select_window", "window.json", "window.json"),
        ("figures", "figures/captions.json", "figures/accuracy.pdf"),
    ],
)
def test_a_file_that_took_a_results_place_is_the_users(copied, rule, output, replaced):
    require_free(copied.results, rule, output)
    put(copied.results, replaced)
    with pytest.raises(InputError, match=f"{replaced} would be overwritten"):
        require_free(copied.results, rule, output)


def test_a_sweep_may_follow_a_plain_study_in_its_folder(copied):
    copied.configure(sweep={"bursts": [40, 50]})
    assert copied.plan()["report_sweep"] == 1


def test_a_figure_in_a_new_format_is_in_the_way_only_once_that_is_asked_for(copied):
    put(copied.results, "figures/msf.svg")
    place = copied.results, "figures", "figures/captions.json"
    require_free(*place)
    with pytest.raises(InputError, match=r"msf\.svg"):
        require_free(*place, figures={"formats": ["svg"]})


@pytest.mark.parametrize("kind", ["dangling", "link", "folder", "parent", "command"])
def test_other_things_in_the_way(kind, tmp_path, copied):
    out = tmp_path / "other"
    put(tmp_path, "mine.html", "other/plan" if kind == "parent" else "other/plan/notes.txt")
    if kind == "folder":
        put(out, "plan/report.html/page")
    elif kind == "command":  # it looks like a study's, but no job has been at work here
        shutil.copy(copied.results / "report.html", out / "plan")
    elif kind != "parent":
        (out / "plan/report.html").symlink_to(tmp_path / ("mine.html" if kind == "link" else "no"))
    with pytest.raises(InputError, match="other/plan"):
        require_free(out, "plan", "plan/report.html")


def test_a_job_that_was_killed_before_its_record_leaves_nothing_to_clear_away(copied):
    log = copied.results / "logs/select_window.log"
    log.write_text(log.read_text().partition("Done in")[0])
    (copied.results / "provenance/select_window.json").unlink()
    require_free(copied.results, "select_window", "window.json")
    put(copied.results, "window.json")
    with pytest.raises(InputError, match=r"window\.json"):
        require_free(copied.results, "select_window", "window.json")


@pytest.mark.parametrize("has_records", [True, False])
def test_the_figures_of_a_release_without_ledgers_are_taken_over(copied, has_records):
    ledger = Ledger(copied.results / "figures", "study")
    written = ledger.intact()
    ledger.path.unlink()
    if not has_records:
        shutil.rmtree(copied.results / "provenance")
    put(copied.results, "figures/my.png", "figures/msf.svg")
    place = copied.results, "figures", "figures/captions.json"
    require_free(*place)
    assert not ledger.path.exists()
    take_over_figures(job_of(*place))
    assert ledger.intact() == written


def test_a_file_that_the_study_reads_is_not_replaced(copied):
    path = str(copied.results / "estimates.csv")
    with pytest.raises(InputError, match=r"estimates\.csv"):
        require_free(copied.results, "score", "estimates.csv", recordings=[path])


def names_are_kept_free(study):
    drawn = json.loads((study.results / "figures/captions.json").read_text())["captions"]
    outline = Outline(ROOT, study.settings, [study.folder / "config.yaml"])
    return drawn and drawn.keys() <= set(figure_names(outline, "figures"))


def test_a_study_knows_its_figures_names_beforehand(copied):
    assert names_are_kept_free(copied)


@pytest.mark.slow
def test_so_does_a_study_of_recordings(tmp_path_factory):
    assert names_are_kept_free(measured_study(tmp_path_factory.getbasetemp()))


def write(ledger, *names):
    with ledger.replacing() as new:
        for name in names:
            (new / name).parent.mkdir(exist_ok=True)
            (new / name).write_text(f"Ours, of {len(names)}")


def test_a_ledger_clears_away_only_what_it_lists(tmp_path):
    ledger = Ledger(tmp_path, "estimate")
    write(ledger, "a", "b", "figures/c")
    put(tmp_path, "b", "figures/d")
    before = contents(tmp_path)
    for name in "b", "figures/d":
        with pytest.raises(InputError, match=f"{name} would be overwritten"):
            write(ledger, "a", name)
    assert contents(tmp_path) == before
    write(ledger, "a")
    assert contents(tmp_path).keys() == {"a", "b", "figures/d", ledger.path.name}


def test_a_ledger_that_was_interrupted_knows_the_old_files_and_the_new(tmp_path, monkeypatch):
    ledger, moves = Ledger(tmp_path, "study"), iter([shutil.move])
    write(ledger, "a", "b")
    with monkeypatch.context() as patch, pytest.raises(RuntimeError):
        patch.setattr(shutil, "move", lambda *paths: next(moves)(*paths))
        write(ledger, "a", "b", "c")
    assert (tmp_path / "a").read_text() != (tmp_path / "b").read_text()
    assert ledger.intact() == {tmp_path / "a", tmp_path / "b"}


@pytest.mark.parametrize("command", WRITTEN)
def test_a_command_replaces_only_its_own_files(command, tmp_path):
    table, (figure, *_) = WRITTEN[command]
    for name in "report.html", table, f"figures/{figure}.png":
        folder = tmp_path / name
        write(Ledger(folder, command), "report.html", table, f"{command}.json")
        put(folder, "figures/my.png")
        check_folder(folder, [], command)
        with pytest.raises(InputError, match="the input"):
            check_folder(folder, [folder / table], command)
        put(folder, name)
        with pytest.raises(InputError, match=f"{name} would be overwritten"):
            check_folder(folder, [], command)
    put(tmp_path / "new", f"{command}.json")
    with pytest.raises(InputError, match=rf"{command}\.json would be overwritten"):
        check_folder(tmp_path / "new", [], command)


def test_a_command_stays_out_of_a_study_and_takes_over_its_own_earlier_folder(copied):
    with pytest.raises(InputError, match=r"report\.html"):
        check_folder(copied.results, [])
    put(running := copied.folder / "running", "logs/.lock")
    with pytest.raises(InputError, match="a study's folder"):
        check_folder(running, [])
    shutil.copy(ROOT / "tests/stored/2/estimates.json", copied.results / "estimate.json")
    check_folder(copied.results, [])
