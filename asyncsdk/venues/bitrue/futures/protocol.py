"""The addresses and limits of Bitrue's futures. Signing and error codes are in spot's protocol."""

from collections.abc import Mapping
from typing import Any

from msgspec import structs

from asyncsdk.http.protocol import Limit, Route
from asyncsdk.venues.bitrue.protocol import TIME, BitrueProtocol

# Cancels and reads of the account each have this published limit. The rest are given the same.
_LIMIT = Limit(20, 2)
_POOLS = {
    "POST /fapi/v2/order": "futures_place",
    "POST /fapi/v2/cancel": "futures_cancel",
    "GET /fapi/v2/account": "futures_account",
    "GET /fapi/v2/myTrades": "futures_fills",
    "GET /fapi/v2/openOrders": "futures_open_orders",
    "GET /fapi/v2/order": "futures_order",
}


class BitrueFuturesProtocol(BitrueProtocol):
    """Keeps spot's names for addresses, so that one `addresses` option suits both clients."""

    addresses: Mapping[str, str] = {
        **BitrueProtocol.addresses,
        "futures_user_socket": "wss://fapiws.bitrue.com/stream",
        "futures_market_socket": "wss://fmarket-ws.bitrue.com/kline-api/ws",
    }
    limits: Mapping[str, Limit] = {
        **BitrueProtocol.limits,
        **dict.fromkeys(_POOLS.values(), _LIMIT),
    }
    time_route = structs.replace(TIME, path="/fapi/v1/time", costs={"futures": 1}, host="futures")
    clock_codes = ("-1021",)
    rule_codes = ("-1111", "-1121", "-1136", "-1146", "-1150", "-1159", "-1160", "-1162", "-1164")

    def locate(self, method: str, path: str, weight: int, signed: bool) -> Route[Any]:
        """As on spot, with a pool for each route that trading leans on."""
        route = super().locate(method, path, weight, signed)
        if pool := _POOLS.get(f"{method} {path}"):
            route = structs.replace(route, costs={pool: weight}, urgent=pool == "futures_cancel")
        return route
