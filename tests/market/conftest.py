"""A ChainUp whose every frame and reply a test writes itself."""

import time

import pytest

from asyncsdk import ChainUp, NoLimit
from tests.mock import MockVenue
from tests.support import quick, until

SOCKET = "/kline-api/ws"


class Stage(MockVenue):
    def reply(self, route, reply):
        self.on("GET", f"/sapi/v1/{route}", reply)

    async def tick(self, channel, tick, ts=None):
        await until(lambda: any(channel in text for text in self.received))
        await self.push({"channel": f"market_btcusdt_{channel}", "ts": ts, "tick": tick})

    async def flush(self, stream):
        """Return once the stream has heard all that was pushed, which a notice then marks."""
        before = stream._last_notice
        await self.push("mark")
        await until(
            lambda: (
                getattr(stream._last_notice, "raw", 0) == b"mark"
                and stream._last_notice is not before
            )
        )


@pytest.fixture
async def venue(stack):
    venue = await stack.enter_async_context(Stage())
    row = {"symbol": "btcusdt", "baseAsset": "BTC", "quoteAsset": "USDT"}
    venue.reply("symbols", {"symbols": [row | {"pricePrecision": 2, "quantityPrecision": 4}]})
    venue.reply("time", lambda request: {"serverTime": int(time.time() * 1000)})
    venue.on_socket(SOCKET)
    return venue


@pytest.fixture
def dial(venue, stack):
    def dial(market_socket=True, **timing):
        options = {"timing": quick(**timing), "rate_limiter": NoLimit()}
        client = ChainUp(base_url=venue.url, market_socket=market_socket, **options)
        return stack.enter_async_context(client)

    return dial
