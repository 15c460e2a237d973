"""Ways in which an order could slip past `cancel_all` or `open_orders`."""

import asyncio

from asyncsdk import NoLimit, OrderNotFound, OrderStatus
from tests.support import buy, calls, quick, set_timeout, until


async def test_a_placing_task_that_has_not_started_is_covered(sim, client):
    await client.open_orders("BTC/USDT")
    sim.faults.delay_reply("place", 0.1)
    sim.faults.lag(60)
    placing = asyncio.create_task(buy(client))
    cancelled = await client.cancel_all("BTC/USDT")
    assert [order.id for order in cancelled] == [(await placing).id]


async def test_a_cancel_that_the_venue_was_not_ready_for_is_sent_again(sim, connect):
    client = await connect(sim, timing=quick(patience=0.05))
    await buy(client)

    async def refuse_once(*_):
        del client._adapter.cancel
        error = OrderNotFound("no such order")
        error.code = "-2013"
        raise error

    client._adapter.cancel = refuse_once
    (order,) = await client.cancel_all("BTC/USDT")
    assert order.status in (OrderStatus.CANCELED, OrderStatus.CANCELING)


async def test_orders_that_a_whole_list_has_lacked_cost_no_cancel_later(sim, connect):
    client = await connect(sim, timing=quick(patience=0.01, search=0.01))
    sim.fill((await buy(client)).id)
    resting = await buy(client)
    await asyncio.sleep(0.02)
    await client.open_orders("BTC/USDT")
    sim.faults.fail("open_orders", 400, count=None)
    await asyncio.gather(client.cancel_all("BTC/USDT"), return_exceptions=True)
    assert len(calls(sim, "cancel")) == 1
    await until(lambda: resting.id not in sim.account.open_orders)


async def test_the_futures_kill_switch_outwaits_a_list_that_is_behind(simulate, stack):
    sim = await simulate("bitrue", rate_limit_scale=100)
    options = {"timing": quick(settle=0.001), "rate_limiter": NoLimit()}
    client = await stack.enter_async_context(sim.futures_client(**options))
    await client.markets()
    sim.place("BTC/USDT:USDT", "BUY", "0.01", "59000")
    await asyncio.sleep(0.35)
    sim.faults.lag(0.3)
    sim.place("BTC/USDT:USDT", "BUY", "0.01", "58000")
    assert len(await client.cancel_all()) == 2


async def test_an_order_that_ends_once_listed_hides_no_other(simulate, connect):
    sim = await simulate("bitrue")
    for number in range(8):
        sim.add_market(f"C{number}/USDT", price="100", tick="0.01", step="0.01")
    early = sim.place("BTC/USDT", "BUY", "0.01", "59000")
    late = sim.place("C7/USDT", "BUY", "1", "90")
    client = await connect(sim)
    read = client._adapter.open_orders

    async def read_then_fill(market, cursor):
        page = await read(market, cursor)
        if market.symbol == early.symbol:
            sim.fill(early.id)
        return page

    client._adapter.open_orders = read_then_fill
    assert late.id in [order.id for order in await client.open_orders()]


async def test_a_read_that_hangs_past_the_deadline_is_the_last(simulate, connect):
    sim = await simulate("bitrue")
    client = await connect(sim, timing=quick(settle=0.01))
    await buy(client)
    set_timeout(client, 0.4)
    sim.faults.fail("order", "stall", count=None)
    await client.cancel_all("BTC/USDT")
    assert (len(calls(sim, "order")), len(calls(sim, "orders"))) == (1, 0)
