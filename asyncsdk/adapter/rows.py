"""Reading a list row by row, so that one which cannot be read harms no other."""

import asyncio
import logging
from collections.abc import Callable, Iterable, Sequence
from contextlib import suppress
from functools import lru_cache
from itertools import repeat
from typing import Any, Generic, TypeVar

from msgspec import Raw, Struct, structs

from asyncsdk.adapter.catalog import Catalog
from asyncsdk.adapter.known_rows import Glance, memory
from asyncsdk.adapter.paging import KnownRow, Page, Row, UnreadableRow
from asyncsdk.decoding import MALFORMED, MaybeId, MaybeTime, decoder
from asyncsdk.errors import Unavailable
from asyncsdk.model import Balance, Market

log = logging.getLogger("asyncsdk")

Wire = TypeVar("Wire")

_BAD_ROW = (*MALFORMED, Unavailable)
_MOST_WARNINGS = 100
_LONGEST_RECALLED = 2000  # bytes of a row
_ROWS_A_TURN = 200  # then frames and the consumer get theirs


class Skipped(Struct, frozen=True):
    """Keeps a row's place while paging, which counts rows and steps by their ids and times."""

    id: str  # "" if not even that could be read
    time: int | None
    unreadable: UnreadableRow | None = None  # None for a good row that is not wanted


class RowReader(Struct, Generic[Wire], frozen=True):
    """How a venue's rows of one kind become values. The names are those of the JSON fields.

    `convert` gives None for an unwanted row, and raises ValueError or Unavailable for a bad one.
    """

    shape: type[Wire]
    convert: Callable[[Wire, Market], Any]
    id_field: str | tuple[str, ...]  # or several, of which the first that is there counts
    market_field: str = "symbol"
    order_field: str = "orderId"
    time_field: str = "time"
    glance: Glance | None = None

    async def read(self, rows: Sequence[Raw], market: Market | None, catalog: Catalog) -> list[Any]:
        """A value, a `KnownRow` or a `Skipped` for each row.

        With no `market`, each row names its own.
        """
        values = await self._read_some(rows[:_ROWS_A_TURN], market, catalog)
        for start in range(_ROWS_A_TURN, len(rows), _ROWS_A_TURN):
            await asyncio.sleep(0)
            values += await self._read_some(rows[start : start + _ROWS_A_TURN], market, catalog)
        return values

    async def _read_some(
        self, rows: Sequence[Raw], market: Market | None, catalog: Catalog
    ) -> list[Any]:
        if market is not None:
            return self._read_market(rows, market)
        pairs = zip(rows, await self._markets_of(rows, catalog), strict=True)
        return [self._read_market([row], its_market)[0] for row, its_market in pairs]

    def _read_market(self, rows: Sequence[Raw], market: Market | None) -> list[Any]:
        seen: Iterable[KnownRow | None] = repeat(None)
        if market is not None and self.glance is not None and (known := memory.get()) is not None:
            with suppress(*MALFORMED):
                seen = self.glance(rows, market.symbol, known)
        return [each or self._read_one(row, market) for row, each in zip(rows, seen, strict=False)]

    async def _markets_of(self, rows: Sequence[Raw], catalog: Catalog) -> Iterable[Market | None]:
        spellings = [_peek(row, MaybeId, self.market_field) for row in rows]
        return map((await catalog.spelt(set(filter(None, spellings)))).get, spellings)

    def _read_one(self, row: Raw, market: Market | None) -> Any:
        reason = "its market is not in the venue's list"
        if market is not None:
            try:
                value = self.convert(_decode(self.shape, row), market)
            except _BAD_ROW as error:
                reason = f"{error!s:.200}"
            else:
                return self._skipped(row, None) if value is None else value
        symbol = market.symbol if market else _peek(row, MaybeId, self.market_field)
        order_id, time = _peek(row, MaybeId, self.order_field), self._time(row)
        return self._skipped(row, UnreadableRow(reason, symbol, order_id, time))

    def _skipped(self, row: Raw, why: UnreadableRow | None) -> Skipped:
        names = (self.id_field,) if isinstance(self.id_field, str) else self.id_field
        return Skipped(_peek(row, MaybeId, *names) or "", self._time(row), why)

    def _time(self, row: Raw) -> int | None:
        return _peek(row, MaybeTime, self.time_field) or None


def sift(page: Page[Any], since: int | None = None) -> Page[Row]:
    """Once paging is done with a page, move each `KnownRow` and `Skipped` out of its rows."""
    if set(map(type, page.rows)) == {KnownRow}:  # as is usual in an audit
        return structs.replace(page, rows=[], known=page.rows)
    if known := [row for row in page.rows if type(row) is KnownRow]:
        others = [row for row in page.rows if type(row) is not KnownRow]
        page = structs.replace(page, rows=others, known=known)
    skipped = [row for row in page.rows if type(row) is Skipped]
    if not skipped:
        return page
    unreadable = tuple(
        row.unreadable
        for row in skipped
        if row.unreadable and not (since and row.time and row.time < since)
    )
    rows = [row for row in page.rows if type(row) is not Skipped]
    return structs.replace(page, rows=rows, unreadable=page.unreadable + unreadable)


class Balances(list[Balance]):
    """A list of balances, and the assets whose rows were left out. None is one with no name."""

    unreadable: frozenset[str | None] = frozenset()


def may_hide(balances: Sequence[Balance], asset: str) -> bool:
    """Whether this asset's absence from a reply proves nothing."""
    return isinstance(balances, Balances) and not balances.unreadable.isdisjoint((asset, None))


def require_whole(balances: Sequence[Balance]) -> None:
    """Raises Unavailable if a row was left out."""
    if isinstance(balances, Balances) and balances.unreadable:
        assets = ", ".join(sorted(asset or "an unnamed asset" for asset in balances.unreadable))
        raise Unavailable(f"the balance of {assets:.200} could not be read; the log says why")


class BalanceReader(Generic[Wire]):
    """`name` gives the unified name of the asset in `asset_field`, for a row that is left out."""

    def __init__(
        self,
        shape: type[Wire],
        convert: Callable[[Wire], Balance],
        asset_field: str = "asset",
        name: Callable[[str], str] = str.upper,
    ) -> None:
        self._decode: Callable[[Raw], Wire] = decoder(shape).decode
        self._convert: Callable[[Wire], Balance] = convert
        self._asset_field = asset_field
        self._name = name
        self._warned_of: set[str | None] = set()

    def read(self, rows: Iterable[Raw]) -> Balances:
        """Raises Unavailable if there are rows and none can be read."""
        balances, reasons = Balances(), {}
        for row in rows:
            try:
                balances.append(self._convert(self._decode(row)))
            except _BAD_ROW as error:
                asset = _peek(row, MaybeId, self._asset_field)
                reasons[asset and self._name(asset)] = f"{error!s:.200}"
        if reasons and not balances:
            raise Unavailable(f"no balance could be read: {next(iter(reasons.values()))}")
        for asset in list(reasons.keys() - self._warned_of)[:_MOST_WARNINGS]:
            log.warning("left out the unreadable balance of %r: %r", asset, reasons[asset])
        self._warned_of = set(reasons)  # a poll repeats them every second
        balances.unreadable = frozenset(reasons)
        return balances


def _decode(shape: Any, row: Raw) -> Any:
    """Each poll lists most of the last one's rows again, so recent ones are decoded only once."""
    if len(row) > _LONGEST_RECALLED:
        return decoder(shape).decode(row)
    return _decode_once(shape, bytes(row))


@lru_cache(maxsize=1024)
def _decode_once(shape: Any, row: bytes) -> Any:
    return decoder(shape).decode(row)


def _peek(row: Raw, shape: Any, *names: str) -> Any:
    """The first of these fields that can be read, whatever else the row holds."""
    for name in names:
        try:
            field = decoder(dict[str, Raw]).decode(row).get(name)
            if field is not None and (value := decoder(shape).decode(field)) is not None:
                return value
        except MALFORMED:
            continue
    return None
