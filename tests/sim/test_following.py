"""Paper trading, with one simulator standing in for the real venue."""

import asyncio
from decimal import Decimal

import pytest

from asyncsdk import InvalidRequest, NoLimit
from asyncsdk.sim import VENUES, Simulator
from tests.support import quick

SOL = "SOL/USDT"


@pytest.fixture
def follow(simulate, connect):
    """Gives the real venue and the paper one, which follows it through a client with no key."""

    async def follow(venue="bitrue", prepare=lambda real: None, **options):
        real = await simulate(venue, rate_limit_scale=1000)
        real.add_market(SOL, price=100, tick="0.05", step="0.1", min_notional=2)
        prepare(real)
        source = await connect(real, api_key=None, secret=None, rate_limiter=NoLimit())
        paper = await simulate(venue, **options)
        await paper.follow(source, ["solusdt"])
        return real, paper

    return follow


async def has_seen(client, price):
    """Trades are taken in order, so a later one shows that the earlier ones have been."""
    async with asyncio.timeout(10):
        while (await client.ticker(SOL)).last != Decimal(price):
            await asyncio.sleep(0.01)


@pytest.mark.parametrize("venue", VENUES)
async def test_a_bot_trades_on_the_real_rules_book_and_prices(follow, connect, venue):
    def prepare(real):
        real.set_balance("SOL", 5)
        real.place(SOL, "SELL", 2, "100.5")

    real, paper = await follow(venue, prepare)
    bot, watcher = await connect(paper), await connect(real)
    for name in ("tick", "step", "min_quantity"):
        assert getattr(await bot.market(SOL), name) == getattr(await watcher.market(SOL), name)
    hours = [(await each.candles(SOL, "1h", limit=3))[0] for each in (watcher, bot)]
    assert len({(hour.time, hour.high, hour.close, hour.volume) for hour in hours}) == 1

    taker = paper.place(SOL, "BUY", 3)
    assert [(f.price, f.quantity) for f in taker.fills] == [(Decimal("100.5"), 2), (101, 1)]

    for price in (90, 80):
        await bot.place_limit_order(SOL, "BUY", quantity=5, price=price)
    crossed, left = paper.account.open_orders.values()
    real.set_price(SOL, 85)
    await paper.until(lambda: crossed.status == "FILLED")
    assert (crossed.average_price, left.filled) == (90, 0)
    assert not real.account.fills
    assert {request.method for request in real.requests} == {"GET"}


async def test_a_trade_at_an_orders_price_fills_no_more_than_its_size(follow):
    real, paper = await follow()
    first, second = (paper.place(SOL, "BUY", 2, 100) for _ in range(2))
    real.trade(SOL, "SELL", 3, 100)
    await paper.until(lambda: second.filled)
    assert (first.filled, second.filled) == (2, 1)
    real.trade(SOL, "SELL", "0.1", "99.95")
    await paper.until(lambda: second.status == "FILLED")


async def test_a_quote_that_comes_to_an_order_fills_it_without_a_trade(follow):
    real, paper = await follow()
    order = paper.place(SOL, "BUY", 1, 100)
    real.set_balance("SOL", 1)
    real.place(SOL, "SELL", 1, 100)
    await paper.until(lambda: order.status == "FILLED")


async def test_an_order_does_not_take_the_same_quote_twice(follow, connect):
    real, paper = await follow()
    order = paper.place(SOL, "BUY", 1500, 101)  # the real ask holds 500
    real.place(SOL, "BUY", 1, "99.5")
    bot = await connect(paper)
    async with asyncio.timeout(10):
        while (book := await bot.order_book(SOL)).bids[1].price != Decimal("99.5"):
            await asyncio.sleep(0.01)
    assert order.filled == 500
    assert book.asks[0].price > book.bids[0].price == 101


async def test_a_trade_whose_news_is_late_fills_no_later_order(follow, connect):
    real, paper = await follow()
    real.faults.delay_frames(0.05, None, "trade")
    made = real.trade(SOL, "SELL", 1, 95)
    await paper.until(lambda: paper._engine.now() > made.time)
    order = paper.place(SOL, "BUY", 1, 96)
    await has_seen(await connect(paper), 95)
    assert not order.fills


async def test_replayed_trades_are_not_printed_again(follow, connect):
    real, paper = await follow("echobit")
    bot, watcher = await connect(paper), await connect(real)
    real.trade(SOL, price=99)
    await has_seen(bot, 99)
    ours, theirs = [[(t.price, t.quantity) for t in await c.trades(SOL)] for c in (bot, watcher)]
    assert ours == theirs
    assert (await bot.candles(SOL, "1m", limit=1))[0].volume <= 10


async def test_only_the_real_market_moves_a_followed_one(follow, connect):
    real, paper = await follow(background=True)
    with pytest.raises(ValueError, match="follows"):
        paper.set_price(SOL, 50)
    with pytest.raises(ValueError, match="followed already"):
        await paper.follow(await connect(real), SOL)
    order, bitcoin = paper.place(SOL, "BUY", 1, "100.5"), paper.place("BTC/USDT", "BUY", 1, 60500)
    await paper.until(lambda: len(bitcoin.fills) >= 2)
    assert not order.fills


async def test_following_ends_with_the_simulator(simulate, connect):
    source = await connect(await simulate())
    async with Simulator() as paper:
        with pytest.raises(InvalidRequest, match="did you mean"):
            await paper.follow(source, ["BTC/USDT", "BTC/USTD"])
        await paper.follow(source, ["BTC/USDT"])
    assert source.stats().streams == 0


async def test_a_market_is_followed_without_its_candles(follow, connect):
    _, paper = await follow(prepare=lambda real: real.faults.fail("candles", 404, count=None))
    assert (await (await connect(paper)).ticker(SOL)).last == 100


@pytest.mark.parametrize("venue", VENUES)
async def test_a_contract_is_followed_in_the_base_asset(simulate, stack, venue):
    symbol = "SOL/USDT:USDT"
    real, paper = await simulate(venue), await simulate(venue)
    real.add_market(symbol, price=100, tick="0.01", step="0.1")
    source = await stack.enter_async_context(real.futures_client(timing=quick()))
    await paper.follow(source, [symbol])
    bot = await stack.enter_async_context(paper.futures_client())
    books = [await each.order_book(symbol, depth=3) for each in (source, bot)]
    assert books[0].asks == books[1].asks
    hours = [(await each.candles(symbol, "1h", limit=3))[0] for each in (source, bot)]
    assert hours[0].volume == hours[1].volume
    paper.place(symbol, "BUY", 2, 90)
    real.set_price(symbol, 80)
    await paper.until(lambda: paper.futures_account().positions)
