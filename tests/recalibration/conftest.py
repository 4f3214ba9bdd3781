import pytest

from tests.tracking.stores import Corner


@pytest.fixture
def corner(tmp_path_factory):
    return Corner.of_shared_store(tmp_path_factory)
