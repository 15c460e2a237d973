"""Signing, the typed endpoints, futures routes, and what is particular to Echobit's orders."""

import inspect
from decimal import Decimal

import pytest

from asyncsdk import (
    InvalidRequest,
    OrderNotFound,
    OrderStatus,
    OrderType,
    OutcomeUnknown,
    Request,
    Unavailable,
    Unsupported,
)
from asyncsdk.venues.echobit import EchobitSigner
from asyncsdk.venues.echobit.endpoints import EchobitApi
from tests.support import buy, calls, quick
from tests.venues.echobit import stage


@pytest.mark.parametrize(
    ("query", "signature"),
    [
        (
            "symbolId=BTCUSDT&side=1&type=1&quantity=0.002&price=60000&clientOrderId=uapi_test0001",
            "ae581af7be5746641f3852d853bca7546a30160b9e471344d98f1160bf1e0e47",
        ),
        ("", "358b342c0c792cc86d9451f6548b43250bbe9078442412ca70dc08c3339c0eea"),
    ],
)
def test_signature_vectors(query, signature):
    signed = EchobitSigner("test-secret").sign(Request("POST", "/any", query), 1790000000000)
    assert signed.query == f"{query}&timestamp=1790000000000&signature={signature}".lstrip("&")


async def test_an_order_is_all_in_the_query(mock, client):
    await client.place_market_order("BTC/USDT", "BUY", quote_quantity=25, client_order_id="uapi_a")
    (sent,) = mock.seen("POST", stage.PLACE)
    terms = "symbolId=BTCUSDT&side=1&type=2&quantity=25&price=0&clientOrderId=uapi_a&timestamp="
    assert sent.query.startswith(terms)
    assert (sent.body, sent.headers["X-EC-APIKEY"]) == (b"", stage.KEY)


async def test_every_endpoint_runs_against_the_simulator(sim, connect):
    client, used = await connect(sim), set()

    async def call(name, *args, **options):
        used.add(name)
        return await getattr(client.api, name)(*args, **options)

    assert abs(await call("time") - stage.now()) < 60_000
    assert (await call("symbols"))[0].tick == Decimal("0.01")
    assert (await call("contracts"))[0].multiplier == Decimal("0.0001")
    assert (len(await call("tickers")), len(await call("all_tickers"))) == (4, 5)  # one perpetual
    assert [row.symbol for row in await call("ticker", "BTCUSDT,ETHBTC")] == ["BTCUSDT", "ETHBTC"]
    assert len(await call("trades", "BTCUSDT", limit=3)) == 3
    assert len((await call("depth", "BTCUSDT", limit=7, dump_scale=2))[0].asks) == 7
    for name in ("klines", "mark_klines", "index_klines"):
        assert len(await call(name, "BTCUSDT", "1h", limit=2)) == 2
    assert await call("in_team", (await call("user")).user_id) is True
    assert (await call("available", "USDT")).transferable == 0
    assert {row.token_id: row.free for row in await call("balances")}["BTC"] == 10

    terms = {"quantity": "0.02", "price": 60000, "client_order_id": "uapi_one"}
    order_id = (await call("new_order", "BTCUSDT", 1, 1, **terms)).order_id
    fill = sim.fill(order_id, "0.01")
    assert [row.status for row in await call("open_orders", "BTCUSDT", side=1, type=1)] == ["1"]
    assert await call("open_orders", side=2) == []
    assert await call("cancel_order", client_order_id="uapi_one") is True
    assert [row.status for row in await call("order_history", page_size=5)] == ["4"]
    for rows in (await call("fill_history", "BTCUSDT"), await call("order_fills", order_id)):
        assert [(row.trade_id, row.fee_asset) for row in rows] == [(fill.id, "BTC")]

    methods = inspect.getmembers(EchobitApi, inspect.iscoroutinefunction)
    assert used == {name for name, _ in methods if not name.startswith("_")}


async def test_futures_are_signed_and_have_budgets_of_their_own(sim, connect):
    client = await connect(sim)
    path, params = "/uapi/contract/v1", {"symbolId": "BTC-SWAP-USDT", "lever": 5}
    assert await client.request("GET", f"{path}/current/position", signed=True, safe=True) == []
    assert await client.request("POST", f"{path}/set/leverage/merge", params=params, signed=True)
    assert await client.request("GET", "/uapi/contract/list")
    left = client.stats().rate_budget
    pools = ("futures_get", "futures_post", "spot_get", "spot_post")
    assert [left[pool] for pool in pools] == [299, 299, 300, 300]


async def test_what_cannot_be_right_is_not_sent(mock, client):
    api = client.api
    for call in (
        *(buy(client, client_order_id=id) for id in ("mine", "uapi_a b", "uapi_" + "a" * 33)),
        api.new_order("BTCUSDT", 1, 1, quantity=1, price=1, client_order_id="mine"),
        api.new_order("BTCUSDT", 1, 1, quantity=1, client_order_id="uapi_a"),
        api.cancel_order(),
        api.open_orders(limit=5),
    ):
        with pytest.raises(InvalidRequest):
            await call
    for call in (
        client.place_market_order("BTC/USDT", "BUY", quantity=1),
        client.place_market_order("ETH/BTC", "BUY", quote_quantity=1),
        buy(client, time_in_force="IOC"),
    ):
        with pytest.raises(Unsupported):
            await call
    assert [each.path for each in mock.requests] == ["/uapi/spot/list"]


async def test_a_market_buy_stays_in_quote_when_it_is_read_back(sim, connect):
    client = await connect(sim)
    placed = await client.place_market_order("BTC/USDT", "BUY", quote_quantity=606)
    assert (placed.status, placed.filled) == (OrderStatus.PENDING, None)
    order = await client.order("BTC/USDT", placed.id)
    assert (order.quantity, order.quote_quantity, order.price) == (None, 606, None)
    assert (order.filled, order.client_order_id) == (Decimal("0.01"), placed.client_order_id)


async def test_a_look_up_takes_two_requests_however_old_the_order(sim, connect):
    client = await connect(sim)
    ids = [sim.place("BTC/USDT", "BUY", "0.01", 60000).id for _ in range(500)]
    for order_id in ids[::2]:
        sim.cancel(order_id)
    assert (await client.order("BTC/USDT", ids[0])).status is OrderStatus.CANCELED
    assert len(calls(sim, "open_orders") + calls(sim, "orders")) == 2
    for symbol, order_id in (("ETH/USDT", ids[0]), ("BTC/USDT", "x1"), ("BTC/USDT", "9" * 19)):
        with pytest.raises(OrderNotFound):
            await client.order(symbol, order_id)


async def test_hidden_halted_and_odd_markets(mock, client):
    rows = [stage.listing("A", showState=False), stage.listing("B", allowTradeState=False)]
    mock.on("GET", "/uapi/spot/list", stage.ok([*rows, {"symbolId": 4}, stage.listing("C")]))
    active = {symbol: market.active for symbol, market in (await client.markets()).items()}
    assert active == {"A/USDT": False, "B/USDT": False, "C/USDT": True}


async def test_the_free_balance_has_two_spellings_and_is_never_guessed(mock, client):
    mock.on("GET", stage.BALANCES, stage.ok([stage.balance_row("", userable="2")]))
    assert (await client.balances())["BTC"].free == 2
    mock.on("GET", stage.BALANCES, stage.ok([stage.balance_row("")]))
    with pytest.raises(Unavailable, match="part of the balance"):
        await client.balances()


async def test_odd_orders_are_not_guessed_at(mock, client):
    rows = [stage.order_row(2, symbolId="ETHUSDT"), stage.order_row(orderStatus=3, orderType=9)]
    mock.on("GET", stage.OPEN, stage.ok(rows))
    (order,) = await client.open_orders("BTC/USDT")
    assert (order.status, order.raw_status) == (OrderStatus.UNKNOWN, "3")
    assert (order.type, order.quantity, order.quote_quantity) == (OrderType.UNKNOWN, None, None)
    mock.on("GET", stage.OPEN, stage.ok([stage.order_row(side=7)]))
    with pytest.raises(Unavailable, match="unknown side"):
        await client.open_orders("BTC/USDT")


async def test_a_reply_that_confirms_nothing_is_an_unknown_outcome(mock, stack):
    client = await stack.enter_async_context(stage.mock_client(mock, timing=quick(patience=0.01)))
    mock.on("POST", stage.PLACE, stage.ok({"orderId": 0}))
    mock.on("POST", stage.CANCEL, stage.ok({"status": False}))
    with pytest.raises(OutcomeUnknown, match="no id"):
        await client.api.new_order("BTCUSDT", 2, 2, quantity=1, client_order_id="uapi_a")
    with pytest.raises(OutcomeUnknown, match="did not confirm"):
        await client.cancel_order("BTC/USDT", "1")


@pytest.mark.parametrize("nothing", ["", None])
async def test_an_empty_list_in_any_spelling(mock, client, nothing):
    for path in (stage.OPEN, stage.FILLS, stage.BALANCES):
        mock.on("GET", path, stage.ok(nothing))
    async with client.user_stream(["BTC/USDT"]) as events:
        assert (dict(events.open_orders), dict(events.balances)) == ({}, {})
