"""Echobit's futures replies, as far as they are used. Every size counts contracts."""

from msgspec import Struct, field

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


class _Row(Struct, frozen=True, kw_only=True, rename="camel"):
    contract: str = field(name="symbolId")


class Contract(_Row, frozen=True, kw_only=True):
    base_token_id: str
    quote_token_id: str
    multiplier: Amount
    base_id: Integer  # 1 is live and margined in USDT; the rest are simulated or not crypto
    show_state: bool | None = None
    index_id: str | None = None
    min_price_precision: MaybeAmount = None
    min_trade_quantity: MaybeAmount = None
    min_trade_amount: MaybeAmount = None


class Order(_Row, frozen=True, kw_only=True):
    id: Id = field(name="orderId")
    side: Integer
    time: MaybeTime = None
    client_order_id: MaybeId = None
    order_type: MaybeInteger = None  # 2 waits for a trigger
    order_price_type: MaybeInteger = None
    order_status: MaybeId = None
    order_price: MaybeAmount = None
    origin_quantity: MaybeAmount = None
    executed_quantity: MaybeAmount = None
    force_close_order_type: MaybeInteger = None


class Fill(_Row, frozen=True, kw_only=True):
    id: Id = field(name="tradeId")
    order_id: Id
    side: Integer
    time: Time
    trade_price: Amount
    trade_quantity: Amount
    cost: MaybeAmount = None
    cost_token_id: str | None = None
    cost_coin_id: str | None = None


class Position(_Row, frozen=True, kw_only=True):
    position_direct: Integer  # 1 is long, and 0 short
    total_position: Amount
    cross: MaybeInteger = None
    average_price: MaybeAmount = None
    fixed_lever: MaybeAmount = None  # the chosen one; `lever` is what the margin now amounts to
    position_margin: MaybeAmount = None
    upnl: MaybeAmount = None
    estimate_liquidation_price: MaybeAmount = None
    value_of_position_total: MaybeAmount = None  # at entry
