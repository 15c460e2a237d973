"""Bitrue's lists are read whole, and no page is asked for that can only repeat another."""

from functools import partial

import pytest

from asyncsdk.adapter.paging import KnownRow
from asyncsdk.venues.bitrue.history import Cursor, read_page

SINCE = 5000


async def read(times, first_id):
    """The ids that come from `SINCE` on, and each reply as the range of its ids."""
    rows = [KnownRow(str(number), time) for number, time in enumerate(times, first_id)]
    replies, ids = [], set()

    async def fetch(limit, end_time=10**9, from_id=None):
        if from_id:
            page = [row for row in rows if int(row.id) >= int(from_id)][:limit]
        else:
            page = [row for row in rows if row.time <= end_time][-limit:]
        replies.append((page[0].id, page[-1].id))
        return page

    turn = partial(read_page, fetch, SINCE)
    page = await turn(None)
    while True:
        ids.update(int(row.id) for row in page.rows if row.time >= SINCE)
        if page.cursor is None:
            assert page.complete
            return sorted(ids), replies
        page = await turn(page.cursor)


@pytest.mark.parametrize("first_id", [1, 8500])  # ids grow by a digit on the way
@pytest.mark.parametrize("step", [0, 7])
async def test_a_long_list_is_read_whole_with_no_page_twice(step, first_id):
    times = [SINCE - 1] * 3 + [SINCE + step * number for number in range(2500)]
    ids, replies = await read(times, first_id)
    assert ids == list(range(first_id + 3, first_id + 2503))
    assert len(set(replies)) == len(replies)


@pytest.mark.parametrize("odd", ["", "x", "2x0", "not a number"])
async def test_a_row_with_an_odd_id_does_not_move_the_cursor(odd):
    async def fetch(limit):
        ids = [odd, *map(str, range(2, limit + 1))]
        return [KnownRow(each, SINCE + 10 * number) for number, each in enumerate(ids)]

    assert (await read_page(fetch, SINCE, Cursor("newest"))).cursor.held_from == 2
