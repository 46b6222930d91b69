import json
from functools import cache
from itertools import product

import numpy as np
import pandas as pd
import pytest
import xarray
from scipy.io import savemat

import draws
import plain
import syncburst
from chance import check_pattern, without_mismatch
from lab import command, samples
from syncburst.recordings.calibration import calibrate

MODEL = {"strength": 0.0477, "mismatch": [{"parameter": "kappa"}], "link_tolerance": 0}
SLOW = pytest.mark.slow
NAMES = [f"CH{k}" for k in range(1, 6)]


@pytest.fixture(scope="module")
def ideal():
    return plain.circle_record(1_000_000, 0.3, 0)


@pytest.fixture(scope="module")
def record(ideal):
    return plain.oscilloscope(ideal, 0)


@pytest.fixture(scope="module")
def onsets(record):
    return syncburst.find_bursts(record[:300_000])["sample"].values


@cache
def matched(seed):
    return plain.circle_record(500_000, 1.678, 1 + seed, np.zeros(5))


def by(method, data):
    return syncburst.estimate(data, MODEL if method == "filter" else None, method=method)


def test_calibration_finds_gains_and_offsets(ideal):
    gain, offset = np.array([1.01, 0.99, 1.005, 0.995, 1]), np.array([5, -5, 2, 0, -2]) * 1e-3
    found = calibrate(gain * ideal[:100_000] + offset)
    assert np.array([1 + found.slope, found.intercept]) == pytest.approx(
        np.array([gain, offset]), abs=1e-4
    )


@pytest.mark.parametrize("method", ["pca", None])
def test_without_a_model(record, method):
    estimate = syncburst.estimate(record, method=method)
    assert estimate.method == (method or "learned")
    assert (estimate.detected, estimate.signed, estimate.warnings) == (True, False, [])
    check_pattern(estimate, plain.TRUTH, 5.5 if method else 6)


@pytest.mark.parametrize("method", ["gain", pytest.param(None, marks=SLOW)])
def test_with_a_model(record, method):
    estimate = syncburst.estimate(record, MODEL, method=method)
    assert (estimate.method, estimate.detected, estimate.warnings) == (method or "filter", True, [])
    check_pattern(estimate, plain.TRUTH, 4 if method else 1.6)
    assert method or plain.factor(estimate.estimates[0].values) == pytest.approx(1, abs=0.1)


@pytest.mark.parametrize("method", ["pca", "learned", pytest.param("filter", marks=SLOW)])
def test_unequal_channels_alone_are_no_mismatch(method):
    estimate = without_mismatch(lambda k: by(method, plain.oscilloscope(matched(k), 1 + k)))
    assert (estimate.status, estimate.detected) == ("ok", False)


def stuck(record, rng):
    for start in range(0, len(record), 50_000):
        clusters = [0.379, 0.379, 0.73, 0.73, 0.73]
        record[start : start + 30_000] = rng.normal(clusters, 1e-3, (30_000, 5))
    return record, "apart"


def clipped(record, _):
    return np.minimum(record, 0.465), "clipped"


def missing(record, rng):
    return np.where(rng.random(record.shape) < 0.002, np.nan, record), "missing"


def glitches(record, _):
    record[::500, 2] += 0.025
    return record, "sudden"


def dropped(record, rng):
    frame = pd.DataFrame(record, columns=NAMES).assign(time=np.arange(len(record)) * 1e-6)
    return frame[rng.random(len(frame)) > 0.002], "dropped"


def probe(record, _):
    return record * np.array([1, 1, 1.5, 1, 1]) + np.array([0, 2, 0, 0, 0]), None


@pytest.mark.parametrize(
    ("fault", "method"),
    [
        *product([stuck, clipped, missing, glitches, dropped], ["pca", "learned", "filter"]),
        *product([probe], ["pca", "learned"]),  # a model needs the signal in its own units
    ],
)
@SLOW
def test_a_faulty_instrument_is_survived_and_counted(record, fault, method):
    data, count = fault(record.copy(), draws.rng(0))
    estimate = by(method, data)
    stated = {"pca": 5.5, "learned": 6, "filter": 1.7}[method] * (1.6 if fault is stuck else 1)
    check_pattern(estimate, plain.TRUTH, 30 if (fault, method) == (clipped, "learned") else stated)
    assert not count or estimate.diagnostics["counts"][count] > 1000
    assert method != "learned" or estimate.ways == 1


@pytest.mark.parametrize("bits", [8, 12, 52])
@pytest.mark.parametrize("method", ["pca", "learned"])
@SLOW
def test_a_record_with_no_noise_but_rounding(ideal, bits, method):
    estimate = by(method, np.round(ideal * 2.0**bits) / 2.0**bits)
    check_pattern(estimate, plain.TRUTH, 6)
    assert method != "learned" or (estimate.ways, estimate.warnings) == (1, [])


def test_rounding_alone_is_no_mismatch():
    estimate = without_mismatch(lambda k: syncburst.estimate(np.round(matched(k) * 256) / 256))
    assert (estimate.status, estimate.detected) == ("ok", False)


@pytest.mark.parametrize("method", ["pca", pytest.param("learned", marks=SLOW)])
def test_phases_that_straddle_the_seam(ideal, method):
    estimate = syncburst.estimate((ideal - 0.33) % 1 * 360, wrap=360, method=method)
    check_pattern(estimate, plain.TRUTH, 5)


def test_nothing_gets_its_own_verdict(record, onsets):
    rng = draws.rng(0)
    signal = record[:20_000, :1]
    cases = {
        "not_synchronized": rng.random((20_000, 5)),
        "no_bursts": signal + rng.normal(0, 1e-3, (20_000, 5)),
        "too_few_bursts": record[: onsets[5]],
        "too_few_channels": signal,
    }
    for status, data in cases.items():
        estimate = by("pca", data)
        assert (estimate.status, estimate.detected, estimate.estimates) == (status, False, [])
        assert status == "too_few_bursts" or by("learned", data).p_value > 1e-4
    assert syncburst.estimate(np.ones((1000, 3))).status == "not_synchronized"


def test_two_channels_cannot_give_a_pattern(record):
    estimate = by("pca", record[:, [0, 3]])
    assert not estimate.detected
    assert any("two channels" in warning for warning in estimate.warnings)


def test_two_channels_give_a_verdict(record):
    estimate = syncburst.estimate(record[:, [0, 3]])
    assert (estimate.detected, estimate.ways) == (True, None)
    assert any("the only shape" in warning for warning in estimate.warnings)


def test_a_method_or_network_that_does_not_fit_is_refused(record):
    with pytest.raises(syncburst.InputError, match="needs a model"):
        syncburst.estimate(record, method="filter")
    with pytest.raises(syncburst.InputError, match=r"5 channels.*8 nodes"):
        syncburst.estimate(record, MODEL | {"nodes": 8})
    with pytest.raises(syncburst.InputError, match="'channels'"):
        syncburst.estimate(record, chanels=["1"])


def test_bursts_from_xarray_keep_their_names(record):
    data = xarray.DataArray(record[:100_000].T, dims=("unit", "time"), coords={"unit": NAMES})
    bursts = syncburst.find_bursts(data)
    assert bursts.node.values.tolist() == NAMES
    assert np.abs(bursts).max("node").min() >= bursts.region[0] * 0.999


SAVERS = {
    "plain.csv": lambda frame, path: frame.to_csv(path),
    "german.csv": lambda frame, path: frame.to_csv(
        path, sep=";", decimal=",", encoding="cp1252", lineterminator="\r\n"
    ),
    "wide.txt": lambda frame, path: frame.to_csv(path, sep="\t", encoding="utf-16", index=False),
    "bare.dat": lambda frame, path: np.savetxt(path, frame),
    "units.csv": lambda frame, path: (
        (frame * [1, 1000, 1, 1, 1])
        .set_axis(["a (V)", "b (mV)", "c (V)", "d (V)", "e (V)"], axis=1)
        .to_csv(path, index=False)
    ),
    "a.npy": lambda frame, path: np.save(path, frame),
    "a.npz": lambda frame, path: np.savez(path, **frame),
    "a.mat": lambda frame, path: savemat(
        path, {"run": {name: frame[name].values for name in frame}}
    ),
    "a.nc": lambda frame, path: frame.to_xarray().to_netcdf(path),
}


@pytest.mark.parametrize("name", SAVERS)
def test_the_format_does_not_change_the_estimate(record, onsets, tmp_path, name):
    take = record[: onsets[19]]
    SAVERS[name](pd.DataFrame(take, columns=NAMES), tmp_path / name)
    saved, direct = (by("pca", data) for data in (tmp_path / name, take))
    assert saved.estimates[0].values == pytest.approx(direct.estimates[0].values, rel=1e-6)


@SLOW
def test_real_files_are_read_and_give_no_detection():
    folder = samples("recordings")
    for expected in json.loads((folder / "expected.json").read_text()):
        files, name = [folder / each for each in expected["files"]], expected["files"][0]
        found = syncburst.inspect(files)
        for key in "rows", "channels", "first", "last":
            assert found[key] == pytest.approx(expected[key]), name
        assert not syncburst.estimate(files).detected, name


@pytest.mark.parametrize(
    "content",
    [b"", b"\x93NUMPY\x01\x00v\x00{'descr'", bytes(range(256)) * 9, None],
    ids=["empty", "cut", "binary", "missing"],
)
def test_an_unusable_file_gets_one_line_and_status_2(tmp_path, content):
    if content is not None:
        (tmp_path / "f.csv").write_bytes(content)
    result = command("estimate", tmp_path / "f.csv")
    assert (result.returncode, result.stdout, result.stderr.count("\n")) == (2, "", 1)
    assert "f.csv" in result.stderr


@SLOW
def test_names_stay_text_and_the_input_stays_as_it_was(record, tmp_path):
    names = ["<b>", "=1+1", r"$\frac$", "_x", "通道"]
    pd.DataFrame(record[:200_000], columns=names).to_csv(path := tmp_path / "a b.csv", index=False)
    before = path.read_bytes()
    result = command("estimate", path, "--json", "--output", tmp_path / "out")
    answer = json.loads(result.stdout)
    assert {"method", "nodes", "bursts", "detected", "p_value", "signed", "absolute"} <= set(answer)
    assert {"parameter", "values", "stderr"} <= set(answer["estimates"][0])
    assert answer["names"] == names
    page = (tmp_path / "out/report.html").read_text()
    assert "&lt;b&gt;" in page
    assert "<b>" not in page
    assert ",'=1+1," in (tmp_path / "out/estimates.csv").read_text()
    assert path.read_bytes() == before
    (tmp_path / "out/report.html").write_text("My own")
    assert (
        "report.html would be overwritten"
        in command("estimate", path, "--output", tmp_path / "out").stderr
    )


@SLOW
def test_the_example_recording_gives_its_truth(tmp_path):
    assert command("example", "scope.csv", "--seed", draws.seed(), cwd=tmp_path).returncode == 0
    assert "Rows: 1,000,000. Channels: 5." in command("inspect", "scope.csv", cwd=tmp_path).stdout
    printed = command("estimate", "scope.csv", "--config", "scope.yaml", cwd=tmp_path).stdout
    values = [float(line.split()[1]) for line in printed.splitlines() if line.startswith("  CH")]
    assert printed.startswith("The sync error is") and "Mismatch detected" in printed
    assert plain.degrees(values) < 6
    assert command("example", "scope.csv", cwd=tmp_path).returncode == 2
