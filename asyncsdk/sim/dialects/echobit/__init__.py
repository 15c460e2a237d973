"""Echobit: a signed query, short lists, and no way to read one order."""

from decimal import Decimal
from typing import Any, ClassVar

from ...books import Account
from ...engine import Terms
from ...limits import Pool
from ...refusals import Reason, Refused
from ...wire import Json, Request
from ..base import Dialect, Route, as_sent, check_signature, without_signature
from .public import Public
from .quirks import EchobitQuirks
from .streams import MarketFeed, UserStream
from .trading import Trading

# Echobit publishes -1002, -2015 and 30003. The rest are those of the platform it resembles:
# in BHEX's list, except -1131, which ccxt records from another venue with BHEX's codes.
_CODES = {
    Reason.NO_KEY: -1002,
    Reason.BAD_KEY: -2015,
    Reason.BAD_TIMESTAMP: -1021,
    Reason.NO_SIGNATURE: -1022,
    Reason.BAD_SIGNATURE: -1022,
    Reason.INSUFFICIENT_FUNDS: -1131,
    Reason.NO_ORDER: -2013,
    Reason.RATE_LIMITED: -1003,
    Reason.INDEFINITE: -1007,
    Reason.UNAVAILABLE: -1001,
}


class Echobit(Dialect[EchobitQuirks]):
    title = "Echobit"
    terms = Terms(fee_rate=Decimal("0.002"))
    key_header = "X-EC-APIKEY"
    quirks_type = EchobitQuirks
    services = (Public, Trading, UserStream, MarketFeed)
    limits: ClassVar = {
        "common": Pool(1200, 60),
        "market": Pool(1200, 60),
        "account": Pool(300, 60, per_account=True),
        "spot_post": Pool(300, 60, per_account=True),
        "spot_get": Pool(300, 60, per_account=True),
        "futures_post": Pool(300, 60, per_account=True),
        "futures_get": Pool(300, 60, per_account=True),
        "connections": Pool(60, 60, per_account=True),
    }

    def authenticate(self, request: Request, route: Route) -> Account:
        api_key, message = request.headers.get(self.key_header), as_sent(request.query)
        if route.call == "socket":
            api_key = api_key or request.get(self.key_header)
            message = f"timestamp={request.get('timestamp')}".encode()
        account = self.account_for(api_key)
        self.check_time(request.get("timestamp"), 5000)
        check_signature(account, without_signature(message), request.get("signature"))
        return account

    def read_body(self, request: Request) -> Json:
        return {}  # even a POST carries its parameters in the query

    def costs(self, request: Request, route: Route) -> dict[str, int]:
        match route.path.split("/")[2:4]:
            case ["ws", _]:
                return {"connections": 1}
            case ["exchange", _]:
                return {"market": 1}
            case ["account", _]:
                return {"account": 1}
            case ["spot", "v1"]:
                return {f"spot_{route.method.lower()}": 1}
            case ["contract", "v1"]:
                return {f"futures_{route.method.lower()}": 1}
        return {"common": 1}

    def success(self, request: Request, data: Any) -> Json:
        return {"msg": "success", "code": "0", "data": data}

    def failure(self, request: Request, refusal: Refused) -> tuple[int, Json | str]:
        if refusal.reason in (Reason.NO_ROUTE, Reason.BAD_METHOD):
            return 404, "<html><body>404: there is nothing at this path</body></html>"
        code = refusal.code or _CODES.get(refusal.reason, 30003)
        if request.path.startswith("/uapi/exchange/"):
            return 400, {"code": code, "msg": str(refusal)}
        return 400, {"msg": str(refusal), "code": str(code), "data": ""}
