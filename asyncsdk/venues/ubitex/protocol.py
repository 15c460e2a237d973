"""UbitEx's address, limits and envelope."""

from collections.abc import Mapping
from typing import Any

from msgspec import Raw, Struct, structs

from asyncsdk.decoding import Id, MaybeId, decoder
from asyncsdk.http.protocol import Limit, Refusal, RestProtocol, Route
from asyncsdk.http.request import FORM, JSON, Request
from asyncsdk.venues.ubitex import wire
from asyncsdk.venues.ubitex.errors import MEANINGS, RULE_CODES, refusal
from asyncsdk.venues.ubitex.signer import Algorithm, UbitExSigner, sort_pairs, to_algorithm

SPOT = "/v1/spot"
TIME = Route("GET", f"{SPOT}/public/time", wire.ServerTime, {"public": 1}, safe=True, urgent=True)


class _Envelope(Struct, rename="camel"):
    code: Id
    msg: MaybeId = None
    msg_info: Any = None
    data: Raw = Raw(b"null")


def costs(method: str, path: str, weight: int = 1) -> dict[str, int]:
    return dict.fromkeys(_pools(method, path), weight)


def _pools(method: str, path: str) -> list[str]:
    is_public = "/public/" in path
    if path.startswith("/v1/future-u/"):
        if is_public:
            return ["futures_ip"]
        return ["futures_ip", "futures", *(["futures_balances"] if "/balance/" in path else [])]
    if is_public:
        return ["public"]
    if method != "GET":
        return ["writes"]
    return ["lookups" if path.startswith(f"{SPOT}/order") else "lists"]


class UbitExProtocol(RestProtocol):
    name = "ubitex"
    addresses: Mapping[str, str] = {"rest": "https://api.ubitex.com"}
    # The venue publishes none. These are low figures from venues that run the same platform.
    limits: Mapping[str, Limit] = {
        "public": Limit(10, 1),
        "writes": Limit(20, 1, per_account=True),
        "lookups": Limit(20, 1, per_account=True),
        "lists": Limit(10, 1, per_account=True),
        "futures_ip": Limit(1000, 60),
        "futures": Limit(10, 1, per_account=True),
        "futures_balances": Limit(3, 1, per_account=True),
    }
    key_header = "validate-appkey"
    time_route = TIME
    errors = MEANINGS
    clock_codes = ("AUTH_105",)
    rule_codes = RULE_CODES
    recv_window_range = (2000, 60_000)

    def __init__(self, algorithm: Algorithm) -> None:
        self._algorithm = to_algorithm(algorithm)

    def signer(self, secret: str) -> UbitExSigner:
        return UbitExSigner(secret, self._algorithm)

    def server_time(self, reply: wire.ServerTime) -> int:
        return reply.server_time

    def locate(self, method: str, path: str, weight: int, signed: bool) -> Route[Any]:
        return Route(
            method, path, object, costs(method, path, weight), "signed" if signed else "public"
        )

    def prepare(self, request: Request, route: Route[Any], recv_window_ms: int) -> Request:
        headers = {"Content-Type": JSON, **request.headers}
        if route.access == "signed":
            headers["validate-algorithms"] = self._algorithm
            headers["validate-recvwindow"] = str(recv_window_ms)
        body = request.body
        if headers["Content-Type"] == FORM:
            body = sort_pairs(body.decode()).encode()  # right whether or not the venue sorts it
        return structs.replace(request, headers=headers, body=body)

    def unwrap(self, route: Route[Any], body: bytes) -> bytes | Raw | Refusal:
        if "/public/cg/" in route.path and b'"code"' not in body:
            return body  # the only routes that have no envelope
        envelope: _Envelope = decoder(_Envelope).decode(body)
        if envelope.code in self.success_codes:
            return envelope.data
        return refusal(envelope.msg or envelope.code, envelope.msg_info)
