import pytest

from tests.fleet.server import Server


@pytest.fixture
def server():
    with Server("--appendonly", "yes") as server:
        yield server
