"""Echobit's market data, every field under a readable name."""

from msgspec import Struct, field

from asyncsdk.decoding import (
    Amount,
    AmountOrZero,
    Id,
    MaybeAmount,
    MaybeId,
    MaybeInteger,
    MaybeTime,
    Time,
)


class _Prices(Struct, frozen=True, kw_only=True):
    time: Time = field(name="t")
    symbol: str = field(default="", name="s")
    symbol_name: str | None = field(default=None, name="sn")
    volume: MaybeAmount = field(default=None, name="v")


class Ticker(_Prices, frozen=True, kw_only=True):
    open: MaybeAmount = field(default=None, name="o")
    high: MaybeAmount = field(default=None, name="h")
    low: MaybeAmount = field(default=None, name="l")
    last: MaybeAmount = field(default=None, name="c")
    quote_volume: MaybeAmount = field(default=None, name="qv")
    change: MaybeAmount = field(default=None, name="m")  # a fraction, not a percentage
    is_virtual: bool | None = field(default=None, name="f")


class Kline(_Prices, frozen=True, kw_only=True):
    open: Amount = field(name="o")
    high: Amount = field(name="h")
    low: Amount = field(name="l")
    close: Amount = field(name="c")


class Trade(Struct, frozen=True, gc=False):
    id: Id = field(name="v")
    time: Time = field(name="t")
    price: Amount = field(name="p")
    quantity: Amount = field(name="q")
    is_maker: bool | None = field(default=None, name="m")  # the venue does not say who is
    is_virtual: bool | None = field(default=None, name="f")


class Depth(Struct, frozen=True):
    bids: list[tuple[AmountOrZero, AmountOrZero]] = field(name="b")
    asks: list[tuple[AmountOrZero, AmountOrZero]] = field(name="a")
    symbol: str | None = field(default=None, name="s")
    time: MaybeTime = field(default=None, name="t")
    version: MaybeId = field(default=None, name="v")
    o: MaybeInteger = None  # its meaning is not published
