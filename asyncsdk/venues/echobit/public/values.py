"""Echobit's market data as unified values, for REST and the socket alike."""

from decimal import Decimal
from itertools import starmap
from typing import TypeVar

from msgspec import field

from asyncsdk.model import Candle, Level, OrderBook, Source, Ticker, Trade
from asyncsdk.venues.echobit.public import wire
from asyncsdk.venues.market_data import TradeRow

Row = TypeVar("Row", wire.Ticker, wire.Kline)


class PublicTrade(TradeRow, kw_only=True):
    price: Decimal = field(name="p")
    quantity: Decimal = field(name="q")
    time: int | str = field(name="t")
    id: int | str | None = field(default=None, name="v")
    is_maker: bool | None = field(default=None, name="m")
    is_virtual: bool | None = field(default=None, name="f")


def book(row: wire.Depth, symbol: str, source: Source) -> OrderBook:
    bids, asks = tuple(starmap(Level, row.bids)), tuple(starmap(Level, row.asks))
    return OrderBook(symbol, bids, asks, row.time or None, source)


def trade(row: PublicTrade, symbol: str, source: Source) -> Trade:
    # Sources disagree on whose role the maker flag gives, so the side is left unsaid.
    return row.to_trade(symbol, None, source)


def ticker(row: wire.Ticker, symbol: str, source: Source) -> Ticker:
    return Ticker(
        symbol=symbol,
        time=row.time,
        last=row.last,
        open=row.open,
        high=row.high,
        low=row.low,
        volume=row.volume,
        quote_volume=row.quote_volume,
        source=source,
    )


def candle(row: wire.Kline, source: Source) -> Candle:
    return Candle(row.time, row.open, row.high, row.low, row.close, row.volume, None, source)
