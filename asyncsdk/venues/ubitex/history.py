"""Paging through UbitEx's lists, whose cursors and caps are not documented."""

from collections.abc import Awaitable, Callable

from msgspec import Struct, structs

from asyncsdk.adapter.paging import Page, Row
from asyncsdk.model import Order, Side

PAGE_SIZE = 100
_USUAL_DEFAULTS = (10, 20, 50)


class Cursor(Struct, frozen=True):
    """It starts from the last id but one, so a page that follows on holds the last row again."""

    from_id: str
    last_id: str


def past_page(
    rows: list[Row], has_next: bool | None, since: int | None, cursor: Cursor | None
) -> Page[Row]:
    """One page of past orders or fills, which come newest first."""
    if cursor and all(row.id != cursor.last_id for row in rows):
        return Page([], complete=False)  # the venue took the cursor for something else
    if not (len(rows) >= PAGE_SIZE if has_next is None else has_next):
        return Page(rows)
    # Both sides of a self-trade have one id, and an unreadable row may have none.
    ids = [row.id for row in rows if row.id]
    earlier = [each for each in ids if each != ids[-1]]
    if not earlier:
        return Page(rows, complete=False)
    if since and all(row.time and row.time < since for row in rows):
        return Page(rows)  # the venue ignored the start time
    return Page(rows, Cursor(earlier[-1], ids[-1]))


class OpenCursor(Struct, frozen=True):
    limit: int | None = None
    side: Side | None = None
    cap: int = 0  # the venue has given this many rows at once, so fewer is all
    complete: bool = True


async def open_page(
    fetch: Callable[..., Awaitable[list[Order]]], cursor: OpenCursor | None
) -> Page[Order]:
    """Open orders have no pages, so a list of a round length may have been cut short.

    It is then asked for with a limit, or one side at a time. `fetch` takes `limit` and `side`.
    """
    cursor = cursor or OpenCursor()
    rows = await fetch(limit=cursor.limit, side=cursor.side)
    if cursor.side is not None:
        complete = cursor.complete and len(rows) < cursor.cap
        if cursor.side is Side.BUY:
            return Page(rows, structs.replace(cursor, side=Side.SELL, complete=complete))
        return Page(rows, complete=complete)
    if cursor.limit is None and len(rows) in _USUAL_DEFAULTS:
        return Page(rows, OpenCursor(PAGE_SIZE))
    if rows and len(rows) % PAGE_SIZE == 0:
        return Page(rows, OpenCursor(cursor.limit, Side.BUY, len(rows)))
    return Page(rows)
