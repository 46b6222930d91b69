"""What a kernel is made of, found from its imports. Running them would import Numba."""

import pickle
import re
from collections.abc import Iterator
from functools import cache
from importlib import import_module
from importlib.util import find_spec
from pathlib import Path
from types import FunctionType

GENERATED = "syncburst.compiled.generated"

_IMPORT = re.compile(r"^from (syncburst[\w.]*) import (\([^)]*\)|.*)", re.MULTILINE)
_COMPILES = re.compile(r"^from (numba|syncburst\.compiled\.(arithmetic|generated))\b", re.MULTILINE)


def file_of(module: str) -> Path | None:
    package, *path = module.split(".")
    spec = find_spec(package)
    if not (spec and spec.origin):
        return None
    base = Path(spec.origin).parent.joinpath(*path)
    files = [base.with_suffix(".py"), base / "__init__.py"] if path else [Path(spec.origin)]
    return next(filter(Path.is_file, files), None)


@cache
def source_of(module: str) -> str:
    if not (file := file_of(module)):
        raise ModuleNotFoundError(f"There is no module {module}.")
    return file.read_text(encoding="utf-8")


def is_kernel(module: str) -> bool:
    """Whether a module holds code to be compiled. Any other gives a kernel only constants."""
    return bool(file_of(module) and _COMPILES.search(source_of(module)))


@cache
def kernel_modules(module: str) -> tuple[str, ...]:
    """This one, and the kernel modules that it imports, directly or not."""
    direct = dict.fromkeys(origin for origin, _ in _imports(module))
    indirect = (each for origin in filter(is_kernel, direct) for each in kernel_modules(origin))
    return tuple(dict.fromkeys([module, *indirect]))


def ingredients(module: str) -> Iterator[object]:
    """All that the machine code has built in: the kernel modules' texts, and their constants."""
    for each in kernel_modules(module):
        yield source_of(each)
        for origin, name in _imports(each):
            if not name:
                yield source_of(origin)
            elif not is_kernel(origin):
                value = getattr(import_module(origin), name)
                yield getattr(value, "_fields", None), pickle.dumps(value)
                if isinstance(value, FunctionType):  # which a pickle only names
                    yield source_of(value.__module__)


@cache
def _imports(module: str) -> list[tuple[str, str]]:
    """Pairs of a module of ours and a name in it. A module that is imported whole has no name."""
    found = []
    for origin, names in _IMPORT.findall(re.sub("#.*", "", source_of(module))):
        for name in re.findall(r"(\w+)(?: as \w+)?", names):
            is_module = name.islower() and file_of(f"{origin}.{name}")
            found.append((f"{origin}.{name}", "") if is_module else (origin, name))
    return found
