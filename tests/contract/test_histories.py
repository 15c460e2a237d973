import pytest

from asyncsdk import InvalidRequest


async def test_until_is_exclusive_and_orders_go_by_their_creation(sim, client):
    orders = []
    for seconds in (-30, -20, -10):
        sim.faults.skew_clock(seconds)
        orders.append(sim.place("BTC/USDT", "BUY", "0.02", "60000"))
        sim.fill(orders[-1].id, "0.01")
    sim.faults.skew_clock(0)
    for order in orders:
        sim.cancel(order.id)

    for history in (client.order_history, client.fill_history):
        first, second, third = [row async for row in history("BTC/USDT")]
        assert [row async for row in history("BTC/USDT", until=third.time)] == [first, second]
        span = {"since": second.time, "until": second.time + 1}
        assert [row async for row in history("BTC/USDT", **span)] == [second]
        with pytest.raises(InvalidRequest, match="is before since"):
            await anext(history("BTC/USDT", since=third.time, until=first.time))
