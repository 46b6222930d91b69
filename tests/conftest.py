import os
from importlib import import_module

import pytest

from syncburst.io.process import keep_freed_memory
from syncburst.io.threads import limit_threads

# Tests run side by side, and each should keep to its core.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
limit_threads(1)
keep_freed_memory()


pytest.register_assert_rewrite("chance", "documented")


def pytest_addoption(parser):
    parser.addoption("--full", action="store_true", help="slow studies at the size the docs quote")
    parser.addoption("--seed-shift", type=int, metavar="N", help="other draws of every record")


def pytest_configure(config):
    if (shift := config.getoption("--seed-shift")) is not None:
        # Not imported above, since NumPy must come after the number of threads is set.
        os.environ[import_module("draws").VARIABLE] = str(shift)


def pytest_runtest_setup(item):
    for mark in () if item.config.getoption("--full") else item.iter_markers("only_full"):
        if all(item.callspec.params[name] == value for name, value in mark.kwargs.items()):
            pytest.skip("Pass --full.")


@pytest.fixture
def full(request):
    return request.config.getoption("--full")
