"""Estimates from a driven network that plain code simulated, with the drive's phase unknown."""

from functools import cache

import numpy as np
import pytest

import draws
import syncburst
from chance import check_pattern
from plain import TRUTH, degrees, factor
from plain_flows import duffing_record
from syncburst.model.system import build_system
from syncburst.recordings.drive_phase import fit_clock, variable_order

MISMATCH = 10 * TRUTH
CONFIG = {"system": "duffing", "strength": 0.044, "mismatch": ["gamma"]}


@cache
def record(frequency=1.0):
    return duffing_record(40, 5000, 0.044, 1, MISMATCH, frequency)


def estimate(folder, method, names, frequency=1.0, noise=0.0, **config):
    times, states = record(frequency)
    values = states.reshape(len(times), -1)
    values = values + noise * draws.rng(2).standard_normal(values.shape)
    table = np.rec.fromarrays([times, *values.T], names=["time", *names])
    np.save(folder / "take.npy", table)
    return syncburst.estimate(folder / "take.npy", config=CONFIG | config, method=method)


NAMED = [f"{variable}{node}" for node in range(1, 6) for variable in "xv"]
UNNAMED = [f"CH{k}" for k in range(1, 11)]


def test_the_clock_is_found_though_the_generator_is_slightly_off():
    times, states = duffing_record(8, 1000, 0.1, 3, 0 * TRUTH, frequency=1.003)
    mean, system = states.mean(axis=1).reshape(8, 1000, 2)[..., ::-1], build_system("duffing")
    noisy = mean + 3e-3 * draws.rng(0).standard_normal(mean.shape)
    clock = fit_clock(system, noisy, np.full((8, 1000), 0.4))
    phase = draws.rng(3).uniform(0, 2 * np.pi, (8, 1))
    true = phase + 1.003 * (times.reshape(8, 1000) + 0.4 * 201)
    assert abs(np.exp(1j * clock.time) - np.exp(1j * true)).max() < 0.08
    assert clock.contrast > 10
    assert variable_order(system, mean.reshape(-1, 2)[:, ::-1], np.full(8000, 0.4)) == [1, 0]


@pytest.mark.slow
@pytest.mark.parametrize(
    ("names", "frequency", "noise"), [(NAMED, 1, 0), (UNNAMED, 1, 1e-4), (NAMED, 1.002, 0)]
)
def test_gain_finds_the_sign_and_size_of_the_drives_mismatch(tmp_path, names, frequency, noise):
    found = estimate(tmp_path, "gain", names, frequency, noise)
    assert (found.detected, found.warnings) == (True, [])
    check_pattern(found, TRUTH, 6)  # some 20 bursts state 1° to 3.5°
    assert factor(found.estimates[0].values, MISMATCH) == pytest.approx(1, abs=0.15)


@pytest.mark.slow
@pytest.mark.parametrize(("frequency", "noise"), [(1, 1e-4), (1.002, 0)])
def test_the_filter_follows_the_drives_phase(tmp_path, frequency, noise):
    found = estimate(tmp_path, "filter", NAMED, frequency, noise)
    assert (found.detected, found.warnings) == (True, [])
    assert degrees(found.estimates[0].values) < 0.05
    assert factor(found.estimates[0].values, MISMATCH) == pytest.approx(1, abs=0.02)


@pytest.mark.slow
@pytest.mark.parametrize("method", ["signs", "pca", "learned"])
def test_the_methods_without_a_model_need_no_phase(tmp_path, method):
    assert degrees(estimate(tmp_path, method, NAMED).estimates[0].values, signed=False) < 2


@pytest.mark.slow
def test_a_wrong_frequency_is_not_passed_over(tmp_path):
    found = estimate(tmp_path, "gain", NAMED, parameters={"omega": 1.5})
    assert any("phase could not be told" in warning for warning in found.warnings)
