"""A close, where the venue's lists are behind this client's own orders."""

import asyncio
from decimal import Decimal
from unittest.mock import AsyncMock

import pytest

from asyncsdk import InvalidRequest, OutcomeUnknown, Timing
from asyncsdk.account.orders.finder import Finder
from tests.futures.stage import ok
from tests.futures.support import BTC, TRADING, bid, held, placed
from tests.support import calls, quick, until

LAG = 0.15  # thirty times `settle`
CARELESS = {"net_mode": True, "net_ignores_close": True}


@pytest.fixture
def long(start):
    """An account that is long 0.01, which its lists show. From then on they lag."""

    async def long(venue, **quirks):
        sim, client = await start(venue, timing=quick(settle=0.005), **quirks)
        sim.place(BTC, "BUY", "0.01")
        await client.set_leverage(BTC, 5, margin_mode="CROSS")
        sim.faults.lag(LAG)
        while not await client.positions():
            pass
        return sim, client

    return long


def sell(client, quantity, price="58000", **options):
    terms = {"quantity": quantity, "price": price, "reduce_only": True}
    return client.place_limit_order(BTC, "SELL", **terms, **options)


@pytest.mark.parametrize("venue", TRADING)
@pytest.mark.parametrize("time_in_force", ["IOC", "GTC"])
async def test_f2_a_position_that_has_just_grown_is_closed_whole(long, venue, time_in_force):
    sim, client = await long(venue)
    await bid(client, price="61000", time_in_force=time_in_force)
    assert (await client.close_position(BTC)).quantity == Decimal("0.013")
    assert held(sim) == {}


async def test_f2_what_filled_just_before_a_cancel_is_closed_too(start):
    sim, client = await start("bitrue", timing=quick(settle=0.005))
    await client.set_leverage(BTC, 5, margin_mode="CROSS")
    order = await bid(client)
    sim.faults.lag(LAG)
    while (await client.find_order(BTC, order.client_order_id)).filled is None:
        pass
    sim.fill(order.id, "0.001")
    await client.cancel_order(BTC, order.id)
    assert (await client.close_position(BTC)).quantity == Decimal("0.001")


async def test_f11_a_position_that_has_just_opened_is_not_flat(start):
    sim, client = await start("ubitex", timing=quick(settle=0.005))
    await client.set_leverage(BTC, 5, margin_mode="CROSS")
    sim.faults.lag(LAG)
    await bid(client, price="61000", time_in_force="IOC")
    await client.close_position(BTC)
    assert held(sim) == {}


@pytest.mark.parametrize("time_in_force", ["IOC", "GTC"])
async def test_f4_a_close_that_is_not_listed_yet_still_counts(long, time_in_force):
    sim, client = await long("chainup", **CARELESS)
    await sell(client, "0.01", time_in_force=time_in_force)
    with pytest.raises(InvalidRequest, match="beyond the long position"):
        await sell(client, "0.01")
    assert await client.close_position(BTC) is None
    assert held(sim) == {}


async def test_f4_closes_that_race_take_no_more_than_there_is(long):
    sim, client = await long("chainup", **CARELESS)
    closes = (sell(client, "0.004", time_in_force="IOC") for _ in range(3))
    outcomes = await asyncio.gather(*closes, return_exceptions=True)
    assert [type(each) for each in outcomes].count(InvalidRequest) == 1
    assert held(sim) == {(BTC, "LONG"): Decimal("0.002")}


async def test_closes_that_fit_however_far_the_list_lags_do_not_wait(long):
    sim, client = await long("chainup")
    for price in ("65000", "66000"):
        await sell(client, "0.005", price)
    assert (len(placed(sim)), calls(sim, "order")) == (2, [])


async def test_without_lag_a_close_costs_one_read(trading):
    sim, client = trading
    await client.wait_until_final(await bid(client, price="61000", time_in_force="IOC"))
    before = len(sim.requests)
    await client.close_position(BTC)
    assert len(sim.requests) == before + 2


async def test_a_position_that_others_took_away_is_flat_at_once(start):
    sim, client = await start("chainup", timing=quick(patience=Timing().patience))
    await client.set_leverage(BTC, 5, margin_mode="CROSS")
    await bid(client, price="61000", time_in_force="IOC")
    sim.liquidate(BTC)
    assert await asyncio.wait_for(client.close_position(BTC), 10) is None


async def test_f2_an_order_that_missed_is_not_taken_for_one_that_filled(long):
    sim, client = await long("chainup", **CARELESS)
    sim.place(BTC, "BUY", "0.003")
    while (await client.positions())[0].quantity == Decimal("0.01"):
        pass
    await bid(client, "0.004", time_in_force="IOC")
    await sell(client, "0.001", time_in_force="IOC")
    await client.close_position(BTC)
    assert held(sim) == {}


async def test_f11_positions_that_lag_behind_the_orders_are_awaited(stage):
    at = await stage("ubitex")
    root, rows = "/v1/future-u/trade", []
    at.on("GET", f"{root}/position/list", lambda _: ok(rows))
    at.on("POST", f"{root}/*", ok("1"))
    order = {"orderId": "1", "symbol": "btc_usdt", "orderSide": "BUY", "state": "FILLED"}
    at.on("GET", f"{root}/order/detail", ok(order | {"origQty": "30", "executedQty": "30"}))
    at.on("GET", f"{root}/order/trade-list", ok({"items": []}))
    await at.client.set_leverage(BTC, 5, margin_mode="CROSS")
    await bid(at.client)
    closing = asyncio.create_task(at.client.close_position(BTC))
    await until(lambda: closing.done() or len(at.venue.seen("GET", f"{root}/position/list")) > 15)
    rows.append({"symbol": "btc_usdt", "positionSide": "LONG", "positionSize": "30"})
    assert await closing
    assert at.sent(f"{root}/v2/order/create")["origQty"] == "30"


async def test_a_close_that_does_not_fit_casts_no_doubt_on_the_rules(long, monkeypatch):
    _, client = await long("chainup")
    monkeypatch.setattr(client._catalog, "recheck", lambda: pytest.fail("the markets were read"))
    with pytest.raises(InvalidRequest, match="beyond"):
        await sell(client, "0.02")


@pytest.mark.parametrize("venue", ["chainup", "ubitex"])
async def test_an_order_in_doubt_holds_up_only_a_close_that_it_could_spoil(start, venue):
    sim, client = await start(venue, timing=quick(patience=60))
    await client.set_leverage(BTC, 5, margin_mode="CROSS")
    await client.wait_until_final(await bid(client, "0.01", price="61000"))
    sim.faults.fail("place", 504)
    lost = asyncio.create_task(sell(client, "0.004", time_in_force="IOC"))
    await until(lambda: calls(sim, "order") and len(calls(sim, "place")) == 2)
    await client.wait_until_final(await bid(client, "0.005", price="61000"))
    for _ in range(2):
        await client.wait_until_final(await asyncio.wait_for(sell(client, "0.005"), 10))
    with pytest.raises(TimeoutError):
        await asyncio.wait_for(sell(client, "0.005"), 0.1)
    assert held(sim) == {(BTC, "LONG"): Decimal("0.005")}
    lost.cancel()
    await asyncio.gather(lost, return_exceptions=True)


@pytest.mark.parametrize("venue", TRADING)
async def test_a_close_that_only_the_past_orders_show_is_not_taken_for_lag(start, venue):
    sim, client = await start(venue, timing=quick(patience=60))
    await client.set_leverage(BTC, 5, margin_mode="CROSS")
    await bid(client, price="61000", time_in_force="IOC")
    sim.liquidate(BTC, listed=False)
    assert await asyncio.wait_for(client.close_position(BTC), 10) is None


async def test_f4_an_order_in_doubt_that_filled_hides_no_close_after_it(start, monkeypatch):
    sim, client = await start("chainup", timing=quick(patience=60), **CARELESS)
    await client.set_leverage(BTC, 5, margin_mode="CROSS")
    sim.place(BTC, "BUY", "0.01")
    monkeypatch.setattr(Finder, "find_lost", AsyncMock(return_value=None))
    sim.faults.fail("place", 504, after=True)
    with pytest.raises(OutcomeUnknown):
        await bid(client, price="61000")
    stale = await client.positions()
    monkeypatch.setattr(client._adapter, "positions", AsyncMock(return_value=stale))
    await client.wait_until_final(await sell(client, "0.01", time_in_force="IOC"))
    with pytest.raises(TimeoutError):
        await asyncio.wait_for(sell(client, "0.01"), 0.1)
    assert held(sim) == {(BTC, "LONG"): Decimal("0.003")}
