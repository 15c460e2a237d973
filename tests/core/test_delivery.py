"""What comes out of a user stream, whatever goes in."""

import asyncio
from decimal import Decimal

import pytest

from asyncsdk import (
    Balance,
    Disconnected,
    Fill,
    Gap,
    Order,
    OrderStatus,
    Reconnected,
    Source,
    Unavailable,
    Unrecognized,
)
from tests.support import books_agree, buy, calls, next_of, only, quick, read_until, until
from tests.venues.bitrue import stage
from tests.venues.bitrue.stage import balance_frame, fill_frame, order_frame

# The mock keeps no books, so a stream that read it would contradict the frames.
UNREAD = dict.fromkeys(("settle", "patience", "audit"), 600)


@pytest.fixture
async def scripted(dial, stack):
    """A stream of the mock, slow to ask REST about anything."""
    client = await dial(timing=quick(**UNREAD))
    return await stack.enter_async_context(client.user_stream(["BTC/USDT"]))


async def play(mock, stream, *frames):
    """The events that these frames cause."""
    await mock.push(*frames, balance_frame("end", F="1"))
    return (await read_until(stream, lambda event: getattr(event, "asset", "") == "END"))[:-1]


async def test_a_lost_fill_frame_is_fetched_before_its_order_is_delivered(sim, client, events):
    order = await buy(client)
    sim.faults.lose_frames(1, "fill")
    booked = [sim.fill(order.id, "0.004"), sim.fill(order.id)]
    seen = await read_until(events, lambda event: getattr(event, "filled", 0))
    assert {fill.id: fill.source for fill in only(Fill, seen)} == {
        booked[0].id: Source.REST,
        booked[1].id: Source.STREAM,
    }
    assert seen[-1].status is OrderStatus.FILLED


async def test_the_audit_finds_a_lost_last_frame_and_replaces_key_and_socket(sim, connect):
    client = await connect(sim, timing=quick(audit=0.05))
    async with client.user_stream(["BTC/USDT"]) as events:
        order, key = await buy(client), list(sim.listen_keys)
        sim.faults.lose_frames(2)
        booked = sim.fill(order.id)
        seen = await read_until(events, Reconnected)
        assert [fill.id for fill in only(Fill, seen)] == [booked.id]
        assert "audit" in only(Disconnected, seen)[0].reason
        assert list(sim.listen_keys) not in (key, [])
        assert books_agree(events, sim)


async def test_the_audit_leaves_a_sound_socket_alone(sim, connect):
    client = await connect(sim, timing=quick(audit=0.005, settle=0.25))
    async with client.user_stream(["BTC/USDT"]) as events:
        while len(calls(sim, "fills")) < 15:
            sim.fill((await buy(client)).id)
        await until(lambda: books_agree(events, sim))
        stats = events.stats()
    assert (stats.reconnects, stats.gaps, len(calls(sim, "socket"))) == (0, 0, 1)


async def test_a_repeated_fill_is_dropped_but_alike_ones_are_not(mock, scripted):
    first = fill_frame(1, "1")
    alike = first | {"t": 2, "z": "2"}
    other_symbol, other_side = first | {"s": "ethusdt"}, first | {"i": 2, "S": 2}
    seen = await play(mock, scripted, first, first, alike, other_symbol, other_side, alike)
    assert [fill.key for fill in only(Fill, seen)] == [
        "BTC/USDT:1:1",
        "BTC/USDT:1:2",
        "ETH/USDT:1:1",
        "BTC/USDT:2:1",
    ]


async def test_an_order_never_goes_backwards(mock, scripted):
    frames = [fill_frame(3, "3", status=2), fill_frame(2, "2"), fill_frame(1, "1"), order_frame()]
    seen = await play(mock, scripted, *frames)
    assert [type(event) for event in seen] == [Fill, Fill, Fill, Order]
    assert (seen[-1].status, seen[-1].filled) == (OrderStatus.FILLED, 3)
    assert not scripted.open_orders


async def test_a_fill_that_comes_after_the_cancel_still_counts(mock, scripted):
    seen = await play(mock, scripted, order_frame(status=4, x=2), fill_frame(1, "1"))
    assert [(type(event), getattr(event, "filled", None)) for event in seen] == [
        (Order, 0),
        (Fill, None),
        (Order, 1),
    ]
    assert {order.status for order in only(Order, seen)} == {OrderStatus.CANCELED}


async def test_a_fill_that_beats_the_reply_is_joined_to_its_order(mock, dial):
    client = await dial()
    async with client.user_stream() as events:

        async def fill_then_reply(request):
            await mock.push(fill_frame(9, "1", status=2, q="1"), order_frame(77))
            await until(lambda: events.stats().buffered)
            return {"orderId": 1}

        mock.on("POST", "/api/v1/order", fill_then_reply)
        order = await buy(client, "1", "100", client_order_id="mine")
        seen = await play(mock, events)
    assert (order.status, order.client_order_id) == (OrderStatus.FILLED, "mine")
    assert isinstance(seen[0], Fill)
    assert [(each.id, each.client_order_id, each.status) for each in seen[1:]] == [
        ("1", "mine", OrderStatus.FILLED),
        ("77", None, OrderStatus.OPEN),  # placed elsewhere
    ]


async def test_half_balances_come_out_whole_and_a_late_one_is_dropped(mock, scripted):
    time = stage.now() + 1000
    frames = [
        balance_frame(time=time, F="5", L="2"),
        balance_frame(time=time + 2, L="1"),
        balance_frame(time=time + 1, F="6", L="9"),
    ]
    seen = await play(mock, scripted, *frames)
    assert [(each.free, each.locked) for each in seen] == [(5, 2), (5, 1), (6, 1)]


async def test_a_slow_snapshot_does_not_overwrite_a_newer_frame(sim, events):
    sim.faults.delay_reply("balances", 0.1)
    sim.faults.drop_sockets()
    await until(lambda: len(calls(sim, "balances")) >= 2)
    sim.place("BTC/USDT", "BUY", "0.01", "60000")
    seen = await read_until(events, Reconnected)
    assert {balance.locked for balance in only(Balance, seen)} == {600}


async def test_odd_values_keep_their_raw_form_and_the_stream_goes_on(mock, scripted):
    frames = [
        order_frame(1, status=7, o=3),
        order_frame(2, z="", Y=None, p=""),
        {"e": "SOMETHING_NEW"},
        order_frame(3, q="NaN"),
        order_frame(4, S=9),
    ]
    odd, empty, *unread = await play(mock, scripted, *frames)
    assert (odd.status, odd.raw_status, odd.type) == ("UNKNOWN", "7", "UNKNOWN")
    assert "1" in scripted.open_orders
    assert (empty.filled, empty.filled_quote, empty.price) == (None, None, None)
    assert [type(event) for event in unread] == [Unrecognized] * 3
    assert b"SOMETHING_NEW" in unread[0].raw


async def test_long_numbers_keep_every_digit_on_the_stream(mock, scripted):
    text = (
        '{"e":"ORDER","i":%s,"s":"btcusdt","S":1,"X":3,"x":3,"t":9223372036854775809,"T":1,'
        '"l":0.100000000000000000001,"L":123456789012.123456789}'
    )
    seen = await play(mock, scripted, text % "9876543210987654321", text % '"9876543210987654321"')
    (fill,) = only(Fill, seen)
    assert (fill.order_id, fill.id) == ("9876543210987654321", "9223372036854775809")
    assert fill.quantity == Decimal("0.100000000000000000001")
    assert fill.price == Decimal("123456789012.123456789")


async def test_a_frame_of_a_newly_listed_market_reloads_the_list(mock, scripted):
    listed = stage.exchange_info(stage.symbol("btc", "usdt"), stage.symbol("new", "usdt"))
    mock.on("GET", "/api/v1/exchangeInfo", listed)
    known, unknown = await play(mock, scripted, order_frame(s="newusdt"), order_frame(s="nope"))
    assert (known.symbol, type(unknown)) == ("NEW/USDT", Unrecognized)


async def test_a_burst_reaches_every_subscriber_in_order(mock, dial):
    client = await dial()
    async with client.user_stream() as first, client.user_stream() as second:
        await mock.push(*(order_frame(number) for number in (1, 2, 3)))
        for stream in (first, second):
            orders = [await anext(stream) for _ in range(3)]
            assert [order.id for order in orders] == ["1", "2", "3"]
    with pytest.raises(AttributeError):
        orders[0].status = OrderStatus.FILLED


async def test_a_burst_does_not_overrun_a_prompt_reader(mock, dial, backend):
    client = await dial(ws_backend=backend, timing=quick(**UNREAD))
    async with client.user_stream(["BTC/USDT"], max_buffered=800) as events:
        frames = [balance_frame(F=str(number), pad="x" * 1000) for number in range(1, 8001)]
        pushing = asyncio.create_task(mock.push(*frames))
        for number in range(1, 8001):
            assert (await anext(events)).free == number
        await pushing


async def test_a_sleeping_reader_costs_no_socket_and_overflow_is_a_gap(mock, dial, backend):
    client = await dial(ws_backend=backend, timing=quick(**UNREAD))
    async with client.user_stream(["BTC/USDT"], max_buffered=1000) as events:
        frame = '{"e":"BALANCE","B":[{"a":"usdt","F":"%d"}]}'
        ping = {"event": "ping", "ts": "the last"}  # heartbeats are pongs too
        await mock.push(*(frame % number for number in range(1, 20_001)), ping)
        await until(lambda: any("the last" in text for text in mock.received), 60)
        stats = events.stats()
        assert (stats.buffered, stats.dropped, stats.state) == (1000, 19_000, "live")
        assert events.balances["USDT"].free == 20_000
        *kept, gap = await read_until(events, Gap)
        assert [balance.free for balance in kept] == list(range(1, 1001))
        assert gap.symbols == ("BTC/USDT",)
        assert await play(mock, events, order_frame()) != []


async def fill_in_a_break(sim, events, count):
    order = sim.place("BTC/USDT", "BUY", "1", "60000")
    sim.faults.refuse_sockets()
    sim.faults.drop_sockets()
    booked = [sim.fill(order.id, "0.0001").id for _ in range(count)]
    sim.faults.clear()
    return booked, await read_until(events, Reconnected)


async def test_a_break_with_more_fills_in_one_second_than_a_page_holds(sim, events):
    booked, seen = await fill_in_a_break(sim, events, 2500)
    assert [fill.id for fill in only(Fill, seen)] == booked
    assert not only(Gap, seen)


async def test_a_history_that_ignores_its_filters_ends_and_says_gap(simulate, connect):
    sim = await simulate("bitrue", ignore_history_filters=True, rate_limit_scale=100)
    client = await connect(sim, timing=quick(patience=0.1))
    async with client.user_stream(["BTC/USDT"]) as events:
        booked, seen = await fill_in_a_break(sim, events, 900)
        assert ([fill.id for fill in only(Fill, seen)], only(Gap, seen)) == (booked, [])

        booked, seen = await fill_in_a_break(sim, events, 1200)
        assert [fill.id for fill in only(Fill, seen)] == booked[-1000:]
        gap = only(Gap, seen)[0]
        assert gap.symbols == ("BTC/USDT",)
        assert gap.start <= sim.account.fills[900].time <= gap.end

    delivered = []

    async def read_history():
        async for fill in client.fill_history("BTC/USDT", since=gap.start):
            delivered.append(fill)

    with pytest.raises(Unavailable, match="back to"):
        await read_history()
    assert len(delivered) == 1000


async def test_recovery_survives_a_second_break_and_does_not_hold_up_a_cancel(sim, connect):
    client = await connect(sim, timeout=1)
    async with client.user_stream(["BTC/USDT"]) as events:
        order, other = await buy(client), await buy(client, price="59000")
        reads = len(calls(sim, "fills"))
        sim.faults.fail("fills", "stall")
        sim.faults.drop_sockets()
        booked = [sim.fill(order.id, "0.004").id]
        await until(lambda: len(calls(sim, "fills")) > reads)
        assert (await client.cancel_order("BTC/USDT", other.id)).status is OrderStatus.CANCELED
        assert events.stats().state != "live"
        await until(lambda: events.stats().state == "recovering")
        sim.faults.drop_sockets()
        booked.append(sim.fill(order.id).id)
        seen = await read_until(events, Reconnected)
    assert [fill.id for fill in only(Fill, seen)] == booked


async def test_fills_keep_coming_over_rest_while_the_socket_is_down(sim, client, events):
    order = await buy(client)
    sim.faults.refuse_sockets()
    sim.faults.drop_sockets()
    booked = sim.fill(order.id)
    assert (await next_of(events, Fill)).id == booked.id
    assert events.stats().state == "disconnected"


async def test_old_fills_of_a_symbol_that_is_traded_later_are_not_replayed(sim, client):
    sim.fill(sim.place("ETH/USDT", "BUY", "0.1", "3000").id)
    made = sim.account.fills[-1].time
    await until(lambda: stage.now() > made + 200)  # by more than a busy machine's clocks can differ
    async with client.user_stream() as events:
        order = await buy(client, "0.1", "3000", "ETH/USDT")
        sim.faults.drop_sockets()
        booked = sim.fill(order.id)
        seen = await read_until(events, Reconnected)
    assert ([fill.id for fill in only(Fill, seen)], only(Gap, seen)) == ([booked.id], [])


async def test_an_order_that_the_venue_forgets_is_a_gap(mock, dial):
    async with (await dial(timing=quick(patience=0.05))).user_stream(["BTC/USDT"]) as events:
        await play(mock, events, order_frame(5))
        await mock.sockets[-1].close()
        seen = await read_until(events, Reconnected)
        assert "order 5" in only(Gap, seen)[0].reason
        assert [order.status for order in only(Order, seen)] == [OrderStatus.UNKNOWN]
        assert not events.open_orders


async def test_since_without_symbols_says_what_it_cannot_cover(client):
    async with client.user_stream(since=stage.now() - 5000) as events:
        assert "symbols" in (await next_of(events, Gap)).reason
