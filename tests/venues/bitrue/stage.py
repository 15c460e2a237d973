"""A mock Bitrue with an empty account, and frames in the shapes that the live venue sends."""

import json
import time

from asyncsdk import Bitrue, LocalLimiter
from tests.mock import MockVenue
from tests.support import quick

KEY = "marker-key-Qx7"
SECRET = "marker-secret-Zp9"
LISTEN_KEY = "marker-listen-Wm3"
KEYS = "/poseidon/api/v1/listenKey"


def now():
    return int(time.time() * 1000)


def symbol(base, quote, tick="0.01", step="0.0001", **lot):
    return {
        "symbol": f"{base}{quote}".upper(),
        "status": "TRADING",
        "baseAsset": base,
        "quoteAsset": quote,
        "filters": [
            {"filterType": "PRICE_FILTER", "tickSize": tick},
            {"filterType": "LOT_SIZE", "stepSize": step, **lot},
        ],
    }


def exchange_info(*symbols, limit=100_000):
    pools = ("general", "orders_ip_seconds", "orders_user_seconds")
    rate = {"type": ["IP"], "burstCapacity": limit, "timeCount": 1, "timeUnit": "SECONDS"}
    return {"symbols": list(symbols), "rateLimits": [{"id": pool, **rate} for pool in pools]}


def acknowledge(text):
    frame = json.loads(text)
    if frame["event"] in ("sub", "unsub"):
        return {"event": frame["params"]["channel"], "status": "ok", "ts": now()}
    return None


async def start_mock(stack, ssl=None):
    mock = await stack.enter_async_context(MockVenue(ssl))
    pairs = [("btc", "usdt"), ("eth", "usdt"), ("eth", "btc")]
    mock.on("GET", "/api/v1/exchangeInfo", exchange_info(*(symbol(*pair) for pair in pairs)))
    mock.on("GET", "/api/v1/time", lambda _: {"serverTime": now()})
    mock.on("GET", "/api/v1/account", {"balances": []})
    for path in ("/api/v1/openOrders", "/api/v1/allOrders", "/api/v2/myTrades"):
        mock.on("GET", path, [])
    mock.on("GET", "/api/v1/order", {"code": -2013, "msg": "no such order"})
    mock.on("POST", "/api/v1/order", {"orderId": 1})
    mock.on("POST", KEYS, {"code": 200, "data": {"listenKey": LISTEN_KEY}})
    mock.on("PUT", f"{KEYS}/*", {"code": 200})
    mock.on("DELETE", f"{KEYS}/*", {"code": 200})
    mock.on_socket("/stream", acknowledge)
    return mock


def mock_client(mock, **options):
    defaults = {"base_url": mock.url, "timing": quick(), "rate_limiter": LocalLimiter()}
    return Bitrue(KEY, SECRET, **defaults | options)


def order_frame(order_id=1, status=1, filled="0", **fields):
    """No fill or cancel frame has been captured: these follow the documented fields."""
    frame = {"e": "ORDER", "i": order_id, "E": now(), "s": "btcusdt", "S": 1, "o": 1, "q": "3"}
    return frame | {"p": "100", "X": status, "x": 1, "z": filled, "Y": "0", "O": now()} | fields


def fill_frame(trade_id, filled, status=3, order_id=1, **fields):
    trade = {"x": 3, "t": trade_id, "T": now(), "l": "1", "L": "100", "n": "0.1", "N": "usdt"}
    return order_frame(order_id, status, filled, **trade | fields)


def balance_frame(asset="usdt", time=None, **halves):
    return {"e": "BALANCE", "E": time or now(), "B": [{"a": asset, **halves}]}


def order_row(order_id=1, status="NEW", **fields):
    row = {"symbol": "BTCUSDT", "orderId": str(order_id), "side": "BUY", "type": "LIMIT"}
    sizes = {"price": "60000", "origQty": "0.01", "executedQty": "0"}
    return row | sizes | {"status": status, "time": now()} | fields
