"""Paging through UbitEx's numbered lists, whose rows shift as the account trades."""

from typing import Any

from msgspec import Struct

from asyncsdk.adapter.paging import Page
from asyncsdk.venues.ubitex.futures import wire
from asyncsdk.venues.ubitex.history import PAGE_SIZE


class PageNumber(Struct, frozen=True):
    """The page to read next, and how many rows the whole list had at the last one."""

    number: int = 1
    total: int | None = None


def numbered_page(
    listing: wire.Listing, rows: list[Any], since: int | None, asked: PageNumber
) -> Page[Any]:
    """New rows push the rest back, which only repeats some. Rows that leave pull them forward."""
    if listing.page not in (None, asked.number):
        return Page(rows, complete=False)  # the number is ignored
    size, total = listing.ps or PAGE_SIZE, listing.total
    if total is not None and asked.total is not None and total < asked.total:
        pages_slipped = -((total - asked.total) // size)
        return Page(rows, PageNumber(max(asked.number - pages_slipped, 1), total))
    times = [row.time for row in rows if row.time]
    if since and times and times[-1] < min(since, times[0]):
        return Page(rows)  # the newest come first, and the start time is ignored
    goes_on = len(rows) >= size if total is None else asked.number * size < total
    if goes_on and not rows:
        return Page(rows, complete=False)
    return Page(rows, PageNumber(asked.number + 1, total) if goes_on else None)
