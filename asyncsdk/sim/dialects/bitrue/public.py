"""Bitrue's general and market-data routes."""

from decimal import Decimal

from ...market import Market
from ...refusals import Reason, Refused
from ...tape import DAY, HOUR, MINUTE, WEEK, Trade
from ...wire import Json, Request, decimals, plain
from ..base import Service, route
from .quirks import BitrueQuirks

# How far from the market a limit price may lie, as multiples of it.
PRICE_BANDS = {"BUY": (Decimal("0.1"), Decimal("1.3")), "SELL": (Decimal("0.7"), Decimal(10))}

_SCALES = {
    **{f"{n}m": n * MINUTE for n in (1, 5, 15, 30)},
    **{f"{n}H": n * HOUR for n in (1, 2, 4, 12)},
    "1D": DAY,
    "1W": WEEK,
}


def _depth_weight(request: Request) -> int:
    limit = request.limit(100, 1000)
    return 1 if limit <= 100 else 5 if limit <= 500 else 10


class Public(Service[BitrueQuirks]):
    @route("GET /api/v1/ping")
    def ping(self, request: Request) -> Json:
        return {}

    @route("GET /api/v1/time", "time")
    def time(self, request: Request) -> Json:
        return {"serverTime": self.engine.now()}

    @route("GET /api/v1/exchangeInfo", "markets")
    def exchange_info(self, request: Request) -> Json:
        markets = self.engine.markets.values()
        limits = [
            {
                "id": name,
                "type": ["USER" if pool.per_account else "IP"],
                "replenishRate": pool.limit,
                "burstCapacity": pool.limit,
                "timeCount": pool.seconds,
                "timeUnit": "SECONDS",
                "weight": 1,
            }
            for name, pool in self.dialect.pools.items()
            if not name.startswith("futures")
        ]
        return {
            "timezone": "CTT",
            "serverTime": self.engine.now(),
            "rateLimits": limits,
            "exchangeFilters": [],
            "symbols": [_symbol(market) for market in markets],
            "coins": [_coin(asset) for asset in self.engine.assets],
        }

    @route("GET /api/v1/depth", "book", weight=_depth_weight)
    def depth(self, request: Request) -> Json:
        market, limit = request.market(), request.limit(100, 1000)
        bids, asks = (
            [[plain(price), plain(size), []] for price, size in market.depth(side, limit)]
            for side in ("BUY", "SELL")
        )
        return {"lastUpdateId": self.engine.now(), "bids": bids, "asks": asks}

    @route("GET /api/v1/trades", "trades")
    @route("GET /api/v1/historicalTrades", "trades", "key", weight=5)
    def trades(self, request: Request) -> list[Json]:
        return [
            {
                "id": trade.number,
                "price": plain(trade.price),
                "qty": plain(trade.quantity),
                "time": trade.time,
                "isBuyerMaker": trade.side == "SELL",
                "isBestMatch": True,
            }
            for trade in _select_trades(request)
        ]

    @route("GET /api/v1/aggTrades", "trades")
    def aggregate_trades(self, request: Request) -> list[Json]:
        return [
            dict.fromkeys("afl", trade.number)
            | {"p": plain(trade.price), "q": plain(trade.quantity), "T": trade.time}
            | {"m": trade.side == "SELL", "M": True}
            for trade in _select_trades(request)
        ]

    @route("GET /api/v1/ticker/24hr", "ticker", weight=lambda r: 1 if r.get("symbol") else 40)
    def day_ticker(self, request: Request) -> list[Json]:
        symbol = request.symbol()
        return [_ticker(m) for m in self.engine.markets.values() if symbol in (None, m.symbol)]

    @route("GET /api/v1/ticker/price", "ticker")
    def price_ticker(self, request: Request) -> Json:
        market = request.market()
        return {"symbol": market.base + market.quote, "price": plain(market.tape.day().close)}

    @route("GET /api/v1/ticker/bookTicker", "ticker")
    def book_ticker(self, request: Request) -> Json:
        market = request.market()
        quotes = map(plain, market.best("BUY") + market.best("SELL"))
        names = ("bidPrice", "bidQty", "askPrice", "askQty")
        return {"symbol": market.base + market.quote, **dict(zip(names, quotes, strict=True))}

    @route("GET /api/v1/market/kline", "candles")
    def kline(self, request: Request) -> Json:
        market, scale = request.market(), request.choice("scale", _SCALES)
        limit, index = request.limit(300, 1440), request.integer("fromIdx")
        if index and self.quirks.candle_index_unit == "s":
            index *= 1000
        start, end = (index, None) if self.quirks.candles_from_start else (None, index)
        rows = [
            {
                "i": candle.time // 1000,
                "is": candle.time,
                "o": plain(candle.open),
                "h": plain(candle.high),
                "l": plain(candle.low),
                "c": plain(candle.close),
                "v": plain(candle.volume),
                "a": plain(candle.quote_volume),
            }
            for candle in reversed(self.candles(market, _SCALES[scale], limit, start, end))
        ]
        respelt = "KLINE_" + scale.replace("m", "MIN")
        return {"symbol": market.base + market.quote, "scale": respelt, "data": rows}

    @route("GET /api/v1/etf/net-value/{symbol}")
    def etf_net_value(self, request: Request) -> Json:
        symbol = request.text("symbol").lower()
        market = request.find_market(symbol.replace("3l", "").replace("3s", ""))
        if market is None or request.find_market(symbol):
            raise Refused(Reason.BAD_SYMBOL, "it has no net value", code=-2017)
        now = self.engine.now()
        return {
            "id": 1,
            "symbol": symbol,
            "futruesPrice": market.price,
            "netValue": round(market.price / market.opening_price, 15),
            "beginNetValue": 1,
            "beginFutruesPrice": market.opening_price,
            "seqId": market.version,
            "beginTs": now - now % DAY,
            "ts": now,
        }


def _select_trades(request: Request) -> list[Trade]:
    limit, first = request.limit(100, 1000), request.integer("fromId")
    trades = [
        trade
        for trade in request.market().tape.trades
        if trade.number >= (first or 0) and request.within(trade.time)
    ]
    return trades[-limit:] if first is None else trades[:limit]


def _symbol(market: Market) -> Json:
    price = {
        "filterType": "PRICE_FILTER",
        "minPrice": plain(market.price / 10),
        "maxPrice": plain(market.price * 10),
        "tickSize": plain(market.tick),
        "priceScale": decimals(market.tick),
    }
    band = {"filterType": "PERCENT_PRICE_BY_SIDE", "avgPriceMins": "1"}
    for name, side in (("bid", "BUY"), ("ask", "SELL")):
        band[f"{name}MultiplierDown"], band[f"{name}MultiplierUp"] = map(plain, PRICE_BANDS[side])
    size = {
        "filterType": "LOT_SIZE",
        "minQty": plain(market.min_quantity),
        "minVal": plain(market.min_notional),
        "maxQty": "1000000000",
        "stepSize": plain(market.step),
        "volumeScale": decimals(market.step),
    }
    return {
        "symbol": market.base + market.quote,
        "status": "TRADING",
        "baseAsset": market.base.lower(),
        "baseAssetPrecision": decimals(market.step),
        "quoteAsset": market.quote.lower(),
        "quotePrecision": decimals(market.tick),
        "orderTypes": ["MARKET", "LIMIT"],
        "icebergAllowed": False,
        "filters": [price, band, size],
        "defaultPrice": plain(market.opening_price / 8),
    }


def _coin(asset: str) -> Json:
    chain = {
        "chain": "ETH" if asset == "USDT" else asset,
        "enableWithdraw": True,
        "enableDeposit": True,
        "withdrawFee": "0",
        "minWithdraw": "0.0001",
        "maxWithdraw": "1000000000",
    }
    return {
        "coin": asset.lower(),
        "coinFulName": asset,
        "chains": [chain["chain"]],
        "chainDetail": [chain],
    }


def _ticker(market: Market) -> Json:
    day = market.tape.day()
    return {
        "symbol": market.base + market.quote,
        "priceChange": plain(day.close - day.open),
        "priceChangePercent": plain(day.change * 100),
        "lastPrice": plain(day.close),
        "bidPrice": plain(market.best("BUY")[0]),
        "askPrice": plain(market.best("SELL")[0]),
        "openPrice": plain(day.open),
        "highPrice": plain(day.high),
        "lowPrice": plain(day.low),
        "volume": plain(day.volume),
        "quoteVolume": plain(day.quote_volume),
        **dict.fromkeys(("weightedAvgPrice", "prevClosePrice", "lastQty")),
        **dict.fromkeys(("openTime", "closeTime", "firstId", "lastId", "count"), 0),
    }
