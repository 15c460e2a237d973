"""Echobit's endpoints of market data. Symbols are in the venue's own spelling."""

from typing import TypeVar

from asyncsdk.http.protocol import Route
from asyncsdk.http.rest import Rest
from asyncsdk.venues.echobit.protocol import pool_of
from asyncsdk.venues.echobit.public import wire

T = TypeVar("T")


class EchobitPublicApi:
    def __init__(self, rest: Rest) -> None:
        self._rest = rest

    async def tickers(self) -> list[wire.Ticker]:
        return await self._get("/uapi/exchange/tickers", list[wire.Ticker])

    async def all_tickers(self) -> list[wire.Ticker]:
        """Perpetuals too."""
        return await self._get("/uapi/exchange/all/tickers", list[wire.Ticker])

    async def ticker(self, symbol: str) -> list[wire.Ticker]:
        """`symbol` may be several, with commas between."""
        return await self._get("/uapi/exchange/ticker", list[wire.Ticker], symbol=symbol)

    async def trades(self, symbol: str, *, limit: int = 100) -> list[wire.Trade]:
        params = {"symbol": symbol, "limit": limit}
        return await self._get("/uapi/exchange/trades", list[wire.Trade], **params)

    async def depth(
        self, symbol: str, *, limit: int = 100, dump_scale: int | None = None
    ) -> list[wire.Depth]:
        """One book, or none if the symbol is unknown."""
        params = {"symbol": symbol, "limit": limit, "dumpScale": dump_scale}
        return await self._get("/uapi/exchange/depth", list[wire.Depth], **params)

    async def klines(
        self, symbol: str, interval: str, *, limit: int = 100, to: int | None = None
    ) -> list[wire.Kline]:
        params = {"symbol": symbol, "interval": interval, "limit": limit, "to": to}
        return await self._get("/uapi/exchange/klines", list[wire.Kline], **params)

    async def mark_klines(
        self, index_id: str, interval: str, *, limit: int | None = None
    ) -> list[wire.Kline]:
        params = {"symbol": index_id, "interval": interval, "limit": limit}
        return await self._get("/uapi/exchange/mark/klines", list[wire.Kline], **params)

    async def index_klines(
        self, index_id: str, interval: str, *, limit: int | None = None
    ) -> list[wire.Kline]:
        params = {"symbol": index_id, "interval": interval, "limit": limit}
        return await self._get("/uapi/exchange/index/klines", list[wire.Kline], **params)

    async def _get(self, path: str, reply: type[T], /, **params: object) -> T:
        route = Route("GET", path, reply, {pool_of("GET", path): 1}, safe=True)
        return await self._rest.call(route, params)
