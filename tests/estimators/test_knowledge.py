"""What a record cannot show, and what the lab's knowledge adds.

Through x, a Lorenz unit whose σ is larger by the share ε is one that runs early by ε/α.
"""

from functools import cache

import numpy as np
import pandas as pd
import pytest

import bench
import draws
import plain
import syncburst
from chance import check_size
from syncburst.config.checks import parse_config
from syncburst.config.knowledge import tolerances_by_name
from syncburst.estimators.filter.combinations import sparse_vectors
from syncburst.figures.shown import product_of
from syncburst.report.terminal import format_estimate

ROWS = 20_000
SCHEMATIC = {
    "parameters": {"R1": 2.0, "R2": 10.0, "b": 0.2, "R3": 3.5, "C1": 2.0},
    "flow": {"x": "-y - z", "y": "x + R1/R2*y", "z": "b + z*(x - R3*C1)"},
    "coupling": {"x": "x"},
    "start": {"x": 1, "y": 1, "z": 0.1},
}


@cache
def fast_units(seed=0, mismatch=0.01, delay=0.02, **more):
    faults = bench.FAULTS | {"delay": delay}
    return bench.record(
        seed, "lorenz", differ=["sigma"], mismatch=mismatch, rows=ROWS, faults=faults, **more
    )


def says(texts, words):
    return any(words in each for each in texts)


def misses(estimate, truth):
    """In standard errors."""
    found = estimate.estimates[0]
    return abs((found.values - truth) / found.stderr).max()


@pytest.mark.slow
def test_a_lag_is_listed_and_gives_no_value():
    take = fast_units()
    table = pd.DataFrame(take.values).add_prefix("CH")
    table.insert(0, "Time (ms)", 0.04 * np.arange(ROWS))
    estimate = syncburst.estimate(table, take.config)
    assert not estimate.detected
    assert says(estimate.warnings, "sigma cannot be told from a channel's delay")
    assert says(estimate.warnings, "--simultaneous")
    assert misses(estimate, take.truth["sigma"]) < 2
    (note,) = (each for each in estimate.notes if "lags behind" in each)
    assert "s, CH1" in note and "samples" not in note and "--calibration" in note


@pytest.mark.parametrize("method", ["filter", "learned"])
@pytest.mark.parametrize("known", ["simultaneous", "limit", "calibration"])
def test_knowing_the_channels_shows_a_fast_unit(known, method):
    take = fast_units(delay=0.02 * (known == "calibration"))
    options, config = {}, take.config
    if known == "simultaneous":
        options = {"simultaneous": True}
    elif known == "limit":
        config = config | {"channel_limits": {"delay": "1e-5 s", "bandwidth": 0, "ac_coupling": 0}}
    else:
        options = {"calibration": fast_units(same_signal=True, take=1).values}
    estimate, truth = syncburst.estimate(take.values, config, method=method, **options), take.truth
    values = estimate.estimates[0].values
    assert estimate.detected and estimate.assumes and not says(estimate.notes, "lags behind")
    assert plain.degrees(values, truth["sigma"], estimate.signed) < 10
    if method == "filter":
        check_size(estimate, truth["sigma"], 0.3)
        assert misses(estimate, truth["sigma"]) < 4


def test_a_wide_limit_is_as_good_as_none():
    take = fast_units()
    estimate = syncburst.estimate(take.values, take.config | {"channel_limits": {"delay": 0.04}})
    assert misses(estimate, take.truth["sigma"]) < 4
    assert min(estimate.estimates[0].stderr) > 0.3 * take.truth["sigma"].std()


def test_a_shorter_calibration_widens_the_intervals():
    take, same = fast_units(), fast_units(same_signal=True, take=1).values
    long, short = (
        syncburst.estimate(take.values, take.config, calibration=rows)
        for rows in (same, same[:600])
    )
    assert short.diagnostics["least_variance"][0] > 3 * long.diagnostics["least_variance"][0]
    # Other errors now and then outweigh this one, but it counts in every draw.
    assert short.estimates[0].angle_error_deg > 0.4


def test_a_scanning_converter_speaks_against_simultaneous():
    values = bench.record(0, rows=ROWS, scanned=True).values
    assert says(syncburst.estimate(values, simultaneous=True).warnings, "scanning converter")
    assert not says(syncburst.estimate(values).warnings, "scanning converter")


def test_gains_beyond_their_limit_are_noticed():
    take = bench.record(0, rows=ROWS, alpha=0.3, faults=bench.FAULTS | {"gain": 0.03})
    for limit, is_wrong in (1e-5, True), (0.06, False):
        config = take.config | {"channel_limits": {"gain": limit, "offset": limit}}
        assert says(syncburst.estimate(take.values, config).warnings, "speaks against") == is_wrong


def test_the_sync_error_is_that_of_the_true_signals():
    case = {"rows": ROWS, "alpha": 0.5, "mismatch": 0.01}
    x = bench.record(0, **case, faults={"noise": 0, "bits": 30, "gain": 0, "offset": 0}).values
    truth = (x - x.mean(axis=1, keepdims=True)).var(axis=0).mean() ** 0.5 / x.std()
    seen = bench.record(0, **case, faults=bench.PLAIN | {"gain": 0, "noise": truth}).values
    config = {"channel_limits": {"gain": 0, "nonlinearity": 0}}
    assert syncburst.estimate(seen, config, simultaneous=True).sync_error == pytest.approx(
        truth, rel=0.15
    )


@pytest.mark.slow
def test_a_schematic_gives_its_products():
    take = bench.record(0, rows=2 * ROWS, alpha=0.3, mismatch=0.01, actual={"c": 7.2})
    config = take.config | {"system": SCHEMATIC, "parameters": {}, "mismatch": "all"}
    config["tolerances"] = {"R*": "1%", "C*": 0.05}
    estimate = syncburst.estimate(take.values, config)
    first = estimate.combinations[0]
    assert first["weights"] == {"C1": 1, "R3": 1}
    assert plain.degrees(first["values"], take.truth["c"]) < 3
    assert plain.factor(first["values"], take.truth["c"] / 7) == pytest.approx(1, abs=0.1)
    fitted = {name: each["value"] for name, each in estimate.fitted.items()}
    assert fitted["R3"] == pytest.approx(3.5, rel=0.0101)
    assert fitted["R3"] * fitted["C1"] == pytest.approx(7.2, rel=0.01)
    text = format_estimate(estimate)
    assert "C1·R3 is" in " ".join(text.split()) and len(text.splitlines()) <= 40


def test_sparse_vectors_are_found_in_any_basis_of_their_span():
    wanted = np.array([[1, 1, -1, 0, 0, 0], [0, 0, 1, 1, 0, 0], [0, 0, 0, 0, 1, 0]])
    mixed = draws.rng(0).standard_normal((3, 3)) @ wanted
    found = sparse_vectors(np.linalg.qr(mixed.T)[0].T).tolist()
    assert sorted(found) == sorted([*wanted.tolist(), [1, 1, 0, 1, 0, 0]])


def test_a_product_in_words():
    assert product_of({"R8": 1, "R9": -1, "C1": -1}) == "R8/(R9·C1)"
    assert product_of({"L": -0.5}) == "1/L^0.5"


def test_a_name_counts_before_a_pattern():
    given = {"R1": 0.001, "R*": 0.01, "*": 0.1}
    assert tolerances_by_name(given, ["R1", "R2", "C"]) == {"R1": 0.001, "R2": 0.01, "C": 0.1}


@pytest.mark.parametrize(
    ("written", "read"), [("5 ns", "5e-09 s"), ("2µs", "2e-06 s"), ("0.1 samples", 0.1), ("0", 0)]
)
def test_a_delay_may_have_a_unit(written, read):
    assert parse_config({"channel_limits": {"delay": written}}).channel_limits.delay == read


@pytest.mark.parametrize(
    ("config", "words"),
    [
        ({"channel_limits": {"delay": "5 V"}}, "channel_limits.delay: .* such as 5 ns"),
        ({"channel_limits": {"delay": -1}}, "channel_limits.delay"),
        ({"channel_limits": {"gian": 0.1}}, "channel_limits.gian: .*gain"),
        ({"channel_limits": {"delay": "5 ns"}}, "time between the samples is unknown"),
        ({"tolerances": {"R*": 0.01}}, "no parameter of the system matches"),
        ({"tolerances": {"kappa": 5}}, "tolerances.kappa"),
    ],
)
def test_bad_knowledge_is_refused(config, words):
    with pytest.raises(syncburst.InputError, match=words):
        syncburst.estimate(fast_units().values, config)


def test_a_bad_calibration_is_refused():
    values, noise = fast_units().values, draws.rng(0).standard_normal((2000, 5))
    for take, words in (
        (values[:, :4], "not those"),
        (values[:99], "99 rows"),
        (noise, "one signal"),
    ):
        with pytest.raises(syncburst.InputError, match=f"calibration: .*{words}"):
            syncburst.estimate(values, calibration=take)
