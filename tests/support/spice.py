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
INDUCTANCE, INTERVAL = 18e-3, 1e-5


def run(folder, errors=None, seconds=0.5):
    """The raw file of the netlist, with these relative `errors` in place of its own."""
    if not shutil.which("ngspice"):
        pytest.skip("ngspice is not installed.")
    netlist = (FOLDER / "chua.cir").read_text().replace(" 0.52 ", f" {seconds + 0.02} ")
    if errors is not None:
        listed = " ".join(f"e{k}={error:.9f}" for k, error in enumerate(errors, 1))
        netlist = re.sub(r"e1=.*", listed, netlist)
    (folder / "chua.cir").write_text(netlist)
    line = ["ngspice", "-b", "chua.cir"]
    subprocess.run(line, cwd=folder, check=True, capture_output=True)
    return folder / "chua.raw"


def record(seed, seconds=0.5):
    """Inductors that differ by 0.3%, and v1 alone through the standard bench's channels."""
    errors = 3e-3 * bench.pattern(draws.rng(seed, 1), 4)
    with tempfile.TemporaryDirectory() as folder:
        numbers = run(Path(folder), errors, seconds).read_bytes().partition(b"Binary:\n")[2]
    volts = np.frombuffer(numbers).reshape(-1, 5)[:, 1:]
    shown = bench.instrument(volts, np.gradient(volts, axis=0), [seed, 3], **bench.FAULTS)
    config = read_config(FOLDER / "chua.yaml") | {"sampling_interval": INTERVAL}
    return bench.Take(shown, {"L": INDUCTANCE * errors}, config)
