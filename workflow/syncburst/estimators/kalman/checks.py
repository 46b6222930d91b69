"""Whether the innovations fit the model."""

import numpy as np

from syncburst.estimators.kalman.runner import Runner, Tuning
from syncburst.estimators.kalman.solution import Solution, invert
from syncburst.estimators.kalman.state import JUMPS, OUTLIERS, USED, Sums

DRIFT = 0.003  # of the signal's spread
SLOPE = 0.02
OUTLIER_SHARE = 0.02
BLUR = 0.3  # the error that measurement noise causes in a step's multiplier
INSEPARABLE = 1e5  # the inflation of the variance
LEAK = 0.02


def diagnose(runner: Runner, tuning: Tuning, sums: Sums) -> dict[str, float]:
    counts = sums.counts.sum(axis=-1)
    mean_variance = tuning.measured / runner.network.nodes
    expected = mean_variance + runner.stretching @ mean_variance
    expected += tuning.dynamical * runner.interval / runner.network.nodes
    excess = sums.drift.sum(axis=-1) / counts[USED] - 1.5 * expected
    along, energy = sums.slopes[:, 0], np.maximum(sums.slopes[:, 1], 1e-300)
    slope = along.sum(axis=-1) / energy.sum(axis=-1)
    error = np.linalg.norm(along - slope[:, None] * energy, axis=-1) / energy.sum(axis=-1)
    return {
        "drift": float((np.sqrt(np.maximum(excess, 0)) / runner.spread).max()),
        "slope": float(np.maximum(abs(slope) - 4 * error, 0).max()),
        "outliers": float((counts[OUTLIERS] + counts[JUMPS]) / counts.sum()),
        "blur": float(runner.layout.curvature.max() * np.sqrt(mean_variance.sum())),
        "innovation_variance": float(sums.noise[:, 3].sum() / sums.noise[:, 0].sum()),
    }


def misfits(found: dict[str, float]) -> list[str]:
    """Each way in which the record contradicts the model, with the likely cause."""
    reasons = []
    if found["drift"] > DRIFT:
        reasons.append(
            f"the mean trajectory departs from it by {found['drift']:.1%} of its spread in one "
            "step (check the system and its 'parameters')"
        )
    if found["slope"] > SLOPE + 0.6 * found["blur"]:  # a noisy multiplier regresses towards zero
        reasons.append(
            f"deviations grow {found['slope']:.0%} differently in each step (check 'strength', "
            "'network' and the coupling)"
        )
    if found["outliers"] > OUTLIER_SHARE or found["innovation_variance"] > 2:
        reasons.append(
            "the innovations are not those of steady noise (check for drift or glitches)"
        )
    if found["blur"] > BLUR:
        reasons.append("measurement noise hides the trajectory along which it is linearized")
    return reasons


def entanglement(sums: Sums, solution: Solution, count: int) -> float:
    """How many times a parameter's variance grows because the other parameters are unknown too."""
    information, worst = sums.information.sum(axis=-1), 1.0
    for k in range(count):
        kept = [k, *range(count, information.shape[1])]
        alone = invert(information[:, kept][:, :, kept])[:, 0, 0]
        worst = max(worst, float((solution.covariance[:, k, k] / alone).max()))
    return worst


def mixing(found: dict[str, float], inflation: float, parameters: tuple[str, ...]) -> str:
    """A warning if the data cannot tell the parameters apart.

    Noise in the mean biases the regressors by blur², which alike regressors amplify.
    """
    if inflation > INSEPARABLE:
        cause, cure = "they act alike", "Name only one of them in 'mismatch'."
    elif len(parameters) > 1 and found["blur"] ** 2 * inflation > LEAK:
        cause, cure = (
            "measurement noise blurs their difference",
            "Name only one, or lower the noise.",
        )
    else:
        return ""
    return (
        f"The data cannot separate {' and '.join(parameters)}: {cause}. The errors are widened "
        f"to the size of the estimate. {cure}"
    )
