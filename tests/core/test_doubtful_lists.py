"""A list that is cut short, or holds a row that cannot be read, never passes for a whole one."""

import pytest
from msgspec import structs

from asyncsdk import Gap, OrderStatus, OutcomeUnknown, Unavailable
from asyncsdk.adapter.paging import UnreadableRow
from tests.mock import hang_up
from tests.support import buy, next_of, quick
from tests.venues.bitrue import stage
from tests.venues.bitrue.stage import order_row

FLAWS = {"cut short": {"complete": False}, "unreadable": {"unreadable": (UnreadableRow("odd"),)}}


def spoil(client, name, **changes):
    """Have one of the venue's lists come back changed."""
    read = getattr(client._adapter, name)

    async def spoilt(*args):
        return structs.replace(await read(*args), **changes)

    setattr(client._adapter, name, spoilt)


@pytest.mark.parametrize("flaw", FLAWS)
@pytest.mark.parametrize("listing", ["open_orders", "orders"])
async def test_it_proves_no_absence(sim, connect, listing, flaw):
    client = await connect(sim, timing=quick(patience=0.01))
    assert await client.find_order("BTC/USDT", "nobody") is None
    spoil(client, listing, **FLAWS[flaw])
    with pytest.raises(OutcomeUnknown, match="proves nothing"):
        await client.find_order("BTC/USDT", "nobody")


async def test_an_order_on_the_other_side_is_not_the_lost_one(mock, dial):
    sale = order_row(8, clientOrderId="mine", side="SELL", time=stage.now() + 60_000)
    listings = iter([[sale]])
    mock.on("POST", "/api/v1/order", hang_up)
    ours = sale | {"orderId": "9", "side": "BUY"}
    mock.on("GET", "/api/v1/openOrders", lambda _: next(listings, [ours]))
    assert (await buy(await dial(), client_order_id="mine")).id == "9"


@pytest.mark.parametrize("flaw", FLAWS)
@pytest.mark.parametrize("scope", [(), ("BTC/USDT",)], ids=["account", "market"])
async def test_it_is_no_list_of_open_orders(sim, connect, scope, flaw):
    client = await connect(sim, timing=quick(patience=0.05))
    hidden = sim.place("BTC/USDT", "BUY", "0.01", "59000")
    spoil(client, "open_orders", rows=[], **FLAWS[flaw])
    for call in (client.open_orders, client.cancel_all):
        with pytest.raises(Unavailable, match="open orders of"):
            await call(*scope)
    assert list(sim.account.open_orders) == [hidden.id]


async def test_an_unreadable_order_is_cancelled_by_its_id(sim, client):
    order = sim.place("BTC/USDT", "BUY", "0.01", "59000")
    spoil(client, "open_orders", rows=[], unreadable=(UnreadableRow("odd", order_id=order.id),))
    with pytest.raises(Unavailable, match="could not be read"):
        await client.cancel_all("BTC/USDT")
    assert not sim.account.open_orders


async def test_cancel_all_lists_again_where_the_venue_shows_only_so_many(sim, client):
    for _ in range(5):
        sim.place("BTC/USDT", "BUY", "0.01", "59000")
    read = client._adapter.open_orders

    async def first_two(*args):
        page = await read(*args)
        return structs.replace(page, rows=page.rows[:2], complete=len(page.rows) < 2)

    client._adapter.open_orders = first_two
    assert len(await client.cancel_all("BTC/USDT")) == 5


@pytest.mark.parametrize(("call", "listing"), [("order", "orders"), ("fill", "fills")])
async def test_a_history_says_what_it_lacks(sim, connect, caplog, call, listing):
    fill = sim.fill(sim.place("BTC/USDT", "BUY", "0.01", "59000").id)

    async def read(changes, **span):
        client = await connect(sim)
        spoil(client, listing, **changes)
        rows.clear()
        async for row in getattr(client, f"{call}_history")("BTC/USDT", **span):
            rows.append(row)

    rows = []
    await read(FLAWS["cut short"])
    assert "lists only the 1 newest" in caplog.text
    with pytest.raises(Unavailable, match="back to"):
        await read(FLAWS["cut short"], since=fill.time - 5000)
    with pytest.raises(Unavailable, match="could not be read: odd"):
        await read(FLAWS["unreadable"])
    assert len(rows) == 1
    later = UnreadableRow("odd", time=fill.time + 5000)
    await read({"unreadable": (later,)}, until=later.time)


@pytest.mark.parametrize(("filled", "end"), [("0", "CANCELED"), ("0.01", "FILLED")])
async def test_an_order_that_has_left_the_open_list_comes_to_an_end(mock, dial, filled, end):
    mock.on("GET", "/api/v1/order", order_row(status="NEW", executedQty=filled))
    client = await dial(timing=quick(patience=0.05))
    assert (await client.wait_until_final(await buy(client))).status is OrderStatus[end]


async def test_a_wait_ends_too_if_that_order_cannot_be_read(mock, dial):
    mock.on("GET", "/api/v1/order", "gone", 404)
    client = await dial(timing=quick(patience=0.05))
    with pytest.raises(OutcomeUnknown, match="how it ended cannot be read"):
        await client.wait_until_final(await buy(client))


@pytest.mark.parametrize(
    "first", [[], [{"asset": "btc", "free": "1", "locked": "0"}, {"asset": "usdt"}]]
)
async def test_balances_that_may_lack_a_row_hide_no_order(mock, dial, first):
    replies = iter([first])
    locked = [{"asset": "usdt", "free": "0", "locked": "600"}]
    mock.on("GET", "/api/v1/account", lambda _: {"balances": next(replies, locked)})
    rows = {"BTCUSDT": [order_row()]}
    mock.on("GET", "/api/v1/openOrders", lambda request: rows.get(request.query["symbol"], []))
    assert [order.id for order in await (await dial()).open_orders()] == ["1"]


async def test_a_list_of_fills_that_is_cut_short_is_a_gap_though_no_balance_moved(sim, client):
    fill = sim.fill(sim.place("BTC/USDT", "BUY", "0.01", "59000").id)
    spoil(client, "fills", **FLAWS["cut short"])
    async with client.user_stream(["BTC/USDT"], since=fill.time - 60_000) as events:
        gap = await next_of(events, Gap)
    assert "does not reach back" in gap.reason
    assert gap.start <= fill.time - 60_000 < fill.time <= gap.end


async def test_a_list_that_falls_behind_between_two_pages_is_no_gap(simulate, connect):
    sim = await simulate("echobit")
    order = sim.place("BTC/USDT", "BUY", "0.03", "59000")
    fills = [sim.fill(order.id, "0.0002") for _ in range(150)]
    client = await connect(sim)
    read, first_read = client._adapter.fills, []

    async def falling_behind(market, since, cursor):
        if first_read and first_read[-1].cursor is None:
            return await read(market, since, cursor)
        sim.faults.lag(60 if cursor else 0)
        first_read.append(await read(market, since, cursor))
        sim.faults.lag(0)
        return first_read[-1]

    client._adapter.fills = falling_behind
    async with client.user_stream(["BTC/USDT"], since=fills[0].time - 60_000) as events:
        await events.catch_up()
        assert not first_read[-1].complete
        assert (events.stats().recovered_fills, events.stats().gaps) == (len(fills), 0)
