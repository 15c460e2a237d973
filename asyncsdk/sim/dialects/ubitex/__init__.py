"""UbitEx: signed `validate-*` headers, symbolic error codes, and no socket."""

from decimal import Decimal
from typing import Any, ClassVar
from urllib.parse import parse_qsl

from ...books import Account
from ...engine import Terms
from ...limits import Pool
from ...refusals import Reason, Refused
from ...wire import Json, Request
from ..base import Dialect, Quirks, Route, as_sent, check_signature
from .public import Public
from .trading import Trading
from .wallet import Wallet

_DIGESTS = {
    f"Hmac{name}": name.lower() for name in ("MD5", "SHA1", "SHA224", "SHA256", "SHA384", "SHA512")
}
_SIGNED_HEADERS = tuple(
    f"validate-{name}" for name in ("algorithms", "appkey", "recvwindow", "timestamp")
)
_CODES = {
    Reason.NO_KEY: "AUTH_001",
    Reason.BAD_KEY: "AUTH_101",
    Reason.NO_TIMESTAMP: "AUTH_002",
    Reason.BAD_TIMESTAMP: "AUTH_105",
    Reason.NO_SIGNATURE: "AUTH_007",
    Reason.BAD_SIGNATURE: "AUTH_103",
    Reason.BAD_SYMBOL: "SYMBOL_001",
    Reason.BAD_ASSET: "CURRENCY_001",
    Reason.PRICE_TICK: "ORDER_F0103",
    Reason.QUANTITY_STEP: "ORDER_F0203",
    Reason.MIN_QUANTITY: "ORDER_F0201",
    Reason.MIN_NOTIONAL: "ORDER_F0301",
    Reason.INSUFFICIENT_FUNDS: "ORDER_002",
    Reason.NO_ORDER: "ORDER_005",
    Reason.ORDER_CLOSED: "ORDER_005",
    Reason.INDEFINITE: "COMMON_002",
    Reason.UNAVAILABLE: "COMMON_002",
}


class UbitEx(Dialect[Quirks]):
    title = "UbitEx"
    terms = Terms(fee_rate=Decimal("0.002"), lapsed_status="EXPIRED")
    key_header = "validate-appkey"
    quirks_type = Quirks
    services = (Public, Trading, Wallet)
    limits: ClassVar = {"ip": Pool(100, 1), "key": Pool(50, 1, per_account=True)}

    def spell(self, symbol: str) -> str:
        return symbol.replace("/", "_")

    def authenticate(self, request: Request, route: Route) -> Account:
        headers = request.headers
        account = self.account_for(headers.get(self.key_header))
        window, algorithm = headers.get("validate-recvwindow"), headers.get("validate-algorithms")
        if not (
            window and window.isdecimal() and len(window) < 6 and 2000 <= int(window) <= 60_000
        ):
            raise Refused(Reason.BAD_PARAMETER, code="AUTH_004" if window else "AUTH_003")
        if algorithm not in _DIGESTS:
            raise Refused(Reason.BAD_PARAMETER, code="AUTH_006" if algorithm else "AUTH_005")
        self.check_time(headers.get("validate-timestamp"), int(window) - 1)
        signature = headers.get("validate-signature")
        check_signature(account, _signed_text(request), signature, _DIGESTS[algorithm])
        return account

    def costs(self, request: Request, route: Route) -> dict[str, int]:
        return {"ip" if route.security == "public" else "key": 1}

    def success(self, request: Request, data: Any) -> Json:
        info: list[str] | None = None if request.path.startswith("/v1/future-u/") else []
        return {"code": 0, "msg": "success", "msgInfo": info, "data": data, "ts": self.engine.now()}

    def failure(self, request: Request, refusal: Refused) -> tuple[int, Json]:
        status = {Reason.NO_ROUTE: 404, Reason.BAD_METHOD: 405}.get(refusal.reason, 200)
        placing = (request.method, request.path) == ("POST", "/v1/spot/order")
        code = refusal.code or _CODES.get(refusal.reason)
        if code is None:
            code = "ORDER_001" if placing and refusal.reason is Reason.BAD_PARAMETER else "FAILURE"
        info = [refusal.detail] if refusal.detail else []
        return status, {
            "code": 1,
            "msg": code,
            "msgInfo": info,
            "data": None,
            "ts": self.engine.now(),
        }


def _signed_text(request: Request) -> bytes:
    """The query is signed sorted and decoded, a form sorted, and JSON exactly as sent."""
    head = "&".join(f"{name}={request.headers[name]}" for name in _SIGNED_HEADERS)
    pairs = sorted(parse_qsl(request.query, keep_blank_values=True), key=lambda pair: pair[0])
    query = "&".join(f"{name}={value}" for name, value in pairs)
    body = request.body
    if not request.is_json:
        body = b"&".join(sorted(body.split(b"&"), key=lambda pair: pair.partition(b"=")[0]))
    parts = (*map(as_sent, (head, request.method, request.path, query)), body)
    return b"#".join(part for part in parts if part)
