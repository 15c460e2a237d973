import pytest
from websockets.exceptions import InvalidStatus

from .raw import read, write


async def test_the_signature_covers_the_query_and_then_the_body_as_sent(start):
    sim, raw = await start()
    query = "symbol=BTCUSDT&side=BUY&type=LIMIT&newClientOrderId=a%40b"
    body = f"quantity=0.01&price=60000&timestamp={raw.now()}"
    headers = {"X-MBX-APIKEY": raw.key, "Content-Type": "application/x-www-form-urlencoded"}
    body += f"&signature={raw.sign(query + body).upper()}"
    altered = await raw.send("POST", f"/api/v1/order?{query.replace('%40', '@')}", headers, body)
    assert altered.status == 401
    await raw.send("POST", f"/api/v1/order?{query}", headers, body)
    assert [order.client_order_id for order in sim.account.orders.values()] == ["a@b"]


async def test_a_missing_order_is_an_error_with_http_200(start):
    _, raw = await start()
    order_id = (await raw.buy()).body["orderId"]
    await raw.call("DELETE", "/api/v1/order", symbol="BTCUSDT", orderId=order_id)
    again = await raw.call("DELETE", "/api/v1/order", symbol="BTCUSDT", orderId=order_id)
    assert (again.status, again.body["code"]) == (200, -2013)
    order = await raw.get("/api/v1/order", symbol="BTCUSDT", orderId=order_id)
    assert (order["orderId"], order["status"]) == (str(order_id), "CANCELED")


@pytest.mark.parametrize("refuse", [True, False])
async def test_look_up_by_client_id_may_be_refused(start, refuse):
    _, raw = await start(refuse_client_id_lookup=refuse)
    await raw.buy(newClientOrderId="mine")
    reply = await raw.call("GET", "/api/v1/order", symbol="BTCUSDT", origClientOrderId="mine")
    assert reply.status == (412 if refuse else 200)


@pytest.mark.parametrize(("ignore", "page"), [(False, slice(1, 3)), (True, slice(3, 5))])
async def test_fills_page_upward_from_a_trade_id_unless_filters_are_ignored(start, ignore, page):
    sim, raw = await start(ignore_history_filters=ignore)
    order = sim.place("BTC/USDT", "BUY", 1, 60000)
    ids = [int(sim.fill(order.id, "0.1").id) for _ in range(5)]
    rows = await raw.get("/api/v2/myTrades", symbol="BTCUSDT", fromId=ids[1], limit=2)
    assert [row["tradeId"] for row in rows] == ids[page]
    assert all(row["id"] not in ids and row["time"] % 1000 == 0 for row in rows)


async def test_fills_are_filtered_by_their_time_in_whole_seconds(start):
    sim, raw = await start()
    second = sim.place("BTC/USDT", "BUY", "0.1").fills[0].time // 1000 * 1000
    assert await raw.get("/api/v2/myTrades", symbol="BTCUSDT", startTime=second, endTime=second)
    assert not await raw.get("/api/v2/myTrades", symbol="BTCUSDT", startTime=second + 1)


async def test_live_frames_have_integer_enums_and_half_balances(start):
    sim, raw = await start()
    order = sim.place("BTC/USDT", "SELL", 1, 60000, client_order_id="mine")
    socket = await raw.stream("order", "balance")
    fill = sim.fill(order.id, "0.25")
    event = await read(socket)
    assert [event[key] for key in "eSxXCl"] == ["ORDER", 2, 3, 3, "mine", "0.25"]
    assert event["t"] == int(fill.id)
    usdt, btc = (await read(socket))["B"]
    assert (set(usdt), set(btc)) == (set("aFfTt"), set("aLlTt"))
    assert btc["L"] == "0.7500000000000000"


async def test_documented_frames_have_words(start):
    sim, raw = await start(documented_frames=True)
    socket = await raw.stream("order")
    sim.place("BTC/USDT", "SELL", 1, 60000, client_order_id="mine")
    event = await read(socket)
    assert [event[key] for key in "eSXct"] == ["executionReport", "SELL", "NEW", "mine", -1]


async def test_an_account_has_one_key_and_closing_it_ends_the_stream(start):
    sim, raw = await start()
    socket, key = await raw.stream(), await raw.listen_key()
    assert sim.listen_keys == [key]
    await raw.call("DELETE", f"/poseidon/api/v1/listenKey/{key}")
    await socket.wait_closed()
    with pytest.raises(InvalidStatus, match="401"):
        await raw.socket(f"/stream?listenKey={key}")


async def test_a_key_lapses_by_itself(start):
    sim, raw = await start(key_lifetime=0.02)
    await raw.listen_key()
    await sim.until(lambda: not sim.listen_keys)


@pytest.mark.parametrize(
    ("quirk", "code"), [("pong_deadline", 1000), ("connection_lifetime", 1001)]
)
async def test_a_socket_is_pinged_and_in_the_end_closed(start, quirk, code):
    _, raw = await start(ping_interval=0.01, **{quirk: 0.2})
    socket = await raw.stream()
    assert (await read(socket))["event"] == "ping"
    assert {"ping" in frame async for frame in socket} <= {True}
    assert socket.close_code == code


async def test_market_sockets_carry_whole_books_and_trades(start):
    sim, raw = await start()
    books, trades = await raw.socket("/market/ws"), await raw.socket("/kline-api/ws")
    await write(books, event="sub", params={"channel": "market_btcusdt_simple_depth_step0"})
    await write(trades, event="sub", params={"channel": "market_btcusdt_trade_ticker"})
    assert [(await read(socket))["event_rep"] for socket in (books, trades)] == ["subed"] * 2
    assert (await read(books))["tick"]["buys"][0] == ["59400", "1"]
    sim.place("BTC/USDT", "BUY", "0.5", 60000)
    assert (await read(books))["tick"]["buys"][:2] == [["60000", "0.5"], ["59400", "1"]]
    sim.trade("BTC/USDT", "SELL", 2, 60001)
    (trade,) = (await read(trades))["tick"]["data"]
    assert (trade["side"], trade["vol"], trade["price"]) == ("SELL", 2, 60001)


async def test_futures_sign_the_chainup_way(start):
    _, raw = await start()
    assert (await raw.get("/fapi/v2/account"))["code"] == "-1002"
    assert (await raw.call_with_headers("GET", "/fapi/v2/account", {})).body["code"] == "0"


async def test_a_withdrawal_leaves_the_wallet_and_enters_the_history(start):
    sim, raw = await start()
    where = {"coin": "btc", "chainName": "BTC", "addressTo": "somewhere"}
    assert (await raw.post("/api/v1/withdraw/commit", amount=11, **where))["code"] == 19
    sent = (await raw.post("/api/v1/withdraw/commit", amount=4, **where))["data"]
    (row,) = (await raw.get("/api/v1/withdraw/history", coin="btc"))["data"]
    assert (row["id"], sim.account.balances["BTC"]) == (sent["withdrawId"], (6, 0))
