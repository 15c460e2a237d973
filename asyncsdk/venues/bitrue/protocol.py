"""Bitrue's addresses, limits and envelope."""

from collections.abc import Collection, Mapping
from typing import Any

from asyncsdk.errors import Rejected
from asyncsdk.http.protocol import Limit, Meaning, Refusal, RestProtocol, Route
from asyncsdk.http.request import JSON, Request
from asyncsdk.venues.bitrue import errors, wire
from asyncsdk.venues.bitrue.signer import BitrueSigner
from asyncsdk.venues.header_signer import KEY_HEADER

_ORDER_POOLS = ("orders_ip_seconds", "orders_user_seconds")
_ACCOUNT_PATHS = ("/order", "/openOrders", "/allOrders", "/account", "/myTrades")
_HOSTS = {
    "/fapi/": "futures",
    "/dapi/": "futures",
    "/user_stream/": "futures_listen_key",
    "/poseidon/": "listen_key",
}
_UNIT_SECONDS = {"SECOND": 1, "MINUTE": 60, "HOUR": 3600, "DAY": 86400}
_LONGEST_WINDOW = 31 * 86400

TIME = Route("GET", "/api/v1/time", wire.ServerTime, {"general": 1}, safe=True, urgent=True)


def account_costs(weight: int) -> dict[str, int]:
    """Each read of orders, fills or balances counts as a request in the order pools too."""
    return {"general": weight} | dict.fromkeys(_ORDER_POOLS, 1)


def published_limits(rows: list[wire.RateLimit]) -> dict[str, Limit]:
    """The pools in `exchangeInfo`, in either of its two shapes."""
    limits = {}
    for row in rows:
        unit = _UNIT_SECONDS.get((row.time_unit or row.interval or "").upper().removesuffix("S"), 0)
        weight = min(filter(None, (row.burst_capacity, row.replenish_rate, row.limit)), default=0)
        seconds = unit * (row.time_count or 1)
        if weight <= 0 or not 0 < seconds <= _LONGEST_WINDOW:
            continue
        if name := row.id or row.prefix:
            limits[name] = Limit(weight, seconds, per_account="USER" in (row.type or ()))
        elif row.rate_limit_type != "ORDERS":
            limits["general"] = Limit(weight, seconds)
        elif unit > 60:
            limits["orders_days"] = Limit(weight, seconds, per_account=True)
        else:
            limits["orders_ip_seconds"] = Limit(weight, seconds)
            limits["orders_user_seconds"] = Limit(weight, seconds, per_account=True)
    return limits


class BitrueProtocol(RestProtocol):
    name = "bitrue"
    addresses: Mapping[str, str] = {
        "rest": "https://openapi.bitrue.com",
        "listen_key": "https://open.bitrue.com",
        "user_socket": "wss://wsapi.bitrue.com/stream",
        "market_socket": "wss://ws.bitrue.com/market/ws",
        "futures": "https://fapi.bitrue.com",
        "futures_listen_key": "https://fapiws-auth.bitrue.com",
    }
    # The documented figures, for any pool that exchangeInfo leaves out.
    limits: Mapping[str, Limit] = {
        "general": Limit(1200, 60),
        "orders_ip_seconds": Limit(100, 60),
        "orders_user_seconds": Limit(100, 60, per_account=True),
        "withdraw_days": Limit(1000, 86400, per_account=True),
        "withdraw_read_hours": Limit(3000, 3600, per_account=True),
        "futures": Limit(20, 2),
    }
    # The live figures that other clients report.
    provisional_limits: Mapping[str, Limit] = {
        "general": Limit(25_000, 60),
        "orders_ip_seconds": Limit(750, 6),
        "orders_user_seconds": Limit(200, 10, per_account=True),
    }
    key_header = "X-MBX-APIKEY"
    time_route = TIME
    errors = errors.SPOT
    success_codes = ("0", "200")
    clock_codes: Collection[str] = ("-1021", "-1022")
    rule_codes: Collection[str] = ("-1111", "-1121")
    recv_window_range = (1, 60_000)

    def signer(self, secret: str) -> BitrueSigner:
        return BitrueSigner(secret)

    def server_time(self, reply: wire.ServerTime) -> int:
        return reply.server_time

    def locate(self, method: str, path: str, weight: int, signed: bool) -> Route[Any]:
        host = next((host for start, host in _HOSTS.items() if path.startswith(start)), "rest")
        costs = account_costs(weight) if path.endswith(_ACCOUNT_PATHS) else {"general": weight}
        if host.startswith("futures"):
            costs = {"futures": weight}
        if signed:
            return Route(method, path, object, costs, "signed", host=host)
        needs_key = host == "listen_key" or path.endswith("/historicalTrades")
        return Route(method, path, object, costs, "key" if needs_key else "public", host=host)

    def prepare(self, request: Request, route: Route[Any], recv_window_ms: int) -> Request:
        if route.access != "signed":
            return request
        if route.host.startswith("futures"):
            headers = {KEY_HEADER: request.headers[self.key_header], "Content-Type": JSON}
            return Request(
                request.method, request.path, request.query, request.body, headers, request.host
            )
        if "recvWindow=" in request.query:
            return request
        return request.with_query(f"recvWindow={recv_window_ms}")

    def explain(self, route: Route[Any], refusal: Refusal) -> Meaning | None:
        if route.host.startswith("futures"):
            return errors.FUTURES.get(refusal.code)
        meaning = errors.SPOT.get(refusal.code)
        # One code covers every refusal of an order, so only the text tells this one apart.
        if meaning and meaning.kind is Rejected and "insufficient" in refusal.text.lower():
            return errors.NO_FUNDS
        return meaning
