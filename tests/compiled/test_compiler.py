import os
import pkgutil
import shutil
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from importlib import import_module

import numpy as np
import pytest

import syncburst
from lab import ROOT
from syncburst.compiled.compiler import load_kernel
from syncburst.model.system import build_system

PROGRAM = """
import numpy as np
from syncburst.compiled.compiler import load_kernel
kernel = load_kernel(None, "sample_kernel", "element")
print(kernel(np.arange(9.0)[:3], {index}), sum(kernel.stats.cache_hits.values()))
"""


def in_a_new_python(cache, index=1, package=ROOT / "workflow", **env):
    """The element that the kernel read, and whether it came from the cache; or the error."""
    path = os.pathsep.join([str(package), str(ROOT / "tests/support")])
    env = os.environ | env | {"SYNCBURST_CACHE": str(cache), "PYTHONPATH": path}
    line = [sys.executable, "-c", PROGRAM.format(index=index)]
    done = subprocess.run(line, env=env, capture_output=True, text=True)
    return (done.stdout or done.stderr).splitlines()[-1]


def test_every_module_of_the_package_imports():
    names = [module.name for module in pkgutil.walk_packages(syncburst.__path__, "syncburst.")]
    assert "syncburst.simulation.kernel" in names
    for name in names:
        import_module(name)


def test_a_kernel_imports_the_system_only_in_the_way_that_its_copy_redirects():
    for path in ROOT.glob("workflow/syncburst/**/*.py"):
        lines = [
            x for x in path.read_text().splitlines() if x.lstrip().startswith(("from", "import"))
        ]
        for line in [each for each in lines if "_kernel " in f"{each} " or "generated" in each]:
            assert "load_kernel" in line or (
                path.stem.endswith("kernel") and line.split()[1].endswith(("kernel", "generated"))
            ), f"{path}: {line}"


def test_a_kernel_that_needs_a_system_says_so():
    x, one = np.ones((2, 1, 1)), np.ones(1)
    with pytest.raises(NotImplementedError, match="needs a system"):
        load_kernel(None, "sample_kernel", "step_and_vary")(x, one, one, one, x)


def test_each_system_has_code_of_its_own():
    systems = map(build_system, ("circle", "rossler", "henon"))
    assert [load_kernel(each, "sample_kernel", "dimension")() for each in systems] == [1, 3, 2]


def test_two_threads_run_one_kernel_at_once():
    flags, meet = np.zeros(4), load_kernel(None, "sample_kernel", "meet")
    with ThreadPoolExecutor(2) as pool:
        assert list(pool.map(meet, [flags, flags], [0, 1])) == [True, True]


def test_a_kernel_is_compiled_once_and_again_when_what_it_imports_changes(tmp_path):
    shutil.copytree(ROOT / "workflow/syncburst", tmp_path / "syncburst")
    assert in_a_new_python(tmp_path / "cache") == "1.0 0"
    assert in_a_new_python(tmp_path / "cache", package=tmp_path) == "1.0 1"
    with (tmp_path / "syncburst/compiled/vectors.py").open("a") as file:
        file.write("# changed\n")
    assert in_a_new_python(tmp_path / "cache", package=tmp_path) == "1.0 0"


def test_numbas_debugging_variables_act_on_a_kernel_that_is_cached(tmp_path):
    assert in_a_new_python(tmp_path, 5) == "5.0 0"
    assert "IndexError" in in_a_new_python(tmp_path, 5, NUMBA_BOUNDSCHECK="1")


def test_a_kernel_runs_where_no_cache_can_be_written(tmp_path):
    (tmp_path / "file").touch()  # since permissions do not bind root
    assert in_a_new_python(tmp_path / "file/cache") == "1.0 0"


@pytest.mark.parametrize("is_terminal", [True, False])
def test_only_a_terminal_is_told_of_compiling(is_terminal, tmp_path):
    time = np.arange(3000)[:, None]
    np.save(tmp_path / "take.npy", np.sin(0.3 * time) + 0.01 * np.cos(time * [1, 2, 3]))
    shown, sink = os.openpty() if is_terminal else os.pipe()
    line = [sys.executable, "-m", "syncburst", "estimate", tmp_path / "take.npy", "--method=pca"]
    env = os.environ | {"SYNCBURST_CACHE": str(tmp_path / "kernels")}
    subprocess.run(line, stdout=sink, stderr=sink, env=env, check=True)
    printed = os.read(shown, 2**16)
    os.close(shown), os.close(sink)
    assert printed.count(b"Compiling") == is_terminal
