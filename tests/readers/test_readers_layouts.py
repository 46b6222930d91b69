"""Any combination of layouts gives the same numbers, on the fast way and the careful one."""

import json
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

from layouts import STEP, draw, lines_of, read, signals, times_of, values_of, write
from syncburst.readers import spool
from syncburst.readers.files import read_table
from syncburst.readers.text import body, lines
from syncburst.readers.text import read as text

SAMPLES = Path(__file__).parents[3] / "shared" / "samples" / "recordings"


@pytest.fixture
def small_blocks(monkeypatch):
    """Make a file of a few hundred rows take the way of a large one."""
    monkeypatch.setattr(lines, "FIRST_BYTES", 1024)
    monkeypatch.setattr(lines, "BLOCK_BYTES", 2048)
    monkeypatch.setattr(text, "PIECE_BYTES", 512)
    monkeypatch.setattr(spool, "IN_MEMORY_BYTES", 1024)


def check(path, seed):
    layout = draw(seed)
    expected = write(path, signals(rows=[40, 300][seed % 2], seed=seed), layout)
    table = read(path)
    np.testing.assert_array_equal(values_of(table), expected, err_msg=str(layout))
    assert table.names == (("CH1", "CH2", "CH3") if layout["header"] else ("1", "2", "3")), layout
    assert set(table.units) == {"µV" if layout["header"] in ("units", "bracketed") else None}, (
        layout
    )
    assert table.takes == (), layout
    assert any("cut off" in note for note in table.notes) == (layout["ending"] == "cut"), layout
    if layout["time"] is None:
        assert times_of(table) is None, layout
    else:
        step = 1 if layout["time"] == "index" else STEP
        np.testing.assert_allclose(np.diff(times_of(table)), step, rtol=0.1, err_msg=str(layout))


@pytest.mark.parametrize("batch", range(10))
def test_every_layout_gives_the_same_numbers(tmp_path, small_blocks, batch):
    for seed in range(20 * batch, 20 * batch + 20):
        check(tmp_path / "scope.txt", seed)


@pytest.mark.parametrize("form", ["{!r},", "{:+.6E};", "{:12.5f}", "{!r} ", "{!r}\t"])
def test_regular_text_is_not_parsed_line_by_line(tmp_path, small_blocks, monkeypatch, form):
    values, path, careful = signals(rows=2000), tmp_path / "long.csv", []
    path.write_text("".join("".join(map(form.format, row)) + "\n" for row in values.tolist()))
    add_lines = body.Body.add_lines
    monkeypatch.setattr(
        body.Body, "add_lines", lambda self, lines: (careful.extend(lines), add_lines(self, lines))
    )
    table = read(path)
    assert len(careful) < 200
    np.testing.assert_array_equal(table.read(777, 1500)[0], values[777:1500])
    assert table.read(1990, 3000)[0].shape == (10, 3)
    assert table.read(5, 5)[0].shape == (0, 3)


def test_a_channel_that_starts_late_is_kept(tmp_path, small_blocks):
    values, path = signals(rows=900), tmp_path / "late.csv"
    values[:600, 1] = np.nan
    path.write_text(lines_of(values).replace("nan", ""))
    np.testing.assert_array_equal(values_of(read(path)), values)


def test_a_fault_far_down_names_its_line(tmp_path, small_blocks):
    values, path = signals(rows=900), tmp_path / "fault.csv"
    path.write_text("a,b,c\n\n" + lines_of(values[:700]) + "\n1,2x,3\n" + lines_of(values[700:]))
    with pytest.raises(ValueError, match="line 704 has '2x'"):
        read(path)
    assert read(path, channels=["a", "c"]).rows == 901


def test_text_needs_no_heavy_library(tmp_path):
    path = tmp_path / "long.csv"
    path.write_text(lines_of(signals(rows=20_000)))
    program = (
        "import sys; from syncburst.readers.files import read_table; "
        "read_table(sys.argv[1:]); "
        "print([m for m in ('pyarrow', 'pandas', 'scipy', 'h5py', 'xarray') if m in sys.modules])"
    )
    done = subprocess.run([sys.executable, "-c", program, path], capture_output=True, text=True)
    assert done.stdout.strip() == "['pyarrow']"


def test_progress_goes_to_standard_error(tmp_path, monkeypatch, capsys):
    monkeypatch.setattr("syncburst.io.progress.PATIENCE", 0)
    path = tmp_path / "long.csv"
    path.write_text(lines_of(signals()))
    read_table([path])
    assert tuple(capsys.readouterr()) == ("", "")
    read_table([path], progress=True)
    assert "Reading" in capsys.readouterr().err


@pytest.mark.skipif(not SAMPLES.is_dir(), reason="the folder of instruments' files is absent")
def test_files_from_real_instruments():
    for case in json.loads((SAMPLES / "expected.json").read_text()):
        table = read(*(SAMPLES / name for name in case["files"]))
        assert (table.rows, len(table.names)) == (case["rows"], case["channels"]), case["files"]
        assert (list(table.first), list(table.last)) == (case["first"], case["last"])
