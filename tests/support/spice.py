"""The example's op-amp circuits, run by ngspice. None of our equations makes these records."""

import re
import shutil
import subprocess
import tempfile
from pathlib import Path

import numpy as np
import pytest

import bench
import draws
from syncburst.config.loading import read_config

FOLDER = Path(__file__).parents[2] / "examples/circuits"
INTERVAL, SCALES = 1e-5, {"n": 1e-9, "m": 1e-3, "k": 1e3, "": 1}
UNIT = r"^x(\d) unit\d chua (.*\n\+.*)$"


def config():
    return read_config(FOLDER / "chua.yaml") | {"sampling_interval": INTERVAL}


def nominal():
    parameters = config()["system"]["parameters"]
    return {name: float(value) for name, value in parameters.items() if name != "Vs"}


def example_parts():
    """Each part's value in each unit of the netlist."""
    text = " ".join(own for _, own in re.findall(UNIT, (FOLDER / "chua.cir").read_text(), re.M))
    found = {name: re.findall(rf"\b{name.lower()}=([\d.]+)(\w?)", text) for name in nominal()}
    return {name: np.array([float(x) * SCALES[k] for x, k in own]) for name, own in found.items()}


def run(folder, parts=None, seconds=0.5, equal_links=False):
    """The raw file of the netlist. With `parts`, they take the place of all of its own."""
    if not shutil.which("ngspice"):
        pytest.skip("ngspice is not installed.")
    netlist = (FOLDER / "chua.cir").read_text().replace(" 0.52 ", f" {seconds + 0.02} ")

    def unit(match):
        own = [f"{name.lower()}={values[int(match[1]) - 1]:.9g}" for name, values in parts.items()]
        return f"x{match[1]} unit{match[1]} chua {' '.join(own)}"

    netlist = re.sub(UNIT, unit, netlist, flags=re.M) if parts else netlist
    if equal_links:
        netlist = re.sub(r"^(r\d\d unit\d unit\d) .*", r"\1 6800", netlist, flags=re.M)
    (folder / "chua.cir").write_text(netlist)
    line = ["ngspice", "-b", "chua.cir"]
    subprocess.run(line, cwd=folder, check=True, capture_output=True)
    return folder / "chua.raw"


def volts(parts=None, seconds=0.5, equal_links=False):
    """v1 [row, unit]"""
    with tempfile.TemporaryDirectory() as folder:
        raw = run(Path(folder), parts, seconds, equal_links).read_bytes()
    return np.frombuffer(raw.partition(b"Binary:\n")[2]).reshape(-1, 5)[:, 1:]


def record(seed, part="L", seconds=0.5):
    """One part that differs by 0.3%, and v1 alone through the standard bench's channels."""
    errors = 3e-3 * nominal()[part] * bench.pattern(draws.rng(seed, 1), 4)
    v1 = volts({part: nominal()[part] + errors}, seconds, equal_links=True)
    shown = bench.instrument(v1, np.gradient(v1, axis=0), [seed, 3], **bench.FAULTS)
    return bench.Take(shown, {part: errors}, config() | {"mismatch": [part]})
