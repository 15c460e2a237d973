"""Whatever the venue sends, out comes a value or one of the SDK's own errors."""

import gzip
import json
import random
from contextlib import suppress

from asyncsdk import Error, Unrecognized
from tests.support import next_of, quick, read_until, until
from tests.venues.chainup.rows import MARKET_SOCKET, USER_SOCKET, order, symbol, trade

ODD = [None, "", "NaN", "1e999999", "²", -1, 0, 10**30, 1.5, True, [], [[]], {}, {"code": []}]

LEVELS = [["1", "2"]]
PRINT = {"price": "1", "qty": "1", "vol": "1", "side": "buy", "time": 1, "ts": 1, "id": 1}
REPORT = {"e": "executionReport", "s": "BTCUSDT", "i": "71", "S": "BUY", "o": "LIMIT", "X": "NEW"}
USER_FRAMES = [
    REPORT | {"p": "1", "q": "1", "z": "0", "Z": "0", "O": 1},
    {"e": "outboundAccountPosition", "E": 1, "B": [{"a": "BTC", "f": "1", "l": "0"}]},
    {"pong": 1, "channel": "SYSTEM"},
]
MARKET_FRAMES = [
    {"channel": "market_btcusdt_depth_step0", "ts": 1, "tick": {"buys": LEVELS, "asks": LEVELS}},
    {"channel": "market_btcusdt_trade_ticker", "ts": 1, "tick": {"data": [PRINT]}},
    {"ping": 1},
]


def variants(value):
    """The value with each of its parts in turn made odd, or left out."""
    yield from ODD
    if isinstance(value, list):
        yield from ([each] for each in variants(value[0]))
    elif isinstance(value, dict):
        for key, item in value.items():
            yield {name: each for name, each in value.items() if name != key}
            yield from (value | {key: each} for each in variants(item))


def payloads(*values):
    noise = random.Random(1)
    for value in values:
        whole = json.dumps(value).encode()
        yield from (json.dumps(each).encode() for each in variants(value))
        yield from (whole[:-9], gzip.compress(whole)[:-9], noise.randbytes(40))
    yield from (b"", b"[" * 5000, b'"{', json.dumps('{"a":' * 5000).encode())


async def listed(history):
    return [row async for row in history]


async def test_replies(venue, client):
    market = "BTC/USDT"
    bought = order(type="MARKET", status=4, executedQty="1", avgPrice="1", time=1)
    candle = dict.fromkeys(("idx", "open", "high", "low", "close", "vol"), 1)
    balance = {"asset": "BTC", "free": "1", "locked": "0"}
    listing = symbol("BTC", "USDT", SymbolName="BTC/USDT", baseAssetName="BTC")
    reads = {
        "v1/time": ({"serverTime": 1}, client.api.time),
        "v1/depth": ({"bids": LEVELS, "asks": LEVELS}, lambda: client.order_book(market)),
        "v1/ticker": ({"last": "1", "buy": "1"}, lambda: client.ticker(market)),
        "v1/trades": ({"list": [PRINT]}, lambda: client.trades(market)),
        "v1/klines": ([candle], lambda: client.candles(market, "1m")),
        "v1/order": (bought, lambda: client.order(market, "71")),
        "v1/myTrades": ([trade(1, 1, isSelf=True)], lambda: listed(client.fill_history(market))),
        "v1/account": ({"balances": [balance]}, client.balances),
        "v1/symbols": ({"symbols": [listing]}, lambda: client.markets(refresh=True)),
    }
    await client.balances()
    for name, (reply, read) in reads.items():
        for payload in payloads(reply):
            venue.on("GET", f"/sapi/{name}", payload)
            with suppress(Error):
                await read()
        venue.on("GET", f"/sapi/{name}", reply)
        assert await read()


async def survives(venue, stream, frames):
    await venue.push(*payloads(*frames), "the end")
    events = await read_until(stream, lambda event: getattr(event, "raw", None) == b"the end")
    return stream.stats().state == "live" and isinstance(events[0], Unrecognized)


async def test_user_frames(venue, dial):
    client = await dial(timing=quick(settle=60))
    async with client.user_stream(["BTC/USDT"]) as events:
        assert await survives(venue, events, USER_FRAMES)
    assert len(venue.seen("GET", USER_SOCKET)) == 1


async def test_market_frames(venue, client):
    async with client.watch_book("BTC/USDT") as books, client.watch_trades("BTC/USDT") as trades:
        await until(lambda: len(venue.received) == 2)
        assert await survives(venue, trades, MARKET_FRAMES)
        assert await next_of(books, Unrecognized)


async def test_a_server_that_meets_each_pong_with_a_ping_gets_one_pong(venue, client):
    venue.on_socket(MARKET_SOCKET, lambda text: {"ping": len(venue.received)})
    async with client.watch_book("BTC/USDT") as books:
        await until(lambda: len(venue.received) == 2)
        for _ in range(3):  # each round trip would have carried another
            await venue.push("{")
            await next_of(books, Unrecognized)
        assert venue.received[1:] == ['{"pong":1}']


async def test_a_ping_that_came_too_soon_is_answered_later(venue, dial):
    client = await dial(timing=quick(heartbeat=0.2))
    async with client.watch_book("BTC/USDT"):
        await until(lambda: venue.received)
        await venue.push({"ping": 1}, {"ping": 2})
        await until(lambda: '{"pong":2}' in venue.received)
        assert not [text for text in venue.received if "ping" in text]
