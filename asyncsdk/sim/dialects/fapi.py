"""ChainUp's signing, codes and futures routes, which Bitrue's futures use as well."""

from decimal import Decimal
from typing import Any

from ..books import Account
from ..refusals import Reason, Refused
from ..wire import Json, Request
from .base import Dialect, Q, Service, as_sent, check_signature, route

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
}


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


def margin_account(account: Account) -> Json:
    funds = account.futures_balances["USDT"]
    row = {"marginCoin": "USDT", "accountNormal": funds, "accountLock": 0, "totalEquity": funds}
    return {"account": [row | {"unrealizedAmount": 0, "positionVos": []}]}


class Futures(Service[Q]):
    @route("GET /fapi/v1/ping")
    def ping(self, request: Request) -> Json:
        return {}

    @route("GET /fapi/v1/time", "time")
    def time(self, request: Request) -> Json:
        return {"serverTime": self.engine.now(), "timezone": "China Standard Time"}

    @route("GET /fapi/v1/contracts")
    def contracts(self, request: Request) -> list[Json]:
        contract = {
            "symbol": "E-BTC-USDT",
            "type": "E",
            "side": 1,
            "status": 1,
            "pricePrecision": 1,
            "multiplier": Decimal("0.0001000000000000"),
            "multiplierCoin": "BTC",
            "minOrderVolume": 1,
            "minOrderMoney": 5,
            "maxMarketVolume": 100_000,
            "maxMarketMoney": 500_000,
            "maxLimitVolume": 200_000,
            "maxLimitMoney": 1_000_000,
            "maxValidOrder": 50,
        }
        return [contract]
