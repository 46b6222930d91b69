"""Networks that are directed, unequal or unknown.

`pytest -m slow --full -rP` prints the figures of docs/networks.md.
"""

import json

import numpy as np
import pytest
from scipy.linalg import expm

import bench
import draws
import syncburst
from chance import check_pattern
from documented import columns, result_of
from lab import command
from syncburst.estimators.filter.mixing import step_of
from syncburst.estimators.filter.network_filter import FLOW_PROBES
from syncburst.estimators.filter.rewiring import found_wiring
from syncburst.estimators.result import network_of
from syncburst.model.network import named_network
from syncburst.response.by_model import polynomials_of

STRENGTHS = {"chain": 1.0, "directed_ring": 0.8, "path": 0.8, "all_to_all": 0.25, "ring": 0.5}
# Their unit of strength, and their mismatch.
SYSTEMS = {"rossler": (1.0, 0.02 / 7), "lorenz": (14.0, 0.01), "jerk": (2.0, 0.01)}
STEP = 0.07


def take_on(kind, seed, system="rossler", weights=None, **more):
    (unit, mismatch), weights = (
        SYSTEMS[system],
        named_network(kind, 4).weights if weights is None else weights,
    )
    case = {"rows": 40_000, "mismatch": mismatch} | more
    # The others need more, for the slowest mode of a ring of 6.
    strength = STRENGTHS[kind] * (2 if system != "rossler" and kind == "ring" else 1)
    return bench.record(seed, system, weights=weights, alpha=unit * strength, **case)


def references_on(kind, seed, step=STEP, **more):
    takes = [take_on(kind, seed, step=step * np.eye(4)[k], take=k + 1, **more) for k in range(3)]
    return {"reference": [x.values for x in takes], "changed": [(k, step) for k in (1, 2, 3)]}


def check(label, results, stated):
    found = columns(results)
    angle, error, scale = np.median([found.angle, found.stated, found.scale], axis=1)
    print(
        f"{label}: {angle:.2f}° (worst {found.angle.max():.2f}°), stated {error:.2f}°, "
        f"scale {scale:.3f}, coverage {found.coverage.mean():.0%} in {len(results)}"
    )
    assert found.stated.min() < stated
    assert (found.angle < 4 * found.stated).all()
    assert len(results) < 16 or found.coverage.mean() >= 0.88
    assert (abs(found.scale - 1) < 0.03 + 3 * found.stderr).all()


def some(full):
    return range(300, 316 if full else 301)


def test_a_step_of_all_modes_is_the_exponential_of_their_equation():
    rng, basis = draws.rng(), (chain := named_network("chain", 4)).transverse
    free, coupled = 0.2 * rng.standard_normal((2, 3, 3))
    laplacian, probes = basis.T @ chain.laplacian @ basis, np.array(FLOW_PROBES)
    steps = [expm(free - each * coupled) for each in probes]
    polynomial = np.tensordot(np.linalg.inv(np.vander(probes, increasing=True)), steps, 1)
    exact = expm(np.kron(np.eye(3), free) - np.kron(laplacian, coupled))
    np.testing.assert_allclose(step_of(polynomial, laplacian), exact, atol=0.03)


def test_the_polynomials_of_a_chain_span_its_functions():
    basis = (chain := named_network("chain", 5)).transverse
    found, turn = polynomials_of(laplacian := basis.T @ chain.laplacian @ basis)
    inverse = np.tensordot(np.linalg.inv(turn)[:, 0], found, 1)
    np.testing.assert_allclose(inverse @ laplacian, np.eye(4), atol=1e-12)


@pytest.mark.slow
@pytest.mark.parametrize("system", SYSTEMS)
@pytest.mark.parametrize("kind", ["chain", "directed_ring"])
@pytest.mark.only_full(system="jerk")
@pytest.mark.only_full(kind="directed_ring", system="lorenz")
def test_a_stated_directed_network(kind, system, full):
    results = []
    for seed in some(full):
        take = take_on(kind, seed, system)
        estimate = syncburst.estimate(take.values, take.config, network=kind)
        results.append(result_of(estimate, *take.truth.values()))
    check(f"{system}, {kind}, stated", results, 5)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("kind", "system"),
    [(kind, "rossler") for kind in ("chain", "directed_ring", "path", "all_to_all")]
    + [("chain", "lorenz")],
)
@pytest.mark.only_full(kind="path")
@pytest.mark.only_full(system="lorenz")
def test_an_unknown_network_is_found(kind, system, full):
    results, weights = [], named_network(kind, 4).weights
    for seed in some(full):
        take = take_on(kind, seed, system)
        config = {key: value for key, value in take.config.items() if key != "strength"}
        estimate = syncburst.estimate(take.values, config, network="unknown")
        results.append(result_of(estimate, *take.truth.values()))
        found = network_of(estimate.links, estimate.names).weights
        if kind == "all_to_all":
            assert "wirings_alike" in estimate.warning_codes
        else:
            assert found[weights > 0].min() > found[weights == 0].max()
    check(f"{system}, {kind}, unknown", results, 4)


@pytest.mark.slow
@pytest.mark.parametrize("system", ["rossler", "lorenz"])
@pytest.mark.only_full(system="lorenz")
def test_unequal_links_are_fitted(system, full):
    if system == "lorenz" and not full:
        pytest.skip("only with --full")
    results, errors = [], []
    for seed in some(full):
        off = np.maximum(1 + 0.2 * draws.rng(seed, 5).standard_normal((6, 6)), 0.2)
        take = take_on(
            "ring", seed, system, weights=(weights := named_network("ring", 6).weights * off)
        )
        config = take.config | {"network": "ring", "link_tolerance": "60%"}
        results.append(
            result_of(estimate := syncburst.estimate(take.values, config), *take.truth.values())
        )
        found = network_of(estimate.links, estimate.names).weights
        errors.append(abs(found[weights > 0] / weights[weights > 0] / config["strength"] - 1))
    print(f"links: {np.median(errors):.1%}, the worst {np.median(np.max(errors, axis=1)):.1%}")
    check(f"{system}, ring of 6, links 20% off", results, 4)
    assert np.median(errors) < 0.09  # as stated, they are 0.13 off


@pytest.mark.slow
@pytest.mark.parametrize("kind", ["chain", "directed_ring", "ring"])
@pytest.mark.only_full(kind="ring")
def test_a_reference_for_each_unit_needs_no_network(kind, full):
    results = []
    for seed in some(full):
        take = take_on(kind, seed, rows=20_000)
        estimate = syncburst.estimate(take.values, **references_on(kind, seed, rows=20_000))
        results.append(result_of(estimate, take.truth["c"]))
    check(f"{kind}, by references", results, 40)


@pytest.mark.slow
def test_hum_and_drift_do_not_pass_for_wrong_links():
    take = take_on("chain", 304, "lorenz", mismatch=3e-3)
    estimate = syncburst.estimate(take.values, take.config, network="chain")
    assert "network_refuted" not in estimate.warning_codes
    assert all(abs(x["value"] / x["stated"] - 1) < 0.1 for x in estimate.links)
    assert estimate.diagnostics["dynamical_noise"] < 0.02  # the hum alone would make 0.04


@pytest.mark.slow
def test_identical_units_on_a_chain_are_not_told_apart(full):
    found = [
        syncburst.estimate(
            (x := take_on("chain", seed, mismatch=0)).values, x.config, network="chain"
        )
        for seed in some(full)
    ]
    print(f"{sum(each.detected for each in found)} detections in {len(found)}")
    assert all(each.status == "ok" and each.p_value > 1e-4 for each in found)


@pytest.mark.slow
@pytest.mark.parametrize("way", ["chain", "unknown", "references"])
def test_one_round_trims_a_chain(way, full):
    case = {"rows": 20_000, "mismatch": 0.01, "dynamical_noise": 1e-4}
    case["faults"] = bench.FAULTS | {"delay": 0, "gain": 3e-4}
    left, known = [], {"channel_limits": {"gain": "0.1%"}}
    for seed in some(full):
        take = take_on("chain", seed, **case)
        asked = {"config": take.config | known, "network": way}
        if way == "references":
            asked = references_on("chain", seed, **case) | {"config": known}
        trim = syncburst.trim(take.values, trimmer="c", simultaneous=True, **asked)
        after = take_on("chain", seed, step=np.array(trim.turns[0]["values"]), take=9, **case)
        takes = syncburst.compare(take.values, after.values, config=known, simultaneous=True).takes
        left.append(takes[1]["sync_error"] / takes[0]["sync_error"])
    print(f"{way}: {np.median(left):.2f} is left, and at worst {max(left):.2f}, in {len(left)}")
    assert np.median(left) < (0.7 if way == "references" and not full else 0.2)


@pytest.mark.slow
def test_one_reference_says_nothing_of_a_chain():
    take, steps = take_on("chain", 0, rows=20_000), references_on("chain", 0, rows=20_000)
    one = {key: each[1] for key, each in steps.items()} | {"network": "chain"}
    assert syncburst.estimate(take.values, **one).warning_codes == ["directed_network"]
    trim = syncburst.trim(take.values, trimmer="c", simultaneous=True, **one)
    assert (trim.status, trim.turns) == ("needs_network", [])
    with pytest.raises(syncburst.InputError, match="each of 3 different units"):
        syncburst.estimate(take.values, **{key: each[:2] for key, each in steps.items()})


@pytest.mark.slow
def test_the_command_line_and_a_study_take_a_reference_for_each_unit(tmp_path):
    steps, pairs = references_on("ring", 0, rows=20_000), []
    np.save(tmp_path / "take.npy", take_on("ring", 0, rows=20_000).values)
    for k, values in enumerate(steps["reference"], 1):
        np.save(tmp_path / f"{k}.npy", values)
        pairs += ["--reference", f"{k}.npy", "--changed", f"{k}={STEP}"]

    def run(*line):
        return json.loads(
            command(*line, "take.npy", "--simultaneous", "--json", cwd=tmp_path).stdout
        )

    values = run("estimate", *pairs)["estimates"][0]["values"]
    assert (
        np.corrcoef(run("trim", "--trimmer", "c", *pairs)["turns"][0]["values"], values)[0, 1]
        < -0.95
    )
    entry = {
        "files": "take.npy",
        "reference": pairs[1::4],
        "changed": pairs[3::4],
        "simultaneous": True,
    }
    (tmp_path / "config.yaml").write_text(
        json.dumps({"recordings": [entry], "methods": ["learned"]})
    )
    assert command("run", "--cores", 1, cwd=tmp_path).returncode == 0
    stored = json.loads((tmp_path / "results/estimates/take/learned.json").read_text())
    np.testing.assert_allclose(stored["results"]["take"]["estimates"][0]["values"], values)
    mixed = command(
        "trim", "take.npy", "--trimmer", "a", *pairs, "--trimmer", "b", *pairs[:4], cwd=tmp_path
    )
    assert "give each trimmer one" in mixed.stderr


@pytest.mark.slow
def test_a_study_on_a_directed_file(tmp_path):
    (tmp_path / "links.csv").write_text("from,to\n1,2\n2,3\n3,1\n")
    config = {"system": "logistic", "network": "links.csv", "directed": True, "seeds": 1}
    config |= {"first_seed": draws.seed(), "noise_ratios": [0.3], "bursts": 100}
    (tmp_path / "config.yaml").write_text(
        json.dumps(config | {"methods": ["pca", "gain", "filter"]})
    )
    assert command("run", "--cores", 1, cwd=tmp_path).returncode == 0
    modes = json.loads((tmp_path / "results/window.json").read_text())["modes"]
    assert [each["eigenvalue_imag"] for each in modes] == pytest.approx([-(0.75**0.5), 0.75**0.5])
    assert {each["kind"] for each in modes} == {"bubbling"}
    pca, gain, by_filter = (
        next(
            iter(
                json.loads((tmp_path / f"results/estimates/ratio_0.3/{name}.json").read_text())[
                    "results"
                ].values()
            )
        )
        for name in ("pca", "gain", "filter")
    )
    assert pca["warning_codes"] == gain["warning_codes"] == ["directed_network"]
    assert (pca["estimates"], gain["estimates"], by_filter["status"]) == ([], [], "ok")
    assert by_filter["detected"] and by_filter["estimates"][0]["angle_error_deg"] < 5
    assert "complex plane" in (tmp_path / "results/report.html").read_text()


@pytest.mark.slow
@pytest.mark.parametrize("network", ["chain", "unknown"])
@pytest.mark.only_full(network="unknown")
def test_a_chain_of_maps(network, full):
    study = {
        "system": "circle",
        "network": "chain",
        "nodes": 4,
        "strength": 0.25,
        "samples": 40_000,
    }
    study |= {"mismatch": [{"parameter": "kappa", "spread": 1e-4}], "noise_ratios": [0.3]}
    study |= {
        "measurement_noise": 1e-4,
        "instrument": {"gain": 0.01, "offset": 0.01},
    }
    results = []
    for seed in some(full):
        data = syncburst.simulate(study, seed=draws.seed(seed))
        results.append(result_of(syncburst.estimate(data, network=network), data.truth.values[0]))
    check(f"circle, {network}", results, 10 if network == "chain" else 25)


@pytest.mark.slow
def test_outputs_that_act_as_a_parameter_are_said_to_and_can_be_turned():
    study = {"system": "logistic", "nodes": 4, "strength": 0.2, "output_spread": 1e-4}
    study |= {
        "noise_ratios": [0.3],
        "samples": 20_000,
        "mismatch": [{"parameter": "r", "spread": 1e-4}],
    }
    data = syncburst.simulate(study, seed=draws.seed())
    estimate = syncburst.estimate(data)
    assert any("outputs act exactly as r" in each for each in estimate.assumes)
    trim = syncburst.trim(
        data,
        {"system": "logistic", "channel_limits": {"gain": 0, "nonlinearity": 0}},
        trimmer="r",
        network="all_to_all",
    )
    check_pattern(estimate, -np.array(trim.turns[0]["values"]), 15)


@pytest.mark.parametrize(
    ("value", "stderr", "is_refuted"), [(15, 1, False), (15, 0.1, True), (28, 10, True)]
)
def test_links_that_are_found_as_they_were_stated_refute_nothing(value, stderr, is_refuted):
    links = [
        {"source": "1", "target": "2", "stated": 14, "value": value, "stderr": stderr},
        {"source": "2", "target": "3", "stated": 14, "value": 14, "stderr": stderr},
    ]
    assert bool(found_wiring(links, ["1", "2", "3"])) == is_refuted
