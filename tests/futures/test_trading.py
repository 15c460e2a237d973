"""Units, closes and leverage: the ways in which futures clients lose money."""

import asyncio
import subprocess
import sys
from decimal import Decimal
from functools import partial

import pytest

from asyncsdk import (
    InvalidRequest,
    MarginMode,
    OrderStatus,
    OutcomeUnknown,
    PositionSide,
    Rejected,
    Unavailable,
    Unsupported,
)
from asyncsdk.venues import futures_class
from tests.futures.stage import ok
from tests.futures.support import BTC, ETH, TRADING, XRP, bid, held, placed
from tests.support import calls, quick


@pytest.mark.parametrize(
    ("symbol", "quantity", "price"), [(BTC, "0.0037", "59000"), (XRP, "370", "0.3")]
)
async def test_f1_coins_are_never_taken_for_contracts(trading, symbol, quantity, price):
    sim, client = trading
    await client.set_leverage(symbol, 5, margin_mode="cross")
    order = await bid(client, quantity, price, symbol)
    assert sim.account.orders[order.id].quantity == order.quantity == Decimal(quantity)
    sim.fill(order.id)
    (position,) = await client.positions()
    (fill,) = [fill async for fill in client.fill_history(symbol)]
    filled = (await client.order(symbol, order.id)).filled
    assert position.quantity == fill.quantity == filled == Decimal(quantity)


@pytest.mark.parametrize(("in_coins", "reading"), [(False, "contracts"), (True, "base asset")])
async def test_f1_each_of_bitrues_rows_settles_its_own_unit(start, in_coins, reading):
    sim, client = await start("bitrue", sizes_in_coins=in_coins)
    sim.place(BTC, "BUY", "2")
    sim.set_mark(BTC, "70000")
    assert client.unit_readings() == {}
    assert [position.quantity for position in await client.positions()] == [2]
    assert sum([fill.quantity async for fill in client.fill_history(BTC)]) == 2
    assert client.unit_readings() == {"fill": [reading], "position": [reading]}


async def test_f2_a_part_of_a_contract_is_refused_with_the_nearest(trading):
    sim, client = trading
    with pytest.raises(InvalidRequest, match=r"0\.0031 or 0\.0032"):
        await bid(client, "0.00315")
    assert not placed(sim)


async def test_f2_a_close_takes_all_even_below_the_minimum(trading):
    sim, client = trading
    await client.set_leverage(XRP, 5, margin_mode="CROSS")
    sim.place(XRP, "BUY", "100")
    sim.liquidate(XRP, quantity="90")
    terms = {"quantity": "10", "price": "0.4"}
    with pytest.raises(InvalidRequest, match="minimum"):
        await client.place_limit_order(XRP, "SELL", reduce_only=False, **terms)
    await client.place_limit_order(XRP, "SELL", reduce_only=True, **terms)
    assert held(sim) == {}


async def test_f2_a_replaced_close_keeps_a_rest_below_the_minimum(trading):
    sim, client = trading
    sim.place(XRP, "BUY", "100")
    old = sim.place(XRP, "SELL", "100", "3", reduce_only=True)
    sim.fill(old.id, "90")
    replaced = await client.replace_order(await client.order(XRP, old.id), price="0.4")
    assert (replaced.new.quantity, held(sim)) == (10, {})


async def test_f2_a_close_that_has_partly_filled_unheard_can_be_moved(trading):
    sim, client = trading
    sim.place(BTC, "BUY", "0.01")
    terms = {"quantity": "0.01", "price": "65000", "reduce_only": True}
    old = await client.place_limit_order(BTC, "SELL", **terms)
    sim.fill(old.id, "0.002")
    moved = (await client.replace_order(old, price="64000")).new
    assert (moved.quantity, moved.reduce_only) == (Decimal("0.008"), True)


async def test_f4_a_replacement_is_held_against_the_position(start):
    sim, client = await start("chainup", net_mode=True, net_ignores_close=True)
    sim.place(BTC, "BUY", "0.01")
    old = await client.order(BTC, sim.place(BTC, "SELL", "0.01", "65000", reduce_only=True).id)
    with pytest.raises(InvalidRequest, match=r"^BTC.*beyond"):
        await client.replace_order(old, quantity="0.02")
    sim.place(BTC, "SELL", "0.004")
    with pytest.raises(InvalidRequest, match=r"is gone.*beyond"):
        await client.replace_order(old, price="58000")
    assert not placed(sim)


async def test_f3_a_market_order_opens_only_where_its_unit_is_known(trading):
    sim, client = trading
    opening = client.place_market_order(BTC, "SELL", quantity="0.003", reduce_only=False)
    if sim.venue == "ubitex":
        await opening
        assert held(sim) == {(BTC, "SHORT"): Decimal("0.003")}
    else:
        with pytest.raises(Unsupported, match="IOC"):
            await opening
        assert not placed(sim)
        elsewhere = await client.order(BTC, sim.place(BTC, "SELL", "0.003").id)
        assert (elsewhere.quantity, elsewhere.filled) == (None, Decimal("0.003"))


async def test_f3_echobit_is_sent_no_order_and_no_leverage(start):
    sim, client = await start("echobit")
    sim.place(BTC, "BUY", "0.01")
    resting = await client.order(BTC, sim.place(BTC, "BUY", "0.01", "59000").id)
    for call in [
        bid(client),
        client.place_market_order(BTC, "SELL", quantity="0.01", reduce_only=True),
        client.close_position(BTC),
        client.replace_order(resting, price="58000"),
        client.set_leverage(BTC, 5, margin_mode="CROSS"),
    ]:
        with pytest.raises(Unsupported, match="coins or contracts"):
            await call
    assert {request.method for request in sim.requests} == {"GET"}


NETTED = [
    ("bitrue", {"net_mode": True}),
    ("chainup", {"net_mode": True, "net_ignores_close": True}),
]


@pytest.mark.parametrize(("venue", "quirks"), [*NETTED, ("ubitex", {})])
async def test_f4_a_close_never_opens_the_other_side(start, venue, quirks):
    sim, client = await start(venue, **quirks)
    sim.place(BTC, "BUY", "0.01")
    for side, quantity in [("SELL", "0.0101"), ("BUY", "0.001")]:
        with pytest.raises(Rejected if venue == "bitrue" else InvalidRequest):
            await client.place_market_order(BTC, side, quantity=quantity, reduce_only=True)
    assert len(placed(sim)) == (2 if venue == "bitrue" else 0)
    first, second = await asyncio.gather(client.close_position(BTC), client.close_position(BTC))
    assert (first.quantity, first.reduce_only, second) == (Decimal("0.01"), True, None)
    assert held(sim) == {}


async def test_f4_a_list_that_lags_lets_no_position_be_closed_twice(start):
    sim, client = await start("chainup", timing=quick(settle=0.05), **NETTED[1][1])
    await client.set_leverage(BTC, 5, margin_mode="CROSS")
    sim.faults.lag(0.15)
    await bid(client, "0.01", "61000", time_in_force="IOC")
    sell = partial(client.place_market_order, BTC, "SELL", reduce_only=True)
    await sell(quantity="0.004")
    assert (await client.close_position(BTC)).quantity == Decimal("0.006")
    with pytest.raises(InvalidRequest, match="beyond the long position"):
        await sell(quantity="0.006")
    assert held(sim) == {}


@pytest.mark.parametrize("flag", [None, "false", 0])
async def test_f4_reduce_only_is_a_bool_and_nothing_like_one(start, flag):
    sim, client = await start("ubitex")
    with pytest.raises(InvalidRequest, match="reduce_only"):
        await bid(client, reduce_only=flag)
    assert not placed(sim)


@pytest.mark.parametrize(("venue", "quirks"), [*NETTED, *((venue, {}) for venue in TRADING)])
async def test_f5_the_same_orders_suit_hedged_and_net_accounts(start, venue, quirks):
    sim, client = await start(venue, **quirks)
    await client.set_leverage(BTC, 5, margin_mode="CROSS")
    terms = {"quantity": "0.01", "price": "59000", "time_in_force": "IOC"}
    await client.place_limit_order(BTC, "SELL", reduce_only=False, **terms)
    await client.place_market_order(BTC, "BUY", quantity="0.004", reduce_only=True)
    assert held(sim) == {(BTC, "SHORT"): Decimal("0.006")}
    assert not [request for request in sim.requests if "position_model" in request.path]


async def test_f6_a_long_and_a_short_stay_apart(any_venue):
    sim, client = any_venue
    for symbol, side, quantity in [(BTC, "BUY", "0.01"), (BTC, "SELL", "0.004"), (ETH, "BUY", "1")]:
        sim.place(symbol, side, quantity)
    positions = {(each.symbol, each.side): each for each in await client.positions()}
    assert {key: each.quantity for key, each in positions.items()} == held(sim)
    long, truth = positions[BTC, "LONG"], sim.futures_account().positions[BTC, "LONG"]
    assert (long.entry_price, long.leverage) == (truth.entry_price, 20)
    assert long.margin_mode is MarginMode.CROSS
    assert {each.symbol for each in await client.positions("ethusdt")} == {ETH}
    if sim.venue == "echobit":
        return
    with pytest.raises(InvalidRequest, match="which side"):
        await client.close_position(BTC)
    await client.close_position(BTC, "short")
    assert await client.close_position(BTC, PositionSide.SHORT) is None
    assert held(sim) == {(BTC, "LONG"): Decimal("0.01"), (ETH, "LONG"): 1}


async def test_a_close_waits_for_a_list_that_lags_behind_our_own_order(trading):
    sim, client = trading
    sim.faults.lag(0.1)
    await bid(client, price="61000", time_in_force="IOC")
    assert (await client.close_position(BTC)).quantity == Decimal("0.003")
    assert held(sim) == {}


async def test_a_failed_read_is_never_flat(trading):
    sim, client = trading
    sim.place(BTC, "BUY", "0.01")
    sim.faults.fail("positions" if sim.venue == "ubitex" else "balances", "empty", count=None)
    with pytest.raises(Unavailable):
        await client.close_position(BTC)


@pytest.mark.parametrize("venue", TRADING)
async def test_an_order_has_no_hidden_leverage(start, venue):
    sim, client = await start(venue)
    with pytest.raises(InvalidRequest, match="set_leverage"):
        await bid(client)
    assert not placed(sim)
    sim.place(BTC, "SELL", "0.01")
    await bid(client)  # as the position has it
    assert not calls(sim, "leverage")


@pytest.mark.parametrize("venue", ["chainup", "ubitex"])
async def test_f7_leverage_and_mode_reach_both_sides(start, venue):
    sim, client = await start(venue)
    await client.set_leverage(BTC, 7, margin_mode="ISOLATED")
    sim.place(BTC, "BUY", "0.01")
    sim.place(BTC, "SELL", "0.01")
    await client.set_leverage(BTC, 8, margin_mode="ISOLATED")  # the mode cannot be set again
    settings = [(each.leverage, each.margin_mode) for each in await client.positions()]
    assert settings == [(8, MarginMode.ISOLATED)] * 2


async def test_f7_a_refused_leverage_is_raised_and_not_carried(start):
    sim, client = await start("bitrue")
    await client.set_leverage(BTC, 5, margin_mode="CROSS")
    with pytest.raises(Rejected, match="nothing was set"):
        await client.set_leverage(BTC, 500, margin_mode="CROSS")
    await bid(client)
    assert int(placed(sim)[0]["leverage"]) == 5


async def test_f7_an_error_says_which_steps_took_effect(stage):
    at = await stage("chainup")
    at.on("GET", "/fapi/v1/account", {"account": []})
    at.on("POST", "/fapi/v1/*", ok({"orderId": 1}))
    await at.client.set_leverage(BTC, 5, margin_mode="CROSS")
    at.on("POST", "/fapi/v1/edit_lever", {"code": "-1102", "msg": "no"})
    with pytest.raises(Rejected, match="This was the leverage; before it, the margin mode was set"):
        await at.client.set_leverage(BTC, 50, margin_mode="ISOLATED")
    await bid(at.client)
    assert at.sent("/fapi/v1/order")["positionType"] == 2


async def test_f7_a_setting_in_doubt_is_forgotten(trading):
    sim, client = trading
    sim.faults.fail("leverage", "reset", after=True)
    with pytest.raises(OutcomeUnknown):
        await client.set_leverage(BTC, 9, margin_mode="ISOLATED")
    with pytest.raises(InvalidRequest, match="set_leverage"):
        await bid(client)


async def test_f7_bitrue_cannot_change_the_margin_mode(start):
    sim, client = await start("bitrue")
    await client.set_leverage(ETH, 5, margin_mode="ISOLATED")
    with pytest.raises(Rejected, match="-1165"):
        await bid(client, "0.1", "2000", ETH)
    sim.place(BTC, "BUY", "0.01")
    with pytest.raises(Unsupported, match="CROSS"):
        await client.set_leverage(BTC, 5, margin_mode="ISOLATED")
    assert len(calls(sim, "leverage")) == 1


@pytest.mark.parametrize("leverage", [0, 2.5, "5", True, 1000])
async def test_leverage_is_a_whole_number_within_the_maximum(start, leverage):
    sim, client = await start("ubitex")
    with pytest.raises(InvalidRequest, match="leverage"):
        await client.set_leverage(BTC, leverage, margin_mode="CROSS")
    assert not calls(sim, "leverage")


async def test_a_forced_close_says_so_where_the_venue_does(any_venue):
    sim, client = any_venue
    sim.place(BTC, "BUY", "0.01")
    by_hand = await client.order(BTC, sim.place(BTC, "SELL", "0.002", reduce_only=True).id)
    forced = await client.order(BTC, sim.liquidate(BTC).id)
    assert (forced.filled, forced.reduce_only) == (Decimal("0.008"), True)
    assert forced.status is OrderStatus.FILLED
    expected = (None, None) if sim.venue == "chainup" else (False, True)
    assert (by_hand.forced, forced.forced) == expected


@pytest.mark.parametrize(
    ("venue", "quirks"),
    [*((venue, {}) for venue in TRADING), ("chainup", {"refuse_client_id_lookup": True})],
)
async def test_f13_an_order_that_fills_unheard_is_found_and_sent_once(start, venue, quirks):
    sim, client = await start(venue, **quirks)
    await client.set_leverage(BTC, 5, margin_mode="CROSS")
    sim.place(BTC, "BUY", "0.003", "61000")  # a look-alike is no proof
    sim.faults.fail("place", 504, after=True)
    order = await bid(client, price="61000", time_in_force="IOC")
    assert (order.id, order.status) == (list(sim.account.orders)[1], OrderStatus.FILLED)
    assert len(placed(sim)) == 1


async def test_chainup_takes_its_broker_from_the_environment(simulate, stack, monkeypatch):
    sim = await simulate("chainup")
    monkeypatch.setenv("CHAINUP_API_KEY", sim.account.api_key)
    monkeypatch.setenv("CHAINUP_SECRET", sim.account.secret)
    venue = futures_class("ChainUp")
    for broker, sockets in [("", 0), ("1003", 1)]:
        monkeypatch.setenv("CHAINUP_BROKER", broker)
        async with venue.from_env(base_url=sim.url, timing=quick()) as client, client.user_stream():
            assert sim.sockets == sockets
    with pytest.raises(InvalidRequest, match="broker"):
        venue(base_url=sim.url, broker="acme")


def test_a_spot_bot_loads_no_futures_client_or_venue():
    program = (
        "import sys; from asyncsdk import Bitrue, ChainUp, Echobit, UbitEx; "
        "print([name for name in sys.modules if name.startswith(('asyncsdk.ven', 'asyncsdk.cli'))"
        " and ('futures' in name or 'fapi' in name)])"
    )
    assert subprocess.check_output([sys.executable, "-c", program], text=True).strip() == "[]"
