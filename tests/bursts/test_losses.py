"""Samples are counted once, however often and in whatever pieces a record is read."""

import numpy as np
import pandas as pd
import pytest

import bench
import syncburst
from syncburst.bursts import scanning


@pytest.fixture
def damaged(monkeypatch):
    """A take that is read in many pieces, and its numbers of clipped and of dropped samples."""
    monkeypatch.setattr(scanning, "FILE_VALUES", 2**12)
    values = bench.record(0, rows=30_000).values
    rail = np.quantile(values, 0.999)
    frame = pd.DataFrame(np.minimum(values, rail), columns=list("abcde"))
    frame.insert(0, "time", np.arange(len(frame)) / 1000)
    frame = frame.drop([5000, 5001, 20_000])
    return frame, int((frame.iloc[:, 1:] == rail).any(axis=1).sum()), 3


def test_one_core_and_two_find_and_count_the_same(damaged, monkeypatch):
    frame, clipped, dropped = damaged
    results = []
    for cores in 1, 2:
        monkeypatch.setattr("syncburst.io.threads.threads", lambda cores=cores: cores)
        results.append(syncburst.estimate(frame))
    assert results[0] == results[1]
    counts = results[1].diagnostics["counts"]
    assert (counts["clipped"], counts["dropped"]) == (clipped, dropped)
