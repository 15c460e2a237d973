"""The market data of Echobit's futures: spot's routes, whose sizes here count contracts."""

import asyncio
from collections.abc import Sequence
from typing import TypeVar

from msgspec import Raw, structs

from asyncsdk.adapter.contracts import book_in_base, maybe_base, perpetual, to_base
from asyncsdk.adapter.futures import FuturesAdapter, ListNotes, above_zero, optional
from asyncsdk.decoding import decode_rows
from asyncsdk.errors import Unavailable
from asyncsdk.http.rest import Rest
from asyncsdk.model import (
    Candle,
    FuturesMarket,
    Market,
    MarkPrice,
    OrderBook,
    Source,
    Ticker,
    Trade,
)
from asyncsdk.venues.echobit.futures import wire
from asyncsdk.venues.echobit.futures.sockets import EchobitFuturesMarketSocket, with_proved_value
from asyncsdk.venues.echobit.public import values
from asyncsdk.venues.echobit.public.adapter import EchobitPublicAdapter
from asyncsdk.venues.echobit.public.endpoints import EchobitPublicApi, route

Sized = TypeVar("Sized", Ticker, Candle)

_CONTRACTS = route("/uapi/contract/list", list[Raw])
_LIVE = 1


class EchobitFuturesMarketData(EchobitPublicAdapter, FuturesAdapter):
    def __init__(self, rest: Rest) -> None:
        super().__init__(rest, EchobitPublicApi(rest))
        self.market_socket = EchobitFuturesMarketSocket(rest.settings.addresses["market_socket"])

    async def markets(self) -> list[Market]:
        """GET /uapi/contract/list."""
        if not (rows := decode_rows(await self.rest.call(_CONTRACTS), wire.Contract)):
            raise Unavailable("echobit listed no contracts")
        self.catalog.extras = ListNotes(
            frozenset(row.contract.upper() for row in rows if row.base_id != _LIVE),
            {row.contract.upper(): row.index_id for row in rows if row.index_id},
        )
        return [_market(row) for row in rows if row.base_id == _LIVE and row.multiplier > 0]

    async def ticker(self, market: Market) -> Ticker:
        """GET /uapi/exchange/ticker."""
        return _ticker(await super().ticker(market), market)

    async def tickers(self, markets: Sequence[Market]) -> list[Ticker]:
        """GET /uapi/exchange/all/tickers."""
        rows = {row.symbol: row for row in await self._public.all_tickers()}
        return [
            _ticker(values.ticker(rows[market.id], market.symbol, Source.REST), market)
            for market in markets
            if market.id in rows
        ]

    async def order_book(self, market: Market, depth: int) -> OrderBook:
        """GET /uapi/exchange/depth."""
        book = await super().order_book(market, depth)
        return book_in_base(market, book.bids, book.asks, book.time)

    async def trades(self, market: Market, limit: int) -> list[Trade]:
        """GET /uapi/exchange/trades."""
        trades = await super().trades(market, limit)
        return [structs.replace(each, quantity=to_base(each.quantity, market)) for each in trades]

    async def candles(self, market: Market, interval: str, limit: int) -> list[Candle]:
        """GET /uapi/exchange/klines."""
        return [_in_base(each, market) for each in await super().candles(market, interval, limit)]

    async def candles_before(
        self, market: Market, interval: str, limit: int, end: int, start: int | None
    ) -> list[Candle]:
        """GET /uapi/exchange/klines, with an end."""
        candles = await super().candles_before(market, interval, limit, end, start)
        return [_in_base(each, market) for each in candles]

    async def mark_price(self, market: Market) -> MarkPrice:
        """The close of the newest mark candle, and of the index's. No route gives the funding."""
        index_id = self.notes.index_ids.get(market.id.upper(), market.base + market.quote)
        marks, indexes = await asyncio.gather(
            self._public.mark_klines(index_id, "1m", limit=2),
            optional(self._public.index_klines(index_id, "1m", limit=2)),
        )
        mark, index = (
            above_zero(max(rows, key=lambda row: row.time).close) if rows else None
            for rows in (marks, indexes)
        )
        if mark is None:
            raise Unavailable(f"echobit has no mark price for {market.symbol}")
        return MarkPrice(symbol=market.symbol, mark=mark, index=index)


def _market(row: wire.Contract) -> FuturesMarket:
    """It takes no kind of order, as none can be sent."""
    return perpetual(
        row.contract,
        row.base_token_id,
        row.quote_token_id,
        row.multiplier,
        min_contracts=row.min_trade_quantity,
        active=row.show_state is not False,
        tick=row.min_price_precision or None,
        min_notional=row.min_trade_amount or None,
        market_buy_units=(),
        market_sell_units=(),
        times_in_force=(),
    )


def _ticker(as_sent: Ticker, market: Market) -> Ticker:
    return with_proved_value(_in_base(as_sent, market), market)


def _in_base(value: Sized, market: Market) -> Sized:
    return structs.replace(value, volume=maybe_base(value.volume, market))
