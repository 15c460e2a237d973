"""A book's levels, best first and none empty, whatever order the venue sent them in.

Nearly every side on the wire is plain: pairs of bare decimals, in order, none zero. That is proved
on its text, so only the levels asked for become numbers. Any other side is decoded whole.
"""

import decimal
from collections.abc import Iterable
from decimal import Decimal
from operator import attrgetter, gt, lt

from msgspec import Struct, structs
from msgspec.json import Decoder

from asyncsdk.adapter.market_socket import RawBook
from asyncsdk.decoding import MALFORMED
from asyncsdk.model import Level, OrderBook, Source
from asyncsdk.model.amounts import EXACT, ZERO, is_plausible

_DIGITS = b"0123456789."
_PLAIN_ROWS = (b'["",""]', b"[,]", b'["",]')  # what is left of a row without its digits
# Quicker than the constructor. It raises on a number that is too long, too large or too small.
_to_decimal = decimal.Context(
    prec=60, Emin=-60, Emax=60, traps=[decimal.InvalidOperation, decimal.Rounded, decimal.Subnormal]
).create_decimal


class _Row(Struct, array_like=True, gc=False):
    """Any further columns are ignored."""

    price: Decimal | None
    quantity: Decimal | None


_decode_rows = Decoder(list[_Row]).decode
_decode_floats = Decoder(list[float]).decode


def tidy_book(book: OrderBook, depth: int | None) -> OrderBook:
    bids, asks = _best_first(book.bids, is_bid=True), _best_first(book.asks, is_bid=False)
    return structs.replace(book, bids=bids[:depth], asks=asks[:depth])


def decode_book(book: RawBook, symbol: str, depth: int | None) -> OrderBook:
    """Raises one of `MALFORMED` if a level that it needs is no pair of sound numbers."""
    sides = []
    for side, is_bid in ((bytes(book.bids), True), (bytes(book.asks), False)):
        levels = _plain_levels(side, is_bid, depth) or _any_levels(side, is_bid)[:depth]
        if (size := book.contract_size) is not None:
            levels = tuple(Level(x.price, EXACT.multiply(x.quantity, size)) for x in levels)
        sides.append(levels)
    return OrderBook(symbol, sides[0], sides[1], book.time, Source.STREAM)


def _best_first(levels: Iterable[Level], is_bid: bool) -> tuple[Level, ...]:
    live = [level for level in levels if level.quantity > 0 and level.price > 0]
    return tuple(sorted(live, key=attrgetter("price"), reverse=is_bid))


def _any_levels(side: bytes, is_bid: bool) -> tuple[Level, ...]:
    rows = _decode_rows(side.replace(b'""', b"null"))
    levels = [Level(row.price or ZERO, row.quantity or ZERO) for row in rows]
    if not all(is_plausible(each.price) and is_plausible(each.quantity) for each in levels):
        raise ValueError("a level of the book holds a number that is no amount")
    return _best_first(levels, is_bid)


def _plain_levels(side: bytes, is_bid: bool, depth: int | None) -> tuple[Level, ...] | None:
    """None unless the side is plain. Every loop here runs in C."""
    if b" " in side:
        side = side.replace(b", ", b",")
    shape = side.translate(None, _DIGITS)
    row = shape[1 : shape.find(b"]") + 1]
    count = len(shape) // (len(row) + 1)
    if row not in _PLAIN_ROWS or shape != b"[%b%b]" % (row, (b"," + row) * (count - 1)):
        return None
    cells = side.translate(None, b'[]"')
    cut = 2 * min(depth or count, count)
    try:
        numbers = list(map(_to_decimal, cells.decode().split(",", cut)[:cut]))
        # A float costs a fraction of a Decimal. It may tie two prices, but never swaps them.
        ranks = _decode_floats(b"[%b]" % cells)[cut - 2 :: 2] if cut < 2 * count else None
    except MALFORMED:
        return None
    prices, is_better = numbers[::2], gt if is_bid else lt
    if not (all(numbers) and all(map(is_better, prices, prices[1:]))):
        return None
    if ranks and not is_better(ranks[0], (max if is_bid else min)(ranks[1:])):
        return None
    return tuple(map(Level, prices, numbers[1::2]))
