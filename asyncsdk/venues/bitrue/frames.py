"""Bitrue's user-stream events, every field under a readable name.

These are decoded on the hot path, so a field that comes in two spellings keeps the one it came
in (`raw_*`), and a property gives the plain value.
"""

from decimal import Decimal
from typing import Annotated, ClassVar

from msgspec import Meta, Struct, field

from asyncsdk.decoding import MAX_ID_LENGTH, MAX_TIME, require_plausible
from asyncsdk.model import OrderStatus, OrderType, Side
from asyncsdk.venues.bitrue.statuses import STATUSES

Time = Annotated[int, Meta(ge=-MAX_TIME, le=MAX_TIME)]
Text = Annotated[str, Meta(max_length=MAX_ID_LENGTH)]

SIDES: dict[int | str, Side] = {1: Side.BUY, 2: Side.SELL, "BUY": Side.BUY, "SELL": Side.SELL}
TYPES: dict[int | str | None, OrderType] = {
    1: OrderType.LIMIT,
    2: OrderType.MARKET,
    "LIMIT": OrderType.LIMIT,
    "MARKET": OrderType.MARKET,
}
_EXECUTIONS: dict[int | str | None, str] = {1: "NEW", 2: "CANCELED", 3: "TRADE", 4: "EXPIRED"}
NO_TRADE = frozenset({None, -1, 0, "-1", "0", ""})

for _table in (SIDES, TYPES, _EXECUTIONS):
    _table.update({str(code): word for code, word in _table.items() if type(code) is int})  # type: ignore[misc]


class ExecutionReport(Struct, frozen=True, gc=False, tag_field="e", tag="ORDER"):
    """A change to an order. `symbol` and `fee_asset` are as the venue spelt them."""

    channel: ClassVar[str] = "user_order_update"

    symbol: str = field(name="s")
    raw_order_id: int | Text = field(name="i")
    raw_side: int | Text = field(name="S")
    raw_status: int | Text = field(name="X")
    raw_type: int | Text | None = field(default=None, name="o")
    raw_execution: int | Text | None = field(default=None, name="x")
    raw_event_id: int | Text | None = field(default=None, name="I")
    raw_user_id: int | Text | None = field(default=None, name="u")
    raw_trade_id: int | Text | None = field(default=None, name="t")
    order_id_text: Text | None = field(default=None, name="iStr")
    new_client_order_id: Text | None = field(default=None, name="C")
    documented_client_order_id: Text | None = field(default=None, name="c")
    quantity: Decimal | None = field(default=None, name="q")
    price: Decimal | None = field(default=None, name="p")
    last_quantity: Decimal | None = field(default=None, name="l")
    last_price: Decimal | None = field(default=None, name="L")
    filled: Decimal | None = field(default=None, name="z")
    filled_quote: Decimal | None = field(default=None, name="Y")
    fee: Decimal | None = field(default=None, name="n")
    fee_asset: Text | None = field(default=None, name="N")
    event_time: Time | None = field(default=None, name="E")
    trade_time: Time | None = field(default=None, name="T")
    created_time: Time | None = field(default=None, name="O")

    def __post_init__(self) -> None:
        require_plausible(
            self.quantity,
            self.price,
            self.last_quantity,
            self.last_price,
            self.filled,
            self.filled_quote,
            self.fee,
        )

    @property
    def order_id(self) -> str:
        """The order's id, as text."""
        return self.order_id_text or str(self.raw_order_id)

    @property
    def client_order_id(self) -> str | None:
        """The id that the order was placed with, if it had one."""
        return self.new_client_order_id or self.documented_client_order_id or None

    @property
    def side(self) -> Side | None:
        """None if the venue's word is not known."""
        return SIDES.get(self.raw_side)

    @property
    def type(self) -> OrderType:
        """UNKNOWN for any type but limit and market; `raw_type` has the venue's word."""
        return TYPES.get(self.raw_type, OrderType.UNKNOWN)

    @property
    def status(self) -> OrderStatus:
        """UNKNOWN if the venue's word is not known; `raw_status` has it."""
        return STATUSES.get(self.raw_status, OrderStatus.UNKNOWN)

    @property
    def execution(self) -> str | None:
        """What happened: NEW, TRADE, CANCELED by the user, or EXPIRED by the engine."""
        return _EXECUTIONS.get(self.raw_execution) or _text(self.raw_execution)

    @property
    def trade_id(self) -> str | None:
        """None unless this event is a fill."""
        return None if self.raw_trade_id in NO_TRADE else str(self.raw_trade_id)

    @property
    def event_id(self) -> str | None:
        """The venue's id for this event, as text."""
        return _text(self.raw_event_id)

    @property
    def user_id(self) -> str | None:
        """The account's id, as text."""
        return _text(self.raw_user_id)


class DocumentedReport(ExecutionReport, frozen=True, gc=False, tag="executionReport"):
    """The same event under the name that the venue's document gives it."""


class BalanceEntry(Struct, frozen=True, gc=False):
    """A half that is None did not change. The times are cut to seconds and can be wrong."""

    asset: Text = field(name="a")
    free: Decimal | None = field(default=None, name="F")
    free_change: Decimal | None = field(default=None, name="f")
    free_time: Time | None = field(default=None, name="T")
    locked: Decimal | None = field(default=None, name="L")
    locked_change: Decimal | None = field(default=None, name="l")
    locked_time: Time | None = field(default=None, name="t")

    def __post_init__(self) -> None:
        require_plausible(self.free, self.free_change, self.locked, self.locked_change)


class BalanceEvent(Struct, frozen=True, gc=False, tag_field="e", tag="BALANCE"):
    channel: ClassVar[str] = "user_balance_update"

    balances: tuple[BalanceEntry, ...] = field(name="B")
    cause: str | None = field(default=None, name="x")
    event_time: Time | None = field(default=None, name="E")
    raw_event_id: int | Text | None = field(default=None, name="I")
    raw_user_id: int | Text | None = field(default=None, name="u")
    event_time_again: int | str | None = field(default=None, name="i")  # not an order id here

    @property
    def event_id(self) -> str | None:
        """The venue's id for this event, as text."""
        return _text(self.raw_event_id)

    @property
    def user_id(self) -> str | None:
        """The account's id, as text."""
        return _text(self.raw_user_id)


def _text(value: int | str | None) -> str | None:
    return None if value is None else str(value)
