"""Echobit's common and market routes."""

from ...market import Market
from ...refusals import Reason, Refused
from ...tape import DAY, HOUR, MINUTE, MONTH, WEEK, Trade
from ...wire import Json, Request, plain
from ..base import Service, route
from .quirks import EchobitQuirks

_INTERVALS = {
    **{f"{n}m": n * MINUTE for n in (1, 5, 15, 30)},
    **{f"{n}h": n * HOUR for n in (1, 2, 4, 6, 8, 12)},
    "1d": DAY,
    "1w": WEEK,
    "1M": MONTH,
}


class Public(Service[EchobitQuirks]):
    @route("GET /uapi/time", "time")
    def time(self, request: Request) -> int:
        return self.engine.now()

    @route("GET /uapi/spot/list", "markets")
    def symbols(self, request: Request) -> list[Json]:
        return [_symbol(market) for market in self.engine.markets.values()]

    @route("GET /uapi/contract/list")
    def contracts(self, request: Request) -> list[Json]:
        names = dict.fromkeys(("symbolId", "tokenId", "baseTokenId"), "BTC-SWAP-USDT")
        terms = {"type": 4, "baseId": 1, "indexId": "BTCUSDT", "multiplier": "0.0001"}
        sizes = {"baseTokenPrecision": "1", "minTradeQuantity": "1"}
        return [_symbol(self.engine.markets["BTC/USDT"]) | names | terms | sizes]

    @route("GET /uapi/exchange/tickers", "ticker")
    @route("GET /uapi/exchange/all/tickers", "ticker")
    def tickers(self, request: Request) -> list[Json]:
        return [self._ticker(market) for market in self.engine.markets.values()]

    @route("GET /uapi/exchange/ticker", "ticker")
    def ticker(self, request: Request) -> list[Json]:
        return [self._ticker(market) for market in _markets(request)]

    @route("GET /uapi/exchange/trades", "trades")
    def trades(self, request: Request) -> list[Json]:
        limit = request.limit(60, 1000)
        return [trade_row(t) for m in _markets(request) for t in reversed(m.tape.recent(limit))]

    @route("GET /uapi/exchange/depth", "book")
    def depth(self, request: Request) -> list[Json]:
        return [book_row(m, request.limit(100, 200), self.engine.now()) for m in _markets(request)]

    @route("GET /uapi/exchange/klines", "candles")
    @route("GET /uapi/exchange/mark/klines", "candles")
    @route("GET /uapi/exchange/index/klines", "candles")
    def klines(self, request: Request) -> list[Json]:
        if (interval := request.get("interval")) not in _INTERVALS:
            raise Refused(Reason.BAD_PARAMETER, "interval", code=-10008 if interval else -100012)
        span, limit, end = _INTERVALS[interval], request.limit(500, 1000), request.integer("to")
        return [
            dict.fromkeys(("s", "sn"), market.base + market.quote)
            | {"t": candle.time, "o": plain(candle.open), "c": plain(candle.close)}
            | {"h": plain(candle.high), "l": plain(candle.low), "v": plain(candle.volume)}
            for market in _markets(request)
            for candle in market.tape.candles(span, limit, end=end)
        ]

    def _ticker(self, market: Market) -> Json:
        day = market.tape.day()
        return {
            "t": self.engine.now(),
            "s": market.base + market.quote,
            "sn": market.base + market.quote,
            "o": plain(day.open),
            "h": plain(day.high),
            "l": plain(day.low),
            "c": plain(day.close),
            "v": plain(day.volume),
            "qv": plain(day.quote_volume),
            "m": plain(day.change),
        }


def trade_row(trade: Trade) -> Json:
    return {
        "v": str(trade.number),
        "t": trade.time,
        "p": plain(trade.price),
        "q": plain(trade.quantity),
        "f": False,
        "m": trade.side == "SELL",
    }


def book_row(market: Market, limit: int, now: int) -> Json:
    bids, asks = (
        [[plain(price), plain(size)] for price, size in market.depth(side, limit)]
        for side in ("BUY", "SELL")
    )
    name, version = market.base + market.quote, f"{market.version}_18"
    return {"s": name, "t": now, "v": version, "b": bids, "a": asks, "o": 0}


def _markets(request: Request) -> list[Market]:
    """An unknown symbol is no error here: it just has no rows."""
    return [m for name in request.text("symbol").split(",") if (m := request.find_market(name))]


def _symbol(market: Market) -> Json:
    return {
        "symbolId": market.base + market.quote,
        "baseTokenId": market.base,
        "baseTokenName": market.base,
        "quoteTokenId": market.quote,
        "quoteTokenName": market.quote,
        "minPricePrecision": plain(market.tick),
        "baseTokenPrecision": plain(market.step),
        "quoteTokenPrecision": "0.01" if market.quote == "USDT" else "0.00000001",
        "minTradeQuantity": plain(market.step),
        "minTradeAmount": plain(market.min_notional),
        "depthInfo": plain(market.tick),
        "allowTradeState": True,
        "showState": True,
        "showDate": 0,
        "type": 1,
        "tagIds": [],
        "iconUrl": "",
    }
