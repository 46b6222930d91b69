"""The detector and the stretches that a scan keeps, against plain loops over a whole record."""

import numpy as np
import pytest

import draws
from syncburst.bursts import scanning
from syncburst.bursts.detector import APART, MISSING, Detector
from syncburst.recordings.channels import Channels
from syncburst.recordings.deviation import largest, split
from syncburst.recordings.recording import Block, Recording, Trigger
from syncburst.recordings.survey import survey_of

TRIGGER = Trigger(low=0.04, high=0.06, rearm=0.015, dwell=5)


def recording_of(values, wrap, observed=0):
    """Its `read` overwrites what it gave before, as a recording may."""
    buffer, (length, nodes, dim, replicas) = np.empty_like(values), values.shape

    def read(start, stop):
        buffer[: stop - start] = values[start:stop]
        time = np.arange(start, stop, dtype=float)[:, None].repeat(replicas, axis=1)
        return Block(buffer[: stop - start], time > 0, time, np.ones(time.shape))

    return Recording(
        names=tuple("abcdefghij"[:nodes]),
        variables=tuple("xy"[:dim]),
        wrap=wrap,
        observed=observed,
        replicas=replicas,
        length=length,
        read=read,
    )


@pytest.mark.parametrize(
    ("nodes", "replicas", "period"), [(5, 19, 1.0), (10, 19, 1.0), (10, 19, 0.0), (3, 1, 1.0)]
)
def test_the_detector_finds_what_a_plain_loop_finds(nodes, replicas, period):
    rng, shape = draws.rng(nodes), (20_000 // replicas, nodes, 2, replicas)
    common = (shape[0], 1, 2, replicas)
    true = rng.random(common) + rng.exponential(0.01, common) * rng.uniform(-1, 1, shape) * 1.5
    true = true % period if period else true
    true[rng.random(shape) < 0.001] = np.nan
    gain, offset = rng.uniform(-0.1, 0.1, (2, nodes, 2))
    channels = Channels.perfect(nodes, np.zeros(2), np.ones(2)).plus(gain=gain, offset=offset)
    recording = recording_of(true * (1 + gain[..., None]) + offset[..., None], (0.0, period), 1)

    size, expected = largest(split(true[:, :, 1].transpose(0, 2, 1), period)[1]), []
    for replica in range(replicas):
        calm, armed = 0, False
        for time, value in enumerate(size[:, replica]):
            calm = 0 if value >= TRIGGER.rearm else calm + 1
            armed = armed or calm >= TRIGGER.dwell
            if armed and value >= TRIGGER.low:
                expected, armed = [*expected, [time, replica]], False

    detector = Detector(recording, channels, TRIGGER)
    found = [
        detector.onsets(recording.read(k, min(k + 37, len(true)))) for k in range(0, len(true), 37)
    ]
    assert np.concatenate(found).tolist() == sorted(expected)
    assert len(expected) > 100
    assert detector.state[MISSING].sum() == np.isnan(true).any(axis=(1, 2)).sum()
    assert detector.state[APART].sum() == (size > TRIGGER.high).sum()


@pytest.mark.parametrize("chunk_values", [1, 2**17])
def test_each_stretch_is_the_record_around_its_onset(monkeypatch, chunk_values):
    monkeypatch.setattr(scanning, "FILE_VALUES", chunk_values)
    rng, length = draws.rng(0), 6000
    growth = np.maximum(np.exp(-abs((np.arange(length) + 2) % 300 - 150) / 3), 1e-4)[:, None]
    growth = np.roll(growth, 140)  # so that the last burst is cut short by the end of the record
    true = rng.random((length, 1)) + growth * [0.2, -0.05, -0.15] + rng.normal(0, 1e-5, (length, 3))
    recording = recording_of(true[..., None, None], (0.0,))
    stretches = scanning.Scan(recording, (0.04, 0.06), with_past=True).to_end()

    factor, shift = survey_of(recording).channels.line()
    after_the_end = np.full((100, 3), np.nan)
    mean, deviation = split(np.vstack([true * factor.T + shift.T, after_the_end]))
    assert len(stretches.time) in (18, 19, 20)  # noise can keep the detector from being armed
    expected = deviation[stretches.time[:, None] + stretches.lag]
    assert np.isnan(expected[-1, -1]).all()
    np.testing.assert_allclose(stretches.deviation, expected, atol=1e-7)
    past = stretches.time[:, None] + np.arange(1 - stretches.mean.shape[1], 1)
    np.testing.assert_allclose(stretches.mean[:, -200:, 0], mean[past[:, -200:]], atol=1e-7)
    np.testing.assert_array_equal(stretches.interval[past >= 0], past[past >= 0])
