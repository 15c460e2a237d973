"""The public calls that every venue shares."""

from msgspec import structs

from asyncsdk.adapter.adapter import Adapter
from asyncsdk.arguments import (
    to_count,
)
from asyncsdk.client.core import ClientCore
from asyncsdk.errors import Unsupported
from asyncsdk.market.streams import BookStream, Feeds, TradeStream, oldest_first
from asyncsdk.model import (
    Candle,
    Market,
    OrderBook,
    Ticker,
    Trade,
)
from asyncsdk.ws.stream import MAX_BUFFERED


class MarketDataCalls(ClientCore):
    def __init__(self, adapter: Adapter) -> None:
        super().__init__(adapter)
        self._feeds = Feeds(adapter)

    async def markets(self, *, refresh: bool = False) -> dict[str, Market]:
        """Every market by symbol. The list is cached."""
        if refresh:
            await self._catalog.reload()
        return dict(await self._catalog.load())

    async def market(self, symbol: str) -> Market:
        """One market, by any spelling of its symbol."""
        return await self._catalog.resolve(symbol)

    async def ticker(self, symbol: str) -> Ticker:
        return await self._adapter.ticker(await self.market(symbol))

    async def order_book(self, symbol: str, *, depth: int = 100) -> OrderBook:
        depth = to_count(depth, "depth")
        book = await self._adapter.order_book(await self.market(symbol), depth)
        return structs.replace(book, bids=book.bids[:depth], asks=book.asks[:depth])

    async def trades(self, symbol: str, *, limit: int = 100) -> list[Trade]:
        """The latest public trades, oldest first."""
        limit = to_count(limit, "limit")
        return oldest_first(await self._adapter.trades(await self.market(symbol), limit))[-limit:]

    async def candles(self, symbol: str, interval: str, *, limit: int = 100) -> list[Candle]:
        """The latest candles, oldest first. `interval` is "1m", "1h", "1d", "1w" and so on."""
        limit = to_count(limit, "limit")
        intervals = self._adapter.intervals
        typed = str(interval).strip()
        own_name = intervals.get(typed if typed.endswith("M") else typed.lower())
        if own_name is None:
            raise Unsupported(f"{self.name} has no {interval!r} candles: {', '.join(intervals)}")
        candles = await self._adapter.candles(await self.market(symbol), own_name, limit)
        return sorted(candles, key=lambda candle: candle.time)[-limit:]

    def watch_book(self, symbol: str) -> BookStream:
        """Whole books. A slow reader gets the newest."""
        return BookStream(self._feeds, self._streams, symbol, MAX_BUFFERED)

    def watch_trades(self, symbol: str, *, max_buffered: int = MAX_BUFFERED) -> TradeStream:
        return TradeStream(self._feeds, self._streams, symbol, max_buffered)
