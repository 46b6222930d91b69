"""A network's window: the coupling that was chosen, and each mode's stability there."""

import logging
from dataclasses import replace

from syncburst.model.network import Network, Wiring
from syncburst.model.system import System
from syncburst.simulation.pilots import (
    measured_quiet,
    predicted_quiet,
)
from syncburst.simulation.probes import step_is_fine
from syncburst.simulation.tuner import Tuner, WindowSettings
from syncburst.stability.msf import MasterStability
from syncburst.stability.orbits import Orbits
from syncburst.stability.ranges import (
    edge_errors,
    find_ranges,
)
from syncburst.stability.window import Window

log = logging.getLogger(__name__)


def select_window(
    system: System,
    network: Network,
    mismatch: dict[str, list[float]],
    orbits: Orbits,
    msf: MasterStability,
    asked: WindowSettings,
    wiring: Wiring | None = None,
) -> Window:
    """Choose a coupling at which the network synchronizes, and bursts often enough."""
    if asked.alpha:
        asked = replace(asked, strength=network.strength_for(asked.alpha, system.slope))
    tuner = Tuner(system, network, wiring or network.wiring(), mismatch, orbits, msf, asked)
    experiment = tuner.blowout() if asked.protocol == "blowout" else tuner.bubbling()
    spaces, ranges, stability = tuner.spaces, find_ranges(msf), tuner.stability
    if system.is_flow and asked.time_step and not step_is_fine(experiment, spaces[-1].basis):
        tuner.warnings.append("Halving 'time_step' changes the result. Lower it, or use 'auto'.")
    if tuner.region_warning:
        tuner.warnings.append(tuner.region_warning)
    modes = stability.modes(experiment.strength)
    worst = max(modes, key=lambda mode: mode.exponent)
    if worst.kind == "unstable" and tuner.exponents(experiment.strength).max() < 0:
        tuner.warnings.append(
            f"The mode at α = {complex(worst.alpha, worst.alpha_imag):.3g} is unstable, though "
            "those around it are not. Give another 'strength'."
        )
    if not network.mixes_modes:  # or else no mode has an amplitude of its own
        measured = measured_quiet(replace(experiment, coupling_factor=1.0), spaces)
        modes = [
            replace(
                mode,
                quiet_predicted=predicted_quiet(experiment, space, mode.exponent),
                quiet_measured=quiet,
            )
            for mode, space, quiet in zip(modes, spaces, measured, strict=True)
        ]
    for warning in tuner.warnings:
        log.warning(warning)
    return Window(
        orbits.lyapunov,
        orbits.counts(),
        ranges.stable,
        ranges.bubbling,
        worst.alpha,
        experiment.strength,
        asked.protocol,
        experiment.strength * experiment.coupling_factor if asked.protocol == "blowout" else None,
        experiment.region,
        orbits.cycle,
        experiment.interval,
        experiment.substeps,
        modes,
        [pilot._asdict() for pilot in tuner.pilots],
        tuner.warnings,
        orbits.lyapunov_error,
        edge_errors(msf, ranges.stable),
        ranges.neutral,
        stability.plane(experiment.strength) if network.mixes_modes else None,
    )
