"""Recognising by their ids the rows that a stream has already, to spare decoding them.

Nearly all that an audit lists, a socket has delivered. A row that is not recognised, for whatever
reason, is read in full.
"""

from collections.abc import Callable
from contextvars import ContextVar
from decimal import Decimal
from typing import Annotated, Any, Protocol, TypeAlias

from msgspec import Meta, Raw, defstruct
from msgspec.json import Decoder

from asyncsdk.adapter.paging import KnownRow
from asyncsdk.decoding import MAX_TIME


class Memory(Protocol):
    def confirm_fill(self, symbol: str, order_id: str, fill_id: str) -> bool: ...

    def has_ended(self, symbol: str, order_id: str, filled: Decimal) -> bool: ...


# Set while a stream reads a history for itself. Everyone else gets every row.
memory: ContextVar[Memory | None] = ContextVar("memory", default=None)

# Takes a row and its market's symbol. It raises as a decoder does if the row is an odd one.
Glance: TypeAlias = Callable[[Raw, str, Memory], KnownRow | None]

_ID = int | str
_TIME = Annotated[int, Meta(ge=-MAX_TIME, le=MAX_TIME)]


def glance_at_fills(id_field: str) -> Glance:
    """For rows that each hold one fill."""
    decode = _decoder(id=(id_field, _ID), order_id=("orderId", _ID), time=("time", _TIME))

    def glance(row: Raw, symbol: str, known: Memory) -> KnownRow | None:
        fill = decode(row)
        fill_id = str(fill.id)
        is_known = known.confirm_fill(symbol, str(fill.order_id), fill_id)
        return KnownRow(fill_id, fill.time) if is_known else None

    return glance


def glance_at_orders(filled_field: str, id_field: str = "orderId") -> Glance:
    """For spot orders, to which a list can add nothing once they have ended."""
    decode = _decoder(id=(id_field, _ID), filled=(filled_field, Decimal), time=("time", _TIME))

    def glance(row: Raw, symbol: str, known: Memory) -> KnownRow | None:
        order = decode(row)
        order_id = str(order.id)
        is_known = known.has_ended(symbol, order_id, order.filled)
        return KnownRow(order_id, order.time) if is_known else None

    return glance


def _decoder(**fields: tuple[str, Any]) -> Callable[[Raw], Any]:
    """Each field comes with its name in JSON, and its type."""
    types = [(name, kind) for name, (_, kind) in fields.items()]
    names = {name: spelt for name, (spelt, _) in fields.items()}
    return Decoder(defstruct("Glance", types, rename=names, gc=False), strict=False).decode
