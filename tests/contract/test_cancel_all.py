import asyncio

import pytest

from asyncsdk import InvalidRequest, NoLimit, OrderStatus, Unavailable
from tests.support import buy, calls, quick, until


def ids(orders):
    return sorted(order.id for order in orders)


def spread_orders(sim):
    """Orders of another client, among which a buy of an asset that the account has never held."""
    for number in range(12):
        sim.add_market(f"C{number}/USDT", price="100", tick="0.01", step="0.01")
    sim.fill(sim.place("BTC/USDT", "BUY", "0.02", "59000").id, "0.01")
    sim.place("ETH/USDT", "SELL", "0.1", "9000")
    sim.place("C11/USDT", "BUY", "1", "90")
    return sorted(sim.account.open_orders)


async def test_with_no_argument_the_whole_account_is_listed_and_cleared(sim, client):
    placed = spread_orders(sim)
    for call in (client.open_orders, client.cancel_all):
        with pytest.raises(InvalidRequest):
            await call(None)
    assert ids(await client.open_orders()) == placed
    cancelled = await client.cancel_all()
    assert ids(cancelled) == placed
    assert {order.status for order in cancelled} == {OrderStatus.CANCELED}
    assert not sim.account.open_orders
    assert await client.open_orders() == []


async def test_the_kill_switch_outwaits_lagging_lists(sim, connect):
    client = await connect(sim, rate_limiter=NoLimit(), timing=quick(settle=0.03))
    sim.faults.lag(0.15)
    placed = spread_orders(sim)
    assert ids(await client.cancel_all()) == placed
    assert not sim.account.open_orders
    assert len(calls(sim, "cancel")) == len(placed)


async def test_funds_that_stay_locked_are_named_once_all_else_is_done(sim, connect):
    client = await connect(sim, rate_limiter=NoLimit(), timing=quick(patience=0.1))
    eth = sim.account.balances["ETH"]
    sim.account.balances["ETH"] = eth._replace(locked=eth.locked + 1)
    await buy(client)
    with pytest.raises(Unavailable, match=r"^ETH stayed locked") as caught:
        await client.cancel_all()
    assert "1 of 1 orders" in caught.value.__notes__[0]
    await until(lambda: not sim.account.open_orders)


async def test_orders_that_are_acknowledged_but_not_listed_are_cancelled(sim, client):
    sim.faults.lag(60)
    placed = [await buy(client, price=59000 + step) for step in range(6)]
    assert ids(await client.cancel_all("BTC/USDT")) == ids(placed)
    await until(lambda: not sim.account.open_orders)


async def test_an_order_that_had_ended_unseen_is_not_among_the_cancelled(sim, client):
    filled, resting = await buy(client), await buy(client)
    sim.fill(filled.id)
    assert ids(await client.cancel_all("BTC/USDT")) == [resting.id]


async def test_an_order_in_flight_is_awaited_and_cancelled(sim, client):
    sim.faults.delay_reply("place", 0.1)
    placing = asyncio.create_task(buy(client))
    await asyncio.sleep(0)  # it has not even read the markets
    assert ids(await client.cancel_all("BTC/USDT")) == [(await placing).id]


async def test_a_replacement_under_way_is_cancelled_too(sim, client):
    order = await buy(client)
    sim.faults.delay_reply("cancel", 0.1)
    replacing = asyncio.create_task(client.replace_order(order, price="59000"))
    await until(lambda: calls(sim, "cancel"))
    cancelled = await client.cancel_all("BTC/USDT")
    assert (await replacing).new.id in ids(cancelled)


async def test_the_order_of_a_cancelled_task_is_hunted_down(sim, client, stack):
    if sim.venue == "echobit":  # only its socket tells client ids
        await stack.enter_async_context(client.user_stream(["BTC/USDT"]))
    await client.open_orders("BTC/USDT")
    sim.faults.latency(0.2)
    placing = asyncio.create_task(buy(client))
    await until(lambda: client._known.unended(None) and client._known.unended(None)[0].has_left)
    await asyncio.sleep(0.03)  # the venue has taken it in, and acts on it later
    sim.faults.latency(0)
    placing.cancel()
    assert ids(await client.cancel_all("BTC/USDT")) == list(sim.account.orders) != []


async def test_a_task_cancelled_before_its_order_left_holds_nothing_up(simulate, connect):
    sim = await simulate("echobit")
    client = await connect(sim, rate_limits={"spot_post": (2, 3600)}, timing=quick(patience=3600))
    first = await buy(client)
    queued = asyncio.create_task(buy(client))
    await until(lambda: len(client._known.unended(None)) == 2)
    queued.cancel()
    async with asyncio.timeout(5):
        assert ids(await client.cancel_all("BTC/USDT")) == [first.id]


async def test_the_likeliest_markets_are_read_first_and_the_rest_not_at_all(simulate, connect):
    sim = await simulate("bitrue", rate_limit_scale=100)
    for number in range(200):
        sim.add_market(f"C{number}/USDT", price="100", tick="0.01", step="0.01")
    sim.set_balance("C150", "5")
    sim.set_balance("C160", "5")
    sim.place("C150/USDT", "SELL", "1", "110")
    sim.place("C160/USDT", "BUY", "1", "90")
    client = await connect(sim)
    assert len(await client.open_orders()) == len(await client.cancel_all()) == 2
    assert len(calls(sim, "open_orders")) < 40


async def test_the_kill_switch_works_without_balances(sim, client):
    placed = spread_orders(sim)
    sim.faults.fail("balances", 404, count=None)
    assert ids(await client.cancel_all()) == placed
