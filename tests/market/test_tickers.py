import pytest

from asyncsdk import Source, Ticker, UbitEx, Unrecognized
from asyncsdk.market.tickers import read_tickers
from tests.support import next_of, only, quick, read_until, until

PAIR = ["BTC/USDT", "ETH/USDT"]
ZEROS = dict.fromkeys(("last", "close", "open", "high", "low", "buy", "sell", "vol"), "0")


def prices(ticker):
    return {ticker.last, ticker.open, ticker.high, ticker.low, ticker.bid, ticker.ask}


@pytest.mark.parametrize("market_socket", [True, False])
async def test_a_price_of_zero_is_none_on_every_path(venue, dial, market_socket):
    venue.reply("ticker", ZEROS)
    client = await dial(market_socket)
    async with client.watch_ticker("BTC/USDT") as tickers:
        if market_socket:
            await venue.tick("ticker", ZEROS)
        got = [await anext(tickers), await client.ticker("btcusdt")]
    for ticker in [*got, *(await client.tickers()).values()]:
        assert (prices(ticker), ticker.volume) == ({None}, 0)


async def test_an_older_ticker_is_dropped(venue, dial):
    async with (await dial()).watch_ticker("BTC/USDT") as tickers:
        await venue.tick("ticker", {"close": 2}, ts=2000)
        await venue.tick("ticker", {"close": 1}, ts=1000)
        await venue.flush(tickers)
        assert [each.last for each in only(Ticker, await read_until(tickers, Unrecognized))] == [2]


async def test_a_channel_that_gives_no_first_value_gets_one_from_rest(venue, dial):
    venue.reply("ticker", {"last": 5})
    async with (await dial(audit=0.2)).watch_ticker("BTC/USDT") as tickers:
        ticker = await anext(tickers)
        assert (ticker.last, ticker.source, tickers.stats().stalled) == (5, Source.REST, ())


async def test_a_market_that_a_shared_channel_leaves_out_is_polled(simulate, connect):
    sim = await simulate("echobit")
    client = await connect(sim, timing=quick(audit=0.2))
    async with client.watch_ticker(PAIR) as tickers:
        await until(lambda: tickers.stats().buffered == 2)
        sim.faults.refuse_channel("ETH/USDT", "ticker")
        sim.trade("ETH/USDT", price=3001)

        def is_noticed():
            sim.trade("BTC/USDT")  # which keeps the channel busy
            return tickers.stats().stalled

        await until(is_noticed)
        assert (tickers.stats().stalled, tickers.stats().resubscriptions) == (("ETH/USDT",), 0)
        assert (await next_of(tickers, lambda each: each.last == 3001)).source is Source.REST
        sim.faults.clear()
        sim.trade("ETH/USDT", price=3002)
        await until(lambda: not tickers.stats().stalled)


async def test_a_delisted_market_sinks_no_other_ticker(simulate, connect, venue):
    def tickers(request):
        if "symbols" in request.query:
            return {"code": 1, "msg": "SYMBOL_001", "data": None}
        return {"code": 0, "msg": "SUCCESS", "data": [{"s": "btc_usdt", "c": "5"}]}

    listed = await (await connect(await simulate("ubitex"))).markets()
    venue.on("GET", "/v1/spot/public/ticker", tickers)
    async with UbitEx(base_url=venue.url) as client:
        got = await read_tickers(client._adapter, [listed[symbol] for symbol in PAIR])
    assert list(got) == ["BTC/USDT"]
