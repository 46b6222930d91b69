"""Power laws in a sample of which some values are cut short, and a test for an excess over one."""

from itertools import product
from typing import NamedTuple

import numpy as np
from scipy import stats

BIN = 2**0.5  # the ratio of a bin's ends
# Of each bin's count. No law of a finite system is purer than the first, and without this
# allowance a million events would refute every one.
IMPURITIES = np.geomspace(0.03, 0.3, 17)
FEWEST, FEWEST_IN_BIN = 50, 3
LEVEL = 0.1  # at which a range is held to be no power law (Clauset, Shalizi and Newman, 2009)
LOG_NORMAL_LEVEL, CLEAR_BEND = 0.01, 4.0  # the latter in standard errors
DRAWS = 4000  # of the largest values under the law


class Law(NamedTuple):
    """From `low` to `high`, the density falls as x^−(1 + exponent)."""

    exponent: float
    stderr: float
    low: float
    high: float
    floor: float = 0.0  # from which the values have grown; near it they fall faster

    def tail(self, x: np.ndarray) -> np.ndarray:
        """In proportion to the share of larger values."""
        return np.asarray(
            1 / ((x / self.low) ** self.exponent - (self.floor / self.low) ** self.exponent)
        )


def survival(values: np.ndarray, is_cut: np.ndarray, at: np.ndarray) -> np.ndarray:
    """The share that is larger, by Kaplan and Meier. A value that `is_cut` is a lower bound."""
    sample = stats.CensoredData.right_censored(values.astype(float), is_cut > 0)
    return np.asarray(stats.ecdf(sample).sf.evaluate(at))


def power_law(
    values: np.ndarray,
    is_cut: np.ndarray,
    least: float,
    most: float,
    span: float,
    floors: np.ndarray | None = None,
) -> Law | None:
    """Over the widest range between `least` and `most` that bears one out, if that has this `span`.

    The counts in logarithmic bins are fitted by maximum likelihood. With `floors`, the values are
    the peaks of excursions from a level that is one of those.
    """
    if len(values) < FEWEST or not (most := min(most, values.max())) >= span * least:
        return None
    edges = least * BIN ** np.arange(int(np.log(most / least) / np.log(BIN)) + 1)
    counts = -len(values) * np.diff(survival(values, is_cut, edges))
    last = int(np.flatnonzero(np.append(FEWEST, counts) >= FEWEST_IN_BIN)[-1])
    widths = range(last, round(np.log(span) / np.log(BIN)) - 1, -1)
    # The pure law first, since an allowance for ripples also lets the range's bent ends in.
    for impurity, bins in product(sorted({IMPURITIES[0], _impurity(counts[:last])}), widths):
        ranges = np.lib.stride_tricks.sliding_window_view(counts[:last], bins)
        exponent, stderr, p_value = _fit(ranges, impurity)
        p_value[ranges.sum(axis=1) < FEWEST] = 0
        if p_value[k := int(p_value.argmax())] > LEVEL:
            # A waiting time's law has an exponential end, which bends it as much.
            if floors is not None and bins < last and _is_log_normal(counts[:last], impurity):
                return None
            # The range's ends are where it begins to bend, so their share counts as an error.
            inner = _fit(ranges[k : k + 1, 1:-1], impurity)[0][0]
            law = Law(float(exponent[k]), float(stderr[k]), float(edges[k]), float(edges[k + bins]))
            if floors is not None and law.exponent > 0:
                own = bins - bins // 6  # saturation flattens the last bins before it refutes them
                law = _from_a_floor(law, edges[k : k + own + 1], ranges[k, :own], floors, impurity)
            return law._replace(stderr=float(np.hypot(law.stderr, inner - exponent[k])))
    return None


def _is_log_normal(counts: np.ndarray, impurity: float) -> bool:
    """Any short piece of such a tail would pass for a power law."""
    (bend,), (stderr,), (p_value,) = _fit(counts[None], impurity, 2)
    return bool(p_value > LOG_NORMAL_LEVEL and bend < -CLEAR_BEND * stderr)


def _impurity(counts: np.ndarray) -> float:
    """Without noise, peaks cluster at the powers of an orbit's multiplier, and the law has ripples.

    Third differences show those, and hardly any of the bend of a tail that is no power law.
    """
    if len(counts) < 8:
        return float(IMPURITIES[0])
    chance = np.convolve(1 / (counts + 0.5), [1, 9, 9, 1], "valid")
    usual = 0.6745 * np.sqrt(chance + 20 * IMPURITIES[:, None] ** 2)
    excess = np.median(abs(np.diff(np.log(counts + 0.5), 3)) / usual, axis=1)
    return float(IMPURITIES[abs(excess - 1).argmin() if excess[0] > 2 else 0])


def _from_a_floor(
    law: Law, edges: np.ndarray, counts: np.ndarray, floors: np.ndarray, impurity: float
) -> Law:
    """As in the gambler's ruin, an excursion gets to x with the chance 1/((x/floor)^γ − 1).

    A plain power law would be too steep, by a tenth at γ = 1/2.
    """
    exponents = np.linspace(1e-3, law.exponent + 5 * law.stderr, 600)
    tried = law._replace(exponent=exponents[:, None, None], floor=floors[:, None])  # type: ignore[arg-type]
    shares = -np.diff(tried.tail(edges))
    weight = 1 / (1 + impurity**2 * counts)
    expected = shares * (counts @ weight / (shares @ weight))[..., None]
    logs = stats.nbinom.logpmf(np.rint(counts), impurity**-2, 1 / (1 + impurity**2 * expected))
    likelihood = np.exp((logs := logs.sum(axis=-1)) - logs.max())
    best, floor = np.unravel_index(likelihood.argmax(), likelihood.shape)
    variance = np.average((exponents - exponents[best]) ** 2, weights=likelihood.sum(axis=1))
    return Law(
        float(exponents[best]),
        float(variance**0.5),
        law.low,
        float(edges[-1]),
        float(floors[floor]),
    )


def _fit(counts: np.ndarray, impurity: float, degree: int = 1) -> tuple[np.ndarray, ...]:
    """Each row's exponent, its error and the fit's p-value, for negative binomial counts.

    With a `degree` of 2 it is the bend of their logarithm instead.
    """
    design = np.vander(-np.log(BIN) * np.arange(counts.shape[1]), terms := degree + 1)
    logarithm = np.log(counts + 0.5)
    for _ in range(12):  # of Fisher's scoring
        expected = np.exp(logarithm.clip(-30, 30))
        weight = expected / (1 + impurity**2 * expected)
        covariance = np.linalg.inv(design.T * weight[:, None] @ design + 1e-12 * np.eye(terms))
        score = weight * (logarithm + counts / expected - 1) @ design
        best = (covariance @ score[..., None])[..., 0]
        logarithm = best @ design.T
    squares = (weight * (counts / expected - 1) ** 2).sum(axis=1)
    return (
        best[:, 0],
        np.sqrt(abs(covariance[:, 0, 0])),
        stats.chi2.sf(squares, len(design) - terms),
    )


def excess_p_value(values: np.ndarray, low: float, high: float) -> float:
    """That the largest values lie no further out than the power law of the others would put them.

    Under the law, the logarithms' spacings are independent and exponential (Rényi, 1953). Those of
    the top tenth, and of all beyond `high`, are measured against the rest.
    """
    logs = np.log(np.sort(values[values >= low].astype(float))[::-1] / low)
    top = max(len(logs) // 10, int((values > high).sum()), 2)
    if (rest := len(logs) - top) < FEWEST / 2:
        return np.nan
    scale = np.minimum(logs, logs[top]).sum() / rest
    ranks = 2 ** np.arange(int(np.log2(top)) + 1)
    rng = np.random.default_rng(0)
    arrivals = rng.gamma(np.diff([0, *ranks, top + 1]), size=(DRAWS, len(ranks) + 1)).cumsum(axis=1)
    drawn = np.log(arrivals[:, -1:] / arrivals[:, :-1]) * rest / rng.gamma(rest, size=(DRAWS, 1))
    every = np.vstack([(logs[ranks - 1] - logs[top]) / scale, drawn])
    rarest = stats.rankdata(-every, axis=0).min(axis=1)
    return float(np.mean(rarest <= rarest[0]))
