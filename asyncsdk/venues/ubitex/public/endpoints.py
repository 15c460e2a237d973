"""UbitEx's endpoints of market data. Symbols are in the venue's own spelling.

Routes are under /v1/spot. A list of tickers or candles leaves out the rows that cannot be read.
"""

from collections.abc import Iterable
from typing import Unpack

from asyncsdk.venues.market_data import raw_rows, sound_rows
from asyncsdk.venues.ubitex.calls import Calls, Paging, listed
from asyncsdk.venues.ubitex.public import wire
from asyncsdk.venues.ubitex.wire import Page


class UbitExPublicApi(Calls):
    async def depth(self, symbol: str, *, limit: int | None = None) -> wire.Depth:
        """GET /public/depth: the book, with sizes in the base asset."""
        return await self._get("/public/depth", wire.Depth, symbol=symbol, limit=limit)

    async def klines(
        self,
        symbol: str,
        interval: str,
        *,
        start_time: int | None = None,
        end_time: int | None = None,
        limit: int | None = None,
    ) -> list[wire.Kline]:
        """GET /public/kline: candles, newest first, less empty ones. Times are milliseconds."""
        span = {"interval": interval, "startTime": start_time, "endTime": end_time, "limit": limit}
        rows = await self._get("/public/kline", raw_rows(wire.Kline), symbol=symbol, **span)
        return sound_rows(rows, wire.Kline)

    async def recent_trades(self, symbol: str, *, limit: int | None = None) -> list[wire.Trade]:
        """GET /public/trade/recent: the latest trades, newest first."""
        return await self._get("/public/trade/recent", list[wire.Trade], symbol=symbol, limit=limit)

    async def trade_history(self, symbol: str, **paging: Unpack[Paging]) -> Page[wire.Trade]:
        """GET /public/trade/history: one page of earlier trades."""
        return await self._page("/public/trade/history", wire.Trade, paging, symbol=symbol)

    async def tickers(
        self, symbols: Iterable[str] = (), *, tags: Iterable[str] = ()
    ) -> list[wire.Ticker]:
        """GET /public/ticker: the day's figures and best quotes of these markets, or of all."""
        return await self._tickers("/public/ticker", symbols, tags)

    async def tickers_24h(
        self, symbols: Iterable[str] = (), *, tags: Iterable[str] = ()
    ) -> list[wire.Ticker]:
        """GET /public/ticker/24h: the day's figures, without quotes."""
        return await self._tickers("/public/ticker/24h", symbols, tags)

    async def price_tickers(
        self, symbols: Iterable[str] = (), *, tags: Iterable[str] = ()
    ) -> list[wire.Ticker]:
        """GET /public/ticker/price: last prices. The documents swap it with `book_tickers`."""
        return await self._tickers("/public/ticker/price", symbols, tags)

    async def book_tickers(
        self, symbols: Iterable[str] = (), *, tags: Iterable[str] = ()
    ) -> list[wire.Ticker]:
        """GET /public/ticker/book: best quotes. The documents swap it with `price_tickers`."""
        return await self._tickers("/public/ticker/book", symbols, tags)

    async def _tickers(
        self, path: str, symbols: Iterable[str], tags: Iterable[str]
    ) -> list[wire.Ticker]:
        rows = await self._get(
            path, raw_rows(wire.Ticker), symbols=listed(symbols), tags=listed(tags)
        )
        return sound_rows(rows, wire.Ticker)
