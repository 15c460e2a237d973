"""Public market data."""

from collections.abc import Iterator
from decimal import Decimal

from msgspec import Struct

from asyncsdk.model.enums import Side, Source


class Ticker(Struct, frozen=True, kw_only=True, gc=False):
    """The last price and best quotes, with figures for the past 24 hours.

    A price that the venue does not give, or gives as 0, is None.
    """

    symbol: str
    last: Decimal | None
    bid: Decimal | None = None
    ask: Decimal | None = None
    high: Decimal | None = None
    low: Decimal | None = None
    volume: Decimal | None = None
    quote_volume: Decimal | None = None
    time: int | None = None
    source: Source = Source.REST
    open: Decimal | None = None


class Level(Struct, frozen=True, gc=False):
    """One price of a book. It unpacks: `price, quantity = level`."""

    price: Decimal
    quantity: Decimal

    def __iter__(self) -> Iterator[Decimal]:
        return iter((self.price, self.quantity))


class OrderBook(Struct, frozen=True, gc=False):
    """A whole snapshot, best prices first, with no empty level."""

    symbol: str
    bids: tuple[Level, ...]
    asks: tuple[Level, ...]
    time: int | None = None
    source: Source = Source.REST


class Trade(Struct, frozen=True, gc=False):
    """A public trade. `side` is the taker's."""

    id: str | None
    symbol: str
    side: Side | None
    price: Decimal
    quantity: Decimal
    time: int
    source: Source = Source.REST


class Candle(Struct, frozen=True, gc=False):
    """One interval, which opened at `time`. Until `is_closed`, its figures can still change."""

    time: int
    open: Decimal
    high: Decimal
    low: Decimal
    close: Decimal
    volume: Decimal | None
    quote_volume: Decimal | None = None
    source: Source = Source.REST
    symbol: str = ""
    is_closed: bool = False
