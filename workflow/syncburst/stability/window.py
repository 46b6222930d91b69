"""The chosen coupling, with all that a simulation and the report need to know about it."""

import math
from dataclasses import asdict, dataclass, field
from pathlib import Path

from syncburst.io.storage import (
    STAMP,
    fields_of,
    load_json,
    save_json,
)

_RANGES = ("stable", "bubbling", "neutral")


@dataclass(frozen=True)
class Mode:
    """One eigenspace of the Laplacian. The amplitudes are of the mismatch's part in it."""

    eigenvalue: float
    multiplicity: int
    alpha: float
    exponent: float
    kind: str  # stable, bubbling, neutral or unstable
    quiet_predicted: float | None
    quiet_measured: float | None
    exponent_error: float | None = None
    eigenvalue_imag: float = 0.0
    alpha_imag: float = 0.0
    size_exponent: float | None = None  # γ in P(peak > x) ∝ x^−γ, if it bubbles
    size_exponent_error: float | None = None


@dataclass(frozen=True)
class Plane:
    """Ψ over the upper half of the complex plane of α. The lower half is its mirror image."""

    alpha: list[float]
    alpha_imag: list[float]
    exponent: list[list[float]]  # [imaginary part, real part]


@dataclass(frozen=True)
class Window:
    lyapunov: float
    orbits: dict[str, int]
    stable: list[tuple[float, float]]
    bubbling: list[tuple[float, float]]
    alpha: float  # of the least stable mode
    strength: float
    protocol: str
    blowout_strength: float | None
    region: tuple[float, float]  # in the largest deviation itself
    cycle: float
    sampling_interval: float
    substeps: int
    modes: list[Mode]
    pilots: list[dict[str, float]]  # strength, steps, bursts
    warnings: list[str]
    lyapunov_error: float | None = None
    stable_error: list[tuple[float, float]] = field(default_factory=list)  # of each edge
    neutral: list[tuple[float, float]] = field(default_factory=list)
    plane: Plane | None = None  # for a directed network

    @property
    def size_exponent(self) -> tuple[float, float] | None:
        """With its error, of the mode whose bursts reach furthest."""
        known = [
            (x.size_exponent, x.size_exponent_error or 0.0) for x in self.modes if x.size_exponent
        ]
        return min(known, default=None)

    def save(self, path: str | Path) -> None:
        content = asdict(self) | STAMP
        for key in _RANGES:
            content[key] = [[low, None if math.isinf(high) else high] for low, high in content[key]]
        save_json(content, path, indent=2)

    @classmethod
    def load(cls, path: str | Path) -> "Window":
        content = fields_of(cls, load_json(path))
        for key in (*_RANGES, "stable_error"):
            pairs = content.get(key, [])
            content[key] = [(low, math.inf if high is None else high) for low, high in pairs]
        content["modes"] = [Mode(**mode) for mode in content["modes"]]
        content["plane"] = Plane(**plane) if (plane := content.get("plane")) else None
        content["region"] = tuple(content["region"])
        return cls(**content)
