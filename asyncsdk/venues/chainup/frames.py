"""ChainUp's user-stream events, every field under a readable name."""

from typing import ClassVar

from msgspec import Struct, field

from asyncsdk.decoding import Amount, Id, MaybeAmount, MaybeId, MaybeTime
from asyncsdk.model import OrderStatus, OrderType, Side
from asyncsdk.venues.chainup.statuses import to_status
from asyncsdk.venues.chainup.words import to_side, to_type

ACCOUNT_CHANNEL = "account"  # our name for it: the venue has one feed and names no channel


class ExecutionReport(Struct, frozen=True, gc=False, tag_field="e", tag="executionReport"):
    """A change to a limit order. It has no trade id, client id or fee asset."""

    channel: ClassVar[str] = ACCOUNT_CHANNEL

    symbol: str = field(name="s")
    order_id: Id = field(name="i")
    raw_side: str = field(name="S")
    raw_status: Id = field(name="X")
    raw_type: MaybeId = field(default=None, name="o")
    execution: MaybeId = field(default=None, name="x")
    price: MaybeAmount = field(default=None, name="p")
    quantity: MaybeAmount = field(default=None, name="q")
    trigger_price: MaybeAmount = field(default=None, name="P")
    last_quantity: MaybeAmount = field(default=None, name="l")
    last_price: MaybeAmount = field(default=None, name="L")
    last_quote: MaybeAmount = field(default=None, name="Y")
    filled: MaybeAmount = field(default=None, name="z")
    filled_quote: MaybeAmount = field(default=None, name="Z")
    raw_quote_quantity: MaybeAmount = field(default=None, name="Q")  # seen to repeat `filled`
    fee: MaybeAmount = field(default=None, name="n")  # of this fill or of all: it is not known
    event_time: MaybeTime = field(default=None, name="E")
    trade_time: MaybeTime = field(default=None, name="T")
    created_time: MaybeTime = field(default=None, name="O")

    @property
    def side(self) -> Side | None:
        """None if the venue's word is not known."""
        return to_side(self.raw_side)

    @property
    def type(self) -> OrderType:
        """UNKNOWN for any type but limit and market; `raw_type` has the venue's word."""
        return to_type(self.raw_type)

    @property
    def status(self) -> OrderStatus:
        """UNKNOWN if the venue's word is not known; `raw_status` has it."""
        return to_status(self.raw_status)


class BalanceEntry(Struct, frozen=True, gc=False):
    asset: str = field(name="a")
    free: Amount = field(name="f")
    locked: Amount = field(name="l")


class BalanceEvent(Struct, frozen=True, gc=False, tag_field="e", tag="outboundAccountPosition"):
    """The whole balances of the assets that may have changed."""

    channel: ClassVar[str] = ACCOUNT_CHANNEL

    balances: tuple[BalanceEntry, ...] = field(name="B")
    event_time: MaybeTime = field(default=None, name="E")
    update_time: MaybeTime = field(default=None, name="u")
