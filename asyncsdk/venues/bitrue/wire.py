"""Bitrue's REST replies, every field under a readable name."""

from decimal import Decimal
from typing import Annotated, Any

from msgspec import Raw, Struct, field

from asyncsdk.decoding import (
    Amount,
    Id,
    Integer,
    MaybeAmount,
    MaybeId,
    MaybeInteger,
    MaybeTime,
    Time,
    require_plausible,
    row_of,
)
from asyncsdk.venues.bitrue.public.wire import AggregateTrade as AggregateTrade
from asyncsdk.venues.bitrue.public.wire import BookTicker as BookTicker
from asyncsdk.venues.bitrue.public.wire import Depth as Depth
from asyncsdk.venues.bitrue.public.wire import Kline as Kline
from asyncsdk.venues.bitrue.public.wire import Klines as Klines
from asyncsdk.venues.bitrue.public.wire import Price as Price
from asyncsdk.venues.bitrue.public.wire import Ticker as Ticker
from asyncsdk.venues.bitrue.public.wire import Trade as Trade


class _Reply(Struct, frozen=True, rename="camel"):
    pass


class ServerTime(_Reply, frozen=True):
    server_time: Time


class RateLimit(_Reply, frozen=True):
    """The first three fields are the shape of 2021, and the rest today's."""

    rate_limit_type: str | None = None
    interval: str | None = None
    limit: MaybeInteger = None
    id: str | None = None
    prefix: str | None = None
    type: list[str] | str | None = None
    burst_capacity: MaybeInteger = None
    replenish_rate: MaybeInteger = None
    time_count: MaybeInteger = None
    time_unit: str | None = None


class Filter(_Reply, frozen=True):
    filter_type: str
    min_price: MaybeAmount = None
    max_price: MaybeAmount = None
    tick_size: MaybeAmount = None
    price_scale: MaybeInteger = None
    min_quantity: MaybeAmount = field(default=None, name="minQty")
    max_quantity: MaybeAmount = field(default=None, name="maxQty")
    step_size: MaybeAmount = None
    volume_scale: MaybeInteger = None
    min_value: MaybeAmount = field(default=None, name="minVal")
    min_notional: MaybeAmount = None
    bid_multiplier_up: MaybeAmount = None
    bid_multiplier_down: MaybeAmount = None
    ask_multiplier_up: MaybeAmount = None
    ask_multiplier_down: MaybeAmount = None
    avg_price_mins: MaybeAmount = None


class Symbol(_Reply, frozen=True):
    symbol: str
    status: str
    base_asset: str
    quote_asset: str
    base_asset_precision: MaybeInteger = None
    quote_precision: MaybeInteger = None
    order_types: list[str] = field(default_factory=lambda: ["LIMIT", "MARKET"])
    iceberg_allowed: bool | None = None
    filters: list[Filter] = []
    default_price: MaybeAmount = None


class Chain(_Reply, frozen=True):
    chain: str | None = None
    enable_withdraw: bool | None = None
    enable_deposit: bool | None = None
    withdraw_fee: MaybeAmount = None
    min_withdraw: MaybeAmount = None
    max_withdraw: MaybeAmount = None


class Coin(Chain, frozen=True, kw_only=True):
    """Fees and limits stood here in 2021, and are now in `chain_detail`."""

    coin: str
    full_name: str | None = field(default=None, name="coinFulName")
    chains: list[str] | None = None
    chain_detail: list[Chain] | None = None


class RawExchangeInfo(_Reply, frozen=True):
    """Rows are decoded one by one, so that an odd one does not sink the list."""

    symbols: list[Raw]
    timezone: str | None = None
    server_time: MaybeTime = None
    rate_limits: list[Raw] = []
    exchange_filters: list[Any] = []
    coins: list[Raw] = []


class ExchangeInfo(_Reply, frozen=True):
    timezone: str | None
    server_time: int | None
    rate_limits: list[RateLimit]
    exchange_filters: list[Any]
    symbols: list[Symbol]
    coins: list[Coin]


class PlacedOrder(_Reply, frozen=True):
    order_id: Id
    symbol: str | None = None
    order_id_str: MaybeId = None
    client_order_id: MaybeId = None
    transact_time: MaybeTime = None


class CanceledOrder(_Reply, frozen=True):
    order_id: Id
    symbol: str | None = None
    orig_client_order_id: MaybeId = None
    client_order_id: MaybeId = None  # of the cancel itself


class Order(_Reply, frozen=True):
    symbol: str
    order_id: Id
    side: str
    status: Id
    type: MaybeId = None
    client_order_id: MaybeId = None
    price: MaybeAmount = None
    quantity: MaybeAmount = field(default=None, name="origQty")
    filled: MaybeAmount = field(default=None, name="executedQty")
    filled_quote: MaybeAmount = field(default=None, name="cummulativeQuoteQty")
    time_in_force: MaybeId = None
    stop_price: MaybeAmount = None
    iceberg_quantity: MaybeAmount = field(default=None, name="icebergQty")
    time: MaybeTime = None
    update_time: MaybeTime = None
    is_working: bool | None = None


class Balance(_Reply, frozen=True):
    asset: str
    free: Decimal
    locked: Decimal

    def __post_init__(self) -> None:
        require_plausible(self.free, self.locked)


class Account(_Reply, frozen=True):
    balances: list[Balance]
    maker_commission: MaybeAmount = None
    taker_commission: MaybeAmount = None
    buyer_commission: MaybeAmount = None
    seller_commission: MaybeAmount = None
    can_trade: bool | None = None
    can_withdraw: bool | None = None
    can_deposit: bool | None = None
    update_time: MaybeTime = None


class OwnTrade(_Reply, frozen=True):
    symbol: str
    id: Id
    order_id: Id
    price: Amount
    quantity: Amount = field(name="qty")
    time: Time  # cut to whole seconds
    is_buyer: bool
    trade_id: MaybeId = None  # the id that the stream gives; `id` is another
    client_order_id: MaybeId = None
    orig_client_order_id: MaybeId = None
    commission: MaybeAmount = None
    commission_asset: MaybeId = None
    commission_assert: MaybeId = None  # as the live venue spells it
    is_maker: bool | None = None
    is_best_match: bool | None = None

    @property
    def fee_asset(self) -> str | None:
        """In upper case, under whichever of its two spellings came."""
        asset = self.commission_asset or self.commission_assert
        return asset and asset.upper()


class EtfNetValue(_Reply, frozen=True):
    symbol: str
    net_value: Amount
    id: MaybeId = None
    futures_price: MaybeAmount = field(default=None, name="futruesPrice")
    begin_net_value: MaybeAmount = None
    begin_futures_price: MaybeAmount = field(default=None, name="beginFutruesPrice")
    sequence_id: MaybeId = field(default=None, name="seqId")
    begin_time: MaybeTime = field(default=None, name="beginTs")
    time: MaybeTime = field(default=None, name="ts")


class Withdrawal(_Reply, frozen=True):
    amount: Amount
    withdraw_id: MaybeId = None
    coin: str | None = None
    fee: MaybeAmount = None
    address_to: str | None = None
    created_at: MaybeTime = field(default=None, name="ctime")
    message: str | None = field(default=None, name="msg")


class Transfer(_Reply, frozen=True):
    """A deposit (status 0 pending, 1 done) or a withdrawal (0 pending, 5 done, 6 cancelled)."""

    symbol: str
    amount: Amount
    status: Integer
    id: MaybeId = None
    fee: MaybeAmount = None
    pay_amount: MaybeAmount = None
    created_at: MaybeTime = None
    updated_at: MaybeTime = None
    address_from: str | None = None
    address_to: str | None = None
    txid: str | None = None
    confirmations: MaybeInteger = None
    tag_type: str | None = None


class ListenKey(_Reply, frozen=True):
    listen_key: str

    def __repr__(self) -> str:
        return "ListenKey(***)"

    def __rich_repr__(self) -> list[Any]:
        return []


# The same rows, left to be decoded one by one.
RawOrder = Annotated[Raw, row_of(Order)]
RawOwnTrade = Annotated[Raw, row_of(OwnTrade)]
RawBalance = Annotated[Raw, row_of(Balance)]


class RawAccount(Account, frozen=True):
    balances: list[RawBalance]  # type: ignore[assignment]
