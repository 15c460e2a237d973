"""Recovery, on every venue where a fault can occur."""

import pytest

from asyncsdk import NoLimit
from asyncsdk.sim import VENUES
from tests.recovery.support import brisk
from tests.venues.bitrue.stage import mock_client, start_mock


@pytest.fixture(params=VENUES)
def venue(request):
    return request.param


@pytest.fixture
async def sim(venue, simulate):
    return await simulate(venue, rate_limit_scale=1000)


@pytest.fixture
def follow(sim, connect, stack):
    """Opens a client and its stream. Keywords change the intervals."""

    async def follow(symbols=("BTC/USDT",), since=None, **intervals):
        client = await connect(sim, rate_limiter=NoLimit(), timing=brisk(**intervals))
        return client, await stack.enter_async_context(client.user_stream(symbols, since=since))

    return follow


@pytest.fixture
async def mock(stack):
    return await start_mock(stack)


@pytest.fixture
def follow_mock(mock, stack):
    """Opens a stream of a mock Bitrue. Keywords change the intervals."""

    async def follow_mock(symbols=("BTC/USDT",), since=None, **intervals):
        client = await stack.enter_async_context(mock_client(mock, timing=brisk(**intervals)))
        return await stack.enter_async_context(client.user_stream(symbols, since=since))

    return follow_mock
