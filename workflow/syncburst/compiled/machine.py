"""The processor that code is made for, and the linking of that code into this process."""

import ctypes
import os
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from importlib import import_module
from typing import Any, NamedTuple

# From a kernel's arguments and their `identities` to its result, its pickled exception, or
# NotImplemented.
Launch = Callable[[tuple[Any, ...], tuple[Any, ...]], Any]
SYMBOL = "launch"

_LAUNCH = ctypes.PYFUNCTYPE(ctypes.py_object, ctypes.py_object, ctypes.py_object)
_linked: list[Any] = []  # the code lasts as long as these do


class Processor(NamedTuple):
    triple: str
    name: str
    features: str


@cache
def processor() -> Processor:
    """This one, unless Numba's own variables name another. Nodes of a cluster may differ."""
    import llvmlite.binding as llvm

    name, features = os.environ.get("NUMBA_CPU_NAME"), os.environ.get("NUMBA_CPU_FEATURES")
    if features is None and not name:
        with suppress(RuntimeError):  # not every system tells
            features = llvm.get_host_cpu_features().flatten()
    return Processor(llvm.get_process_triple(), name or llvm.get_host_cpu_name(), features or "")


def target_machine() -> Any:
    import llvmlite.binding as llvm

    llvm.initialize_native_target()
    llvm.initialize_native_asmprinter()
    triple, name, features = processor()
    return llvm.Target.from_triple(triple).create_target_machine(
        name, features, opt=3, reloc="pic", codemodel="small"
    )


def link(code: bytes) -> Launch:
    """Callers take turns."""
    try:
        return _link(code, {})
    except RuntimeError:
        # A few functions, such as math.gamma, are in Numba's own library and not in C's.
        helpers = import_module("numba._helperlib").c_helpers
        return _link(code, {f"numba_{name}": address for name, address in helpers.items()})


def _link(code: bytes, symbols: dict[str, int]) -> Launch:
    import llvmlite.binding as llvm

    library = llvm.JITLibraryBuilder().add_object_img(code).add_current_process()
    for name, address in symbols.items():
        library.import_symbol(name, address)
    linked = library.export_symbol(SYMBOL).link(_linker(), f"kernel{os.urandom(8).hex()}")
    _linked.append(linked)
    return _LAUNCH(linked[SYMBOL])


@cache
def _linker() -> Any:
    import llvmlite.binding as llvm

    # The older linker may put code and data further apart than an ARM instruction reaches.
    return llvm.create_lljit_compiler(target_machine(), use_jit_link=True, suppress_errors=True)
