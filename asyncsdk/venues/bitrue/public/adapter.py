"""Bitrue's market data as unified values."""

from collections.abc import Mapping, Sequence
from decimal import Decimal
from typing import NamedTuple

from msgspec import field

from asyncsdk.adapter.public import PublicAdapter
from asyncsdk.errors import RateLimited, Rejected, Unavailable, Unsupported
from asyncsdk.http.protocol import Route
from asyncsdk.http.rest import Rest
from asyncsdk.model import Candle, Market, OrderBook, Ticker, Trade
from asyncsdk.venues.bitrue.public import wire
from asyncsdk.venues.bitrue.public.endpoints import DEPTH_WEIGHTS, BitruePublicApi
from asyncsdk.venues.bitrue.public.socket import BitrueMarketSocket
from asyncsdk.venues.market_data import TAKER_SIDES, TradeRow, to_levels

_TIMES = range(
    10**12, 10**13
)  # outside these, `lastUpdateId` is the sequence number of the document


class _Index(NamedTuple):
    """What `fromIdx` means, which is not published."""

    unit: int  # in milliseconds
    is_start: bool  # else it is the end


class _Trade(TradeRow, kw_only=True):
    quantity: Decimal = field(name="qty")
    is_buyer_maker: bool | None = field(default=None, name="isBuyerMaker")
    is_best_match: bool | None = field(default=None, name="isBestMatch")


_TRADES = Route("GET", "/api/v1/trades", list[_Trade], {"general": 1}, safe=True)


class BitruePublicAdapter(PublicAdapter):
    intervals: Mapping[str, str] = {name: name for name in ("1m", "5m", "15m", "30m")} | {
        name: name.upper() for name in ("1h", "2h", "4h", "12h", "1d", "1w")
    }
    candle_page = 1440

    def __init__(self, rest: Rest, api: BitruePublicApi) -> None:
        super().__init__(rest)
        self._public = api
        self._index: _Index | None = None
        self.market_socket = BitrueMarketSocket(rest.settings.addresses["market_socket"])

    async def ticker(self, market: Market) -> Ticker:
        if tickers := await self.tickers([market]):
            return tickers[0]
        raise Unavailable(f"bitrue has no ticker for {market.symbol}")

    async def tickers(self, markets: Sequence[Market]) -> list[Ticker]:
        symbols = {market.id.upper(): market.symbol for market in markets}
        rows = await self._public.ticker_24hr(markets[0].id if len(markets) == 1 else None)
        return [_ticker(row, name) for row in rows if (name := symbols.get(row.symbol.upper()))]

    async def order_book(self, market: Market, depth: int) -> OrderBook:
        limit = next((size for size in DEPTH_WEIGHTS if size >= depth), max(DEPTH_WEIGHTS))
        book = await self._public.depth(market.id, limit=limit)
        time = book.last_update_id if (book.last_update_id or 0) in _TIMES else None
        return OrderBook(market.symbol, to_levels(book.bids), to_levels(book.asks), time)

    async def trades(self, market: Market, limit: int) -> list[Trade]:
        rows = await self.rest.call(_TRADES, {"symbol": market.id, "limit": min(limit, 1000)})
        return [row.to_trade(market.symbol, TAKER_SIDES[row.is_buyer_maker]) for row in rows]

    async def candles(self, market: Market, interval: str, limit: int) -> list[Candle]:
        klines = await self._public.klines(market.id, interval, limit=min(limit, self.candle_page))
        return [_candle(row) for row in klines.data]

    async def candles_before(
        self, market: Market, interval: str, limit: int, end: int, start: int | None
    ) -> list[Candle]:
        index = self._index = self._index or await self._learn_index(market, interval)
        from_idx = (
            max((start or 0) // index.unit - 1, 1) if index.is_start else -(-end // index.unit)
        )
        klines = await self._public.klines(market.id, interval, limit=limit, from_idx=from_idx)
        return [_candle(row) for row in klines.data]

    async def _learn_index(self, market: Market, interval: str) -> _Index:
        """Ask for a recent candle in each unit, and see where the reply ends or begins."""
        times = sorted({candle.time for candle in await self.candles(market, interval, 20)})
        for unit in (1000, 1) if len(times) >= 12 else ():
            before, pivot, after = times[2:5]
            try:
                reply = await self._public.klines(
                    market.id, interval, limit=5, from_idx=pivot // unit
                )
            except RateLimited:
                raise
            except Rejected:
                continue
            listed = sorted(_candle(row).time for row in reply.data)
            if listed and (listed[-1] in (before, pivot) or listed[0] in (pivot, after)):
                return _Index(unit, is_start=listed[-1] > pivot)
        raise Unsupported("bitrue gave only its latest candles, whatever time was asked for")


def _ticker(row: wire.Ticker, symbol: str) -> Ticker:
    return Ticker(
        symbol=symbol,
        last=row.last_price,
        bid=row.bid_price,
        ask=row.ask_price,
        open=row.open_price,
        high=row.high_price,
        low=row.low_price,
        volume=row.volume,
        quote_volume=row.quote_volume,
        time=row.close_time,
    )


def _candle(row: wire.Kline) -> Candle:
    prices = row.open, row.high, row.low, row.close
    return Candle(row.open_time or row.open_seconds * 1000, *prices, row.volume, row.quote_volume)
