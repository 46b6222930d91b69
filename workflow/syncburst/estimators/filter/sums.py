"""The sums of a regression, which are all that is kept of a record."""

from dataclasses import dataclass, fields

import numpy as np

PARTS = 32  # of the record, for the jackknife
RIDGE = 1e-11  # on scaled sums of squares, just above their rounding errors


@dataclass(kw_only=True)
class Sums:
    """Products [cause, cause + mode] of whitened rows, for one group.

    The causes are the parameters and then the lasting terms. Local terms are projected out.
    """

    parts: np.ndarray  # [part, ...]
    cells: np.ndarray  # [cell, ...]
    whole: np.ndarray  # [parameter, parameter]: before anything was projected out

    def __iadd__(self, other: "Sums") -> "Sums":
        for field in fields(self):
            getattr(self, field.name)[...] += getattr(other, field.name)
        return self

    @property
    def total(self) -> np.ndarray:
        return self.parts.sum(axis=0)

    def modes(self, chosen: slice) -> "Sums":
        causes = self.parts.shape[1]
        keep = np.r_[:causes, np.arange(causes, self.parts.shape[2])[chosen]]
        return Sums(parts=self.parts[..., keep], cells=self.cells[..., keep], whole=self.whole)

    def without(self, causes: list[int]) -> "Sums":
        """As if those causes had no effect."""
        kept = np.ones(self.parts.shape[2])
        kept[causes] = 0
        mask = np.outer(kept[: self.parts.shape[1]], kept)
        return Sums(parts=self.parts * mask, cells=self.cells * mask, whole=self.whole)

    def add_effect(self, values: np.ndarray) -> None:
        """Put the effect of the parameters' `values` [parameter, mode] into the data."""
        causes = self.parts.shape[1]
        for sums in self.parts, self.cells:
            sums[..., causes:] += sums[..., : len(values)] @ values


def solve(information: np.ndarray, score: np.ndarray) -> np.ndarray:
    """Normal equations of any scale, or a stack of them. What the data leave open is zero."""
    scale = np.sqrt(np.maximum(information.diagonal(0, -2, -1), 0))[..., None]
    scale[scale < 1e-60] = np.inf
    scaled = information / scale / scale.mT + RIDGE * np.eye(scale.shape[-2])
    return np.linalg.solve(scaled, score / scale) / scale
