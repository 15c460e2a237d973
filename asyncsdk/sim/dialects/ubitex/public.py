"""UbitEx's public spot routes."""

import hashlib
from decimal import Decimal

from ...engine import Engine
from ...market import Market
from ...refusals import Reason, Refused
from ...tape import DAY, HOUR, MINUTE, MONTH, WEEK, Trade
from ...wire import Json, Request, decimals, encode, plain
from ..base import Quirks, Service, route
from .paging import cursor_page, listed

MAX_DEVIATION = Decimal("0.8")  # of a limit price from the market, on its passive side
MIN_WITHDRAWAL = Decimal("0.001")
CHAINS = {"BTC": "Bitcoin", "ETH": "Ethereum", "USDT": "Tron", "XRP": "Ripple"}
_CURRENCY_IDS = {"BTC": 2, "ETH": 5, "USDT": 11, "XRP": 14}

_INTERVALS = {
    **{f"{n}m": n * MINUTE for n in (1, 3, 5, 15, 30)},
    **{f"{n}h": n * HOUR for n in (1, 2, 4, 6, 8, 12)},
    **{f"{n}d": n * DAY for n in (1, 3)},
    "1w": WEEK,
    "1M": MONTH,
}
_TICKER_FIELDS = {
    "24h": ("cv", "cr", "o", "l", "h", "c", "q", "v"),
    "price": ("p",),
    "book": ("ap", "aq", "bp", "bq"),
    "ticker": ("cv", "cr", "o", "l", "h", "c", "q", "v", "ap", "aq", "bp", "bq"),
}


def pair(symbol: str) -> str:
    return symbol.replace("/", "_").lower()


def currency_id(engine: Engine, asset: str) -> int:
    """0 for an asset that no market trades."""
    serial = engine.assets.get(asset)
    return _CURRENCY_IDS.get(asset, 100 + serial if serial else 0)


class Public(Service[Quirks]):
    @route("GET /v1/spot/public/time", "time")
    def time(self, request: Request) -> Json:
        return {"serverTime": self.engine.now()}

    @route("GET /v1/spot/public/symbol", "markets")
    def symbols(self, request: Request) -> Json:
        rows = [_symbol(self.engine, market) for market in self._markets(request)]
        return self._versioned(request, "symbols", rows)

    @route("GET /v1/spot/public/depth", "book")
    def depth(self, request: Request) -> Json:
        market, limit = request.market(), request.limit(100, 500)
        bids, asks = (
            [[plain(price), plain(size)] for price, size in market.depth(side, limit)]
            for side in ("BUY", "SELL")
        )
        head = {"timestamp": self.engine.now(), "lastUpdateId": market.version}
        return {**head, "bids": bids, "asks": asks}

    @route("GET /v1/spot/public/kline", "candles")
    def kline(self, request: Request) -> list[Json]:
        span, limit = _INTERVALS[request.choice("interval", _INTERVALS)], request.limit(100, 1000)
        start, end = request.integer("startTime"), request.integer("endTime")
        return [
            {"t": candle.time, "o": plain(candle.open), "c": plain(candle.close)}
            | {"h": plain(candle.high), "l": plain(candle.low)}
            | {"q": plain(candle.volume), "v": plain(candle.quote_volume)}
            for candle in reversed(self.candles(request.market(), span, limit, start, end))
        ]

    @route("GET /v1/spot/public/trade/recent", "trades")
    def recent_trades(self, request: Request) -> list[Json]:
        return [_trade(trade) for trade in request.market().tape.recent(request.limit(200, 1000))]

    @route("GET /v1/spot/public/trade/history", "trades")
    def trade_history(self, request: Request) -> Json:
        return cursor_page(request, listed(request.market().tape.trades), _trade)

    @route("GET /v1/spot/public/ticker", "ticker")
    @route("GET /v1/spot/public/ticker/24h", "ticker")
    @route("GET /v1/spot/public/ticker/price", "ticker")
    @route("GET /v1/spot/public/ticker/book", "ticker")
    def tickers(self, request: Request) -> list[Json]:
        names = _TICKER_FIELDS[request.path.rpartition("/")[2]]
        return [
            {"s": pair(market.symbol), "t": self.engine.now()}
            | {name: plain(value) for name, value in _figures(market).items() if name in names}
            for market in self._markets(request)
        ]

    @route("GET /v1/spot/public/currencies")
    def currencies(self, request: Request) -> Json:
        flags = ("depositStatus", "withdrawStatus", "convertEnabled", "transferEnabled")
        rows = [
            {"id": currency_id(self.engine, asset), "currency": asset.lower()}
            | {"displayName": asset, "fullName": asset}
            | {"logo": "", "cmcLink": "", "weight": 1, "maxPrecision": 10, "plates": []}
            | {"isChainExist": 1, "ubcardEnabled": 0, **dict.fromkeys(flags, 1)}
            for asset in self.engine.assets
        ]
        return self._versioned(request, "currencies", rows)

    @route("GET /v1/spot/public/currency/{currencyId}")
    def chains(self, request: Request) -> list[Json]:
        return [
            {
                **dict.fromkeys(("id", "currencyId", "chainId"), number),
                **dict.fromkeys(("protocol", "contract", "tradeLink", "blockLink"), ""),
                **dict.fromkeys(("depositStatus", "relationDepositStatus"), 1),
                **dict.fromkeys(("withdrawStatus", "relationWithdrawStatus"), 1),
                "currency": asset.lower(),
                "chain": CHAINS.get(asset, asset),
                "weight": 1,
                "isNeedMemo": 0,
                "confirmations": 12,
                "depositMinAmount": "0",
                "withdrawMinAmount": plain(MIN_WITHDRAWAL),
                "withdrawPrecision": 8,
                "supportDepositSpeed": 0,
            }
            for asset in self.engine.assets
            if (number := currency_id(self.engine, asset)) == request.integer("currencyId")
        ]

    @route("GET /v1/spot/public/wallet/support/currency")
    def supported_chains(self, request: Request) -> list[Json]:
        terms = {
            "depositEnabled": True,
            "withdrawEnabled": True,
            "withdrawFeeAmount": Decimal("0E-18"),
            "withdrawMinAmount": MIN_WITHDRAWAL,
            "depositFeeRate": 0,
        }
        return [
            {"currency": asset.lower(), "supportChains": [{"chain": chain, **terms}]}
            for asset, chain in CHAINS.items()
        ]

    def _markets(self, request: Request) -> list[Market]:
        if not (names := request.get("symbol") or request.get("symbols")):
            return list(self.engine.markets.values())
        if markets := [m for name in names.split(",") if (m := request.find_market(name))]:
            return markets
        raise Refused(Reason.BAD_SYMBOL)

    def _versioned(self, request: Request, name: str, rows: list[Json]) -> Json:
        """The list is withheld from a caller who already has this version of it."""
        version = hashlib.sha256(encode(rows)).hexdigest()[:32]
        known = request.get("version") == version
        return {"time": self.engine.now(), "version": version, name: None if known else rows}


def _trade(trade: Trade) -> Json:
    return {
        "i": trade.number,
        "t": trade.time,
        "p": plain(trade.price),
        "q": plain(trade.quantity),
        "v": plain(trade.price * trade.quantity),
        "b": trade.side == "SELL",
    }


def _figures(market: Market) -> dict[str, Decimal]:
    day = market.tape.day()
    quotes = zip(("bp", "bq", "ap", "aq"), market.best("BUY") + market.best("SELL"), strict=True)
    prices = {"o": day.open, "l": day.low, "h": day.high, "c": day.close, "p": day.close}
    moves = {"cv": day.close - day.open, "cr": day.change, "q": day.volume, "v": day.quote_volume}
    return prices | moves | dict(quotes)


def _symbol(engine: Engine, market: Market) -> Json:
    base_id, quote_id = currency_id(engine, market.base), currency_id(engine, market.quote)
    step, deviation = plain(market.step), plain(MAX_DEVIATION)
    filters: list[Json] = [
        {"filter": "QUANTITY", "min": plain(market.min_quantity), "max": None, "tickSize": step},
        {"filter": "QUOTE_QTY", "min": plain(market.min_notional)},
        {"filter": "PROTECTION_LIMIT", "buyMaxDeviation": deviation, "sellMaxDeviation": deviation},
    ]
    if market.tick != Decimal(10) ** -decimals(market.tick):  # otherwise the precision says it all
        filters.append(
            {"filter": "PRICE", "min": None, "max": None, "tickSize": plain(market.tick)}
        )
    return {
        "id": base_id * 100_000 + quote_id,
        "symbol": pair(market.symbol),
        "displayName": pair(market.symbol).upper(),
        "state": "ONLINE",
        "stateTime": 0,
        "tradingEnabled": True,
        "openapiEnabled": True,
        "nextState": None,
        "nextStateTime": None,
        "depthMergePrecision": 5,
        "baseCurrency": market.base.lower(),
        "baseCurrencyId": base_id,
        "baseCurrencyPrecision": 10,
        "quoteCurrency": market.quote.lower(),
        "quoteCurrencyId": quote_id,
        "quoteCurrencyPrecision": 8,
        "pricePrecision": decimals(market.tick),
        "quantityPrecision": decimals(market.step) + 1,  # the filter's step is the stricter rule
        "orderTypes": ["LIMIT", "MARKET"],
        "timeInForces": ["GTC", "IOC"],
        "displayWeight": 1,
        "displayLevel": "FULL",
        "plates": [],
        "filters": filters,
    }
