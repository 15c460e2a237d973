"""A mock Echobit with an empty account, and rows in the documented shapes."""

import json
import time

from asyncsdk import Echobit, NoLimit
from tests.mock import MockVenue
from tests.support import quick

KEY = "marker-key-Ec4"
SECRET = "marker-secret-Ec8"

BALANCES = "/uapi/spot/v1/property/get"
PLACE = "/uapi/spot/v1/order"
CANCEL = f"{PLACE}/cancel"
OPEN = f"{PLACE}/current/orders"
PAST = f"{PLACE}/history/orders"
FILLS = f"{PLACE}/history/trades"
USER_SOCKET = "/uapi/ws/information"
MARKET_SOCKET = "/uapi/exchange/ws"


def now():
    return int(time.time() * 1000)


def ok(data):
    return {"code": "0", "msg": "success", "data": data}


def listing(base, quote="USDT", **fields):
    return {"symbolId": base + quote, "baseTokenId": base, "quoteTokenId": quote} | fields


def acknowledge(text):
    frame = json.loads(text)
    if event := {"sub": "subbed", "cancel": "canceled"}.get(frame.get("event")):
        return {"topic": frame["topic"], "event": event, "code": "200"}
    return None


async def start_mock(stack):
    mock = await stack.enter_async_context(MockVenue())
    mock.on("GET", "/uapi/time", lambda _: ok(now()))
    mock.on("GET", "/uapi/spot/list", ok([listing("BTC"), listing("ETH"), listing("ETH", "BTC")]))
    for path in (BALANCES, OPEN, PAST, FILLS):
        mock.on("GET", path, ok([]))
    mock.on("POST", PLACE, ok({"orderId": "1"}))
    mock.on_socket(USER_SOCKET, acknowledge)
    mock.on_socket(MARKET_SOCKET)
    return mock


def mock_client(mock, **options):
    defaults = {"base_url": mock.url, "timing": quick(), "rate_limiter": NoLimit()}
    return Echobit(KEY, SECRET, **defaults | options)


def push(topic, *rows):
    return {"topic": topic, "event": "sub", "code": "200", "data": rows}


def order_row(order_id=1, **fields):
    row = {"orderId": order_id, "symbolId": "BTCUSDT", "side": 1, "orderType": 1, "time": now()}
    sizes = {"orderPrice": "100", "originQuantity": "3", "executedQuantity": "0"}
    return row | sizes | {"orderStatus": 0} | fields


def fill_row(trade_id=1, **fields):
    row = {"tradeId": trade_id, "orderId": 1, "symbolId": "BTCUSDT", "side": 1, "time": now()}
    return row | {"tradePrice": "100", "tradeQuantity": "1"} | fields


def balance_row(free="1", **fields):
    return {"tokenId": "BTC", "useable": free, "positionLock": "0"} | fields
