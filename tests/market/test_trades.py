import time

import pytest

from asyncsdk import Gap, Reconnected, Trade, Unrecognized
from tests.support import calls, next_of, only, quick, read_until, until

CHANNEL = "trade_ticker"
NOW = int(time.time()) * 1000


def row(price, id=None, at=NOW):
    return {"price": price, "vol": 1, "qty": 1, "ts": at, "time": at} | (
        {} if id is None else {"id": id}
    )


async def heard(venue, trades, *frames):
    for rows in frames:
        await venue.tick(CHANNEL, {"data": rows})
    await venue.flush(trades)
    return [trade.price for trade in only(Trade, await read_until(trades, Unrecognized))]


@pytest.mark.parametrize("id", [None, 0, "", 7])
async def test_worthless_ids_neither_drop_nor_double_a_trade(venue, dial, id):
    frames = [row(1, id)], [row(2, id)], [row(2, id)], [row(3, id), row(3, id)]
    async with (await dial()).watch_trades("BTC/USDT") as trades:
        assert await heard(venue, trades, *frames) == [1, 2, 2, 3, 3]
        await venue.sockets[0].close()
        assert only(Gap, await read_until(trades, Reconnected))
        assert await heard(venue, trades, *frames, [row(4, id)]) == [4]  # after a replay


async def test_a_repeat_of_a_sound_id_is_dropped(venue, dial):
    frames = [row(1, 1)], [row(1, 1)], [row(1, 2), row(1, 2), row(1, 1)]
    async with (await dial()).watch_trades("BTC/USDT") as trades:
        assert await heard(venue, trades, *frames) == [1, 1]


async def test_a_trade_with_a_bad_number_is_reported(venue, dial):
    async with (await dial()).watch_trades("BTC/USDT") as trades:
        await venue.tick(CHANNEL, {"data": [row("Infinity", 1)]})
        assert isinstance(await anext(trades), Unrecognized)


@pytest.mark.parametrize("id_of", [lambda n: None, lambda n: 0, lambda n: n])
async def test_polls_give_a_gap_only_if_they_share_no_trade(venue, dial, id_of):
    polls = [[2, 3], [3, 4], [1, 2], [4, 5], [8, 9]]  # the third is from a cache

    def listing(request):
        numbers = polls.pop(0) if len(polls) > 1 else polls[0]
        return [row(n, id_of(n), NOW + n) for n in reversed(numbers)]

    venue.reply("trades", listing)
    async with (await dial(market_socket=False)).watch_trades("BTC/USDT") as trades:
        events = await read_until(trades, lambda event: getattr(event, "price", 0) == 9)
    assert [getattr(event, "price", "gap") for event in events] == [4, 5, "gap", 8, 9]
    assert events[2].start == NOW + 5


async def test_trades_that_a_quiet_channel_never_sent_give_a_gap(venue, dial):
    listed = [row(1, at=NOW - 5000)]
    venue.reply("trades", lambda request: listed)
    async with (await dial(audit=0.02)).watch_trades("BTC/USDT") as trades:
        await until(lambda: len(venue.seen("GET", "/sapi/v1/trades")) > 1)
        assert trades.stats().gaps == 0
        listed.append(row(2, at=int(time.time() * 1000) + 1000))
        assert (await next_of(trades, Gap)).symbols == ("BTC/USDT",)
        await until(lambda: len(venue.received) >= 3)
        assert ["unsub" in text for text in venue.received[:3]] == [False, True, False]


@pytest.mark.parametrize("id", [None, 0, 7])
async def test_a_frame_that_goes_back_in_time_doubles_no_trade(venue, dial, id):
    a, b, c = (row(n, id, NOW + n) for n in (1, 2, 3))
    async with (await dial()).watch_trades("BTC/USDT") as trades:
        assert await heard(venue, trades, [a, b], [a, b], [a, b, c], [b], [c]) == [1, 2, 3]


@pytest.mark.parametrize("price", [60_000, 60_001])
async def test_where_rest_lists_no_trades_the_ticker_is_the_check(simulate, stack, price):
    sim, symbol = await simulate("chainup"), "BTC/USDT:USDT"
    timing = quick(audit=0.02)
    client = await stack.enter_async_context(sim.futures_client(timing=timing))
    async with client.watch_trades(symbol) as trades:
        sim.trade(symbol, price=60_000)
        await next_of(trades, Trade)
        asked = len(calls(sim, "ticker"))
        await until(lambda: len(calls(sim, "ticker")) > asked + 2)
        assert (trades.stats().state, trades.stats().stalled) == ("live", ())
        sim.faults.silence_channel(symbol, "trade")
        before = trades.stats()
        sim.trade(symbol, price=price)
        await until(lambda: trades.stats().resubscriptions > before.resubscriptions)
        assert trades.stats().gaps > before.gaps
