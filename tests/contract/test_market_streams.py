"""Tickers, candles, and streams of several markets."""

import time
from decimal import Decimal

import pytest

from asyncsdk import (
    Candle,
    Disconnected,
    Gap,
    InvalidRequest,
    NoLimit,
    OrderBook,
    Reconnected,
    Source,
    Ticker,
    Trade,
    Unavailable,
)
from tests.support import calls, next_of, only, quick, read_until, until

MINUTE = 60_000
PAIR = ["BTC/USDT", "ETH/USDT"]


async def one_of_each(stream, kind):
    seen = {}
    await read_until(
        stream, lambda e: type(e) is kind and len(seen.update({e.symbol: e}) or seen) == 2
    )
    return seen


async def history(client, **span):
    return [each async for each in client.candle_history("BTC/USDT", "1m", **span)]


async def test_tickers_take_one_request(sim, client):
    sim.trade("ETH/USDT", "BUY", "0.01", "3001.5")
    everything = await client.tickers()
    named = await client.tickers(["ethusdt", "BTC/USDT", "ETH/USDT"])
    assert everything.keys() == (await client.markets()).keys()
    assert list(named) == ["ETH/USDT", "BTC/USDT"]
    assert len(calls(sim, "ticker")) == 2
    assert named["ETH/USDT"].last == everything["ETH/USDT"].last == Decimal("3001.5")
    assert named["ETH/USDT"].open > 0
    assert await client.tickers([]) == {}


async def test_tickers_of_an_operator_without_v2(simulate, connect):
    client = await connect(await simulate("chainup", v1_only=True))
    assert list(await client.tickers(PAIR)) == PAIR


async def test_a_slow_reader_gets_the_newest_ticker_of_each_market(sim, client):
    async with client.watch_ticker(PAIR) as witness, client.watch_ticker(PAIR) as tickers:
        first = await one_of_each(witness, Ticker)
        is_pushed = sim.venue in ("chainup", "echobit")
        assert first["BTC/USDT"].source is (Source.STREAM if is_pushed else Source.REST)
        for symbol, price in [("BTC/USDT", 60_001), ("ETH/USDT", 3001), ("BTC/USDT", 60_002)]:
            sim.trade(symbol, "BUY", "0.01", price)
            await next_of(witness, lambda ticker, price=price: ticker.last == price)
        await until(lambda: {slot.value.last for slot in tickers._events} == {3001, 60_002})
        assert tickers.stats().buffered == 2
        assert (await one_of_each(tickers, Ticker))["BTC/USDT"].last == 60_002


async def test_one_stream_carries_several_markets(sim, client):
    async with (
        client.watch_trades(PAIR) as trades,
        client.watch_book(["btcusdt", *PAIR], depth=3) as books,
        client.watch_candles(iter(PAIR), "1h") as candles,
    ):
        assert books.symbols == trades.symbols == candles.symbols == set(PAIR)
        for book in (await one_of_each(books, OrderBook)).values():
            assert book.bids == (await client.order_book(book.symbol, depth=3)).bids
        await one_of_each(candles, Candle)
        for symbol in PAIR:
            sim.trade(symbol, "BUY", "0.01")
        await one_of_each(trades, Trade)
    with pytest.raises(InvalidRequest):
        client.watch_book([])
    with pytest.raises(InvalidRequest):
        client.watch_book("BTC/USDT", depth=0)


async def test_markets_spill_over_to_more_sockets(simulate, connect):
    sim = await simulate("bitrue")
    client = await connect(sim)
    client._adapter.market_socket.max_channels = 1
    async with client.watch_book(PAIR) as books:
        await one_of_each(books, OrderBook)
        assert sim.sockets == 2
        sim.faults.drop_sockets()
        await next_of(books, Reconnected)
        assert (sim.sockets, books.stats().reconnects) == (2, 1)


async def test_each_candle_closes_once_and_in_order_across_a_break(sim, client):
    async with client.watch_candles("BTC/USDT", "1m") as candles:
        events = await read_until(candles, Candle)
        sim.trade("BTC/USDT", "BUY", "0.01", 60_001)
        events += await read_until(candles, lambda each: each.close == 60_001)
        sim.faults.fail("candles", 400, count=None)
        sim.faults.refuse_sockets()
        sim.faults.drop_sockets()
        events += await read_until(candles, Disconnected)
        for minutes in range(4):
            sim.faults.skew_clock(60 * minutes)
            sim.trade("BTC/USDT", "BUY", "0.01", 60_002 + minutes)
        sim.faults.clear()
        sim.faults.skew_clock(180)
        events += await read_until(candles, lambda each: getattr(each, "close", 0) == 60_005)
    closed = [each for each in only(Candle, events) if each.is_closed]
    listed = await client.candles("BTC/USDT", "1m", limit=10)
    expected = [each for each in listed if events[0].time <= each.time < events[-1].time]
    assert [(c.time, c.close, c.volume) for c in closed] == [
        (c.time, c.close, c.volume) for c in expected
    ]
    assert len(closed) >= 3
    assert not only(Gap, events)


async def test_history_is_paged_from_since_up_to_until(client):
    latest = await client.candles("BTC/USDT", "1m", limit=1500)
    assert [each.time for each in latest] == [latest[0].time + n * MINUTE for n in range(1500)]
    assert {each.symbol for each in latest} == {"BTC/USDT"}
    assert await history(client, since=latest[2].time, until=latest[-2].time) == latest[2:-2]
    assert await history(client, since=latest[2].time + 1, until=latest[4].time + 1) == latest[3:5]
    assert (await history(client, since=latest[-3].time))[:2] == latest[-3:-1]
    with pytest.raises(Unavailable, match="as early as"):
        await history(client, since=latest[0].time - 30 * 1440 * MINUTE)


@pytest.mark.parametrize("unit", ["s", "ms"])
@pytest.mark.parametrize("from_start", [False, True])
async def test_bitrue_history_copes_with_any_meaning_of_its_index(
    simulate, connect, unit, from_start
):
    sim = await simulate("bitrue", candle_index_unit=unit, candles_from_start=from_start)
    client = await connect(sim)
    since = (await client.candles("BTC/USDT", "1m", limit=1))[0].time - 3000 * MINUTE
    candles = await history(client, since=since, until=since + 30 * MINUTE)
    assert [each.time for each in candles] == list(range(since, since + 30 * MINUTE, MINUTE))


@pytest.mark.parametrize("venue", ["bitrue", "chainup", "echobit"])
async def test_a_silent_channel_is_noticed_polled_and_subscribed_again(simulate, connect, venue):
    sim = await simulate(venue, rate_limit_scale=1000)
    client = await connect(sim, rate_limiter=NoLimit(), timing=quick(audit=0.05))
    async with client.watch_book("BTC/USDT") as books:
        await next_of(books, OrderBook)
        sim.faults.refuse_channel("BTC/USDT")
        sim.faults.silence_channel("BTC/USDT")
        sim.place("BTC/USDT", "BUY", "0.01", 59_990)
        book = await next_of(books, lambda book: book.bids[0].price == 59_990)
        stats = await until(lambda: books.stats().resubscriptions and books.stats())
        assert (book.source, stats.stalled, stats.state) == (Source.REST, ("BTC/USDT",), "live")
        sim.faults.clear()
        sim.place("BTC/USDT", "BUY", "0.01", 59_991)
        await until(lambda: not books.stats().stalled)
        assert books.stats().reconnects == 0


async def test_a_refused_channel_harms_only_its_own_market(simulate, connect):
    sim = await simulate("bitrue")
    client = await connect(sim)
    sim.faults.refuse_channel("ETH/USDT")
    sim.faults.fail("book", 400, count=None)
    async with client.watch_book(["XRP/USDT", *PAIR]) as books:
        assert (await next_of(books, Gap)).symbols == ("ETH/USDT",)
        sim.faults.refuse_channel("XRP/USDT")
        sim.faults.drop_sockets()
        await until(lambda: books.stats().reconnects and books.stats().gaps > 1)
        sim.place("BTC/USDT", "BUY", "0.01", 59_990)
        await next_of(books, lambda each: type(each) is OrderBook and each.bids[0].price == 59_990)
        stats = books.stats()
    assert (stats.state, stats.stalled) == ("live", ("ETH/USDT", "XRP/USDT"))


async def test_polling_keeps_to_its_share_of_the_budget(simulate, connect):
    sim = await simulate("ubitex")
    client = await connect(sim, timing=quick(poll=0.001))
    async with client.watch_book(PAIR):
        began = time.monotonic()
        await until(lambda: len(calls(sim, "book")) >= 2 + 2)
    assert time.monotonic() - began >= 3 / 10  # a third of ten requests a second
