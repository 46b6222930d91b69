"""An extended Kalman filter for the deviations, with the mismatch as regression unknowns.

It reads the whole record in blocks, and gives sign, size and errors in the parameters' own units.
"""

from collections.abc import Iterator
from itertools import chain

import numpy as np
from scipy.special import fdtrc, stdtrit

from syncburst.estimators.evidence import Evidence
from syncburst.estimators.kalman.checks import diagnose, misfits
from syncburst.estimators.kalman.runner import Runner, Tuning
from syncburst.estimators.kalman.solution import Solution, fit, solve
from syncburst.estimators.kalman.state import JUMPS, USED, Sums
from syncburst.estimators.kalman.tuning import tune
from syncburst.estimators.result import Estimate, parameter_estimate
from syncburst.recordings.deviation import largest, split
from syncburst.recordings.recording import Block

PILOT_VALUES = 2**20
FEWEST_SAMPLES = 1000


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
    tuning = tune(runner, pilot, quiet, interval)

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
    return _conclude(evidence, runner, tuning, sums, growth)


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


def _p_value(runner: Runner, solution: Solution, estimate: np.ndarray) -> float:
    """Wald's test of no mismatch, scaled by the ratio of the jackknife's variance to the model's."""
    count, lanes = len(runner.columns), len(solution.scatter)
    precision = np.linalg.pinv(solution.covariance[:, :count, :count], 1e-14)[runner.group]
    scatter = solution.scatter[:, :, :count]
    signal = np.einsum("cu,cuk,ck->", estimate[:, :count], precision, estimate[:, :count])
    noise = np.einsum("lcu,cuk,lck->", scatter, precision, scatter)
    freedom = count * (runner.network.nodes - 1)
    p_value = fdtrc(freedom, freedom * (lanes - 1) / 2, signal / max(noise, 1e-300))
    return max(float(p_value), 1e-300)


def _conclude(
    evidence: Evidence, runner: Runner, tuning: Tuning, sums: Sums, growth: dict[str, list]
) -> Estimate:
    solution = solve(sums.information, sums.score, runner.group)
    unknowns = tuning.unknowns + solution.step
    values, scatter = runner.to_nodes(unknowns), runner.to_nodes(solution.scatter)
    found = diagnose(runner, tuning, sums)
    reasons = misfits(found)
    warnings = []
    if reasons:
        warnings.append(
            f"The model does not fit: {'; '.join(reasons)}. The errors are widened to the size "
            "of the estimate."
        )
    estimates, bounds = [], []
    for k, name in enumerate(evidence.parameters):
        own, variance = values[:, k], (scatter[:, :, k] ** 2).sum(axis=0)
        bounds.append(float(runner.layout.freedom @ solution.covariance[:, k, k]))
        axis = own / max(float(np.linalg.norm(own)), 1e-300)
        across = max(variance.sum() - ((scatter[:, :, k] @ axis) ** 2).sum(), 0)
        extra = np.mean(own**2) if reasons else 0.0
        angle = np.degrees(np.arctan2(np.sqrt(across + extra * len(own)), np.linalg.norm(own)))
        quantile = stdtrit(len(scatter) - 1, 0.975)
        estimates.append(parameter_estimate(name, own, np.sqrt(variance + extra), quantile, angle))
    plain = runner.to_nodes(fit(sums.plain_information, sums.plain_score, runner.group))
    return Estimate(
        "filter",
        list(evidence.bursts.names),
        len(evidence.bursts),
        evidence.bursts.steps,
        _p_value(runner, solution, unknowns),
        signed=True,
        absolute=True,
        estimates=estimates,
        warnings=warnings,
        diagnostics={
            "model_fits": not reasons,
            "checks": found,
            "dynamical_noise": float(np.sqrt(tuning.dynamical)),
            "measurement_noise": np.sqrt(tuning.measured).tolist(),
            "samples_used": int(sums.counts[USED].sum()),
            "jumps": int(sums.counts[JUMPS].sum()),
            "least_variance": bounds,
            "baseline": plain.T.tolist(),
            "growth": growth,
        },
    )
