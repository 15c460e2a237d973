"""The replies under /fapi, as far as they are used."""

from msgspec import Raw, Struct, field, structs

from asyncsdk.decoding import (
    Amount,
    Id,
    Integer,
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
    """Volumes count contracts, each of `multiplier`."""

    symbol: str
    type: str  # "E" is a perpetual
    side: Integer  # 1 is linear
    status: Integer  # 1 trades
    multiplier: Amount
    multiplier_coin: str | None = None
    price_precision: MaybeInteger = None
    min_order_volume: MaybeAmount = None
    min_order_money: MaybeAmount = None
    max_limit_volume: MaybeAmount = None
    max_lever: MaybeAmount = None
    margin_coin: str | None = None


class Depth(_Reply, frozen=True, kw_only=True):
    bids: list[BookLevel]
    asks: list[BookLevel]
    time: MaybeTime = None


class Ticker(_Reply, frozen=True, kw_only=True):
    last: MaybeAmount
    open: MaybeAmount = None
    high: MaybeAmount = None
    low: MaybeAmount = None
    vol: MaybeAmount = None
    buy: MaybeAmount = None
    sell: MaybeAmount = None
    time: MaybeTime = None


class Kline(_Reply, frozen=True, kw_only=True):
    idx: Integer  # seconds or milliseconds
    open: Amount
    high: Amount
    low: Amount
    close: Amount
    vol: MaybeAmount = None


class Index(_Reply, frozen=True, kw_only=True):
    tag_price: MaybeAmount = None
    mark_price: MaybeAmount = None  # the document's name, never seen live
    index_price: MaybeAmount = None
    current_fund_rate: MaybeAmount = None
    remaining_second: MaybeInteger = None
    time: MaybeTime = None


class Placed(_Reply, frozen=True, kw_only=True):
    order_id: Id


class _Listed(_Reply, frozen=True, kw_only=True):
    contract: str = field(default="", name="contractName")
    side: str


class Order(_Listed, frozen=True, kw_only=True):
    """One order, or an open one."""

    id: Id = field(name="orderId")
    time: MaybeTime = field(default=None, name="transactTime")
    size: MaybeAmount = field(default=None, name="origQty")
    filled: MaybeAmount = field(default=None, name="executedQty")
    filled_quote: MaybeAmount = field(default=None, name="dealMoney")
    action: str | None = None
    status: MaybeId = None
    type: MaybeId = None
    price: MaybeAmount = None
    client_order_id: MaybeId = None
    client_id: MaybeId = None
    condition_order: bool | None = None


class PastOrder(Order, frozen=True, kw_only=True):
    """ChainUp's history. Sizes count contracts, and types and statuses are numbers."""

    time: MaybeTime = field(default=None, name="ctimeMs")
    size: MaybeAmount = field(default=None, name="volume")
    filled: MaybeAmount = field(default=None, name="dealVolume")
    action: str | None = field(default=None, name="openOrClose")


class ForcedOrder(PastOrder, frozen=True, kw_only=True):
    """Bitrue's forced closes. Their `ctime` and `mtime` are text, in two different zones."""

    # msgspec 0.19 keeps a renamed field's inherited name, so "id" is read apart.
    id: Id = field(default="", name="orderId")
    own_id: Id = field(name="id")
    action: str | None = field(default=None, name="open")

    def __post_init__(self) -> None:
        structs.force_setattr(self, "id", self.own_id)


class OwnTrade(_Listed, frozen=True, kw_only=True):
    trade_id: MaybeId = None
    documented_id: MaybeId = field(default=None, name="id")
    time: Time
    price: Amount
    qty: Amount
    amount: MaybeAmount = None
    fee: MaybeAmount = None
    is_maker: bool | None = None
    bid_id: MaybeId = None
    ask_id: MaybeId = None
    bid_user_id: MaybeId = None
    ask_user_id: MaybeId = None

    def __post_init__(self) -> None:
        if not self.id:
            raise ValueError("a fill has no id")

    @property
    def id(self) -> str:
        """Under whichever of its two names came."""
        return self.trade_id or self.documented_id or ""


class BitrueTrade(OwnTrade, frozen=True, kw_only=True):
    time: Time = field(name="ctime")


class Position(_Reply, frozen=True, kw_only=True):
    side: str  # BUY is long
    volume: Amount
    status: MaybeInteger = None  # 0 is void
    position_type: MaybeInteger = None
    leverage_level: MaybeAmount = None
    open_price: MaybeAmount = None
    avg_price: MaybeAmount = None  # the entry, or the price at the last settlement
    index_price: MaybeAmount = None  # the mark, despite its name
    reduce_price: MaybeAmount = None
    hold_amount: MaybeAmount = None
    position_balance: MaybeAmount = None
    open_realized_amount: MaybeAmount = None  # unrealised since entry
    un_realized_amount: MaybeAmount = None  # unrealised since the last settlement


class Holding(_Reply, frozen=True, kw_only=True):
    contract_name: str
    positions: Raw  # decoded only if it is asked for, so that an odd one harms no other


class Wallet(_Reply, frozen=True, kw_only=True):
    margin_coin: str
    account_normal: Amount
    account_lock: Amount
    position_vos: list[Holding] | None = None


class Account(_Reply, frozen=True, kw_only=True):
    account: list[Wallet]
