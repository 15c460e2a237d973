"""Echobit's endpoints of market data. Symbols are in the venue's own spelling.

A list of tickers or candles leaves out the rows that cannot be read.
"""

from typing import TypeVar

from asyncsdk.http.protocol import Route
from asyncsdk.http.rest import Rest
from asyncsdk.venues.echobit.protocol import pool_of
from asyncsdk.venues.echobit.public import wire
from asyncsdk.venues.market_data import raw_rows, sound_rows

T = TypeVar("T")


class EchobitPublicApi:
    def __init__(self, rest: Rest) -> None:
        self._rest = rest

    async def tickers(self) -> list[wire.Ticker]:
        """GET /uapi/exchange/tickers: the past 24 hours of every spot market."""
        return await self._rows("/uapi/exchange/tickers", wire.Ticker)

    async def all_tickers(self) -> list[wire.Ticker]:
        """GET /uapi/exchange/all/tickers: perpetuals too, whose volume counts contracts."""
        return await self._rows("/uapi/exchange/all/tickers", wire.Ticker)

    async def ticker(self, symbol: str) -> list[wire.Ticker]:
        """GET /uapi/exchange/ticker. `symbol` may be several, with commas between."""
        return await self._rows("/uapi/exchange/ticker", wire.Ticker, symbol=symbol)

    async def trades(self, symbol: str, *, limit: int = 100) -> list[wire.Trade]:
        """GET /uapi/exchange/trades: the latest trades, in no known order."""
        params = {"symbol": symbol, "limit": limit}
        return await self._get("/uapi/exchange/trades", list[wire.Trade], **params)

    async def depth(
        self, symbol: str, *, limit: int = 100, dump_scale: int | None = None
    ) -> list[wire.Depth]:
        """GET /uapi/exchange/depth: one book, or none if the symbol is unknown."""
        params = {"symbol": symbol, "limit": limit, "dumpScale": dump_scale}
        return await self._get("/uapi/exchange/depth", list[wire.Depth], **params)

    async def klines(
        self, symbol: str, interval: str, *, limit: int = 100, to: int | None = None
    ) -> list[wire.Kline]:
        """GET /uapi/exchange/klines: the last `limit` candles up to `to`, in milliseconds."""
        params = {"symbol": symbol, "interval": interval, "limit": limit, "to": to}
        return await self._rows("/uapi/exchange/klines", wire.Kline, **params)

    async def mark_klines(
        self, index_id: str, interval: str, *, limit: int | None = None
    ) -> list[wire.Kline]:
        """GET /uapi/exchange/mark/klines: candles of a perpetual's mark price."""
        params = {"symbol": index_id, "interval": interval, "limit": limit}
        return await self._rows("/uapi/exchange/mark/klines", wire.Kline, **params)

    async def index_klines(
        self, index_id: str, interval: str, *, limit: int | None = None
    ) -> list[wire.Kline]:
        """GET /uapi/exchange/index/klines: candles of a perpetual's index price."""
        params = {"symbol": index_id, "interval": interval, "limit": limit}
        return await self._rows("/uapi/exchange/index/klines", wire.Kline, **params)

    async def _get(self, path: str, reply: type[T], /, **params: object) -> T:
        return await self._rest.call(route(path, reply), params)

    async def _rows(self, path: str, row: type[T], /, **params: object) -> list[T]:
        shape: type = row
        return sound_rows(await self._rest.call(route(path, raw_rows(shape)), params), row)


def route(path: str, reply: type[T]) -> Route[T]:
    return Route("GET", path, reply, {pool_of("GET", path): 1}, safe=True)
