"""UbitEx's market data as unified values."""

from collections.abc import Mapping, Sequence
from decimal import Decimal

from msgspec import Raw, field

from asyncsdk.adapter.public import PublicAdapter
from asyncsdk.errors import Unavailable
from asyncsdk.http.protocol import Route
from asyncsdk.http.rest import Rest
from asyncsdk.model import Candle, Market, OrderBook, Ticker, Trade
from asyncsdk.venues.market_data import TAKER_SIDES, TradeRow, named_or_all, to_levels
from asyncsdk.venues.ubitex.protocol import SPOT, costs
from asyncsdk.venues.ubitex.public import wire
from asyncsdk.venues.ubitex.public.endpoints import UbitExPublicApi

_INTERVALS = "1m 3m 5m 15m 30m 1h 2h 4h 6h 8h 12h 1d 3d 1w 1M"
_TRADES_PATH = f"{SPOT}/public/trade/recent"


class _Trade(TradeRow, kw_only=True):
    price: Decimal = field(name="p")
    quantity: Decimal = field(name="q")
    time: int | str = field(name="t")
    id: int | str | None = field(default=None, name="i")
    is_buyer_maker: bool | None = field(default=None, name="b")
    quote_quantity: Raw = field(default=Raw(), name="v")


_TRADES = Route("GET", _TRADES_PATH, list[_Trade], costs("GET", _TRADES_PATH), safe=True)


class UbitExPublicAdapter(PublicAdapter):
    intervals: Mapping[str, str] = {name: name for name in _INTERVALS.split()}

    def __init__(self, rest: Rest, api: UbitExPublicApi) -> None:
        super().__init__(rest)
        self._public = api

    async def ticker(self, market: Market) -> Ticker:
        if tickers := await self.tickers([market]):
            return tickers[0]
        raise Unavailable(f"ubitex has no ticker for {market.symbol}")

    async def tickers(self, markets: Sequence[Market]) -> list[Ticker]:
        symbols = {market.id: market.symbol for market in markets}
        rows = await named_or_all(self._public.tickers, symbols)
        return [_ticker(row, name) for row in rows if (name := symbols.get(row.symbol.lower()))]

    async def order_book(self, market: Market, depth: int) -> OrderBook:
        book = await self._public.depth(market.id, limit=min(depth, 500))
        return OrderBook(market.symbol, to_levels(book.bids), to_levels(book.asks), book.timestamp)

    async def trades(self, market: Market, limit: int) -> list[Trade]:
        rows = await self.rest.call(_TRADES, {"symbol": market.id, "limit": min(limit, 1000)})
        return [r.to_trade(market.symbol, TAKER_SIDES[r.is_buyer_maker]) for r in reversed(rows)]

    async def candles(self, market: Market, interval: str, limit: int) -> list[Candle]:
        rows = await self._public.klines(market.id, interval, limit=min(limit, self.candle_page))
        return [_candle(row) for row in rows]

    async def candles_before(
        self, market: Market, interval: str, limit: int, end: int, start: int | None
    ) -> list[Candle]:
        span = {"start_time": start, "end_time": end, "limit": limit}
        return [_candle(row) for row in await self._public.klines(market.id, interval, **span)]


def _ticker(row: wire.Ticker, symbol: str) -> Ticker:
    return Ticker(
        symbol=symbol,
        time=row.time,
        last=row.close,
        open=row.open,
        high=row.high,
        low=row.low,
        bid=row.bid_price,
        ask=row.ask_price,
        volume=row.volume,
        quote_volume=row.quote_volume,
    )


def _candle(row: wire.Kline) -> Candle:
    prices = row.open, row.high, row.low, row.close
    return Candle(row.open_time, *prices, row.volume, row.quote_volume)
