"""Echobit's market data as unified values."""

from collections.abc import Mapping, Sequence

from asyncsdk.adapter.public import PublicAdapter
from asyncsdk.errors import Unavailable
from asyncsdk.http.rest import Rest
from asyncsdk.model import Candle, Market, OrderBook, Source, Ticker, Trade
from asyncsdk.venues.echobit.public import values
from asyncsdk.venues.echobit.public.endpoints import EchobitPublicApi, route
from asyncsdk.venues.echobit.public.socket import EchobitMarketSocket
from asyncsdk.venues.market_data import named_or_all

_INTERVALS = ("1m", "5m", "15m", "30m", "1h", "2h", "4h", "6h", "8h", "12h", "1d", "1w", "1M")
_MOST_LEVELS = 200
_MOST_ROWS = 1000
_TRADES = route("/uapi/exchange/trades", list[values.PublicTrade])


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
        return values.ticker(row, market.symbol, Source.REST)

    async def tickers(self, markets: Sequence[Market]) -> list[Ticker]:
        symbols = {market.id: market.symbol for market in markets}
        api = self._public
        rows = await named_or_all(
            lambda ids: api.ticker(",".join(ids)) if ids else api.tickers(), symbols
        )
        listed = [row for row in rows if row.symbol in symbols]
        return [values.ticker(row, symbols[row.symbol], Source.REST) for row in listed]

    async def order_book(self, market: Market, depth: int) -> OrderBook:
        books = await self._public.depth(market.id, limit=min(depth, _MOST_LEVELS))
        if not books:
            raise Unavailable(f"echobit has no book for {market.symbol}; it may be delisted")
        return values.book(books[0], market.symbol, Source.REST)

    async def trades(self, market: Market, limit: int) -> list[Trade]:
        rows = await self.rest.call(_TRADES, {"symbol": market.id, "limit": min(limit, _MOST_ROWS)})
        return [values.trade(row, market.symbol, Source.REST) for row in rows]

    async def candles(self, market: Market, interval: str, limit: int) -> list[Candle]:
        rows = await self._public.klines(market.id, interval, limit=min(limit, _MOST_ROWS))
        return [values.candle(row, Source.REST) for row in rows]

    async def candles_before(
        self, market: Market, interval: str, limit: int, end: int, start: int | None
    ) -> list[Candle]:
        rows = await self._public.klines(market.id, interval, limit=limit, to=end)
        return [values.candle(row, Source.REST) for row in rows]
