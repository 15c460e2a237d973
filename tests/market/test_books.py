import itertools
import json
import time
from decimal import Decimal, localcontext
from functools import partial

import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st
from msgspec import Raw, to_builtins

from asyncsdk import Disconnected, Gap, Level, OrderBook, Reconnected, Unrecognized
from asyncsdk.adapter.market_socket import RawBook
from asyncsdk.adapter.public import PublicAdapter
from asyncsdk.decoding import MALFORMED
from asyncsdk.market import books as books_module
from asyncsdk.market.levels import decode_book
from tests.support import next_of, only, read_until, until

DEPTH = "depth_step0"
PRICES = ["0", "1", "1.00000000000000000001", "1.00000000000000000002", "2.5", ".75", "30", "4e2"]
ROWS = st.lists(
    st.tuples(st.sampled_from(PRICES), st.sampled_from(["1", "0.5", "2", "0.00", "-1"]))
)


def decoded(bids, asks="[]", depth=None, unit=None):
    return decode_book(RawBook(Raw(bids), Raw(asks), None, unit), "BTC/USDT", depth)


def book(bid):
    return {"buys": [[bid, 1]], "asks": [[1000, 1]]}


@settings(
    max_examples=150, deadline=None, derandomize=True, suppress_health_check=[HealthCheck.too_slow]
)
@given(ROWS, st.none() | st.integers(1, 4))
def test_the_best_live_levels_come_first_whatever_the_order_and_the_depth(rows, depth):
    got = decoded(json.dumps(rows), json.dumps(rows), depth)
    live = [Level(Decimal(p), Decimal(q)) for p, q in rows if Decimal(p) and Decimal(q) > 0]
    assert list(got.bids) == sorted(live, key=lambda level: level.price, reverse=True)[:depth]
    assert list(got.asks) == sorted(live, key=lambda level: level.price)[:depth]


@pytest.mark.parametrize("depth", [1, 2, 3])
def test_a_better_price_beyond_the_depth_is_found(depth):
    ascending = ["1", "1.00000000000000000001", "2.5", "10"]  # two are one float
    for order in itertools.permutations(ascending):
        side = json.dumps([[price, "1"] for price in order])
        got = decoded(side, side, depth)
        assert [str(level.price) for level in got.asks] == ascending[:depth]
        assert [str(level.price) for level in got.bids] == ascending[::-1][:depth]


def test_no_digit_is_rounded_in_numbers_or_in_contracts():
    with localcontext(prec=3):
        got = decoded(
            '[[0.12345678901234567890123,123456789,"x"],[0.1,1]]', depth=1, unit=Decimal(".01")
        )
    assert got.bids == (Level(Decimal("0.12345678901234567890123"), Decimal("1234567.89")),)


@pytest.mark.parametrize(
    "bad",
    [
        '"NaN"',
        '"1 2"',
        '"1,2"',
        '"1.2.3"',
        "9" * 99,
        '"sNaN"',
        '"Infinity"',
        "1e999",
        "true",
    ],
)
@pytest.mark.parametrize("depth", [None, 1])
def test_no_bad_number_is_let_in(bad, depth):
    for row in (f"[{bad},1]", f"[9,{bad}]"):
        with pytest.raises(MALFORMED):
            decoded(f"[{row},[2,1],[1,1]]", depth=depth)


def test_a_level_unpacks_and_is_still_a_record():
    price, quantity = level = Level(Decimal(2), Decimal(3))
    assert (price, quantity) == (2, 3)
    assert to_builtins(level) == {"price": "2", "quantity": "3"}


async def test_only_the_book_that_is_read_is_decoded(venue, dial, monkeypatch):
    calls = []
    monkeypatch.setattr(books_module, "decode_book", lambda *a: calls.append(a) or decode_book(*a))
    async with (await dial()).watch_book("BTC/USDT") as books:
        for bid in range(1, 20):
            await venue.tick(DEPTH, book(bid))
        await venue.flush(books)
        assert (await anext(books)).bids[0].price == 19
    assert len(calls) == 1


async def test_an_unreadable_book_is_reported_and_the_stream_goes_on(venue, dial):
    async with (await dial()).watch_book("BTC/USDT") as books:
        await venue.tick(DEPTH, book("NaN"))
        notice = await anext(books)
        assert isinstance(notice, Unrecognized)
        assert b"NaN" in notice.raw
        await venue.tick(DEPTH, book(7))
        assert (await anext(books)).bids[0].price == 7


async def test_an_older_book_replaces_none_read_or_unread(venue, dial):
    async with (await dial()).watch_book("BTC/USDT") as books:
        await venue.tick(DEPTH, book(2), ts=2000)
        for expected in ([2], []):
            await venue.tick(DEPTH, book(1), ts=1000)
            await venue.flush(books)
            got = only(OrderBook, await read_until(books, Unrecognized))
            assert [each.bids[0].price for each in got] == expected


async def test_a_time_far_in_the_future_does_not_freeze_the_book(venue, dial):
    now = int(time.time() * 1000)
    async with (await dial(patience=60)).watch_book("BTC/USDT") as books:
        await venue.tick(DEPTH, book(1), ts=now + 86_400_000)
        await anext(books)
        await venue.tick(DEPTH, book(2), ts=now)
        assert list(map(type, await read_until(books, OrderBook))) == [Gap, OrderBook]


async def test_a_clock_that_was_set_back_is_followed_after_a_gap(venue, dial):
    async with (await dial(patience=1e-9)).watch_book("BTC/USDT") as books:
        await venue.tick(DEPTH, book(9), ts=9000)
        await anext(books)
        for bid, stamp in [(1, 1000), (2, 1000), (3, 1001)]:  # a cache would repeat its time
            await venue.tick(DEPTH, book(bid), ts=stamp)
        gap, got = await read_until(books, OrderBook)
        assert isinstance(gap, Gap)
        assert got.bids[0].price == 3


async def test_no_book_is_left_over_from_before_a_break(venue, dial):
    client = await dial()
    async with client.watch_book("BTC/USDT") as books:
        await venue.tick(DEPTH, book(1))
        await venue.flush(books)
        await venue.sockets[0].close()
        await until(lambda: books.stats().reconnects)
        assert list(map(type, await read_until(books, Reconnected)))[1:] == [
            Disconnected,
            Reconnected,
        ]
        async with client.watch_book("BTC/USDT") as second:
            assert second.stats().buffered == books.stats().buffered == 0


async def test_a_still_book_is_checked_but_not_subscribed_again(venue, dial):
    venue.reply("depth", {"bids": [[1, 1]], "asks": [[1000, 1]]})
    async with (await dial(audit=0.02)).watch_book("BTC/USDT") as books:
        await venue.tick(DEPTH, book(1))
        await next_of(books, OrderBook)
        await until(lambda: len(venue.seen("GET", "/sapi/v1/depth")) > 2)
        stats = books.stats()
    assert (stats.state, stats.stalled, stats.resubscriptions) == ("live", (), 0)


async def test_a_channel_that_answers_outlives_a_failing_check(venue, dial):
    frame = {"channel": f"market_btcusdt_{DEPTH}", "ts": 1000, "tick": book(1)}
    venue.on_socket("/kline-api/ws", lambda text: None if "unsub" in text else frame)
    async with (await dial(audit=0.05)).watch_book("BTC/USDT") as books:
        await until(lambda: books.stats().resubscriptions > 1)
        assert books.stats().last_error is None


async def test_a_market_that_gives_nothing_either_way_is_disconnected(venue, dial):
    async with (await dial(audit=0.02)).watch_book("BTC/USDT") as books:
        assert "404" in (await next_of(books, Disconnected)).reason
        await venue.tick(DEPTH, book(1))
        await next_of(books, Reconnected)


@pytest.mark.parametrize("blank", ["null", '""'])
def test_a_blank_level_is_an_empty_one(blank):
    got = decoded(f"[[9,{blank}],[{blank},{blank}],[2,1],[1,1]]", depth=1)
    assert got.bids == (Level(Decimal(2), Decimal(1)),)


@pytest.mark.parametrize("size", [0, None, ""])
async def test_empty_levels_do_not_use_up_the_depth_of_a_rest_book(venue, dial, size):
    bids = [[9, size], [2, 1], [1, 1]]
    venue.reply("depth", lambda request: {"bids": bids[: int(request.query["limit"])], "asks": []})
    client = await dial(market_socket=False)
    async with client.watch_book("BTC/USDT", depth=1) as books:
        for got in (await anext(books), await client.order_book("BTC/USDT", depth=1)):
            assert [level.price for level in got.bids] == [2]


async def test_a_second_stream_is_not_given_a_book_cut_for_the_first(venue, dial):
    bids = [[2, 1], [1, 1]]
    venue.reply("depth", lambda request: {"bids": bids[: int(request.query["limit"])], "asks": []})
    client = await dial(audit=0.1)
    async with client.watch_book("BTC/USDT", depth=1) as top:
        await anext(top)
        async with client.watch_book("BTC/USDT") as whole:
            assert len((await anext(whole)).bids) == 2


async def test_a_time_that_is_quoted_dates_a_book_too(venue, dial):
    async with (await dial()).watch_book("BTC/USDT") as books:
        await venue.tick(DEPTH, book(2), ts="2000")
        assert (await anext(books)).time == 2000


async def test_a_still_channel_that_rest_cannot_check_stays_live(venue, dial):
    client = await dial(audit=0.02)
    client._adapter.order_book = partial(PublicAdapter.order_book, client._adapter)
    async with client.watch_book("BTC/USDT") as books:
        await venue.tick(DEPTH, book(1))
        await until(lambda: books.stats().resubscriptions > 2)
        assert (books.stats().state, books.stats().stalled) == ("live", ())
        assert isinstance(await anext(books), OrderBook)


async def test_a_slow_reader_meets_the_gap_before_the_book_that_goes_back(venue, dial):
    now = int(time.time() * 1000)
    async with (await dial()).watch_book("BTC/USDT") as books:
        await venue.tick(DEPTH, book(1), ts=now + 86_400_000)
        await venue.tick(DEPTH, book(2), ts=now)
        await venue.flush(books)
        assert list(map(type, await read_until(books, OrderBook))) == [Gap, OrderBook]
