"""Past orders and fills. A list that lacks rows never passes for a whole one."""

import logging
from collections.abc import AsyncIterator, Awaitable, Callable
from datetime import datetime
from functools import partial
from typing import Any, Self

from msgspec import Struct

from asyncsdk.adapter.paging import Page, Row, read_pages
from asyncsdk.arguments import to_milliseconds
from asyncsdk.errors import InvalidRequest, Unavailable
from asyncsdk.model import Market

log = logging.getLogger("asyncsdk")


class Span(Struct, frozen=True):
    """From `since` to just before `until`, in milliseconds. None leaves that end open."""

    since: int | None
    until: int | None

    @classmethod
    def of(cls, since: int | datetime | None, until: int | datetime | None) -> Self:
        """A caller's span. It starts on a whole second, as some venues cut their times to those."""
        start, end = to_milliseconds(since), to_milliseconds(until, "until")
        if start is not None and end is not None and end < start:
            raise InvalidRequest(f"until ({end}) is before since ({start})")
        return cls(start and start - start % 1000, end)

    def may_hold(self, time: int | None) -> bool:
        """A row without a time may belong anywhere."""
        return not time or ((self.since or 0) <= time and (self.until is None or time < self.until))


async def read_history(
    fetch: Callable[[Market, int | None, Any], Awaitable[Page[Row]]],
    market: Market,
    span: Span,
    kind: str,
) -> AsyncIterator[Row]:
    """Yield the rows, oldest first, then raise Unavailable if some are missing."""
    history = await read_pages(partial(fetch, market, span.since), span.since)
    rows = [row for row in history.rows if span.may_hold(row.time)]
    what = f"{kind} of {market.symbol}"
    if not history.complete and span.since is None:
        log.warning("the venue lists only the %d newest %s", len(history.rows), what)
    for row in rows:
        yield row
    if not history.complete and span.since is not None:
        raise Unavailable(
            f"the venue does not list the {what} back to {span.since}; "
            f"the {len(rows)} newest rows were delivered"
        )
    if unreadable := [row for row in history.unreadable if span.may_hold(row.time)]:
        raise Unavailable(
            f"{len(unreadable)} of the {what} could not be read: {unreadable[0].reason}; "
            f"the other {len(rows)} were delivered"
        )
