"""All that the ledger knows of one order, and how two reports of it combine."""

from decimal import Decimal
from typing import TypeVar

from msgspec import Struct, structs

from asyncsdk.model import FuturesOrder, Order, OrderStatus
from asyncsdk.model.amounts import EXACT, ZERO

AnOrder = TypeVar("AnOrder", bound=Order)

FINAL = 4
RANK = {
    OrderStatus.UNKNOWN: -1,
    OrderStatus.PENDING: 0,
    OrderStatus.OPEN: 1,
    OrderStatus.PARTIALLY_FILLED: 2,
    OrderStatus.CANCELING: 3,
} | {status: FINAL for status in OrderStatus if status.is_final}
_FACTS = ("client_order_id", "price", "quantity", "quote_quantity", "time")


class Entry(Struct, eq=False, gc=False):
    """Only the ledger changes it. Times named `_at` or `_since` are by the ledger's clock."""

    symbol: str  # the market's first name
    id: str
    order: Order | None = None  # None while only its fills are known
    delivered: Order | None = None
    rank: int = -1
    ended_with: Decimal | None = None  # filled, once it is over and named; an audit reads no more
    changed_at: float = 0
    short_since: float = 0
    explained: Decimal = ZERO  # the sum of the fills delivered
    excused: Decimal = ZERO  # filled, but its fills are not awaited
    excused_to: int = -1  # a fill up to this time may be part of `excused`
    doubted: Decimal = ZERO  # taken off `excused` for such fills
    listed_to: int = -1  # the time of the newest fill that came from a list

    @property
    def is_final(self) -> bool:
        return self.rank == FINAL

    @property
    def filled(self) -> Decimal:
        return (self.order and self.order.filled) or ZERO

    @property
    def accounted(self) -> Decimal:
        return EXACT.add(self.explained, self.excused)


def merge(old: AnOrder, old_rank: int, new: AnOrder, new_rank: int) -> AnOrder | None:
    """The furthest state that two reports support, or None if the new one adds nothing."""
    old_filled, new_filled = old.filled or ZERO, new.filled or ZERO
    more_filled = new_filled > old_filled
    if new_rank == -1:  # an unknown status is neither ahead nor behind
        status_moves = old_rank != FINAL and new.raw_status != old.raw_status
    elif new_rank == old_rank:
        status_moves = more_filled or old.status is OrderStatus.UNKNOWN
    else:
        status_moves = new_rank > old_rank
    takes_fill = new.filled is not None and (more_filled or new_filled == old_filled)

    is_whole = new.client_order_id and new.price and new.quantity and new.time
    if status_moves and takes_fill and is_whole and type(new) is Order:
        return new  # the usual case

    changes = {
        fact: getattr(new, fact)
        for fact in _FACTS
        if getattr(old, fact) is None and getattr(new, fact) is not None
    }
    if isinstance(old, FuturesOrder) and isinstance(new, FuturesOrder):
        if old.reduce_only is None:
            changes["reduce_only"] = new.reduce_only
        if not old.forced and new.forced is not None:  # the list that says so can be late
            changes["forced"] = new.forced
    if not (status_moves or more_filled or "client_order_id" in changes or changes.get("forced")):
        return None
    if status_moves:
        changes |= {"status": new.status, "raw_status": new.raw_status}
    if takes_fill:
        changes |= {"filled": new.filled, "filled_quote": new.filled_quote}
    return structs.replace(old, source=new.source, **changes)
