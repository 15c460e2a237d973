"""The calls that a venue answers without a key."""

from abc import ABC, abstractmethod
from collections.abc import Mapping

from asyncsdk.adapter.catalog import Catalog
from asyncsdk.adapter.market_socket import MarketSocket
from asyncsdk.errors import Unsupported
from asyncsdk.http.rest import Rest
from asyncsdk.model import Candle, Market, OrderBook, Ticker, Trade


class PublicAdapter(ABC):
    """The half of an `Adapter` that gives market data."""

    intervals: Mapping[str, str] = {}  # the venue's names for "1m", "1h", "1d", "1M" and so on
    market_socket: MarketSocket | None = None

    def __init__(self, rest: Rest) -> None:
        self.rest = rest
        self.catalog = Catalog(self.markets)

    @abstractmethod
    async def markets(self) -> list[Market]: ...

    async def ticker(self, market: Market) -> Ticker:
        raise self._lacks("ticker")

    async def order_book(self, market: Market, depth: int) -> OrderBook:
        """At least `depth` levels a side, or the most that the venue gives."""
        raise self._lacks("order book")

    async def trades(self, market: Market, limit: int) -> list[Trade]:
        raise self._lacks("public trades")

    async def candles(self, market: Market, interval: str, limit: int) -> list[Candle]:
        """`interval` is the venue's own name."""
        raise self._lacks("candles")

    def _lacks(self, feature: str) -> Unsupported:
        return Unsupported(f"{self.rest.protocol.name} offers no {feature}")
