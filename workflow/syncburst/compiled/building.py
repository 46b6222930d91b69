"""From a kernel's source to an object file. Only a job that finds none stored imports this.

Left to itself, Numba optimizes and assembles each function, and again inside each of its callers.
Here it only translates them, and LLVM sees the whole kernel once.
"""

import builtins
import gc
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from types import ModuleType
from typing import Any

import llvmlite.binding as llvm
from numba import njit
from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler
from numba.core.compiler_lock import global_compiler_lock
from numba.extending import is_jitted

from syncburst.compiled.imports import GENERATED, file_of, kernel_modules, source_of
from syncburst.compiled.launcher import numba_type, write_launcher
from syncburst.compiled.machine import SYMBOL, target_machine

_ADDRESS = "numba.dynamic.globals"  # the names under which Numba builds in Python's own addresses
_TYPES = "syncburst.compiled.vectors"  # which Numba must be taught only once


class _Translation(JITCodeLibrary):
    """Keeps a function's LLVM code as it comes, and what that calls."""

    def __init__(self, codegen: Any, name: str) -> None:
        super().__init__(codegen, name)
        self.texts: list[str] = []
        self.callees: list[Any] = []

    def add_ir_module(self, ir_module: Any) -> None:
        # Marked here, since llvmlite 0.45 would put a parsed function's mark on its return value.
        for symbol in ir_module.functions:
            # A kernel's own functions carry this module's name. Those not to be inlined are stages.
            is_own = __name__.rpartition(".")[2] in symbol.name and not symbol.is_declaration
            if is_own and "alwaysinline" not in symbol.attributes:
                symbol.attributes.add("noinline")
        self.texts.append(str(ir_module))

    def add_linking_library(self, library: Any) -> None:
        self.callees.append(library)

    def get_pointer_to_function(self, name: str) -> int:
        return 0

    @property
    def codegen(self) -> Any:
        return self

    def set_env(self, name: str, environment: Any) -> None:
        """There is no machine code yet, and it will use no Python objects."""


class _Translator(Compiler):
    def __init__(self, typing: Any, target: Any, library: Any, *others: Any) -> None:
        super().__init__(typing, target, _Translation(target.codegen(), "kernel"), *others)


@global_compiler_lock
def build_object(name: str, function: str, generated: str, arguments: tuple[Any, ...]) -> bytes:
    with _uncollected():
        dispatcher = getattr(_copy(name, generated), function)
        types = tuple(map(numba_type, arguments))
        dispatcher.compile(types)
    result = dispatcher.overloads[types]
    module = llvm.parse_assembly(str(write_launcher(result, arguments)))
    _join(module, result.library, set())
    for symbol in (*module.functions, *module.global_variables):
        if not symbol.is_declaration and not symbol.name.startswith((SYMBOL, _ADDRESS)):
            symbol.linkage = "internal"
    module.verify()
    machine = target_machine()
    has_long_loops = getattr(_copy(name, generated), "LONG_LOOPS", True)
    _optimize(module, machine, has_long_loops, _copy(GENERATED, generated).INTERLEAVE)
    if any(symbol.name.startswith(_ADDRESS) for symbol in module.global_variables):
        raise TypeError(f"{function} uses an object of this process. Pass that as an argument.")
    return bytes(machine.emit_object(module))


@contextmanager
def _uncollected() -> Iterator[None]:
    """Numba makes many objects and little garbage, so collecting only takes time."""
    was_on = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_on:
            gc.enable()


@cache
def _copy(name: str, generated: str) -> ModuleType:
    """A kernel module, run once more so that it imports this system's code.

    Numba takes a function's globals for constants, so each system needs functions of its own.
    """
    if generated and GENERATED not in kernel_modules(name):
        return _copy(name, "")

    def import_copy(origin: str, scope: Any, local: Any, names: Any, level: int) -> Any:
        if names and origin != _TYPES and origin in kernel_modules(name):
            return _copy(origin, generated)
        # Imported whole, a kernel module would bring the stand-ins instead of the system.
        is_whole = any(f"{origin}.{each}" in kernel_modules(name) for each in names or ())
        if is_whole or (origin.startswith("syncburst") and not names):
            raise ImportError(f"{name} must import as 'from syncburst.part.module import name'.")
        return __import__(origin, scope, local, names, level)

    module = ModuleType(__name__)  # by this name `_Translation` knows a kernel's own functions
    scope = vars(module)
    scope["__builtins__"] = vars(builtins) | {"__import__": import_copy}
    exec(compile(source_of(name), str(file_of(name)), "exec"), scope)
    if name == GENERATED:
        exec(compile(generated, "<generated>", "exec"), scope)
    for key, value in scope.items():
        if is_jitted(value) and value.py_func.__globals__ is scope:
            options: Any = value.targetoptions | {
                "no_cpython_wrapper": True,
                "no_cfunc_wrapper": True,
            }
            del options["nopython"]
            scope[key] = njit(pipeline_class=_Translator, **options)(value.py_func)
    return module


def _join(module: Any, library: Any, joined: set[Any]) -> None:
    if library in joined:
        return
    joined.add(library)
    if not isinstance(library, _Translation):  # one of Numba's own functions
        module.link_in(library._get_module_for_linking(), preserve=True)
        return
    for text in library.texts:
        module.link_in(llvm.parse_assembly(text))
    for callee in library.callees:
        _join(module, callee, joined)


def _optimize(module: Any, machine: Any, has_long_loops: bool, interleave: int) -> None:
    """`interleave` is how many vectors each loop takes at a time. With 0, LLVM chooses.

    A kernel's module sets `LONG_LOOPS = False` if its inner loops are over a few variables or
    modes. Vectorizing and unrolling those only makes it slower, to compile and to run.
    """
    options = llvm.create_pipeline_tuning_options(speed_level=3)
    options.loop_vectorization = options.loop_interleaving = has_long_loops
    options.slp_vectorization = False
    builder = llvm.create_pass_builder(machine, options)
    # Checked once for all nodes, the rows of two variables seem to overlap, and a loop that writes
    # both would never take its vectorized form.
    with _option("hoist-runtime-checks", 0, 1), _option("force-vector-interleave", interleave, 0):
        builder.getModulePassManager().run(module, builder)


@contextmanager
def _option(name: str, value: int, default: int) -> Iterator[None]:
    """LLVM's options hold for the whole process, and Numba offers no way to mark a single loop."""
    llvm.set_option("", f"-{name}={value}")
    try:
        yield
    finally:
        llvm.set_option("", f"-{name}={default}")
