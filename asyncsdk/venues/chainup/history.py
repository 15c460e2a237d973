"""Paging through ChainUp's past orders and fills, whose filters are barely documented.

A cursor is the call that reads the next page. Pages overlap, so it does not matter whether a
bound is inclusive, and the two rows of a self-trade always meet on one page.
"""

from collections.abc import Awaitable, Callable, Sequence
from contextlib import suppress
from functools import partial
from typing import Any, Protocol

from asyncsdk.adapter.paging import Page
from asyncsdk.errors import Rejected, Unavailable, Unsupported
from asyncsdk.http.clock import Clock
from asyncsdk.venues.chainup.errors import UNKNOWN_PATH


class Listed(Protocol):
    @property
    def id(self) -> str: ...

    @property
    def time(self) -> int | None: ...


Fetch = Callable[..., Awaitable[list[Any]]]  # of `Listed` rows, which the pages then hold

_DAY = 86_400_000
_WINDOW = 7 * _DAY - 60_000  # short of the limit, as the clocks differ
_KEPT = 180 * _DAY
_PAGE = 100
_PROBE = 10


class ByTime:
    """Reads a v3 list backwards, a week or a page at a time."""

    def __init__(self, fetch: Fetch, since: int | None, clock: Clock) -> None:
        self._fetch = fetch
        self._since = since
        self._clock = clock

    async def read(self, end: int | None = None) -> Page[Any]:
        """Without an `end`, the venue lists the last seven days by its own clock."""
        rows = await self._list(None if end is None else end - _WINDOW, end)
        now = self._clock.now()
        times = [row.time for row in rows if row.time]
        if end is not None and any(time > end + 1000 for time in times):
            return Page([], complete=False)  # the filter is ignored

        if len(rows) < _PAGE:
            next_end = (end or now) - _WINDOW + 1
        elif times:
            next_end = _just_after_oldest(times, end)
        else:
            return Page(rows, complete=False)
        kept_from = now - _KEPT
        if next_end < max(self._since or 0, kept_from):
            return Page(rows, complete=not self._since or self._since >= kept_from)
        if end is not None and next_end >= end:
            return Page(rows, complete=False)  # one instant holds more than a page
        return Page(rows, partial(self.read, next_end))

    async def _list(self, start: int | None, end: int | None) -> list[Any]:
        if start is not None and end is not None:
            start = min(max(start, self._clock.now() - _KEPT), end - 1)
        try:
            return await self._fetch(limit=_PAGE, start_time=start, end_time=end)
        except Rejected as error:
            if error.code != UNKNOWN_PATH and error.status != 404:
                raise
        raise Unsupported("this ChainUp operator does not serve /sapi/v3, which lists past orders")


class ById:
    """Reads the newest fills, then finds out by trial which way `fromId` goes, and follows it."""

    def __init__(
        self, fetch: Fetch, since: int | None, fallback: ByTime | None, long_page: int = 1000
    ) -> None:
        self._fetch = fetch
        self._long_page = long_page
        self._since = since or 0
        self._fallback = fallback

    async def read(self, limit: int = _PAGE) -> Page[Any]:
        rows = await self._fetch(limit=limit)
        if self._is_last(rows):
            return Page(rows)
        if limit == _PAGE:
            return Page([], partial(self.read, self._long_page))
        low, high = _id_range(rows)
        end = _just_after_oldest([row.time for row in rows if row.time] or [0], None)
        return Page(rows, partial(self._probe, low, high, end))

    async def _probe(self, low: int, high: int, end: int) -> Page[Any]:
        """The fills from `low` to `high` are held. Ask for a few from just inside that range."""
        first, last = _id_range(await self._fetch(limit=_PROBE, from_id=str(low + 1)))
        if 0 < low <= last <= low + 1:
            return await self._backwards(low)
        if low < first and last < high:
            return await self._seek(low, high - low if self._since else low)
        if self._fallback is not None:
            with suppress(Unsupported):
                return await self._fallback.read(end)
        return Page([], complete=False)

    async def _backwards(self, held_from: int) -> Page[Any]:
        rows = await self._overlapping(held_from, from_id=held_from + 1)
        older = [row for row in rows if int(row.id or 0) <= held_from]
        next_page = None if self._is_last(rows) else partial(self._backwards, _id_range(rows)[0])
        return Page(older, next_page)

    async def _seek(self, held_from: int, reach: int) -> Page[Any]:
        """Reach further and further back for a place to read forwards from."""
        start = max(held_from - reach, 1)
        rows = await self._fetch(limit=self._long_page, from_id=str(start))
        if start > 1 and not self._reaches_since(rows):
            return Page([], partial(self._seek, held_from, reach * 4))
        return self._onwards(rows, held_from)

    async def _forwards(self, reached: int, held_from: int) -> Page[Any]:
        return self._onwards(await self._overlapping(reached, from_id=reached - 1), held_from)

    def _onwards(self, rows: list[Any], held_from: int) -> Page[Any]:
        reached = _id_range(rows)[1]
        if not reached:
            raise _disorder()
        older = [row for row in rows if int(row.id or 0) <= held_from]
        next_page = None if reached > held_from else partial(self._forwards, reached, held_from)
        return Page(older, next_page)

    async def _overlapping(self, held: int, from_id: int) -> list[Any]:
        rows = await self._fetch(limit=self._long_page, from_id=str(from_id))
        low, high = _id_range(rows)
        if not low <= held <= high:
            raise _disorder()
        return rows

    def _is_last(self, rows: list[Any]) -> bool:
        # Any round count may be a cap that the operator applies without notice.
        may_be_cut = bool(rows) and len(rows) % _PAGE == 0
        return not may_be_cut or self._reaches_since(rows)

    def _reaches_since(self, rows: Sequence[Listed]) -> bool:
        return any(row.time and row.time < self._since for row in rows)


def _just_after_oldest(times: list[int], end: int | None) -> int:
    """An end time that keeps the oldest of these rows, and all of its neighbours, in range."""
    oldest = min(times)
    if all(time % 1000 == 0 for time in times):  # cut to seconds
        return oldest + 1000
    return oldest if end in times else oldest + 1  # a row at `end` shows that it is inclusive


def _id_range(rows: Sequence[Listed]) -> tuple[int, int]:
    """(0, 0) unless there are ids and each is a number. An unreadable row may have none."""
    ids = [row.id for row in rows if row.id]
    if not (ids and all(each.isdecimal() and len(each) < 40 for each in ids)):
        return 0, 0
    return min(map(int, ids)), max(map(int, ids))


def _disorder() -> Unavailable:
    return Unavailable("chainup's pages of fills do not join up; it is safe to try again")
