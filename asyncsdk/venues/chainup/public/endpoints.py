"""ChainUp's endpoints of market data. Symbols are in the venue's own spelling.

Routes are under /sapi/v1 or /sapi/v2. A list of tickers or candles leaves out the rows that cannot
be read.
"""

from collections.abc import Iterable
from typing import Any, TypeVar

from asyncsdk.arguments import to_strings
from asyncsdk.http.protocol import Route
from asyncsdk.http.rest import Rest
from asyncsdk.venues.chainup.protocol import ALL_SYMBOLS_WEIGHT, Version, route
from asyncsdk.venues.chainup.public import wire
from asyncsdk.venues.market_data import raw_rows, sound_rows

T = TypeVar("T")


class ChainUpPublicApi:
    def __init__(self, rest: Rest, version: Version) -> None:
        self._rest = rest
        self._root = f"/sapi/{version}/"

    async def depth(self, symbol: str, *, limit: int | None = None) -> wire.Depth:
        """GET depth: the book, 100 levels a side at most, with sizes in the base asset."""
        return await self._public("depth", wire.Depth, 5, symbol=symbol, limit=limit)

    async def ticker(self, symbol: str, *, time_zone: str | None = None) -> wire.Ticker:
        """GET ticker: one market's past 24 hours and best quotes."""
        return await self._public("ticker", wire.Ticker, 5, symbol=symbol, timeZone=time_zone)

    async def tickers(self, symbols: Iterable[str] = ()) -> list[wire.Ticker]:
        """GET /sapi/v2/ticker, as only v2 has this form: several markets, or all of them."""
        names = to_strings(symbols)
        weight = ALL_SYMBOLS_WEIGHT
        if 0 < len(names) <= 100:
            weight = 5 if len(names) <= 20 else 40
        read = route(
            "GET", "/sapi/v2/ticker", raw_rows(wire.Ticker), weight, signed=False, safe=True
        )
        return sound_rows(await self._rest.call(read, {"symbols": names or None}), wire.Ticker)

    async def trades(self, symbol: str, *, limit: int | None = None) -> list[wire.Trade]:
        """GET trades: the latest trades, newest first. Only v2 gives ids."""
        shape: Any = list[wire.Trade] | wire.Trades
        reply = await self._public("trades", shape, 5, symbol=symbol, limit=limit)
        return reply if isinstance(reply, list) else reply.rows

    async def klines(
        self,
        symbol: str,
        interval: str,
        *,
        limit: int | None = None,
        start_time: int | None = None,
        end_time: int | None = None,
        timezone: str | None = None,
    ) -> list[wire.Kline]:
        """GET klines: 300 at most, in an order that varies by operator. Times are milliseconds."""
        params = span_of(symbol, limit, start_time, end_time)
        params |= {"interval": interval, "timezone": timezone}
        rows = await self._public("klines", raw_rows(wire.Kline), 1, **params)
        return sound_rows(rows, wire.Kline)

    async def _public(self, name: str, reply: type[T], weight: int = 1, **params: object) -> T:
        return await self._rest.call(public_route(self, name, reply, weight), params)


def public_route(api: ChainUpPublicApi, name: str, reply: type[T], weight: int) -> Route[T]:
    """A route in the version that this client uses."""
    return route("GET", api._root + name, reply, weight, signed=False, safe=True)


def span_of(
    symbol: str | None, limit: int | None, start: int | None = None, end: int | None = None
) -> dict[str, object]:
    return {"symbol": symbol, "limit": limit, "startTime": start, "endTime": end}
