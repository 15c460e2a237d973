"""Paging through Echobit's lists, whose sort, cap and cursors are not published.

The first page may be cut at either end, so both are tried. To step past an end, each filter that
might do so is given a bound a few rows inside what is held. A reply counts only if it keeps to the
bound and overlaps those rows: then the filter works that way round, and no row lies between.
"""

import re
from collections.abc import Awaitable, Callable

from msgspec import Struct
from msgspec.structs import replace

from asyncsdk.adapter.paging import Page, Row
from asyncsdk.errors import Unavailable

_PAGE_SIZE = 100  # the only maximum that is published for any list
_DEFAULT_SIZE = 20
_OVERLAP = 5  # more than one row, as open orders leave the list between two pages
_OLDER, _NEWER = -1, 1
_FILTERS = {  # the likeliest first
    _OLDER: ("from_id", "end_id", "end_time"),
    _NEWER: ("end_id", "from_id", "start_time"),
}
_is_number = re.compile(r"[0-9]{1,19}").fullmatch


class Cursor(Struct, frozen=True):
    """One end of the rows that are held, and the next try at what lies past it."""

    direction: int
    edge: int  # the outermost id
    id_bound: int
    time_bound: int
    longest: int  # of the pages so far: a shorter one was not cut by a cap
    tries: int = 0
    presumed: bool = False  # this is taken for the end of the list if no filter works
    complete: bool = True  # the other end was reached, or is still to come
    other_end: "Cursor | None" = None


def number(row_id: str) -> int:
    return int(row_id) if _is_number(row_id) else 0


async def read_page(
    fetch: Callable[..., Awaitable[list[Row]]], since: int | None, cursor: Cursor | None
) -> Page[Row]:
    """`fetch` takes the `Filters` of the list."""
    filters: dict[str, object] = {"page_size": _PAGE_SIZE}
    if since:
        filters["start_time"] = since - 1  # it may be exclusive
    if cursor is None:
        return _first_page(await fetch(**filters), since)

    direction, names = cursor.direction, _FILTERS[cursor.direction]
    name = names[cursor.tries]
    by_id = name.endswith("_id")
    bound = cursor.id_bound if by_id else cursor.time_bound
    rows = await fetch(**filters | {name: str(bound) if by_id else bound})

    places = [number(row.id) if by_id else row.time or bound for row in _placed(rows)]
    keeps_to_bound = all((place - bound) * direction >= 0 for place in places)
    past_edge = [(number(row.id) - cursor.edge) * direction > 0 for row in _placed(rows)]
    if keeps_to_bound and not all(past_edge):
        # Rows made since the first page are not chased, or a busy account's list would never end.
        if len(rows) < cursor.longest and (direction == _NEWER or not any(past_edge)):
            return _at_end(rows, cursor, reached=True)
        if any(past_edge):
            if direction == _OLDER and _reaches(rows, since):
                return Page(rows)
            onward = _cursor_past(rows, direction, max(len(rows), cursor.longest))
            return Page(rows, replace(onward, tries=cursor.tries, complete=cursor.complete))

    if cursor.tries + 1 < len(names):
        return Page([], replace(cursor, tries=cursor.tries + 1))
    if direction == _NEWER and since is not None and not cursor.presumed:
        # An incomplete page would say that what is missing is old.
        raise Unavailable("echobit's list stops short of its newest rows, and no filter helps")
    return _at_end([], cursor, reached=cursor.presumed)


def _first_page(rows: list[Row], since: int | None) -> Page[Row]:
    placed = _placed(rows)
    if len(placed) <= 1:
        return Page(rows, complete=len(rows) < _DEFAULT_SIZE)
    is_small = len(rows) < _DEFAULT_SIZE  # only a cap below the default could have cut it
    is_newest_first = number(placed[0].id) > number(placed[-1].id)
    cursor = replace(_cursor_past(rows, _OLDER, len(rows)), presumed=is_small)
    if not (is_small and is_newest_first):
        newer = _cursor_past(rows, _NEWER, len(rows))
        cursor = replace(cursor, other_end=replace(newer, presumed=is_small or is_newest_first))
    return _at_end(rows, cursor, reached=True) if _reaches(rows, since) else Page(rows, cursor)


def _cursor_past(rows: list[Row], direction: int, longest: int) -> Cursor:
    inwards = sorted(_placed(rows), key=lambda row: -number(row.id) * direction)
    shared = inwards[min(_OVERLAP - 1, len(inwards) // 4)]
    # One further in, since a bound may be exclusive.
    bounds = number(shared.id) - direction, (shared.time or 0) - direction
    return Cursor(direction, number(inwards[0].id), *bounds, longest)


def _placed(rows: list[Row]) -> list[Row]:
    """An unreadable row counts towards a page's length, but may have no id to step by."""
    return [row for row in rows if row.id not in ("", "0")]


def _at_end(rows: list[Row], cursor: Cursor, *, reached: bool) -> Page[Row]:
    if cursor.other_end is not None:
        return Page(rows, replace(cursor.other_end, complete=reached))
    return Page(rows, complete=reached and cursor.complete)


def _reaches(rows: list[Row], since: int | None) -> bool:
    return since is not None and any(row.time and row.time < since for row in rows)
