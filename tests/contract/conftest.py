"""One suite for all venues: only the constructor differs."""

import pytest

from asyncsdk import NoLimit
from asyncsdk.sim import VENUES


@pytest.fixture(params=VENUES)
async def sim(request, simulate):
    # Polling at the pace of a test would spend a real budget in moments.
    return await simulate(request.param, rate_limit_scale=1000)


@pytest.fixture
async def client(sim, connect):
    return await connect(sim, rate_limiter=NoLimit())


@pytest.fixture
async def events(client, stack):
    return await stack.enter_async_context(client.user_stream(["BTC/USDT"]))
