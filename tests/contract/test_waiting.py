"""Many calls of wait_until_final share their reads."""

import asyncio
import time

import pytest

from asyncsdk import NoLimit, OrderStatus
from asyncsdk.tasks import stop
from tests.support import buy, quick

POLL = 0.05


@pytest.mark.parametrize("markets", [1, 30])
async def test_the_cost_of_waiting_does_not_grow_with_the_orders(sim, connect, markets):
    for number in range(markets):
        sim.add_market(f"C{number}/USDT", price="100", tick="0.01", step="0.01")
    for number in range(60):
        sim.place(f"C{number % markets}/USDT", "BUY", "1", "90")
    client = await connect(sim, rate_limiter=NoLimit(), timing=quick(poll=POLL))
    orders = await client.open_orders()
    waits = [asyncio.create_task(client.wait_until_final(order)) for order in orders]
    before, began = len(sim.requests), time.monotonic()
    await asyncio.sleep(5 * POLL)
    rounds = (time.monotonic() - began) / POLL + 1
    assert len(sim.requests) - before <= 5 + 4 * rounds

    sim.fill(orders[-1].id)
    sim.cancel(orders[-2].id)
    ended = await asyncio.gather(*waits[-2:])
    assert [order.status for order in ended] == [OrderStatus.CANCELED, OrderStatus.FILLED]
    assert not any(wait.done() for wait in waits[:-2])
    await stop(*waits)
    assert not [task for task in asyncio.all_tasks() if "waiter" in task.get_name()]


async def test_with_a_stream_waiting_is_next_to_free(simulate, connect):
    sim = await simulate("bitrue", rate_limit_scale=100)
    client = await connect(sim)
    async with client.user_stream(["BTC/USDT"]):
        orders = [await buy(client, "0.001") for _ in range(30)]
        before = len(sim.requests)
        waits = asyncio.gather(*map(client.wait_until_final, orders))
        await asyncio.sleep(0.2)
        assert len(sim.requests) - before < 15
        for order in orders:
            sim.fill(order.id)
        assert {order.status for order in await waits} == {OrderStatus.FILLED}
