"""The installed product, in an empty environment outside the checkout."""

import os
import re
import shutil
import subprocess
import sys
import tomllib

import pytest
import yaml

from extending import WAYS, check_way
from lab import ROOT
from studies import SMALL

pytestmark = pytest.mark.install


def read_only(folder):
    """A prefix for commands. Root ignores permissions, so it gives up that privilege."""
    subprocess.run(["chmod", "-R", "a-w", folder], check=True)
    if os.geteuid():
        return []
    if not shutil.which("setpriv"):
        pytest.skip("As root, a read-only install needs setpriv.")
    return ["setpriv", "--bounding-set=-dac_override", "--inh-caps=-dac_override"]


@pytest.mark.parametrize("source", ["wheel", "git"])
def test_init_then_run_gives_the_report(tmp_path, source, full):
    environment = tmp_path / "an environment"
    subprocess.run([sys.executable, "-m", "venv", environment], check=True)
    package = f"git+{ROOT.as_uri()}"
    if source == "wheel":
        build = [sys.executable, "-m", "hatchling", "build", "-t", "wheel", "-d", tmp_path]
        subprocess.run(build, cwd=ROOT, check=True)
        [package] = tmp_path.glob("*.whl")
    install = [environment / "bin/python", "-m", "pip", "install", "--quiet", package]
    locked = ["--constraint", ROOT / "requirements.lock"] * (source == "wheel")  # else the newest
    subprocess.run([*install, *locked], check=True)

    prefix = read_only(environment)
    assert subprocess.run([*prefix, "touch", environment / "x"]).returncode != 0
    program, study = [*prefix, environment / "bin/syncburst"], tmp_path / "my study"
    bare = {"PATH": os.defpath, "HOME": str(tmp_path)}
    subprocess.run([*program, "init", study], env=bare, check=True)
    (study / "small.yaml").write_text(yaml.safe_dump(SMALL))
    smaller = [] if full else ["--configfile", "small.yaml"]
    subprocess.run([*program, "run", "--cores", "2", *smaller], cwd=study, env=bare, check=True)
    assert "the mismatch of kappa" in (study / "results/report.html").read_text()
    where = [environment / "bin/python", "-c", "import syncburst; print(syncburst.SNAKEFILE)"]
    ours = subprocess.check_output(where, cwd=study, env=bare, text=True).strip()
    assert ours.startswith(str(environment))
    for way in WAYS if source == "wheel" else ():
        check_way(way, tmp_path / way, [*prefix, environment / "bin/snakemake"], bare, ours)
    subprocess.run(["chmod", "-R", "u+w", environment], check=True)
    shutil.rmtree(environment)


def test_run_says_in_a_line_that_python_is_too_new(tmp_path):
    """It draws the line where the conda environment does."""
    minor = int(re.search(r"python>=[\d.]+,<3\.(\d+)", (ROOT / "environment.yml").read_text())[1])
    for tool in ("cat", "cksum", "dirname"):
        (tmp_path / tool).symlink_to(shutil.which(tool))
    later = f"import sys; sys.version_info = (3, {minor}, 0); $2"
    (tmp_path / "python3").write_text(f'#!/bin/sh\nexec "{sys.executable}" -c "{later}"\n')
    (tmp_path / "python3").chmod(0o755)
    bare = {"PATH": str(tmp_path), "SYNCBURST_VENV": str(tmp_path / "venv")}
    done = subprocess.run([ROOT / "run", "pytest"], env=bare, capture_output=True, text=True)
    assert (done.returncode, done.stderr.count("\n")) == (2, 1)
    assert f"or 3.{minor - 1}." in done.stderr


@pytest.mark.skipif(sys.version_info >= (3, 12), reason="the oldest releases are for Python 3.11")
def test_the_oldest_versions_that_are_allowed_work(tmp_path):
    project = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
    needed = project["dependencies"] + project["optional-dependencies"]["tdms"]
    oldest = [re.sub(r">=([\d.]+).*", r"==\1", each) for each in needed if ";" not in each]
    assert all("==" in each for each in oldest)
    programs = tmp_path / "oldest/bin"
    subprocess.run([sys.executable, "-m", "venv", programs.parent], check=True)
    bare = {"PATH": f"{programs}:{os.defpath}", "HOME": str(tmp_path), "COLUMNS": "200"}

    def output(*command, folder=tmp_path):
        done = subprocess.run(command, cwd=folder, env=bare, capture_output=True, text=True)
        assert done.returncode == 0, done.stdout[-3000:] + done.stderr[-3000:]
        return done.stdout

    install = [programs / "python", "-m", "pip", "install", "--quiet", "--no-compile"]
    subprocess.run([*install, ROOT, "pytest-xdist", *oldest], check=True)
    for command in ([], ["estimate"], ["inspect"], ["example"], ["init"]):
        assert "Usage" in output("syncburst", *command, "--help")
    documented = set(re.findall(r"--slurm-[\w-]+", (ROOT / "docs/cluster.md").read_text()))
    assert documented <= set(re.findall(r"--slurm-[\w-]+", output("snakemake", "--help")))
    output("pytest", "-q", "-n", "0", "-p", "no:cacheprovider", "tests/readers", folder=ROOT)
    (tmp_path / "config.yaml").write_text(yaml.safe_dump(SMALL | {"methods": "auto"}))
    output("syncburst", "run", "--cores", "2")
    assert "kappa" in (tmp_path / "results/report.html").read_text()
    shutil.rmtree(programs.parent)
