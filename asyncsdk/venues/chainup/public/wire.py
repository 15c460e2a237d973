"""ChainUp's market data, every field under a readable name."""

from decimal import Decimal

from msgspec import Struct, field

from asyncsdk.decoding import Amount, MaybeAmount, MaybeId, MaybeTime, Time
from asyncsdk.venues.market_data import BookLevel, to_open_time


class Depth(Struct, frozen=True, rename="camel"):
    bids: list[BookLevel]
    asks: list[BookLevel]
    time: MaybeTime = None


class Ticker(Struct, frozen=True, rename="camel"):
    last: MaybeAmount
    symbol: str | None = None
    open: MaybeAmount = None
    high: MaybeAmount = None
    low: MaybeAmount = None
    volume: MaybeAmount = field(default=None, name="vol")
    quote_volume: MaybeAmount = field(default=None, name="amount")
    rose: MaybeAmount = None  # a fraction on some operators, a percentage on others
    buy: MaybeAmount = None
    sell: MaybeAmount = None
    bid_price: MaybeAmount = None
    bid_volume: MaybeAmount = None
    ask_price: MaybeAmount = None
    ask_volume: MaybeAmount = None
    time: MaybeTime = None

    @property
    def bid(self) -> Decimal | None:
        """The best bid under either version's name, or None."""
        return self.bid_price or self.buy or None

    @property
    def ask(self) -> Decimal | None:
        """The best ask under either version's name, or None."""
        return self.ask_price or self.sell or None


class Trade(Struct, frozen=True, rename="camel"):
    price: Amount
    quantity: Amount = field(name="qty")
    time: Time
    side: str | None = None  # the taker's, in either case
    id: MaybeId = None
    symbol: str | None = None


class Trades(Struct, frozen=True, rename="camel"):
    rows: list[Trade] = field(name="list")


class Kline(Struct, frozen=True, rename="camel"):
    raw_time: Time = field(name="idx")  # seconds or milliseconds
    open: Amount
    high: Amount
    low: Amount
    close: Amount
    volume: MaybeAmount = field(default=None, name="vol")

    @property
    def time(self) -> int:
        """When the candle opened, in milliseconds."""
        return to_open_time(self.raw_time)
