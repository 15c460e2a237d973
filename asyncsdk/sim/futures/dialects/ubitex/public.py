"""UbitEx's public futures routes."""

from decimal import Decimal

from ....dialects.base import Quirks, route
from ....tape import DAY, HOUR, MINUTE, MONTH, WEEK
from ....wire import Json, decimals, plain
from ...books import MAINTENANCE_RATE
from ...contract import DEFAULT_LEVERAGE, FUNDING_INTERVAL, MAX_LEVERAGE, Contract, Names
from ...service import FuturesRequest, FuturesService

_PUBLIC = "GET /v1/future-u/market/public"
TIMES_IN_FORCE = {"GTC": "GTC", "IOC": "IOC", "FOK": "FOK", "GTX": "POST_ONLY"}
MARGIN_MODES = {"CROSSED": "CROSS", "ISOLATED": "ISOLATED"}
TAKE_BOUND = Decimal("0.05")
_INTERVALS = {
    **{f"{n}m": n * MINUTE for n in (1, 3, 5, 15, 30)},
    **{f"{n}h": n * HOUR for n in (1, 2, 4, 6, 8, 12)},
    **{f"{n}d": n * DAY for n in (1, 2, 3)},
    "1w": WEEK,
    "1M": MONTH,
}


def names(base: str, quote: str) -> Names:
    return Names(f"{base}_{quote}".lower(), f"{base}_{quote}")


class Public(FuturesService[Quirks]):
    @route(f"{_PUBLIC}/symbol/all")
    def symbols(self, request: FuturesRequest) -> list[str]:
        return [contract.id for contract in self.engine.contracts]

    @route(f"{_PUBLIC}/symbol/list", "markets")
    def contracts(self, request: FuturesRequest) -> list[Json]:
        return [self._contract(contract) for contract in self.engine.contracts]

    @route(f"{_PUBLIC}/symbol/detail", "markets")
    def contract(self, request: FuturesRequest) -> Json:
        return self._contract(request.market())

    @route(f"{_PUBLIC}/leverage/bracket/list")
    def all_brackets(self, request: FuturesRequest) -> list[Json]:
        return [_brackets(contract) for contract in self.engine.contracts]

    @route(f"{_PUBLIC}/leverage/bracket/detail")
    def brackets(self, request: FuturesRequest) -> Json:
        return _brackets(request.market())

    @route(f"{_PUBLIC}/q/ticker", "ticker")
    @route(f"{_PUBLIC}/q/agg-ticker", "ticker")
    def ticker(self, request: FuturesRequest) -> Json:
        return self._ticker(request.market(), "agg-" in request.path)

    @route(f"{_PUBLIC}/q/tickers", "ticker")
    @route(f"{_PUBLIC}/q/agg-tickers", "ticker")
    def tickers(self, request: FuturesRequest) -> list[Json]:
        return [self._ticker(c, "agg-" in request.path) for c in self.engine.contracts]

    @route(f"{_PUBLIC}/q/depth", "book")
    def depth(self, request: FuturesRequest) -> Json:
        contract, level = request.market(), request.choice("level", [*map(str, range(1, 51))])
        bids, asks = (
            [[plain(price), plain(size)] for price, size in contract.depth(side, int(level))]
            for side in ("BUY", "SELL")
        )
        return self._head(contract) | {"u": contract.version, "b": bids, "a": asks}

    @route(f"{_PUBLIC}/q/deal", "trades")
    def trades(self, request: FuturesRequest) -> list[Json]:
        contract = request.market()
        return [
            {"t": trade.time, "s": contract.id, "m": "BID" if trade.side == "BUY" else "ASK"}
            | {"p": plain(trade.price), "a": plain(trade.quantity)}
            for trade in contract.tape.recent(request.limit(request.whole("num"), 1000, "num"))
        ]

    @route(f"{_PUBLIC}/q/kline", "candles")
    def kline(self, request: FuturesRequest) -> list[Json]:
        contract, span = request.market(), _INTERVALS[request.choice("interval", _INTERVALS)]
        start, end = request.integer("startTime"), request.integer("endTime")
        candles = self.candles(contract, span, request.limit(100, 1000), start, end)
        return [
            {"s": contract.id, "p": contract.id, "t": c.time}
            | {"o": plain(c.open), "c": plain(c.close), "h": plain(c.high), "l": plain(c.low)}
            | {"a": plain(c.volume), "v": plain(c.quote_volume * contract.size)}
            for c in reversed(candles)
        ]

    @route(f"{_PUBLIC}/q/symbol-mark-price", "mark")
    @route(f"{_PUBLIC}/q/symbol-index-price", "mark")
    def price(self, request: FuturesRequest) -> Json:
        contract = request.market()
        price = contract.mark if "-mark-" in request.path else contract.index
        return self._head(contract) | {"p": plain(price)}

    @route(f"{_PUBLIC}/q/funding-rate", "mark")
    def funding(self, request: FuturesRequest) -> Json:
        contract = request.market()
        return {
            "symbol": contract.id,
            "fundingRate": contract.funding_rate,
            "nextCollectionTime": self.engine.next_funding(),
            "collectionInternal": FUNDING_INTERVAL // HOUR,
        }

    def _head(self, contract: Contract) -> Json:
        return {"s": contract.id, "t": self.engine.now()}

    def _ticker(self, contract: Contract, with_quotes: bool) -> Json:
        day = contract.tape.day()
        figures = {"o": day.open, "h": day.high, "l": day.low, "c": day.close, "r": day.change}
        figures |= {"a": day.volume, "v": day.quote_volume * contract.size}
        if with_quotes:
            figures |= {"i": contract.index, "m": contract.mark}
            figures |= {"bp": contract.best("BUY")[0], "ap": contract.best("SELL")[0]}
        return self._head(contract) | {name: plain(value) for name, value in figures.items()}

    def _contract(self, contract: Contract) -> Json:
        return {
            "id": contract.number,
            **dict.fromkeys(("symbol", "pair"), contract.id),
            "contractType": "PERPETUAL",
            "productType": "perpetual",
            "underlyingType": "U_BASED",
            "baseCoin": contract.base.lower(),
            "quoteCoin": contract.quote.lower(),
            "contractSize": plain(contract.size),
            **dict.fromkeys(("tradeSwitch", "openSwitch", "isDisplay", "isOpenApi"), True),
            "state": 0,
            "initLeverage": DEFAULT_LEVERAGE,
            "initPositionType": "CROSSED",
            "quantityPrecision": 0,
            "pricePrecision": decimals(contract.tick),
            "minStepPrice": plain(contract.tick),
            "minQty": "1",
            "minNotional": plain(contract.min_notional),
            "maxNotional": "10000000000",
            **dict.fromkeys(("minPrice", "maxPrice")),
            "marketTakeBound": plain(TAKE_BOUND),
            "supportOrderType": "LIMIT,MARKET",
            "supportTimeInForce": ",".join(TIMES_IN_FORCE),
            "supportPositionType": ",".join(MARGIN_MODES),
            "makerFee": plain(self.engine.fee_rate(is_maker=True)),
            "takerFee": plain(self.engine.fee_rate(is_maker=False)),
        }


def _brackets(contract: Contract) -> Json:
    bracket = {
        "symbol": contract.id,
        "bracket": 1,
        "maxNominalValue": "10000000000",
        "maintMarginRate": plain(MAINTENANCE_RATE),
        "maxLeverage": str(MAX_LEVERAGE),
        "minLeverage": "1",
    }
    return {"symbol": contract.id, "leverageBrackets": [bracket]}
