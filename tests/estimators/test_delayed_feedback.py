"""Records of loops with delayed feedback, and of links that take time.

`pytest -m slow --full -rP` prints the figures of docs/delays.md.
"""

import numpy as np
import pytest
from scipy.interpolate import CubicSpline

import bench
import draws
import loops
import syncburst
from documented import columns, result_of
from syncburst.estimators.filter.echo import echo_of
from syncburst.model.network import named_network
from syncburst.model.system import build_system

SIMULTANEOUS = bench.FAULTS | {"delay": 0}
FOUR = {"beta": 0.02, "phi": 0.005, "T": 0.004, "tau": 0.005}


@pytest.mark.parametrize("lag", [1.0, 2.4, 134.9])
def test_the_echo_gives_a_cubic_and_its_derivatives(lag):
    echo, cubic = echo_of(build_system("mackey_glass"), np.array([lag])), np.poly1d([2, -1, 3, 5])
    found = echo.weights @ cubic(np.arange(6) - echo.back[0] + 1 + lag)
    np.testing.assert_allclose(found, [cubic.deriv(k)(0) for k in range(4)], atol=1e-7)
    assert echo.back[0] >= 6  # so that no sample is needed before it is there


def check(label, takes, **options):
    estimates = [syncburst.estimate(each.values, each.config, **options) for each in takes]
    for name in takes[0].truth:
        pairs = zip(estimates, takes, strict=True)
        found = columns([result_of(one, take.truth[name], name) for one, take in pairs])
        angle, stated = np.median([found.angle, found.stated], axis=1)
        print(f"{label}, {name}: {angle:.2f}°, stated {stated:.2f}°, {found.coverage.mean():.0%}")
        assert (found.angle < 4 * found.stated).all()
        assert stated < 5
        assert (abs(found.scale - 1) < 0.03 + 3 * found.stderr).all()
    return estimates


@pytest.mark.slow
@pytest.mark.parametrize(
    ("system", "spreads"),
    [
        ("optoelectronic", {"beta": 0.02, "phi": 0.005}),
        ("optoelectronic", FOUR),
        ("mackey_glass", {"beta": 0.01, "n": 0.05}),
    ],
)
def test_the_filter_follows_a_delay_that_is_typed_5_percent_off(system, spreads, full):
    case = {"faults": SIMULTANEOUS} if "T" in spreads else {}
    takes = [
        loops.record(seed, system, spreads, off=0.05 * (-1) ** seed, **case)
        for seed in range(16 if full else 1)
    ]
    found = check(system, takes, simultaneous="T" in spreads)[0].fitted["T"]
    assert found["value"] == pytest.approx(1.05 * found["nominal"], rel=2e-3)


@pytest.mark.slow
def test_a_delay_of_thousands_of_samples_and_one_of_a_few():
    check("9,300 samples", [loops.record(0, typed={"T": 1380}, rows=160_000)])
    check("5 samples", [loops.record(0, "mackey_glass", every=20, rows=20_000)])


@pytest.mark.slow
def test_a_chain_of_delay_circuits():
    take = loops.record(0, "mackey_glass", weights=named_network("chain", 4).weights, rows=20_000)
    check("chain", [take], network="chain")


@pytest.mark.slow
def test_a_channels_delay_is_no_mismatch(full):
    for seed in range(16 if full else 2):
        take = loops.record(seed, spreads={"beta": 0, "T": 0}, rows=20_000)
        assert syncburst.estimate(take.values, take.config).p_value > 1e-4


@pytest.mark.slow
def test_one_round_trims_four_loops(full):
    left, spreads = [], {"beta": 0.02, "phi": 0.005, "T": 0.004}
    for seed in range(16 if full else 1):
        take = loops.record(seed, spreads=spreads, faults=SIMULTANEOUS)
        trim = syncburst.trim(take.values, take.config, trimmer=[*spreads], simultaneous=True)
        turns = {each["trimmer"]: np.array(each["values"]) for each in trim.turns}
        after = loops.record(seed, spreads=spreads, faults=SIMULTANEOUS, turns=turns, take=1)
        takes = syncburst.compare(take.values, after.values, simultaneous=True).takes
        left.append(takes[1]["sync_error"] / takes[0]["sync_error"])
    print(f"{np.median(left):.2f} is left, and at worst {max(left):.2f}")
    assert max(left) < 0.35


@pytest.mark.slow
@pytest.mark.parametrize(("system", "lag"), [("optoelectronic", 135), ("mackey_glass", 16)])
def test_without_equations_the_delay_is_named(system, lag):
    take = loops.record(0, system, rows=20_000, faults=SIMULTANEOUS)
    steps = {"reference": take.values[::-1], "changed": (1, 0.05), "simultaneous": True}
    for found in syncburst.estimate(take.values), syncburst.trim(take.values, trimmer="b", **steps):
        assert (found.status, found.warning_codes) == ("not_applicable", ["delayed_feedback"])
        assert any(f"about {lag + k} samples" in found.warnings[0] for k in (-1, 0, 1))


@pytest.mark.slow
def test_the_delayed_variable_must_be_recorded():
    take = loops.record(0, rows=5000)
    with pytest.raises(syncburst.InputError, match="a recording of x, which the equations delay"):
        syncburst.estimate(take.values, take.config | {"instrument": {"variables": ["y"]}})


@pytest.mark.slow
def test_a_lag_behind_the_leader_is_not_trimmed_away():
    """A late link only shifts its follower in time, here by 1.6% of a cycle."""
    weights, clean = named_network("one_way", 3).weights, bench.PLAIN | {"noise": 5e-4}
    take = bench.record(0, weights=weights, alpha=1, mismatch=0, rows=20_000, faults=clean)
    time, values = np.arange(20_000), take.values.copy()
    values[:, 1:] = CubicSpline(time, values[:, 1:])(time - 1 / 3)
    config = take.config | {"network": "one_way"}

    def trim(**known):
        return syncburst.trim(values[1:], config | known, trimmer=["a", "c"], simultaneous=True)

    unsaid, said = trim(), trim(link_delay=0.1)
    assert "needs_link_delay" in unsaid.warning_codes
    assert "needs_link_delay" not in trim(link_delay=0).warning_codes + said.warning_codes
    for found in unsaid, said:
        assert np.abs([each["values"] for each in found.turns]).max(initial=0) < 0.003
    assert said.sync_error < 0.01
    assert syncburst.estimate(values[1:], config, simultaneous=True).p_value > 1e-4
    with pytest.raises(syncburst.InputError, match="5% is the most"):
        trim(link_delay=1)


@pytest.mark.slow
def test_a_long_link_delay_on_a_regular_network():
    study = {"system": "rossler", "nodes": 3, "strength": 0.12, "link_delay": 0.45}
    study |= {"mismatch": [{"parameter": "c", "spread": 0.01}], "noise_ratios": [0.1]}
    study |= {"samples": 30_000, "measurement_noise": 0.005, "sampling_interval": 0.3}
    data = syncburst.simulate(study | {"instrument": {"variables": ["x"]}}, seed=draws.seed())
    found = result_of(syncburst.estimate(data), data.truth.values[0])
    assert found.angle < 4 * found.stated < 20
    assert found.scale == pytest.approx(1, abs=0.03 + 3 * found.stderr)
