"""Lists that trail the venue's engine and its socket, and clocks that step."""

import pytest

from asyncsdk import Balance, Fill, Gap, InvalidRequest, NoLimit, Reconnected
from tests.recovery.support import brisk, buffered, fill_row, held, outlast_patience, reads
from tests.support import books_agree, buy, next_of, only, read_until, until
from tests.venues.bitrue import stage

WITH_SOCKETS = ["bitrue", "chainup", "echobit"]


@pytest.mark.parametrize("venue", WITH_SOCKETS)
@pytest.mark.parametrize("cause", ["fill", "deposit"])
async def test_a_lagging_snapshot_does_not_undo_a_frame(sim, follow, cause):
    order = sim.place("BTC/USDT", "BUY", "0.01", "60000")
    _, events = await follow(audit=0.02)
    sim.faults.lag(0.15)
    sim.fill(order.id) if cause == "fill" else sim.deposit("BTC", 1)
    await until(lambda: books_agree(events, sim))
    await until(lambda: stage.now() > events.opened_at + 250)
    await events.catch_up()
    seen = await buffered(events)
    assert {each.free for each in only(Balance, seen) if each.asset == "BTC"} == {
        sim.account.balances["BTC"].free
    }
    assert not only(Gap, seen)


@pytest.mark.parametrize("venue", WITH_SOCKETS)
async def test_reconnected_waits_for_a_list_that_lags(sim, follow):
    order = sim.place("BTC/USDT", "BUY", "0.01", "60000")
    _, events = await follow(settle=0.02)
    sim.faults.lag(0.1)
    sim.faults.drop_sockets()
    booked = sim.fill(order.id)
    assert [fill.id for fill in only(Fill, await read_until(events, Reconnected))] == [booked.id]


async def test_a_fill_from_a_break_that_is_listed_later_still_is_delivered(sim, follow):
    order = sim.place("BTC/USDT", "BUY", "0.01", "60000")
    _, events = await follow(overlap=0.001)
    sim.faults.lag(0.15)
    sim.faults.drop_sockets()
    booked = sim.fill(order.id)
    seen = await read_until(events, Fill)
    assert (seen[-1].id, only(Gap, seen)) == (booked.id, [])


async def test_a_trade_that_the_opening_snapshot_lacks_is_no_gap(sim, follow):
    order = sim.place("BTC/USDT", "BUY", "0.02", "60000")
    sim.faults.lag(0.1)
    sim.fill(order.id, "0.01")
    _, events = await follow(patience=0.15)
    await until(lambda: stage.now() > events.opened_at + 100)
    assert not only(Gap, await outlast_patience(events, 0.15))
    assert books_agree(events, sim)


async def test_a_trade_that_is_never_listed_is_a_gap_and_is_delivered_if_it_is_after_all(
    mock, follow_mock
):
    mock.on("GET", "/api/v1/account", held(usdt="100"))
    events = await follow_mock(audit=0.02, patience=0.05, overlap=0.001)
    late = fill_row(commission="0", commissionAssert="usdt")
    mock.on("GET", "/api/v1/account", held(btc="1"))
    gap = await next_of(events, Gap)
    assert (gap.symbols, gap.start <= late["time"] <= gap.end) == (("BTC/USDT",), True)
    events._rest.clock.offset_ms += 60_000  # so that no ordinary read reaches back to it
    await until(lambda: events.resume_point > late["time"] + 30_000)
    mock.on("GET", "/api/v1/order", stage.order_row(1, "FILLED", origQty="1", executedQty="1"))
    mock.on("GET", "/api/v2/myTrades", [late])
    assert (await next_of(events, Fill)).id == "7"
    assert not only(Gap, await outlast_patience(events, 0.05))


async def test_one_empty_reply_zeroes_no_holding_but_a_second_does(mock, follow_mock):
    mock.on("GET", "/api/v1/account", held(usdt="100"))
    events = await follow_mock()
    replies = iter([held()])
    mock.on("GET", "/api/v1/account", lambda _: next(replies, held(usdt="100")))
    await events.catch_up()
    await events.catch_up()
    assert await buffered(events) == []
    mock.on("GET", "/api/v1/account", held())
    await events.catch_up()
    assert (await next_of(events, Balance)).total == 0


@pytest.mark.parametrize("when", ["before opening", "after opening"])
async def test_a_clock_that_steps_back_loses_no_fill(sim, connect, when):
    client = await connect(sim, rate_limiter=NoLimit(), timing=brisk())
    sim.faults.skew_clock(40)
    await client.balances()
    if when == "before opening":
        sim.faults.skew_clock(0)
    async with client.user_stream(["BTC/USDT"]) as events:
        sim.faults.skew_clock(0)
        order = await buy(client)
        sim.faults.lose_frames(None)
        booked = sim.fill(order.id)
        await events.catch_up()
        seen = await buffered(events)
    assert ([fill.id for fill in only(Fill, seen)], only(Gap, seen)) == ([booked.id], [])


async def test_a_since_well_ahead_of_the_venue_is_refused(sim, follow):
    with pytest.raises(InvalidRequest, match="ahead of the venue's clock"):
        await follow(since=stage.now() + 3_600_000)
    assert not reads(sim)
    await follow(since=stage.now() + 2000)


async def test_an_order_that_the_opening_lists_lack_is_found_before_any_audit(sim, follow):
    sim.faults.lag(0.1)
    order = sim.place("BTC/USDT", "BUY", "0.01", "60000")
    _, events = await follow(settle=0.02)
    await until(lambda: order.id in events.open_orders)
    assert events.stats().reconnects == 0
