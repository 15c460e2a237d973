"""Paging through Bitrue's lists of orders and fills, whose filters may be ignored.

No filter is trusted: a page counts only if it overlaps the rows already held. The newest rows are
read first, then older ones by time. Where one second holds more than a page, or the times are
ignored, the rest is read forwards by id.
"""

from collections.abc import Awaitable, Callable
from typing import Literal

from msgspec import Struct

from asyncsdk.adapter.paging import Page, Row

_USUAL = 100  # also what a venue that ignores `limit` would send
_MOST = 1000


class Cursor(Struct, frozen=True):
    step: Literal["newest", "back", "anchor", "forward"]
    value: int = 0
    held_from: int = 0  # the rows from this id on are held without a hole


async def read_page(
    fetch: Callable[..., Awaitable[list[Row]]], since: int | None, cursor: Cursor | None
) -> Page[Row]:
    """`fetch` takes `limit`, and `end_time` or `from_id`."""
    since = since or 0
    if cursor is None:
        rows = await fetch(limit=_USUAL)
        return Page(rows, Cursor("newest") if _goes_on(rows, since) else None)

    if cursor.step == "newest":
        rows = await fetch(limit=_MOST)
        return _back_from(rows, since, _id_range(rows)[0])

    if cursor.step == "back":
        rows = await fetch(limit=_MOST, end_time=cursor.value)
        low, high = _id_range(rows)
        if high >= cursor.held_from and (low < cursor.held_from or not _is_full(rows)):
            return _back_from(rows, since, low)
        return Page([], Cursor("anchor", held_from=cursor.held_from))

    if cursor.step == "anchor":
        rows = await fetch(limit=_USUAL, end_time=since - 1) if since else []
        older = [row for row in rows if row.time and row.time < since]
        return Page([], Cursor("forward", _id_range(older)[1] or 1, cursor.held_from))

    rows = await fetch(limit=_MOST, from_id=str(cursor.value))
    low, high = _id_range(rows)
    from_the_start = cursor.value == 1 and 0 < low < cursor.held_from
    if low != cursor.value and not from_the_start:
        return Page([], complete=False)
    if high >= cursor.held_from:
        return Page(rows)
    return Page(rows, Cursor("forward", high, cursor.held_from))


def _back_from(rows: list[Row], since: int, lowest_id: int) -> Page[Row]:
    if not _goes_on(rows, since):
        return Page(rows)
    second_ends = (_oldest(rows) or 0) // 1000 * 1000 + 999
    if all(row.time and row.time <= second_ends for row in rows):  # a step back gives them again
        return Page(rows, Cursor("anchor", held_from=lowest_id))
    return Page(rows, Cursor("back", second_ends, lowest_id))


def _is_full(rows: list[Row]) -> bool:
    return len(rows) == _USUAL or len(rows) >= _MOST


def _goes_on(rows: list[Row], since: int) -> bool:
    return _is_full(rows) and (_oldest(rows) or since) >= since


def _oldest(rows: list[Row]) -> int | None:
    return min(filter(None, [row.time for row in rows]), default=None)


def _id_range(rows: list[Row]) -> tuple[int, int]:
    """Sorted as text, which is much quicker than making each a number."""
    ids = sorted(sorted([row.id for row in rows]), key=len)
    if ids and not (ids[0].isdecimal() and ids[-1].isdecimal()):
        ids = list(filter(str.isdecimal, ids))
    return (int(ids[0]), int(ids[-1])) if ids else (0, 0)
