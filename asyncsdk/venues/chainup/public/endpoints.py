"""ChainUp's endpoints of market data. Symbols are in the venue's own spelling."""

from collections.abc import Iterable
from typing import Any, TypeVar

from asyncsdk.arguments import to_strings
from asyncsdk.http.rest import Rest
from asyncsdk.venues.chainup.protocol import ALL_SYMBOLS_WEIGHT, Version, route
from asyncsdk.venues.chainup.public import wire

T = TypeVar("T")


class ChainUpPublicApi:
    def __init__(self, rest: Rest, version: Version) -> None:
        self._rest = rest
        self._root = f"/sapi/{version}/"

    async def depth(self, symbol: str, *, limit: int | None = None) -> wire.Depth:
        return await self._public("depth", wire.Depth, 5, symbol=symbol, limit=limit)

    async def ticker(self, symbol: str, *, time_zone: str | None = None) -> wire.Ticker:
        return await self._public("ticker", wire.Ticker, 5, symbol=symbol, timeZone=time_zone)

    async def tickers(self, symbols: Iterable[str] = ()) -> list[wire.Ticker]:
        """Several markets, or all of them. Only v2 has this form, so v2 is what it calls."""
        names = to_strings(symbols)
        weight = ALL_SYMBOLS_WEIGHT
        if 0 < len(names) <= 100:
            weight = 5 if len(names) <= 20 else 40
        read = route("GET", "/sapi/v2/ticker", list[wire.Ticker], weight, signed=False, safe=True)
        return await self._rest.call(read, {"symbols": names or None})

    async def trades(self, symbol: str, *, limit: int | None = None) -> list[wire.Trade]:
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
        """Newest first on some operators, and oldest first on others."""
        params = span_of(symbol, limit, start_time, end_time)
        params |= {"interval": interval, "timezone": timezone}
        return await self._public("klines", list[wire.Kline], 1, **params)

    async def _public(self, name: str, reply: type[T], weight: int = 1, **params: object) -> T:
        read = route("GET", self._root + name, reply, weight, signed=False, safe=True)
        return await self._rest.call(read, params)


def span_of(
    symbol: str | None, limit: int | None, start: int | None = None, end: int | None = None
) -> dict[str, object]:
    return {"symbol": symbol, "limit": limit, "startTime": start, "endTime": end}
