import asyncio
from decimal import Decimal

import pytest

from asyncsdk import (
    AuthError,
    InsufficientFunds,
    InvalidRequest,
    NoLimit,
    OrderNotFound,
    OrderStatus,
    OrderType,
    OutcomeUnknown,
    Side,
    TimeInForce,
    Unavailable,
    Unit,
    Unsupported,
)
from tests.support import buy, calls, until


def impatient(sim, connect):
    """A client whose search for a lost order ends soon."""
    window = {"bitrue": 1000, "chainup": 1000, "ubitex": 2000}.get(sim.venue)
    return connect(sim, rate_limiter=NoLimit(), recv_window_ms=window)


async def test_an_order_is_placed_read_and_cancelled(sim, client):
    placed = await client.place_limit_order("btcusdt", "sell", quantity=0.0123, price="60000.01")
    (booked,) = sim.account.open_orders.values()
    assert (booked.id, booked.client_order_id) == (placed.id, placed.client_order_id)
    assert (booked.quantity, booked.price) == (Decimal("0.0123"), Decimal("60000.01"))

    sim.fill(placed.id, "0.0023")
    order = await client.order("BTC/USDT", placed.id)
    assert (order.symbol, order.side, order.type) == ("BTC/USDT", Side.SELL, OrderType.LIMIT)
    assert (order.status, order.filled) == (OrderStatus.PARTIALLY_FILLED, Decimal("0.0023"))
    assert order.client_order_id == placed.client_order_id
    assert [each.id for each in await client.open_orders("BTC/USDT")] == [placed.id]
    assert (await client.find_order("BTC/USDT", placed.client_order_id)).id == placed.id

    cancelled = await client.cancel_order("BTC/USDT", placed.id)
    cancelled = await client.wait_until_final(cancelled)
    assert (cancelled.status, cancelled.filled) == (OrderStatus.CANCELED, Decimal("0.0023"))
    assert await client.open_orders("BTC/USDT") == []


async def test_balances_are_exact(sim, client):
    sim.deposit("USDT", "0.000000000001")
    await buy(client)
    usdt = (await client.balances())["USDT"]
    assert (usdt.free, usdt.locked) == (Decimal("999400.000000000001"), 600)


async def test_a_market_order_takes_only_the_unit_that_the_market_names(sim, client):
    market = await client.market("BTC/USDT")
    sizes = {Unit.BASE: {"quantity": "0.01"}, Unit.QUOTE: {"quote_quantity": "600"}}
    for side, units in [("BUY", market.market_buy_units), ("SELL", market.market_sell_units)]:
        for unit, size in sizes.items():
            if unit not in units:
                with pytest.raises(Unsupported):
                    await client.place_market_order("BTC/USDT", side, **size)
                continue
            placed = await client.place_market_order("BTC/USDT", side, **size)
            order = await client.wait_until_final(placed)
            assert order.filled == sim.account.orders[order.id].filled > 0
            assert (order.type, order.price) == (OrderType.MARKET, None)
            expected = (Decimal("0.01"), None) if unit is Unit.BASE else (None, 600)
            assert (order.quantity, order.quote_quantity) == expected
    assert len(sim.account.orders) == len(market.market_buy_units + market.market_sell_units)


async def test_a_time_in_force_is_honoured_or_unsupported(sim, client):
    if TimeInForce.IOC in (await client.market("BTC/USDT")).times_in_force:
        order = await client.wait_until_final(await buy(client, time_in_force="ioc"))
        assert order.filled == 0
    else:
        with pytest.raises(Unsupported, match="GTC"):
            await buy(client, time_in_force="ioc")
    assert not sim.account.open_orders


async def test_refusals_are_typed_and_keep_the_venues_code(sim, client):
    with pytest.raises(InsufficientFunds) as refusal:
        await buy(client, quantity="100")
    assert refusal.value.code
    with pytest.raises(OrderNotFound):
        await client.order("BTC/USDT", "700000000000099999")
    sim.faults.revoke_api_key()
    with pytest.raises(AuthError):
        await client.balances()


async def test_a_used_or_ill_formed_client_id_is_refused(sim, client):
    await buy(client, client_order_id="uapi_mine1")
    for client_id in ["uapi_mine1", "has space", "x" * 200, ""]:
        with pytest.raises(InvalidRequest, match="client_order_id"):
            await buy(client, client_order_id=client_id)
    assert [order.client_order_id for order in sim.account.orders.values()] == ["uapi_mine1"]


@pytest.mark.parametrize("how", [500, 504, "reset", "empty", "html", "indefinite"])
async def test_an_order_whose_reply_is_lost_is_found_and_never_resent(sim, client, events, how):
    sim.faults.fail("place", how, after=True)
    order = await buy(client)
    assert list(sim.account.orders) == [order.id]
    assert len(calls(sim, "place")) == 1


async def test_without_a_stream_a_lost_order_is_found_or_unknown(sim, connect):
    client = await impatient(sim, connect)
    sim.place("BTC/USDT", "BUY", "0.01", "60000")  # a look-alike is no proof
    sim.faults.fail("place", "reset", after=True)
    (outcome,) = await asyncio.gather(buy(client), return_exceptions=True)
    _, booked = sim.account.orders.values()
    assert outcome.client_order_id == booked.client_order_id
    if sim.venue == "echobit":  # its lists leave out client ids
        assert isinstance(outcome, OutcomeUnknown)
    else:
        assert outcome.id == booked.id


async def test_a_cancel_that_loses_to_a_fill_returns_the_filled_order(sim, client):
    order = await buy(client)
    sim.fill(order.id)
    ended = await client.cancel_order("BTC/USDT", order.id)
    assert (ended.status, ended.filled) == (OrderStatus.FILLED, Decimal("0.01"))


async def test_a_cancel_whose_reply_is_lost_goes_out_once(sim, client):
    order = await buy(client)
    sim.faults.fail("cancel", "reset", after=True)
    assert (await client.cancel_order("BTC/USDT", order.id)).status is OrderStatus.CANCELED
    assert len(calls(sim, "cancel")) == 1


async def test_cancel_all_reaches_every_page_of_one_symbol(sim, client):
    ids = {sim.place("BTC/USDT", "BUY", "0.001", 59_000 + n).id for n in range(25)}
    other = sim.place("ETH/USDT", "BUY", "0.01", "3000")
    cancelled = await client.cancel_all("BTC/USDT")
    assert {order.id for order in cancelled} == ids
    await until(lambda: list(sim.account.open_orders) == [other.id])


async def test_histories_page_by_themselves(sim, client):
    order = sim.place("BTC/USDT", "BUY", "1", "60000")
    booked = [sim.fill(order.id, "0.001") for _ in range(230)]
    sim.cancel(order.id)
    since = booked[0].time - 5000
    fills = [fill async for fill in client.fill_history("BTC/USDT", since=since)]
    assert [fill.id for fill in fills] == [fill.id for fill in booked]
    first = fills[0]
    assert (first.order_id, first.side, first.price) == (order.id, Side.BUY, 60000)
    assert (first.fee, first.fee_asset) == (booked[0].fee, booked[0].fee_asset)
    await until(lambda: not sim.account.open_orders)
    assert [each.id async for each in client.order_history("BTC/USDT", since=since)] == [order.id]


@pytest.mark.usefixtures("short_retries")
async def test_a_failed_read_is_retried_and_then_unavailable(sim, client):
    sim.faults.fail("balances", 503, count=2)
    assert "USDT" in await client.balances()
    sim.faults.fail("balances", "html", count=None)
    with pytest.raises(Unavailable, match="502"):
        await client.balances()


@pytest.mark.parametrize("seconds", [-30, 30])
async def test_a_clock_that_steps_is_followed(sim, client, seconds):
    await client.balances()
    sim.faults.skew_clock(seconds)
    order = await buy(client)
    assert list(sim.account.orders) == [order.id]
    assert abs(client.stats().clock_offset_ms - seconds * 1000) < 4000


async def test_cancel_all_does_not_look_up_each_of_many_orders(sim, client):
    for _ in range(60):
        sim.place("BTC/USDT", "BUY", "0.001", "59000")
    if sim.venue == "chainup":  # its cancels take a moment
        sim.faults.delay_reply("cancel", 0.05, count=None)
    cancelled = await client.cancel_all("BTC/USDT")
    assert [order.status for order in cancelled] == [OrderStatus.CANCELED] * 60
    assert len(sim.requests) - len(calls(sim, "cancel")) < 20
