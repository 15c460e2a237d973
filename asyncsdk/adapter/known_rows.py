"""Recognising by their ids the rows that a stream has already, to spare decoding them.

Nearly all that an audit lists, a socket has delivered. A row that is not recognised, for whatever
reason, is read in full.
"""

from collections.abc import Callable, Iterable, Sequence
from contextvars import ContextVar
from decimal import Decimal
from typing import Annotated, Any, Protocol, TypeAlias

from msgspec import Meta, Raw, defstruct
from msgspec.json import Decoder

from asyncsdk.adapter.paging import KnownRow
from asyncsdk.decoding import MAX_TIME


class Memory(Protocol):
    """Asked about a page at a time, as a call for each row would cost more than the answer."""

    def confirm_fills(
        self, symbol: str, order_ids: Iterable[str], fill_ids: Iterable[str]
    ) -> list[bool]: ...

    def have_ended(
        self, symbol: str, order_ids: Iterable[str], filled: Iterable[Decimal]
    ) -> list[bool]: ...


# Set while a stream reads a history for itself. Everyone else gets every row.
memory: ContextVar[Memory | None] = ContextVar("memory", default=None)

# Takes one market's rows and its symbol. It raises as a decoder does if any row is an odd one.
Glance: TypeAlias = Callable[[Sequence[Raw], str, Memory], list[KnownRow | None]]

_ID = int | str
_TIME = Annotated[int, Meta(ge=-MAX_TIME, le=MAX_TIME)]


def glance_at_fills(id_field: str) -> Glance:
    """For rows that each hold one fill."""
    decode = _decoder(id=(id_field, _ID), order_id=("orderId", _ID), time=("time", _TIME))

    def glance(rows: Sequence[Raw], symbol: str, known: Memory) -> list[KnownRow | None]:
        fills = list(map(decode, rows))
        ids, order_ids = [f"{fill.id}" for fill in fills], [f"{fill.order_id}" for fill in fills]
        return _known_rows(fills, ids, known.confirm_fills(symbol, order_ids, ids))

    return glance


def glance_at_orders(filled_field: str, id_field: str = "orderId") -> Glance:
    """For spot orders, to which a list can add nothing once they have ended."""
    decode = _decoder(id=(id_field, _ID), filled=(filled_field, Decimal), time=("time", _TIME))

    def glance(rows: Sequence[Raw], symbol: str, known: Memory) -> list[KnownRow | None]:
        orders = list(map(decode, rows))
        ids, filled = [f"{order.id}" for order in orders], [order.filled for order in orders]
        return _known_rows(orders, ids, known.have_ended(symbol, ids, filled))

    return glance


def _known_rows(rows: list[Any], ids: list[str], verdicts: list[bool]) -> list[KnownRow | None]:
    return [
        KnownRow(row_id, row.time) if is_known else None
        for row, row_id, is_known in zip(rows, ids, verdicts, strict=True)
    ]


def _decoder(**fields: tuple[str, Any]) -> Callable[[Raw], Any]:
    """Each field comes with its name in JSON, and its type."""
    types = [(name, kind) for name, (_, kind) in fields.items()]
    names = {name: spelt for name, (spelt, _) in fields.items()}
    return Decoder(defstruct("Glance", types, rename=names, gc=False), strict=False).decode
