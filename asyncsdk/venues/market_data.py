"""Shapes of market data that several venues share."""

from collections.abc import Iterable

from msgspec import Struct

from asyncsdk.decoding import Amount
from asyncsdk.model import Level, Side

TAKER_SIDES = {True: Side.SELL, False: Side.BUY, None: None}  # by whether the buyer was the maker


class BookLevel(Struct, frozen=True, array_like=True, gc=False):
    """Any further columns are ignored."""

    price: Amount
    quantity: Amount


def to_levels(rows: Iterable[BookLevel]) -> tuple[Level, ...]:
    return tuple(Level(row.price, row.quantity) for row in rows)
