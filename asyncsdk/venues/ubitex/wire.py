"""UbitEx's spot replies, every field under a readable name."""

from decimal import Decimal
from typing import Annotated, Any, Generic, TypeVar

from msgspec import Raw, Struct, field

from asyncsdk.decoding import (
    Amount,
    Id,
    MaybeAmount,
    MaybeId,
    MaybeInteger,
    MaybeTime,
    Time,
    require_plausible,
    row_of,
)
from asyncsdk.venues.ubitex.public.wire import Depth as Depth
from asyncsdk.venues.ubitex.public.wire import Kline as Kline
from asyncsdk.venues.ubitex.public.wire import Ticker as Ticker
from asyncsdk.venues.ubitex.public.wire import Trade as Trade

T = TypeVar("T")


class _Reply(Struct, frozen=True, rename="camel"):
    pass


class Page(_Reply, Generic[T], frozen=True):
    """Newest first, so the next page is older. An empty page can be null throughout."""

    items: list[T] | None
    has_prev: bool | None = None
    has_next: bool | None = None


class ServerTime(_Reply, frozen=True):
    server_time: Time


class Filter(_Reply, frozen=True):
    filter: str
    min: MaybeAmount = None
    max: MaybeAmount = None
    tick_size: MaybeAmount = None
    buy_max_deviation: MaybeAmount = None
    sell_max_deviation: MaybeAmount = None
    max_deviation: MaybeAmount = None
    duration_seconds: MaybeInteger = None
    max_price_multiple: MaybeAmount = None


class Symbol(_Reply, frozen=True):
    symbol: str
    state: str
    base_currency: str
    quote_currency: str
    id: MaybeId = None
    display_name: str | None = None
    state_time: MaybeInteger = None
    trading_enabled: bool | None = None
    openapi_enabled: bool | None = None
    next_state: str | None = None
    next_state_time: MaybeInteger = None
    depth_merge_precision: MaybeInteger = None
    base_currency_id: MaybeId = None
    base_currency_precision: MaybeInteger = None
    quote_currency_id: MaybeId = None
    quote_currency_precision: MaybeInteger = None
    price_precision: MaybeInteger = None
    quantity_precision: MaybeInteger = None
    order_types: list[str] | None = None
    time_in_forces: list[str] | None = None
    display_weight: MaybeInteger = None
    display_level: str | None = None
    plates: list[Any] | None = None
    filters: list[Filter] | None = None


class RawSymbols(_Reply, frozen=True):
    """Rows are decoded one by one, so that an odd one does not sink the list."""

    symbols: list[Raw] | None = None
    time: MaybeTime = None
    version: MaybeId = None


class Symbols(_Reply, frozen=True):
    symbols: list[Symbol]  # empty if the caller's version is current
    time: int | None
    version: str | None


class Currency(_Reply, frozen=True):
    """Its flags are 0 or 1."""

    id: Id
    currency: str
    display_name: str | None = None
    full_name: str | None = None
    logo: str | None = None
    cmc_link: str | None = None
    weight: MaybeInteger = None
    max_precision: MaybeInteger = None
    deposit_status: MaybeInteger = None
    withdraw_status: MaybeInteger = None
    convert_enabled: MaybeInteger = None
    transfer_enabled: MaybeInteger = None
    is_chain_exist: MaybeInteger = None
    ubcard_enabled: MaybeInteger = None
    plates: list[Any] | None = None


class RawCurrencies(_Reply, frozen=True):
    currencies: list[Raw]
    time: MaybeTime = None
    version: MaybeId = None


class Currencies(_Reply, frozen=True):
    currencies: list[Currency]
    time: int | None
    version: str | None


class Chain(_Reply, frozen=True):
    """One currency on one chain. Its flags are 0 or 1."""

    currency: str
    chain: str
    id: MaybeId = None
    currency_id: MaybeId = None
    chain_id: MaybeId = None
    protocol: str | None = None
    weight: MaybeInteger = None
    is_need_memo: MaybeInteger = None
    confirmations: MaybeInteger = None
    deposit_min_amount: MaybeAmount = None
    withdraw_min_amount: MaybeAmount = None
    withdraw_precision: MaybeInteger = None
    deposit_status: MaybeInteger = None
    withdraw_status: MaybeInteger = None
    relation_deposit_status: MaybeInteger = None
    relation_withdraw_status: MaybeInteger = None
    contract: str | None = None
    support_deposit_speed: MaybeInteger = None
    trade_link: str | None = None
    block_link: str | None = None


class ChainTerms(_Reply, frozen=True):
    chain: str
    deposit_enabled: bool | None = None
    withdraw_enabled: bool | None = None
    withdraw_fee_amount: MaybeAmount = None
    withdraw_min_amount: MaybeAmount = None
    deposit_fee_rate: MaybeAmount = None


class SupportedCurrency(_Reply, frozen=True):
    currency: str
    support_chains: list[ChainTerms] = []


class PlacedOrder(_Reply, frozen=True):
    order_id: Id
    client_order_id: MaybeId = None


class Order(_Reply, frozen=True):
    symbol: str
    order_id: Id
    side: str
    state: Id
    type: MaybeId = None
    client_order_id: MaybeId = None
    base_currency: str | None = None
    quote_currency: str | None = None
    time_in_force: MaybeId = None
    price: MaybeAmount = None
    quantity: MaybeAmount = field(default=None, name="origQty")
    quote_quantity: MaybeAmount = field(default=None, name="origQuoteQty")
    filled: MaybeAmount = field(default=None, name="tradeBase")
    filled_quote: MaybeAmount = field(default=None, name="tradeQuote")
    # These two count the unit that the order was sized in: quote, for a market buy.
    executed: MaybeAmount = field(default=None, name="executedQty")
    remaining: MaybeAmount = field(default=None, name="leavingQty")
    average_price: MaybeAmount = field(default=None, name="avgPrice")
    fee: MaybeAmount = None
    fee_currency: MaybeId = None
    closed: bool | None = None
    time: MaybeTime = None
    updated_time: MaybeTime = None


class OwnTrade(_Reply, frozen=True):
    symbol: str
    trade_id: Id
    order_id: Id
    order_side: str
    price: Amount
    quantity: Amount
    time: Time
    order_type: MaybeId = None
    biz_type: MaybeId = None
    quote_quantity: MaybeAmount = field(default=None, name="quoteQty")
    base_currency: str | None = None
    quote_currency: str | None = None
    taker_maker: MaybeId = None
    fee: MaybeAmount = None  # the real fee and the deducted one together
    fee_currency: MaybeId = None
    real_fee_amount: MaybeAmount = None
    deduct_fee_amount: MaybeAmount = None
    deduct_fee_currency: MaybeId = None
    use_coupon_amount: MaybeAmount = None
    use_coupon_currency: MaybeId = None
    use_coupon_id: MaybeId = None


class Balance(_Reply, frozen=True):
    currency: str
    available_amount: Decimal
    frozen_amount: Decimal
    total_amount: MaybeAmount = None
    currency_id: MaybeId = None
    convert_btc_amount: MaybeAmount = None
    convert_usdt_amount: MaybeAmount = None
    withdraw: Any = None  # only ever seen as null

    def __post_init__(self) -> None:
        require_plausible(self.available_amount, self.frozen_amount)


class Balances(_Reply, frozen=True):
    assets: list[Balance]
    total_usdt_amount: MaybeAmount = None
    total_btc_amount: MaybeAmount = None


class DepositAddress(_Reply, frozen=True):
    address: str
    memo: str | None = None


class Movement(_Reply, frozen=True):
    """A withdrawal or a deposit. No deposit has been published, so its fields are presumed."""

    currency: str
    amount: Amount
    id: MaybeId = None
    status: MaybeId = None
    chain: str | None = None
    address: str | None = None
    from_address: str | None = field(default=None, name="fromAddr")
    memo: str | None = None
    fee: MaybeAmount = None
    confirmations: MaybeInteger = None
    transaction_id: MaybeId = None
    created_time: MaybeTime = None


# The same rows, left to be decoded one by one.
RawOrder = Annotated[Raw, row_of(Order)]
RawOwnTrade = Annotated[Raw, row_of(OwnTrade)]
RawBalance = Annotated[Raw, row_of(Balance)]


class RawBalances(Balances, frozen=True):
    assets: list[RawBalance]  # type: ignore[assignment]
