"""Shapes of market data that several venues share."""

from collections.abc import Awaitable, Callable, Collection, Iterable, Sequence
from decimal import Decimal
from functools import cache
from typing import Annotated, Any, TypeVar

from msgspec import Raw, Struct

from asyncsdk.decoding import MAX_TIME, AmountOrZero, decode_rows, row_of
from asyncsdk.errors import Rejected, Unavailable
from asyncsdk.model import Level, Side, Source, Trade
from asyncsdk.model.amounts import is_plausible

T = TypeVar("T")

TAKER_SIDES = {True: Side.SELL, False: Side.BUY, None: None}  # by whether the buyer was the maker

_LATEST_SECONDS = 10**11
_MOST_NAMED = 20


class BookLevel(Struct, frozen=True, array_like=True, gc=False):
    """Any further columns are ignored. A blank is 0."""

    price: AmountOrZero
    quantity: AmountOrZero


class TradeRow(Struct, kw_only=True, gc=False):
    """A public trade, decoded with no hook. A venue's subclass gives the fields their names."""

    price: Decimal
    quantity: Decimal
    time: int | str
    id: int | str | None = None

    def __post_init__(self) -> None:
        if not (is_plausible(self.price) and is_plausible(self.quantity)):
            raise ValueError("a trade holds a number that is no amount")
        if not 0 <= int(self.time or 0) <= MAX_TIME:
            raise ValueError("a trade holds a number that is no time")

    def to_trade(self, symbol: str, side: Side | None, source: Source = Source.REST) -> Trade:
        id = None if self.id is None else str(self.id)
        return Trade(id, symbol, side, self.price, self.quantity, int(self.time or 0), source)


def to_levels(rows: Iterable[BookLevel]) -> tuple[Level, ...]:
    return tuple(Level(row.price, row.quantity) for row in rows)


async def named_or_all(read: Callable[[Collection[str]], Awaitable[T]], ids: Collection[str]) -> T:
    """Ask for a few markets by name, or else for all, by naming none."""
    if len(ids) <= _MOST_NAMED:
        try:
            return await read(ids)
        except Rejected as error:  # one that has been delisted must not sink the others
            if len(ids) == 1 or type(error) is not Rejected:
                raise
    return await read(())


def to_open_time(time: int) -> int:
    """Milliseconds, from a candle's time in seconds or in milliseconds."""
    return time * 1000 if time < _LATEST_SECONDS else time


@cache
def raw_rows(shape: type) -> Any:
    """The reply type of a list that `sound_rows` then decodes."""
    return list[Annotated[Raw, row_of(shape)]]


def sound_rows(rows: Sequence[Raw], shape: type[T]) -> list[T]:
    """The candles or tickers that can be read. If none can, the venue has changed its format."""
    decoded = decode_rows(rows, shape)
    # Blanks are how some venues list an interval in which nothing traded.
    if rows and not decoded and not any(blank in bytes(rows[0]) for blank in (b"null", b'""')):
        raise Unavailable(f"none of the {len(rows)} rows could be read as a {shape.__name__}")
    return decoded
