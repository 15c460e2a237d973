"""The venue's lists are behind its engine. No answer about an order may be the worse for it."""

import asyncio
import time

import pytest

from asyncsdk import NoLimit, Order, OrderStatus, OutcomeUnknown
from tests.support import buy, next_of, quick


async def test_an_acknowledged_order_exists_before_it_is_listed(sim, client):
    sim.faults.lag(60)
    order = await buy(client)
    assert (await client.order("BTC/USDT", order.id)).id == order.id
    assert (await client.find_order("BTC/USDT", order.client_order_id)).id == order.id
    assert [each.id for each in await client.open_orders("BTC/USDT")] == [order.id]
    assert (await client.cancel_order("BTC/USDT", order.id)).status is OrderStatus.CANCELING


async def test_an_order_that_has_ended_never_comes_back(sim, client, events):
    order = await buy(client)
    await asyncio.sleep(0.2)  # a stretch of the past in which it is open
    sim.fill(order.id)
    filled_at = time.monotonic()
    await next_of(events, lambda event: isinstance(event, Order) and event.status.is_final)
    sim.faults.lag(time.monotonic() - filled_at + 0.15)
    assert (await client.order("BTC/USDT", order.id)).status is OrderStatus.FILLED
    assert await client.open_orders("BTC/USDT") == []


async def test_a_cancel_that_lost_to_a_fill_waits_for_the_lists(sim, client):
    sim.faults.lag(0.2)
    order = await buy(client)
    sim.fill(order.id)
    assert (await client.cancel_order("BTC/USDT", order.id)).status is OrderStatus.FILLED


@pytest.mark.parametrize("venue", ["bitrue", "ubitex"])
async def test_find_order_waits_for_an_order_that_another_process_just_sent(
    simulate, connect, venue
):
    sim = await simulate(venue, rate_limit_scale=1000)
    client = await connect(sim, rate_limiter=NoLimit(), timing=quick(patience=0.3))
    await client.markets()
    sim.faults.lag(0.2)
    order = sim.place("BTC/USDT", "BUY", "0.01", "60000", client_order_id="before-restart")
    found, missing = await asyncio.gather(
        client.find_order("BTC/USDT", "before-restart"), client.find_order("BTC/USDT", "never")
    )
    assert (found.id, missing) == (order.id, None)


@pytest.mark.usefixtures("any_timestamp")
async def test_find_order_outwaits_a_lag_that_the_search_did_not(simulate, connect):
    sim = await simulate("bitrue", rate_limit_scale=1000)
    client = await connect(sim, recv_window_ms=100, timing=quick(search=0.01))
    await client.balances()
    sim.faults.lag(60)
    sim.faults.fail("place", 504, after=True)
    with pytest.raises(OutcomeUnknown):
        await buy(client, client_order_id="mine")
    asyncio.get_running_loop().call_later(0.1, sim.faults.clear)
    assert (await client.find_order("BTC/USDT", "mine")).id in sim.account.orders
