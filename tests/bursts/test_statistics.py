"""Every burst as an event, and the laws of their sizes and quiet times.

`pytest -m slow -rP tests/bursts/test_statistics.py` prints the figures of docs/bursts.md.
"""

import numpy as np
import pytest
from scipy.optimize import brentq

import draws
import syncburst
from syncburst.bursts import detector
from syncburst.bursts.events import events_of
from syncburst.bursts.laws import excess_p_value, power_law
from syncburst.bursts.statistics import FLOORS, Statistics
from syncburst.config.checks import parse_config
from syncburst.stages.observation import simulate
from syncburst.stages.preparation import Preparation

TENT = "h*(x/a if x < a else (1 - x)/(1 - a))"
SKEW_TENT = {
    "system": {
        "parameters": {"a": 0.3, "h": 0.99999},
        "map": {"x": TENT},
        "coupling": {"x": TENT},
        "start": {"x": 0.3},
    },
    "nodes": 3,
    "mismatch": [{"parameter": "h", "spread": 1e-6}],
}


def pareto(rng, exponent, count):
    return rng.random(count) ** (-1 / exponent)


def planted(rows=6000):
    """Two logistic maps that agree but for some bursts, whose largest deviation is half of each."""
    x, rng = np.full(rows, 0.3), draws.rng()
    for k in range(1, rows):
        x[k] = 3.9 * x[k - 1] * (1 - x[k - 1])
    apart = 1e-5 * rng.standard_normal(rows)
    for start, sizes in (1000, [2, 8, 0, 4]), (1500, [6]), (3000, [2, 4]), (rows - 2, [2, 2]):
        apart[start : start + len(sizes)] += 0.01 * np.array(sizes)
    return np.column_stack([x - apart / 2, x + apart / 2])


def test_each_burst_is_one_event():
    values = planted()
    values[[2000, 3002]] = np.nan
    found = syncburst.find_bursts(values, {"burst_threshold": 0.004})
    assert found["event_time"].values.tolist() == [1000, 1500, 3000, 5998]
    assert found["duration"].values.tolist() == [4, 1, 2, 2]
    assert found["quiet_before"].values.tolist() == [999, 496, 999, 2995]
    assert found["quiet_cut_short"].values.tolist() == [1, 0, 1, 1]
    assert found["cut_short"].values.tolist() == [0, 0, 1, 1]
    np.testing.assert_allclose(found["peak"], [0.04, 0.03, 0.02, 0.01], atol=1e-3)


def test_noise_makes_no_event():
    assert syncburst.find_bursts(planted()[3100:5900]).sizes["event"] == 0


def test_no_more_than_the_most_events_are_kept(monkeypatch):
    monkeypatch.setattr(detector, "MOST_EVENTS", 3)
    monkeypatch.setattr("syncburst.bursts.scanning.FILE_VALUES", 200)
    found = syncburst.find_bursts(planted(), {"burst_threshold": 0.004})
    assert found["event_time"].values.tolist() == [1000, 1500]


def test_a_restart_cuts_an_event_short():
    rows = np.array([[10, 50, 1, 10, 0, 0, -1, 1], [80, 81, 1, 29, 0, 0, -1, 1]], float)
    found = events_of(rows, 100, 5, np.array([[50, 1], [80, 0]]))
    assert (found.cut_short.tolist(), found.quiet_cut_short.tolist()) == ([1, 0], [0, 1])


def test_a_power_law_is_fitted_through_values_that_are_cut_short():
    rng = draws.rng()
    values, limits = pareto(rng, 1.5, 20_000), pareto(rng, 0.5, 20_000)
    law = power_law(np.minimum(values, limits), limits < values, 1, 1e3, 5.6)
    assert law.exponent == pytest.approx(1.5, abs=min(5 * law.stderr, 0.2))


@pytest.mark.parametrize("multiplier", [2.0, 2.7])
def test_ripples_do_not_refute_a_power_law(multiplier):
    rng = draws.rng()
    for _ in range(8):
        values = pareto(rng, 0.7, 20_000)
        kept = 0.8 + 0.2 * np.sin(2 * np.pi * np.emath.logn(multiplier, values))
        values = values[rng.random(20_000) < kept]
        law = power_law(values, 0 * values, 1, 300, 5.6)
        assert law.exponent == pytest.approx(0.7, abs=5 * law.stderr)


def test_other_tails_are_no_power_law():
    rng = draws.rng()
    for values in 1 + rng.exponential(1, 20_000), 1 + abs(rng.standard_normal(20_000)):
        assert power_law(values, 0 * values, 1.4, 1e3, 5.6) is None


def test_a_piece_of_a_log_normal_tail_is_no_power_law():
    peaks = np.exp(1.5 * draws.rng().standard_normal((10, 20_000)))
    laws = [power_law(each, 0 * each, 1.4, 1e3, 5.6, FLOORS) for each in peaks]
    assert laws.count(None) >= 7


@pytest.mark.slow
def test_the_test_for_an_excess_keeps_its_level_and_finds_one():
    rng = draws.rng()
    pure = np.array([excess_p_value(pareto(rng, 1.2, 1000), 1, 100) for _ in range(1000)])
    found = [
        excess_p_value(np.append(pareto(rng, 1.2, 1000), [500] * 8), 1, 100) for _ in range(50)
    ]
    print(
        f"{np.mean(pure < 0.05):.1%} and {np.mean(pure < 0.01):.1%};", np.mean(np.less(found, 0.01))
    )
    assert 0.02 < np.mean(pure < 0.05) < 0.085
    assert np.median(found) < 0.01


def observed(settings, ratio=0.3, samples=5_000_000):
    study = Preparation(parse_config(settings | {"samples": samples}), [])
    events = simulate(study.experiment(ratio), draws.seed(), 0, samples=samples).events
    return Statistics(events), study.window.size_exponent


@pytest.mark.slow
@pytest.mark.parametrize("alpha", [0.48, 0.5, 0.525, 0.55])
def test_the_skew_tent_has_its_closed_form(alpha):
    c = 1 - alpha
    exact = brentq(lambda q: 0.3 * (c / 0.3) ** q + 0.7 * (c / 0.7) ** q - 1, 0.01, 9)
    found, (predicted, error) = observed(SKEW_TENT | {"alpha": alpha})
    law = found.sizes
    print(f"{exact:.3f}: {law.exponent:.3f} ± {law.stderr:.3f}, predicted {predicted} ± {error}")
    assert predicted == pytest.approx(exact, rel=0.06)
    assert law.exponent == pytest.approx(exact, rel=0.1, abs=4 * law.stderr)


@pytest.mark.slow
@pytest.mark.parametrize(
    "settings",
    [
        {"strength": 0.0477},
        {"strength": 0.0477, "measurement_noise": 3e-4},
        {"system": "rossler", "alpha": 0.2},
        {"system": "rossler", "alpha": 0.2, "measurement_noise": 0.005, "instrument": {"bits": 12}},
    ],
)
def test_the_equations_predict_the_sizes(settings):
    found, (predicted, error) = observed(settings, samples=10_000_000)
    law = found.sizes
    print(
        f"{law.exponent:.2f} ± {law.stderr:.2f}, predicted {predicted:.2f} ± {error:.2f}",
        found.excess,
    )
    assert law.exponent == pytest.approx(predicted, abs=4 * np.hypot(law.stderr, error))


@pytest.mark.slow
def test_the_rate_grows_as_the_mismatch_to_that_power():
    small, large = (
        observed(SKEW_TENT | {"alpha": 0.5, "mismatch_scale": x}, 0)[0] for x in (1, 10)
    )
    level = 3 * large.events.threshold
    print(power := np.log10(large.rate(level)[0] / small.rate(level)[0]))
    assert power == pytest.approx(1, abs=0.1)


@pytest.mark.slow
def test_next_to_the_blowout_the_quiet_times_are_on_off():
    settings = SKEW_TENT | {"alpha": 0.459, "mismatch": [{"parameter": "h", "spread": 1e-12}]}
    found = observed(settings)[0].row()
    print(found)
    assert found["quiet_exponent"] == pytest.approx(1.5, abs=0.1)
