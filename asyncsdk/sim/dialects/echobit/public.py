"""Echobit's common and market routes."""

from ...market import Market
from ...refusals import Reason, Refused
from ...tape import DAY, HOUR, MINUTE, MONTH, WEEK, Candle, Trade
from ...wire import Json, Request, plain
from ..base import Service, route
from .quirks import EchobitQuirks

INTERVALS = {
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

    @route("GET /uapi/exchange/tickers", "ticker")
    def tickers(self, request: Request) -> list[Json]:
        return [ticker_row(market, self.engine.now()) for market in self.engine.markets.values()]

    @route("GET /uapi/exchange/all/tickers", "ticker")
    def all_tickers(self, request: Request) -> list[Json]:
        return [ticker_row(market, self.engine.now()) for market in self.dialect.listings]

    @route("GET /uapi/exchange/ticker", "ticker")
    def ticker(self, request: Request) -> list[Json]:
        return [ticker_row(market, self.engine.now()) for market in self._markets(request)]

    @route("GET /uapi/exchange/trades", "trades")
    def trades(self, request: Request) -> list[Json]:
        limit = request.limit(60, 1000)
        return [
            trade_row(t) for m in self._markets(request) for t in reversed(m.tape.recent(limit))
        ]

    @route("GET /uapi/exchange/depth", "book")
    def depth(self, request: Request) -> list[Json]:
        return [
            book_row(m, request.limit(100, 200), self.engine.now()) for m in self._markets(request)
        ]

    @route("GET /uapi/exchange/klines", "candles")
    def klines(self, request: Request) -> list[Json]:
        span, limit, end = interval(request), request.limit(500, 1000), request.integer("to")
        return [
            candle_row(market, candle)
            for market in self._markets(request)
            for candle in self.candles(market, span, limit, None, end)
        ]

    def _markets(self, request: Request) -> list[Market]:
        """An unknown symbol is no error here: it just has no rows."""
        return list(filter(None, map(self.dialect.find_listing, request.text("symbol").split(","))))


def interval(request: Request) -> int:
    if (name := request.get("interval")) not in INTERVALS:
        raise Refused(Reason.BAD_PARAMETER, "interval", code=-10008 if name else -100012)
    return INTERVALS[name]


def candle_row(market: Market, candle: Candle) -> Json:
    amounts = candle.open, candle.high, candle.low, candle.close, candle.volume
    figures = dict(zip("ohlcv", map(plain, amounts), strict=True))
    return {"t": candle.time, "s": market.name, "sn": market.name, **figures}


def ticker_row(market: Market, now: int) -> Json:
    day = market.tape.day()
    extra = {"t": now, "qv": plain(day.quote_volume), "m": plain(day.change)}
    return candle_row(market, day) | extra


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
    return {"s": market.name, "t": now, "v": f"{market.version}_18", "b": bids, "a": asks, "o": 0}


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
        "minTradeQuantity": plain(market.min_quantity),
        "minTradeAmount": plain(market.min_notional),
        "depthInfo": plain(market.tick),
        "allowTradeState": True,
        "showState": True,
        "showDate": 0,
        "type": 1,
        "tagIds": [],
        "iconUrl": "",
    }
