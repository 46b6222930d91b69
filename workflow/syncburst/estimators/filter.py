"""An extended Kalman filter for the deviations, with the mismatch as regression unknowns.

It reads the whole record in blocks, and gives sign, size and errors in the parameters' own units.
"""

from collections.abc import Iterator
from itertools import chain

import numpy as np

from syncburst.estimators.evidence import Evidence
from syncburst.estimators.kalman.conclusion import conclude
from syncburst.estimators.kalman.dither import Dither
from syncburst.estimators.kalman.runner import Runner, Tuning
from syncburst.estimators.kalman.solution import fit
from syncburst.estimators.kalman.state import USED
from syncburst.estimators.kalman.tuning import tune
from syncburst.estimators.result import Estimate
from syncburst.recordings.deviation import largest, split
from syncburst.recordings.recording import Block

PILOT_VALUES = 2**20
FEWEST_SAMPLES = 1000
CLEAN, DITHER = 3e-3, 1e-2  # noise, over the typical deviation


def estimate(evidence: Evidence) -> Estimate:
    assert evidence.model and evidence.stream
    bursts, stream = evidence.bursts, evidence.stream
    blocks = stream.blocks()
    pilot = _first_samples(blocks)
    points, quiet = _survey(pilot, evidence)
    if len(points) < 50:
        return _too_short(evidence)
    interval = float(np.median(pilot.interval))
    runner = Runner(
        evidence.model,
        evidence.network,
        evidence.parameters,
        points,
        interval,
        stream.lanes,
        stream.calibrated,
        bursts.region[0],
    )
    resolution = np.array(stream.resolution or [0.0] * runner.dim)
    tuning = tune(runner, pilot, quiet, resolution)
    if is_clean := bool(_noise_in_a_step(tuning, interval) < CLEAN * quiet.max()):
        dither = Dither(np.full(runner.dim, DITHER * quiet.max()))
        pilot, blocks = dither(pilot), map(dither, blocks)
        tuning = tune(runner, pilot, quiet, resolution)

    growth: dict[str, list] = {"bursts": [], "values": []}
    done, due = 0, stream.length / 512

    def counted() -> Iterator[Block]:
        nonlocal done
        for block in chain([pilot], blocks):
            done += len(block.values)
            if evidence.progress:
                evidence.progress(len(block.values) * stream.lanes)
            yield block

    for sums in runner.run(counted(), tuning):
        if due <= done < 0.7 * stream.length:
            partial = tuning.unknowns + fit(sums.information, sums.score, runner.group)
            growth["bursts"].append(len(bursts) * done / stream.length)
            growth["values"].append(runner.to_nodes(partial)[:, 0].tolist())
            due = 2 * done
    if sums.counts[USED].sum() < FEWEST_SAMPLES:
        return _too_short(evidence)
    result = conclude(evidence, runner, tuning, sums, growth)
    if is_clean:
        result.notes.append(
            f"The record is all but free of noise, so {DITHER * quiet.max():.2g} was added to "
            "cover the errors of linearization."
        )
    return result


def _noise_in_a_step(tuning: Tuning, interval: float) -> float:
    return float(np.sqrt(tuning.dynamical * interval + tuning.measured.max()))


def _first_samples(blocks: Iterator[Block]) -> Block:
    parts: list[Block] = []
    for block in blocks:
        parts.append(Block(*(part.copy() for part in block)))
        samples = sum(len(part.values) for part in parts)
        if samples >= 256 and samples * block.values[0].size >= PILOT_VALUES:
            break
    return Block(*map(np.concatenate, zip(*parts, strict=True)))


def _survey(pilot: Block, evidence: Evidence) -> tuple[np.ndarray, np.ndarray]:
    """Some synchronous states, and the typical size of each variable's deviation there."""
    assert evidence.model
    system = evidence.model.system
    every = max(1, pilot.joined.size // 2048)
    values = np.moveaxis(pilot.values[every // 2 :: every], (1, 2), (3, 0))
    means, deviations = zip(*map(split, values, system.wrap), strict=True)
    mean = np.stack(means, axis=-1)
    calm = (largest(deviations[system.observed]) < evidence.bursts.region[0]) & np.isfinite(
        mean
    ).all(-1)
    sizes = [np.median(largest(each[calm])) if calm.any() else 0 for each in deviations]
    return mean[calm], np.array(sizes)


def _too_short(evidence: Evidence) -> Estimate:
    bursts = evidence.bursts
    warning = f"Fewer than {FEWEST_SAMPLES} synchronized samples could be used. Record for longer."
    return Estimate(
        "filter",
        list(bursts.names),
        len(bursts),
        bursts.steps,
        status="too_short",
        warnings=[warning],
    )
