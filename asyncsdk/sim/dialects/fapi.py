"""ChainUp's signing, codes and open questions, which Bitrue's futures have as well."""

from dataclasses import dataclass
from typing import Any

from ..books import Account
from ..refusals import Reason, Refused
from ..wire import Json, Request
from .base import Dialect, Quirks, as_sent, check_signature

CODES = {
    Reason.NO_KEY: -1002,
    Reason.BAD_KEY: -2015,
    Reason.NO_TIMESTAMP: -1023,
    Reason.BAD_TIMESTAMP: -1021,
    Reason.NO_SIGNATURE: -1024,
    Reason.BAD_SIGNATURE: -1022,
    Reason.CONTENT_TYPE: -1017,
    Reason.BAD_PARAMETER: -1102,
    Reason.BAD_SYMBOL: -1121,
    Reason.BAD_ASSET: 21019,
    Reason.PRICE_TICK: -1111,
    Reason.PRICE_BAND: -1138,
    Reason.QUANTITY_STEP: -1111,
    Reason.MIN_QUANTITY: -1136,
    Reason.MIN_NOTIONAL: -2029,
    Reason.INSUFFICIENT_FUNDS: -2017,
    Reason.NO_ORDER: -2013,
    Reason.ORDER_CLOSED: -1145,
    Reason.NO_ROUTE: -1002,  # an unknown path looks like a missing key
    Reason.BAD_METHOD: -1020,
    Reason.RATE_LIMITED: -1003,
    Reason.INDEFINITE: -1007,
    Reason.UNAVAILABLE: -1016,
    # Only Bitrue publishes codes for these.
    Reason.BEYOND_POSITION: -1156,
    Reason.LEVERAGE: -1163,
    Reason.OTHER_MARGIN_MODE: -1165,
    Reason.MODE_IN_USE: -1020,
}


@dataclass(frozen=True)
class FapiQuirks(Quirks):
    ignore_history_filters: bool = False
    from_id_goes_back: bool = False
    net_mode: bool = False
    other_shapes: bool = False


def authenticate(dialect: Dialect[Any], request: Request) -> Account:
    headers = request.headers
    account = dialect.account_for(headers.get("X-CH-APIKEY"))
    if request.method == "POST" and not request.is_json:
        raise Refused(Reason.CONTENT_TYPE)
    dialect.check_time(headers.get("X-CH-TS"), request.integer("recvWindow") or 5000)
    target = f"{request.path}?{request.query}" if request.query else request.path
    message = as_sent(headers["X-CH-TS"] + request.method + target) + request.body
    check_signature(account, message, headers.get("X-CH-SIGN"))
    return account


def failure(refusal: Refused) -> tuple[int, Json]:
    code = refusal.code or CODES[refusal.reason]
    return 200, {"code": str(code), "msg": str(refusal), "data": None}


def wrap(data: Any) -> Json:
    return {"code": "0", "msg": "Success", "data": data}
