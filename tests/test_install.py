"""The installed product, in an empty environment outside the checkout."""

import os
import shutil
import subprocess
import sys

import pytest
import yaml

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
    subprocess.run([*install, "--constraint", ROOT / "requirements.lock"], check=True)

    prefix = read_only(environment)
    assert subprocess.run([*prefix, "touch", environment / "x"]).returncode != 0
    program, study = [*prefix, environment / "bin/syncburst"], tmp_path / "my study"
    bare = {"PATH": os.defpath, "HOME": str(tmp_path)}
    subprocess.run([*program, "init", study], env=bare, check=True)
    (study / "small.yaml").write_text(yaml.safe_dump(SMALL))
    smaller = [] if full else ["--configfile", "small.yaml"]
    subprocess.run([*program, "run", "--cores", "2", *smaller], cwd=study, env=bare, check=True)
    assert "finds the mismatch of kappa" in (study / "results/report.html").read_text()
    subprocess.run(["chmod", "-R", "u+w", environment], check=True)
    shutil.rmtree(environment)
