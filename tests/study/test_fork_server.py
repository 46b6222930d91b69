import signal
import subprocess
import sys

import pytest

from lab import ROOT
from syncburst.study.fork_server import CAN_FORK, ForkServers, ScriptCall, _imports_of

pytestmark = pytest.mark.skipif(not CAN_FORK, reason="Jobs are forked only on Linux.")


@pytest.fixture
def run(tmp_path, capfd):
    servers = ForkServers()

    def run_script(source):
        (tmp_path / "script.py").write_text(source)
        status = servers.run(ScriptCall(str(tmp_path / "script.py"), "test", str(tmp_path)))
        return status, "".join(capfd.readouterr()).strip()

    yield run_script
    servers.close()


def test_a_job_finds_the_imports_done_and_nothing_that_another_left(run, tmp_path):
    source = """import json, os, sys, tempfile
print(hasattr(json, "mark"), "decimal" in sys.modules, tempfile.gettempdir(), sys.stdin.read())
json.mark = __import__("decimal")
"""
    assert run(source) == (0, f"False False {tmp_path}")
    assert run(source) == (0, f"False True {tmp_path}")


def test_each_way_of_ending_is_reported_and_the_next_job_runs(run):
    assert run("raise SystemExit(2)") == (2, "")
    assert run("import os; os.kill(os.getpid(), 9)") == (-signal.SIGKILL, "")
    assert run("import os; os.kill(os.getppid(), 9)")[0] == -signal.SIGKILL
    status, output = run("import no_such_module")
    assert (status, output.splitlines()[-1][:19]) == (1, "ModuleNotFoundError")
    assert run("import atexit; atexit.register(print, 'tidied')") == (0, "tidied")


def test_a_simulation_waits_for_no_library_that_it_does_not_use():
    """On a cluster, each job starts a Python of its own."""
    imports = ", ".join(_imports_of(ROOT / "scripts/simulate.py"))
    code = f"import sys, {imports}; print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", code], text=True).split()
    assert "syncburst.simulation.run" in loaded
    assert not {"pydantic", "scipy", "numba", "pandas", "networkx", "matplotlib"} & set(loaded)
