"""The one paging loop."""

from collections.abc import Awaitable, Callable, Hashable
from typing import Any, Generic, TypeVar

from msgspec import Struct

from asyncsdk.model import Fill, Order

Row = TypeVar("Row", Order, Fill)

_MAX_PAGES = 10_000
_MAX_STALE_PAGES = 5


class UnreadableRow(Struct, frozen=True):
    """Why a row was left out of a page, with as much of it as could be made out."""

    reason: str
    symbol: str | None = None
    order_id: str | None = None
    time: int | None = None


class Page(Struct, Generic[Row], frozen=True):
    """Rows in any order; repeats and rows from before `since` do no harm.

    `cursor` is handed back to ask for the next page. The last page has none, and says whether
    the pages together are `complete`: proved to hold every row that was asked for. If they are
    not, what is missing is taken to be older than every row.

    A row that cannot be read is left out and told of in `unreadable`, so that it harms no other.
    """

    rows: list[Row]
    cursor: Hashable | None = None
    complete: bool = True
    unreadable: tuple[UnreadableRow, ...] = ()


async def read_pages(
    fetch: Callable[[Any], Awaitable[Page[Row]]],
    since: int | None = None,
    *,
    most_pages: int = _MAX_PAGES,
) -> Page[Row]:
    """Every page as one, oldest first. It ends even if the venue ignores the cursor."""
    rows: dict[str, Row] = {}
    cursors: set[Hashable] = set()
    unreadable: dict[UnreadableRow, None] = {}
    cursor = None
    stale_pages = 0
    while True:
        page = await fetch(cursor)
        unreadable.update(dict.fromkeys(page.unreadable))
        known = len(rows)
        rows.update((row.key if isinstance(row, Fill) else row.id, row) for row in page.rows)
        stale_pages = stale_pages + 1 if page.rows and len(rows) == known else 0
        cursor = page.cursor
        stuck = cursor in cursors or stale_pages >= _MAX_STALE_PAGES or len(cursors) >= most_pages
        if cursor is None or stuck:
            break
        cursors.add(cursor)
    wanted = [row for row in rows.values() if since is None or not row.time or row.time >= since]
    wanted.sort(key=lambda row: (row.time or 0, len(row.id), row.id))
    return Page(wanted, complete=cursor is None and page.complete, unreadable=tuple(unreadable))
