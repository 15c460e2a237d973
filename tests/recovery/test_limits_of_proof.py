"""Where recovery must own up, hold back or refuse."""

import asyncio
import time
from decimal import Decimal

import pytest

from asyncsdk import (
    Disconnected,
    Fill,
    Gap,
    LocalLimiter,
    NoLimit,
    Order,
    Position,
    Reconnected,
    Side,
    Source,
)
from asyncsdk.account import ledger
from tests.recovery.support import brisk, buffered
from tests.support import calls, only, read_until, until
from tests.venues.bitrue import stage

CONTRACT = "BTC/USDT:USDT"


async def test_an_order_that_filled_more_than_its_fills_explain_is_a_gap(mock, follow_mock):
    events = await follow_mock(patience=0.05)
    mock.on("GET", "/api/v1/order", stage.order_row(1, "FILLED", origQty="3", executedQty="3"))
    await mock.push(stage.fill_frame(1, "1"), stage.order_frame(status=2, filled="3"))
    seen = await read_until(events, Gap)
    assert "order 1 has filled more" in seen[-1].reason
    assert seen[-1].symbols == ("BTC/USDT",)
    assert len(only(Fill, seen)) == 1
    await until(lambda: not events.open_orders)
    assert all(order.filled in (1, 3) for order in only(Order, seen))


async def test_polling_leaves_the_bot_most_of_a_budget_in_the_long_run(simulate, connect):
    """The window is too long for the limiter to have a say, so only pacing holds it back."""
    sim = await simulate("ubitex", rate_limit_scale=1000)
    sim.place("BTC/USDT", "BUY", "0.01", "60000")
    a_second = 4
    limits = {"lists": (a_second * 3600, 3600)}
    client = await connect(sim, rate_limiter=LocalLimiter(), rate_limits=limits, timing=brisk())
    async with client.user_stream(["BTC/USDT"]):
        began = time.monotonic()
        await until(lambda: time.monotonic() - began > 0.3)
        reads = sum(len(calls(sim, name)) for name in ("balances", "open_orders", "fills"))
        seconds = time.monotonic() - began
    burst_seconds, opening, one_poll = 10, 3, 3
    assert reads <= opening + one_poll + a_second / 2 * (burst_seconds + seconds)


def test_the_ledger_refuses_a_listed_fill_that_is_older_than_its_memory(monkeypatch):
    def fill(number, source):
        one, time = Decimal(1), number * 1000
        return Fill(str(number), "1", "A/B", Side.BUY, one, one, None, None, time, None, source)

    monkeypatch.setattr(ledger, "KEPT", 2)
    delivered = []
    books = ledger.Ledger(delivered.append, lambda: None)
    for number in (1, 2, 3, 4):
        books.fill(fill(number, Source.STREAM))
    books.settle(before=5000)
    for number in (1, 2, 3, 4, 5):
        books.fill(fill(number, Source.REST))
    assert [each.id for each in delivered] == ["1", "2", "3", "4", "5"]


async def test_a_forced_close_that_is_not_listed_is_one_gap_after_its_position(sim, stack):
    """The order's Gap yields to the position's for one `lag`, which must outlast a stall."""
    timing = brisk(patience=0.6, settle=0.075)
    client = sim.futures_client(rate_limiter=NoLimit(), timing=timing)
    await stack.enter_async_context(client)
    events = await stack.enter_async_context(client.user_stream([CONTRACT]))
    sim.place(CONTRACT, "BUY", "0.01")
    await read_until(events, Position)
    await events.catch_up()
    sim.liquidate(CONTRACT, listed=False)
    seen = await read_until(events, Gap)
    assert [position.quantity for position in only(Position, seen)] == [0]
    await events.catch_up()
    await until(lambda: not events.ledger.short)
    assert not only(Gap, await buffered(events))


@pytest.mark.parametrize("venue", ["bitrue", "chainup", "echobit"])
async def test_a_movement_in_a_break_is_a_gap_though_its_reading_began_before(sim, follow):
    async def slow_balances():
        is_asked.set()
        await may_answer.wait()
        return await balances()

    client, events = await follow(audit=0.02, patience=0.1)
    is_asked, may_answer, balances = asyncio.Event(), asyncio.Event(), client._adapter.balances
    client._adapter.balances = slow_balances
    await is_asked.wait()
    sim.faults.refuse_sockets()
    sim.faults.drop_sockets()
    await read_until(events, Disconnected)
    sim.deposit("ETH", "1.5")
    sim.faults.clear()
    may_answer.set()
    [gap] = only(Gap, await read_until(events, Reconnected))
    assert "ETH moved during the break" in gap.reason
