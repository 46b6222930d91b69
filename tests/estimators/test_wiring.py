"""Values are given only on a network that was stated or that the record bears out.

`pytest -m slow --full -rP` prints the figures of docs/accuracy.md.
"""

import json
import re
from functools import cache

import numpy as np
import pytest

import bench
import draws
import syncburst
from chance import at_most
from documented import check_mishaps, result_of
from lab import command

CASE = {"rows": 30_000, "mismatch": 2e-3}
SIMULTANEOUS = bench.FAULTS | {"delay": 0}


def ring(nodes):
    return np.roll(np.eye(nodes), 1, axis=0) + np.roll(np.eye(nodes), -1, axis=0)


def star(nodes):
    return 1.0 * np.logical_xor(*(np.indices((nodes, nodes)) == 0))


# The weights, and the strength.
NETWORKS = {
    "chain": (np.eye(4, k=-1), 1.0),
    "directed ring": (np.roll(np.eye(4), 1, axis=0), 0.8),
    "star": (star(6), 0.3),
    "ring": (ring(6), 0.3),
}


@cache
def on(name, seed=0, **more):
    weights, strength = NETWORKS[name]
    case = CASE | {"faults": SIMULTANEOUS, "mismatch": 5e-3} | more
    return bench.record(seed, weights=weights, alpha=strength, **case)


def is_honest(estimate, truth):
    if estimate.status == "ok":
        assert (found := result_of(estimate, truth)).angle < 3 * found.stated
    else:
        assert (estimate.status, estimate.estimates) == ("needs_network", [])
        assert "--network" in estimate.verdict
    return estimate.status == "ok"


@pytest.mark.slow
def test_a_ring_that_was_not_stated_is_found_with_equations_and_withheld_without():
    takes = [on("ring", seed) for seed in range(3)]
    plain = [syncburst.estimate(take.values) for take in takes]
    assert not all(is_honest(x, take.truth["c"]) for x, take in zip(plain, takes, strict=True))
    assert any("for each unit but one" in each.verdict for each in plain)
    for take in takes:  # in one draw of six the filter takes it for a rough model
        found = syncburst.estimate(take.values, take.config)
        assert is_honest(found, take.truth["c"])
        if is_found := found.links[0]["stated"] is None:
            break
    assert is_found
    strongest = sorted(found.links, key=lambda each: -each["value"])[:12]
    assert {abs(int(x["source"]) - int(x["target"])) for x in strongest} == {1, 5}


def test_an_answer_says_that_the_network_was_not_stated():
    values = bench.record(0, alpha=0.5, nodes=4, **CASE | {"rows": 10_000}).values
    for network in None, "all_to_all":
        assumes = syncburst.estimate(values, network=network).assumes
        assert any("--network" in each for each in assumes) == (network is None)


@pytest.mark.slow
@pytest.mark.parametrize("name", NETWORKS)
def test_no_other_network_passes_for_all_to_all(name):
    take, (weights, strength) = on(name, 1), NETWORKS[name]
    config = take.config | {"strength": strength * weights.sum() / (weights.size - len(weights))}
    for known in None, config:
        is_honest(syncburst.estimate(take.values, known), take.truth["c"])


@pytest.mark.slow
def test_swapped_probes_refute_a_stated_ring():
    order = [0, 3, 2, 1, 4, 5]
    for take in (on("ring", seed) for seed in range(4)):
        values, config = take.values[:, order], take.config | {"network": "ring"}
        is_honest(estimate := syncburst.estimate(values, config), take.truth["c"][order])
        if "network_refuted" in estimate.warning_codes:
            break
    said = estimate.warnings[estimate.warning_codes.index("network_refuted")]
    named = {"".join(sorted(pair)) for pair in re.findall(r"(\d) → (\d)", said)}
    assert named & {"12", "45", "14", "25"}
    trim = syncburst.trim(values, config, trimmer="c", simultaneous=True)
    assert (trim.status, trim.turns) == ("needs_network", [])


@pytest.mark.slow
def test_reference_takes_do_not_trim_a_ring_that_was_not_stated():
    take, (weights, strength) = on("ring"), NETWORKS["ring"]
    case = CASE | {"faults": SIMULTANEOUS, "mismatch": 5e-3, "take": 1}
    second = bench.record(0, weights=weights, alpha=strength, step=0.1 * np.eye(6)[1], **case)
    asked = {"trimmer": "R", "reference": second.values, "changed": "2=0.1", "simultaneous": True}
    assert syncburst.trim(take.values, **asked).status == "needs_network"
    assert syncburst.trim(take.values, network="ring", **asked).worth_turning


@pytest.mark.slow
def test_each_recording_of_a_study_may_have_its_own_network(tmp_path):
    take = on("ring")
    np.save(tmp_path / "take.npy", take.values)
    links = "".join(f"{k + 1},{(k + 1) % 6 + 1}\n" for k in range(6))
    (tmp_path / "ring.csv").write_text(f"source,target\n{links}")
    entries = [{"name": "unsaid"}, {"name": "said", "network": "ring.csv", "directed": False}]
    config = take.config | {"recordings": [{"files": "take.npy"} | each for each in entries]}
    (tmp_path / "config.yaml").write_text(json.dumps(config | {"methods": ["filter"]}))
    assert command("run", "--cores", 1, cwd=tmp_path).returncode == 0
    for name, has_ring in ("unsaid", False), ("said", True):
        stored = json.loads((tmp_path / f"results/estimates/{name}/filter.json").read_text())
        assert (len(stored["results"][name]["links"]) == 12) == has_ring
    line = "estimate take.npy --network ring.csv"
    assert "'directed: false'" in command(*line.split(), cwd=tmp_path).stderr
    assert "--reference" in command(*line.split(), "--directed", "false", cwd=tmp_path).stdout


@pytest.mark.slow
def test_unequal_links_stay_within_the_intervals(full):
    results = []
    for seed in range(100, 100 + (16 if full else 4)):
        off = np.triu(draws.rng(seed, 5).uniform(-0.3, 0.3, (4, 4)), 1)
        take = bench.record(seed, weights=1 + off + off.T, alpha=0.125, **CASE)
        for config in None, take.config:
            if is_honest(estimate := syncburst.estimate(take.values, config), take.truth["c"]):
                results.append(result_of(estimate, take.truth["c"]))
    coverage = np.mean([each.coverage for each in results])
    print(f"links 30% off: {len(results)} answers, coverage {coverage:.0%}")
    assert len(results) >= 4 and coverage >= (0.85 if full else 0.65)


@pytest.mark.slow
def test_unequal_outputs_do_not_pass_for_a_parameter():
    case = CASE | {"mismatch": 0, "outputs": 1 + np.array([5, -5, 2, -2]) * 1e-3}
    take = bench.record(0, alpha=0.5, nodes=4, **case)
    estimate = syncburst.estimate(take.values, take.config)
    found = estimate.estimates[0]
    assert "outputs_differ" in estimate.warning_codes and estimate.p_value > 1e-4
    assert abs(np.divide(found.values, found.stderr)).max() < 4.5


RIGHT = {
    "rossler": {"alpha": 0.5},
    "chua": {"alpha": 12, "interval": 0.08},
    "lorenz": {},
    "jerk": {},
}


@pytest.mark.slow
def test_the_right_network_is_seldom_doubted(full):
    """One part differs, or every part by 1%, which without equations needs a stated network."""
    alarms = []
    for seed in range(200, 200 + (200 if full else 16)):
        system, (every, with_model) = list(RIGHT)[seed % 4], divmod(seed // 4 % 4, 2)
        differ = list(bench.CIRCUITS[system].parameters) if every else None
        case = RIGHT[system] | {"mismatch": 0.01 if every else 3e-3, "nodes": 4 + seed % 3}
        take = bench.record(seed, system, differ=differ, rows=30_000, **case)
        network = "all_to_all" if every and not with_model else None
        estimate = syncburst.estimate(
            take.values, take.config if with_model else None, network=network
        )
        if estimate.status == "needs_network" or any(x["stated"] is None for x in estimate.links):
            alarms.append((seed, system, estimate.method))
    print(f"{len(alarms)} false alarms in {seed - 199}: {alarms}")
    assert len(alarms) <= at_most(seed - 199, 0.01)


@pytest.mark.slow
def test_the_standard_bench_needs_no_option(full):
    seeds = range(500, 500 + (20 if full else 3))
    answered = [syncburst.estimate(bench.record(seed).values).status == "ok" for seed in seeds]
    print(f"{sum(answered)} of {len(answered)} are answered")
    assert answered.count(False) <= at_most(len(answered), 0.01)


@pytest.mark.slow
def test_hum_beside_small_deviations_refutes_no_true_network():
    """The hum is in the estimated deviations, and so in what a wrong link would do."""
    case = {"rows": 40_000, "mismatch": 0.01, "nodes": 4, "alpha": 14.0}
    takes = [bench.record(seed, "lorenz", **case) for seed in range(700, 706)]
    found = [syncburst.estimate(x.values, x.config | {"network": "all_to_all"}) for x in takes]
    check_mishaps("a refuted network", ["network_refuted" in x.warning_codes for x in found])
    assert all(each.detected for each in found)
