"""Market data under /fapi, in the base asset."""

import logging
from collections.abc import Mapping
from typing import TypeVar

from msgspec import Raw, structs

from asyncsdk.adapter.contracts import book_in_base, maybe_base, perpetual
from asyncsdk.adapter.futures import FuturesAdapter, ListNotes, above_zero
from asyncsdk.decoding import decode_rows
from asyncsdk.errors import Unavailable
from asyncsdk.model import Candle, FuturesMarket, Market, MarkPrice, OrderBook, Ticker
from asyncsdk.model.amounts import step_of
from asyncsdk.venues.fapi import wire
from asyncsdk.venues.market_data import sound_rows, to_open_time

log = logging.getLogger("asyncsdk")

T = TypeVar("T")

_MARGIN_COINS = ("USDT", "USDC")
_MOST_LEVELS = 100


class FapiMarketData(FuturesAdapter):
    """The routes that need no key. They are version 1 on both venues."""

    intervals: Mapping[str, str] = {
        **{f"{minutes}m": f"{minutes}min" for minutes in (1, 5, 15, 30)},
        "1h": "1h",
        "1d": "1day",
        "1w": "1week",
        "1M": "1month",
    }
    candle_page = 300
    knows_max_size = True  # `maxLimitVolume` is known to count contracts

    async def markets(self) -> list[Market]:
        """GET /fapi/v1/contracts."""
        rows = decode_rows(await self._public("contracts", list[Raw]), wire.Contract)
        if not rows:
            raise Unavailable(f"{self.rest.protocol.name} listed no contracts")
        others = (row.symbol.upper() for row in rows if not _is_linear_perpetual(row))
        self.catalog.extras = ListNotes(frozenset(others))
        return [self._market(row) for row in rows if _is_linear_perpetual(row) and _is_sized(row)]

    async def ticker(self, market: Market) -> Ticker:
        """GET /fapi/v1/ticker, whose volume counts contracts."""
        return to_ticker(await self._public("ticker", wire.Ticker, market), market)

    async def order_book(self, market: Market, depth: int) -> OrderBook:
        """GET /fapi/v1/depth, whose sizes count contracts."""
        book = await self._public("depth", wire.Depth, market, limit=min(depth, _MOST_LEVELS))
        return book_in_base(market, book.bids, book.asks, book.time)

    async def candles(self, market: Market, interval: str, limit: int) -> list[Candle]:
        """GET /fapi/v1/klines, whose volumes count contracts."""
        limit = min(limit, self.candle_page)
        rows = await self._public("klines", list[Raw], market, interval=interval, limit=limit)
        return [_candle(row, market) for row in sound_rows(rows, wire.Kline)]

    async def mark_price(self, market: Market) -> MarkPrice:
        """GET /fapi/v1/index."""
        row = await self._public("index", wire.Index, market)
        if (mark := above_zero(row.tag_price or row.mark_price)) is None:
            raise Unavailable(f"{self.rest.protocol.name} has no mark price for {market.symbol}")
        return MarkPrice(
            symbol=market.symbol,
            mark=mark,
            index=above_zero(row.index_price),
            funding_rate=row.current_fund_rate,
            next_funding_time=self._next_funding_time(row),
            time=row.time or None,
        )

    def _next_funding_time(self, row: wire.Index) -> int | None:
        return None

    def _market(self, row: wire.Contract) -> FuturesMarket:
        _, base, quote = row.symbol.split("-")
        return perpetual(
            row.symbol,
            base,
            quote,
            row.multiplier,
            min_contracts=row.min_order_volume,
            max_contracts=row.max_limit_volume if self.knows_max_size else None,
            active=row.status == 1,
            tick=step_of(row.price_precision),
            min_notional=row.min_order_money or None,
            max_leverage=int(row.max_lever or 0) or None,
        )

    async def _public(
        self, name: str, reply: type[T], market: Market | None = None, **params: object
    ) -> T:
        located = self.rest.protocol.locate("GET", f"/fapi/v1/{name}", 1, False)
        route = structs.replace(located, reply=reply, safe=True)
        answer: T = await self.rest.call(route, {"contractName": market and market.id, **params})
        return answer


def stream_id(market: Market) -> str:
    """E-BTC-USDT is e_btcusdt on the market socket, and in the list of tickers."""
    return market.id.lower().replace("-", "_", 1).replace("-", "")


def to_ticker(row: wire.Ticker, market: Market) -> Ticker:
    """A ticker, with its volume in the base asset."""
    return Ticker(
        symbol=market.symbol,
        last=row.last,
        open=row.open,
        bid=row.buy,
        ask=row.sell,
        high=row.high,
        low=row.low,
        volume=maybe_base(row.vol, market),
        time=row.time or None,
    )


def _candle(row: wire.Kline, market: Market) -> Candle:
    prices = row.open, row.high, row.low, row.close
    return Candle(to_open_time(row.idx), *prices, maybe_base(row.vol, market))


def _is_linear_perpetual(row: wire.Contract) -> bool:
    _, *assets = row.symbol.upper().split("-")
    if (row.type, row.side, len(assets)) != ("E", 1, 2):
        return False
    return assets[1] in _MARGIN_COINS and (row.margin_coin or assets[1]).upper() == assets[1]


def _is_sized(row: wire.Contract) -> bool:
    base = row.symbol.split("-")[1].upper()
    if row.multiplier > 0 and (row.multiplier_coin or base).upper() == base:
        return True
    log.warning("left out %.40r, whose size in its base asset is not known", row.symbol)
    return False
