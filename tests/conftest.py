import os

import pytest

# Tests run side by side, and each should keep to its core.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")


def pytest_addoption(parser):
    parser.addoption("--full", action="store_true", help="slow studies at the size the docs quote")


@pytest.fixture
def full(request):
    return request.config.getoption("--full")
