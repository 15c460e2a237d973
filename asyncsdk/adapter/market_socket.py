"""A venue's socket for market data."""

from typing import Any

from asyncsdk.model import Market, OrderBook, Trade
from asyncsdk.ws.protocol import SocketProtocol


class MarketSocket(SocketProtocol):
    """A kind of data with no channel is polled."""

    def book_channel(self, market: Market) -> str | None:
        return None

    def trade_channel(self, market: Market) -> str | None:
        return None

    def book(self, message: Any, market: Market) -> OrderBook | None:
        return None

    def trades(self, message: Any, market: Market) -> list[Trade]:
        """In any order."""
        return []
