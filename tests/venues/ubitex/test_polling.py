import pytest

from asyncsdk import Fill, NoLimit, Unsupported
from tests.support import calls, next_of, quick, until


async def test_polling_is_faster_while_orders_are_open(simulate, connect, stack):
    idle, busy = [await simulate("ubitex", rate_limit_scale=1000) for _ in range(2)]
    busy.place("BTC/USDT", "BUY", "0.01", 60000)
    for sim in (idle, busy):
        client = await connect(sim, rate_limiter=NoLimit(), timing=quick(poll=0.1))
        await stack.enter_async_context(client.user_stream(["BTC/USDT"]))
    await until(lambda: len(calls(busy, "open_orders")) >= 10, seconds=30)
    assert len(calls(idle, "open_orders")) <= 7


async def test_polling_keeps_to_the_rate_limit(simulate, connect):
    sim = await simulate("ubitex")
    client = await connect(sim)
    order = sim.place("BTC/USDT", "BUY", "0.01", 60000)
    async with client.user_stream(["BTC/USDT", "ETH/USDT"]) as events:
        await until(lambda: len(sim.requests) > 20)
        booked = sim.fill(order.id)
        assert (await next_of(events, Fill)).id == booked.id
    assert sim.rate_limited == 0


async def test_there_is_no_wire_stream(client):
    with pytest.raises(Unsupported, match="polls"):
        client.wire_stream()
