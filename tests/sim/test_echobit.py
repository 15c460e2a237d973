import pytest
from websockets.exceptions import InvalidStatus

from .raw import read, write


async def test_lists_hold_twenty_rows_newest_first_without_client_ids(start):
    sim, raw = await start("echobit")
    ids = [sim.place("BTC/USDT", "BUY", "0.01", 60000, client_order_id="x").id for _ in range(25)]
    first = (await raw.get("/uapi/spot/v1/order/current/orders"))["data"]
    rest = (await raw.get("/uapi/spot/v1/order/current/orders", fromId=first[-1]["orderId"]))[
        "data"
    ]
    assert len(first) == 20
    assert [str(row["orderId"]) for row in first + rest] == ids[::-1]
    assert "clientOrderId" not in first[0]


async def test_a_client_id_needs_its_prefix_and_can_cancel(start):
    _, raw = await start("echobit")
    assert (await raw.buy(clientOrderId="mine")).body["code"] == "30003"
    await raw.buy(clientOrderId="uapi_mine")
    replies = [
        await raw.post("/uapi/spot/v1/order/cancel", clientOrderId="uapi_mine") for _ in "ab"
    ]
    assert [reply["code"] for reply in replies] == ["0", "-1142"]
    (row,) = (await raw.get("/uapi/spot/v1/order/history/orders"))["data"]
    assert row["orderStatus"] == 4


async def test_a_market_buy_is_sized_in_quote_and_its_reply_hides_the_fill(start):
    _, raw = await start("echobit")
    order = (await raw.buy(type=2, quantity=606, price=0)).body["data"]
    assert (order["orderStatus"], order["executedQuantity"]) == (2, "0")
    (fill,) = (await raw.get("/uapi/spot/v1/order/trade/details", orderId=order["orderId"]))["data"]
    assert (fill["tradeQuantity"], fill["costTokenId"]) == ("0.01", "BTC")


async def test_the_socket_is_signed_and_limited_to_five(start):
    sim, raw = await start("echobit")
    for _ in range(5):
        await raw.stream()
    with pytest.raises(InvalidStatus, match="429"):
        await raw.stream()
    sim.faults.drop_sockets()
    await raw.stream()
    sim.faults.skew_clock(60)
    with pytest.raises(InvalidStatus, match="401"):
        await raw.stream()


async def test_open_orders_fills_and_ended_orders_have_a_topic_each(start):
    sim, raw = await start("echobit")
    socket, topics = (
        await raw.stream(),
        ["coin_current_order", "coin_history_trade", "coin_order_finish"],
    )
    for topic in topics:
        await write(socket, event="sub", topic=topic)
        assert (await read(socket))["event"] == "subbed"
    fill = sim.fill((await raw.buy()).body["data"]["orderId"])
    frames = [await read(socket) for _ in topics]
    assert [frame["topic"] for frame in frames] == topics
    assert frames[1]["data"][0]["tradeId"] == fill.id
    assert frames[2]["data"][0]["clientOrderId"] == "uapi_one"


async def test_a_socket_that_never_pings_is_cut(start):
    _, raw = await start("echobit", ping_deadline=0.2)
    socket = await raw.stream()
    await socket.wait_closed()
    assert socket.close_code == 1006


async def test_the_market_socket_replays_trades(start):
    sim, raw = await start("echobit")
    socket = await raw.socket("/uapi/exchange/ws")
    await write(socket, event="sub", topic="trade", symbol="BTCUSDT", id="t")
    assert len((await read(socket))["data"]) == 60
    sim.trade("BTC/USDT", quantity=3)
    assert [row["q"] for row in (await read(socket))["data"]] == ["3"]
    await write(socket, event="sub", topic="depth", symbol="NOPE")
    assert (await read(socket))["code"] == "-100010"
    await write(socket, event="sub", topic="depth", symbol="BTCUSDT", params={"binary": True})
    assert (await read(socket))["data"][0]["a"][0] == ["60600", "1"]


async def test_market_errors_have_shapes_of_their_own(start):
    _, raw = await start("echobit")
    assert (await raw.get("/uapi/exchange/depth", symbol="NOPE"))["data"] == []
    assert (await raw.get("/uapi/exchange/klines", symbol="BTCUSDT"))["code"] == -100012
    assert (await raw.call("GET", "/uapi/nope")).headers["Content-Type"].startswith("text/html")
