"""The calls that a venue answers in unified values."""

import re
import secrets
from abc import ABC, abstractmethod
from collections.abc import Mapping
from typing import Any

from asyncsdk.adapter.catalog import Catalog
from asyncsdk.adapter.new_order import NewOrder
from asyncsdk.adapter.paging import Page
from asyncsdk.adapter.sockets import AccountSocket, MarketSocket
from asyncsdk.errors import Unsupported
from asyncsdk.http.rest import Rest
from asyncsdk.model import Balance, Candle, Fill, Market, Order, OrderBook, Ticker, Trade


class Adapter(ABC):
    """Each method translates one call. Retries, paging, sorting and recovery are the core's.

    A listing's `cursor` is None at first, then whatever the previous `Page` gave. `since` is in
    milliseconds; None asks for all that the venue keeps.
    """

    intervals: Mapping[str, str] = {}  # the venue's names for "1m", "1h", "1d", "1M" and so on
    client_id_pattern: re.Pattern[str]
    client_id_rule: str  # the pattern, in words
    lists_client_ids = True  # order lists carry them, so absence from the lists is proof
    fees_are_discounted = False  # less than a fill's fee may leave the balance
    account_socket: AccountSocket | None = None  # without one, the account is polled
    market_socket: MarketSocket | None = None

    def __init__(self, rest: Rest) -> None:
        self.rest = rest
        self.catalog = Catalog(self.markets)

    def new_client_id(self) -> str:
        return secrets.token_hex(12)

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

    @abstractmethod
    async def balances(self) -> list[Balance]: ...

    @abstractmethod
    async def place(self, order: NewOrder) -> Order:
        """Send one write and nothing else."""

    @abstractmethod
    async def cancel(self, market: Market, order_id: str) -> None:
        """Send one write and nothing else; the core finds out what came of it."""

    @abstractmethod
    async def order(self, market: Market, order_id: str) -> Order:
        """Raises OrderNotFound if the venue says so."""

    async def find(self, market: Market, client_order_id: str) -> Order | None:
        """A direct look-up by client id. None proves nothing: the lists are searched next.

        Fill in the order's client id only if the reply proves it.
        """
        return None

    @abstractmethod
    async def open_orders(self, market: Market, cursor: Any) -> Page[Order]: ...

    @abstractmethod
    async def orders(self, market: Market, since: int | None, cursor: Any) -> Page[Order]:
        """Past orders; open ones may be among them. Raises Unsupported if there is no such list."""

    @abstractmethod
    async def fills(self, market: Market, since: int | None, cursor: Any) -> Page[Fill]: ...

    def _lacks(self, feature: str) -> Unsupported:
        return Unsupported(f"{self.rest.protocol.name} offers no {feature}")
