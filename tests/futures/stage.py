"""A futures client in front of a scripted venue, which lists a few contracts and nothing else."""

import json
import time
from decimal import Decimal

from asyncsdk import NoLimit
from asyncsdk.venues import futures_class
from tests.mock import MockVenue
from tests.support import quick, samples

SIZES = {"BTC": "0.0001", "ETH": "0.01", "DOGE": "1", "SAND": "10", "TRX": "100", "TRB": "0.1"}


def ok(data):
    return {"code": "0", "msg": "success", "data": data}


def fapi_contract(base, quote="USDT", **changes):
    row = {"symbol": f"E-{base}-{quote}", "type": "E", "side": 1, "status": 1}
    return row | {"multiplier": SIZES.get(base, "1"), "multiplierCoin": base} | changes


def _ubitex_contract(base):
    row = {"symbol": f"{base.lower()}_usdt", "baseCoin": base.lower(), "quoteCoin": "usdt"}
    kind = {"contractType": "PERPETUAL", "underlyingType": "U_BASED"}
    return row | kind | {"contractSize": SIZES[base]}


def _echobit_contract(base):
    row = {"symbolId": f"{base}-SWAP-USDT", "baseTokenId": base, "quoteTokenId": "USDT"}
    return row | {"multiplier": SIZES[base], "baseId": 1}


_CONTRACTS = {
    "bitrue": ("/fapi/v1/contracts", fapi_contract),
    "chainup": ("/fapi/v1/contracts", fapi_contract),
    "ubitex": ("/v1/future-u/market/public/symbol/list", _ubitex_contract),
    "echobit": ("/uapi/contract/list", _echobit_contract),
}


class Stage:
    def __init__(self, name, venue, client):
        self.name, self.venue, self.client = name, venue, client
        self.on = venue.on

    @classmethod
    async def open(cls, name, stack, **options):
        venue = await stack.enter_async_context(MockVenue())
        path, contract = _CONTRACTS[name]
        venue.on("GET", path, ok([contract(base) for base in SIZES]))
        for path in ("/fapi/v1/time", "/v1/spot/public/time"):
            venue.on("GET", path, lambda _: ok({"serverTime": int(time.time() * 1000)}))
        venue.on("GET", "/uapi/time", lambda _: ok(int(time.time() * 1000)))
        options |= {"base_url": venue.url, "timing": quick(), "rate_limiter": NoLimit()}
        client = await stack.enter_async_context(futures_class(name)("key", "secret", **options))
        return cls(name, venue, client)

    def serve(self, name, file="futures", route=None):
        """Answer the sample's route with it. Returns its expected values, amounts as Decimals."""
        sample = samples(self.name, file)[name]
        self.on(*(route or sample["route"]).split(), sample["raw"])
        return Expected(sample["expect"])

    def sent(self, path):
        """The JSON body of the last POST to a path."""
        return json.loads(self.venue.seen("POST", path)[-1].body)


class Expected(dict):
    """`expect.price` is the value as a Decimal, and `expect["price"]` as it is written."""

    def __getattr__(self, name):
        return Decimal(self[name])
