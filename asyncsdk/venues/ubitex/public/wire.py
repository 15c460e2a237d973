"""UbitEx's market data, every field under a readable name."""

from msgspec import Struct, field

from asyncsdk.decoding import Amount, Id, MaybeAmount, MaybeInteger, MaybeTime, Time
from asyncsdk.venues.market_data import BookLevel


class Depth(Struct, frozen=True, rename="camel"):
    bids: list[BookLevel]
    asks: list[BookLevel]
    timestamp: MaybeTime = None
    last_update_id: MaybeInteger = None


class Kline(Struct, frozen=True):
    open_time: Time = field(name="t")
    open: Amount = field(name="o")
    close: Amount = field(name="c")
    high: Amount = field(name="h")
    low: Amount = field(name="l")
    volume: MaybeAmount = field(default=None, name="q")
    quote_volume: MaybeAmount = field(default=None, name="v")


class Trade(Struct, frozen=True):
    id: Id = field(name="i")
    time: Time = field(name="t")
    price: Amount = field(name="p")
    quantity: Amount = field(name="q")
    quote_quantity: MaybeAmount = field(default=None, name="v")
    is_buyer_maker: bool | None = field(default=None, name="b")


class Ticker(Struct, frozen=True):
    """Each of the four ticker routes fills in some of these. The documents mix two of them up."""

    symbol: str = field(name="s")
    time: MaybeTime = field(default=None, name="t")
    price: MaybeAmount = field(default=None, name="p")
    open: MaybeAmount = field(default=None, name="o")
    high: MaybeAmount = field(default=None, name="h")
    low: MaybeAmount = field(default=None, name="l")
    close: MaybeAmount = field(default=None, name="c")
    change: MaybeAmount = field(default=None, name="cv")
    change_ratio: MaybeAmount = field(default=None, name="cr")
    volume: MaybeAmount = field(default=None, name="q")
    quote_volume: MaybeAmount = field(default=None, name="v")
    bid_price: MaybeAmount = field(default=None, name="bp")
    bid_quantity: MaybeAmount = field(default=None, name="bq")
    ask_price: MaybeAmount = field(default=None, name="ap")
    ask_quantity: MaybeAmount = field(default=None, name="aq")
