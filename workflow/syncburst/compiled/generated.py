"""What a kernel knows of its system. Arrays are [node, variable, replica].

These are stand-ins, which let a kernel's module be imported. `load_kernel` compiles it with what
`codegen` writes for a system in their place. `past` is None for a system without delays.
"""

import math  # noqa: F401
from typing import Any

import numpy as np

# Besides `compiled`, the generated code calls these.
from syncburst.compiled.arithmetic import (  # noqa: F401
    compiled,
    cosine,
    cosine_pi,
    exponential,
    flat,
    floor,
    fma,
    in_vectors,
    logarithm,
    power,
    seam,
    sign,
    sine,
    sine_pi,
    times,
    where,
    wrapped,
)

DIM: int = 1
STATE: int = 1  # all variables but the inputs, which are the last
COUPLED: int = 1
NOISY: int = 1  # all variables but a clock, which is the last
FLOW: bool = False
OBSERVED: int = 0
WRAP: tuple[float, ...] = (0.0,)  # each variable's period, or 0

NODES: int = 0  # of a network that is small enough to be unrolled, else 0
PERIOD: float = 0.0  # of the variable that its detector watches
LANES: int = 1  # replicas that a simulation steps as one vector
fused_move: Any = None  # what `simulation.fusing` writes

_NO_SYSTEM = "This kernel needs a system. Give one to load_kernel."


@compiled
def emit(x: np.ndarray, nominal: np.ndarray, output: np.ndarray, h: np.ndarray, past: Any) -> None:
    """h = output × H(x), for the coupled variables."""
    raise NotImplementedError(_NO_SYSTEM)


@compiled
def drive(
    x: np.ndarray,
    u: np.ndarray,
    parameters: np.ndarray,
    nominal: np.ndarray,
    strength: np.ndarray,
    out: np.ndarray,
    past: Any,
) -> None:
    """out = F(x, parameters) − strength × Z(u)."""
    raise NotImplementedError(_NO_SYSTEM)


@compiled
def vary(
    x: np.ndarray,
    alpha: np.ndarray,
    change: np.ndarray,
    nominal: np.ndarray,
    out: np.ndarray,
    past: Any,
) -> None:
    """With x = (s, v): out = (F(s), (DF − α DH) v + (∂F/∂μ, −α H) · change).

    So `change` has each parameter's, and last that of the factor on H.
    """
    raise NotImplementedError(_NO_SYSTEM)
