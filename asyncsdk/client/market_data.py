"""The public calls that every venue shares."""

from collections.abc import AsyncIterator, Iterable
from datetime import datetime
from functools import partial
from typing import Generic, TypeVar, cast

from asyncsdk.adapter.adapter import Adapter
from asyncsdk.arguments import to_count, to_milliseconds, to_strings
from asyncsdk.client.core import ClientCore
from asyncsdk.errors import InvalidRequest
from asyncsdk.market.books import BookWatch, read_book
from asyncsdk.market.candles import CandleWatch
from asyncsdk.market.feeds import Feeds
from asyncsdk.market.history import CandleReader, Interval
from asyncsdk.market.streams import BookStream, CandleStream, TickerStream, TradeStream
from asyncsdk.market.tickers import read_tickers, ticker_watches, tidy_ticker
from asyncsdk.market.trades import TradeWatch, tidy_trades
from asyncsdk.market.watch import Outlet, Watch
from asyncsdk.model import Candle, Market, OrderBook, Ticker, Trade
from asyncsdk.ws.stream import MAX_BUFFERED

MarketT = TypeVar("MarketT", bound=Market)


class MarketDataCalls(ClientCore, Generic[MarketT]):
    """None needs a key. `MarketT` is the type of market that the adapter gives.

    An unknown symbol raises `InvalidRequest`, and a read that fails `Unavailable`.
    """

    def __init__(self, adapter: Adapter) -> None:
        super().__init__(adapter)
        self._feeds = Feeds(adapter)

    async def markets(self, *, refresh: bool = False) -> dict[str, MarketT]:
        """Every market by symbol. The list is cached."""
        if refresh:
            await self._catalog.reload()
        return cast("dict[str, MarketT]", dict(await self._catalog.load()))

    async def market(self, symbol: str) -> MarketT:
        """One market, by any spelling of its symbol. Raises `InvalidRequest` if there is none."""
        return cast("MarketT", await self._catalog.resolve(symbol))

    async def ticker(self, symbol: str) -> Ticker:
        """One market's ticker. Raises `Unavailable` if the venue has none for it."""
        return tidy_ticker(await self._adapter.ticker(await self.market(symbol)))

    async def tickers(self, symbols: str | Iterable[str] | None = None) -> dict[str, Ticker]:
        """The tickers of these markets, or of all, by symbol: one request where the venue allows.

        A market for which the venue has no ticker is left out.
        """
        if symbols is None:
            markets = list((await self._catalog.load()).values())
        else:
            markets = [await self.market(symbol) for symbol in to_strings(symbols)]
        return await read_tickers(self._adapter, list({m.symbol: m for m in markets}.values()))

    async def order_book(self, symbol: str, *, depth: int = 100) -> OrderBook:
        """The best `depth` levels of each side, or as many as the venue gives."""
        depth = to_count(depth, "depth")
        return await read_book(self._adapter, await self.market(symbol), depth)

    async def trades(self, symbol: str, *, limit: int = 100) -> list[Trade]:
        """The latest public trades, oldest first."""
        limit = to_count(limit, "limit")
        return tidy_trades(await self._adapter.trades(await self.market(symbol), limit))[-limit:]

    async def candles(self, symbol: str, interval: str, *, limit: int = 100) -> list[Candle]:
        """The latest candles, oldest first; the last may be forming. A long list is paged for.

        `interval` is "1m", "1h", "1d", "1w" and so on. Raises `Unsupported` for one that the venue
        lacks, and if it cannot be asked for `limit` candles.
        """
        limit, period = to_count(limit, "limit"), Interval(self._adapter, interval)
        return await CandleReader(self._adapter, await self.market(symbol), period).latest(limit)

    async def candle_history(
        self,
        symbol: str,
        interval: str,
        *,
        since: int | datetime,
        until: int | datetime | None = None,
    ) -> AsyncIterator[Candle]:
        """The candles that opened from `since` up to but not including `until`, oldest first.

        Times are Unix milliseconds or datetimes. Raises `Unavailable` if the venue's candles do
        not reach back to `since`.
        """
        start, end = to_milliseconds(since), to_milliseconds(until, "until")
        if start is None:
            raise InvalidRequest("since must be an int of Unix milliseconds or a datetime")
        period = Interval(self._adapter, interval)
        reader = CandleReader(self._adapter, await self.market(symbol), period)
        async for candle in reader.between(start, end):
            yield candle

    def watch_book(self, symbol: str | Iterable[str], *, depth: int | None = None) -> BookStream:
        """Books of one market or several. A slow reader gets the newest of each.

        Only the best `depth` levels of each side are decoded; None gives all that come.
        """
        depth = None if depth is None else to_count(depth, "depth")

        def watches(outlet: Outlet, markets: list[Market]) -> list[Watch]:
            return [BookWatch(self._feeds, outlet, market, depth) for market in markets]

        return BookStream(self._feeds, self._streams, symbol, watches, MAX_BUFFERED)

    def watch_trades(
        self, symbol: str | Iterable[str], *, max_buffered: int = MAX_BUFFERED
    ) -> TradeStream:
        """Public trades of one market or several. Any that may have been missed give a `Gap`."""

        def watches(outlet: Outlet, markets: list[Market]) -> list[Watch]:
            return [TradeWatch(self._feeds, outlet, market) for market in markets]

        return TradeStream(self._feeds, self._streams, symbol, watches, max_buffered)

    def watch_ticker(self, symbol: str | Iterable[str]) -> TickerStream:
        """Tickers of one market or several. A slow reader gets the newest of each."""
        watches = partial(ticker_watches, self._feeds)
        return TickerStream(self._feeds, self._streams, symbol, watches, MAX_BUFFERED)

    def watch_candles(self, symbol: str | Iterable[str], interval: str) -> CandleStream:
        """The forming candle of each market as it changes, and each candle once as closed.

        Raises `Unsupported` for an interval that the venue lacks.
        """
        period = Interval(self._adapter, interval)

        def watches(outlet: Outlet, markets: list[Market]) -> list[Watch]:
            return [CandleWatch(self._feeds, outlet, market, period) for market in markets]

        return CandleStream(self._feeds, self._streams, symbol, watches, MAX_BUFFERED)
