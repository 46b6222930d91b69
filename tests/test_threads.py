import threading
import time

import pytest

from syncburst.io import threads
from syncburst.io.threads import side_by_side


@pytest.fixture(autouse=True)
def three_cores(monkeypatch):
    monkeypatch.setattr(threads, "threads", lambda: 3)


def test_work_goes_on_at_once_and_comes_back_in_order():
    meeting = threading.Barrier(3, timeout=30)
    assert side_by_side(lambda k: (meeting.wait(), k * k)[1], range(9)) == [k * k for k in range(9)]


def test_nested_work_takes_no_more_cores_than_there_are():
    running, most = set(), []

    def inner(k):
        running.add(threading.get_ident())
        time.sleep(0.005)
        most.append(len(running))
        running.remove(threading.get_ident())
        return k

    assert side_by_side(lambda n: sum(side_by_side(inner, range(n))), [9, 8]) == [36, 28]
    assert max(most) <= 3


def test_an_item_is_made_only_when_a_core_is_free():
    made, done = [], []

    def items():
        for k in range(30):
            made.append(k - len(done))
            yield k

    side_by_side(lambda k: (time.sleep(0.001), done.append(k)), items())
    assert max(made) < 3


def test_an_error_ends_the_work_and_frees_the_cores():
    started = []

    def work(k):
        started.append(k)
        time.sleep(0.002)
        return 1 / (k - 4)

    with pytest.raises(ZeroDivisionError):
        side_by_side(work, range(10_000))
    assert len(started) < 10_000
    assert len(threads.shares_of(6)) == 3
