"""The futures engine, through the simulator's own controls."""

import random
from contextlib import suppress
from decimal import Decimal as D

import pytest

from asyncsdk.sim import Simulator

BTC, XRP = "BTC/USDT:USDT", "XRP/USDT:USDT"
MILLION = 1_000_000


def filled(sim, side, quantity, price, **options):
    """An order that rests, and is filled at its own price."""
    sim.set_price(BTC, price)
    order = sim.place(BTC, side, quantity, price, **options)
    sim.fill(order.id)
    return order


def held(sim, account=None):
    positions = sim.futures_account(account).positions
    return {side: (each.quantity, each.entry_price) for (_, side), each in positions.items()}


def usdt(sim, account=None):
    return sim.futures_account(account).balances["USDT"]


def test_margin_moves_from_the_order_to_the_position_and_back_with_the_profit():
    sim = Simulator()
    order = sim.place(BTC, "BUY", "0.1", 60_000)
    assert usdt(sim) == (MILLION - 300, 300)
    fill = sim.fill(order.id, "0.04")
    assert (fill.quantity, fill.fee, fill.fee_asset) == (D("0.04"), D("0.48"), "USDT")
    assert usdt(sim) == (MILLION - 300 - D("0.48"), 180)
    sim.cancel(order.id)
    assert sim.futures_account().positions[BTC, "LONG"].margin == 120
    filled(sim, "SELL", "0.04", 61_000, reduce_only=True)
    assert held(sim) == {}
    assert usdt(sim) == (MILLION + 40 - D("0.48") - D("0.488"), 0)
    assert sim.account.balances["USDT"] == (MILLION, 0)


def test_a_hedged_account_holds_both_sides_and_averages_each_entry():
    sim = Simulator()
    filled(sim, "BUY", "0.1", 60_000)
    filled(sim, "BUY", "0.3", 62_000)
    filled(sim, "SELL", "0.2", 61_000)
    filled(sim, "BUY", "0.05", 50_000, reduce_only=True)
    assert held(sim) == {"LONG": (D("0.4"), 61_500), "SHORT": (D("0.15"), 61_000)}


def test_a_net_account_turns_round_and_drops_the_closes_that_are_left_bare():
    sim = Simulator(net_mode=True)
    filled(sim, "BUY", "0.1", 60_000)
    sim.place(BTC, "SELL", "0.3", 60_100)
    close = sim.place(BTC, "SELL", "0.1", 60_200, reduce_only=True)
    buyer = sim.add_account()
    sim.place(BTC, "BUY", "0.4", 60_200, account=buyer)
    assert (close.status, close.filled) == ("CANCELED", 0)
    assert held(sim) == {"SHORT": (D("0.2"), 60_100)}
    assert held(sim, buyer) == {"LONG": (D("0.4"), 60_125)}


def test_a_price_that_turns_a_net_position_round_does_not_fill_its_close():
    sim = Simulator(net_mode=True)
    filled(sim, "BUY", "0.1", 60_000)
    sim.place(BTC, "SELL", "0.3", 60_100)
    sim.place(BTC, "SELL", "0.1", 60_200, reduce_only=True)
    sim.set_price(BTC, 61_000)
    assert held(sim) == {"SHORT": (D("0.2"), 60_100)}


def test_a_close_cannot_pass_what_other_closes_have_left_but_may_be_tiny():
    sim = Simulator()
    with pytest.raises(ValueError, match="close more"):
        sim.place(BTC, "SELL", "0.1", reduce_only=True)
    filled(sim, "BUY", "0.1", 40_000)
    sim.place(BTC, "SELL", "0.0999", 70_000, reduce_only=True)
    with pytest.raises(ValueError, match="close more"):
        sim.place(BTC, "SELL", "0.0002", reduce_only=True)
    with pytest.raises(ValueError, match="below the minimum"):
        sim.place(BTC, "SELL", "0.0001")
    assert sim.place(BTC, "SELL", "0.0001", reduce_only=True).status == "FILLED"


def test_an_order_needs_its_margin_and_its_fee():
    sim = Simulator()
    sim.set_balance("USDT", "303.59", futures=True)
    with pytest.raises(ValueError, match="insufficient"):
        sim.place(BTC, "BUY", "0.1", 60_000)
    sim.set_balance("USDT", "303.6", futures=True)
    assert sim.place(BTC, "BUY", "0.1", 60_000).is_open


@pytest.mark.parametrize("rate", ["0.001", "-0.001"])
def test_funding_passes_from_longs_to_shorts_at_the_mark(rate):
    sim = Simulator()
    short = sim.add_account()
    filled(sim, "BUY", "0.1", 60_000)
    filled(sim, "SELL", "0.1", 60_000, account=short)
    before = usdt(sim).free
    sim.set_mark(BTC, 10_000)
    sim.pay_funding(BTC, rate)
    due = 1000 * D(rate)
    assert (usdt(sim).free, usdt(sim, short).free) == (before - due, before + due)
    assert held(sim) == {"LONG": (D("0.1"), 60_000)}


def test_a_forced_close_trades_at_the_mark_and_cancels_closes_beyond_what_is_left():
    sim = Simulator()
    filled(sim, "BUY", "0.1", 60_000)
    first, second = (sim.place(BTC, "SELL", "0.04", 70_000, reduce_only=True) for _ in "12")
    sim.set_mark(BTC, "57000.55")
    order = sim.liquidate(BTC, quantity="0.05")
    (fill,) = order.fills
    assert (order.forced, order.side, fill.price, fill.fee) == (True, "SELL", D("57000.55"), 0)
    assert (first.status, second.status) == ("OPEN", "CANCELED")
    assert sim.account.fills[-1] is fill
    sim.set_price(BTC, 58_000)
    assert sim.liquidate(BTC, "long").average_price == 58_000
    assert (held(sim), sim.account.open_orders) == ({}, {})


def test_a_loss_stops_at_an_empty_wallet():
    sim = Simulator()
    filled(sim, "BUY", "0.1", 60_000)
    sim.set_balance("USDT", 1, futures=True)
    sim.set_mark(BTC, 100)
    sim.liquidate(BTC)
    assert usdt(sim) == (0, 0)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda sim: sim.liquidate(BTC), "name the side"),
        (lambda sim: sim.liquidate(BTC, "BUY"), "LONG or SHORT"),
        (lambda sim: sim.liquidate(XRP), "no LONG or SHORT position"),
        (lambda sim: sim.liquidate(BTC, "LONG", quantity=1), "close more"),
        (lambda sim: sim.liquidate(BTC, "LONG", quantity="0.00005"), "step"),
        (lambda sim: sim.place(XRP, "BUY", 105), "step: 10"),
        (lambda sim: sim.fill(sim.place(XRP, "BUY", 100, "0.4").id, 5), "step: 10"),
        (lambda sim: sim.trade(XRP, quantity=5), "step: 10"),
        (lambda sim: sim.place("BTC/USDT", "SELL", 1, reduce_only=True), "needs a contract"),
        (lambda sim: sim.set_mark("SOL/USDT:USDT", 1), "unknown symbol"),
        (lambda sim: sim.pay_funding(BTC, "--0.1"), "funding rate"),
        (lambda sim: sim.add_market(XRP, price=1, tick=1, step=1), "already lists"),
        (lambda sim: sim.add_market("SOL/USD:SOL", price=1, tick=1, step=1), "only linear"),
    ],
)
def test_a_control_refuses_what_cannot_be(call, message):
    sim = Simulator()
    sim.place(BTC, "BUY", "0.1")
    sim.place(BTC, "SELL", "0.1")
    before = held(sim)
    with pytest.raises(ValueError, match=message):
        call(sim)
    assert held(sim) == before


@pytest.mark.parametrize("net_mode", [False, True])
def test_random_trading_keeps_positions_and_money_equal_to_the_fills(net_mode):
    sim, dice = Simulator(net_mode=net_mode), random.Random(1)
    users = [sim.account, sim.add_account()]
    for _ in range(600):
        user, side = dice.choice(users), dice.choice(["BUY", "SELL"])
        quantity, price = D(dice.randint(1, 50)) / 1000, dice.randint(59_900, 60_100)
        with suppress(ValueError):  # a close of more than there is
            if dice.random() < 0.1:
                sim.liquidate(BTC, dice.choice(["LONG", "SHORT"]), quantity=quantity, account=user)
            elif dice.random() < 0.1:
                sim.set_price(BTC, price)
            else:
                sim.place(BTC, side, quantity, price, account=user, reduce_only=dice.random() < 0.5)
    for user in users:
        account = sim.futures_account(user)
        positions, (free, locked) = account.positions.values(), account.balances["USDT"]
        signed = [(f.quantity if f.side == "BUY" else -f.quantity, f) for f in account.fills]
        assert len(signed) > 100
        assert sum(q for q, _ in signed) == sum(p.signed_quantity for p in positions)
        assert locked == sum(order.locked for order in account.open_orders.values())
        spent = sum(q * fill.price + fill.fee for q, fill in signed)
        kept = sum(p.margin - p.signed_quantity * p.entry_price for p in positions)
        assert abs(free + locked + kept + spent - MILLION) < D("0.00001")
