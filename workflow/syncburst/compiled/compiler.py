"""The one way to compiled code: a function of a kernel module, made for one system.

Numba takes a function's globals for constants, and its cache looks only at the function's own file.
So each system gets a package with copies of the kernel modules, named by the hash of all sources.
"""

import atexit
import hashlib
import math
import os
import pickle
import re
import shutil
import subprocess
import sys
import tempfile
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import cache
from importlib import import_module
from importlib.util import find_spec, module_from_spec, spec_from_file_location
from pathlib import Path
from typing import Any

import numpy as np

from syncburst.compiled.codegen import generate
from syncburst.io.atomic import replacing
from syncburst.io.progress import notices
from syncburst.io.sources import closure, source_hash
from syncburst.model.system import System

UNROLLED_NODES = 8  # up to this many, the simulation and its detector are compiled for the number

_LOADING = threading.Lock()
_GENERATED = Path(__file__).with_name("generated.py")
_IMPORT_OF_A_COPY = re.compile(r"^from syncburst\.[\w.]*?(\w+)\.(\w*kernel|generated) ", re.M)


class Lanes(np.ndarray):
    """An array whose elements a kernel takes as `vectors.Vector`."""

    __numba_array_subtype_dispatch__ = True  # or Numba would take it for a plain array


def load_kernel(
    system: System | None, module: str, function: str, *, generated: str = ""
) -> Callable[..., Any]:
    """The compiled `function` of a kernel module, for this system or for any.

    The system's code, and then the source `generated`, replace names of `compiled.generated`.
    """
    source = (generate(system) if system else "") + generated
    with _LOADING:
        return getattr(_copy_of(module, source), function)


def is_compiled(kernel: Any) -> bool:
    """By this process, or by an earlier one."""
    return bool(kernel.signatures) or any(Path(kernel.stats.cache_path).glob("*.nbi"))


@contextmanager
def compiling_aside(rehearsal: Callable[[], object]) -> Iterator[None]:
    """Another process runs it meanwhile, and leaves its kernels in the cache.

    Numba compiles one function at a time in a process. What that one fails at is compiled here.
    """
    line = [sys.executable, "-P", "-c", "import pickle, sys; pickle.load(sys.stdin.buffer)()"]
    with tempfile.TemporaryFile() as task:
        pickle.dump(rehearsal, task)
        task.seek(0)
        with subprocess.Popen(line, stdin=task, stderr=subprocess.DEVNULL) as other:
            try:
                yield
            except BaseException:
                other.kill()
                raise


def aligned(shape: tuple[int, ...], dtype: Any = float) -> np.ndarray:
    """Zeros that start on a cache line, so that no vector load straddles two."""
    size = math.prod(shape) * np.dtype(dtype).itemsize
    raw = np.zeros(size + 64, np.uint8)
    skip = -raw.ctypes.data % 64
    return raw[skip : skip + size].view(dtype).reshape(shape)


def as_vectors(numbers: np.ndarray, lanes: int) -> Lanes:
    """A view in which each so many numbers along the last axis are one element."""
    count = lanes * 8 // numbers.itemsize  # a complex number takes two
    return numbers.view(np.dtype([("lanes", numbers.dtype, (count,))]), Lanes)


@cache
def _copy_of(module: str, generated: str) -> Any:
    file = Path(find_spec(module).origin)  # type: ignore[union-attr,arg-type]
    # Numba's cache would also ignore a variable such as NUMBA_BOUNDSCHECK.
    switches = sorted(each for each in os.environ.items() if each[0].startswith("NUMBA_"))
    digest = hashlib.sha256(repr([source_hash(file), generated, switches]).encode()).hexdigest()
    name = f"{file.stem}_{digest[:24]}"
    try:
        start = _write_package(_cache_folder() / name, file, generated)
    except (OSError, RuntimeError):  # no folder that can be written, or not even a home
        atexit.register(shutil.rmtree, folder := tempfile.mkdtemp(), ignore_errors=True)
        start = _write_package(Path(folder, name), file, generated)
    spec = spec_from_file_location(name, start)
    sys.modules.setdefault(name, module_from_spec(spec))  # type: ignore[arg-type]
    return import_module(f"{name}.{_name_of_copy(file)}")


def _cache_folder() -> Path:
    if named := os.environ.get("SYNCBURST_CACHE"):
        return Path(named).absolute()
    return Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache", "syncburst")


def _name_of_copy(file: Path) -> str:
    return f"{file.parent.name}_{file.stem}"


@cache
def _announce_once() -> None:
    notices.info("Compiling. Later runs with this system start sooner.")


def _write_package(folder: Path, entry: Path, generated: str) -> Path:
    """Returns its `__init__.py`. Jobs may write it together, and none sees half a file."""
    texts = {"__init__": "", _name_of_copy(_GENERATED): _GENERATED.read_text("utf-8") + generated}
    for file in closure(entry):
        if file.stem.endswith("kernel"):
            texts[_name_of_copy(file)] = _IMPORT_OF_A_COPY.sub(
                r"from .\1_\2 ", file.read_text("utf-8")
            )
    if not folder.exists():
        _announce_once()
    for name, text in texts.items():
        if not (path := folder / f"{name}.py").exists():
            with replacing(path) as temporary:
                temporary.write_text(text, "utf-8")
                os.utime(temporary, (0, 0))  # a new date would void what Numba has compiled
    return folder / "__init__.py"
