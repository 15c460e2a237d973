"""Replies that no simulator sends: none may pass for a flat account or a wrong size."""

from decimal import Decimal

import pytest

from asyncsdk import Unavailable
from asyncsdk.adapter.futures import Cue
from tests.futures.stage import fapi_contract, ok
from tests.futures.support import BTC, ETH

ACCOUNT = "GET", "/fapi/v2/account"
LONG = {"side": "BUY", "volume": 30, "avgPrice": 60000, "positionBalance": 180, "openPrice": 60000}
FILL = {"tradeId": 1, "side": "BUY", "price": 60000, "qty": 30, "amount": 180, "fee": "0.1"}
FILL |= {"bidId": 11, "askId": 12, "bidUserId": 1, "askUserId": 2, "ctime": 1_700_000_000_000}


def account(positions):
    held = [{"contractName": name, "positions": rows} for name, rows in positions.items()]
    wallet = {"marginCoin": "USDT", "accountNormal": 1, "accountLock": 0, "positionVos": held}
    return ok({"account": [wallet]})


@pytest.mark.parametrize(
    ("venue", "path", "data"),
    [
        ("bitrue", "/fapi/v2/account", None),
        ("chainup", "/fapi/v1/account", {}),
        (
            "chainup",
            "/fapi/v1/account",
            {"account": [{"marginCoin": "USDT", "accountNormal": 1, "accountLock": 0}]},
        ),
        ("ubitex", "/v1/future-u/trade/position/list", None),
        ("echobit", "/uapi/contract/v1/current/position", ""),
    ],
)
async def test_f11_a_reply_without_its_list_is_never_flat(stage, venue, path, data):
    at = await stage(venue)
    at.on("GET", path, ok(data))
    with pytest.raises(Unavailable):
        await at.client.positions()


async def test_f11_empty_rows_are_skipped_and_lots_of_one_side_add_up(stage):
    at = await stage("bitrue")
    lots = [LONG | {"volume": 0}, LONG | {"reducePrice": -5}, LONG | {"openPrice": 50000}]
    at.on(*ACCOUNT, account({"E-BTC-USDT": lots, "E-GONE-USDT": [LONG | {"volume": 0}]}))
    (position,) = await at.client.positions()
    assert (position.quantity, position.entry_price) == (Decimal("0.006"), None)
    assert position.liquidation_price is None


@pytest.mark.parametrize("odd", [{"positionBalance": 5}, {"positionBalance": None}, {"side": "?"}])
async def test_an_unreadable_position_fails_only_the_reads_that_need_it(stage, odd):
    at = await stage("bitrue")
    at.on(*ACCOUNT, account({"E-BTC-USDT": [LONG], "E-ETH-USDT": [LONG | odd]}))
    for symbol in (None, ETH):
        with pytest.raises(Unavailable, match="E-ETH-USDT"):
            await at.client.positions(symbol)
    assert [each.quantity for each in await at.client.positions(BTC)] == [Decimal("0.003")]


async def test_other_kinds_of_contract_are_left_out_and_a_new_one_is_fetched(stage):
    at = await stage("bitrue")
    others = [
        fapi_contract("ETH", "USD", side=0),
        fapi_contract("BTC", symbol="S-BTC-USDT", type="S"),
        fapi_contract("PEPE", multiplierCoin="1000PEPE"),
    ]
    at.on("GET", "/fapi/v1/contracts", [fapi_contract("ETH", "USDC"), *others])
    assert list(await at.client.markets()) == ["ETH/USDC:USDC"]
    at.on("GET", "/fapi/v1/contracts", [fapi_contract("BTC"), *others])
    at.on(*ACCOUNT, account({name: [LONG] for name in ("E-BTC-USDT", "E-ETH-USD", "S-BTC-USDT")}))
    assert [position.symbol for position in await at.client.positions()] == [BTC]
    at.on(*ACCOUNT, account({"E-PEPE-USDT": [LONG]}))
    with pytest.raises(Unavailable, match="size is not known"):
        await at.client.positions()


async def test_a_fill_that_fits_neither_unit_fails_the_read(stage):
    at = await stage("bitrue")
    at.on("GET", "/fapi/v2/myTrades", ok([FILL | {"amount": 1800}]))
    with pytest.raises(Unavailable, match="neither"):
        [fill async for fill in at.client.fill_history(BTC)]
    assert at.client.unit_readings() == {"fill": ["neither"]}


@pytest.mark.parametrize("sides", [["BUY"], ["BUY", "SELL"]])
async def test_a_trade_with_ourselves_fills_both_orders(stage, sides):
    at = await stage("bitrue")
    rows = [FILL | {"askUserId": 1, "side": side} for side in sides]
    at.on(
        "GET", "/fapi/v2/myTrades", ok([*rows, FILL | {"tradeId": 2, "contractName": "E-ETH-USDT"}])
    )
    fills = {fill.order_id: fill async for fill in at.client.fill_history(BTC)}
    assert {name: (fill.id, fill.side) for name, fill in fills.items()} == {
        "11": ("1", "BUY"),
        "12": ("1", "SELL"),
    }
    assert (fills["12"].fee is None) == (len(sides) == 1)


async def test_ubitex_gives_no_fill_a_side_that_it_does_not_know(stage):
    at = await stage("ubitex")
    fill = {"orderId": "1", "execId": "2", "symbol": "btc_usdt", "quantity": "3", "price": "4"}
    listing = {"page": 1, "ps": 100, "total": 1, "items": [fill | {"timestamp": 1_700_000_000_000}]}
    at.on("GET", "/v1/future-u/trade/order/trade-list", ok(listing))
    at.on("GET", "/v1/future-u/trade/order/detail", ok(None))
    with pytest.raises(Unavailable, match="side of fill 2"):
        [fill async for fill in at.client.fill_history(BTC)]


async def test_ubitex_loses_no_open_order_when_others_leave_between_pages(stage):
    at = await stage("ubitex")
    ids = list(range(250, 0, -1))

    def page(request):
        number = int(request.query["page"])
        if number == 2 and len(ids) == 250:
            del ids[:7]
        rows = ids[(number - 1) * 100 : number * 100]
        items = [{"orderId": each, "symbol": "btc_usdt", "orderSide": "BUY"} for each in rows]
        return ok({"page": number, "ps": 100, "total": len(ids), "items": items})

    at.on("GET", "/v1/future-u/trade/order/list", page)
    assert {int(order.id) for order in await at.client.open_orders(BTC)} >= set(range(1, 244))


async def test_chainup_lists_contract_by_contract_where_it_must(stage):
    at = await stage("chainup")
    row = {"orderId": 1, "side": "BUY", "type": "LIMIT", "status": "INIT", "origQty": 3}

    def orders(request):
        if "contractName" not in request.query:
            return {"code": "-1102", "msg": "missing"}
        return [row] if "E-ETH-USDT" in request.query_string else []

    at.on("GET", "/fapi/v1/openOrders", orders)
    at.on("GET", "/fapi/v1/account", account({}))
    (order,) = await at.client.open_orders()
    assert (order.symbol, order.quantity) == (ETH, Decimal("0.03"))


@pytest.mark.parametrize(
    ("venue", "options", "frame"),
    [
        ("bitrue", {}, b'{"e":"TAKEOVER","status":7,"o":{"s":5,"X":{"new":"shape"}}}'),
        ("chainup", {"broker": 1}, b'{"channel":"liquidation","order":[1,2]}'),
        ("echobit", {}, b'{"code":"200","topic":"contract_position","data":{"symbolId":[7]}}'),
    ],
)
async def test_f9_a_frame_with_unknown_words_is_still_a_cue(stage, venue, options, frame):
    socket = (await stage(venue, **options)).client._adapter.account_socket
    cue = socket.decode(frame)
    assert (type(cue), cue.contracts) == (Cue, ())
    assert cue.channel in socket.channels


@pytest.mark.parametrize(("sent", "value"), [(180, 180), (1_800_000, 180), (18_000, None)])
async def test_echobits_quote_volume_must_fit_the_days_range(stage, sent, value):
    at = await stage("echobit")
    row = {"t": 1_700_000_000_000, "s": "BTC-SWAP-USDT", "c": 60000, "l": 59000, "h": 61000}
    at.on("GET", "/uapi/exchange/ticker", ok([row | {"v": 30, "qv": sent}]))
    ticker = await at.client.ticker(BTC)
    assert (ticker.volume, ticker.quote_volume) == (Decimal("0.003"), value)


async def test_a_past_order_with_an_unknown_status_has_ended(stage):
    at = await stage("chainup")
    row = {"orderId": 1, "side": "BUY", "type": 1, "status": 9, "volume": 3, "dealVolume": 3}
    at.on("POST", "/fapi/v1/orderHistorical", [row | {"ctimeMs": 1_700_000_000_000}])
    at.on("GET", "/fapi/v1/openOrders", [])
    (order,) = [order async for order in at.client.order_history(BTC)]
    assert (order.status, order.raw_status) == ("FILLED", "9")


async def test_chainup_asks_for_each_ticker_where_there_is_no_list(stage):
    at = await stage("chainup")
    at.on("GET", "/fapi/v1/ticker_all", {"code": "-1002", "msg": "UNAUTHORIZED"})
    at.on("GET", "/fapi/v1/ticker", {"last": "5", "vol": "300"})
    tickers = await at.client.tickers([BTC, ETH])
    assert (tickers[BTC].volume, tickers[ETH].volume) == (Decimal("0.03"), 3)


async def test_bitrues_close_is_read_even_if_the_list_of_forced_ones_is_gone(stage):
    at = await stage("bitrue")
    row = {"orderId": 1, "side": "SELL", "action": "CLOSE", "status": "FILLED", "origQty": 2}
    at.on("GET", "/fapi/v2/order", ok(row))
    at.on("GET", "/fapi/v2/forceOrdersHistory", {"code": "-1002", "msg": "not authorized"})
    order = await at.client.order(BTC, "1")
    assert (order.quantity, order.forced) == (2, None)


@pytest.mark.parametrize("remaining", [59, 60, 61])
async def test_bitrues_funding_time_does_not_flicker(stage, monkeypatch, remaining):
    at = await stage("bitrue")
    at.on("GET", "/fapi/v1/index", {"tagPrice": 60000, "remainingSecond": remaining})
    monkeypatch.setattr(at.client._rest.clock, "now", lambda: 1_800_000_000_500)
    assert (await at.client.mark_price(BTC)).next_funding_time == 1_800_000_060_000
