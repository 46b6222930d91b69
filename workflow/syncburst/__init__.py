"""Parameter mismatch of coupled chaotic oscillators, from their desynchronization bursts."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from syncburst.io.errors import InputError
from syncburst.io.version import VERSION as __version__

if TYPE_CHECKING:
    from syncburst.api import (
        Comparison,
        Estimate,
        ParameterEstimate,
        Plan,
        Trim,
        compare,
        estimate,
        find_bursts,
        inspect,
        msf,
        orbits,
        plan,
        simulate,
        trim,
    )

    SNAKEFILE: str

__all__ = [
    "SNAKEFILE",
    "Comparison",
    "Estimate",
    "InputError",
    "ParameterEstimate",
    "Plan",
    "Trim",
    "__version__",
    "compare",
    "estimate",
    "find_bursts",
    "inspect",
    "msf",
    "orbits",
    "plan",
    "simulate",
    "trim",
]


def __getattr__(name: str) -> Any:
    # Loaded on first use, so that the Snakefile does not pay for NumPy.
    if name == "SNAKEFILE":
        return str(import_module("syncburst.io.sources").workflow_root() / "Snakefile")
    if name in __all__:
        return getattr(import_module("syncburst.api"), name)
    raise AttributeError(f"module 'syncburst' has no attribute '{name}'")


def __dir__() -> list[str]:
    return __all__
