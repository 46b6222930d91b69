"""The paper's network in docs/accuracy.md. `pytest -m slow --full -rP` prints each figure."""

from collections import defaultdict
from functools import cache

import numpy as np
import pandas as pd
import pytest

import plain
import syncburst
from chance import check_false_alarms
from documented import Figure, check_mishaps, check_row, check_together, columns, limits, result_of
from lab import BOTH, KAPPA, OMEGA, PAPER, ROSSLER, evidence, judge, prepare, run_method
from syncburst.config.methods import METHODS

pytestmark = pytest.mark.slow
shares_rows = pytest.mark.xdist_group("paper's network")

MODEL = {"strength": 0.0477, "mismatch": ["kappa"]}
BY_BURSTS = ("signs", "pca", "gain")
# By noise ratio and measurement noise: the seeds, and each of those methods' true and stated angle.
BURST_ROWS = {
    (0, 1e-3): (16, [(3.3, 0.63), (2.9, 0.56), (1.6, 0.66)]),
    (1.678, 0): (100, [(31, 39), (28, 33), (7.1, 8.0)]),
    (1.678, 1e-3): (32, [(26, 35), (24, 31), (6.9, 8.5)]),
    (1.678, 1e-2): (32, [(29, 36), (23, 33), (8.8, 9.2)]),
    (10, 1e-3): (32, [(67, 46), (68, 39), (40, 37)]),
}
LEARNED = {
    (0, 1e-3): Figure(0.54, 0.82, 0.014),
    (1.678, 1e-3): Figure(1.4, 2.0, 0.034, draws=32),
    (1.678, 1e-2): Figure(4.7, 5.3, 0.096, uneven=0.5, draws=32),
    (10, 1e-3): Figure(8.6, 9.8, 0.17, draws=32),
}
FILTER = {
    (0, 1e-3): Figure(0.024, 0.057, 0.023, coverage=None, uneven=0.3),
    (1.678, 1e-3): Figure(1.5, 1.6, 0.033, 1.00, draws=32),
    (1.678, 1e-2): Figure(3.2, 8.6, 0.38, 1.02, uneven=0.3, draws=32),
    (10, 1e-3): Figure(9.0, 9.2, 0.19, 1.00, draws=32),
}
FIGURES = {"learned": LEARNED, "filter": FILTER} | {
    method: {
        row: Figure(
            *angles[k], coverage=None, draws=seeds, uneven=0.15 if method == "gain" else 0.3
        )
        for row, (seeds, angles) in BURST_ROWS.items()
    }
    for k, method in enumerate(BY_BURSTS)
}
UNEQUAL_CHANNELS = Figure(1.6, 2.2, 0.16, 1.00, uneven=0.3)
OSCILLOSCOPE = Figure(1.6, 1.9, 0.096, 0.99, uneven=0.3)
TOGETHER = {"kappa": Figure(3.6, 4.6, 0.093, 1.02), "omega": Figure(7.2, 8.2, 0.16, 0.97)}


@cache
def measured(row, full):
    """Results by method. Each row has seeds of its own, and cheap methods get all of them."""
    first, results = 100 * list(BURST_ROWS).index(row), defaultdict(list)
    seeds, few = BURST_ROWS[row][0], 5 if row[0] == 0 else 6
    for k in range(few if row[0] == 0 and not full else seeds):  # without noise bursts are rare
        seen = evidence(prepare(**PAPER), *row, seed=first + k)
        for method in METHODS:
            if row in FIGURES[method] and (full or k < few or method in BY_BURSTS):
                results[method].append(result_of(run_method(method, seen), KAPPA))
    return results


@shares_rows
@pytest.mark.parametrize("row", BURST_ROWS, ids=str)
def test_the_papers_network(row, full):
    results = measured(row, full)
    for method in results:
        check_row(f"{row}, {method}", results[method], FIGURES[method][row])
    found = {method: columns(each) for method, each in results.items()}
    if "filter" in found and row[0]:
        check_mishaps("a warning", found["filter"].warned)
    if row[0] == 1.678:
        assert found["gain"].scale.min() > 0
        for method in BY_BURSTS:  # nor do the docs make the paper's method look worse than it is
            figure, angles = FIGURES[method][row], found[method].angle
            assert np.median(angles) >= figure.angle * limits(figure, len(angles))[0]
    if row == (1.678, 0):
        assert 4000 <= np.median(abs(found["signs"].scale)) <= 7000
    if row == (1.678, 1e-3):
        assert all(found[method].detected.all() for method in ("gain", "learned", "filter"))


@shares_rows
def test_the_filters_size_without_dynamical_noise(full):
    """A few bursts decide the strength here, and the size takes ten times its error."""
    results, figure = measured((0, 1e-3), full)["filter"], FILTER[0, 1e-3]
    check_row("(0, 0.001), filter", results, figure._replace(scale=1.00))
    check_mishaps("a size outside its interval", [each.coverage < 0.5 for each in results], 1 / 12)


def test_much_measurement_noise_does_not_bias_the_size():
    records = (evidence(prepare(**PAPER), 1.678, 1e-2, 500 + k) for k in range(32))
    scales = [result_of(run_method("filter", seen), KAPPA).scale for seen in records]
    print(f"scale at measurement noise 1e-2: {np.mean(scales):.3f}")
    assert np.mean(scales) == pytest.approx(1, abs=0.05)


@shares_rows
@pytest.mark.parametrize("method", METHODS)
def test_the_rows_together(method, full):
    rows = [(measured(row, full)[method], figure) for row, figure in FIGURES[method].items()]
    check_together(method, rows)


def test_the_papers_noise_through_unequal_channels(full):
    study = prepare(**PAPER, instrument={"bits": 12, "gain": 0.01, "offset": 0.05})
    records = (evidence(study, 1.678, 1e-3, 1000 + k) for k in range(16 if full else 4))
    results = [result_of(run_method("filter", seen), KAPPA) for seen in records]
    check_row("unequal channels", results, UNEQUAL_CHANNELS)


def test_false_alarms(full):
    p_values = defaultdict(list)
    for k in range(100 if full else 40):
        seen = evidence(prepare(**PAPER), 1.678, 1e-3, 2000 + k, bursts=200, share=1e-12)
        for method in METHODS:
            p_values[method].append(run_method(method, seen).p_value)
    for method in METHODS:
        check_false_alarms(method, p_values[method])


def test_two_parameters(full):
    def estimates(noise, count):
        study = prepare(**PAPER, mismatch=BOTH)
        records = (evidence(study, 1.678, noise, 3000 + k, bursts=2000) for k in range(count))
        return [run_method("filter", seen) for seen in records]

    clear = estimates(1e-3, 16 if full else 3)
    for name, truth in ("kappa", KAPPA), ("omega", OMEGA):
        check_row(name, [result_of(each, truth, name) for each in clear], TOGETHER[name])
    check_mishaps("a warning", [bool(each.warnings) for each in clear])
    # More noise moves ω's effect to κ.
    for each in estimates(1e-2, 4 if full else 1):
        held = [result_of(each, *x).coverage for x in ((KAPPA, "kappa"), (OMEGA, "omega"))]
        assert each.warnings or np.mean(held) >= 0.7


@pytest.mark.parametrize("nodes", [3, 8, 50])
def test_other_numbers_of_nodes(nodes, full):
    study, (count, bursts) = prepare(nodes=nodes), (4, 1000) if full else (3, 200)
    records = [evidence(study, seed=k, bursts=bursts) for k in range(count)]
    for method in BY_BURSTS:
        angle = np.median([judge(study, method, seen)[1].angle_deg for seen in records])
        print(f"{nodes} nodes, {method}, {count} seeds: {angle:.3f}°")
        assert angle <= 0.12


def recordings(first, count, mismatch=plain.TRUTH):
    for seed in range(first, first + count):
        yield plain.oscilloscope(plain.circle_record(4_400_000, 1.678, seed, mismatch), seed)


def test_an_oscilloscopes_record_with_a_model(full):
    found = [syncburst.estimate(record, MODEL) for record in recordings(4000, 16 if full else 3)]
    check_row("oscilloscope", [result_of(each, KAPPA) for each in found], OSCILLOSCOPE)


def test_an_oscilloscopes_own_errors_are_not_detected(full):
    records = recordings(5000, 8 if full else 1, np.zeros(5))
    found = [[syncburst.estimate(record, model) for model in (None, MODEL)] for record in records]
    for estimates in zip(*found, strict=True):
        check_false_alarms(estimates[0].method, [each.p_value for each in estimates])
        assert {each.status for each in estimates} == {"ok"}


@pytest.mark.parametrize("uneven", [False, True], ids=["even", "uneven"])
def test_a_recorded_flow(tmp_path, uneven, full):
    strength, truth = prepare(**ROSSLER).window.strength, 100 * plain.TRUTH
    time, states = plain.rossler_record(256, 12_000 if full else 5000, strength, 0, uneven)
    pd.DataFrame(states[:, :, 0]).add_prefix("x").assign(time=time).to_csv(
        tmp_path / "x.csv", index=False, float_format="%.7g"
    )
    alone = syncburst.estimate(tmp_path / "x.csv")
    assert alone.detected
    assert result_of(alone, truth).angle <= 3
    model = {"system": "rossler", "strength": strength}
    with pytest.raises(syncburst.InputError, match="all of x, y, z"):
        syncburst.estimate(tmp_path / "x.csv", model, method="gain")
    # Unnamed, variable by variable, and in another order than the system's.
    whole = np.column_stack([time, states[:, :, [2, 0, 1]].transpose(0, 2, 1).reshape(-1, 15)])
    gain, kalman = (
        syncburst.estimate(whole, model, method=m, time_column=1) for m in ("gain", "filter")
    )
    assert result_of(gain, truth).angle <= 5
    assert result_of(kalman, truth).scale == pytest.approx(1, abs=0.1)
