"""Tickers and candles on the market sockets, and faults of a single channel."""

from decimal import Decimal

import pytest

from .raw import read, write

with_channels = pytest.mark.parametrize("venue", ["bitrue", "chainup", "echobit"])

SUFFIXES = {"book": "depth_step0", "ticker": "ticker", "candle": "kline_1min"}
TOPICS = {"book": "depth", "ticker": "quotesData", "candle": "kline_1m"}


class MarketSocket:
    """Hides how the venues' frames differ."""

    @classmethod
    async def open(cls, raw):
        self = cls()
        self.is_echobit = raw.sim.venue == "echobit"
        self.socket = await raw.socket("/uapi/exchange/ws" if self.is_echobit else "/kline-api/ws")
        return self

    async def subscribe(self, name, kind):
        if self.is_echobit:
            await write(self.socket, event="sub", topic=TOPICS[kind], symbol=name)
        else:
            channel = f"market_{name.lower()}_{SUFFIXES[kind]}"
            await write(self.socket, event="sub", params={"channel": channel})

    async def next(self):
        """The market that the next frame with data is about, and that data."""
        while True:
            frame = await read(self.socket)
            if frame.get("tick"):
                return frame["channel"].split("_")[1].upper(), frame["tick"]
            if frame.get("data"):
                return frame["data"][0]["s"], frame["data"][0]

    async def close_price(self):
        _, row = await self.next()
        return Decimal(row["c" if self.is_echobit else "close"])


@with_channels
@pytest.mark.parametrize("kind", ["ticker", "candle"])
async def test_a_channel_starts_with_the_present_and_follows_trades(start, venue, kind):
    sim, raw = await start(venue)
    socket = await MarketSocket.open(raw)
    await socket.subscribe("BTCUSDT", kind)
    assert await socket.close_price() == 60000
    sim.trade("BTC/USDT", price="60123.45")
    assert await socket.close_price() == Decimal("60123.45")


@with_channels
async def test_a_silenced_channel_is_quiet_until_subscribed_again(start, venue):
    sim, raw = await start(venue)
    socket = await MarketSocket.open(raw)
    for name in ("BTCUSDT", "ETHUSDT"):
        await socket.subscribe(name, "candle")
        await socket.next()
    sim.faults.silence_channel("BTC/USDT", "candle")
    sim.trade("BTC/USDT", price=61000)
    sim.trade("ETH/USDT")
    assert (await socket.next())[0] == "ETHUSDT"
    await socket.subscribe("BTCUSDT", "candle")
    assert await socket.close_price() == 61000


@with_channels
async def test_a_refused_channel_leaves_the_others_working(start, venue):
    sim, raw = await start(venue)
    socket = await MarketSocket.open(raw)
    sim.faults.refuse_channel("BTC/USDT")
    for name in ("BTCUSDT", "ETHUSDT"):
        await socket.subscribe(name, "book")
    assert (await socket.next())[0] == "ETHUSDT"
    sim.faults.clear()
    await socket.subscribe("BTCUSDT", "book")
    assert (await socket.next())[0] == "BTCUSDT"
