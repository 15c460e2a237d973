import asyncio

import pytest

from asyncsdk import Fill, InvalidRequest, Order, OrderStatus, Rejected, Unavailable
from tests.recovery.support import buffered, reads, unheard
from tests.support import books_agree, buy, only, until


async def test_it_returns_with_the_events_in_the_buffer_and_the_views_current(sim, follow):
    client, events = await follow(poll=600, settle=0.03)
    order = await buy(client)
    await until(lambda: books_agree(events, sim))  # on a socket, by a frame that is still fresh
    with unheard(sim):
        booked = sim.fill(order.id)
    await events.catch_up()
    assert books_agree(events, sim)
    seen = await buffered(events)
    assert [fill.id for fill in only(Fill, seen)] == [booked.id]
    assert only(Order, seen)[-1].status is OrderStatus.FILLED


async def test_calls_that_overlap_share_a_reading_and_one_may_be_cancelled(sim, follow):
    _, events = await follow(poll=600)
    before = reads(sim, "balances")
    first, *others = [asyncio.create_task(events.catch_up()) for _ in range(20)]
    await asyncio.sleep(0)
    first.cancel()
    await asyncio.gather(*others)
    assert reads(sim, "balances") == before + 1


@pytest.mark.parametrize("call", ["balances", "fills", "open_orders"])
async def test_it_raises_if_the_account_cannot_be_read(sim, follow, call):
    _, events = await follow(poll=600)
    sim.faults.fail(call, 403, count=None)
    with pytest.raises((Rejected, Unavailable), match="403"):
        await events.catch_up()
    sim.faults.clear()
    await events.catch_up()


@pytest.mark.parametrize("venue", ["bitrue"])
async def test_it_is_refused_by_a_stream_that_is_not_open_or_closes(sim, follow):
    client, events = await follow()
    with pytest.raises(InvalidRequest, match="not open"):
        await client.user_stream().catch_up()
    before = reads(sim, "fills")
    sim.faults.fail("fills", "stall")
    waiting = asyncio.create_task(events.catch_up())
    await until(lambda: reads(sim, "fills") > before)
    await events.close()
    with pytest.raises(InvalidRequest, match="closed"):
        await waiting
