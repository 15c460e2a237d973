"""ChainUp's public spot routes."""

from ...market import Market
from ...tape import DAY, MINUTE, MONTH, WEEK
from ...wire import Json, Request, decimals, plain
from ..base import Service
from .quirks import ChainUpQuirks
from .versions import is_v1, twins

INTERVALS = {
    **{f"{n}min": n * MINUTE for n in (1, 5, 15, 30, 60)},
    "1day": DAY,
    "1week": WEEK,
    "1month": MONTH,
}


def _ticker_weight(request: Request) -> int:
    named = (request.get("symbol") or request.get("symbols") or "").split(",")
    return 80 if named == [""] or len(named) > 100 else 40 if len(named) > 20 else 5


class Public(Service[ChainUpQuirks]):
    @twins("GET ping")
    def ping(self, request: Request) -> Json:
        return {}

    @twins("GET time", "time")
    def time(self, request: Request) -> Json:
        return {"timezone": "GMT+08:00", "serverTime": self.engine.now()}

    @twins("GET symbols", "markets")
    def symbols(self, request: Request) -> Json:
        return {"symbols": [self._symbol(m, is_v1(request)) for m in self.engine.markets.values()]}

    @twins("GET depth", "book", weight=5)
    def depth(self, request: Request) -> Json:
        market, limit = request.market(), request.limit(100, 100)
        extra = 1 if self.quirks.prefix else 0  # operators with a prefix add a column
        bids, asks = (
            [
                [plain(price), *[plain(size)] * (1 + extra)]
                for price, size in market.depth(side, limit)
            ]
            for side in ("BUY", "SELL")
        )
        return {"bids": bids, "asks": asks, "time": self.engine.now()}

    @twins("GET ticker", "ticker", weight=_ticker_weight)
    def ticker(self, request: Request) -> Json | list[Json]:
        if is_v1(request) or request.get("symbol"):
            return self._ticker(request.market(), is_v1(request))
        named = [request.find_market(name) for name in (request.get("symbols") or "").split(",")]
        markets = [m for m in named if m] or self.engine.markets.values()
        return [self._ticker(market, v1=False) for market in markets]

    @twins("GET trades", "trades", weight=5)
    def trades(self, request: Request) -> Json | list[Json]:
        market = request.market()
        trades = market.tape.recent(request.limit(100, 1000))
        if is_v1(request):
            return [
                {"side": t.side.lower(), "price": t.price, "qty": t.quantity, "time": t.time}
                for t in trades
            ]
        rows = [
            {"id": t.number, "symbol": market.symbol, "side": t.side, "time": t.time}
            | {"price": plain(t.price), "qty": plain(t.quantity)}
            for t in trades
        ]
        return {"list": rows}

    @twins("GET klines", "candles")
    def klines(self, request: Request) -> list[Json]:
        market, span = request.market(), INTERVALS.get(request.text("interval"))
        start, end = request.integer("startTime"), request.integer("endTime")
        candles = self.candles(market, span, request.limit(100, 300), start, end) if span else []
        return [
            {
                "idx": candle.time // 1000,
                "open": plain(candle.open),
                "high": plain(candle.high),
                "low": plain(candle.low),
                "close": plain(candle.close),
                "vol": plain(candle.volume),
            }
            for candle in reversed(candles)
        ]

    def _symbol(self, market: Market, v1: bool) -> Json:
        row = {
            "symbol": (market.base + market.quote).lower(),
            "baseAsset": market.base,
            "quoteAsset": market.quote,
            "pricePrecision": decimals(market.tick),
            "quantityPrecision": decimals(market.step),
            "limitVolumeMin": market.min_quantity,
            "limitPriceMin": market.tick,
            "marketBuyMin": market.min_notional,
            "marketSellMin": market.min_quantity,
        }
        if not v1:
            row |= dict.fromkeys(
                ("feeRateMaker", "feeRateTaker"), plain(self.engine.terms.fee_rate)
            )
            row |= {"limitAmountMin": plain(market.min_notional), "SymbolName": market.symbol}
            row |= {"baseAssetName": market.base, "quoteAssetName": market.quote}
        return row

    def _ticker(self, market: Market, v1: bool) -> Json:
        day = market.tape.day()
        bid, bid_size, ask, ask_size = map(plain, market.best("BUY") + market.best("SELL"))
        row = {
            "high": plain(day.high),
            "low": plain(day.low),
            "vol": plain(day.volume),
            "amount": plain(day.quote_volume),
            "rose": plain(day.change),
            "time": self.engine.now(),
        }
        if v1:
            return row | {"last": day.close, "buy": bid, "sell": ask}
        return row | {
            "symbol": (market.base + market.quote).lower(),
            "last": plain(day.close),
            "open": plain(day.open),
            "bidPrice": bid,
            "bidVolume": bid_size,
            "askPrice": ask,
            "askVolume": ask_size,
        }
