import time

import pytest

from asyncsdk import NoLimit, UbitEx
from tests.mock import MockVenue
from tests.support import quick
from tests.venues.ubitex.replies import MARKET, ok


@pytest.fixture
async def sim(simulate):
    return await simulate("ubitex", rate_limit_scale=1000)


@pytest.fixture
async def client(sim, connect):
    return await connect(sim, rate_limiter=NoLimit())


@pytest.fixture
async def venue(stack):
    """A scripted venue that tells the time and lists one market."""
    venue = await stack.enter_async_context(MockVenue())
    venue.on("GET", "/v1/spot/public/time", lambda _: ok({"serverTime": int(time.time() * 1000)}))
    venue.on("GET", "/v1/spot/public/symbol", ok({"symbols": [MARKET]}))
    return venue


@pytest.fixture
async def scripted(venue, stack):
    """A client of the scripted venue."""
    options = {"base_url": venue.url, "rate_limiter": NoLimit(), "timing": quick()}
    return await stack.enter_async_context(UbitEx("marker-key", "marker-secret", **options))
