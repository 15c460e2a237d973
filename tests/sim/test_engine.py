from decimal import Decimal
from random import Random

import pytest

from asyncsdk.sim import VENUES, Simulator


def test_best_price_fills_first_and_then_the_oldest_order():
    sim = Simulator()
    older, newer, best = (sim.place("BTC/USDT", "BUY", "0.01", p) for p in (60000, 60000, 60001))
    taker = sim.place("BTC/USDT", "SELL", "0.015", 59999, account=sim.add_account())
    assert [o.status for o in (best, older, newer)] == ["FILLED", "PARTIALLY_FILLED", "OPEN"]
    assert [(f.price, f.is_maker) for f in taker.fills] == [(60001, False), (60000, False)]


def test_an_order_locks_funds_until_it_fills_or_is_cancelled():
    sim = Simulator()
    order = sim.place("BTC/USDT", "BUY", "0.01", 60000)
    assert sim.account.balances["USDT"] == (999_400, 600)
    fill = sim.fill(order.id, "0.004")
    assert (fill.fee, fill.fee_asset) == (Decimal("0.2352"), "USDT")
    sim.cancel(order.id)
    assert sim.account.balances["USDT"] == (Decimal("999759.7648"), 0)
    assert sim.account.balances["BTC"] == (Decimal("10.004"), 0)
    assert not sim.account.open_orders


def test_the_house_fills_market_orders_and_is_never_used_up():
    sim = Simulator()
    for _ in range(2):
        order = sim.place("BTC/USDT", "BUY", "1.5")
        assert order.status == "FILLED"
        assert [(f.price, f.quantity) for f in order.fills] == [(60600, 1), (60630, Decimal("0.5"))]


def test_spending_the_last_coin_leaves_no_debt():
    sim = Simulator()
    sim.deposit("USDT", 200_000)
    fill = sim.fill(sim.place("BTC/USDT", "BUY", 20, 60000).id)
    assert (fill.fee_asset, sim.account.balances["USDT"]) == ("BTC", (0, 0))


@pytest.mark.parametrize("venue", VENUES)
def test_balances_are_explained_by_fills_and_locks_by_open_orders(venue):
    sim, random = Simulator(venue), Random(1)
    account = sim.account
    expected = {asset: free for asset, (free, _) in account.balances.items()}
    for _ in range(1000):
        price = random.choice([None, *range(2960, 3040, 10)])
        size = Decimal(random.randint(2, 99)) / 1000
        order = sim.place("ETH/USDT", random.choice(["BUY", "SELL"]), size, price)
        if order.is_open and random.random() < 0.3:
            sim.cancel(order.id)
    for fill in account.fills:
        bought = fill.quantity if fill.side == "BUY" else -fill.quantity
        expected["ETH"] += bought
        expected["USDT"] -= bought * fill.price
        expected[fill.fee_asset] -= fill.fee
    assert {asset: sum(balance) for asset, balance in account.balances.items()} == expected
    resting = account.open_orders.values()
    assert account.balances["ETH"].locked == sum(o.remaining for o in resting if o.side == "SELL")
    bids = sum(o.remaining * o.price for o in resting if o.side == "BUY")
    assert account.balances["USDT"].locked == bids


@pytest.mark.parametrize(
    ("order", "complaint"),
    [
        (("BTC/USDT", "BUY", "0.01", "60000.001"), "tick"),
        (("BTC/USDT", "BUY", "0.01005", 60000), "step"),
        (("XRP/USDT", "BUY", 1, "0.5"), "value is below"),
        (("BTC/USDT", "SELL", 11, 60000), "insufficient"),
        (("BTC/USDT", "BUY", "NaN", 60000), "positive number"),
        (("BTC/USDT", "HOLD", 1, 60000), "BUY or SELL"),
        (("BTC/EUR", "BUY", 1, 60000), "choose from BTC/USDT"),
    ],
)
def test_controls_name_the_rule_that_was_broken(order, complaint):
    with pytest.raises(ValueError, match=complaint):
        Simulator().place(*order)


def test_an_order_cannot_be_overfilled_or_filled_once_closed():
    sim = Simulator()
    order = sim.place("BTC/USDT", "BUY", "0.01", 60000)
    with pytest.raises(ValueError, match="left"):
        sim.fill(order.id, 1)
    sim.cancel(order.id)
    with pytest.raises(ValueError, match="no longer open"):
        sim.fill(order.id)


async def test_background_trading_repeats_for_a_seed():
    runs = [Simulator(background=True, seed=7) for _ in range(2)]
    for sim in runs:
        sim.place("BTC/USDT", "BUY", 1, 60200)
        sim.place("ETH/USDT", "SELL", 20, 2990)
    async with runs[0], runs[1]:
        await runs[0].until(lambda: all(len(sim.account.fills) >= 2 for sim in runs))
    first, second = ([(f.symbol, f.quantity) for f in sim.account.fills[:2]] for sim in runs)
    assert first == second
