import time

from syncburst.io import progress
from syncburst.io.progress import progress_bar


def test_the_clock_runs_while_the_work_tells_nothing(monkeypatch, capsys):
    monkeypatch.setattr(progress, "PATIENCE", 0.01)
    shown, end = "", time.monotonic() + 30
    with progress_bar("Planning", True):
        while "Planning: 00:01" not in shown and time.monotonic() < end:
            time.sleep(0.05)
            shown += capsys.readouterr().err
    assert "Planning: 00:01" in shown


def test_quick_or_unwatched_work_shows_nothing(monkeypatch, capsys):
    for patience, wanted in (60, True), (0, False):
        monkeypatch.setattr(progress, "PATIENCE", patience)
        with progress_bar("Estimating", wanted, 10) as advance:
            advance(10)
    assert tuple(capsys.readouterr()) == ("", "")
