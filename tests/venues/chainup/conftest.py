import time

import pytest

from asyncsdk import ChainUp, NoLimit
from tests.mock import MockVenue
from tests.support import quick
from tests.venues.chainup.rows import MARKET_SOCKET, USER_SOCKET, symbol


@pytest.fixture
async def venue(stack):
    """An operator with one market and an idle account."""
    venue = await stack.enter_async_context(MockVenue())
    for root in ("/sapi/v1/", "/sapi/v2/"):
        venue.on("GET", root + "time", lambda _: {"serverTime": int(time.time() * 1000)})
        venue.on("GET", root + "symbols", {"symbols": [symbol("BTC", "USDT")]})
        venue.on("GET", root + "openOrders", [])
        venue.on("GET", root + "myTrades", [])
    venue.on("GET", "/sapi/v1/account", {"balances": []})
    venue.on_socket(USER_SOCKET, lambda text: "sub success" if '"sub"' in text else None)
    venue.on_socket(MARKET_SOCKET)
    return venue


@pytest.fixture
def dial(venue, stack):
    """Opens a client of the scripted operator."""

    def dial(**options):
        defaults = {"base_url": venue.url, "rate_limiter": NoLimit(), "timing": quick()}
        return stack.enter_async_context(ChainUp("the-key", "the-secret", **defaults | options))

    return dial


@pytest.fixture
async def client(dial):
    return await dial()
