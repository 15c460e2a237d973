"""The last checks between a call and an order that is doubled, mistaken or left resting."""

import asyncio
from decimal import Decimal

import pytest
from aiohttp import web

from asyncsdk import InvalidRequest, OrderStatus, OutcomeUnknown, Unavailable
from tests.mock import hang_up
from tests.support import buy, calls, quick
from tests.venues.bitrue import stage
from tests.venues.bitrue.stage import order_row


async def test_of_two_calls_that_race_with_one_client_id_only_one_is_sent(simulate, stack):
    """On futures, the position is read between the choice of the id and the sending."""
    sim = await simulate("chainup")
    sim.place(contract := "BTC/USDT:USDT", "BUY", "0.01")
    client = await stack.enter_async_context(sim.futures_client(timing=quick()))
    await client.markets()
    terms = {"quantity": "0.001", "price": "65000", "reduce_only": True, "client_order_id": "mine"}
    both = (client.place_limit_order(contract, "SELL", **terms) for _ in range(2))
    outcomes = await asyncio.gather(*both, return_exceptions=True)
    [refusal] = [each for each in outcomes if isinstance(each, InvalidRequest)]
    assert "has been used" in str(refusal)
    assert len(calls(sim, "place")) == 1


@pytest.mark.parametrize("other", [{"price": "59999"}, {"origQty": "0.02"}], ids=str)
async def test_an_order_with_the_id_but_other_terms_is_not_the_lost_one(mock, dial, other):
    ours = order_row(9, clientOrderId="mine", time=stage.now() + 60_000)
    listings = iter([[ours | {"orderId": "8"} | other]])
    mock.on("POST", "/api/v1/order", hang_up)
    mock.on("GET", "/api/v1/openOrders", lambda _: next(listings, [ours]))
    assert (await buy(await dial(), client_order_id="mine")).id == "9"


async def test_a_refusal_under_a_5xx_proves_nothing(mock, dial):
    mock.on("POST", "/write", {"code": -2010, "msg": "refused"}, 500)
    with pytest.raises(OutcomeUnknown):
        await (await dial()).request("POST", "/write", signed=True)


async def test_cancel_all_repeats_a_cancel_that_was_turned_away_unread(mock, dial):
    def cancel(request):
        if len(mock.seen("DELETE", "/api/v1/order")) < 3:
            return web.Response(status=429, headers={"Retry-After": "0.001"})
        mock.on("GET", "/api/v1/order", order_row(status="CANCELED"))
        return {"orderId": 1}

    mock.on("GET", "/api/v1/openOrders", [order_row()])
    mock.on("GET", "/api/v1/order", order_row())
    mock.on("DELETE", "/api/v1/order", cancel)
    [order] = await (await dial()).cancel_all("BTC/USDT")
    assert order.status is OrderStatus.CANCELED


async def test_a_rest_that_is_off_the_step_is_rounded_down(mock, dial):
    mock.on("DELETE", "/api/v1/order", {"orderId": 1})
    mock.on("GET", "/api/v1/order", order_row(status="CANCELED", executedQty="0.00401"))
    client = await dial()
    old = await buy(client)
    mock.on("POST", "/api/v1/order", {"orderId": 2})
    assert (await client.replace_order(old, price="59000")).new.quantity == Decimal("0.0059")


async def test_an_order_whose_filled_amount_is_not_told_is_not_replaced(mock, dial):
    mock.on("DELETE", "/api/v1/order", {"orderId": 1})
    mock.on("GET", "/api/v1/order", order_row(status="CANCELED", executedQty=None))
    client = await dial()
    with pytest.raises(Unavailable, match=r"is gone.*how much of it filled"):
        await client.replace_order(await buy(client), price="59000")
    assert len(mock.seen("POST", "/api/v1/order")) == 1
