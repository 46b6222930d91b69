"""A hash of the source that a stage uses, since Snakemake does not follow imports."""

import hashlib
import re
from functools import cache
from pathlib import Path

PACKAGE = Path(__file__).parents[1]

# Imports, and the names by which kernels are loaded.
_MENTION = re.compile(r"\bsyncburst((?:\.\w+)+|(?= import ))(?: import ([\w, ]+|\([^)]*\)))?")
_DATA = re.compile(r"[\w-]+\.jinja")


def workflow_root() -> Path:
    """Inside an installed package, or else the checkout."""
    packaged = PACKAGE / "pipeline"
    return packaged if packaged.is_dir() else PACKAGE.parents[1]


@cache
def _used_by(path: Path) -> set[Path]:
    text = path.read_text(encoding="utf-8")
    found = {path.with_name(name) for name in _DATA.findall(text)}
    if "{__package__}" in text:  # it picks one of its neighbours at run time
        found |= set(path.parent.glob("*.py"))
    used = {each for each in found if each.is_file()}
    for module, names in _MENTION.findall(text):
        parts = module.split(".")[1:]
        used |= _run_by(*parts).union(*(_run_by(*parts, x) for x in re.findall(r"\w+", names)))
    return used


@cache
def _run_by(*parts: str) -> set[Path]:
    """Importing a module runs the packages above it. The top one only names the API."""
    if not parts:
        return set()
    base, above = PACKAGE.joinpath(*parts), _run_by(*parts[:-1])
    return above | {
        each for each in (base.with_suffix(".py"), base / "__init__.py") if each.is_file()
    }


def module_files(name: str) -> list[Path]:
    """The file of a module of ours, or all those of a package."""
    base = PACKAGE.joinpath(*name.split("."))
    return sorted(base.rglob("*.py")) or [base.with_suffix(".py")]


def closure(*roots: Path) -> list[Path]:
    seen, waiting = set(roots), list(roots)
    while waiting:
        new = _used_by(waiting.pop()) - seen
        seen |= new
        waiting += new
    return sorted(seen, key=lambda path: path.parts[-2:])


def source_hash(*roots: Path) -> str:
    """Of contents alone, so that it is the same wherever the package is installed."""
    parts = sorted(hashlib.sha256(path.read_bytes()).digest() for path in closure(*roots))
    return hashlib.sha256(b"".join(parts)).hexdigest()[:16]
