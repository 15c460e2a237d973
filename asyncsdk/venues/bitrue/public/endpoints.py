"""Bitrue's endpoints of market data. Symbols are in the venue's own spelling.

A list of tickers or candles leaves out the rows that cannot be read.
"""

from typing import Annotated, Any, TypeVar

from msgspec import Raw, Struct

from asyncsdk.decoding import row_of
from asyncsdk.errors import InvalidRequest
from asyncsdk.http.protocol import Route
from asyncsdk.http.rest import Rest
from asyncsdk.venues.bitrue.public import wire
from asyncsdk.venues.market_data import raw_rows, sound_rows

T = TypeVar("T")


DEPTH_WEIGHTS = {5: 1, 10: 1, 20: 1, 50: 1, 100: 1, 500: 5, 1000: 10}


class _RawKlines(Struct):
    data: list[Annotated[Raw, row_of(wire.Kline)]]
    symbol: str | None = None
    scale: str | None = None


class BitruePublicApi:
    def __init__(self, rest: Rest) -> None:
        self._rest = rest

    async def depth(self, symbol: str, *, limit: int = 100) -> wire.Depth:
        """GET /api/v1/depth: the book. Raises InvalidRequest for a `limit` that is not offered."""
        if limit not in DEPTH_WEIGHTS:
            raise InvalidRequest(f"limit must be one of {list(DEPTH_WEIGHTS)}, not {limit!r}")
        weight = DEPTH_WEIGHTS[limit]
        return await self._public("/api/v1/depth", wire.Depth, weight, symbol=symbol, limit=limit)

    async def trades(self, symbol: str, *, limit: int | None = None) -> list[wire.Trade]:
        """GET /api/v1/trades: the latest trades, with sizes in the base asset."""
        return await self._public("/api/v1/trades", list[wire.Trade], symbol=symbol, limit=limit)

    async def historical_trades(
        self, symbol: str, *, limit: int | None = None, from_id: str | None = None
    ) -> list[wire.Trade]:
        """GET /api/v1/historicalTrades: trades from an id on. It needs the API key."""
        path = "/api/v1/historicalTrades"
        route = Route("GET", path, list[wire.Trade], {"general": 5}, "key", safe=True)
        return await self._rest.call(route, {"symbol": symbol, "limit": limit, "fromId": from_id})

    async def agg_trades(
        self,
        symbol: str,
        *,
        from_id: str | None = None,
        start_time: int | None = None,
        end_time: int | None = None,
        limit: int | None = None,
    ) -> list[wire.AggregateTrade]:
        """GET /api/v1/aggTrades: merged trades. Times are milliseconds, under an hour apart."""
        if start_time is not None and end_time is not None and end_time - start_time >= 3_600_000:
            raise InvalidRequest("start_time and end_time must be less than an hour apart")
        span = span_of(symbol, from_id, start_time, end_time, limit)
        return await self._public("/api/v1/aggTrades", list[wire.AggregateTrade], 1, **span)

    async def ticker_24hr(self, symbol: str | None = None) -> list[wire.Ticker]:
        """GET /api/v1/ticker/24hr: a list even for one symbol. Without a symbol it weighs 40."""
        shape: Any = raw_rows(wire.Ticker) | wire.Ticker
        reply = await self._public("/api/v1/ticker/24hr", shape, 1 if symbol else 40, symbol=symbol)
        return sound_rows(reply, wire.Ticker) if isinstance(reply, list) else [reply]

    async def ticker_price(self, symbol: str) -> wire.Price:
        """GET /api/v1/ticker/price: the last price."""
        return await self._public("/api/v1/ticker/price", wire.Price, symbol=symbol)

    async def book_ticker(self, symbol: str) -> wire.BookTicker:
        """GET /api/v1/ticker/bookTicker: the best bid and ask."""
        return await self._public("/api/v1/ticker/bookTicker", wire.BookTicker, symbol=symbol)

    async def klines(
        self, symbol: str, scale: str, *, limit: int | None = None, from_idx: int | None = None
    ) -> wire.Klines:
        """GET /api/v1/market/kline: 1,440 at most. The unit of `from_idx` is not published."""
        params = {"symbol": symbol, "scale": scale, "limit": limit, "fromIdx": from_idx}
        reply = await self._public("/api/v1/market/kline", _RawKlines, 1, **params)
        return wire.Klines(sound_rows(reply.data, wire.Kline), reply.symbol, reply.scale)

    async def _public(self, path: str, reply: type[T], weight: int = 1, **params: object) -> T:
        route = Route("GET", path, reply, {"general": weight}, safe=True)
        return await self._rest.call(route, params)


def span_of(*values: object) -> dict[str, object]:
    return dict(zip(("symbol", "fromId", "startTime", "endTime", "limit"), values, strict=True))
