import warnings

import pytest

from capoptix_dist.errors import DataWarning
from capoptix_dist.prices.reading import read_prices
from tests.prices.local_services import LocalServices


@pytest.fixture
def save(tmp_path):
    """Write bytes or text to a file in the test's folder."""

    def write(content, name="prices.csv"):
        path = tmp_path / name
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return path

    return write


@pytest.fixture
def read(save):
    """Read a file's content, or a list of paths. Warnings are left to be checked on the result."""

    def read_quietly(source, **settings):
        with warnings.catch_warnings(action="ignore", category=DataWarning):
            return read_prices(save(source) if isinstance(source, str | bytes) else source, **settings)

    return read_quietly


@pytest.fixture
def services(monkeypatch):
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    with LocalServices() as running:
        yield running
