"""Test a bot against an outage on every venue, with the fixtures that asyncsdk gives pytest.

pip install pytest pytest-asyncio
pytest examples/test_outage.py
"""

import asyncio
from decimal import Decimal

import pytest

from asyncsdk import Fill, UserStream
from asyncsdk.sim import VENUES


async def count_bought(events: UserStream, target: Decimal) -> Decimal:
    """The bot under test."""
    bought = Decimal(0)
    async for event in events:
        if isinstance(event, Fill):
            bought += event.quantity
        if bought >= target:
            break
    return bought


@pytest.mark.asyncio
@pytest.mark.parametrize("asyncsdk_venue", VENUES)
async def test_a_fill_during_an_outage_is_counted_once(asyncsdk_sim, asyncsdk_client):
    sim, client = asyncsdk_sim, asyncsdk_client
    async with asyncio.timeout(20), client.user_stream(["BTC/USDT"]) as events:
        order = await client.place_limit_order("BTC/USDT", "BUY", quantity="0.05", price="60000")
        sim.fill(order.id, "0.03")

        sim.faults.fail("any", 503, count=None)
        sim.faults.refuse_sockets()
        sim.faults.drop_sockets()
        await sim.until(lambda: events.stats().state == "disconnected")
        sim.fill(order.id, "0.02")
        sim.faults.clear()

        assert await count_bought(events, Decimal("0.05")) == Decimal("0.05")
