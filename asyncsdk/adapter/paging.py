"""The one paging loop."""

from collections.abc import Awaitable, Callable, Collection, Hashable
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


class KnownRow(Struct, frozen=True, gc=False):
    """All that was read of a row which the stream that asked for it has already."""

    id: str
    time: int


class Page(Struct, Generic[Row], frozen=True):
    """Rows in any order; repeats and rows from before `since` do no harm.

    `cursor` is handed back to ask for the next page. The last page has none, and says whether
    the pages together are `complete`: proved to hold every row that was asked for. If they are
    not, what is missing is taken to be older than every row.

    A row that cannot be read is left out and told of in `unreadable`, so that it harms no other.
    Only the built-in venues leave out rows as `known`.
    """

    rows: list[Row]
    cursor: Hashable | None = None
    complete: bool = True
    unreadable: tuple[UnreadableRow, ...] = ()
    known: Collection[KnownRow] = ()


class Pager(Generic[Row]):
    """Reads a list to its end, even if the venue ignores the cursor.

    After an error it keeps the pages that it has, and the next `read` goes on from there.
    """

    def __init__(
        self,
        fetch: Callable[[Any], Awaitable[Page[Row]]],
        since: int | None = None,
        most_pages: int = _MAX_PAGES,
    ) -> None:
        self._fetch: Callable[[Any], Awaitable[Page[Row]]] = fetch
        self._since = since
        self._most_pages = most_pages
        self._rows: dict[Hashable, Row] = {}
        self._unreadable: dict[UnreadableRow, None] = {}
        self._known: dict[KnownRow, None] = {}  # a set is slow to free, in its random order
        self._cursor: Hashable | None = None
        self._cursors: set[Hashable] = set()

    @property
    def pages_kept(self) -> int:
        return len(self._cursors)

    async def read(self) -> Page[Row]:
        """Every page as one, oldest first. Known rows are kept only to show where one is cut."""
        rows, known, cursors = self._rows, self._known, self._cursors
        stale_pages = 0
        while True:
            page = await self._fetch(self._cursor)
            self._unreadable.update(dict.fromkeys(page.unreadable))
            held = len(rows) + len(known)
            rows.update((_identity(row), row) for row in page.rows)
            known.update(dict.fromkeys(page.known))
            is_stale = (page.rows or page.known) and len(rows) + len(known) == held
            stale_pages = stale_pages + 1 if is_stale else 0
            cursor = self._cursor = page.cursor
            is_stuck = cursor in cursors or stale_pages >= _MAX_STALE_PAGES
            if cursor is None or is_stuck or len(cursors) >= self._most_pages:
                break
            cursors.add(cursor)
        since = self._since or 0
        wanted = [row for row in rows.values() if not row.time or row.time >= since]
        wanted.sort(key=lambda row: (row.time or 0, len(row.id), row.id))
        complete = cursor is None and page.complete
        recent = () if complete else tuple(row for row in known if row.time >= since)
        return Page(wanted, None, complete, tuple(self._unreadable), recent)


async def read_pages(
    fetch: Callable[[Any], Awaitable[Page[Row]]],
    since: int | None = None,
    *,
    most_pages: int = _MAX_PAGES,
) -> Page[Row]:
    """Every page as one, oldest first."""
    return await Pager(fetch, since, most_pages).read()


def _identity(row: Order | Fill) -> Hashable:
    """Ids can repeat across markets."""
    return row.key if isinstance(row, Fill) else (row.symbol, row.id)
