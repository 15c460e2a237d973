"""Statuses, names, self-trades and client ids."""

import pytest

from asyncsdk import InvalidRequest, OrderStatus, OutcomeUnknown, Side, Unavailable
from tests.support import buy
from tests.venues.chainup.rows import order, refusal, symbol, trade

SPELLINGS = {
    "OPEN": ["NEW", "New Order", "NEW_", "INIT", "0", 0, 1],
    "PARTIALLY_FILLED": ["PART_FILLED", "PARTIALLY_FILLED", "Partially Filled", 3],
    "FILLED": ["FILLED", "Filled", 2],
    "CANCELING": ["PENDING_CANCEL", "To be Cancelled", "To be Canceled", 5],
    "CANCELED": [
        *("CANCELED", "CANCELLED", "Cancelled", "Canceled", 4, "Partially Filled/Cancelled"),
        *("Partially Cancelled", "Partially Canceled", "PARTIALLY_FILLED_CANCEL"),
    ],
    "REJECTED": ["REJECTED", 6],
    "EXPIRED": ["EXPIRED"],
    "UNKNOWN": ["完全成交", 7],
}


async def read_order(venue, client, **fields):
    venue.on("GET", "/sapi/v1/order", order(**fields))
    return await client.order("BTC/USDT", "71")


@pytest.mark.parametrize("status", SPELLINGS)
async def test_every_spelling_of_a_status(venue, client, status):
    for spelling in SPELLINGS[status]:
        read = await read_order(venue, client, status=spelling)
        assert (read.status, read.raw_status) == (status, str(spelling))


@pytest.mark.parametrize(("filled", "status"), [("0.00166", "FILLED"), ("0.00165", "CANCELED")])
async def test_a_market_buy_is_filled_if_the_rest_buys_no_step(venue, client, filled, status):
    buy = {"type": "MARKET", "origQty": "100", "avgPrice": "60000", "executedQty": filled}
    read = await read_order(venue, client, status="Partially Filled/Cancelled", **buy)
    assert (read.status, read.quantity, read.quote_quantity) == (status, None, 100)


@pytest.mark.parametrize(
    "fields", [{"side": "UP"}, {"orderId": []}, {"orderId": ["1", "2"]}, {"price": "NaN"}]
)
async def test_an_order_that_cannot_be_read_is_an_error(venue, client, fields):
    with pytest.raises(Unavailable):
        await read_order(venue, client, **fields)


async def test_new_says_nothing_of_an_order_that_cannot_rest(venue, client):
    venue.on("POST", "/sapi/v1/order", order(status="NEW"))
    placed = await buy(client, time_in_force="FOK")
    assert (placed.status, placed.filled) == (OrderStatus.PENDING, None)
    assert b'"type":"FOK"' in venue.requests[-1].body


async def test_assets_go_by_the_names_that_the_operator_shows(venue, client):
    markets = [
        symbol("BTC1701", "USDT1701", SymbolName="BTC/USDT"),
        symbol("PEPE2", "USDT1701", baseAssetName="PEPE"),  # that name is taken
        symbol("PEPE", "USDT1701"),
    ]
    venue.on("GET", "/sapi/v1/symbols", {"symbols": [*markets, {"symbol": "odd"}]})
    held = {"USDT1701": "5", "USDT": "0", "PEPE2": "2", "PEPE": "1"}
    rows = [{"asset": asset, "free": free, "locked": "0"} for asset, free in held.items()]
    venue.on("GET", "/sapi/v1/account", {"balances": rows})
    venue.on("GET", "/sapi/v1/myTrades", [trade(1, 1, feeCoin="BTC1701")])

    balances = {asset: each.free for asset, each in (await client.balances()).items()}
    assert balances == {"USDT": 5, "PEPE2": 2, "PEPE": 1}
    assert (await client.markets()).keys() == {"BTC/USDT", "PEPE2/USDT", "PEPE/USDT"}
    assert [fill.fee_asset async for fill in client.fill_history("BTC/USDT")] == ["BTC"]
    assert "symbol=btc1701usdt1701" in venue.requests[-1].query


@pytest.mark.parametrize(
    ("base", "shown"), [("BTC1701", {"baseAssetName": "BTC"}), ("BTC2", {"SymbolName": "BTC/USDT"})]
)
async def test_a_name_that_another_market_is_shown_under_is_refused(venue, client, base, shown):
    markets = [symbol("BTC", "USDT"), symbol(base, "USDT", **shown)]
    venue.on("GET", "/sapi/v1/symbols", {"symbols": markets})
    with pytest.raises(InvalidRequest, match="ambiguous"):
        await buy(client)


@pytest.mark.parametrize(
    ("parties", "is_self"),
    [
        ({"isSelf": True}, True),
        ({"bidUserId": 5, "askUserId": 5}, True),
        ({"bidUserId": 0, "askUserId": 0}, False),
        ({"bidUserId": 5, "askUserId": 6, "isSelf": True}, False),
    ],
)
async def test_a_self_trade_listed_once_still_fills_both_orders(venue, client, parties, is_self):
    venue.on("GET", "/sapi/v1/myTrades", [trade(1, 1, side="SELL", **parties)])
    fills = [(f.order_id, f.side, f.fee_asset) async for f in client.fill_history("BTC/USDT")]
    assert fills == [("71", Side.BUY, "BTC"), ("72", Side.SELL, None)][: 1 + is_self]


async def test_a_look_up_is_proof_only_if_the_venue_heeds_the_client_id(venue, client):
    venue.on("GET", "/sapi/v1/order", order())  # whatever is asked
    with pytest.raises(OutcomeUnknown):
        await client.find_order("BTC/USDT", "mine")

    def heed(request):
        return order() if request.query["newClientOrderId"] == "mine" else refusal(-2013)

    venue.on("GET", "/sapi/v1/order", heed)
    found = await client.find_order("BTC/USDT", "mine")
    assert (found.id, found.client_order_id) == ("71", "mine")
    with pytest.raises(OutcomeUnknown):  # nor does a miss prove absence
        await client.find_order("BTC/USDT", "other")
