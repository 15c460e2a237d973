"""A healthy venue that lists everything never earns a Gap."""

import asyncio

import pytest

from asyncsdk import Balance, Disconnected, Fill, Gap, Reconnected
from tests.recovery.support import cut_off, outlast_patience, reads, trade, unheard
from tests.support import books_agree, next_of, only, read_until, until

PATIENCE = 0.05


async def after_a_break(sim, events, act):
    cut_off(sim)
    await next_of(events, Disconnected)
    act()
    sim.faults.clear()
    return await read_until(events, Reconnected) + await outlast_patience(events, PATIENCE)


async def test_fills_while_the_stream_opens(sim, follow):
    async def fill_at_each_read():
        for count in range(1, 4):
            await until(lambda: reads(sim) >= count)  # noqa: B023
            sim.fill(order.id, "0.01")

    order = sim.place("BTC/USDT", "BUY", "1", "59000")
    sim.faults.delay_reply("any", 0.01, None)
    filling = asyncio.create_task(fill_at_each_read())
    _, events = await follow(patience=PATIENCE)
    await filling
    seen = await after_a_break(sim, events, lambda: sim.fill(order.id, "0.01"))
    assert not only(Gap, seen)
    assert books_agree(events, sim)


async def test_a_deposit_that_was_reported_before_a_break(sim, follow):
    order = sim.place("BTC/USDT", "BUY", "0.01", "59000")
    _, events = await follow(patience=PATIENCE)
    sim.deposit("USDT", "5000")
    await next_of(events, Balance)
    seen = await after_a_break(sim, events, lambda: sim.fill(order.id))
    assert (len(only(Fill, seen)), only(Gap, seen)) == (1, [])


@pytest.mark.parametrize("assets", [["ETH"], ["BTC", "ETH", "USDT"]])
async def test_interest_paid_during_a_break(sim, follow, assets):
    def pay():
        for asset in assets:
            sim.deposit(asset, "0.05")

    _, events = await follow(patience=PATIENCE)
    assert not only(Gap, await after_a_break(sim, events, pay))
    assert books_agree(events, sim)


async def test_a_trade_unheard_in_a_market_that_was_not_named(sim, follow):
    _, events = await follow(patience=PATIENCE)
    with unheard(sim):
        booked = trade(sim, "ETH/BTC", "BUY", "0.1", "0.05")
    seen = await outlast_patience(events, PATIENCE)
    assert ([fill.id for fill in only(Fill, seen)], only(Gap, seen)) == ([booked.id], [])


@pytest.mark.parametrize("venue", ["bitrue", "chainup", "echobit"])
async def test_a_run_of_short_breaks(sim, follow):
    order = sim.place("BTC/USDT", "BUY", "1", "59000")
    _, events = await follow(patience=PATIENCE)
    booked, seen = [], []
    for _ in range(8):
        await until(lambda: events.stats().state != "disconnected")
        sim.faults.drop_sockets()
        booked.append(sim.fill(order.id, "0.01").id)
        seen += await read_until(events, Disconnected)
    seen += await read_until(events, Reconnected) + await outlast_patience(events, PATIENCE)
    assert ([fill.id for fill in only(Fill, seen)], only(Gap, seen)) == (booked, [])
