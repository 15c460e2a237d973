"""A busy account's audit works a little at a time, so that frames do not wait for it."""

import asyncio
import time
from decimal import Decimal
from itertools import pairwise
from operator import attrgetter

import pytest

from asyncsdk import Fill, Order, OrderStatus, OrderType, Side
from asyncsdk.account import ledger
from asyncsdk.adapter import rows
from tests.recovery.support import trade
from tests.support import read_until, until

ONE = Decimal(1)
ONLY_FRAMES = {"audit": 600, "settle": 60, "patience": 600}

pytestmark = pytest.mark.parametrize("venue", ["bitrue"])


async def steps_of(count, end):
    """By how much a count changes in each turn of the event loop, until it reaches `end`."""
    seen = [count()]
    async with asyncio.timeout(30):
        while seen[-1] != end:
            await asyncio.sleep(0)
            seen.append(count())
    return {abs(after - before) for before, after in pairwise(seen)}


def finish(books, name, filled_at):
    terms = "BTC/USDT", Side.BUY, OrderType.LIMIT, OrderStatus.FILLED, ONE, ONE, None, ONE, ONE
    books.fill(Fill(name, name, "BTC/USDT", Side.BUY, ONE, ONE, None, None, filled_at))
    books.order(Order(name, name, *terms, filled_at))


async def test_fills_are_counted_as_they_come_and_not_left_to_the_audit(sim, follow, monkeypatch):
    monkeypatch.setattr(ledger, "AT_ONCE", 3)
    _, events = await follow(**ONLY_FRAMES)
    *_, last = [trade(sim, quantity="0.001").id for _ in range(3)]
    await read_until(events, lambda event: isinstance(event, Fill) and event.id == last)
    await until(lambda: not events.ledger._uncounted)
    assert events._recovery._check._flows._moved["BTC"] == Decimal("0.003")


@pytest.mark.parametrize("memory", ["_finished", "_fills.taken"])
async def test_one_reading_forgets_all_that_is_settled_a_few_at_a_time(follow, monkeypatch, memory):
    monkeypatch.setattr(ledger, "AT_ONCE", 3)
    monkeypatch.setattr(ledger, "KEPT", 1)
    _, events = await follow(**ONLY_FRAMES)
    for number in range(10):
        finish(events.ledger, str(number), filled_at=1)
    kept = attrgetter(memory)(events.ledger)
    steps, _ = await asyncio.gather(steps_of(lambda: len(kept), 1), events.catch_up())
    assert max(steps) == 3


async def test_no_fill_is_hoped_for_from_before_what_a_reading_forgets(follow, monkeypatch):
    monkeypatch.setattr(ledger, "KEPT", 0)
    _, events = await follow(**ONLY_FRAMES)
    finish(events.ledger, "1", filled_at=7)
    hopes = events._recovery._sweeper.loose_ends.hopes
    hopes.add("BTC/USDT", 3, time.monotonic())
    await events.catch_up()
    await until(lambda: [need.start for need in hopes.needs()] == [7])


async def test_a_long_page_is_read_whole_a_few_rows_at_a_time(sim, connect, monkeypatch):
    monkeypatch.setattr(rows, "_ROWS_A_TURN", 3)
    read, read_one = [], rows.RowReader._read_one
    monkeypatch.setattr(rows.RowReader, "_read_one", lambda *a: read.append(a) or read_one(*a))
    client, ids = await connect(sim), [trade(sim).id for _ in range(10)]

    async def history():
        return [fill.id async for fill in client.fill_history("BTC/USDT")]

    steps, listed = await asyncio.gather(steps_of(lambda: len(read), 10), history())
    assert (max(steps), listed) == (3, ids)
