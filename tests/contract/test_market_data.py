from decimal import Decimal

import pytest

from asyncsdk import InvalidRequest, OrderBook, Side, Source, Trade, Unsupported
from tests.support import next_of, only, read_until, until


async def test_markets_carry_their_rules(client):
    markets = await client.markets()
    assert {"BTC/USDT", "ETH/USDT", "ETH/BTC", "XRP/USDT"} <= markets.keys()
    market = markets["BTC/USDT"]
    assert (market.base, market.quote, market.active) == ("BTC", "USDT", True)
    assert (market.tick, market.step) == (Decimal("0.01"), Decimal("0.0001"))


async def test_symbols_are_taken_as_people_type_them(client):
    for typed in ["BTC/USDT", "btcusdt", "btc_usdt", "BTC-USDT", " btc / usdt "]:
        assert (await client.market(typed)).symbol == "BTC/USDT"
    with pytest.raises(InvalidRequest, match="did you mean BTC/USDT"):
        await client.ticker("BTC/USDD")


async def test_ticker_book_trades_and_candles(sim, client):
    sim.trade("BTC/USDT", "SELL", "0.25", "60001.5")
    ticker = await client.ticker("btcusdt")
    assert (ticker.symbol, ticker.last) == ("BTC/USDT", Decimal("60001.5"))

    book = await client.order_book("BTC/USDT", depth=7)
    assert len(book.bids) == len(book.asks) == 7
    assert book.bids[1].price < book.bids[0].price < book.asks[0].price < book.asks[1].price

    trades = await client.trades("BTC/USDT", limit=5)
    assert [trade.time for trade in trades] == sorted(trade.time for trade in trades)
    assert (trades[-1].price, trades[-1].quantity) == (Decimal("60001.5"), Decimal("0.25"))
    assert trades[-1].side in (Side.SELL, None)

    candles = await client.candles("BTC/USDT", "1h", limit=2)
    assert candles[1].time - candles[0].time == 3_600_000
    assert candles[-1].close == Decimal("60001.5")
    with pytest.raises(Unsupported, match="1m"):
        await client.candles("BTC/USDT", "7m")


async def test_public_calls_need_no_credentials_and_private_ones_say_so(sim, client, stack):
    anonymous = await stack.enter_async_context(type(client)(base_url=sim.url))
    assert (await anonymous.ticker("BTC/USDT")).last > 0
    sent = len(sim.requests)
    with pytest.raises(InvalidRequest, match=f"{sim.venue.upper()}_API_KEY"):
        await anonymous.balances()
    assert len(sim.requests) == sent


async def test_a_slow_reader_of_a_book_gets_the_newest(sim, client):
    async with client.watch_book("btcusdt") as books, client.watch_book("btcusdt") as witness:
        first = await next_of(books, OrderBook)
        assert first.symbol == "BTC/USDT"
        for price in (59_900, 59_950, 59_990):
            sim.place("BTC/USDT", "BUY", "0.01", price)
            await next_of(witness, lambda book, price=price: book.bids[0].price == price)
        (slot,) = books._events
        await until(lambda: slot.finish(slot.value).bids[0].price == 59_990)
        assert books.stats().buffered == 1
        assert (await anext(books)).bids[0].price == 59_990


async def test_many_symbols_share_one_socket(sim, client):
    async with client.watch_book("BTC/USDT") as btc, client.watch_book("ETH/USDT") as eth:
        first, second = await next_of(btc, OrderBook), await next_of(eth, OrderBook)
        assert (first.symbol, second.symbol) == ("BTC/USDT", "ETH/USDT")
        assert sim.sockets == (1 if first.source is Source.STREAM else 0)
    await until(lambda: sim.sockets == 0)


async def test_trades_are_not_repeated_after_a_reconnect(sim, client):
    async def trade_until_heard(price):
        # Some venues acknowledge nothing, so only a trade shows that the channel is live.
        def heard():
            sim.trade("BTC/USDT", "BUY", "0.001", price)
            return any(trade.price == price for trade in only(Trade, trades._events))

        await until(heard)
        return await read_until(trades, lambda each: getattr(each, "price", 0) == price)

    async with client.watch_trades("BTC/USDT") as trades:
        seen = await trade_until_heard(60_001)
        sim.faults.drop_sockets()
        seen += await trade_until_heard(60_002)
    seen = only(Trade, seen)
    assert len({trade.id for trade in seen}) == len(seen)
    assert [trade.time for trade in seen] == sorted(trade.time for trade in seen)


async def test_a_second_reader_of_a_quiet_book_gets_it_too(sim, client):
    async with client.watch_book("BTC/USDT") as first:
        book = await next_of(first, OrderBook)
        async with client.watch_book("btcusdt") as second:
            assert (await next_of(second, OrderBook)).bids == book.bids
