"""UbitEx's cursor pages."""

from collections.abc import Callable, Iterable
from itertools import islice
from typing import Protocol, TypeVar

from ...wire import Json, Request


class Numbered(Protocol):
    @property
    def number(self) -> int: ...


T = TypeVar("T", bound=Numbered)

# Gives the rows with ids from the first argument to the second, newest first if the third says so.
Source = Callable[[int | None, int | None, bool], Iterable[T]]


def cursor_page(request: Request, source: Source[T], write: Callable[[T], Json]) -> Json:
    """NEXT goes back in time and PREV forward. `fromId` is left out; items are newest first."""
    cursor, limit = request.integer("fromId"), request.limit(20, 100)
    back = request.choice("direction", ("NEXT", "PREV"), "NEXT") == "NEXT" or cursor is None
    rows = (
        source(None, cursor and cursor - 1, True)
        if back
        else source((cursor or 0) + 1, None, False)
    )
    page = list(islice(rows, limit + 1))
    more, items = len(page) > limit, [write(row) for row in page[:limit]]
    if back:
        return {"hasPrev": cursor is not None, "hasNext": more, "items": items}
    return {"hasPrev": more, "hasNext": True, "items": items[::-1]}


def listed(oldest_first: Iterable[T]) -> Source[T]:
    """A source for rows too few to be worth an index."""

    def source(first: int | None, last: int | None, newest_first: bool) -> list[T]:
        rows = [row for row in oldest_first if (first or 0) <= row.number <= (last or row.number)]
        return rows[::-1] if newest_first else rows

    return source
