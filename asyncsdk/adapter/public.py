"""The calls that a venue answers without a key."""

import asyncio
from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence

from asyncsdk.adapter.catalog import Catalog
from asyncsdk.adapter.market_socket import MarketSocket
from asyncsdk.errors import Rejected, Unsupported
from asyncsdk.http.rest import Rest
from asyncsdk.model import Candle, Market, OrderBook, Ticker, Trade

_TICKERS_AT_ONCE = 8


class PublicAdapter(ABC):
    """The half of an `Adapter` that gives market data.

    Give rows as they came, in any order, with sizes in the base asset. The core sorts and cuts
    them, leaves out empty levels and candles, turns a price or an id of 0 into None, and fills in
    a candle's `symbol` and `is_closed`.
    """

    intervals: Mapping[str, str] = {}  # the venue's names for "1m", "1h", "1d", "1M" and so on
    candle_page = 1000  # the most candles that one request asks for
    market_socket: MarketSocket | None = None

    def __init__(self, rest: Rest) -> None:
        self.rest = rest
        self.catalog = Catalog(self.markets)

    @abstractmethod
    async def markets(self) -> list[Market]:
        """Every market that the venue lists, those that do not trade too."""

    async def ticker(self, market: Market) -> Ticker:
        """One market's ticker."""
        raise self._lacks("ticker")

    async def tickers(self, markets: Sequence[Market]) -> list[Ticker]:
        """The tickers that the venue has for these markets. Override it to use one request."""
        tickers: list[Ticker] = []
        refusal = None
        for start in range(0, len(markets), _TICKERS_AT_ONCE):
            calls = map(self.ticker, markets[start : start + _TICKERS_AT_ONCE])
            for outcome in await asyncio.gather(*calls, return_exceptions=True):
                if isinstance(outcome, Ticker):
                    tickers.append(outcome)
                elif type(outcome) is Rejected:  # of this market only: it may be delisted
                    refusal = outcome
                else:
                    raise outcome
        if refusal and not tickers:
            raise refusal
        return tickers

    async def order_book(self, market: Market, depth: int) -> OrderBook:
        """At least `depth` levels a side, or the most that the venue gives."""
        raise self._lacks("order book")

    async def trades(self, market: Market, limit: int) -> list[Trade]:
        """The latest trades. Those of one millisecond that have no ids come oldest first."""
        raise self._lacks("public trades")

    async def candles(self, market: Market, interval: str, limit: int) -> list[Candle]:
        """The latest candles, less any unreadable row. `interval` is the venue's own name."""
        raise self._lacks("candles")

    async def candles_before(
        self, market: Market, interval: str, limit: int, end: int, start: int | None
    ) -> list[Candle]:
        """The last `limit` candles that opened before `end`; one that opened at `end` may come too.

        Times are milliseconds. Earlier ones than `start` are not needed; a venue may ignore it.
        """
        raise self._lacks("candles but the latest")

    def _lacks(self, feature: str) -> Unsupported:
        return Unsupported(f"{self.rest.protocol.name} offers no {feature}")
