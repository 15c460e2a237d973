"""The core's behaviour, shown on Bitrue: against the simulator, or a mock where it must be odd."""

import ssl

import pytest
import trustme

from tests.venues.bitrue.stage import mock_client, start_mock


@pytest.fixture
async def sim(simulate):
    return await simulate("bitrue", rate_limit_scale=100)


@pytest.fixture
async def client(sim, connect):
    return await connect(sim)


@pytest.fixture
async def events(client, stack):
    return await stack.enter_async_context(client.user_stream(["BTC/USDT"]))


@pytest.fixture
async def mock(stack):
    return await start_mock(stack)


@pytest.fixture
def dial(mock, stack):
    """Opens a client of the mock."""
    return lambda **options: stack.enter_async_context(mock_client(mock, **options))


@pytest.fixture(params=["websockets", "picows"])
def backend(request):
    return request.param


@pytest.fixture(scope="session")
def tls():
    """A server's context, and a client's that trusts it."""
    authority = trustme.CA()
    server = ssl.create_default_context(ssl.Purpose.CLIENT_AUTH)
    authority.issue_cert("localhost").configure_cert(server)
    client = ssl.create_default_context()
    authority.configure_trust(client)
    return server, client
