"""The calls that a venue answers in unified values."""

import os
import re
from abc import abstractmethod
from collections.abc import Awaitable, Callable, Mapping
from functools import partial
from typing import Any, Literal

from msgspec import structs

from asyncsdk.adapter.new_order import NewOrder
from asyncsdk.adapter.paging import Page, read_pages
from asyncsdk.adapter.public import PublicAdapter
from asyncsdk.adapter.sockets import AccountSocket
from asyncsdk.errors import Error
from asyncsdk.model import Balance, Fill, Market, Order, OrderStatus

AccountList = Literal["open_orders", "orders", "fills"]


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
    # The lists that the venue gives for a whole account, and how many reads of one market's
    # list each costs.
    account_list_costs: Mapping[AccountList, float] = {}

    def new_client_id(self) -> str:
        """An id that fits `client_id_pattern` and has never been used."""
        return os.urandom(12).hex()

    @abstractmethod
    async def balances(self) -> list[Balance]:
        """Every asset that the venue lists for the account."""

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
    async def open_orders(self, market: Market, cursor: Any) -> Page[Order]:
        """A page of the market's resting orders."""

    @abstractmethod
    async def orders(self, market: Market, since: int | None, cursor: Any) -> Page[Order]:
        """Past orders; open ones may be among them. Raises Unsupported if there is no such list."""

    @abstractmethod
    async def fills(self, market: Market, since: int | None, cursor: Any) -> Page[Fill]:
        """A page of the account's fills in the market."""

    def prefers_account_list(self, name: AccountList, markets: int) -> bool:
        """Whether there is such a list, and it costs no more than reading this many markets."""
        return name in self.account_list_costs and self.account_list_costs[name] <= markets

    async def account_open_orders(self, cursor: Any) -> Page[Order]:
        """The open orders of every market. Raises Unsupported if there is no such list."""
        raise self._lacks("list of the whole account's open orders")

    async def account_orders(self, since: int | None, cursor: Any) -> Page[Order]:
        """The past orders of every market. Raises Unsupported if there is no such list."""
        raise self._lacks("list of the whole account's orders")

    async def account_fills(self, since: int | None, cursor: Any) -> Page[Fill]:
        """The fills of every market. Raises Unsupported if there is no such list."""
        raise self._lacks("list of the whole account's fills")

    def _may_have_ended(self, order: Order) -> bool:
        """Whether the word for an order in the past leaves open that it no longer rests."""
        if order.status is not OrderStatus.UNKNOWN:
            return False
        # The list of open orders can lag behind a new one.
        age = self.rest.clock.now() - (order.time or 0)
        return age > self.rest.settings.timing.patience * 1000

    async def _with_endings(
        self, read: Callable[[], Awaitable[Page[Order]]], market: Market | None
    ) -> Page[Order]:
        """Read past orders, and end those with a doubtful word that the open list lacks.

        The open list decides because a venue may list resting orders among the past ones.
        """
        page = await read()
        gone = {(row.symbol, row.id) for row in page.rows if self._may_have_ended(row)}
        if not gone:
            return page
        try:
            fetch = partial(self.open_orders, market) if market else self.account_open_orders
            resting = await read_pages(fetch)
        except Error:
            return page
        if any(row.status.is_final for row in resting.rows):
            return page  # that is no list of open orders: replies can cross after a repeated one
        unread = {row.order_id for row in resting.unreadable}
        gone -= {(row.symbol, row.id) for row in resting.rows}
        if not (gone and resting.complete) or None in unread:
            return page
        page = await read()  # what was read before may be from when the order still rested
        rows = [
            ended(row) if (row.symbol, row.id) in gone and row.id not in unread else row
            for row in page.rows
        ]
        return structs.replace(page, rows=rows)


def ended(order: Order) -> Order:
    """An order that no longer rests, with a final status. `raw_status` keeps the venue's word."""
    if order.status.is_final:
        return order
    sizes = (order.filled, order.quantity), (order.filled_quote, order.quote_quantity)
    is_filled = any(done and size and done >= size for done, size in sizes)
    return structs.replace(order, status=OrderStatus.FILLED if is_filled else OrderStatus.CANCELED)
