"""Echobit's market data as unified values."""

from collections.abc import Mapping

from asyncsdk.adapter.public import PublicAdapter
from asyncsdk.errors import Unavailable
from asyncsdk.http.rest import Rest
from asyncsdk.model import Candle, Market, OrderBook, Source, Ticker, Trade
from asyncsdk.venues.echobit.public import values
from asyncsdk.venues.echobit.public.endpoints import EchobitPublicApi
from asyncsdk.venues.echobit.public.socket import EchobitMarketSocket

_INTERVALS = ("1m", "5m", "15m", "30m", "1h", "2h", "4h", "6h", "8h", "12h", "1d", "1w", "1M")
_MOST_LEVELS = 200
_MOST_ROWS = 1000


class EchobitPublicAdapter(PublicAdapter):
    intervals: Mapping[str, str] = {name: name for name in _INTERVALS}

    def __init__(self, rest: Rest, api: EchobitPublicApi) -> None:
        super().__init__(rest)
        self._public = api
        self.market_socket = EchobitMarketSocket(rest.settings.addresses["market_socket"])

    async def ticker(self, market: Market) -> Ticker:
        row = next((r for r in await self._public.ticker(market.id) if r.symbol == market.id), None)
        if row is None:
            raise Unavailable(f"echobit has no ticker for {market.symbol}")
        return Ticker(
            symbol=market.symbol,
            time=row.time or None,
            last=row.last,
            high=row.high,
            low=row.low,
            volume=row.volume,
            quote_volume=row.quote_volume,
        )

    async def order_book(self, market: Market, depth: int) -> OrderBook:
        books = await self._public.depth(market.id, limit=min(depth, _MOST_LEVELS))
        if not books:
            raise Unavailable(f"echobit has no book for {market.symbol}; it may be delisted")
        return values.book(books[0], market.symbol, Source.REST)

    async def trades(self, market: Market, limit: int) -> list[Trade]:
        rows = await self._public.trades(market.id, limit=min(limit, _MOST_ROWS))
        return [values.trade(row, market.symbol, Source.REST) for row in rows]

    async def candles(self, market: Market, interval: str, limit: int) -> list[Candle]:
        rows = await self._public.klines(market.id, interval, limit=min(limit, _MOST_ROWS))
        return [Candle(r.time, r.open, r.high, r.low, r.close, r.volume) for r in rows]
