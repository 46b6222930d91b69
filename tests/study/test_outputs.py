"""docs/outputs.md names what a study really writes: no less, and no more."""

import json
import re

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import draws
from lab import ROOT
from studies import measured_study, simulated_study
from syncburst.config.figures import OF_RECORDING, OF_TRIMMING
from syncburst.figures.shown import CHANNEL_ERRORS
from syncburst.io.storage import FORMAT_VERSION
from syncburst.recordings.channels import Channels
from syncburst.report import trimming
from syncburst.report.folder import BURSTS, WRITTEN
from syncburst.report.recording import FIGURES

pytestmark = pytest.mark.xdist_group("reruns")

_PARTS = re.split(r"^#+ (.*)$", (ROOT / "docs/outputs.md").read_text(), flags=re.M)
SECTIONS = dict(zip(_PARTS[1::2], _PARTS[2::2], strict=True))
VERSIONS = {"format_version", "package_version"}
PLACEHOLDERS = {"_R/": r"_[\d.]+/", "_S.": r"_\d+\.", "METHOD": "[a-z]+", "NAME": r"[\w-]+"}


@pytest.fixture
def results(tmp_path_factory):
    return simulated_study(tmp_path_factory.getbasetemp()).results


def quoted(text):
    return re.findall(r"`([^`]+)`", text)


def rows(heading):
    """The names in each cell of a section's table."""
    lines = [line for line in SECTIONS[heading].splitlines() if line.startswith("| `")]
    return [[quoted(cell) for cell in line.split("|")[1:-1]] for line in lines]


def listed(heading):
    return [name for row in rows(heading) for name in row[0]]


def assert_files(folder, names):
    patterns = {}
    for name in names:
        patterns[name] = name + ".+" * name.endswith("/")
        for placeholder, pattern in PLACEHOLDERS.items():
            patterns[name] = patterns[name].replace(placeholder, pattern)
    files = [str(path.relative_to(folder)) for path in folder.rglob("*") if path.is_file()]
    found = {
        next((name for name in names if re.fullmatch(patterns[name], file)), file) for file in files
    }
    assert found == set(names)


def figures_in(folder):
    captions = json.loads((folder / "figures/captions.json").read_text())["captions"]
    drawn = {f"{name}.{kind}" for name in captions for kind in ("png", "pdf", "csv")}
    lists = {"captions.json", "written_by_study.sha256"}
    assert {path.name for path in folder.glob("figures/[!.]*")} == drawn | lists
    return set(captions)


def test_the_files_of_a_study_of_simulations(results):
    assert_files(results, listed("Files") + listed("A study of simulations"))
    assert figures_in(results) == set(listed("Figures") + listed("Against the truth"))


@pytest.mark.slow
def test_the_files_of_a_study_of_recordings(tmp_path_factory):
    results = measured_study(tmp_path_factory.getbasetemp()).results
    assert_files(results, listed("Files") + listed("A study of recordings"))
    # The second recording has no answer, and shows its signals alone.
    assert figures_in(results) == {f"1_{name}" for name in listed("Figures")} | {"2_signals"}
    columns = list(pd.read_csv(results / "estimates.csv"))
    assert columns == ["recording", *listed("`estimates.csv`")[2:-3]]


def test_the_files_of_the_command_line():
    own = [name for command, (table, _) in WRITTEN.items() for name in (f"{command}.json", table)]
    assert {name.rstrip("/") for name in listed("`--output`")} == {
        "report.html",
        "figures",
        BURSTS,
        *own,
    }
    assert (
        set(listed("Figures") + listed("To check an estimate")) == set(FIGURES) == set(OF_RECORDING)
    )
    assert set(trimming.FIGURES) == set(OF_TRIMMING)


def test_a_channels_errors():
    [channel] = Channels.perfect(1, np.zeros(1), np.ones(1)).describe(("1",), ("x",))
    assert (
        set(channel) <= set(listed("A channel's errors")) == {"name", "variable", *CHANNEL_ERRORS}
    )


@pytest.mark.parametrize("name", ["accuracy.csv", "estimates.csv"])
def test_the_columns(results, name):
    assert list(pd.read_csv(results / name)) == listed(f"`{name}`")


def test_the_keys(results):
    window, estimates, record = (
        json.loads((results / name).read_text())
        for name in ("window.json", "estimates/ratio_0/gain.json", "provenance/score.json")
    )
    for heading, content, nested in (
        ("`window.json`", window, "modes"),
        ("An estimate", estimates["results"][str(draws.seed())], "estimates"),
        ("A job's record", record, None),
    ):
        assert set(content) == set(listed(heading)) | VERSIONS
        if nested:
            [inner] = (row[1] for row in rows(heading) if row[0] == [nested])
            assert set(content[nested][0]) == set(inner)
    assert f"`format_version`, which is {FORMAT_VERSION}." in SECTIONS["Format version"]


def test_the_variables_and_attributes(results):
    general = VERSIONS | set(quoted(SECTIONS["NetCDF files"].rpartition("|")[2]))
    documented = {name: row for [name], *row in rows("NetCDF files")}
    for path in results.rglob("*.nc"):
        [(variables, attributes)] = (
            row for name, row in documented.items() if path.is_relative_to(results / name)
        )
        file = xr.load_dataset(path)
        assert set(file.data_vars) == set(variables)
        assert set(attributes) | VERSIONS <= set(file.attrs) <= set(attributes) | general
        assert all("long_name" in variable.attrs for variable in file.variables.values())


def test_xarray_can_append_to_the_scores(results, tmp_path):
    (copy := tmp_path / "accuracy.nc").write_bytes((results / "accuracy.nc").read_bytes())
    scores = xr.load_dataset(copy)
    xr.Dataset({"radians": np.radians(scores["angle_deg"])}).to_netcdf(copy, mode="a")
    assert set(xr.load_dataset(copy)) == {*scores, "radians"}
