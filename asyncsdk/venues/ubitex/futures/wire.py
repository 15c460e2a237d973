"""UbitEx's futures replies, as far as they are used. Every size counts contracts."""

from msgspec import Raw, Struct, field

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


class _Reply(Struct, frozen=True, kw_only=True, rename="camel"):
    pass


class Contract(_Reply, frozen=True, kw_only=True):
    symbol: str
    contract_type: str
    underlying_type: str
    contract_size: Amount
    base_coin: str
    quote_coin: str
    trade_switch: bool | None = None
    is_open_api: bool | None = None
    price_precision: MaybeInteger = None
    min_step_price: MaybeAmount = None
    min_qty: MaybeAmount = None
    min_notional: MaybeAmount = None
    support_order_type: str | None = None
    support_time_in_force: str | None = None


class Bracket(_Reply, frozen=True, kw_only=True):
    max_leverage: Amount


class Brackets(_Reply, frozen=True, kw_only=True):
    symbol: str
    leverage_brackets: list[Bracket]


class Ticker(_Reply, frozen=True, kw_only=True):
    symbol: str = field(name="s")
    time: MaybeTime = field(default=None, name="t")
    last: MaybeAmount = field(default=None, name="c")
    open: MaybeAmount = field(default=None, name="o")
    high: MaybeAmount = field(default=None, name="h")
    low: MaybeAmount = field(default=None, name="l")
    volume: MaybeAmount = field(default=None, name="a")
    quote_volume: MaybeAmount = field(default=None, name="v")
    index: MaybeAmount = field(default=None, name="i")
    mark: MaybeAmount = field(default=None, name="m")
    bid: MaybeAmount = field(default=None, name="bp")
    ask: MaybeAmount = field(default=None, name="ap")


class Price(_Reply, frozen=True, kw_only=True):
    price: Amount = field(name="p")
    time: MaybeTime = field(default=None, name="t")


class Funding(_Reply, frozen=True, kw_only=True):
    funding_rate: MaybeAmount = None
    next_collection_time: MaybeTime = None


class Depth(_Reply, frozen=True, kw_only=True):
    bids: list[BookLevel] = field(name="b")
    asks: list[BookLevel] = field(name="a")
    time: MaybeTime = field(default=None, name="t")


class Trade(_Reply, frozen=True, kw_only=True):
    time: Time = field(name="t")
    price: Amount = field(name="p")
    size: Amount = field(name="a")
    side: str | None = field(default=None, name="m")


class Kline(_Reply, frozen=True, kw_only=True):
    time: Time = field(name="t")
    open: Amount = field(name="o")
    high: Amount = field(name="h")
    low: Amount = field(name="l")
    close: Amount = field(name="c")
    volume: MaybeAmount = field(default=None, name="a")
    quote_volume: MaybeAmount = field(default=None, name="v")


class Order(_Reply, frozen=True, kw_only=True):
    id: Id = field(name="orderId")
    contract: str = field(name="symbol")
    order_side: str
    time: MaybeTime = field(default=None, name="createdTime")
    client_order_id: MaybeId = None
    order_type: str | None = None
    position_side: str | None = None
    state: str | None = None
    price: MaybeAmount = None
    orig_qty: MaybeAmount = None
    executed_qty: MaybeAmount = None
    force_close: bool | None = None


class Fill(_Reply, frozen=True, kw_only=True):
    id: Id = field(name="execId")
    contract: str = field(name="symbol")
    time: Time = field(name="timestamp")
    order_id: Id
    price: Amount
    quantity: Amount
    fee: MaybeAmount = None
    fee_coin: str | None = None
    taker_maker: str | None = None


class Listing(_Reply, frozen=True, kw_only=True):
    """A numbered page has `page`, `ps` (its size) and `total`; one by cursor has `has_next`."""

    items: list[Raw] | None
    page: MaybeInteger = None
    ps: MaybeInteger = None
    total: MaybeInteger = None
    has_next: bool | None = None


class Position(_Reply, frozen=True, kw_only=True):
    contract: str = field(name="symbol")
    position_side: str
    position_size: Amount
    position_type: str | None = None
    entry_price: MaybeAmount = None
    isolated_margin: MaybeAmount = None  # set on a crossed position too
    leverage: MaybeAmount = None
    break_price: MaybeAmount = None  # this and the mark come only from `break-list`
    cal_mark_price: MaybeAmount = None


class Balance(_Reply, frozen=True, kw_only=True):
    coin: str
    available_balance: Amount
    open_order_margin_frozen: Amount
    isolated_margin: Amount
    crossed_margin: Amount
