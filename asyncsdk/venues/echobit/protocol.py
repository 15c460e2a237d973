"""Echobit's addresses and limits."""

from collections.abc import Mapping
from typing import Any

from asyncsdk.decoding import Time
from asyncsdk.http.protocol import Limit, Meaning, Refusal, RestProtocol, Route
from asyncsdk.venues.echobit import errors
from asyncsdk.venues.echobit.signer import EchobitSigner

TIME = Route("GET", "/uapi/time", Time, {"common": 1}, safe=True, urgent=True)


def pool_of(method: str, path: str) -> str:
    verb = "get" if method == "GET" else "post"
    match path.split("/")[2:4]:
        case ["exchange", *_]:
            return "market"
        case ["account", *_]:
            return "account"
        case ["spot", version] if version != "list":
            return f"spot_{verb}"
        case ["contract", version] if version != "list":
            return f"futures_{verb}"
    return "common"


class EchobitProtocol(RestProtocol):
    name = "echobit"
    addresses: Mapping[str, str] = {
        "rest": "https://uapi.echobit.com",
        "user_socket": "wss://uapi.echobit.com/uapi/ws/information",
        "market_socket": "wss://uapi.echobit.com/uapi/exchange/ws",
    }
    # The venue may count by key or by IP address. One budget for all keys is within both.
    limits: Mapping[str, Limit] = {
        "common": Limit(1200, 60),
        "market": Limit(1200, 60),
        "account": Limit(300, 60),
        "spot_get": Limit(300, 60),
        "spot_post": Limit(300, 60),
        "futures_get": Limit(300, 60),
        "futures_post": Limit(300, 60),
    }
    key_header = "X-EC-APIKEY"
    time_route = TIME
    errors = errors.KNOWN
    clock_codes = ("-1021",)
    rule_codes = ("30003",)

    def signer(self, secret: str) -> EchobitSigner:
        return EchobitSigner(secret)

    def server_time(self, reply: int) -> int:
        return reply

    def locate(self, method: str, path: str, weight: int, signed: bool) -> Route[Any]:
        costs = {pool_of(method, path): weight}
        return Route(method, path, object, costs, "signed" if signed else "public")

    def explain(self, route: Route[Any], refusal: Refusal) -> Meaning | None:
        return errors.explain(refusal, is_write=not route.safe)
