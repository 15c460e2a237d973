"""Writes whose outcome is in doubt."""

import asyncio
import time

import pytest

from asyncsdk import (
    InvalidRequest,
    OrderNotFound,
    OrderStatus,
    OutcomeUnknown,
    Rejected,
    Unavailable,
)
from tests.mock import hang_up
from tests.support import buy, calls, quick, set_timeout, until
from tests.venues.bitrue import stage
from tests.venues.bitrue.stage import order_row


@pytest.mark.parametrize("how", ["stall", "reset", 502, "indefinite", "empty"])
async def test_a_booked_order_is_found_in_the_lists_without_a_stream(sim, client, how):
    await asyncio.gather(client.balances(), client.markets())
    sim.faults.fail("place", how, after=True)
    if how == "stall":
        set_timeout(client, 0.5)
    order = await buy(client)
    assert (list(sim.account.orders), len(calls(sim, "place"))) == ([order.id], 1)


async def test_an_order_that_filled_at_once_is_found_among_past_orders(sim, client):
    sim.faults.fail("place", "reset", after=True)
    order = await client.place_market_order("BTC/USDT", "SELL", quantity="0.01")
    assert (order.status, list(sim.account.orders)) == (OrderStatus.FILLED, [order.id])


async def test_the_stream_finds_it_while_rest_is_down(sim, client, events):
    sim.faults.fail("place", "reset", after=True)
    for read in ("order", "open_orders", "orders"):
        sim.faults.fail(read, 503, count=None)
    assert (await buy(client)).id in sim.account.orders


async def test_an_order_that_never_left_is_unavailable_and_its_id_is_free(sim, client, stack):
    await client.balances()
    await client.markets()
    await sim.__aexit__(None, None, None)
    await client._rest._transport.close()  # so that no pooled connection leaves a doubt
    for _ in range(2):
        with pytest.raises(Unavailable, match="Nothing was sent"):
            await buy(client, client_order_id="again")


async def test_early_misses_and_failed_look_ups_prove_nothing(mock, dial):
    listings = iter([[], [], "not JSON", []])
    found = [order_row(8, clientOrderId="mine", time=stage.now() + 60_000)]
    mock.on("POST", "/api/v1/order", hang_up)
    mock.on("GET", "/api/v1/openOrders", lambda _: next(listings, found))
    assert (await buy(await dial(), client_order_id="mine")).id == "8"
    assert len(mock.seen("POST", "/api/v1/order")) == 1


async def test_without_proof_the_outcome_stays_unknown(mock, dial):
    older = order_row(1, clientOrderId="mine", time=stage.now() - 5001)
    alike, other_size = order_row(2), order_row(3, clientOrderId="mine", origQty="0.02")
    mock.on("GET", "/api/v1/openOrders", [older, alike, other_size])
    mock.on("POST", "/api/v1/order", {"code": -1016, "msg": "down"}, 500)
    client = await dial(recv_window_ms=200)
    with pytest.raises(OutcomeUnknown) as caught:
        await buy(client, client_order_id="mine")
    error = caught.value
    assert (error.symbol, error.client_order_id, error.code) == ("BTC/USDT", "mine", "-1016")
    with pytest.raises(InvalidRequest, match="has been used"):
        await buy(client, client_order_id="mine")
    assert len(mock.seen("POST", "/api/v1/order")) == 1


@pytest.mark.usefixtures("short_retries")
async def test_find_order_says_none_only_where_absence_is_proved(sim, connect):
    client = await connect(sim, timing=quick(patience=0.05))
    elsewhere = sim.place("BTC/USDT", "BUY", "0.01", "60000", client_order_id="theirs")
    sim.fill(elsewhere.id)
    assert (await client.find_order("BTC/USDT", "theirs")).id == elsewhere.id
    assert await client.find_order("BTC/USDT", "nobody") is None
    sim.faults.fail("orders", 503, count=None)
    with pytest.raises(OutcomeUnknown, match="proves nothing"):
        await client.find_order("BTC/USDT", "nobody")


@pytest.mark.parametrize("booked", [True, False])
@pytest.mark.usefixtures("any_timestamp")
async def test_a_task_cancelled_mid_request_resends_nothing_and_the_order_is_findable(
    sim, connect, booked
):
    client = await connect(sim, recv_window_ms=300, timing=quick(patience=0.05, search=0.05))
    sim.faults.fail("place", "stall", after=booked)
    placing = asyncio.create_task(buy(client, client_order_id="mine"))
    await until(lambda: calls(sim, "place"))
    began = time.monotonic()
    placing.cancel()
    with pytest.raises(asyncio.CancelledError):
        await placing
    if booked:
        assert (await client.find_order("BTC/USDT", "mine")).id in sim.account.orders
    else:
        assert await client.find_order("BTC/USDT", "mine") is None
        assert time.monotonic() - began > 0.25  # until then the request could still take effect
    assert len(calls(sim, "place")) == 1


async def test_a_cancelled_read_is_not_retried(sim, client):
    sim.faults.fail("balances", 503)
    sim.faults.fail("balances", "stall")
    reading = asyncio.create_task(client.balances())
    await until(lambda: len(calls(sim, "balances")) == 2)
    reading.cancel()
    with pytest.raises(asyncio.CancelledError):
        await reading
    assert len(calls(sim, "balances")) == 2


@pytest.mark.parametrize("method", ["DELETE", "PUT", "GET", "POST"])
async def test_one_attempt_is_one_request_on_the_wire(mock, dial, method):
    client = await dial()
    await client.balances()  # aiohttp resends most readily on a connection that it reuses
    mock.on(method, "/write", hang_up)
    with pytest.raises(OutcomeUnknown):
        await client.request(method, "/write", signed=True)
    assert len(mock.seen(method, "/write")) == 1


@pytest.mark.usefixtures("any_timestamp")
async def test_a_cancel_that_never_took_effect_is_unknown(sim, connect):
    client = await connect(sim, recv_window_ms=100, timing=quick(search=0.01))
    order = await buy(client)
    sim.faults.fail("cancel", "reset")
    with pytest.raises(OutcomeUnknown) as caught:
        await client.cancel_order("BTC/USDT", order.id)
    assert (caught.value.order_id, caught.value.client_order_id) == (
        order.id,
        order.client_order_id,
    )


async def test_after_a_cancel_a_failed_read_is_never_unavailable(sim, client):
    unseen = await buy(client)
    sim.faults.fail("order", 404, count=None)
    sim.faults.fail("orders", 404, count=None)
    with pytest.raises(OutcomeUnknown):
        await client.cancel_order("BTC/USDT", unseen.id)
    async with client.user_stream():
        seen = await buy(client)
        sim.faults.lose_frames(None)
        assert (await client.cancel_order("BTC/USDT", seen.id)).status is OrderStatus.CANCELING


@pytest.mark.usefixtures("short_retries")
async def test_the_history_stands_in_for_a_look_up_that_is_down(sim, connect):
    client = await connect(sim, timing=quick(settle=0.25))
    order = await buy(client)
    sim.faults.fail("order", "empty", count=None)
    assert (await client.cancel_order("BTC/USDT", order.id)).status is OrderStatus.CANCELED


async def test_a_refused_cancel_of_an_open_or_unknown_order_raises(mock, dial):
    client = await dial(timing=quick(patience=0.05))
    mock.on("DELETE", "/api/v1/order", {"code": -2010, "msg": "not now"}, 406)
    with pytest.raises(OrderNotFound):
        await client.cancel_order("BTC/USDT", "1")
    mock.on("GET", "/api/v1/order", order_row())
    with pytest.raises(Rejected, match="not now"):
        await client.cancel_order("BTC/USDT", "1")


async def test_cancel_all_tries_every_order_and_names_those_that_failed(sim, client):
    for price in ("59000", "59001", "59002"):
        await buy(client, price=price)
    sim.faults.fail("cancel", 403)
    with pytest.raises(Rejected) as caught:
        await client.cancel_all("BTC/USDT")
    (left,) = sim.account.open_orders
    assert left in caught.value.__notes__[0]


@pytest.mark.parametrize("streamed", [True, False])
async def test_wait_until_final(sim, client, stack, streamed):
    if streamed:
        await stack.enter_async_context(client.user_stream())
    order = await buy(client)
    waiting = asyncio.create_task(client.wait_until_final(order))
    await until(lambda: calls(sim, "order"))
    if streamed:
        sim.faults.fail("order", "stall", count=None)
    assert not waiting.done()
    sim.fill(order.id)
    final = await waiting
    assert (final.status, final.client_order_id) == (OrderStatus.FILLED, order.client_order_id)


@pytest.mark.parametrize("client_id", [None, "mine"])
async def test_a_clock_that_ran_ahead_does_not_hide_a_lost_order(sim, client, client_id):
    await client.balances()
    client._rest.clock.offset_ms += 800  # still within what the venue accepts
    sim.faults.fail("place", "reset", after=True)
    assert (await buy(client, client_order_id=client_id)).id in sim.account.orders


async def test_cancel_all_outlasts_the_timeout_of_one_call(simulate, connect):
    sim = await simulate("bitrue", rate_limit_scale=100)
    for _ in range(200):
        sim.place("BTC/USDT", "BUY", "0.001", "59000")
    client = await connect(sim, timeout=1.2, rate_limits={"orders_user_seconds": (50, 0.2)})
    cancelled = await client.cancel_all("BTC/USDT")
    assert [order.status for order in cancelled] == [OrderStatus.CANCELED] * 200


async def test_an_id_stays_used_whatever_find_order_says_of_another_symbol(sim, connect):
    client = await connect(sim, timing=quick(patience=0.01))
    await buy(client, client_order_id="mine")
    sim.place("BTC/USDT", "BUY", "0.01", "60000", client_order_id="theirs")
    assert await client.find_order("ETH/USDT", "mine") is None
    assert await client.find_order("BTC/USDT", "theirs")
    for used in ("mine", "theirs"):
        with pytest.raises(InvalidRequest, match="has been used"):
            await buy(client, client_order_id=used)


@pytest.mark.parametrize(("skew", "age", "is_ours"), [(20, 4, False), (-2, -0.5, True)])
async def test_a_first_order_is_dated_by_the_venues_clock(mock, dial, skew, age, is_ours):
    def listed(_):
        return [order_row(8, clientOrderId="mine", time=stage.now() + int((skew - age) * 1000))]

    mock.on("GET", "/api/v1/time", lambda _: {"serverTime": stage.now() + skew * 1000})
    mock.on("POST", "/api/v1/order", hang_up)
    mock.on("GET", "/api/v1/openOrders", listed)
    client = await dial(recv_window_ms=200, timing=quick(patience=0.05))
    if is_ours:
        assert (await buy(client, client_order_id="mine")).id == "8"
    else:
        with pytest.raises(OutcomeUnknown):
            await buy(client, client_order_id="mine")
        with pytest.raises(OutcomeUnknown, match="order 8 has that id"):
            await client.find_order("BTC/USDT", "mine")


async def test_closing_the_client_ends_a_wait(sim, connect):
    client = await connect(sim, timing=quick(patience=3600))
    waiting = asyncio.create_task(client.wait_until_final(await buy(client)))
    await until(lambda: calls(sim, "order"))
    await client.close()
    with pytest.raises(InvalidRequest, match="closed"):
        await waiting


@pytest.mark.usefixtures("short_retries")
async def test_cancel_all_cancels_what_it_knows_while_the_list_is_down(sim, client, events):
    for price in ("59000", "59001"):
        await buy(client, price=price)
    sim.faults.fail("open_orders", 503, count=None)
    with pytest.raises(Unavailable) as caught:
        await client.cancel_all("BTC/USDT")
    assert not sim.account.open_orders
    assert "2 of 2 orders" in caught.value.__notes__[0]


async def test_cancel_all_may_use_the_budget_that_is_kept_for_cancels(sim, connect):
    client = await connect(sim, rate_limits={"orders_user_seconds": (100, 3600)})
    order = await buy(client)
    while client.stats().rate_budget["orders_user_seconds"] > 5:
        await client.open_orders("BTC/USDT")
    set_timeout(client, 0.5)
    [cancelled] = await client.cancel_all("BTC/USDT")
    assert cancelled.status is OrderStatus.CANCELING  # no budget is left to look at it afterwards
    assert order.id not in sim.account.open_orders
