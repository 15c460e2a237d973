"""Paging under every reading of the venue's filters."""

import time

import pytest

from asyncsdk import Unavailable
from tests.venues.chainup.rows import order, refusal, trade

DAY = 86_400_000

# What `fromId` might select from rows that are oldest first, given a limit.
READINGS = {
    "from": lambda rows, at, most: [row for row in rows if row["id"] >= at][:most],
    "after": lambda rows, at, most: [row for row in rows if row["id"] > at][:most],
    "up to": lambda rows, at, most: [row for row in rows if row["id"] <= at][-most:],
    "before": lambda rows, at, most: [row for row in rows if row["id"] < at][-most:],
    "newest from": lambda rows, at, most: [row for row in rows if row["id"] >= at][-most:],
    "ignored": lambda rows, at, most: rows[-most:],
}


def ago(milliseconds):
    return int(time.time() * 1000) - milliseconds


def by_id(rows, reading, cap=1000):
    def answer(request):
        most = min(int(request.query["limit"]), cap)
        if "fromId" not in request.query:
            return rows[-most:][::-1]
        return READINGS[reading](rows, int(request.query["fromId"]), most)[::-1]

    return answer


def by_time(rows, *, exclusive=False):
    def answer(request):
        end = int(request.query.get("endTime", ago(0)))
        start = int(request.query.get("startTime", end - 7 * DAY))
        if not 0 < end - start <= 7 * DAY:
            return refusal(-1102)
        listed = [row for row in rows if start + exclusive <= row["time"] <= end - exclusive]
        return listed[::-1][: int(request.query["limit"])]

    return answer


def trades(count):
    start = ago(DAY)
    return [trade(10**6 + 7 * n, start + n // 3 * 10) for n in range(count)]


async def ids(history):
    return [int(row.id) async for row in history]


@pytest.mark.parametrize("cap", [100, 1000])
@pytest.mark.parametrize("reading", READINGS)
async def test_fills_are_complete_whatever_from_id_means(venue, client, reading, cap):
    rows = trades(2400)
    venue.on("GET", "/sapi/v1/myTrades", by_id(rows, reading, cap))
    if reading in ("newest from", "ignored"):
        venue.on("GET", "/sapi/v3/myTrades", by_time(rows))
    since = rows[900]["time"] // 1000 * 1000
    wanted = [row["id"] for row in rows if row["time"] >= since]
    assert await ids(client.fill_history("BTC/USDT", since=since)) == wanted
    assert await ids(client.fill_history("BTC/USDT")) == [row["id"] for row in rows]


@pytest.mark.parametrize("count", [0, 100, 1000])
@pytest.mark.parametrize("reading", ["from", "before"])
async def test_a_history_of_exactly_one_page_is_complete(venue, client, reading, count):
    venue.on("GET", "/sapi/v1/myTrades", by_id(trades(count), reading))
    assert len(await ids(client.fill_history("BTC/USDT", since=ago(2 * DAY)))) == count


async def test_fills_out_of_reach_are_not_passed_over_in_silence(venue, client):
    venue.on("GET", "/sapi/v1/myTrades", by_id(trades(1200), "ignored"))
    venue.on("GET", "/sapi/v3/myTrades", refusal(-1002))
    with pytest.raises(Unavailable, match="1000 newest"):
        await ids(client.fill_history("BTC/USDT", since=ago(2 * DAY)))


@pytest.mark.parametrize("reading", ["from", "after", "up to", "before"])
async def test_a_self_trade_that_two_pages_split_keeps_both_fees(venue, client, reading):
    start = ago(DAY)
    sides = [
        trade(500 + n, start + n, isSelf=True, isBuyer=is_buyer)
        for n in range(230)
        for is_buyer in (True, False)
    ]
    rows = [*sides, trade(900, start + 900)]
    venue.on("GET", "/sapi/v1/myTrades", by_id(rows, reading, cap=100))
    fills = [fill async for fill in client.fill_history("BTC/USDT")]
    assert len(fills) == len(rows)
    assert None not in [fill.fee for fill in fills]


@pytest.mark.parametrize("exclusive", [False, True])
async def test_orders_are_read_across_pages_and_empty_weeks(venue, client, exclusive):
    times = [ago(40 * DAY), *(ago(DAY) + n // 30 * 5 for n in range(350))]
    rows = [order(orderId=1000 + n, time=at) for n, at in enumerate(times)]
    venue.on("GET", "/sapi/v3/historyOrders", by_time(rows, exclusive=exclusive))
    for since in (None, ago(50 * DAY)):
        assert await ids(client.order_history("BTC/USDT", since=since)) == list(range(1000, 1351))


@pytest.mark.parametrize("trouble", ["crowded instant", "ignored filter", "too old"])
async def test_orders_out_of_reach_are_not_passed_over_in_silence(venue, client, trouble):
    start, step = ago(DAY), trouble != "crowded instant"
    rows = [order(orderId=1000 + n, time=start + n * step * 50) for n in range(150)]
    answer = rows[-100:] if trouble == "ignored filter" else by_time(rows)
    venue.on("GET", "/sapi/v3/historyOrders", answer)
    since = ago(200 * DAY if trouble == "too old" else 2 * DAY)
    with pytest.raises(Unavailable, match="back to"):
        await ids(client.order_history("BTC/USDT", since=since))


async def test_a_full_list_of_open_orders_may_hide_more(venue, client):
    venue.on("GET", "/sapi/v1/openOrders", [order(orderId=n + 1) for n in range(1000)])
    with pytest.raises(Unavailable, match="may be more"):
        await client.open_orders("BTC/USDT")
