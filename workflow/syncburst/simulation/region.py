"""The sampling region: small enough to be linear, and well above the noise and the calm level."""

import math
from collections.abc import Callable

import numpy as np

from syncburst.io.errors import InputError
from syncburst.model.network import Eigenspace, Network
from syncburst.model.system import build_system
from syncburst.recordings.deviation import region_in_deviation
from syncburst.simulation.experiment import Experiment
from syncburst.simulation.instrument import rounding_noise
from syncburst.simulation.probes import linear_region

PAPER_REGION = [0.4, 0.6]
# Standard deviations of the noise. It reaches 6 once in 5e8 values, and a study has about as many.
NOISE_MARGIN = 7
CALM_MARGIN = 3  # over the calm level, so that the network is often calm enough for a new burst


def choose_region(
    experiment: Experiment,
    network: Network,
    leading: Eigenspace,
    given: list[float] | str | None,
    measurement_noise: float,
    bits: int | None,
    calm_level: Callable[[Experiment], float],
) -> tuple[tuple[float, float], str]:
    """The region in the deviation itself, and a warning if it had to be raised.

    `given` is the config's: a region, 'linear', or None for the paper's on the paper's network.
    """
    system = experiment.system
    period, signal = system.wrap[system.observed], experiment.pool[:, system.observed]
    if isinstance(given, list):
        return region_in_deviation(given, period), ""
    is_papers = network.is_all_to_all and network.nodes == 5 and experiment.coupling_factor == 1
    if is_papers and given != "linear" and system.definition == build_system("circle").definition:
        low, high = region_in_deviation(PAPER_REGION, period)
    else:
        low, high = linear_region(experiment, leading.basis)
    extent = float(np.ptp(signal))
    rounding = rounding_noise(extent, bits)
    noise = NOISE_MARGIN * math.hypot(measurement_noise, rounding)
    key = "measurement_noise" if measurement_noise > rounding else "instrument.bits"
    if noise > extent / 2:
        raise InputError(
            f"{key}: only a deviation above {noise:.2g} would stand out from the noise, and the "
            f"whole signal spans {extent:.2g}. Lower the noise, or give a 'sampling_region'."
        )
    calm = CALM_MARGIN * calm_level(experiment)
    # Beyond that the network is not synchronized, and no region helps.
    if noise < calm < extent / 4:
        noise, key = calm, "mismatch"
    if (clear := float(f"{noise:.2g}")) <= low:
        return (low, high), ""
    return (clear, 2 * clear), (
        f"To stand clear of '{key}', bursts are sampled from a deviation of {clear:g} on, "
        f"though they are linear only up to {low:.2g}. That turns the patterns of the methods "
        "based on bursts."
    )
