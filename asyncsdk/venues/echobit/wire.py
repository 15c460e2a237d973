"""Echobit's rows, every field under a readable name. REST and the sockets share them.

A `side` is 1 to buy or 2 to sell, and a type is 1 for limit or 2 for market.
"""

from decimal import Decimal
from typing import Annotated, Literal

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
    row_of,
)
from asyncsdk.venues.echobit.public.wire import Depth as Depth
from asyncsdk.venues.echobit.public.wire import Kline as Kline
from asyncsdk.venues.echobit.public.wire import Ticker as Ticker
from asyncsdk.venues.echobit.public.wire import Trade as Trade


class _Row(Struct, frozen=True, rename="camel"):
    pass


class _Listing(_Row, frozen=True):
    symbol_id: str
    base_token_id: str
    quote_token_id: str
    tick: MaybeAmount = field(default=None, name="minPricePrecision")
    step: MaybeAmount = field(default=None, name="baseTokenPrecision")
    quote_step: MaybeAmount = field(default=None, name="quoteTokenPrecision")
    min_trade_quantity: MaybeAmount = None
    min_trade_amount: MaybeAmount = None
    show_state: bool | None = None
    show_date: MaybeInteger = None
    type: MaybeInteger = None  # 1 spot, 4 futures
    depth_info: str | None = None
    tag_ids: list[Id] | None = None
    icon_url: str | None = None


class Symbol(_Listing, frozen=True):
    base_token_name: str | None = None
    quote_token_name: str | None = None
    allow_trade_state: bool | None = None


class RiskLimit(_Row, frozen=True):
    id: MaybeId = None
    amount: MaybeAmount = None
    maintain_rate: MaybeAmount = None
    initial_rate: MaybeAmount = None
    side: MaybeInteger = None  # 1 long, 2 short


class Contract(_Listing, frozen=True):
    """It trades for real money if `show_state` is true and `base_id` is 1."""

    base_id: MaybeInteger = None
    token_id: str | None = None
    index_id: str | None = None
    multiplier: MaybeAmount = None  # coins in one contract
    margin_precision: MaybeAmount = None
    market_price_scope: list[Amount] | None = None
    risk_limit_list: list[RiskLimit] | None = None
    cross_risk_limit_list: list[RiskLimit] | None = None


class User(_Row, frozen=True):
    user_id: Id


class Available(_Row, frozen=True):
    transferable: MaybeAmount = field(default=None, name="walletBalanceValue")
    trial_fund: MaybeAmount = None


class Membership(_Row, frozen=True):
    status: Integer


class Balance(_Row, frozen=True):
    token_id: str
    token_name: str | None = None
    useable: MaybeAmount = None
    userable: MaybeAmount = None
    locked: MaybeAmount = field(default=None, name="positionLock")
    total: MaybeAmount = field(default=None, name="totalValue")
    usdt_value: MaybeAmount = field(default=None, name="uTotalValue")
    today_pnl: MaybeAmount = None

    @property
    def free(self) -> Decimal | None:
        """Under whichever of its two spellings came."""
        return self.userable if self.useable is None else self.useable


class Fee(_Row, frozen=True):
    fee_token_id: str | None = None
    fee_token_name: str | None = None
    fee: MaybeAmount = None


class _OfAnOrder(_Row, frozen=True, kw_only=True):
    order_id: Id
    side: MaybeInteger = None
    symbol_id: str = ""
    base_token_id: str | None = field(default=None, name="basicTokenId")
    quote_token_id: str | None = field(default=None, name="pricingTokenId")
    account_id: MaybeId = field(default=None, name="aid")

    def __post_init__(self) -> None:
        if self.order_id == "0":  # the venue's way to say "none"
            raise ValueError("the order has no id")


class _Terms(_OfAnOrder, frozen=True, kw_only=True):
    client_order_id: MaybeId = None  # lists leave it out
    type: MaybeInteger = field(default=None, name="orderType")
    status: MaybeId = field(default=None, name="orderStatus")
    price: MaybeAmount = field(default=None, name="orderPrice")
    quantity: MaybeAmount = field(default=None, name="originQuantity")  # in quote on a market buy
    executed_quantity: MaybeAmount = None
    time: MaybeTime = None
    update_time: MaybeTime = None


class Order(_Terms, frozen=True, kw_only=True):
    """`status` is "0" new, "1" partly filled, "2" filled or "4" cancelled."""

    executed_amount: MaybeAmount = None
    average_price: MaybeAmount = None
    fees: list[Fee] | Literal[""] | None = field(default=None, name="feeInfoList")
    user_id: MaybeId = None
    remaining: MaybeAmount = field(default=None, name="noExecutedQty")
    amount: MaybeAmount = None
    margin: MaybeAmount = None
    quote_price: MaybeAmount = None
    remark: str | None = None


class PlanOrder(_Terms, frozen=True, kw_only=True):
    """A trigger order. What its statuses mean is not published."""

    trigger_price: MaybeAmount = field(default=None, name="touchOffPrice")
    trigger_time: MaybeTime = field(default=None, name="touchOffTime")
    pricing_price: MaybeAmount = None
    executed_order_id: MaybeId = None
    executed_price: MaybeAmount = None
    time_in_force: str | None = None


class Fill(_OfAnOrder, frozen=True, kw_only=True):
    trade_id: Id
    time: Time
    price: Amount = field(name="tradePrice")
    quantity: Amount = field(name="tradeQuantity")
    trade_amount: MaybeAmount = None  # not always price times quantity
    type: MaybeInteger = field(default=None, name="tradeType")
    fee: MaybeAmount = field(default=None, name="cost")
    cost_token_id: str | None = None
    cost_coin_id: str | None = None

    @property
    def fee_asset(self) -> str | None:
        """Under whichever of its two names came."""
        return self.cost_token_id or self.cost_coin_id or None


class Cancellation(_Row, frozen=True):
    status: bool


# The same rows, left to be decoded one by one.
RawOrder = Annotated[Raw, row_of(Order)]
RawFill = Annotated[Raw, row_of(Fill)]
RawBalance = Annotated[Raw, row_of(Balance)]
