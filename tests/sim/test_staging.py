"""Setting the scene: markets, balances, prices and a replica that lags."""

import time
from decimal import Decimal

import pytest

from asyncsdk import Balance, InsufficientFunds, OrderStatus
from asyncsdk.sim import VENUES, Simulator
from asyncsdk.sim.replica import as_of
from tests.support import next_of

every_venue = pytest.mark.parametrize("venue", VENUES)


@every_venue
async def test_an_added_market_trades_once_its_asset_is_funded(simulate, connect, venue):
    sim = await simulate(venue)
    sim.add_market("sol/usdc", price="150", tick="0.01", step="0.1")
    client = await connect(sim)
    market = await client.market("SOL/USDC")
    assert (market.tick, market.step) == (Decimal("0.01"), Decimal("0.1"))
    assert (await client.ticker("SOL/USDC")).last == 150
    with pytest.raises(InsufficientFunds):
        await client.place_market_order("SOL/USDC", "SELL", quantity="2")
    sim.set_balance("SOL", 2)
    await client.place_market_order("SOL/USDC", "SELL", quantity="2")
    assert (await client.balances())["USDC"].free == 297 - sim.account.fills[0].fee


@pytest.mark.parametrize(
    ("symbol", "price", "complaint"),
    [
        ("SOLUSDT", 1, "two assets"),
        ("SOL/SOL", 1, "two assets"),
        ("BTC/USDT", 1, "already lists BTC/USDT"),
        ("BTCU/SDT", 1, "already lists BTC/USDT"),
        ("SOL/USDT", "0.001", "less than the tick"),
    ],
)
def test_a_market_that_makes_no_sense_is_refused(symbol, price, complaint):
    with pytest.raises(ValueError, match=complaint):
        Simulator().add_market(symbol, price=price, tick="0.01", step=1)


async def test_setting_a_balance_leaves_locks_alone_and_is_pushed(simulate, connect, stack):
    sim = await simulate()
    sim.place("BTC/USDT", "BUY", "0.01", 60000)
    events = await stack.enter_async_context((await connect(sim)).user_stream(["BTC/USDT"]))
    sim.set_balance("usdt", 0)
    balance = await next_of(events, Balance)
    assert (balance.asset, balance.free, balance.locked) == ("USDT", 0, 600)
    assert not sim.account.movements


@every_venue
async def test_reads_lag_and_writes_do_not(simulate, connect, venue):
    sim = await simulate(venue)
    client = await connect(sim)
    order = sim.place("BTC/USDT", "BUY", "0.01", 60000)
    sim.fill(order.id, "0.004")

    async def seen():
        fills = [fill.quantity async for fill in client.fill_history("BTC/USDT")]
        orders = [each.status for each in await client.open_orders("BTC/USDT")]
        return orders, fills, (await client.balances())["USDT"].locked

    sim.faults.lag(60)
    assert await seen() == ([], [], 0)
    sim.faults.clear()
    assert await seen() == ([OrderStatus.PARTIALLY_FILLED], [Decimal("0.004")], 360)


async def test_a_cancel_reaches_an_order_that_no_list_shows_yet(start):
    sim, raw = await start()
    sim.faults.lag(60)
    name = {"symbol": "BTCUSDT", "orderId": (await raw.buy()).body["orderId"]}
    assert (await raw.get("/api/v1/order", **name))["code"] == -2013
    await raw.call("DELETE", "/api/v1/order", **name)
    assert not sim.account.open_orders


def test_a_replica_shows_each_moment_as_it_was():
    sim = Simulator()

    def picture(account):
        lists = (account.open_index, account.closed_index, account.order_index)
        return (
            [
                [(o.id, o.status, o.filled, o.fee, o.is_open) for o in rows.select(None)]
                for rows in lists
            ],
            [fill.id for fill in account.fill_index.select("BTC/USDT", newest_first=True)],
            sorted(account.open_orders),
            dict(account.balances),
            len(account.movements),
        )

    pictures = []

    def then(result=None):
        pictures.append((time.monotonic(), picture(sim.account)))
        before = time.monotonic()
        while time.monotonic() == before:  # where the clock is coarse
            pass
        return result

    then()
    first, second, _ = (then(sim.place("BTC/USDT", "BUY", "0.01", 60000)) for _ in range(3))
    then(sim.fill(second.id, "0.004"))
    then(sim.deposit("SOL", 1))
    then(sim.cancel(second.id))
    then(sim.fill(first.id))
    for moment, expected in pictures:
        assert picture(as_of(sim.account, moment)) == expected


async def test_bitrues_list_of_fills_spends_the_budget_for_orders(start):
    _, raw = await start(rate_limits={"orders_user_seconds": (1, 60)})
    await raw.get("/api/v2/myTrades", symbol="BTCUSDT")
    assert (await raw.buy()).status == 429


def test_a_new_price_fills_the_orders_that_it_reaches():
    sim = Simulator(fee="0.01", spread="0.001")
    high, equal, low = (sim.place("ETH/USDT", "BUY", 1, price) for price in (2990, 2900, 2899))
    ask = sim.place("ETH/USDT", "SELL", 1, 3001)
    sim.set_price("ETH/USDT", 2900)
    assert [order.is_open for order in (high, equal, low, ask)] == [False, False, True, True]
    assert (high.average_price, high.fee) == (2990, Decimal("29.9"))
    assert sim.place("ETH/USDT", "BUY", 1).average_price == Decimal("2902.9")
    sim.set_price("ETH/USDT", 3100)
    assert ask.average_price == 3001


@every_venue
async def test_a_new_price_is_the_last_trade_between_the_quotes(simulate, connect, venue):
    sim = await simulate(venue, spread=0)
    client = await connect(sim)
    sim.set_price("BTC/USDT", 50000)
    book = await client.order_book("BTC/USDT")
    assert (book.bids[0].price, book.asks[0].price) == (Decimal("49999.99"), Decimal("50000.01"))
    assert (await client.ticker("BTC/USDT")).last == 50000


@pytest.mark.parametrize("setting", [{"fee": 1}, {"spread": "-0.1"}, {"fee": "0.2%"}])
def test_fee_and_spread_are_fractions(setting):
    with pytest.raises(ValueError, match="fraction"):
        Simulator(**setting)
