"""Lists of a whole account, rows that cannot be read, and past orders with odd words."""

import logging
from functools import partial

import pytest
from msgspec import Struct

from asyncsdk import (
    Bitrue,
    ChainUp,
    Echobit,
    NoLimit,
    OrderStatus,
    UbitEx,
    Unavailable,
    Unsupported,
)
from asyncsdk.adapter.paging import read_pages
from asyncsdk.adapter.rows import may_hide
from tests.mock import MockVenue
from tests.support import calls
from tests.venues.bitrue import stage as bitrue
from tests.venues.chainup import rows as chainup
from tests.venues.echobit import stage as echobit
from tests.venues.ubitex import replies as ubitex

NOW = bitrue.now()
EARLIER = NOW - 60_000
HUGE = "1e999999999"


class Script(Struct):
    """How to stage one venue: `routes` gives each list's path and envelope."""

    client: type
    fixed: dict
    routes: dict
    order: object  # (id, status, filled) -> row
    fill: object  # (id, quantity) -> row
    balance: object  # (asset, free) -> row


def bare(rows):
    return rows


SCRIPTS = {
    "bitrue": Script(
        Bitrue,
        {
            "/api/v1/time": {"serverTime": NOW},
            "/api/v1/exchangeInfo": bitrue.exchange_info(bitrue.symbol("btc", "usdt")),
        },
        {
            "open": ("/api/v1/openOrders", bare),
            "past": ("/api/v1/allOrders", bare),
            "fills": ("/api/v2/myTrades", bare),
            "balances": ("/api/v1/account", lambda rows: {"balances": rows}),
        },
        lambda n, word, done: bitrue.order_row(n, word, origQty=3, executedQty=done, time=EARLIER),
        lambda n, size: (
            {"symbol": "BTCUSDT", "orderId": 1, "isBuyer": True, "price": "1"}
            | {"id": n, "qty": size, "time": EARLIER}
        ),
        lambda asset, free: {"asset": asset, "free": free, "locked": "0"},
    ),
    "chainup": Script(
        ChainUp,
        {
            "/sapi/v1/time": {"serverTime": NOW},
            "/sapi/v1/symbols": {"symbols": [chainup.symbol("BTC", "USDT")]},
        },
        {
            "open": ("/sapi/v1/openOrders", bare),
            "past": ("/sapi/v3/historyOrders", bare),
            "fills": ("/sapi/v1/myTrades", bare),
            "balances": ("/sapi/v1/account", lambda rows: {"balances": rows}),
        },
        lambda n, word, done: chainup.order(
            orderId=n, status=word, origQty=3, executedQty=done, time=EARLIER
        ),
        lambda n, size: chainup.trade(n, EARLIER, qty=size),
        lambda asset, free: {"asset": asset, "free": free, "locked": "0"},
    ),
    "echobit": Script(
        Echobit,
        {"/uapi/time": echobit.ok(NOW), "/uapi/spot/list": echobit.ok([echobit.listing("BTC")])},
        {
            "open": (echobit.OPEN, echobit.ok),
            "past": (echobit.PAST, echobit.ok),
            "fills": (echobit.FILLS, echobit.ok),
            "balances": (echobit.BALANCES, echobit.ok),
        },
        lambda n, word, done: echobit.order_row(
            n, orderStatus=word, executedQuantity=done, time=EARLIER
        ),
        lambda n, size: echobit.fill_row(n, tradeQuantity=size, time=EARLIER),
        lambda asset, free: echobit.balance_row(free, tokenId=asset),
    ),
    "ubitex": Script(
        UbitEx,
        {
            "/v1/spot/public/time": ubitex.ok({"serverTime": NOW}),
            "/v1/spot/public/symbol": ubitex.ok({"symbols": [ubitex.MARKET]}),
        },
        {
            "open": ("/v1/spot/open-order", ubitex.ok),
            "past": ("/v1/spot/history-order", lambda rows: ubitex.ok({"items": rows})),
            "fills": ("/v1/spot/trade", lambda rows: ubitex.ok({"items": rows})),
            "balances": ("/v1/spot/balances", lambda rows: ubitex.ok({"assets": rows})),
        },
        lambda n, word, done: ubitex.order(n, state=word, origQty=3, tradeBase=done, time=EARLIER),
        lambda n, size: (
            {"symbol": "btc_usdt", "orderId": 1, "orderSide": "BUY", "price": "1"}
            | {"tradeId": n, "quantity": size, "time": EARLIER}
        ),
        lambda asset, free: {"currency": asset, "availableAmount": free, "frozenAmount": "0"},
    ),
}


class Stage:
    def __init__(self, script, mock, client, market):
        self.script, self.mock, self.client, self.market = script, mock, client, market
        self.adapter = client._adapter

    def serve(self, name, rows):
        path, wrap = self.script.routes[name]
        self.mock.on("GET", path, (lambda _: wrap(rows())) if callable(rows) else wrap(rows))

    def read(self, name, since=EARLIER - 1000):
        if name == "open":
            return read_pages(partial(self.adapter.open_orders, self.market))
        fetch = self.adapter.orders if name == "past" else self.adapter.fills
        return read_pages(partial(fetch, self.market, since), since)


@pytest.fixture(params=SCRIPTS)
async def stage(request, stack):
    script = SCRIPTS[request.param]
    mock = await stack.enter_async_context(MockVenue())
    for path, reply in script.fixed.items():
        mock.on("GET", path, reply)
    client = script.client("key", "secret", base_url=mock.url, rate_limiter=NoLimit())
    await stack.enter_async_context(client)
    staged = Stage(script, mock, client, await client.market("BTC/USDT"))
    staged.serve("open", [])
    return staged


def on(*venues):
    return pytest.mark.parametrize("stage", venues, indirect=True)


@pytest.mark.parametrize("name", ["open", "past", "fills"])
async def test_an_unreadable_row_harms_no_other_and_is_told_of(stage, name):
    def row(number, amount):
        script = stage.script
        return script.fill(number, amount) if name == "fills" else script.order(number, 2, amount)

    stage.serve(name, [row(3, "1"), row(2, HUGE), None, row(1, "1")])
    page = await stage.read(name)
    assert [each.id for each in page.rows] == ["1", "3"]
    bad, null = page.unreadable
    assert (bad.symbol, bad.time, null.time) == ("BTC/USDT", EARLIER, None)
    assert "Expected an amount" in bad.reason
    assert name == "fills" or bad.order_id == "2"


async def test_an_unreadable_row_from_before_since_does_not_count(stage):
    stage.serve("fills", [stage.script.fill(1, HUGE)])
    assert (await stage.read("fills", since=EARLIER + 1000)).unreadable == ()


async def test_an_unreadable_row_counts_towards_a_full_page(stage):
    """Else a page that the venue cut would look short, and so be taken for the last."""
    stage.serve("fills", [None, *(stage.script.fill(n, "1") for n in range(200, 101, -1))])
    stage.mock.on("GET", "/sapi/v3/myTrades", chainup.refusal(-1002))
    assert not (await stage.read("fills")).complete


async def test_an_unreadable_balance_harms_no_other(stage, caplog):
    row = stage.script.balance
    stage.serve("balances", [row("btc", HUGE), row("usdt", "0.1234567890123456789012345678901")])
    with caplog.at_level(logging.WARNING):
        await stage.adapter.balances()
        (usdt,) = balances = await stage.adapter.balances()
    assert (usdt.asset, str(usdt.free)) == ("USDT", "0.1234567890123456789012345678901")
    assert (may_hide(balances, "BTC"), may_hide(balances, "ETH")) == (True, False)
    assert caplog.text.count("balance of 'BTC'") == 1
    with pytest.raises(Unavailable, match="balance of BTC could not be read"):
        await stage.client.balances()

    stage.serve("balances", [None, row("usdt", "1")])
    assert may_hide(await stage.adapter.balances(), "ETH")
    stage.serve("balances", [row("btc", "NaN")])
    with pytest.raises(Unavailable, match="no balance could be read"):
        await stage.client.balances()


async def test_a_past_order_ends_whatever_its_word_unless_it_still_rests(stage):
    row = stage.script.order
    stage.serve("past", [row(3, "ODD", "0"), row(2, "ODD", "3"), row(1, "ODD", "1")])
    stage.serve("open", [row(3, "ODD", "0")])
    orders = (await stage.read("past")).rows
    assert [order.status for order in orders] == ["CANCELED", "FILLED", "UNKNOWN"]
    assert {order.raw_status for order in orders} == {"ODD"}

    stage.serve("open", [None])  # it could be any of them
    assert {order.status for order in (await stage.read("past")).rows} == {"UNKNOWN"}


async def test_an_order_that_fills_between_the_two_lists_is_not_called_cancelled(stage):
    def past():
        has_filled = stage.mock.seen("GET", stage.script.routes["open"][0])
        return [stage.script.order(1, "ODD", "3" if has_filled else "1")]

    stage.serve("past", past)
    (order,) = (await stage.read("past")).rows
    assert (order.status, order.filled) == (OrderStatus.FILLED, 3)


@on("echobit")
async def test_a_past_order_on_echobit_is_never_partly_filled(stage):
    stage.serve("past", [stage.script.order(1, 1, "0")])
    assert (await stage.client.order("BTC/USDT", "1")).status is OrderStatus.CANCELED
    stage.serve("past", [stage.script.order(1, 1, HUGE)])
    with pytest.raises(Unavailable, match="cannot be read"):  # and not OrderNotFound
        await stage.client.order("BTC/USDT", "1")


@pytest.mark.parametrize("venue", ["chainup", "echobit", "ubitex"])
async def test_the_lists_of_a_whole_account(venue, simulate, connect):
    sim = await simulate(venue, rate_limit_scale=1000)
    client = await connect(sim, rate_limiter=NoLimit())
    await client.markets()
    sim.add_market("NEW/USDT", price="2", tick="0.01", step="0.1")  # not in the client's list
    terms = {"BTC/USDT": ("0.001", "50000"), "NEW/USDT": ("10", "1")}
    placed = [
        (symbol, sim.place(symbol, "BUY", *terms[symbol]).id) for _ in range(3) for symbol in terms
    ]
    fills = {(symbol, str(sim.fill(order_id).id)) for symbol, order_id in placed[:4]}

    async def read(fetch, *since):
        page = await read_pages(partial(fetch, *since), *since)
        assert (page.complete, page.unreadable) == (True, ())
        return {(row.symbol, row.id) for row in page.rows}

    adapter, since = client._adapter, bitrue.now() - 60_000
    orders = [(symbol, str(order_id)) for symbol, order_id in placed]
    assert await read(adapter.account_open_orders) == set(orders[4:])
    assert await read(adapter.account_orders, since) >= set(orders[:4])
    assert await read(adapter.account_fills, since) == fills
    assert len(calls(sim, "markets")) == 2


@on("ubitex")
async def test_rows_of_unlisted_markets_cost_one_read_of_the_markets(stage):
    gone = [ubitex.order(n, symbol=f"gone{n}_usdt") for n in (1, 2, 3)]
    stage.serve("open", [*gone, ubitex.order(4)])
    for _ in range(2):
        page = await stage.adapter.account_open_orders(None)
        assert [row.symbol for row in page.rows] == ["BTC/USDT"]
        assert [row.symbol for row in page.unreadable] == [row["symbol"] for row in gone]
    assert len(stage.mock.seen("GET", "/v1/spot/public/symbol")) == 2


async def test_which_way_is_cheaper(stage):
    wanted = {"bitrue": [], "chainup": [100], "echobit": [2, 100], "ubitex": [2, 100]}
    cheaper = [n for n in (2, 100) if stage.adapter.prefers_account_list("fills", n)]
    assert cheaper == wanted[stage.client.name]


@on("chainup")
@pytest.mark.parametrize("code", [-1002, -1102, -1121])
async def test_an_operator_that_lacks_a_list_is_not_asked_again(stage, code):
    stage.mock.on("GET", "/sapi/v2/openOrders", chainup.refusal(code))
    assert stage.adapter.prefers_account_list("open_orders", 100)
    for _ in range(2):
        asked = len(stage.mock.requests)
        with pytest.raises(Unsupported):
            await stage.adapter.account_open_orders(None)
    assert len(stage.mock.requests) == asked
    assert not stage.adapter.prefers_account_list("open_orders", 100)


@on("chainup")
async def test_rows_name_a_market_by_its_shown_or_its_real_name(stage):
    own = chainup.symbol("BTC1701", "USDT1701", SymbolName="BTC/USDT")
    stage.mock.on("GET", "/sapi/v1/symbols", {"symbols": [own]})
    await stage.client.markets(refresh=True)
    names = ("BTC/USDT", "BTC1701/USDT1701", "BTC1701USDT1701")
    stage.mock.on("GET", "/sapi/v2/openOrders", [chainup.order(symbol=name) for name in names])
    page = await stage.adapter.account_open_orders(None)
    assert [row.symbol for row in page.rows] == ["BTC/USDT"] * 3

    stage.mock.on("GET", "/sapi/v1/symbols", {"symbols": [own, chainup.symbol("BTC", "USDT")]})
    await stage.client.markets(refresh=True)
    with pytest.raises(Unsupported):  # "BTC/USDT" could now be either
        await stage.adapter.account_open_orders(None)


@on("bitrue")
async def test_a_new_order_with_an_odd_word_may_not_be_listed_as_open_yet(stage):
    stage.serve("past", [bitrue.order_row(1, "ODD", time=bitrue.now())])
    assert [order.status for order in (await stage.read("past")).rows] == ["UNKNOWN"]


@on("ubitex")
async def test_a_row_that_says_closed_has_ended(stage):
    stage.mock.on("GET", "/v1/spot/order/1", ubitex.ok(ubitex.order(1, state="ODD", closed=True)))
    assert (await stage.client.order("BTC/USDT", "1")).status is OrderStatus.CANCELED
