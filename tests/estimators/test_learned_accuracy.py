"""The figures of docs/learned.md. Without --full, a few seeds of each."""

import numpy as np
import pytest

import bench
import draws
import plain
import spice
import syncburst
from syncburst.evaluation.scoring import observable
from syncburst.model.network import named_network

pytestmark = pytest.mark.slow
FIRST_SEED = 72_000


@pytest.fixture
def seeds(full):
    return range(FIRST_SEED, FIRST_SEED + (16 if full else 3))


def summary(label, trials):
    """The median angle, the intervals' coverage, and the share of trials with one way."""
    angles, claims, held = [], [], []
    for estimate, truth in trials:
        found, truth = estimate.estimates[0], truth - truth.mean()
        if not estimate.absolute:
            truth = truth / truth.std() * np.sign(truth @ found.values)
        angles.append(plain.degrees(found.values, truth))
        claims.append(found.angle_error_deg)
        held += list((found.low <= truth) & (truth <= found.high))
        assert estimate.method == "learned"
    ways = [estimate.ways for estimate, _ in trials]
    print(
        f"{label}: {np.median(angles):.2f}°, at worst {max(angles):.2f}°, claims "
        f"{np.median(claims):.2f}°, coverage {np.mean(held):.0%}, one way in {ways.count(1)} of "
        f"{len(ways)}, {sum(bool(estimate.warnings) for estimate, _ in trials)} with a warning, "
        f"{sum(estimate.detected for estimate, _ in trials)} detected"
    )
    return np.median(angles), np.mean(held), ways.count(1) / len(ways)


def with_truth(take):
    return syncburst.estimate(take.values), next(iter(take.truth.values()))


@pytest.mark.parametrize(("system", "bound"), [("rossler", 1.5), ("chua", 3), ("lorenz", 1)])
def test_one_variable_through_faulty_channels(system, bound, seeds, full):
    trials = [with_truth(bench.record(seed, system)) for seed in seeds]
    angle, coverage, one_way = summary(system, trials)
    assert angle < bound and coverage >= (0.85 if full else 0.7) and one_way >= 14 / 16


@pytest.mark.parametrize(
    ("case", "bound"),
    [
        ({"scanned": True}, 1.5),
        ({"mismatch": 1e-2, "alpha": 0.3}, 0.5),
        ({"rows": 20_000, "faults": bench.FAULTS | {"bits": 8, "noise": 1e-2}}, 15),
    ],
    ids=["scanned", "one percent", "poor"],
)
def test_other_benches(case, bound, seeds, full, request):
    trials = [with_truth(bench.record(seed, **case)) for seed in seeds]
    angle, coverage, _ = summary(request.node.callspec.id, trials)
    assert angle < bound and coverage >= (0.85 if full else 0.7)


def test_a_ring(seeds):
    ring, config = named_network("ring", 6), {"network": "ring", "nodes": 6}
    case = {"weights": ring.weights, "alpha": 0.25, "rows": 100_000}
    rough, exact, warned = [], [], 0
    for seed in seeds:  # a few fall into clusters, and give no estimate
        take = bench.record(seed, **case)
        second = bench.record(seed, **case, step=0.021 * np.eye(6)[1], take=1).values
        for trials, options in (rough, {}), (exact, {"reference": second, "changed": "2=0.021"}):
            if (estimate := syncburst.estimate(take.values, config, **options)).estimates:
                trials.append((estimate, observable(take.truth["c"], estimate, ring)))
        warned += any("all to all" in each for each in syncburst.estimate(take.values).warnings)
    print(f"with no network given, {warned} warn of it")
    assert summary("ring", rough)[0] < 25 and summary("ring, reference", exact)[0] < 3
    assert warned >= 0.8 * len(rough)


def test_two_parameters_are_two_ways(seeds):
    ways = [syncburst.estimate(bench.record(seed, differ=["c", "a"]).values).ways for seed in seeds]
    print(f"a and c: two ways in {ways.count(2)} of {len(ways)}: {ways}")
    assert ways.count(2) >= 14 / 16 * len(ways)


def test_the_papers_network_through_unequal_channels(seeds, full):
    records = (plain.oscilloscope(plain.circle_record(4_400_000, 1.678, s), s) for s in seeds)
    trials = [(syncburst.estimate(record), plain.TRUTH) for record in records]
    angle, coverage, _ = summary("circle maps", trials)
    assert angle < 3 and coverage >= (0.85 if full else 0.7)


def test_circuits_that_none_of_our_equations_made(seeds, full):
    trials = [with_truth(spice.record(seed)) for seed in seeds[: 4 if full else 1]]
    assert summary("ngspice", trials)[0] < 2


def test_a_reference_step_gives_sign_and_size(seeds, full):
    trials = []
    for seed in seeds:
        rng = draws.rng(seed)
        unit, amount = int(rng.integers(5)), 3 * 7e-3 * rng.choice([-1, 1])
        first = bench.record(seed, alpha=0.25)
        second = bench.record(seed, alpha=0.25, step=amount * np.eye(5)[unit], take=1).values
        drifted = second * rng.uniform(0.99, 1.01, 5) + rng.uniform(-0.05, 0.05, 5)
        estimate = syncburst.estimate(first.values, reference=drifted, changed=(unit + 1, amount))
        assert estimate.signed and estimate.absolute
        trials.append((estimate, first.truth["c"]))
    angle, coverage, _ = summary("reference", trials)
    scales = [plain.factor(estimate.estimates[0].values, truth) for estimate, truth in trials]
    print(f"scale {np.median(scales):.3f}, from {min(scales):.3f} to {max(scales):.3f}")
    assert angle < 1.5 and coverage >= 0.85 and max(abs(np.array(scales) - 1)) < 0.1


def test_faults_alone_are_no_mismatch(full):
    levels = []
    for seed in range(FIRST_SEED, FIRST_SEED + (100 if full else 8)):
        rng = draws.rng(seed)
        scanned, is_ac, is_loud = (seed >> bit & 1 for bit in range(3))
        faults = bench.FAULTS | {"highpass": 300 * is_ac, "lowpass": rng.choice([0, 0.2])}
        faults["noise"] = 2e-3 * (1 + 3 * is_loud * np.eye(5)[rng.integers(5)])
        noise = 1e-3 * (1 + 0.5 * np.eye(5)[rng.integers(5)])
        take = bench.record(seed, mismatch=0, scanned=scanned, dynamical_noise=noise, faults=faults)
        estimate = syncburst.estimate(take.values)
        assert estimate.status == "ok"
        levels.append(estimate.p_value)
    levels = np.array(levels)
    print(f"of {len(levels)}: {(levels < 0.01).sum()} detections, {(levels < 0.1).sum()} below 0.1")
    assert (levels < 0.01).sum() <= (4 if full else 1)
