import time
from datetime import UTC, datetime, timedelta, timezone

import pytest

from asyncsdk import Candle, Gap, Unavailable, Unsupported
from asyncsdk.market.history import Interval
from tests.support import next_of, only, read_until, until

HOUR = 3_600_000
CHANNEL = "kline_60min"
START = int(time.time() * 1000) - HOUR // 2  # of the forming candle, whenever the test runs
START -= START % 1000


def row(number, close=1, volume=1):
    at = START + number * HOUR
    prices = dict.fromkeys(("open", "high", "low", "close"), close)
    return {"idx": at, "id": at // 1000, "vol": volume, **prices}


def numbers(candles):
    return [(candle.time - START) // HOUR for candle in candles]


def serve(venue, rows, page=300, keeps="newest", takes_time=True):
    def klines(request):
        query = request.query if takes_time else {}
        start, end = int(query.get("startTime", 0)), int(query.get("endTime", 10**14))
        held = [each for each in rows if start <= each["idx"] <= end]
        size = min(int(request.query["limit"]), page)
        return held[:size] if keeps == "oldest" and "endTime" in query else held[-size:]

    venue.reply("klines", klines)


async def history(client, first, last=None):
    span = {"since": START + first * HOUR, "until": last and START + last * HOUR}
    return numbers([each async for each in client.candle_history("BTC/USDT", "1h", **span)])


@pytest.mark.parametrize("keeps", ["newest", "oldest"])
@pytest.mark.parametrize("page", [300, 120])
async def test_paging_copes_with_holes_and_with_any_cut_of_a_page(venue, dial, keeps, page):
    held = [n for n in range(-1200, 1) if not -900 < n < -400 and n % 7]
    serve(venue, list(map(row, held)), page, keeps)
    client = await dial()
    assert await history(client, -1100) == [n for n in held if n >= -1100]
    assert await history(client, -800, -100) == [n for n in held if -800 <= n < -100]
    assert numbers(await client.candles("BTC/USDT", "1h", limit=500)) == held[-500:]
    assert numbers(await client.candles("BTC/USDT", "1h", limit=10**6)) == held
    with pytest.raises(Unavailable, match=str(START + held[0] * HOUR)):
        await history(client, -1210)


async def test_a_venue_that_ignores_times_says_so(venue, dial):
    serve(venue, list(map(row, range(-1000, 1))), takes_time=False)
    client = await dial()
    assert await history(client, -3, -1) == [-3, -2]
    with pytest.raises(Unavailable):
        await history(client, -500, -400)
    with pytest.raises(Unsupported, match="300"):
        await client.candles("BTC/USDT", "1h", limit=500)


async def test_odd_rows_are_left_out_and_each_candle_comes_once(venue, dial):
    venue.reply(
        "klines", [row(0), row(-1), row(-1), row(-2, None), row(-3, 0), row(-4, "x"), row(-5)]
    )
    client = await dial()
    candles = await client.candles("BTC/USDT", "1h")
    assert numbers(candles) == [-5, -1, 0]
    assert [each.is_closed for each in candles] == [True, True, False]
    venue.reply("klines", [{"another": "format"}])
    with pytest.raises(Unavailable):
        await client.candles("BTC/USDT", "1h")


async def test_a_fast_local_clock_closes_no_candle(venue, dial):
    venue.reply("klines", [row(-1)])
    venue.reply("time", {"serverTime": START - HOUR // 2})
    assert not (await (await dial()).candles("BTC/USDT", "1h"))[0].is_closed


@pytest.mark.parametrize("zone", [UTC, timezone(timedelta(hours=8)), timezone(timedelta(hours=-5))])
async def test_a_month_ends_where_the_next_begins(dial, zone):
    month = Interval((await dial())._adapter, "1M")
    firsts = [(2027, 12), (2028, 1), (2028, 2), (2028, 3)]
    starts = [int(datetime(*first, 1, tzinfo=zone).timestamp() * 1000) for first in firsts]
    assert list(map(month.end_of, starts[:-1])) == starts[1:]


def figures(events):
    return [(*numbers([each]), each.close, each.is_closed) for each in only(Candle, events)]


async def forming(venue, candles, *values):
    await venue.tick(CHANNEL, row(*values))
    return figures(
        await read_until(candles, lambda each: figures([each]) == [(*values[:2], False)])
    )


async def test_a_candle_closes_with_the_trades_that_its_last_push_lacked(venue, dial):
    serve(venue, [row(-1), row(0, 12, 3), row(1, 20)])
    async with (await dial()).watch_candles("BTC/USDT", "1h") as candles:
        assert await forming(venue, candles, 0, 10, 1) == [(0, 10, False)]
        assert await forming(venue, candles, 0, 11, 2) == [(0, 11, False)]
        assert await forming(venue, candles, 1, 20) == [(0, 12, True), (1, 20, False)]
        await venue.tick(CHANNEL, row(0, 13, 4))  # late
        assert await forming(venue, candles, 1, 21, 2) == [(1, 21, False)]


async def test_an_unbroken_channel_closes_a_candle_when_rest_lags(venue, dial):
    serve(venue, [row(-1), row(0, 10, 1)])
    async with (await dial(patience=0.05)).watch_candles("BTC/USDT", "1h") as candles:
        await forming(venue, candles, 0, 11, 2)
        assert await forming(venue, candles, 1, 20) == [(0, 11, True), (1, 20, False)]


async def test_after_a_break_only_rest_closes_a_candle(venue, dial):
    listed = []
    serve(venue, listed)
    async with (await dial(patience=0.01)).watch_candles("BTC/USDT", "1h") as candles:
        await forming(venue, candles, 0, 10)
        await venue.sockets[0].close()
        await until(lambda: candles.stats().reconnects)
        await venue.tick(CHANNEL, row(2, 30))
        asked = len(venue.requests)
        await until(lambda: len(venue.requests) > asked + 2)
        listed += [row(-1), row(0, 12, 2), row(1, 20), row(2, 30)]
        events = await read_until(candles, lambda each: getattr(each, "close", 0) == 30)
    assert figures(events) == [(0, 12, True), (1, 20, True), (2, 30, False)]
    assert not only(Gap, events)


async def test_missed_candles_that_are_not_listed_give_a_gap(venue, dial):
    listed = [row(0)]
    serve(venue, listed)
    async with (await dial(market_socket=False)).watch_candles("BTC/USDT", "1h") as candles:
        await anext(candles)
        listed[:] = [row(5), row(6)]
        gap, *rest = await read_until(candles, lambda each: figures([each]) == [(6, 1, False)])
    assert isinstance(gap, Gap)
    assert figures(rest) == [(5, 1, True), (6, 1, False)]


@pytest.mark.parametrize("market_socket", [True, False])
async def test_a_candle_with_no_successor_closes_when_its_time_is_past(venue, dial, market_socket):
    serve(venue, [row(-1, 10)])
    client = await dial(market_socket, patience=0.01, audit=0.1)
    async with client.watch_candles("BTC/USDT", "1h") as candles:
        assert figures([await next_of(candles, lambda each: each.is_closed)]) == [(-1, 10, True)]


async def test_a_flat_candle_that_was_never_pushed_is_no_stall(venue, dial):
    listed = [row(0)]
    serve(venue, listed)
    async with (await dial(audit=0.02)).watch_candles("BTC/USDT", "1h") as candles:
        await forming(venue, candles, 0, 1)
        asked = len(venue.requests)
        await until(lambda: len(venue.requests) > asked + 1)
        listed.append(row(1, volume=0))
        await next_of(candles, lambda each: each.is_closed)
        asked = len(venue.requests)
        await until(lambda: len(venue.requests) > asked)
        assert candles.stats().stalled == ()


async def test_a_bad_row_in_a_full_page_is_no_refusal_to_page(venue, dial):
    rows = [row(n, None if n == -7 else 1) for n in range(-400, 1)]
    serve(venue, rows, takes_time=False)
    assert len(await (await dial()).candles("BTC/USDT", "1h", limit=300)) == 299


async def test_a_row_with_no_time_is_no_candle(venue, dial):
    venue.reply("klines", [row(0), row(-1) | {"idx": 0}])
    client = await dial()
    assert numbers(await client.candles("BTC/USDT", "1h")) == [0]
    with pytest.raises(Unavailable):
        await history(client, -5)
