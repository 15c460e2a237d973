"""Bitrue: a signed query for spot, ChainUp's scheme for futures."""

from decimal import Decimal
from typing import ClassVar

from ...books import Account
from ...engine import Terms
from ...limits import Pool
from ...refusals import Reason, Refused
from ...wire import Json, Request
from .. import fapi
from ..base import Dialect, Route, as_sent, check_signature, weigh, without_signature
from .public import Public
from .quirks import BitrueQuirks
from .streams import BookFeed, OlderFeed, UserStream
from .trading import Trading
from .wallet import Wallet

_ERRORS = {
    # One code covers the key, the signature and the clock.
    Reason.NO_KEY: (401, -1022),
    Reason.BAD_KEY: (401, -1022),
    Reason.NO_TIMESTAMP: (412, -1102),
    Reason.BAD_TIMESTAMP: (401, -1022),
    Reason.NO_SIGNATURE: (401, -1022),
    Reason.BAD_SIGNATURE: (401, -1022),
    Reason.BAD_PARAMETER: (412, -1102),
    Reason.BAD_SYMBOL: (412, -1121),
    Reason.BAD_ASSET: (412, -1102),
    Reason.PRICE_TICK: (412, -1111),
    Reason.PRICE_BAND: (412, -1111),
    Reason.QUANTITY_STEP: (412, -1111),
    Reason.MIN_QUANTITY: (412, -1111),
    Reason.MIN_NOTIONAL: (412, -1111),
    Reason.INSUFFICIENT_FUNDS: (406, -2010),
    Reason.NO_ORDER: (200, -2013),
    Reason.ORDER_CLOSED: (200, -2013),
    Reason.NO_ROUTE: (404, 404),
    Reason.BAD_METHOD: (405, -1020),
    Reason.RATE_LIMITED: (429, -1003),
    Reason.INDEFINITE: (500, -1016),
    Reason.UNAVAILABLE: (503, 503),
}


class Bitrue(Dialect[BitrueQuirks]):
    title = "Bitrue"
    terms = Terms(fee_rate=Decimal("0.00098"), buyer_pays_in_quote=True)
    key_header = "X-MBX-APIKEY"
    pool_header = "rate_limit_p"
    quirks_type = BitrueQuirks
    services = (Public, Trading, Wallet, UserStream, BookFeed, OlderFeed)
    limits: ClassVar = {
        "general": Pool(20_000, 60),
        "orders_ip_seconds": Pool(750, 6),
        "orders_user_seconds": Pool(200, 10, per_account=True),
        "withdraw_days": Pool(1000, 86_400, per_account=True),
        "withdraw_read_hours": Pool(3000, 3600, per_account=True),
        "futures": Pool(20, 2),
        "futures_cancel": Pool(20, 2),
    }

    def authenticate(self, request: Request, route: Route) -> Account:
        if _is_futures(request):
            return fapi.authenticate(self, request)
        account = self.account_for(request.headers.get(self.key_header))
        if route.security == "signed":
            self.check_time(request.get("timestamp"), request.integer("recvWindow") or 5000)
            body = request.body if request.is_json else without_signature(request.body)
            message = without_signature(as_sent(request.query)) + body
            check_signature(account, message, request.get("signature"))
        return account

    def costs(self, request: Request, route: Route) -> dict[str, int]:
        general = {} if _is_futures(request) else {"general": weigh(request, route)}
        return general | dict.fromkeys(route.pools, 1)

    def failure(self, request: Request, refusal: Refused) -> tuple[int, Json]:
        if _is_futures(request):
            return fapi.failure(refusal)
        status, code = (200, refusal.code) if refusal.code else _ERRORS[refusal.reason]
        message = str(refusal)
        return status, {"code": code, "msg": message[0].upper() + message[1:]}


def _is_futures(request: Request) -> bool:
    return request.path.startswith(("/fapi/", "/dapi/", "/user_stream/"))
