"""The one way to compiled code: a kernel's source, joined with a system's generated code.

A kernel is compiled once for each system, processor and set of argument types, into an object
file. Loading that needs no Numba, which takes longer to import than most jobs take to run.
Kernel files import what is generated or shared for the type checker alone.
"""

import hashlib
import math
import pickle
import re
import sys
import threading
from collections.abc import Callable, Iterator
from functools import cache
from importlib import import_module
from importlib.util import find_spec
from pathlib import Path
from types import ModuleType
from typing import Any

import numpy as np

from syncburst.compiled.arguments import Signature, identities, signature_of
from syncburst.compiled.codegen import generate
from syncburst.compiled.machine import Launch, link, processor
from syncburst.compiled.store import stored
from syncburst.model.system import System

Layer = tuple[tuple[str, str], ...]  # the names and texts of files that share a namespace

UNROLLED_NODES = 8  # up to this many, the simulation and its detector are compiled for the number

_BUILDERS = ("arguments", "building", "launcher", "machine", "vectors")
_IMPORT = re.compile(r"^from (syncburst[\w.]*) import (\([^)]*\)|.*)", re.MULTILINE)
_loading = threading.RLock()


def load_kernel(
    system: System | None, modules: tuple[str, ...], function: str, *, generated: str = ""
) -> Callable[..., Any]:
    """The compiled `function` of the kernel files `modules`, for this system or for any.

    `generated` is further source, which joins the kernel files.
    """
    return _kernel(generate(system) if system else "", modules, function, generated)


def aligned(shape: tuple[int, ...], dtype: Any = float) -> np.ndarray:
    """Zeros that start on a cache line, so that no vector load straddles two."""
    size = math.prod(shape) * np.dtype(dtype).itemsize
    raw = np.zeros(size + 64, np.uint8)
    skip = -raw.ctypes.data % 64
    return raw[skip : skip + size].view(dtype).reshape(shape)


class Kernel:
    """A compiled function. It runs without the GIL, and threads may share it."""

    def __init__(self, layers: tuple[Layer, ...], function: str) -> None:
        self.layers, self.function = layers, function
        self.variants: dict[Signature, Launch] = {}
        self._last: tuple[Launch, tuple[Any, ...]] | None = None

    def __call__(self, *arguments: Any) -> Any:
        # The machine code checks the arguments itself, far sooner than Python could.
        if (last := self._last) and (result := last[0](arguments, last[1])) is not NotImplemented:
            return result
        signature = signature_of(arguments, self.function)
        if signature not in self.variants:
            with _loading:
                if signature not in self.variants:
                    self.variants[signature] = self._load(signature, arguments)
        self._last = launch, expected = self.variants[signature], identities(arguments)
        result = launch(arguments, expected)
        assert result is not NotImplemented
        return result

    def _load(self, signature: Signature, arguments: tuple[Any, ...]) -> Launch:
        def build() -> bytes:
            from syncburst.compiled.building import build_object

            return build_object(self.layers, self.function, arguments)

        texts = [text for layer in self.layers for _, text in layer]
        constants = [constant for text in texts for constant in _imported(text)]
        parts = (_tools(), processor(), texts, constants, self.function, signature)
        digest = hashlib.sha256(repr(parts).encode()).hexdigest()[:24]
        return link(stored(f"{self.function}-{digest}", build))


@cache
def _kernel(of_system: str, modules: tuple[str, ...], function: str, generated: str) -> Kernel:
    layers: list[Layer] = [(_file("syncburst.compiled.arithmetic"),)]
    if of_system:
        layers.append((("<system>", of_system), _file("syncburst.compiled.stepping")))
    layers.append((("<generated>", generated), *map(_file, modules)))
    return Kernel(tuple(layers), function)


def _file(module: str) -> tuple[str, str]:
    package, *path = module.split(".")
    spec = find_spec(package)
    assert spec and spec.origin, f"There is no module {module}."
    file = (
        Path(spec.origin).parent.joinpath(*path).with_suffix(".py") if path else Path(spec.origin)
    )
    return str(file), file.read_text(encoding="utf-8")


def _imported(text: str) -> Iterator[object]:
    """What a kernel file imports from plain modules, since the machine code has it built in."""
    for module, names in _IMPORT.findall(text):
        for name in re.findall(r"(\w+)(?: as \w+)?", re.sub("#.*", "", names)):
            value = getattr(import_module(module), name, None)
            if value is None or isinstance(value, ModuleType):
                yield _file(f"{module}.{name}")[1]
            else:
                yield getattr(value, "_fields", None), pickle.dumps(value)


@cache
def _tools() -> list[object]:
    """All that turns source into machine code. Numba's version is read without importing it."""
    own = [_file(f"syncburst.compiled.{name}")[1] for name in _BUILDERS]
    return [*own, _file("numba._version")[1], np.__version__, sys.version, sys.abiflags]
