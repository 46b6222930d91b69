"""All modes as one state, on a network that mixes them.

The filter gives each mode a gain of its own. Where one mode's error passes into another, that
leaves the innovations coloured, and their colour would pass for wrong links. So a second Kalman
filter, of all modes together, follows the first one's error.
"""

import numpy as np

from syncburst.compiled.compiler import load_kernel
from syncburst.estimators.filter.network_filter import NetworkFilter, Trace
from syncburst.estimators.filter.smoothing import Disturbances, smooth
from syncburst.estimators.filter.state import BREAK, DEVIATION, Guess
from syncburst.estimators.regression.algebra import finite
from syncburst.estimators.regression.whitening import Filtered, whiten
from syncburst.io.threads import side_by_side


def powers_of(laplacian: np.ndarray, count: int) -> np.ndarray:
    return np.array([np.linalg.matrix_power(laplacian, k) for k in range(count)])


def step_of(polynomial: np.ndarray, laplacian: np.ndarray) -> np.ndarray:
    """[..., (mode, variable), (mode, column)], from some columns of a trace's `polynomial`."""
    *shape, count, dim, columns = polynomial.shape
    # One product, since moving such short axes would take longer.
    powers, modes = powers_of(laplacian, count), len(laplacian)
    spread = np.einsum("pab,vw,cd->pvcawbd", powers, np.eye(dim), np.eye(columns))
    found = polynomial.reshape(-1, size := count * dim * columns) @ spread.reshape(size, -1)
    return found.reshape(*shape, modes * dim, modes * columns)


def rule_of(polynomial: np.ndarray, laplacian: np.ndarray, size: int) -> np.ndarray:
    """M, for a state of all modes' variables and then all their inputs."""
    parts = np.split(polynomial[..., :size], [polynomial.shape[-2]], axis=-1)
    found = [step_of(each, laplacian) for each in parts if each.size]
    return np.concatenate(found, axis=-1) if len(found) > 1 else found[0]


class Mixed:
    """The second filter's run. `aliased` is as the first one's."""

    def __init__(
        self,
        kalman: NetworkFilter,
        guess: Guess,
        trace: Trace,
        interval: np.ndarray,
        aliased: np.ndarray | None,
    ) -> None:
        self.kalman, self.trace, layout = kalman, trace, kalman.layout
        self.group = np.repeat(np.arange(len(kalman.modes)), kalman.freedom)  # of each mode
        self.basis = kalman.to_nodes(np.eye(modes := len(self.group)))
        self.laplacian = self.basis @ kalman.network.laplacian @ self.basis.T
        self.places = (kalman.dim * np.arange(modes)[:, None] + layout.recorded).ravel()

        # [segment, sample, variable], and [segment, sample, recorded]
        noise = guess.noise.dynamical[DEVIATION] + guess.noise.roughness[DEVIATION] * trace.energy
        noise = noise * guess.time_scale * interval.T[..., None]
        before = 0.5 * kalman.system.is_flow * noise
        fresh = (layout.limit * guess.spread * layout.deviates) ** 2
        after = np.where(trace.status[..., None] >= BREAK, fresh, noise - before)
        extra = 0 if aliased is None else aliased.transpose(2, 0, 1) * guess.factor**2
        is_seen = trace.groups[0].gain.any(axis=-1)
        measured = np.where(is_seen, guess.noise.measured[DEVIATION] + extra, np.inf)

        self.echo = trace.groups[0].echo.of_modes(modes, kalman.dim)
        self.gain = np.zeros((*trace.status.shape, len(self.places), modes * kalman.size))
        self.weight, self.innovation = np.zeros((2, *self.gain.shape[:3]))
        share = np.sqrt(trace.share[..., None] * (trace.groups[0].weight > 0))
        follow = load_kernel(None, "syncburst.estimators.filter.mixing_kernel", "follow")

        def run(s: int) -> None:
            (moved, left), weight = self._corrections(s), self.weight[s]
            filtered = self.filtered(s, moved[..., None])
            noises = (np.tile(each[s], modes) for each in (before, after, measured))
            work = np.zeros((2 * modes * kalman.dim + 1, modes * kalman.dim))
            follow(filtered.step[0], *noises, self.places, work, self.gain[s], weight)
            weight *= np.tile(share[s], modes)
            # The error moves as the first filter's corrections force it, and shows in what is left.
            rows = whiten(
                filtered._replace(weight=np.ones((1, *weight.shape))), left[None, ..., None]
            )
            self.innovation[s] = finite(rows.rows[0].sum(axis=-1))

        side_by_side(run, range(len(self.gain)))

    def _corrections(self, s: int) -> tuple[np.ndarray, np.ndarray]:
        """What the first filter added to its state at each sample, and what it left of that."""
        moved, left, recorded = [], [], self.kalman.layout.recorded
        for each in self.trace.groups:
            gain, innovation = each.gain[s], each.innovation[s].mT
            moved.append(innovation @ gain[..., : self.kalman.dim])
            left.append(innovation - innovation @ np.tril(gain[..., recorded]))
        return np.hstack(moved).reshape(len(gain), -1), np.hstack(left).reshape(len(gain), -1)

    def filtered(self, s: int, forcings: np.ndarray | None = None) -> Filtered:
        """Of one segment, with `forcings` [sample, (mode, variable), forcing]."""
        step = rule_of(self.trace.polynomial[s], self.laplacian, self.kalman.size)
        step = step if forcings is None else np.dstack([step, forcings])
        found = self.gain[s], self.weight[s], self.innovation[s, ..., None]
        return Filtered._make([*(each[None] for each in (step, *found)), self.places, self.echo])

    def groups(self) -> list[Filtered]:
        """The first filter's, with innovations that are white."""
        white = self._by_mode(self.innovation * self.weight)
        return [
            each._replace(innovation=white[..., modes] / np.maximum(each.weight, 1e-300)[..., None])
            for each, modes in zip(self.trace.groups, self.kalman.modes, strict=True)
        ]

    def smooth(self, residuals: np.ndarray, early: float) -> Disturbances:
        """As for a group of all modes, from `residuals` [segment, sample, recorded, mode]."""
        flat = residuals.mT.reshape(len(residuals), 1, residuals.shape[1], -1, 1)
        found = side_by_side(lambda s: smooth(self.filtered(s), flat[s], early), range(len(flat)))
        *squares, noise = (np.concatenate(each) for each in zip(*found, strict=True))
        shape = *noise.shape[:2], len(self.group), -1, 2
        dynamical, measured = (each.reshape(shape).sum(axis=2) for each in squares)
        return Disturbances(dynamical, measured, self._by_mode(noise[..., 0]))

    def _by_mode(self, values: np.ndarray) -> np.ndarray:
        """[segment, sample, recorded, mode]"""
        return np.ascontiguousarray(values.reshape(*values.shape[:2], len(self.group), -1).mT)
