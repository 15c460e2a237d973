"""UbitEx's market data as unified values."""

from collections.abc import Mapping

from asyncsdk.adapter.public import PublicAdapter
from asyncsdk.errors import Unavailable
from asyncsdk.http.rest import Rest
from asyncsdk.model import Candle, Market, OrderBook, Ticker, Trade
from asyncsdk.venues.market_data import TAKER_SIDES, to_levels
from asyncsdk.venues.ubitex.public import wire
from asyncsdk.venues.ubitex.public.endpoints import UbitExPublicApi

_INTERVALS = "1m 3m 5m 15m 30m 1h 2h 4h 6h 8h 12h 1d 3d 1w 1M"


class UbitExPublicAdapter(PublicAdapter):
    intervals: Mapping[str, str] = {name: name for name in _INTERVALS.split()}

    def __init__(self, rest: Rest, api: UbitExPublicApi) -> None:
        super().__init__(rest)
        self._public = api

    async def ticker(self, market: Market) -> Ticker:
        rows = {row.symbol.lower(): row for row in await self._public.tickers(market.id)}
        if (row := rows.get(market.id)) is None:
            raise Unavailable(f"ubitex has no ticker for {market.symbol}")
        return Ticker(
            symbol=market.symbol,
            time=row.time,
            last=row.close,
            high=row.high,
            low=row.low,
            bid=row.bid_price or None,
            ask=row.ask_price or None,
            volume=row.volume,
            quote_volume=row.quote_volume,
        )

    async def order_book(self, market: Market, depth: int) -> OrderBook:
        book = await self._public.depth(market.id, limit=min(depth, 500))
        return OrderBook(market.symbol, to_levels(book.bids), to_levels(book.asks), book.timestamp)

    async def trades(self, market: Market, limit: int) -> list[Trade]:
        rows = await self._public.recent_trades(market.id, limit=min(limit, 1000))
        return [_trade(row, market) for row in rows]

    async def candles(self, market: Market, interval: str, limit: int) -> list[Candle]:
        rows = await self._public.klines(market.id, interval, limit=min(limit, 1000))
        return [_candle(row) for row in rows]


def _trade(row: wire.Trade, market: Market) -> Trade:
    side = TAKER_SIDES[row.is_buyer_maker]
    return Trade(row.id, market.symbol, side, row.price, row.quantity, row.time)


def _candle(row: wire.Kline) -> Candle:
    prices = row.open, row.high, row.low, row.close
    return Candle(row.open_time, *prices, row.volume, row.quote_volume)
