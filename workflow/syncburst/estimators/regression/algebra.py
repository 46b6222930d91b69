"""Least squares from inner products of columns, which may be all but dependent."""

import numpy as np

RIDGE = 1e-11  # on scaled sums of squares, just above their rounding errors


def solve(information: np.ndarray, score: np.ndarray, ridge: float = RIDGE) -> np.ndarray:
    """Normal equations of any scale, or a stack of them. What the data leave open is zero."""
    if not score.size:
        return np.zeros(score.shape)
    if score.ndim == 1:
        return solve(information, score[:, None], ridge)[:, 0]
    scale = np.sqrt(np.maximum(information.diagonal(0, -2, -1), 0))[..., None]
    scale[scale < 1e-60] = np.inf
    scaled = information / scale / scale.mT + ridge * np.eye(scale.shape[-2])
    return np.linalg.solve(scaled, score / scale) / scale


def projection(products: np.ndarray, nuisance: slice, ridge: float = RIDGE) -> np.ndarray:
    """[..., column, other column]: takes each of the others to what the `nuisance` leaves of it."""
    columns, own = range(products.shape[-1]), products[..., nuisance, :]
    others = np.array([k for k in columns if k not in columns[nuisance]], int)
    mix = np.zeros((*products.shape[:-2], len(columns), len(others)))
    mix[..., others, np.arange(len(others))] = 1
    mix[..., nuisance, :] = -solve(own[..., nuisance], own.take(others, axis=-1), ridge)
    return mix


def explained_away(products: np.ndarray, count: int) -> np.ndarray:
    """The inner products of the other columns, once the first `count` are regressed out."""
    return products[count:] @ projection(products, slice(count))


def complement(columns: np.ndarray) -> np.ndarray:
    """An orthonormal basis of what is at right angles to them."""
    return np.linalg.svd(columns)[0][:, columns.shape[1] :]


def finite(values: np.ndarray) -> np.ndarray:
    """In place, with zeros where a model has run away. It is far quicker than `nan_to_num`."""
    np.copyto(values, 0.0, where=~np.isfinite(values))
    return values
