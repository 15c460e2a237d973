from decimal import Decimal

import pytest
from websockets.exceptions import InvalidStatus

from .raw import read, write

USER_STREAM = "/spotws_user/userData/ws"


async def test_a_cancel_is_only_a_request(start):
    sim, raw = await start("chainup", cancel_delay=60)
    (order_id,) = (await raw.buy("v1")).body["orderId"]
    named = {"symbol": "btcusdt", "orderId": order_id}
    assert (await raw.post("/sapi/v1/cancel", **named))["status"] == "PENDING_CANCEL"
    assert (await raw.get("/sapi/v1/order", **named))["status"] == "To be Cancelled"
    sim.fill(order_id)
    assert (await raw.get("/sapi/v2/order", **named))["status"] == "FILLED"
    assert (await raw.post("/sapi/v1/cancel", **named))["code"] == "-1145"


async def test_a_market_buy_is_sized_in_quote_and_leaves_a_sliver(start):
    sim, raw = await start("chainup")
    placed = (await raw.buy("v1", type="MARKET", volume="100")).body
    assert (placed["status"], placed["executedQty"]) == ("NEW", 0)
    order = await raw.get("/sapi/v1/order", symbol="btcusdt", orderId=placed["orderId"][0])
    assert (order["origQty"], order["executedQty"]) == (100, Decimal("0.0016"))
    assert order["status"] == "Partially Filled/Cancelled"
    assert sim.account.balances["USDT"] == (Decimal("999903.04"), 0)


@pytest.mark.parametrize(
    ("kind", "price", "status", "filled"),
    [
        ("IOC", 60600, "CANCELED", 1),
        ("FOK", 60600, "CANCELED", 0),
        ("FOK", 60630, "FILLED", 2),
        ("POST_ONLY", 60600, "CANCELED", 0),
        ("POST_ONLY", 60000, "OPEN", 0),
    ],
)
async def test_the_type_sets_the_time_in_force(start, kind, price, status, filled):
    sim, raw = await start("chainup")
    order = sim.account.orders[
        (await raw.buy(type=kind, price=price, volume=2)).body["orderIdString"]
    ]
    assert (order.status, order.filled) == (status, filled)


async def test_batches_place_and_cancel(start):
    sim, raw = await start("chainup")
    row = {"side": "BUY", "batchType": "LIMIT", "price": 60000, "volume": 0.01}
    ids = (await raw.post("/sapi/v2/batchOrders", symbol="BTC/USDT", orders=[row, row]))["ids"]
    reply = await raw.post("/sapi/v2/batchCancel", symbol="btcusdt", orderIds=[*ids, 7])
    assert reply == {"success": ids, "failed": [7]}
    await sim.until(lambda: not sim.account.open_orders)


async def test_fills_come_newest_first_and_name_both_orders(start):
    sim, raw = await start("chainup")
    order = sim.place("BTC/USDT", "SELL", 1, 60000)
    ids = [sim.fill(order.id, "0.1").id for _ in range(4)]
    rows = await raw.get("/sapi/v1/myTrades", symbol="btcusdt", fromId=ids[1], limit=2)
    assert [(row["id"], str(row["askId"])) for row in rows] == [
        (ids[2], order.id),
        (ids[1], order.id),
    ]
    assert len(await raw.get("/sapi/v3/myTrades")) == 4
    assert (await raw.get("/sapi/v3/myTrades", startTime=1, endTime=raw.now()))["code"] == "-1102"


async def test_an_operator_can_differ_in_every_way_at_once(start):
    quirks = {"prefix": "/spot/open", "wrapped": True, "v1_only": True, "user_socket": False}
    _, raw = await start("chainup", **quirks)
    assert (await raw.get("/sapi/v1/account"))["code"] == "-1002"
    raw.prefix = "/spot/open"
    assert "balances" in (await raw.get("/sapi/v1/account"))["data"]
    assert (await raw.get("/sapi/v2/time"))["code"] == "-1002"
    with pytest.raises(InvalidStatus, match="404"):
        await raw.socket(USER_STREAM, **{"api-key": raw.key})


async def test_the_user_stream_omits_new_orders_market_orders_and_trade_ids(start):
    sim, raw = await start("chainup")
    socket = await raw.socket(USER_STREAM, **{"api-key": raw.key})
    await write(socket, event="sub", token=raw.key)
    assert [await read(socket), await read(socket)] == ["connect success", "sub success"]
    sim.place("BTC/USDT", "SELL", 1)
    sim.fill(sim.place("BTC/USDT", "SELL", 1, 60000).id, "0.5")
    await write(socket, ping=1)
    frames = []
    while "pong" not in (frame := await read(socket)):
        frames.append(frame)
    (report,) = (frame for frame in frames if frame["e"] == "executionReport")
    assert (report["X"], report["z"], "t" in report) == ("PART_FILLED", "0.5", False)


async def test_the_market_stream_sends_no_ack_and_takes_no_ping(start):
    _, raw = await start("chainup")
    socket = await raw.socket("/kline-api/ws")
    await write(socket, event="sub", params={"channel": "market_btcusdt_depth_step0"})
    assert (await read(socket))["tick"]["asks"][0] == [60600, 1]
    await write(socket, ping=1)
    await socket.wait_closed()


async def test_a_transfer_reaches_the_futures_wallet(start):
    _, raw = await start("chainup")
    way = {"fromAccount": "EXCHANGE", "toAccount": "FUTURE"}
    await raw.post("/sapi/v1/asset/transfer", coinSymbol="USDT", amount="25", **way)
    assert (await raw.get("/fapi/v1/account"))["account"][0]["accountNormal"] == 25
    (row,) = (await raw.post("/sapi/v1/asset/transferQuery", **way))["data"]["list"]
    assert row["amount"] == "25"


async def test_a_withdrawal_id_works_once(start):
    _, raw = await start("chainup")
    terms = {"withdrawOrderId": "w1", "symbol": "TUSDT", "amount": "5", "address": "somewhere"}
    replies = [await raw.post("/sapi/v1/withdraw/apply", **terms) for _ in range(2)]
    assert [reply["code"] for reply in replies] == ["0", "-2018"]
    assert (await raw.post("/sapi/v1/withdraw/query"))["data"]["count"] == 1
