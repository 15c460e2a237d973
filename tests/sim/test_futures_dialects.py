"""Each venue's futures routes and sockets, through requests made by hand."""

import json
from decimal import Decimal as D

import pytest

from tests.support import samples

from .raw import parse, read, write

BTC = "BTC/USDT:USDT"
NAME = {"contractName": "E-BTC-USDT"}
UBITEX = "/v1/future-u/trade"
ECHOBIT = "/uapi/contract/v1"


class Bitrue:
    """Orders of 0.003 BTC, which is 30 contracts."""

    version, size, beyond = "v2", "0.003", "-1156"

    def __init__(self, raw):
        self.raw = raw

    async def call(self, method, path, **params):
        path = f"/fapi/{self.version}/{path}"
        body = (await self.raw.call_with_headers(method, path, NAME | params)).body
        return body["data"] if isinstance(body, dict) and body.get("code") == "0" else body

    async def place(self, side="BUY", close=False, lasting=None, **changes):
        order = {"side": side, "open": "CLOSE" if close else "OPEN", "type": "LIMIT"}
        order |= {"positionType": 1, "volume": self.size, "price": "60000", "clientOrderId": "one"}
        reply = await self.call("POST", "order", **order | self.extra(lasting) | changes)
        return reply.get("code")

    def extra(self, lasting):
        return {"leverage": 20, "type": lasting or "LIMIT"}

    async def cancel(self, order_id):
        await self.call("POST", "cancel", orderId=order_id)

    async def open_sizes(self):
        return [row["origQty"] for row in await self.call("GET", "openOrders")]

    async def fills(self):
        return [row["qty"] for row in await self.call("GET", "myTrades")]

    async def positions(self):
        (usdt,) = (await self.call("GET", "account"))["account"]
        return [row["volume"] for group in usdt["positionVos"] for row in group["positions"]]


class ChainUp(Bitrue):
    version, size = "v1", "30"

    def extra(self, lasting):
        return {"timeInForce": lasting} if lasting else {}


class UbitEx:
    size, beyond = "30", "FAILURE"

    def __init__(self, raw):
        self.raw = raw

    async def place(self, side="BUY", close=False, lasting="GTC", **changes):
        order = {"symbol": "btc_usdt", "orderSide": side, "orderType": "LIMIT", "price": "60000"}
        order |= {"origQty": 30, "positionSide": "LONG" if (side == "BUY") != close else "SHORT"}
        order |= {"timeInForce": lasting.replace("POST_ONLY", "GTX"), "clientOrderId": "one"}
        reply = await self.raw.post(f"{UBITEX}/v2/order/create", **order | changes)
        return reply["msg"] if reply["code"] else None

    async def cancel(self, order_id):
        await self.raw.post(f"{UBITEX}/v2/order/cancel", orderId=order_id)

    async def open_sizes(self):
        page = await self.raw.get(f"{UBITEX}/order/list", state="UNFINISHED")
        return [D(row["origQty"]) for row in page["data"]["items"]]

    async def fills(self):
        page = await self.raw.get(f"{UBITEX}/order/trade-list")
        return [D(row["quantity"]) for row in page["data"]["items"]]

    async def positions(self):
        rows = (await self.raw.get(f"{UBITEX}/position/list"))["data"]
        return [D(row["positionSize"]) for row in rows]


class Echobit(UbitEx):
    beyond = "30003"

    async def place(self, side="BUY", close=False, lasting="GTC", **changes):
        order = {"symbolId": "BTC-SWAP-USDT", "side": 1 + (side == "SELL") + 2 * close, "type": 1}
        order |= {"priceType": 1, "price": "60000", "quantity": 30, "clientId": "uapi_one"}
        order |= {"inForTime": lasting.replace("POST_ONLY", "MAKER")}
        code = (await self.raw.post(f"{ECHOBIT}/create", **order | changes))["code"]
        return None if code == "0" else code

    async def cancel(self, order_id):
        await self.raw.post(f"{ECHOBIT}/cancel", orderId=order_id)

    async def column(self, path, name):
        return [D(row[name]) for row in (await self.raw.get(f"{ECHOBIT}/{path}"))["data"]]

    async def open_sizes(self):
        return await self.column("current/orders", "originQuantity")

    async def fills(self):
        return await self.column("history/trades", "tradeQuantity")

    async def positions(self):
        return await self.column("current/position", "totalPosition")


TRADERS = {kind.__name__.lower(): kind for kind in (Bitrue, ChainUp, UbitEx, Echobit)}
every_venue = pytest.mark.parametrize("venue", TRADERS)
on_fapi = pytest.mark.parametrize("venue", ["bitrue", "chainup"])


@pytest.fixture
def begin(start):
    async def begin(venue, **quirks):
        sim, raw = await start(venue, **quirks)
        return sim, TRADERS[venue](raw)

    return begin


def newest(sim):
    return list(sim.account.orders.values())[-1]


@every_venue
async def test_an_order_is_placed_filled_and_cancelled_in_the_venues_units(begin, venue):
    sim, trader = await begin(venue)
    assert await trader.place() is None
    order = newest(sim)
    assert (order.symbol, order.quantity, order.reduce_only) == (BTC, D("0.003"), False)
    assert await trader.open_sizes() == [D(trader.size)]
    sim.fill(order.id, "0.001")
    await trader.cancel(order.id)
    await sim.until(lambda: order.status == "CANCELED")
    assert (await trader.fills(), await trader.positions()) == ([10], [10])
    assert await trader.open_sizes() == []


@every_venue
async def test_a_close_closes_and_is_refused_beyond_the_position(begin, venue):
    sim, trader = await begin(venue)
    sim.place(BTC, "SELL", "0.004")
    assert await trader.place("SELL", close=True) == trader.beyond
    assert await trader.place("BUY", close=True, price="61000") is None
    assert await trader.place("BUY", close=True) == trader.beyond
    assert await trader.positions() == [10]


@every_venue
@pytest.mark.parametrize(("lasting", "filled"), [("IOC", D("0.001")), ("FOK", 0), ("POST_ONLY", 0)])
async def test_times_in_force(begin, venue, lasting, filled):
    sim, trader = await begin(venue)
    sim.place(BTC, "SELL", "0.001", 60_000, account=sim.add_account())
    await trader.place(lasting=lasting)
    assert (newest(sim).is_open, newest(sim).filled) == (False, filled)


@every_venue
async def test_an_unlisted_forced_close_shows_only_in_the_position(begin, venue):
    sim, trader = await begin(venue)
    sim.place(BTC, "BUY", "0.003")
    sim.liquidate(BTC, quantity="0.0005")
    sim.liquidate(BTC, quantity="0.001", listed=False)
    assert (await trader.fills(), await trader.positions()) == ([5, 30], [15])


@every_venue
async def test_lag_holds_back_orders_fills_and_positions_but_not_writes(begin, venue):
    sim, trader = await begin(venue)
    sim.faults.lag(60)
    sim.place(BTC, "BUY", "0.003")
    assert await trader.place("SELL", close=True, price="70000") is None
    assert (await trader.open_sizes(), await trader.fills(), await trader.positions()) == ([],) * 3
    sim.faults.lag(0)
    assert await trader.positions() == [30]


@every_venue
async def test_a_fault_can_lose_the_reply_to_a_booked_order(begin, venue):
    sim, trader = await begin(venue)
    sim.faults.fail("place", "indefinite", after=True)
    assert await trader.place() is not None
    assert newest(sim).is_open


@on_fapi
async def test_cancels_are_limited_to_twenty_in_two_seconds(begin, venue):
    sim, trader = await begin(venue, rate_limits={"futures_cancel": (2, 60)})
    for _ in range(3):
        await trader.cancel("1")
    assert [request.status for request in sim.requests] == [200, 200, 429]


@on_fapi
@pytest.mark.parametrize(
    ("quirks", "sizes"),
    [
        ({}, [20, 30]),
        ({"from_id_goes_back": True}, [20, 10]),
        ({"ignore_history_filters": True}, [30, 20, 10]),
    ],
)
async def test_each_reading_of_a_page_of_fills(begin, venue, quirks, sizes):
    sim, trader = await begin(venue, **quirks)
    orders = [sim.place(BTC, "BUY", size) for size in ("0.001", "0.002", "0.003")]
    rows = await trader.call("GET", "myTrades", fromId=orders[1].fills[0].id)
    assert [row["qty"] for row in rows] == sizes


@on_fapi
async def test_the_other_shapes_of_a_reply(begin, venue):
    sim, trader = await begin(venue, other_shapes=True)
    assert await trader.call("GET", "openOrders") is None
    await trader.place()
    (row,) = await trader.call("GET", "order", clientOrderId="one")
    assert (row["orderId"], row["status"]) == (newest(sim).number, "INIT")


@pytest.mark.parametrize(("in_coins", "size"), [(False, 30), (True, D("0.003"))])
async def test_bitrue_has_two_readings_of_a_size_and_one_of_its_value(begin, in_coins, size):
    sim, trader = await begin("bitrue", sizes_in_coins=in_coins)
    sim.fill(sim.place(BTC, "BUY", "0.003", 60_000).id)
    (fill,) = await trader.call("GET", "myTrades")
    (usdt,) = (await trader.call("GET", "account"))["account"]
    (position,) = usdt["positionVos"][0]["positions"]
    assert (fill["qty"], fill["amount"]) == (size, 180)
    assert (position["volume"], position["positionBalance"]) == (size, 180)


async def test_bitrue_orders_must_carry_the_accounts_leverage_and_mode(begin):
    sim, trader = await begin("bitrue")
    assert await trader.place(leverage=5) == "-1166"
    assert await trader.place(positionType=2) == "-1165"
    assert await trader.place(volume="0.0001", price="100") == "-1160"
    assert (await trader.call("POST", "level_edit", leverage=126))["code"] == "-1163"
    await trader.call("POST", "level_edit", leverage=5)
    assert await trader.place(leverage=5) is None
    assert newest(sim).locked == 36


async def test_bitrue_lists_forced_orders_in_contracts(begin):
    sim, trader = await begin("bitrue")
    sim.place(BTC, "BUY", "0.003")
    order = sim.liquidate(BTC)
    rows = await trader.call("GET", "forceOrdersHistory")
    assert [(row["id"], row["volume"]) for row in rows] == [(order.number, 30)]


@pytest.mark.parametrize(("venue", "field"), [("bitrue", "amount"), ("chainup", "volume")])
async def test_a_market_order_that_opens_is_sized_in_money(begin, venue, field):
    sim, trader = await begin(venue)
    await trader.place(type="MARKET", **{field: "607"})
    assert newest(sim).filled == D("0.01")


async def test_chainup_modes_are_locked_by_a_position_and_leverage_moves_its_margin(begin):
    sim, trader = await begin("chainup")
    assert await trader.call("POST", "edit_user_margin_model", marginModel=2) is None
    assert await trader.call("POST", "edit_user_position_model", positionModel=1) is None
    assert await trader.place() == "-1165"
    sim.fill(sim.place(BTC, "BUY", "0.004", 60_000).id)
    sim.fill(sim.place(BTC, "SELL", "0.001", 60_000).id)
    assert (await trader.call("POST", "edit_user_margin_model", marginModel=2))["code"] == "-1020"
    free = sim.futures_account().balances["USDT"].free
    await trader.call("POST", "edit_lever", nowLevel=2)
    (usdt,) = (await trader.call("GET", "account"))["account"]
    assert (usdt["partPositionNormal"], usdt["accountNormal"]) == (90, free - 81)


async def test_chainup_refuses_a_mode_under_an_order_and_a_leverage_without_its_margin(begin):
    sim, trader = await begin("chainup")
    order = sim.place(BTC, "BUY", "0.003", 60_000)
    assert (await trader.call("POST", "edit_user_margin_model", marginModel=2))["code"] == "-1020"
    sim.fill(order.id)
    sim.set_balance("USDT", 80, futures=True)
    assert (await trader.call("POST", "edit_lever", nowLevel=2))["code"] == "-2017"
    assert sim.futures_account().setting(BTC) == (20, "CROSS")


async def test_the_opening_funds_have_always_been_there_and_can_be_transferred(begin):
    sim, trader = await begin("bitrue")
    sim.place(BTC, "BUY", "0.1", 60_000)
    out = {"coinSymbol": "USDT", "transferType": "contract_to_wallet"}
    assert (await trader.call("POST", "futures_transfer", amount=999_701, **out))["code"] == "-2017"
    await trader.call("POST", "futures_transfer", amount=999_699, **out)
    assert sim.futures_account().balances["USDT"] == (1, 300)
    sim.faults.lag(60)
    assert (await trader.call("GET", "account"))["account"][0]["accountNormal"] == 1_000_000


async def test_chainup_can_let_a_close_open_a_net_position(begin):
    sim, trader = await begin("chainup", net_mode=True, net_ignores_close=True)
    await trader.place("SELL", close=True, price="59000")
    assert list(sim.futures_account().positions) == [(BTC, "SHORT")]


async def test_ubitex_sets_each_side_apart_and_keeps_its_flat_row(begin):
    _, trader = await begin("ubitex")
    side = {"symbol": "btc_usdt", "positionSide": "SHORT"}
    await trader.raw.post(f"{UBITEX}/position/v2/adjust-leverage", leverage=3, **side)
    await trader.raw.post(f"{UBITEX}/position/v2/change-type", positionType="ISOLATED", **side)
    await trader.place(orderType="MARKET")
    rows = (await trader.raw.get(f"{UBITEX}/position/list"))["data"]
    names = ("positionSide", "positionSize", "leverage", "positionType")
    assert [[row[name] for name in names] for row in rows] == [
        ["SHORT", "0", 3, "ISOLATED"],
        ["LONG", "30", 20, "CROSSED"],
    ]


async def test_spot_routes_do_not_know_futures_orders(begin):
    sim, trader = await begin("ubitex")
    order = sim.place(BTC, "BUY", "0.1", 60_000)
    assert (await trader.raw.get(f"/v1/spot/order/{order.id}"))["msg"] == "ORDER_005"


async def test_the_mark_is_the_close_of_echobits_newest_mark_candle(begin):
    sim, trader = await begin("echobit")
    sim.set_mark(BTC, "59123.45")
    reply = await trader.raw.get("/uapi/exchange/mark/klines", symbol="BTCUSDT", interval="1m")
    assert max(reply["data"], key=lambda row: row["t"])["c"] == "59123.45"


async def bitrue_socket(trader):
    reply = await trader.raw.call_with_headers("POST", "/user_stream/api/v1/listenKey", {})
    socket = await trader.raw.socket(f"/stream?listenKey={reply.body['data']['listenKey']}")
    await write(socket, event="sub", params={"channel": "user_account_update"})
    assert (await read(socket))["status"] == "ok"
    return socket


async def test_bitrue_announces_a_new_order_with_a_last_fill_that_is_none(begin):
    sim, trader = await begin("bitrue")
    socket = await bitrue_socket(trader)
    sim.place("BTC/USDT", "BUY", "0.01", 50_000)
    sim.futures_account()
    assert (await read(socket))["e"] == "ACCOUNT_UPDATE"
    sim.fill(sim.place(BTC, "BUY", "0.003", 60_000).id, "0.001")
    new, _, trade = [(await read(socket)).get("o") for _ in range(3)]
    assert (new["s"], new["x"], D(new["q"])) == ("E_BTCUSDT", "NEW", D("0.003"))
    assert [(D(row["l"]), D(row["z"])) for row in (new, trade)] == [(30, 0), (10, 10)]


async def test_bitrue_has_a_futures_key_beside_spots_and_both_expire(begin):
    sim, trader = await begin("bitrue")
    await bitrue_socket(trader)
    await trader.raw.listen_key()
    assert len(sim.listen_keys) == 2
    sim.faults.expire_listen_keys()
    assert sim.listen_keys == []


async def test_chainup_needs_a_broker_and_names_a_positions_contract_only_once(begin):
    sim, trader = await begin("chainup")
    order = sim.place(BTC, "BUY", "0.003", 60_000)
    socket = await trader.raw.socket("/position_order/ws", **{"api-key": sim.api_key})
    await write(socket, event="sub", apiKey=sim.api_key)
    await write(socket, event="sub", apiKey=sim.api_key, broker=1003)
    assert [await read(socket) for _ in range(3)] == ["connect success", "sub fail", "sub success"]
    for kind in ("order", "fill", "balance"):
        sim.faults.lose_frames(None, kind)
    sim.fill(order.id, "0.001")
    sim.fill(order.id)
    sim.liquidate(BTC)
    created, updated, deleted = [(await read(socket))["d"] for _ in range(3)]
    assert (created["et"], created["p"]["cn"]) == ("CREATE", "E-BTC-USDT")
    assert (updated["et"], updated["p"].keys()) == ("UPDATE", {"id", "pv", "hm"})
    assert (deleted["et"], deleted["p"]) == ("DELETE", {"id": created["p"]["id"]})


async def test_echobit_pushes_positions_on_the_business_socket(begin):
    sim, trader = await begin("echobit")
    socket = await trader.raw.stream()
    await write(socket, event="sub", topic="contract_position")
    await read(socket)
    sim.place(BTC, "SELL", "0.003")
    sim.liquidate(BTC)
    rows = [(await read(socket))["data"][0] for _ in range(2)]
    assert [(row["positionDirect"], row["totalPosition"]) for row in rows] == [(0, "30"), (0, "0")]


@on_fapi
async def test_the_market_socket_counts_contracts_and_acknowledges_nothing(begin, venue):
    sim, trader = await begin(venue)
    sim.place(BTC, "BUY", "0.003", 60_000)
    socket = await trader.raw.socket("/kline-api/ws")
    for topic in ("trade_ticker", "depth_step0"):
        await write(socket, event="sub", params={"channel": f"market_e_btcusdt_{topic}"})
    assert (await read(socket))["tick"]["buys"][0] == [60_000, 30]
    assert sim.trade(BTC, quantity="0.002").quantity == D("0.002")
    (row,) = (await read(socket))["tick"]["data"]
    assert (row["vol"], row["amount"], "id" in row) == ("20", "1200000", venue == "chainup")


def shape(value, path=""):
    """Every field's path and JSON type. A null says nothing of the type."""
    if isinstance(value, dict):
        return {each for name, inner in value.items() for each in shape(inner, f"{path}.{name}")}
    if isinstance(value, list):
        return {each for inner in value for each in shape(inner, f"{path}[]")}
    kind = "number" if type(value) in (int, D) else type(value).__name__
    return set() if value is None else {(path, kind)}


PARAMETERS = {
    "bitrue": NAME | {"interval": "1min"},
    "chainup": NAME | {"interval": "1min"},
    "ubitex": {"symbol": "btc_usdt", "interval": "1m", "level": 5, "num": 5},
    "echobit": {"symbolId": "BTC-SWAP-USDT"},
}


@pytest.mark.parametrize(
    ("venue", "served"), [("bitrue", 12), ("chainup", 12), ("ubitex", 22), ("echobit", 8)]
)
async def test_no_field_has_a_type_that_the_venues_samples_contradict(start, venue, served):
    sim, raw = await start(venue)
    order = sim.place(BTC, "BUY", "0.003")
    sim.place(BTC, "BUY", "0.003", 50_000)
    known = {}
    for sample in samples(venue, "futures").values():
        is_read = sample["route"].startswith("GET") or sample["route"].endswith("Historical")
        if is_read and not sample["name"].startswith("error"):
            known.setdefault(sample["route"], set()).update(shape(parse(sample["raw"])))
    compared, params = 0, PARAMETERS[venue] | {"orderId": order.id}
    for route, theirs in known.items():
        method, path = route.split()
        if venue == "bitrue":
            reply = await raw.call_with_headers(method, path, params)
        else:
            reply = await raw.call(method, path, **params)
        if reply.status == 200 and '"-1002"' not in json.dumps(reply.body, default=str):
            compared += 1
            fields = {path for path, _ in theirs} - {".code"}  # Bitrue shows 0 and "0"
            assert {field for field in shape(reply.body) - theirs if field[0] in fields} == set()
    assert compared == served
