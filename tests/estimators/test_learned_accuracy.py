"""The figures of docs/learned.md. `pytest -m slow --full -rP` prints each one."""

from functools import cache

import numpy as np
import pytest

import bench
import draws
import plain
import spice
import syncburst
from chance import check_false_alarms
from documented import Figure, check_mishaps, check_row, check_together, result_of
from syncburst.evaluation.scoring import observable
from syncburst.model.network import named_network

pytestmark = pytest.mark.slow
shares_rows = pytest.mark.xdist_group("learned bench")


def on_the_bench(**case):
    def trial(seed):
        take = bench.record(seed, **case)
        return syncburst.estimate(take.values), *take.truth.values()

    return trial


def with_a_reference(seed):
    rng = draws.rng(seed)
    unit, amount = int(rng.integers(5)), 3 * 7e-3 * rng.choice([-1, 1])
    first = bench.record(seed, alpha=0.25)
    second = bench.record(seed, alpha=0.25, step=amount * np.eye(5)[unit], take=1).values
    drifted = second * rng.uniform(0.99, 1.01, 5) + rng.uniform(-0.05, 0.05, 5)
    estimate = syncburst.estimate(first.values, reference=drifted, changed=(unit + 1, amount))
    assert estimate.signed and estimate.absolute
    return estimate, first.truth["c"]


def circle_maps(seed):
    record = plain.oscilloscope(plain.circle_record(4_400_000, 1.678, seed), seed)
    return syncburst.estimate(record), plain.TRUTH


COARSE = {"rows": 20_000, "faults": bench.FAULTS | {"bits": 8, "noise": 1e-2}}
ROWS = {
    "standard": (on_the_bench(), Figure(0.61, 0.87, 0.016)),
    "scanned": (on_the_bench(scanned=True), Figure(0.74, 1.9, 0.036)),
    "1%": (on_the_bench(mismatch=1e-2, alpha=0.3), Figure(0.22, 0.45, 0.0083)),
    "8 bits": (on_the_bench(**COARSE), Figure(6.4, 7.2, 0.13, uneven=0.3)),
    "reference": (with_a_reference, Figure(0.51, 1.4, 0.046, 1.00)),
    "chua": (on_the_bench(system="chua"), Figure(1.8, 2.2, 0.039)),
    "lorenz": (on_the_bench(system="lorenz"), Figure(0.28, 0.27, 0.0048)),
    "circle maps": (circle_maps, Figure(1.3, 1.7, 0.030)),
}
NGSPICE = Figure(0.44, 0.63, 0.011, draws=12, nodes=4)
RING = Figure(18, 13, 0.24, coverage=0.8, nodes=6)  # its coverage varies much
RING_WITH_REFERENCE = Figure(1.4, 4.1, 0.091, 1.00, uneven=0.4, nodes=6)


@cache
def measured(name, full):
    """The estimates and their results. Each row has seeds of its own."""
    first, count = 100 * list(ROWS).index(name), 16 if full or name == "8 bits" else 4
    trials = [ROWS[name][0](seed) for seed in range(first, first + count)]
    return [estimate for estimate, _ in trials], [result_of(*trial) for trial in trials]


@shares_rows
@pytest.mark.parametrize("name", ROWS)
def test_one_variable_through_faulty_channels(name, full):
    estimates, results = measured(name, full)
    ways, scales = [each.ways for each in estimates], [each.scale for each in results]
    print(f"one way in {ways.count(1)} of {len(ways)}")
    if name == "reference":
        print(f"scale from {min(scales):.3f} to {max(scales):.3f}")
        assert min(scales) > 0.85 and max(scales) < 1.15
    check_row(name, results, ROWS[name][1])
    assert {each.method for each in estimates} == {"learned"}
    if name == "8 bits":
        check_mishaps("no detection", [not each.detected for each in results], rate=2 / 16)
    else:
        assert all(each.detected for each in results)
        check_mishaps("not one way", [each != 1 for each in ways])


@shares_rows
def test_the_rows_together(full):
    check_together("learned", [(measured(name, full)[1], ROWS[name][1]) for name in ROWS])
    estimates = [each for name in ROWS if name != "8 bits" for each in measured(name, full)[0]]
    check_mishaps("not one way", [each.ways != 1 for each in estimates])


def test_a_ring(full):
    """A take now and then falls into clusters, and then another seed stands in."""
    ring, config = named_network("ring", 6), {"network": "ring", "nodes": 6}
    case = {"weights": ring.weights, "alpha": 0.25, "rows": 100_000}
    count, rough, exact, unwarned, lost = 16 if full else 3, [], [], [], []
    for seed in range(1000, 1000 + 2 * count + 4):
        take = bench.record(seed, **case)
        second = bench.record(seed, **case, step=0.021 * np.eye(6)[1], take=1).values
        alone = syncburst.estimate(take.values, config)
        both = syncburst.estimate(take.values, config, reference=second, changed="2=0.021")
        lost.append(not both.absolute)
        if alone.estimates:
            rough.append(result_of(alone, observable(take.truth["c"], alone, ring)))
            warnings = syncburst.estimate(take.values).warnings
            unwarned.append(not any("all to all" in each for each in warnings))
        if both.absolute:
            exact.append(result_of(both, observable(take.truth["c"], both, ring)))
        if len(exact) == count:
            break
    print(f"of {len(lost)} seeds, {len(rough)} give an estimate and {len(exact)} use the reference")
    print(f"with no network given, {unwarned.count(False)} of {len(unwarned)} warn of it")
    check_mishaps("no use of the reference", lost, rate=3 / 16)
    check_row("ring", rough, RING)
    check_row("ring, reference", exact, RING_WITH_REFERENCE)
    check_mishaps("no warning of the network", unwarned, rate=1 / 16)


def test_two_parameters_are_two_ways(full):
    takes = (bench.record(2000 + k, differ=["c", "a"]) for k in range(16 if full else 4))
    ways = [syncburst.estimate(take.values).ways for take in takes]
    print(f"a and c: two ways in {ways.count(2)} of {len(ways)}: {ways}")
    check_mishaps("not two ways", [each != 2 for each in ways], rate=0.03)  # they may lie close


def test_circuits_that_none_of_our_equations_made(full):
    takes = map(spice.record, range(12 if full else 1))
    results = [result_of(syncburst.estimate(take.values), take.truth["L"]) for take in takes]
    check_row("ngspice", results, NGSPICE)


def test_faults_alone_are_no_mismatch(full):
    estimates = []
    for seed in range(3000, 3000 + (100 if full else 32)):
        rng = draws.rng(seed)
        scanned, is_ac, is_loud = (seed >> bit & 1 for bit in range(3))
        faults = bench.FAULTS | {"highpass": 300 * is_ac, "lowpass": rng.choice([0, 0.2])}
        faults["noise"] = 2e-3 * (1 + 3 * is_loud * np.eye(5)[rng.integers(5)])
        noise = 1e-3 * (1 + 0.5 * np.eye(5)[rng.integers(5)])
        take = bench.record(seed, mismatch=0, scanned=scanned, dynamical_noise=noise, faults=faults)
        estimates.append(syncburst.estimate(take.values))
    check_false_alarms("no mismatch", [each.p_value for each in estimates])
    assert {each.status for each in estimates} == {"ok"}
