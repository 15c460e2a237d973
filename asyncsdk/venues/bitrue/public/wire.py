"""Bitrue's market data, every field under a readable name."""

from msgspec import Struct, field

from asyncsdk.decoding import (
    Amount,
    Id,
    MaybeAmount,
    MaybeId,
    MaybeInteger,
    MaybeTime,
    Time,
)
from asyncsdk.venues.market_data import BookLevel


class Depth(Struct, frozen=True, rename="camel"):
    bids: list[BookLevel]
    asks: list[BookLevel]
    last_update_id: MaybeInteger = None  # live, a time in milliseconds


class Trade(Struct, frozen=True, rename="camel"):
    id: Id
    price: Amount
    quantity: Amount = field(name="qty")
    time: Time
    is_buyer_maker: bool | None = None
    is_best_match: bool | None = None


class AggregateTrade(Struct, frozen=True):
    id: Id = field(name="a")
    price: Amount = field(name="p")
    quantity: Amount = field(name="q")
    time: Time = field(name="T")
    first_trade_id: MaybeId = field(default=None, name="f")
    last_trade_id: MaybeId = field(default=None, name="l")
    is_buyer_maker: bool | None = field(default=None, name="m")
    is_best_match: bool | None = field(default=None, name="M")


class Ticker(Struct, frozen=True, rename="camel"):
    symbol: str
    price_change: MaybeAmount = None
    price_change_percent: MaybeAmount = None
    weighted_avg_price: MaybeAmount = None
    prev_close_price: MaybeAmount = None
    last_price: MaybeAmount = None
    last_quantity: MaybeAmount = field(default=None, name="lastQty")
    bid_price: MaybeAmount = None
    ask_price: MaybeAmount = None
    open_price: MaybeAmount = None
    high_price: MaybeAmount = None
    low_price: MaybeAmount = None
    volume: MaybeAmount = None
    quote_volume: MaybeAmount = None
    open_time: MaybeTime = None
    close_time: MaybeTime = None
    first_id: MaybeId = None
    last_id: MaybeId = None
    count: MaybeInteger = None


class Price(Struct, frozen=True, rename="camel"):
    symbol: str
    price: MaybeAmount


class BookTicker(Struct, frozen=True, rename="camel"):
    symbol: str
    bid_price: MaybeAmount = None
    bid_quantity: MaybeAmount = field(default=None, name="bidQty")
    ask_price: MaybeAmount = None
    ask_quantity: MaybeAmount = field(default=None, name="askQty")


class Kline(Struct, frozen=True):
    open_seconds: Time = field(name="i")
    open: Amount = field(name="o")
    high: Amount = field(name="h")
    low: Amount = field(name="l")
    close: Amount = field(name="c")
    volume: MaybeAmount = field(default=None, name="v")
    quote_volume: MaybeAmount = field(default=None, name="a")
    open_time: MaybeTime = field(default=None, name="is")


class Klines(Struct, frozen=True, rename="camel"):
    data: list[Kline]
    symbol: str | None = None
    scale: str | None = None
