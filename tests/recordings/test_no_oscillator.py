"""Channels that share a noise, and no oscillator. And oscillators that must not pass for one."""

import numpy as np
import pytest
from scipy.signal import butter, lfilter

import bench
import draws
import plain
import syncburst
from chance import at_most
from lab import samples
from syncburst.analysis.opening import open_recording
from syncburst.config.schema import Options
from syncburst.model.builtin import BUILTIN
from syncburst.recordings.apparatus import Apparatus
from syncburst.recordings.determinism import is_noise
from syncburst.recordings.feedback import feedback_lag

COLOURS = ("pink", "brown", "low", "band", "gusty", "white")


def noise(seed, rows=30_000):
    """Two to five channels with the standard faults, and unequal filters."""
    rng, colour = draws.rng(seed, 5), COLOURS[seed % len(COLOURS)]
    x, frequency = rng.standard_normal(rows), np.fft.rfftfreq(rows) + 1e-4
    if colour in ("pink", "brown", "gusty"):
        x = np.fft.irfft(np.fft.rfft(x) / frequency ** (0.5 if colour == "pink" else 1), rows)
    if colour == "gusty":
        x *= np.exp(0.02 * lfilter([1], [1, -0.999], rng.standard_normal(rows)))
    if colour != "white":
        edges = [0.08, 0.12] if colour == "band" else rng.uniform(0.05, 0.3)
        x = lfilter(*butter(2, edges, "band" if colour == "band" else "low"), x)
    signals = x[:, None].repeat(2 + seed % 4, axis=1) / x.std()
    filters = {"lowpass": 0.3, "highpass": rng.uniform(100, 1000)}
    slopes = np.gradient(signals, axis=0)
    return bench.instrument(signals, slopes, [seed, 6], **bench.FAULTS | filters)


@pytest.mark.parametrize("seed", range(len(COLOURS)))
def test_a_common_noise_gets_no_verdict(seed):
    estimate = syncburst.estimate(noise(seed))
    assert "looks like noise" in estimate.verdict and not estimate.estimates


def passes_for_noise(signal, hiss=2e-3):
    values = signal[:, None] + hiss * signal.std() * draws.rng(1).standard_normal((len(signal), 3))
    recording = open_recording(values, Apparatus(), Options())
    return is_noise(recording) and not feedback_lag(recording)


SOURCES = {"low": butter(4, 0.1), "narrow": butter(2, [0.095, 0.105], "band")}
DISTORTIONS = {
    "none": lambda x: x,
    "skewed": lambda x: np.exp(0.4 * x),
    "saturated": lambda x: np.tanh(2 * x),
    "railed": lambda x: x.clip(-1.5, 1.5),
    "rectified": abs,
    "two levels": np.sign,
    "two levels, filtered and saturated": lambda x: np.tanh(lfilter([0.3], [1, -0.7], np.sign(x))),
}


@pytest.mark.parametrize("distortion", DISTORTIONS)
@pytest.mark.parametrize("source", SOURCES)
def test_a_distorted_noise_is_predictable_but_no_oscillator(source, distortion):
    x = lfilter(*SOURCES[source], draws.rng(0, 7).standard_normal(30_000))
    assert passes_for_noise(DISTORTIONS[distortion](x / x.std()))


def test_nor_is_a_telegraph():
    switches = np.cumsum(draws.rng(0, 8).random(30_000) < 0.02)
    assert passes_for_noise(lfilter(*butter(4, 0.2), (-1.0) ** switches))


def test_a_steady_rhythm_is_an_oscillator_though_its_phase_wanders():
    phase = np.arange(20_000) / 3.3 + 0.005 * draws.rng(0, 9).standard_normal(20_000).cumsum()
    assert not passes_for_noise(np.sin(phase), hiss=0.1)


def test_so_is_chaos_that_is_saturated_or_clipped():
    x = bench.record(0, rows=10_000, nodes=2, alpha=0.5).values[:, 0]
    assert not passes_for_noise(np.tanh(x / x.std()))
    assert not passes_for_noise(np.minimum(x, np.quantile(x, 0.85)), hiss=0)


@pytest.mark.slow
def test_a_hundred_noises():
    found = [syncburst.estimate(noise(seed)) for seed in range(10, 110)]
    print(
        f"{sum(x.detected for x in found)} detected, {sum(x.status == 'ok' for x in found)} judged"
    )
    assert sum(each.detected for each in found) <= min(at_most(100, 0.002), 2)


def test_two_loggers_that_hear_the_same_air():
    file = samples("../cases/recordings") / "two_loggers.csv.gz"
    for method in "learned", "pca":
        assert "Cannot tell" in syncburst.estimate(file, method=method).verdict


@pytest.mark.slow
@pytest.mark.parametrize("system", BUILTIN)
def test_no_oscillator_passes_for_noise(system):
    from lab import stability
    from syncburst.compiled.tangent import evolve
    from syncburst.model.system import build_system

    model, (orbits, _) = build_system(system), stability(system, max_period=1)
    path = evolve(model, orbits.attractor[:1], 30_000, orbits.interval, orbits.substeps)[0][:, 0]
    # Only the variable that is fed back shows a delay.
    for k, signal in enumerate(path.T[: 1 if model.taps else len(model.state_variables)]):
        for every in (1, 3) if model.is_flow and k == model.observed else (1,):
            assert not passes_for_noise(signal[::every], hiss=0.02)
    assert not passes_for_noise(path[:, model.observed], hiss=0.1)


@pytest.fixture(scope="module")
def maps():
    return plain.circle_record(200_000, 0.3, 0)


@pytest.mark.parametrize("wild", [1e9, -300.0])
def test_one_wild_sample_is_left_out(maps, wild):
    record = maps.copy()
    record[1234, 2] = wild
    estimate = syncburst.estimate(record)
    assert plain.degrees(estimate.estimates[0].values, signed=False) < 5
    assert "Not used: 1 clipped samples." in estimate.notes


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("unit", [1e-200, 1e-13, 1e13, 1e30])
def test_any_unit_gets_an_answer_or_a_message(maps, unit):
    if 1e-15 < unit < 1e15:
        values = syncburst.estimate(unit * maps).estimates[0].values
        assert plain.degrees(values, signed=False) < 5
    else:
        with pytest.raises(syncburst.InputError, match="save it in another unit"):
            syncburst.estimate(unit * maps)
