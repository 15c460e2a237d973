"""Lists are read whole, or said not to be, under each reading of what the venue leaves unsaid."""

from dataclasses import dataclass
from itertools import product

import pytest

from asyncsdk import NoLimit, Unavailable
from tests.support import calls
from tests.venues.echobit import stage

START = 1_790_000_000_000
FIRST_ID = (START - 1_514_736_000_000) << 23


@dataclass
class Reading:
    """One way in which the venue might serve a list."""

    from_id: str = "upper"  # which bound it is, or "ignored"; `endId` is the other
    inclusive: bool = False
    keeps: str = "newest"  # the rows that a cap leaves, or those "nearest" to the id given
    descending: bool = True
    cap: int = 30
    times: bool = True
    key: str = "orderId"

    def serve(self, rows):
        def answer(request):
            query = {name: int(value) for name, value in request.query.items() if value.isdecimal()}
            ids = query.get("endId"), query.get("fromId")
            low, high = {"upper": ids, "lower": ids[::-1], "ignored": (None, None)}[self.from_id]
            span = (query.get("startTime"), query.get("endTime")) if self.times else (None, None)
            chosen = [
                row
                for row in rows
                if self.within(row[self.key], low, high) and self.within(row["time"], *span)
            ]
            size = min(query.get("pageSize", 20), self.cap)
            oldest = self.keeps == "oldest" or (self.keeps == "nearest" and low)
            page = chosen[:size] if oldest else chosen[-size:]
            return stage.ok(page[::-1] if self.descending else page)

        return answer

    def within(self, value, low, high):
        return (low or 0) - self.inclusive < value < (high or 10**20) + self.inclusive


READINGS = [
    Reading(*choice)
    for choice in product(
        ("upper", "lower", "ignored"), (False, True), ("newest", "oldest", "nearest"), (True, False)
    )
]


def orders(count, per_ms=2):
    times = [START + index // per_ms for index in range(count)]
    return [
        stage.order_row(FIRST_ID + ((time - START) << 23) + index, time=time)
        for index, time in enumerate(times)
    ]


def ids(rows, name="orderId"):
    return [str(row[name]) for row in rows]


async def history(client, since=None):
    return [order.id async for order in client.order_history("BTC/USDT", since=since)]


@pytest.mark.parametrize("reading", READINGS, ids=str)
async def test_every_row_is_read_under_any_reading(mock, client, reading):
    for count in (0, 1, 2, 19, 30, 31, 95):
        rows = orders(count)
        mock.on("GET", stage.OPEN, reading.serve(rows))
        assert [order.id for order in await client.open_orders("BTC/USDT")] == ids(rows)
    for index in (0, 50, 94):
        assert (await client.order("BTC/USDT", rows[index]["orderId"])).time == rows[index]["time"]

    rows = [row | {"time": START + (row["time"] - START) * 100} for row in rows]
    mock.on("GET", stage.PAST, reading.serve(rows))
    assert await history(client, START + 1000) == ids(rows[20:])


@pytest.mark.parametrize("cap", [3, 7, 20, 100])
async def test_a_short_page_is_not_the_end(mock, client, cap):
    rows = orders(45, per_ms=45)
    mock.on("GET", stage.PAST, Reading(cap=cap).serve(rows))
    assert await history(client, START) == ids(rows)


@pytest.mark.parametrize("key", ["tradeId", "orderId"])
async def test_fills_are_read_whichever_id_their_cursor_is(mock, client, key):
    rows = [stage.fill_row(1000 + n, orderId=500 + n % 7, time=START + n) for n in range(95)]
    mock.on("GET", stage.FILLS, Reading(key=key).serve(rows))
    fills = [fill.id async for fill in client.fill_history("BTC/USDT", since=START)]
    assert fills == ids(rows, "tradeId")


async def test_both_sides_of_a_self_trade_survive_the_edge_of_a_page(mock, client):
    rows = [stage.fill_row(1 + n // 2, orderId=1 + n, time=START) for n in range(90)]
    mock.on("GET", stage.FILLS, Reading(key="tradeId", cap=25).serve(rows))
    assert len([fill async for fill in client.fill_history("BTC/USDT", since=START)]) == 90


async def test_orders_that_end_between_two_pages_hide_no_others(mock, client):
    rows = orders(70)
    wanted, serve = ids(rows), Reading().serve(rows)

    def answer(request):
        page = serve(request)
        if len(rows) == 70:
            del rows[40:42]  # the oldest two of the first page
        return page

    mock.on("GET", stage.OPEN, answer)
    assert [order.id for order in await client.open_orders("BTC/USDT")] == wanted


async def test_a_list_that_obeys_no_filter_is_not_passed_off_as_whole(mock, client):
    deaf = Reading("ignored", times=False)
    mock.on("GET", stage.OPEN, deaf.serve(orders(5)))
    assert len(await client.open_orders("BTC/USDT")) == 5

    rows = orders(50)
    for path in (stage.OPEN, stage.PAST):
        mock.on("GET", path, deaf.serve(rows))
    with pytest.raises(Unavailable, match="may be more"):
        await client.open_orders("BTC/USDT")
    with pytest.raises(Unavailable, match="only some orders"):
        await client.order("BTC/USDT", rows[0]["orderId"])
    with pytest.raises(Unavailable, match="30 newest rows"):
        await history(client, START)

    deaf.keeps, deaf.descending = "oldest", False
    with pytest.raises(Unavailable, match="short of its newest"):
        await history(client, START)


async def test_a_search_for_an_order_starts_from_the_time_in_its_id(mock, client):
    rows = orders(3)
    mock.on("GET", stage.PAST, Reading("lower").serve(rows))
    await client.order("BTC/USDT", rows[0]["orderId"])
    assert f"startTime={START - 60_001}&" in mock.seen("GET", stage.PAST)[-1].query


@pytest.mark.parametrize(("count", "requests"), [(0, 1), (1, 1), (5, 2), (50, 3), (250, 4)])
async def test_the_simulator_s_lists_and_their_cost(sim, connect, count, requests):
    client = await connect(sim, rate_limiter=NoLimit())
    placed = [sim.place("BTC/USDT", "BUY", "0.01", 60000).id for _ in range(count)]
    assert [order.id for order in await client.open_orders("BTC/USDT")] == placed
    assert len(calls(sim, "open_orders")) == requests
    fills = [sim.fill(order_id).id for order_id in placed]
    assert [fill.id async for fill in client.fill_history("BTC/USDT", since=0)] == fills
    assert await history(client, 0) == placed
