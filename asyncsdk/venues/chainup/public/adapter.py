"""ChainUp's market data as unified values."""

from collections.abc import Mapping

from asyncsdk.adapter.public import PublicAdapter
from asyncsdk.http.rest import Rest
from asyncsdk.model import Candle, Market, OrderBook, Ticker, Trade
from asyncsdk.venues.chainup.public.endpoints import ChainUpPublicApi
from asyncsdk.venues.chainup.public.socket import ChainUpMarketSocket
from asyncsdk.venues.chainup.words import to_side
from asyncsdk.venues.market_data import to_levels


class ChainUpPublicAdapter(PublicAdapter):
    intervals: Mapping[str, str] = {
        **{f"{minutes}m": f"{minutes}min" for minutes in (1, 5, 15, 30)},
        "1h": "60min",
        "1d": "1day",
        "1w": "1week",
        "1M": "1month",
    }

    def __init__(self, rest: Rest, api: ChainUpPublicApi, market_socket: bool) -> None:
        super().__init__(rest)
        self._public = api
        self.market_socket = ChainUpMarketSocket(rest) if market_socket else None

    async def ticker(self, market: Market) -> Ticker:
        row = await self._public.ticker(market.id)
        return Ticker(
            symbol=market.symbol,
            last=row.last,
            bid=row.bid,
            ask=row.ask,
            high=row.high,
            low=row.low,
            volume=row.volume,
            quote_volume=row.quote_volume,
            time=row.time or None,
        )

    async def order_book(self, market: Market, depth: int) -> OrderBook:
        book = await self._public.depth(market.id, limit=min(depth, 100))
        return OrderBook(market.symbol, to_levels(book.bids), to_levels(book.asks), book.time)

    async def trades(self, market: Market, limit: int) -> list[Trade]:
        rows = await self._public.trades(market.id, limit=min(limit, 1000))
        # Newest first, and in v1 no id orders the trades of one millisecond.
        return [
            Trade(row.id, market.symbol, to_side(row.side), row.price, row.quantity, row.time)
            for row in reversed(rows)
        ]

    async def candles(self, market: Market, interval: str, limit: int) -> list[Candle]:
        rows = await self._public.klines(market.id, interval, limit=min(limit, 300))
        return [
            Candle(row.time, row.open, row.high, row.low, row.close, row.volume) for row in rows
        ]
