"""Bitrue's market data as unified values."""

from collections.abc import Mapping

from asyncsdk.adapter.public import PublicAdapter
from asyncsdk.errors import Unavailable
from asyncsdk.http.rest import Rest
from asyncsdk.model import Candle, Market, OrderBook, Ticker, Trade
from asyncsdk.venues.bitrue.public.endpoints import DEPTH_WEIGHTS, BitruePublicApi
from asyncsdk.venues.bitrue.public.socket import BitrueMarketSocket
from asyncsdk.venues.market_data import TAKER_SIDES, to_levels

_EARLIEST_TIME = 10**12  # below this, `lastUpdateId` is the sequence number of the document


class BitruePublicAdapter(PublicAdapter):
    intervals: Mapping[str, str] = {name: name for name in ("1m", "5m", "15m", "30m")} | {
        name: name.upper() for name in ("1h", "2h", "4h", "12h", "1d", "1w")
    }

    def __init__(self, rest: Rest, api: BitruePublicApi) -> None:
        super().__init__(rest)
        self._public = api
        self.market_socket = BitrueMarketSocket(rest.settings.addresses["market_socket"])

    async def ticker(self, market: Market) -> Ticker:
        for row in await self._public.ticker_24hr(market.id):
            if row.symbol.upper() == market.id.upper():
                return Ticker(
                    symbol=market.symbol,
                    last=row.last_price,
                    bid=row.bid_price or None,
                    ask=row.ask_price or None,
                    high=row.high_price,
                    low=row.low_price,
                    volume=row.volume,
                    quote_volume=row.quote_volume,
                    time=row.close_time or None,
                )
        raise Unavailable(f"bitrue has no ticker for {market.symbol}")

    async def order_book(self, market: Market, depth: int) -> OrderBook:
        limit = next((size for size in DEPTH_WEIGHTS if size >= depth), max(DEPTH_WEIGHTS))
        book = await self._public.depth(market.id, limit=limit)
        time = book.last_update_id if (book.last_update_id or 0) >= _EARLIEST_TIME else None
        return OrderBook(market.symbol, to_levels(book.bids), to_levels(book.asks), time)

    async def trades(self, market: Market, limit: int) -> list[Trade]:
        return [
            Trade(
                row.id,
                market.symbol,
                TAKER_SIDES[row.is_buyer_maker],
                row.price,
                row.quantity,
                row.time,
            )
            for row in await self._public.trades(market.id, limit=min(limit, 1000))
        ]

    async def candles(self, market: Market, interval: str, limit: int) -> list[Candle]:
        klines = await self._public.klines(market.id, interval, limit=min(limit, 1440))
        return [
            Candle(
                row.open_time or row.open_seconds * 1000,
                row.open,
                row.high,
                row.low,
                row.close,
                row.volume,
                row.quote_volume,
            )
            for row in klines.data
        ]
