import math
import os
import pkgutil
import subprocess
import sys
import tomllib
from concurrent.futures import ThreadPoolExecutor
from importlib import import_module
from typing import NamedTuple

import numpy as np
import pytest

import syncburst
from lab import ROOT
from syncburst.compiled import compiler, imports, internals, store
from syncburst.compiled.compiler import load_kernel
from syncburst.compiled.machine import processor


class Pair(NamedTuple):
    source: np.ndarray
    target: np.ndarray


def kernel(name):
    return load_kernel(None, "sample_kernel", name)


def test_every_module_of_the_package_imports():
    names = [module.name for module in pkgutil.walk_packages(syncburst.__path__, "syncburst.")]
    assert "syncburst.simulation.kernel" in names
    for name in names:
        import_module(name)


def test_arrays_of_any_layout_are_read_rightly():
    whole = np.arange(24.0).reshape(4, 6)
    sources = [whole, whole[::-1, ::2], whole.T, np.broadcast_to(whole[0], (3, 6)), whole[:0]]
    for source in [*sources, whole.astype(np.uint64), whole]:
        target = np.empty(source.shape)
        for factor, negate in (0.5, False), (np.float64(2.5), np.True_):
            assert kernel("scale")(Pair(source, target), factor, negate) == source.size
            np.testing.assert_array_equal(target, (-factor if negate else factor) * source)


def test_what_a_kernel_cannot_take_is_refused_even_after_a_good_call():
    good, frozen = np.ones((2, 2)), np.ones((2, 2))
    frozen.flags.writeable = False
    crooked = np.zeros(33, np.uint8)[1:].view(float).reshape(2, 2)
    kernel("scale")(Pair(good, good), 1.0, False)
    for bad in [[1.0]], good.astype(">f8"), good.astype(complex), crooked:
        with pytest.raises(TypeError, match=r"scale\[0\].source"):
            kernel("scale")(Pair(bad, good), 1.0, False)
    with pytest.raises(Exception, match="readonly"):
        kernel("scale")(Pair(good, frozen), 2.0, False)
    with pytest.raises(OverflowError):
        kernel("scale")(Pair(good, good), 2**70, False)
    assert (good == 1).all() and (frozen == 1).all()


def test_a_kernel_calls_libraries_and_reports_its_failure():
    expected = math.gamma(3.5) + 3.5**3 + math.atan2(3.5, 1) + 0.875
    assert kernel("special")(3.5) == pytest.approx(expected, rel=1e-14)
    with pytest.raises(ValueError, match=r"^x is negative\nRaised in check, at .*sample_kernel"):
        kernel("special")(-1.0)
    with pytest.raises(OverflowError):
        kernel("special")(200.0)


def test_a_kernel_that_needs_a_system_says_so():
    x, one = np.ones((2, 1, 1)), np.ones(1)
    with pytest.raises(NotImplementedError, match="needs a system"):
        kernel("step_and_vary")(x, one, one, one, x)


@pytest.mark.parametrize(
    "line", ["import syncburst.compiled.stepping", "from syncburst.compiled import stepping"]
)
def test_an_import_that_would_miss_the_system_is_refused(tmp_path, monkeypatch, line):
    name = f"whole_{line.split()[0]}"
    (tmp_path / f"{name}.py").write_text(line)
    monkeypatch.syspath_prepend(tmp_path)
    with pytest.raises(ImportError, match="must import as"):
        load_kernel(None, name, "any")()


def test_a_numba_that_lacks_a_private_part_is_named_with_the_cure(tmp_path, monkeypatch):
    project = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
    assert internals.TESTED in project["dependencies"]
    monkeypatch.setenv("SYNCBURST_CACHE", str(tmp_path))
    monkeypatch.delattr("numba.core.codegen.CPUCodeLibrary._get_module_for_linking")
    with pytest.raises(syncburst.InputError, match=r"lacks .*_for_linking.*pip install 'numba"):
        compiler.Kernel("sample_kernel", "special", "")(1.0)


def test_two_threads_run_one_kernel_at_once():
    flags = np.zeros(4)
    with ThreadPoolExecutor(2) as pool:
        assert list(pool.map(kernel("meet"), [flags, flags], [0, 1])) == [True, True]


def test_of_jobs_that_start_together_one_compiles_and_the_others_import_no_numba(tmp_path):
    (tmp_path / "tiny.py").write_text(
        "import math\nfrom syncburst.compiled.arithmetic import entry\n"
        "@entry\ndef log(x):\n    return math.log(x)\n"
    )
    program = (
        "import sys; from syncburst.compiled.compiler import load_kernel;"
        "print(load_kernel(None, 'tiny', 'log')(1.0), 'numba' in sys.modules)"
    )
    options = {"cwd": tmp_path, "env": os.environ | {"SYNCBURST_CACHE": str(tmp_path / "cache")}}
    line = [sys.executable, "-c", program]
    jobs = [subprocess.Popen(line, stdout=subprocess.PIPE, text=True, **options) for _ in range(3)]
    assert sorted(job.communicate()[0] for job in jobs) == ["0.0 False\n"] * 2 + ["0.0 True\n"]


def test_a_damaged_file_is_made_again(tmp_path, monkeypatch):
    monkeypatch.setenv("SYNCBURST_CACHE", str(tmp_path / "not" / "yet"))
    assert store.stored("k", lambda: b"first") == store.stored("k", lambda: b"other") == b"first"
    (path,) = tmp_path.rglob("*.kernel")
    whole = path.read_bytes()
    for damaged in b"", whole[:10], whole[:32], whole[:-1], whole[:-1] + b"?", bytes(len(whole)):
        path.write_bytes(damaged)
        assert (
            store.stored("k", lambda: b"again") == store.stored("k", lambda: b"other") == b"again"
        )


def test_a_folder_that_cannot_be_written_is_still_read(tmp_path, monkeypatch):
    monkeypatch.setenv("SYNCBURST_CACHE", str(tmp_path))
    store.stored("old", lambda: b"stored")

    def refuse(*_, **__):
        raise PermissionError

    with monkeypatch.context() as patched:  # root may write anywhere, whatever the mode
        patched.setattr(store.Path, "mkdir", refuse)
        assert store.stored("old", lambda: b"built") == b"stored"
        assert store.stored("new", lambda: b"built") == b"built"
    monkeypatch.setenv("SYNCBURST_CACHE", str(tmp_path / "old.kernel" / "below a file"))
    assert store.stored("old", lambda: b"built") == b"built"


def test_another_processor_constant_or_imported_kernel_means_other_code(monkeypatch):
    for name in "NUMBA_CPU_NAME", "NUMBA_CPU_FEATURES":
        monkeypatch.delenv(name, raising=False)
    names = []
    monkeypatch.setattr(compiler, "stored", lambda name, build: names.append(name))
    monkeypatch.setattr(compiler, "link", lambda code: lambda *_: None)

    def load():
        processor.cache_clear()
        compiler.Kernel("syncburst.simulation.kernel", "run", "")()
        processor.cache_clear()

    load()
    load()
    monkeypatch.setenv("NUMBA_CPU_NAME", "generic")
    load()
    monkeypatch.setenv("NUMBA_CPU_FEATURES", "+avx2")
    load()
    monkeypatch.setattr("syncburst.simulation.state.USABLE", 7)
    load()
    # The simulation reaches `stepping` only through another kernel module.
    read = imports.source_of
    monkeypatch.setattr(imports, "source_of", lambda name: read(name) + "#" * ("stepping" in name))
    load()
    assert names[0] == names[1]
    assert len(set(names)) == 5
