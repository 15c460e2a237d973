"""Many calls of wait_until_final share their reads."""

import asyncio
import time

import pytest

from asyncsdk import Balance, Market, NoLimit, OrderStatus
from asyncsdk.account.orders.rotation import Rotation
from asyncsdk.tasks import stop
from tests.support import buy, calls, quick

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
        before, began = len(calls(sim, "open_orders")), time.monotonic()
        waits = asyncio.gather(*map(client.wait_until_final, orders))
        await asyncio.sleep(0.3)
        polls = (time.monotonic() - began) / quick().poll
        assert len(calls(sim, "open_orders")) - before < 0.55 * polls
        for order in orders:
            sim.fill(order.id)
        assert {order.status for order in await waits} == {OrderStatus.FILLED}


def test_markets_take_turns_unless_their_asset_moved():
    markets = [Market(symbol=base, id=base, base=base, quote="USDT") for base in "ABCDEFGHIJ"]
    rotation = Rotation(linger=1)
    rotation.note([Balance("USDT", 5, 5)], now=0)
    assert rotation.choose(markets, now=0) == set("ABC")
    rotation.note([Balance("USDT", 5, 0), Balance("J", 1, 0)], now=1)
    assert rotation.choose(markets, now=1) == set("DEFJ")
    assert rotation.choose(markets, now=3) == set("GHI")
