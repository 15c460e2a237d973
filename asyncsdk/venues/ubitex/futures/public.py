"""The market data of UbitEx's futures, in the base asset."""

import asyncio
from collections.abc import Mapping, Sequence
from typing import TypeVar

from msgspec import Raw

from asyncsdk.adapter.contracts import book_in_base, maybe_base, perpetual, to_base
from asyncsdk.adapter.futures import FuturesAdapter, ListNotes, above_zero, optional
from asyncsdk.decoding import decode_rows
from asyncsdk.errors import Unavailable
from asyncsdk.http.protocol import Route
from asyncsdk.model import (
    Candle,
    FuturesMarket,
    Market,
    MarkPrice,
    OrderBook,
    Side,
    Ticker,
    TimeInForce,
    Trade,
    Unit,
)
from asyncsdk.model.amounts import step_of
from asyncsdk.venues.market_data import sound_rows
from asyncsdk.venues.ubitex.futures import wire
from asyncsdk.venues.ubitex.protocol import costs

T = TypeVar("T")

ROOT = "/v1/future-u"
TIMES_IN_FORCE = {
    TimeInForce.GTC: "GTC",
    TimeInForce.IOC: "IOC",
    TimeInForce.FOK: "FOK",
    TimeInForce.POST_ONLY: "GTX",
}

_INTERVALS = "1m 3m 5m 15m 30m 1h 2h 4h 6h 8h 12h 1d 3d 1w 1M"
_TAKER_SIDES: dict[str | None, Side] = {"BID": Side.BUY, "ASK": Side.SELL}
_MOST_LEVELS = 50
_MOST_TRADES = 1000


class UbitExFuturesMarketData(FuturesAdapter):
    """The routes under /market/public, whose sizes all count contracts."""

    intervals: Mapping[str, str] = {name: name for name in _INTERVALS.split()}

    async def markets(self) -> list[Market]:
        """symbol/list, with the highest leverage from leverage/bracket/list."""
        listed, brackets = await asyncio.gather(
            self._public("symbol/list", list[Raw]),
            optional(self._public("leverage/bracket/list", list[Raw])),
        )
        if not (rows := decode_rows(listed, wire.Contract)):
            raise Unavailable("ubitex listed no contracts")
        highest = {
            row.symbol: int(max((each.max_leverage for each in row.leverage_brackets), default=0))
            for row in decode_rows(brackets or (), wire.Brackets)
        }
        others = (row.symbol.upper() for row in rows if not _is_linear_perpetual(row))
        self.catalog.extras = ListNotes(frozenset(others))
        return [
            _market(row, highest.get(row.symbol) or None)
            for row in rows
            if _is_linear_perpetual(row) and row.contract_size > 0
        ]

    async def ticker(self, market: Market) -> Ticker:
        """q/agg-ticker."""
        return _ticker(await self._public("q/agg-ticker", wire.Ticker, symbol=market.id), market)

    async def tickers(self, markets: Sequence[Market]) -> list[Ticker]:
        """q/agg-tickers."""
        listed = sound_rows(await self._public("q/agg-tickers", list[Raw]), wire.Ticker)
        rows = {row.symbol.lower(): row for row in listed}
        return [_ticker(rows[market.id], market) for market in markets if market.id in rows]

    async def order_book(self, market: Market, depth: int) -> OrderBook:
        """q/depth."""
        level = min(depth, _MOST_LEVELS)
        book = await self._public("q/depth", wire.Depth, symbol=market.id, level=level)
        return book_in_base(market, book.bids, book.asks, book.time)

    async def trades(self, market: Market, limit: int) -> list[Trade]:
        """q/deal, which lists the newest first and gives no ids."""
        count = min(limit, _MOST_TRADES)
        rows = await self._public("q/deal", list[wire.Trade], symbol=market.id, num=count)
        return [_trade(row, market) for row in reversed(rows)]

    async def candles(self, market: Market, interval: str, limit: int) -> list[Candle]:
        """q/kline."""
        return await self._candles(market, interval, limit)

    async def candles_before(
        self, market: Market, interval: str, limit: int, end: int, start: int | None
    ) -> list[Candle]:
        """q/kline, with a range of time."""
        return await self._candles(market, interval, limit, startTime=start, endTime=end)

    async def mark_price(self, market: Market) -> MarkPrice:
        """q/symbol-mark-price, q/symbol-index-price and q/funding-rate, side by side."""
        mark, index, funding = await asyncio.gather(
            self._public("q/symbol-mark-price", wire.Price, symbol=market.id),
            optional(self._public("q/symbol-index-price", wire.Price, symbol=market.id)),
            optional(self._public("q/funding-rate", wire.Funding, symbol=market.id)),
        )
        if mark.price <= 0:
            raise Unavailable(f"ubitex has no mark price for {market.symbol}")
        funding = funding or wire.Funding()
        return MarkPrice(
            symbol=market.symbol,
            mark=mark.price,
            index=above_zero(index.price) if index else None,
            funding_rate=funding.funding_rate,
            next_funding_time=funding.next_collection_time or None,
            time=mark.time or None,
        )

    async def _candles(
        self, market: Market, interval: str, limit: int, **span: int | None
    ) -> list[Candle]:
        params = {"symbol": market.id, "interval": interval, "limit": min(limit, self.candle_page)}
        rows = await self._public("q/kline", list[Raw], **params, **span)
        return [_candle(row, market) for row in sound_rows(rows, wire.Kline)]

    async def _public(self, name: str, reply: type[T], /, **params: object) -> T:
        path = f"{ROOT}/market/public/{name}"
        return await self.rest.call(
            Route("GET", path, reply, costs("GET", path), safe=True), params
        )


def _is_linear_perpetual(row: wire.Contract) -> bool:
    return (row.contract_type, row.underlying_type) == ("PERPETUAL", "U_BASED")


def _market(row: wire.Contract, max_leverage: int | None) -> FuturesMarket:
    at_market = "MARKET" in (row.support_order_type or "MARKET")
    units = (Unit.BASE,) if at_market else ()
    supported = row.support_time_in_force
    return perpetual(
        row.symbol.lower(),
        row.base_coin,
        row.quote_coin,
        row.contract_size,
        min_contracts=row.min_qty,
        active=False not in (row.trade_switch, row.is_open_api),
        tick=max(filter(None, (row.min_step_price, step_of(row.price_precision))), default=None),
        min_notional=row.min_notional or None,
        market_buy_units=units,
        market_sell_units=units,
        times_in_force=tuple(
            each for each, word in TIMES_IN_FORCE.items() if not supported or word in supported
        ),
        max_leverage=max_leverage,
        market_opens=at_market,
    )


def _ticker(row: wire.Ticker, market: Market) -> Ticker:
    return Ticker(
        symbol=market.symbol,
        last=row.last,
        open=row.open,
        bid=row.bid,
        ask=row.ask,
        high=row.high,
        low=row.low,
        volume=maybe_base(row.volume, market),
        quote_volume=row.quote_volume,
        time=row.time or None,
    )


def _trade(row: wire.Trade, market: Market) -> Trade:
    side, size = _TAKER_SIDES.get(row.side), to_base(row.size, market)
    return Trade(None, market.symbol, side, row.price, size, row.time)


def _candle(row: wire.Kline, market: Market) -> Candle:
    prices = row.open, row.high, row.low, row.close
    return Candle(row.time, *prices, maybe_base(row.volume, market), row.quote_volume)
