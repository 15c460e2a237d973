"""The handshake, the limit on connections, replays, and frames that make no sense."""

import json
import logging
from decimal import Decimal
from urllib.parse import parse_qs

import pytest

from asyncsdk import (
    Balance,
    Error,
    Fill,
    RateLimited,
    Reconnected,
    Rejected,
    Source,
    Unrecognized,
)
from asyncsdk.venues.echobit import (
    BalancePush,
    FillPush,
    FinishedOrderPush,
    OrderPush,
    UntypedPush,
)
from tests.support import buy, next_of, only, quick, read_until, until
from tests.venues.echobit import stage

ODD = [None, "", "x", "NaN", "1e999", "9" * 5000, 0, -1, 1.5, 10**30, True, [], [[]], {}]


def spoiled(value):
    """The value with each of its parts in turn replaced by an odd one, or left out."""
    yield from ODD
    if isinstance(value, dict):
        for name, part in value.items():
            yield {other: value[other] for other in value if other != name}
            yield from (value | {name: odd} for odd in spoiled(part))
    elif isinstance(value, list | tuple) and value:
        yield from ([odd, *value[1:]] for odd in spoiled(value[0]))


def broken_frames(*frames):
    yield from (b"", b"\xff\xfe", b"\x1f\x8b\x08", b"[" * 5000, b'{"topic":"\xff"}')
    for frame in (*frames, {"ping": 1}, {"code": "-1", "desc": "no"}):
        yield from map(json.dumps, spoiled(frame))
        yield json.dumps(frame)[:-3]


async def test_each_handshake_is_signed_afresh_with_the_key_in_a_header(mock, client, caplog):
    caplog.set_level(logging.DEBUG)
    async with client.user_stream() as events:
        mock.on("GET", "/uapi/time", lambda _: stage.ok(stage.now() + 60_000))
        await mock.sockets[0].close()
        await next_of(events, Reconnected)
    handshakes = mock.seen("GET", stage.USER_SOCKET)
    first, second = (parse_qs(each.query) for each in handshakes)
    assert list(first) == ["timestamp", "signature"]
    assert int(second["timestamp"][0]) - int(first["timestamp"][0]) > 50_000
    assert [each.headers["X-EC-APIKEY"] for each in handshakes] == [stage.KEY] * 2
    assert stage.KEY not in caplog.text
    assert first["signature"][0] not in caplog.text


async def test_a_client_takes_one_of_the_five_connections(sim, connect, stack):
    for _ in range(5):
        client = await connect(sim)
        for stream in (client.user_stream(), client.wire_stream()):
            await stack.enter_async_context(stream)
    assert sim.sockets == 5
    sixth = await connect(sim)
    with pytest.raises(RateLimited):
        await stack.enter_async_context(sixth.user_stream())
    await client.close()
    await until(lambda: sim.sockets == 4)
    async with sixth.user_stream() as events:
        assert events.stats().state == "live"


async def test_pings_are_sent_and_answered(mock, stack):
    client = await stack.enter_async_context(stage.mock_client(mock, timing=quick(heartbeat=0.1)))
    async with client.wire_stream():
        await mock.push({"ping": 42})
        await until(lambda: '{"pong":42}' in mock.received)
        assert await until(lambda: any(text.startswith('{"ping":1') for text in mock.received))


async def test_replayed_fills_from_before_the_stream_are_not_delivered(mock, client):
    old = stage.fill_row(1, time=stage.now() - 5000)
    async with client.user_stream(["BTC/USDT"]) as events:
        time = stage.now() + 1
        rows = stage.fill_row(10, time=time), stage.fill_row(9, time=time), old
        frame = stage.push(FillPush.channel, *rows)
        await mock.push(frame, frame, stage.push(BalancePush.channel, stage.balance_row()))
        assert [fill.id for fill in only(Fill, await read_until(events, Balance))] == ["9", "10"]


async def test_half_a_balance_is_read_over_rest(mock, client):
    async with client.user_stream() as events:
        mock.on("GET", stage.BALANCES, stage.ok([stage.balance_row("2", positionLock="3")]))
        await mock.push(stage.push(BalancePush.channel, stage.balance_row("2", positionLock="")))
        assert await anext(events) == Balance("BTC", 2, 3, Source.REST)


async def test_the_wire_stream_gives_a_struct_for_each_topic(sim, connect):
    client = await connect(sim)
    async with client.wire_stream() as wire:
        order = await buy(client)
        fill = sim.fill(order.id)
        pushes = await read_until(wire, FinishedOrderPush)
        with pytest.raises(Rejected, match="does not know this topic"):
            await wire.subscribe("coin_nothing")
    assert list(map(type, pushes)) == [OrderPush, BalancePush, FillPush, FinishedOrderPush]
    assert pushes[2].data[0].trade_id == fill.id
    assert pushes[3].data[0].client_order_id == order.client_order_id


async def test_a_futures_topic_comes_untyped_and_exact(mock, client):
    async with client.wire_stream("contract_property") as wire:
        await mock.push(stage.push("contract_property", {"upnl": 0.1}))
        assert await anext(wire) == UntypedPush("contract_property", [{"upnl": Decimal("0.1")}])


async def test_no_frame_ends_a_user_stream(mock, client, caplog):
    frames = broken_frames(
        stage.push(OrderPush.channel, stage.order_row(time=stage.now() + 60_000)),
        stage.push(FillPush.channel, stage.fill_row(time=stage.now() + 60_000)),
        stage.push(BalancePush.channel, stage.balance_row()),
    )
    async with client.user_stream(["BTC/USDT"]) as events:
        await mock.push(*frames, stage.push(BalancePush.channel, stage.balance_row(tokenId="END")))
        seen = await read_until(events, lambda event: getattr(event, "asset", "") == "END")
        assert events.stats().state == "live"
    assert len(only(Unrecognized, seen)) > 100
    assert not [record for record in caplog.records if record.levelno >= logging.ERROR]


async def test_no_frame_ends_a_market_stream(mock, client):
    def frame(topic, row):
        return {"topic": topic, "symbol": "BTCUSDT", "data": [row]}

    trade, book = {"v": "1", "t": 1, "p": "1", "q": "1"}, {"b": [["1", "2"]], "a": [], "t": 1}
    async with client.watch_trades("BTC/USDT") as trades, client.watch_book("BTC/USDT") as books:
        await until(lambda: len(mock.received) == 2)
        await mock.push(*broken_frames(frame("trade", trade), frame("depth", book)))
        await mock.push(frame("trade", trade | {"v": "2", "t": 7}), frame("depth", book | {"t": 7}))
        for stream in (trades, books):
            seen = await read_until(stream, lambda event: getattr(event, "time", 0) == 7)
            assert len(only(Unrecognized, seen)) > 100


async def test_no_reply_raises_anything_but_our_own_errors(mock, client):
    async def fills():
        return [fill async for fill in client.fill_history("BTC/USDT", since=0)]

    await client.markets()
    book, prices = {"b": [["1", "2"]], "a": []}, dict.fromkeys("tohlc", 1) | {"s": "BTCUSDT"}
    routes = {
        stage.OPEN: (lambda: client.open_orders("BTC/USDT"), stage.order_row),
        stage.FILLS: (fills, stage.fill_row),
        stage.BALANCES: (client.balances, stage.balance_row),
        "/uapi/exchange/depth": (lambda: client.order_book("BTC/USDT"), lambda _: book),
        "/uapi/exchange/ticker": (lambda: client.ticker("BTC/USDT"), lambda _: prices),
        "/uapi/exchange/klines": (lambda: client.candles("BTC/USDT", "1m"), lambda _: prices),
        "/uapi/spot/list": (lambda: client.markets(refresh=True), lambda _: stage.listing("A")),
    }
    refused = 0
    for path, (call, row) in routes.items():
        for data in spoiled([row(2), row(1)]):
            mock.on("GET", path, stage.ok(data))
            try:
                await call()
            except Error:
                refused += 1
    assert refused > 100
