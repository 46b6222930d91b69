"""A small recording, and the many ways in which programs write one as text."""

from datetime import datetime, timedelta

import numpy as np

import draws
from syncburst.readers.files import read_table
from syncburst.readers.table import ReadOptions

STEP = 0.002
CHOICES = {
    "dialect": [
        (",", "."),
        (";", "."),
        (";", ","),
        ("\t", "."),
        ("\t", ","),
        (" ", "."),
        (" ", ","),
    ],
    "numbers": ["{:.5f}", "{:+.6E}", "{!r}", "{:11.5f}"],
    "time": [None, "seconds", "index", "both", "iso", "zoned", "clock", "dated", "coarse", "last"],
    "header": [None, "names", "units", "bracketed", "comment"],
    "preamble": [None, "title", "settings"],
    "encoding": ["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "cp1252"],
    "newline": ["\n", "\r\n", "\r"],
    "ending": ["newline", "none", "blank", "cut", "footer"],
    "trailing": [False, True],
    "quoted": [False, False, True],
    "empty_rows": [False, True],
    "missing": [None, "NaN", "NA", "#N/A", "inf", "9.9e37", ""],
}


def signals(rows=40, channels=3, seed=0):
    return draws.rng(seed).normal(size=(rows, channels)).round(5)


def read(*paths, **options):
    return read_table(paths, ReadOptions(**options))


def values_of(table):
    return table.read(0, table.rows)[0]


def times_of(table):
    return table.read(0, table.rows)[1]


def lines_of(values, delimiter=","):
    return "".join(delimiter.join(map(repr, row)) + "\n" for row in np.asarray(values).tolist())


def draw(seed):
    random = draws.rng(seed)
    return {key: choices[random.integers(len(choices))] for key, choices in CHOICES.items()}


def time_cells(kind, row, decimal):
    """Clock times start just before midnight."""
    moment = datetime(2024, 2, 1, 23, 59, 59, 950_000) + timedelta(seconds=row * STEP)
    seconds = f"{row * STEP:.3f}".replace(".", decimal)
    return {
        None: [],
        "seconds": [seconds],
        "last": [seconds],
        "index": [str(row)],
        "both": [str(row + 1), seconds],
        "iso": [moment.isoformat(timespec="microseconds")],
        "zoned": [moment.isoformat(timespec="milliseconds") + "+01:00"],
        "clock": [f"{moment:%H:%M:%S.%f}"],
        "dated": [f"{moment:%d/%m/%Y}", f"{moment:%H:%M:%S.%f}".replace(".", decimal)],
        "coarse": [f"{row * STEP:.2f}".replace(".", decimal)],
    }[kind]


def write(path, values, layout):
    """Write the values in a layout, and return what a reader must find."""
    (delimiter, decimal), kind, header = layout["dialect"], layout["time"], layout["header"]
    expected = values.copy()

    def line(times, cells):
        cells = cells + times if kind == "last" else times + cells
        cells = [f'"{cell}"' for cell in cells] if layout["quoted"] else cells
        return delimiter.join(cells) + delimiter * layout["trailing"]

    lines = {
        None: [],
        "title": ["Séance 12 at the bench", ""],
        "settings": [f"Model{delimiter}X200", f"Gain{delimiter}25", f"Points{delimiter}77", ""],
    }[layout["preamble"]]
    time_names = {None: [], "index": ["n"], "both": ["Index", "Time"], "dated": ["Date", "Time"]}
    time_names = time_names.get(kind, ["Time"])
    names = [f"CH{at + 1}" for at in range(values.shape[1])]
    if header == "bracketed":
        lines.append(line(time_names, [f"{name} (µV)" for name in names]))
    elif header:
        lines.append("# " * (header == "comment") + line(time_names, names))
    if header == "units":
        units = ["s" if name == "Time" else "-" for name in time_names]
        lines.append(line(units, ["µV"] * len(names)))
    missing = layout["missing"]
    for row, sample in enumerate(values.tolist()):
        cells = [layout["numbers"].format(value).replace(".", decimal) for value in sample]
        if missing is not None and (missing or delimiter != " ") and row % 29 == 7:
            cells[1], expected[row, 1] = missing.replace(".", decimal), np.nan
        lines.append(line(time_cells(kind, row, decimal), cells))
        if layout["empty_rows"] and row % 31 == 5:
            lines.append(delimiter * (row % 2) * len(cells))
    lines += {
        "newline": [""],
        "none": [],
        "blank": ["", " ", ""],
        "cut": [line(time_cells(kind, len(values), decimal), ["1", "2", "3"])[:2]],
        "footer": ["End", ""],
    }[layout["ending"]]
    path.write_bytes(layout["newline"].join(lines).encode(layout["encoding"]))
    return expected
