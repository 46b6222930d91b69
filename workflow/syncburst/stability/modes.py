"""The stability of a network's modes, whose α is complex if links run one way round a loop."""

from dataclasses import replace
from functools import cached_property

import numpy as np

from syncburst.io.errors import InputError
from syncburst.model.network import Network
from syncburst.model.system import System
from syncburst.stability.msf import RUNS_AT_EDGES, MasterStability, compute_msf
from syncburst.stability.orbits import Orbits
from syncburst.stability.ranges import SURGE, Ranges, find_ranges, require_synchrony
from syncburst.stability.tails import size_exponents
from syncburst.stability.transverse import FEWEST_RUNS, Transverse
from syncburst.stability.window import Mode, Plane

MOST_FOLLOWED = 6  # complex modes; the others lie between them, and are checked at the end
PLANE = 41, 21  # points along the real axis, and up from it


class NetworkStability:
    """At a strength g, the modes' exponents are `msf` at g × `factors`.

    If the eigenvalues are complex, `msf` is that of the worst mode, and there is one factor.
    """

    def __init__(
        self, system: System, network: Network, orbits: Orbits, msf: MasterStability
    ) -> None:
        self.system, self.orbits, self.spectrum = system, orbits, network.spectrum
        self.on_real_axis = self.msf = msf
        self.eigenvalues = values = np.array([*self.spectrum])
        self.is_complex = bool(values.imag.any())
        self.factors = system.slope * values.real
        if self.is_complex:
            require_synchrony(system, msf, self.factors[:1])
            self.factors = self.factors[:1]
            self.msf = compute_msf(system, orbits, _outermost(values) / values[0].real)

    @cached_property
    def strengths(self) -> Ranges:
        if self.is_complex and not find_ranges(self.msf).stable:
            turned = self.eigenvalues[np.angle(self.eigenvalues).argmax()]
            raise InputError(
                "No coupling synchronizes this network: its eigenvalues, such as "
                f"{turned.real:.3g} ± {turned.imag:.3g}i, never all lie where Ψ is negative. Use a "
                "smaller or denser network, or let some links act both ways."
            )
        return require_synchrony(self.system, self.msf, self.factors)

    def modes(self, strength: float) -> list[Mode]:
        """With no amplitudes."""
        alphas, msf = strength * self.system.slope * self.eigenvalues, self.msf
        if self.is_complex:
            transverse = Transverse(self.system, self.orbits)
            # Conjugates are equally stable.
            upper, back = np.unique(alphas.real + 1j * abs(alphas.imag), return_inverse=True)
            found = transverse.typical(upper, max(RUNS_AT_EDGES // len(upper), FEWEST_RUNS))
            bubbles = (transverse.periodic(upper) > 0).any(axis=0) | (found.surge > SURGE)
            kinds = np.select(
                [found.sign > 0, found.sign == 0, bubbles],
                ["unstable", "neutral", "bubbling"],
                "stable",
            )
            exponents, errors, kinds = found.exponent[back], found.error[back], kinds[back]
        else:
            exponents, errors = msf.exponent(alphas.real), msf.exponent_error(alphas.real)
            kinds = np.array([*map(find_ranges(msf).kind, alphas.real)])
        modes = [
            Mode(
                value.real,
                count,
                alpha.real,
                exponent,
                kind,
                None,
                None,
                error,
                value.imag,
                alpha.imag,
            )
            for (value, count), alpha, exponent, kind, error in zip(
                self.spectrum.items(),
                *(each.tolist() for each in (alphas, exponents, kinds, errors)),
                strict=True,
            )
        ]
        if len(own := np.flatnonzero((kinds == "bubbling") & (exponents < 0))):
            at = alphas[own] if self.is_complex else alphas[own].real
            laws = size_exponents(Transverse(self.system, self.orbits), at, exponents[own])
            for k, law, error in zip(own, *laws, strict=True):
                if np.isfinite(law + error):
                    law, error = float(f"{law:.4g}"), float(f"{error:.2g}")
                    modes[k] = replace(modes[k], size_exponent=law, size_exponent_error=error)
        return modes

    def plane(self, strength: float) -> Plane:
        """Around the modes, and as far as the first range of stability reaches if that is near."""
        alphas = strength * self.system.slope * self.eigenvalues
        end = find_ranges(self.on_real_axis).stable[0][1]
        right = 1.2 * max(alphas.real.max(), end if end < 4 * alphas.real.max() else 0)
        real = np.linspace(0, right, PLANE[0])
        imag = np.linspace(0, max(1.3 * alphas.imag.max(), 0.4 * right), PLANE[1])
        grid = (real + 1j * imag[:, None]).ravel()
        exponent = Transverse(self.system, self.orbits).typical(grid, FEWEST_RUNS, 0.25).exponent
        rounded = [float(f"{each:.4g}") for each in exponent]
        return Plane(real.tolist(), imag.tolist(), np.reshape(rounded, PLANE[::-1]).tolist())


def _outermost(eigenvalues: np.ndarray) -> np.ndarray:
    """Ψ is subharmonic, so it is largest at the rim of a cloud of modes."""
    upper = eigenvalues[eigenvalues.imag >= 0]
    if len(upper) <= MOST_FOLLOWED:
        return upper
    places = np.log(upper)
    chosen = [*{0, int(places.real.argmax()), int(places.imag.argmax())}]
    while len(chosen) < MOST_FOLLOWED:
        chosen.append(int(abs(places[:, None] - places[chosen]).min(axis=1).argmax()))
    return upper[sorted(chosen)]
