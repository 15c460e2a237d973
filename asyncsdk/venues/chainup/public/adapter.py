"""ChainUp's market data as unified values."""

from collections.abc import Mapping, Sequence
from decimal import Decimal
from typing import Any

from msgspec import Struct, field

from asyncsdk.adapter.public import PublicAdapter
from asyncsdk.errors import RateLimited, Rejected
from asyncsdk.http.rest import Rest
from asyncsdk.model import Candle, Market, OrderBook, Ticker, Trade
from asyncsdk.venues.chainup.public import wire
from asyncsdk.venues.chainup.public.endpoints import ChainUpPublicApi, public_route
from asyncsdk.venues.chainup.words import to_side
from asyncsdk.venues.kline_socket import KlineSocket
from asyncsdk.venues.market_data import TradeRow, to_levels

_MOST_NAMED = 100


class _Trade(TradeRow, kw_only=True):
    quantity: Decimal = field(name="qty")
    side: str | None = None
    symbol: str | None = None


class _Trades(Struct):
    rows: list[_Trade] = field(name="list")


_TRADES: Any = list[_Trade] | _Trades


class ChainUpPublicAdapter(PublicAdapter):
    intervals: Mapping[str, str] = {
        **{f"{minutes}m": f"{minutes}min" for minutes in (1, 5, 15, 30)},
        "1h": "60min",
        "1d": "1day",
        "1w": "1week",
        "1M": "1month",
    }
    candle_page = 300

    def __init__(self, rest: Rest, api: ChainUpPublicApi, market_socket: bool) -> None:
        super().__init__(rest)
        self._public = api
        self._public_trades = public_route(api, "trades", _TRADES, 5)
        self._lists_tickers = True
        if market_socket:
            url = rest.settings.addresses["market_socket"]
            self.market_socket = KlineSocket(url, rest.settings.timing.heartbeat / 2)

    async def ticker(self, market: Market) -> Ticker:
        return _ticker(await self._public.ticker(market.id), market.symbol)

    async def tickers(self, markets: Sequence[Market]) -> list[Ticker]:
        if len(markets) == 1 or not self._lists_tickers:
            return await super().tickers(markets)
        named = [market.id for market in markets] if len(markets) <= _MOST_NAMED else []
        try:
            rows = await self._public.tickers(named)
        except RateLimited:
            raise
        except Rejected:  # one of the markets has been delisted, or else the operator has no v2
            tickers = await super().tickers(markets)
            self._lists_tickers = len(tickers) < len(markets)
            return tickers
        listed = {(row.symbol or "").lower().replace("/", ""): row for row in rows}
        return [_ticker(row, m.symbol) for m in markets if (row := listed.get(m.id.lower()))]

    async def order_book(self, market: Market, depth: int) -> OrderBook:
        book = await self._public.depth(market.id, limit=min(depth, 100))
        return OrderBook(market.symbol, to_levels(book.bids), to_levels(book.asks), book.time)

    async def trades(self, market: Market, limit: int) -> list[Trade]:
        params = {"symbol": market.id, "limit": min(limit, 1000)}
        reply = await self.rest.call(self._public_trades, params)
        rows: list[_Trade] = reply if isinstance(reply, list) else reply.rows
        # Newest first, and in v1 no id orders the trades of one millisecond.
        return [row.to_trade(market.symbol, to_side(row.side)) for row in reversed(rows)]

    async def candles(self, market: Market, interval: str, limit: int) -> list[Candle]:
        rows = await self._public.klines(market.id, interval, limit=min(limit, self.candle_page))
        return [_candle(row) for row in rows]

    async def candles_before(
        self, market: Market, interval: str, limit: int, end: int, start: int | None
    ) -> list[Candle]:
        rows = await self._public.klines(
            market.id, interval, limit=limit, start_time=start, end_time=end
        )
        return [_candle(row) for row in rows]


def _ticker(row: wire.Ticker, symbol: str) -> Ticker:
    return Ticker(
        symbol=symbol,
        last=row.last,
        bid=row.bid,
        ask=row.ask,
        open=row.open,
        high=row.high,
        low=row.low,
        volume=row.volume,
        quote_volume=row.quote_volume,
        time=row.time,
    )


def _candle(row: wire.Kline) -> Candle:
    return Candle(row.time, row.open, row.high, row.low, row.close, row.volume)
