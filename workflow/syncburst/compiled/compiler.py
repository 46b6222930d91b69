"""The one way to compiled code: a function of a kernel module, made for one system.

A kernel is compiled once for each system, processor and set of argument types, into an object
file. Loading that needs no Numba, which takes longer to import than most jobs take to run.
"""

import hashlib
import math
import pickle
import sys
import threading
from collections.abc import Callable
from functools import cache
from importlib.metadata import version
from typing import Any

import numpy as np

from syncburst.compiled.arguments import Signature, identities, signature_of
from syncburst.compiled.codegen import generate
from syncburst.compiled.imports import ingredients, source_of
from syncburst.compiled.internals import check_numba
from syncburst.compiled.machine import Launch, link, processor
from syncburst.compiled.store import stored
from syncburst.model.system import System

UNROLLED_NODES = 8  # up to this many, the simulation and its detector are compiled for the number

_BUILDERS = ("arguments", "building", "imports", "launcher", "machine", "vectors")
_loading = threading.RLock()


def load_kernel(
    system: System | None, module: str, function: str, *, generated: str = ""
) -> Callable[..., Any]:
    """The compiled `function` of a kernel module, for this system or for any.

    The system's code, and then the source `generated`, replace names of `compiled.generated`.
    """
    return _kernel(module, function, (generate(system) if system else "") + generated)


def aligned(shape: tuple[int, ...], dtype: Any = float) -> np.ndarray:
    """Zeros that start on a cache line, so that no vector load straddles two."""
    size = math.prod(shape) * np.dtype(dtype).itemsize
    raw = np.zeros(size + 64, np.uint8)
    skip = -raw.ctypes.data % 64
    return raw[skip : skip + size].view(dtype).reshape(shape)


class Kernel:
    """A compiled function. It runs without the GIL, and threads may share it."""

    def __init__(self, module: str, function: str, generated: str) -> None:
        self.module, self.function, self.generated = module, function, generated
        self.variants: dict[Signature, Launch] = {}
        self._last: tuple[Launch, tuple[Any, ...]] | None = None

    def __call__(self, *arguments: Any) -> Any:
        # The machine code checks the arguments itself, far sooner than Python could.
        result = last[0](arguments, last[1]) if (last := self._last) else NotImplemented
        if result is NotImplemented:
            self._last = launch, expected = self._variant(arguments), identities(arguments)
            result = launch(arguments, expected)
            assert result is not NotImplemented
        if isinstance(result, bytes):
            raise _exception(result)
        return result

    def _variant(self, arguments: tuple[Any, ...]) -> Launch:
        signature = signature_of(arguments, self.function)
        if signature not in self.variants:
            with _loading:
                if signature not in self.variants:
                    self.variants[signature] = self._load(signature, arguments)
        return self.variants[signature]

    def _load(self, signature: Signature, arguments: tuple[Any, ...]) -> Launch:
        def build() -> bytes:
            check_numba()
            from syncburst.compiled.building import build_object

            return build_object(self.module, self.function, self.generated, arguments)

        source = list(ingredients(self.module)), self.generated, self.function
        parts = _tools(), processor(), source, signature
        digest = hashlib.sha256(repr(parts).encode()).hexdigest()[:24]
        return link(stored(f"{self.function}-{digest}", build))


_kernel = cache(Kernel)


def _exception(pickled: bytes) -> BaseException:
    """What a kernel raised, from the description that Numba built into its code."""
    kind, arguments, place = pickle.loads(pickled)
    error: BaseException = kind(*arguments or ())
    if place:
        error.add_note("Raised in {}, at {}:{}".format(*place))
    return error


@cache
def _tools() -> list[object]:
    """All that turns source into machine code."""
    own = [source_of(f"syncburst.compiled.{name}") for name in _BUILDERS]
    return [*own, *map(version, ("numba", "llvmlite", "numpy")), sys.version, sys.abiflags]
