"""ChainUp's addresses, limits and envelope."""

import re
from collections.abc import Mapping
from typing import Any, Literal, TypeVar, get_args

from msgspec import Raw, structs

from asyncsdk.decoding import check_nesting, decoder
from asyncsdk.errors import AuthError, InvalidRequest
from asyncsdk.http.protocol import Limit, Meaning, Refusal, RestProtocol, Route
from asyncsdk.http.request import FORM, JSON, Request
from asyncsdk.venues.chainup import errors, wire
from asyncsdk.venues.chainup.signer import ChainUpSigner
from asyncsdk.venues.header_signer import KEY_HEADER

T = TypeVar("T")

Version = Literal["v1", "v2"]

ALL_SYMBOLS_WEIGHT = 80

ADDRESSES = {
    "rest": "https://openapi.{}",
    "user_socket": "wss://ws2.{}/spotws_user/userData/ws",
    "market_socket": "wss://ws.{}/kline-api/ws",
    "futures": "https://futuresopenapi.{}",
    "futures_user_socket": "wss://futuresws.{}/position_order/ws",
    "futures_market_socket": "wss://futuresws.{}/kline-api/ws",
}

_DOMAIN = re.compile(r"(?!openapi\.|www\.)([a-z0-9][a-z0-9-]{0,62}\.){1,3}[a-z][a-z0-9-]{1,50}")
_SPOT_PREFIX = re.compile(r"^/sapi/v\d+/(margin/)?")
_VENUES_WINDOW_MS = 5000

# Calls that are counted as well as weighed.
_COUNTED = {
    "POST order": "place",
    "POST cancel": "cancel",
    "POST batchOrders": "batch",
    "POST batchCancel": "batch",
    "GET order": "order",
    "GET openOrders": "open_orders",
    "GET account": "balances",
    "POST /fapi/v1/cancel": "futures_cancel",
}


def route(
    method: str, path: str, reply: type[T], weight: int = 1, *, signed: bool, safe: bool
) -> Route[T]:
    """The host, costs and encoding follow from the method and the path."""
    # Which routes are weighed by IP and which by account is not known, so a signed one pays both.
    costs = dict.fromkeys(("ip", "account") if signed else ("ip",), weight)
    name = _SPOT_PREFIX.sub("", path)
    if pool := _COUNTED.get(f"{method} {name}"):
        costs[pool] = 1
    return Route(
        method,
        path,
        reply,
        costs,
        "signed" if signed else "public",
        safe=safe,
        urgent=name == "time" or "cancel" in name.lower(),
        host="futures" if path.startswith("/fapi/") else "rest",
        encoding="json" if method == "POST" else "query",
    )


class ChainUpProtocol(RestProtocol):
    name = "chainup"
    limits: Mapping[str, Limit] = {
        "ip": Limit(12_000, 60),
        "account": Limit(60_000, 60, per_account=True),
        "place": Limit(100, 2, per_account=True),
        "cancel": Limit(100, 2, per_account=True),
        "batch": Limit(50, 2, per_account=True),
        "order": Limit(20, 2, per_account=True),
        "open_orders": Limit(20, 2, per_account=True),
        "balances": Limit(20, 2, per_account=True),
        "futures_cancel": Limit(20, 2, per_account=True),
    }
    key_header = KEY_HEADER
    errors = errors.MEANINGS
    clock_codes = ("-1021",)
    rule_codes = ("-1111", "-1121", "-1136", "-1147", "-2022", "-2029", "10062", "110046")
    recv_window_range = (1, 60_000)

    def __init__(self, domain: str, version: Version) -> None:
        domain = str(domain).strip().lower()
        if not _DOMAIN.fullmatch(domain):
            # The text is not repeated, since a URL can hold a password.
            raise InvalidRequest(
                "domain must look like 'example.com', with no scheme, port, path, 'www.' or "
                "'openapi.'; an address that is not the standard one goes in addresses="
            )
        if version not in get_args(Version):
            raise InvalidRequest(f"version must be 'v1' or 'v2', not {version!r}")
        self.addresses = {name: pattern.format(domain) for name, pattern in ADDRESSES.items()}
        self.time_route = route(
            "GET", f"/sapi/{version}/time", wire.ServerTime, signed=False, safe=True
        )

    def signer(self, secret: str) -> ChainUpSigner:
        return ChainUpSigner(secret)

    def server_time(self, reply: wire.ServerTime) -> int:
        return reply.server_time

    def locate(self, method: str, path: str, weight: int, signed: bool) -> Route[Any]:
        return route(method, path, object, weight, signed=signed, safe=False)

    def prepare(self, request: Request, route: Route[Any], recv_window_ms: int) -> Request:
        if request.headers.get("Content-Type") == FORM:
            raise InvalidRequest("chainup takes no forms; pass the parameters as body")
        headers = {**request.headers, "Content-Type": JSON}
        body = request.body or (b"{}" if request.method == "POST" else b"")
        if (request.method, request.path) == ("POST", "/fapi/v1/order"):
            headers["futures-version"] = "101"
        request = structs.replace(request, headers=headers, body=body)
        # Not every route is known to take the parameter, so the default goes unsaid.
        if route.access == "signed" and recv_window_ms != _VENUES_WINDOW_MS:
            return _with_window(request, recv_window_ms)
        return request

    def unwrap(self, route: Route[Any], body: bytes) -> bytes | Raw | Refusal:
        if body.startswith(b'"{'):  # one operator encodes the futures account twice
            body = decoder(str).decode(body).encode()
            check_nesting(body)
        return super().unwrap(route, body)

    def explain(self, route: Route[Any], refusal: Refusal) -> Meaning | None:
        meaning = super().explain(route, refusal)
        if meaning is None or not route.path.endswith("/batchOrders"):
            return meaning
        never_began = meaning.kind is AuthError or refusal.code in ("-1003", "-1021")
        return meaning if never_began else errors.in_batch(meaning)


def _with_window(request: Request, milliseconds: int) -> Request:
    if "recvWindow=" in request.query or b'"recvWindow":' in request.body:
        return request
    if not request.body.startswith(b"{"):
        return request.with_query(f"recvWindow={milliseconds}")
    fields = filter(None, (request.body[1:-1], b'"recvWindow":%d' % milliseconds))
    return structs.replace(request, body=b"{%s}" % b",".join(fields))
