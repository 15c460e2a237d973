import pytest


@pytest.mark.parametrize("as_form", [False, True])
@pytest.mark.parametrize("digest", ["md5", "sha1", "sha224", "sha256", "sha384", "sha512"])
async def test_each_algorithm_signs_json_and_forms(start, digest, as_form):
    sim, raw = await start("ubitex")
    raw.digest, raw.as_form = digest, as_form
    assert (await raw.buy()).body["data"]["orderId"] in sim.account.open_orders


async def test_a_query_is_signed_sorted_and_decoded(start):
    _, raw = await start("ubitex")
    reply = await raw.get("/v1/spot/deposit/address", currency="usdt", chain="BNB Smart Chain")
    assert reply["code"] == 0


async def test_the_window_has_bounds(start):
    _, raw = await start("ubitex")
    raw.window = 1999
    assert (await raw.buy()).body["msg"] == "AUTH_004"


async def test_a_market_buy_counts_its_executed_quantity_in_quote(start):
    _, raw = await start("ubitex")
    assert (await raw.buy(type="MARKET")).body["msg"] == "ORDER_001"
    await raw.buy(type="MARKET", timeInForce="FOK", quoteQty="606", clientOrderId="mine")
    order = (await raw.get("/v1/spot/order", clientOrderId="mine"))["data"]
    assert (order["executedQty"], order["tradeBase"], order["origQty"]) == ("606", "0.01", None)


async def test_an_order_that_may_not_rest_expires(start):
    _, raw = await start("ubitex")
    order_id = (await raw.buy(timeInForce="IOC")).body["data"]["orderId"]
    assert (await raw.get(f"/v1/spot/order/{order_id}"))["data"]["state"] == "EXPIRED"


async def test_cursors_page_both_ways(start):
    sim, raw = await start("ubitex")
    order = sim.place("BTC/USDT", "BUY", 1, 60000)
    ids = [sim.fill(order.id, "0.1").id for _ in range(6)]

    async def page(**cursor):
        data = (await raw.get("/v1/spot/trade", limit=2, **cursor))["data"]
        return [ids.index(row["tradeId"]) for row in data["items"]], data["hasNext"]

    assert await page() == ([5, 4], True)
    assert await page(fromId=ids[2], direction="NEXT") == ([1, 0], False)
    assert await page(fromId=ids[2], direction="PREV", orderId=order.id) == ([4, 3], True)


async def test_orders_are_cancelled_singly_in_batches_and_all_at_once(start):
    sim, raw = await start("ubitex")
    ids = [sim.place("BTC/USDT", "BUY", "0.01", 60000).id for _ in range(3)]
    await raw.call("DELETE", f"/v1/spot/order/{ids[0]}")
    await raw.call("DELETE", "/v1/spot/batch-order", orderIds=[int(ids[1])], clientBatchId="b")
    assert list(sim.account.open_orders) == ids[2:]
    await raw.call("DELETE", "/v1/spot/open-order", bizType="SPOT")
    assert len((await raw.get("/v1/spot/history-order"))["data"]["items"]) == 3


async def test_wallet_errors_have_their_own_codes_and_arguments(start):
    _, raw = await start("ubitex")
    move = {"bizId": "1", "from": "SPOT", "to": "FUTURES_U", "currency": "usdt", "amount": "9"}
    replies = [await raw.post("/v1/spot/balance/transfer", **move) for _ in range(2)]
    assert [reply["msg"] for reply in replies] == ["success", "FUND_001"]
    assert (await raw.get("/v1/future-u/user/balance/list"))["data"][0]["walletBalance"] == "9"
    where = {"currency": "usdt", "chain": "Tron", "address": "somewhere"}
    small = await raw.post("/v1/spot/withdraw", amount="0.0001", **where)
    assert (small["msg"], small["msgInfo"]) == ("WITHDRAW_022", ["0.001"])
