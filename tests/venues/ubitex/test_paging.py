import pytest

from asyncsdk import Unavailable
from tests.support import calls
from tests.venues.ubitex.replies import ok, order

START = order(0)["time"]


async def test_histories_go_past_one_page(sim, client):
    orders = [sim.place("BTC/USDT", "BUY", "0.001", 60000) for _ in range(230)]
    fills = [sim.fill(each.id) for each in orders]
    since = fills[0].time - 60_000
    read = [each.id async for each in client.fill_history("BTC/USDT", since=since)]
    assert read == [each.id for each in fills]
    read = [each.id async for each in client.order_history("BTC/USDT", since=since)]
    assert read == [each.id for each in orders]
    assert len(calls(sim, "fills")) == len(calls(sim, "orders")) == 3


def serve_history(venue, is_on_page, say_next=lambda more: more):
    """250 orders, newest first, on a venue that ignores the start time."""

    def page(request):
        cursor = int(request.query.get("fromId", 0))
        rows = [order(n) for n in range(250, 0, -1) if not cursor or is_on_page(n, cursor)]
        return ok({"items": rows[:100], "hasNext": say_next(len(rows) > 100)})

    venue.on("GET", "/v1/spot/history-order", page)


async def history(client, since=START):
    return [int(each.id) async for each in client.order_history("BTC/USDT", since=since)]


@pytest.mark.parametrize("say_next", [lambda more: more, lambda more: None])
@pytest.mark.parametrize("is_on_page", [int.__lt__, int.__le__])
async def test_the_cursor_may_be_inclusive_or_not(venue, scripted, is_on_page, say_next):
    serve_history(venue, is_on_page, say_next)
    assert await history(scripted) == list(range(1, 251))


@pytest.mark.parametrize(
    "is_on_page",
    [lambda n, cursor: True, lambda n, cursor: False, lambda n, cursor: n < cursor - 9, int.__gt__],
    ids=["ignored", "not found", "another kind of id", "the other way"],
)
async def test_pages_that_do_not_join_are_not_called_complete(venue, scripted, is_on_page):
    serve_history(venue, is_on_page)
    with pytest.raises(Unavailable, match="100 newest rows"):
        await history(scripted)


async def test_paging_stops_behind_a_start_time_that_the_venue_ignores(venue, scripted):
    serve_history(venue, int.__lt__)
    assert await history(scripted, order(249)["time"]) == [249, 250]
    assert len(venue.seen("GET", "/v1/spot/history-order")) == 2


def serve_open_orders(venue, buys, sells, default, cap):
    rows = [order(n, side="BUY" if n < buys else "SELL") for n in range(buys + sells)]

    def listed(request):
        wanted = [row for row in rows if request.query.get("side") in (None, row["side"])]
        return ok(wanted[: min(int(request.query.get("limit", default)), cap)])

    venue.on("GET", "/v1/spot/open-order", listed)


@pytest.mark.parametrize(
    ("buys", "sells", "default", "cap", "requests"),
    [
        (7, 0, 20, 100, 1),
        (20, 0, 999, 999, 2),
        (35, 0, 20, 100, 2),
        (80, 70, 20, 100, 4),
        (100, 100, 999, 999, 3),
        (250, 0, 999, 999, 1),
    ],
)
async def test_open_orders_are_read_past_a_cap(
    venue, scripted, buys, sells, default, cap, requests
):
    serve_open_orders(venue, buys, sells, default, cap)
    assert len(await scripted.open_orders("BTC/USDT")) == buys + sells
    assert len(venue.seen("GET", "/v1/spot/open-order")) == requests


@pytest.mark.parametrize(("buys", "sells"), [(130, 5), (5, 130)])
async def test_open_orders_that_may_be_cut_short_are_an_error(venue, scripted, buys, sells):
    serve_open_orders(venue, buys, sells, default=100, cap=100)
    with pytest.raises(Unavailable, match="there may be more"):
        await scripted.open_orders("BTC/USDT")


async def test_a_self_trade_at_the_end_of_a_page_does_not_end_the_history(sim, client):
    def trade(count):
        for _ in range(count):
            sim.fill(sim.place("BTC/USDT", "BUY", "0.001", 60000).id)

    trade(30)
    for side in ("BUY", "SELL"):
        sim.place("BTC/USDT", side, "0.001", 60000)
    trade(98)
    assert len([fill async for fill in client.fill_history("BTC/USDT")]) == 130
