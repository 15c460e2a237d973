import asyncio
from decimal import Decimal

import pytest

from asyncsdk import (
    InsufficientFunds,
    InvalidRequest,
    NoLimit,
    OrderStatus,
    OutcomeUnknown,
    TimeInForce,
)
from tests.support import buy, calls, quick


def book(sim):
    return [(order.price, order.quantity) for order in sim.account.open_orders.values()]


async def test_only_what_is_unfilled_is_placed_though_the_lists_lag(sim, client):
    order = await buy(client)
    sim.faults.lag(0.1)
    sim.fill(order.id, "0.004")
    replaced = await client.replace_order(order, price="59000", client_order_id="uapi_next")
    assert (replaced.old.status, replaced.old.filled) == (OrderStatus.CANCELED, Decimal("0.004"))
    assert (replaced.new.client_order_id, replaced.new.side) == ("uapi_next", order.side)
    assert book(sim) == [(59000, Decimal("0.006"))]

    sim.fill(replaced.new.id, "0.001")
    await client.replace_order(replaced.new, quantity="0.02")
    assert book(sim) == [(59000, Decimal("0.019"))]


async def test_a_fill_that_wins_the_race_leaves_nothing_to_place(sim, client):
    order = await buy(client)
    sim.faults.lag(0.1)
    sim.fill(order.id)
    replaced = await client.replace_order(order, price="59000")
    assert (replaced.old.status, replaced.new, book(sim)) == (OrderStatus.FILLED, None, [])


async def test_a_rest_below_the_minimum_is_not_placed(sim, client):
    sim.add_market("NEW/USDT", price="100", tick="0.01", step="0.01", min_notional="10")
    if not (await client.market("NEW/USDT")).min_notional:
        pytest.skip("this venue does not publish its minimum value")
    order = await buy(client, "1", "90", "NEW/USDT")
    sim.fill(order.id, "0.95")
    replaced = await client.replace_order(order, price="91")
    assert (replaced.old.status, replaced.new, book(sim)) == (OrderStatus.CANCELED, None, [])


@pytest.mark.parametrize("half", ["cancel", "place"])
async def test_a_lost_reply_doubles_nothing(sim, client, events, half):
    order = await buy(client)
    sim.faults.fail(half, "reset", after=True)
    replaced = await client.replace_order(order, price="59000")
    assert list(sim.account.open_orders) == [replaced.new.id]
    assert (len(calls(sim, "cancel")), len(calls(sim, "place"))) == (1, 2)


async def test_bad_terms_are_refused_before_the_cancel(sim, client):
    order = await buy(client, client_order_id="uapi_first")
    bad = [{"price": "59000.001"}, {"quantity": "1e-9"}, {"client_order_id": "uapi_first"}]
    for terms in [*bad, {"price": 0}]:
        with pytest.raises(InvalidRequest):
            await client.replace_order(order, **terms)
    with pytest.raises(InvalidRequest, match="takes an Order"):
        await client.replace_order(order.id, price="59000")
    sold = await client.place_market_order("BTC/USDT", "SELL", quantity="0.01")
    with pytest.raises(InvalidRequest, match="only a limit order"):
        await client.replace_order(sold, price="59000")
    assert not calls(sim, "cancel")


async def test_an_error_after_the_cancel_says_so_and_allows_another_try(sim, client):
    order = await buy(client)
    with pytest.raises(InsufficientFunds, match=f"old order {order.id} is gone") as caught:
        await client.replace_order(order, quantity="100")
    assert (bool(caught.value.code), book(sim)) == (True, [])
    await client.replace_order(order, price="59000")
    assert book(sim) == [(59000, Decimal("0.01"))]


async def test_an_order_is_replaced_only_once(sim, client):
    order = await buy(client)
    both = (client.replace_order(order, price=price) for price in ("59000", "59001"))
    _, second = await asyncio.gather(*both, return_exceptions=True)
    assert isinstance(second, InvalidRequest)
    with pytest.raises(InvalidRequest, match="already replaced"):
        await client.replace_order(order, price="59002")
    assert book(sim) == [(59000, Decimal("0.01"))]


@pytest.mark.usefixtures("any_timestamp")
async def test_nothing_is_placed_while_the_old_order_may_be_live(simulate, connect):
    sim = await simulate("bitrue")
    client = await connect(sim, recv_window_ms=100, timing=quick(patience=0.05))
    order = await buy(client)
    sim.faults.fail("cancel", "reset")
    with pytest.raises(OutcomeUnknown):
        await client.replace_order(order, price="59000")
    sim.faults.lag(60)  # the cancel is accepted, and nothing shows how much had filled
    with pytest.raises(OutcomeUnknown, match="nothing was placed"):
        await client.replace_order(order, price="59000")
    assert len(calls(sim, "place")) == 1


async def test_the_time_in_force_is_kept(simulate, connect):
    sim = await simulate("ubitex")
    client = await connect(sim, rate_limiter=NoLimit())
    order = await buy(client, time_in_force=TimeInForce.IOC)
    await client.replace_order(order, price="59000")
    assert (len(sim.account.orders), book(sim)) == (2, [])


async def test_a_price_that_only_new_rules_allow_goes_through(simulate, connect, monkeypatch):
    monkeypatch.setattr("asyncsdk.adapter.catalog._PAUSES", (0,))
    sim = await simulate("bitrue")
    client = await connect(sim)
    await client.markets()
    sim.set_rules("BTC/USDT", tick="0.001")
    order = await buy(client, price="59000.001")
    sim.set_rules("BTC/USDT", tick="0.0001")
    await client.replace_order(order, price="59000.0001")
    assert book(sim) == [(Decimal("59000.0001"), Decimal("0.01"))]
