"""Fetches a venue's lists: of one market, or of the whole account where that costs less."""

import logging
import time
from collections.abc import Awaitable, Callable, Collection
from functools import partial
from typing import Any, TypeVar, cast

from msgspec import Struct

from asyncsdk.account.recovery.agenda import Key, Part, tries_around
from asyncsdk.adapter.adapter import AccountList, Adapter
from asyncsdk.adapter.futures import FuturesAdapter
from asyncsdk.adapter.known_rows import Memory, memory
from asyncsdk.adapter.paging import Page, Pager
from asyncsdk.errors import Error
from asyncsdk.tasks import finish_all

log = logging.getLogger("asyncsdk")

T = TypeVar("T")

_AT_ONCE = 4
_TRIES_A_PAGE = 3  # then the pages before it are given up, as the cursor may be at fault


class Listing(Struct):
    page: Page[Any]
    start: int
    began: float


class _Unfinished(Struct):
    pager: Pager[Any]
    start: int
    began: float
    failures: int = 0


class Lists:
    def __init__(self, adapter: Adapter, known: Memory) -> None:
        self._adapter = adapter
        self._known = known
        self._timing = adapter.rest.settings.timing
        self._unfinished: dict[Key, _Unfinished] = {}
        self._shunned: dict[Part, tuple[float, float]] = {}  # account-wide lists: since, until

    def prefers_account(self, part: Part, markets: int) -> bool:
        if part in self._shunned and time.monotonic() < self._shunned[part][1]:
            return False
        name = cast(AccountList, part.value)
        return markets > 1 and self._adapter.prefers_account_list(name, markets)

    async def of_market(self, part: Part, symbol: str, start: int) -> Listing:
        adapter = self._adapter
        market = adapter.catalog.ever_listed[symbol]
        if part is Part.OPEN_ORDERS:
            return await self._read((part, symbol), partial(adapter.open_orders, market), 0)
        orders = adapter.watched_orders if isinstance(adapter, FuturesAdapter) else adapter.orders
        fetch = adapter.fills if part is Part.FILLS else orders
        return await self._read((part, symbol), partial(fetch, market, start), start)

    async def of_account(self, part: Part, start: int) -> Listing | None:
        """None if it cannot stand in for the markets' own lists. Raises only part of the way in."""
        adapter, key = self._adapter, (part, None)
        try:
            if part is Part.OPEN_ORDERS:
                listing = await self._read(key, adapter.account_open_orders, 0)
            else:
                fetch = adapter.account_fills if part is Part.FILLS else adapter.account_orders
                listing = await self._read(key, partial(fetch, start), start)
        except Error as error:
            if key in self._unfinished:
                raise
            log.info("reading market by market: %s", error)
        else:
            if listing.page.complete and all(row.symbol for row in listing.page.unreadable):
                self._shunned.pop(part, None)
                return listing
        now = time.monotonic()
        since, _ = self._shunned.get(part, (now, now))
        self._shunned[part] = since, tries_around(self._timing, since, now, self._timing.audit)[1]
        return None

    async def _read(self, key: Key, fetch: Callable[[Any], Awaitable[Any]], start: int) -> Listing:
        read = self._unfinished.pop(key, None)
        read = read or _Unfinished(Pager(fetch, start), start, time.monotonic())
        kept, is_history = read.pager.pages_kept, key[0] is not Part.OPEN_ORDERS
        before = memory.set(self._known if is_history else None)
        try:
            return Listing(await read.pager.read(), read.start, read.began)
        except Error:
            read.failures = read.failures + 1 if read.pager.pages_kept == kept else 1
            # Only a history does not go stale.
            if is_history and read.pager.pages_kept and read.failures < _TRIES_A_PAGE:
                self._unfinished[key] = read
            raise
        finally:
            memory.reset(before)


async def a_few_at_once(call: Callable[[T], Awaitable[None]], items: Collection[T]) -> None:
    waiting = iter(items)

    async def work() -> None:
        for item in waiting:
            await call(item)

    await finish_all(work() for _ in range(min(len(items), _AT_ONCE)))
