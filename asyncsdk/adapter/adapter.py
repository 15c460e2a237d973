"""The calls that a venue answers in unified values."""

import re
import secrets
from abc import abstractmethod
from typing import Any

from asyncsdk.adapter.new_order import NewOrder
from asyncsdk.adapter.paging import Page
from asyncsdk.adapter.public import PublicAdapter
from asyncsdk.adapter.sockets import AccountSocket
from asyncsdk.model import Balance, Fill, Market, Order


class Adapter(PublicAdapter):
    """Each method translates one call. Retries, paging, sorting and recovery are the core's.

    A listing's `cursor` is None at first, then whatever the previous `Page` gave. `since` is in
    milliseconds; None asks for all that the venue keeps.
    """

    client_id_pattern: re.Pattern[str]
    client_id_rule: str  # the pattern, in words
    lists_client_ids = True  # order lists carry them, so absence from the lists is proof
    fees_are_discounted = False  # less than a fill's fee may leave the balance
    account_socket: AccountSocket | None = None  # without one, the account is polled

    def new_client_id(self) -> str:
        return secrets.token_hex(12)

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

    async def account_open_orders(self, cursor: Any) -> Page[Order]:
        """The open orders of every market. Raises Unsupported if there is no such list."""
        raise self._lacks("list of the whole account's open orders")

    async def account_orders(self, since: int | None, cursor: Any) -> Page[Order]:
        """The past orders of every market. Raises Unsupported if there is no such list."""
        raise self._lacks("list of the whole account's orders")

    async def account_fills(self, since: int | None, cursor: Any) -> Page[Fill]:
        """The fills of every market. Raises Unsupported if there is no such list."""
        raise self._lacks("list of the whole account's fills")
