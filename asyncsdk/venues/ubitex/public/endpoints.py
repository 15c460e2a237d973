"""UbitEx's endpoints of market data. Symbols are in the venue's own spelling."""

from collections.abc import Iterable
from typing import Unpack

from asyncsdk.venues.ubitex.calls import Calls, Paging, listed
from asyncsdk.venues.ubitex.public import wire
from asyncsdk.venues.ubitex.wire import Page


class UbitExPublicApi(Calls):
    async def depth(self, symbol: str, *, limit: int | None = None) -> wire.Depth:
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
        span = {"interval": interval, "startTime": start_time, "endTime": end_time, "limit": limit}
        return await self._get("/public/kline", list[wire.Kline], symbol=symbol, **span)

    async def recent_trades(self, symbol: str, *, limit: int | None = None) -> list[wire.Trade]:
        return await self._get("/public/trade/recent", list[wire.Trade], symbol=symbol, limit=limit)

    async def trade_history(self, symbol: str, **paging: Unpack[Paging]) -> Page[wire.Trade]:
        return await self._page("/public/trade/history", wire.Trade, paging, symbol=symbol)

    async def tickers(
        self, symbols: Iterable[str] = (), *, tags: Iterable[str] = ()
    ) -> list[wire.Ticker]:
        """The day's figures and the best quotes of the named markets, or of all."""
        return await self._tickers("/public/ticker", symbols, tags)

    async def tickers_24h(
        self, symbols: Iterable[str] = (), *, tags: Iterable[str] = ()
    ) -> list[wire.Ticker]:
        return await self._tickers("/public/ticker/24h", symbols, tags)

    async def price_tickers(
        self, symbols: Iterable[str] = (), *, tags: Iterable[str] = ()
    ) -> list[wire.Ticker]:
        return await self._tickers("/public/ticker/price", symbols, tags)

    async def book_tickers(
        self, symbols: Iterable[str] = (), *, tags: Iterable[str] = ()
    ) -> list[wire.Ticker]:
        return await self._tickers("/public/ticker/book", symbols, tags)

    async def _tickers(
        self, path: str, symbols: Iterable[str], tags: Iterable[str]
    ) -> list[wire.Ticker]:
        return await self._get(path, list[wire.Ticker], symbols=listed(symbols), tags=listed(tags))
