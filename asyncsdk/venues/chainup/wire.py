"""ChainUp's REST replies, every field under a readable name.

A field that comes in several forms keeps the one it came in (`raw_*`), and a property gives the
plain value.
"""

from decimal import Decimal
from typing import Annotated

from msgspec import Raw, Struct, field

from asyncsdk.decoding import (
    MAX_ID_LENGTH,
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
from asyncsdk.model import OrderStatus
from asyncsdk.venues.chainup.public.wire import Depth as Depth
from asyncsdk.venues.chainup.public.wire import Kline as Kline
from asyncsdk.venues.chainup.public.wire import Ticker as Ticker
from asyncsdk.venues.chainup.public.wire import Trade as Trade
from asyncsdk.venues.chainup.public.wire import Trades as Trades
from asyncsdk.venues.chainup.statuses import to_status


class _Reply(Struct, frozen=True, rename="camel"):
    pass


# Markets


class ServerTime(_Reply, frozen=True):
    raw_time: MaybeTime = field(default=None, name="serverTime")
    raw_snake_time: MaybeTime = field(default=None, name="server_time")
    timezone: str | None = None

    def __post_init__(self) -> None:
        if not self.server_time:
            raise ValueError("no serverTime")

    @property
    def server_time(self) -> int:
        """Milliseconds, under whichever of its two names came."""
        return self.raw_time or self.raw_snake_time or 0


class Symbol(_Reply, frozen=True):
    """The `*_name` fields are what the operator shows, which can differ from the real names."""

    symbol: str
    base_asset: str
    quote_asset: str
    price_precision: MaybeInteger = None
    quantity_precision: MaybeInteger = None
    limit_volume_min: MaybeAmount = None
    limit_price_min: MaybeAmount = None
    limit_amount_min: MaybeAmount = None
    market_buy_min: MaybeAmount = None  # in the quote asset
    market_sell_min: MaybeAmount = None
    fee_rate_maker: MaybeAmount = None
    fee_rate_taker: MaybeAmount = None
    base_asset_name: str | None = None
    quote_asset_name: str | None = None
    symbol_name: str | None = field(default=None, name="SymbolName")


class RawSymbols(_Reply, frozen=True):
    """Rows are decoded one by one, so that an odd one does not sink the list."""

    symbols: list[Raw]


# Trading


class Order(_Reply, frozen=True):
    """The reply to placing, cancelling, reading or listing. Each leaves some fields out."""

    raw_order_id: int | str | list[int | str] = field(name="orderId")
    order_id_string: MaybeId = None
    raw_client_order_id: MaybeId = field(default=None, name="clientOrderId")
    new_client_order_id: MaybeId = None
    raw_status: MaybeId = field(default=None, name="status")
    symbol: str | None = None
    side: str | None = None
    type: MaybeId = None
    price: MaybeAmount = None
    volume: MaybeAmount = field(default=None, name="origQty")  # quote, for a market buy
    filled: MaybeAmount = field(default=None, name="executedQty")  # always base
    average_price: MaybeAmount = field(default=None, name="avgPrice")
    stop_price: MaybeAmount = None
    is_working: bool | None = None
    listed_time: MaybeTime = field(default=None, name="time")
    transact_time: MaybeTime = None

    def __post_init__(self) -> None:
        if self.order_id in ("", "0") or len(self.order_id) > MAX_ID_LENGTH:
            raise ValueError("no orderId")

    @property
    def order_id(self) -> str:
        """The order's id, as text."""
        raw = self.raw_order_id
        if isinstance(raw, list):
            raw = raw[0] if len(raw) == 1 else ""
        return self.order_id_string or str(raw)

    @property
    def client_order_id(self) -> str | None:
        """The id that the order was placed with, if it had one."""
        given = (self.raw_client_order_id, self.new_client_order_id)
        return next((each for each in given if each not in (None, "0")), None)

    @property
    def status(self) -> OrderStatus:
        """UNKNOWN if the venue's word is not known; `raw_status` has it."""
        return to_status(self.raw_status)

    @property
    def time(self) -> int | None:
        """When the order was placed, in milliseconds."""
        return self.listed_time or self.transact_time or None


class PlacedBatch(_Reply, frozen=True):
    ids: list[Id]
    ids_string: list[Id] | None = None
    new_client_order_ids: list[MaybeId] | None = None

    @property
    def order_ids(self) -> list[str]:
        """The new orders' ids, as text."""
        return self.ids_string or self.ids


class CanceledBatch(_Reply, frozen=True):
    """`success` means that a cancel was accepted, not that the order has ended."""

    success: list[Id] = []
    failed: list[Id] = []
    success_string: list[Id] | None = None
    failed_string: list[Id] | None = None


class OwnTrade(_Reply, frozen=True):
    """It names the orders of both parties, and `is_buyer` says which one is ours."""

    id: Id
    price: Amount
    quantity: Amount = field(name="qty")
    time: Time
    is_buyer: bool
    symbol: str | None = None
    bid_id: MaybeId = None
    ask_id: MaybeId = None
    raw_order_id: MaybeId = field(default=None, name="orderId")
    bid_user_id: MaybeId = None
    ask_user_id: MaybeId = None
    side: str | None = None  # ours on some operators, the taker's on others
    fee: MaybeAmount = None
    fee_coin: MaybeId = None
    is_maker: bool | None = None
    is_self: bool | None = None

    def __post_init__(self) -> None:
        if not self.order_id:
            raise ValueError("no bidId, askId or orderId")

    @property
    def order_id(self) -> str:
        """The order's id, as text."""
        return (self.bid_id if self.is_buyer else self.ask_id) or self.raw_order_id or ""


# Account and wallet


class Balance(_Reply, frozen=True):
    asset: str
    free: Decimal
    locked: Decimal

    def __post_init__(self) -> None:
        require_plausible(self.free, self.locked)


class Account(_Reply, frozen=True):
    balances: list[Balance]


class Holding(_Reply, frozen=True):
    coin_symbol: str
    total_balance: Amount
    normal_balance: Amount  # what is free
    coin_symbol_name: str | None = None
    can_transfer_balance: MaybeAmount = None
    symbol: str | None = None  # the market of an isolated margin account


class Holdings(_Reply, frozen=True):
    account_list: list[Holding] | None


class TransferReceipt(_Reply, frozen=True):
    transfer_id: Id


class Transfer(_Reply, frozen=True):
    coin_symbol: str
    amount: Amount
    from_account: MaybeId = None
    to_account: MaybeId = None
    transfer_id: MaybeId = None
    status: MaybeId = None  # SUCCESS, PENDING or FAILED
    create_time: MaybeTime = None
    time: MaybeTime = None  # the universal list's name for it


class Transfers(_Reply, frozen=True):
    rows: list[Transfer] | None = field(name="list")


class TransferPage(_Reply, frozen=True):
    records: list[Transfer]
    count: MaybeInteger = None
    pages: MaybeInteger = None


class Deposit(_Reply, frozen=True):
    symbol: str
    amount: Amount
    status: Integer  # 0 unconfirmed, 1 done, 2 abnormal
    address_to: str | None = None
    txid: str | None = None
    deposit_type: MaybeInteger = None  # 0 external, 1 internal
    main_chain_name: str | None = None
    created_at_time: MaybeTime = None
    completion_time: MaybeTime = None


class DepositPage(_Reply, frozen=True):
    records: list[Deposit]
    total: MaybeInteger = None
    pages: MaybeInteger = None


class DepositAddress(_Reply, frozen=True):
    coin_symbol: str  # what `withdraw` takes to pick this chain
    address: str | None = None
    token_base: str | None = None
    main_chain_name: str | None = None


class DepositAddresses(_Reply, frozen=True):
    deposit_addr_list: list[DepositAddress] | None


class WithdrawalAddress(_Reply, frozen=True):
    symbol: str
    address: str
    label: str | None = None
    status: MaybeInteger = None
    trust_type: MaybeInteger = None
    address_type: MaybeInteger = field(default=None, name="addrType")
    token_base: str | None = None
    tag_type: MaybeInteger = None
    created_at: MaybeTime = field(default=None, name="ctime")


class WithdrawalAddresses(_Reply, frozen=True):
    address_list: list[WithdrawalAddress] | None


class WithdrawalReceipt(_Reply, frozen=True):
    id: Id


class Withdrawal(_Reply, frozen=True):
    """Status: 0 in review, 1 approved, 2 refused, 3 paying, 4 failed, 5 done, 6 revoked."""

    id: Id
    symbol: str
    amount: Amount
    status: Integer
    withdraw_order_id: MaybeId = None
    fee: MaybeAmount = None
    address: str | None = None
    tx_id: str | None = None
    created_at: MaybeTime = field(default=None, name="ctime")
    apply_time: MaybeTime = None
    info: str | None = None


class WithdrawalPage(_Reply, frozen=True):
    withdraw_list: list[Withdrawal]
    count: MaybeInteger = None


# The same rows, left to be decoded one by one.
RawOrder = Annotated[Raw, row_of(Order)]
RawOwnTrade = Annotated[Raw, row_of(OwnTrade)]
RawBalance = Annotated[Raw, row_of(Balance)]


class RawAccount(_Reply, frozen=True):
    balances: list[RawBalance]
