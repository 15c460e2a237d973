"""A venue's socket for market data."""

from decimal import Decimal
from typing import Any

from msgspec import Raw, Struct

from asyncsdk.model import Candle, Market, OrderBook, Ticker, Trade
from asyncsdk.ws.protocol import SocketProtocol


class RawBook(Struct, frozen=True):
    """A book whose sides are still JSON: lists of `[price, size, ...]`, as strings or numbers.

    The core decodes the levels that are asked for, if the book is ever read.
    """

    bids: Raw
    asks: Raw
    time: int | None = None
    contract_size: Decimal | None = None  # of the base asset, where sizes count contracts


class MarketSocket(SocketProtocol):
    """A kind of data with no channel is polled. Rows are tidied as `PublicAdapter` describes."""

    independent_channels = True

    def book_channel(self, market: Market) -> str | None:
        """The channel of a market's whole books."""
        return None

    def trade_channel(self, market: Market) -> str | None:
        """The channel of a market's public trades."""
        return None

    def ticker_channel(self, market: Market) -> str | None:
        """The channel of a market's ticker. Markets may share one."""
        return None

    def candle_channel(self, market: Market, interval: str) -> str | None:
        """The channel of a market's candles. `interval` is the venue's own name, as on REST."""
        return None

    def book(self, message: Any, market: Market) -> OrderBook | RawBook | None:
        """The book in a message of `book_channel`. A `RawBook` costs far less."""
        return None

    def trades(self, message: Any, market: Market) -> list[Trade]:
        """The trades in a message of `trade_channel`, in any order."""
        return []

    def ticker(self, message: Any, market: Market) -> Ticker | None:
        """This market's ticker, if a message of `ticker_channel` holds it."""
        return None

    def candles(self, message: Any, market: Market) -> list[Candle]:
        """The candles in a message of `candle_channel`, in any order."""
        return []
