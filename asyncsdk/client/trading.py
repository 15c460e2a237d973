"""The calls on an account that spot and futures share."""

from collections.abc import AsyncIterator, Awaitable, Callable
from datetime import datetime
from functools import partial
from typing import Any, Generic, cast

from asyncsdk.account.ledger import Ledger
from asyncsdk.account.orders.canceller import Canceller
from asyncsdk.account.orders.leads import Leads
from asyncsdk.account.orders.placer import Placer
from asyncsdk.account.user_stream import LiveStream
from asyncsdk.adapter.adapter import Adapter
from asyncsdk.adapter.new_order import NewOrder
from asyncsdk.adapter.paging import Page, Row, read_pages
from asyncsdk.arguments import (
    to_id,
    to_milliseconds,
)
from asyncsdk.client.core import ClientCore
from asyncsdk.errors import InvalidRequest, Unavailable
from asyncsdk.model import (
    Balance,
    Fill,
    Market,
    Order,
)
from asyncsdk.model.account import OrderT
from asyncsdk.ws.connection import Connection


class TradingCalls(ClientCore, Generic[OrderT]):
    """`OrderT` is the type of order that the adapter gives."""

    def __init__(self, adapter: Adapter) -> None:
        super().__init__(adapter)
        self._placer = Placer(adapter, self._ledgers)
        self._canceller = Canceller(adapter, self._placer, self._ledgers)
        socket = adapter.account_socket
        self._connection = Connection(socket, adapter.rest) if socket else None

    async def balances(self) -> dict[str, Balance]:
        return {balance.asset: balance for balance in await self._adapter.balances()}

    async def cancel_order(self, symbol: str, order_id: str) -> OrderT:
        """The order as it stands afterwards: FILLED if a fill won the race."""
        order_id = to_id(order_id, "order_id")
        return self._typed(await self._canceller.cancel(await self._private(symbol), order_id))

    async def cancel_all(self, symbol: str) -> list[OrderT]:
        orders = await self._canceller.cancel_all(await self._private(symbol))
        return [self._typed(order) for order in orders]

    async def order(self, symbol: str, order_id: str) -> OrderT:
        order_id = to_id(order_id, "order_id")
        return self._typed(await self._adapter.order(await self._private(symbol), order_id))

    async def find_order(self, symbol: str, client_order_id: str) -> OrderT | None:
        """None only where absence is proved; otherwise a miss is OutcomeUnknown."""
        client_order_id = to_id(client_order_id, "client_order_id")
        order = await self._placer.find(await self._private(symbol), client_order_id)
        return order and self._typed(order)

    async def open_orders(self, symbol: str) -> list[OrderT]:
        market = await self._private(symbol)
        listed = await read_pages(partial(self._adapter.open_orders, market))
        if not listed.complete:
            raise Unavailable(
                f"{self.name} lists only {len(listed.rows)} open orders of {market.symbol}, "
                "and there may be more"
            )
        return [self._typed(order) for order in listed.rows]

    async def wait_until_final(self, order: OrderT) -> OrderT:
        """Wait, without a deadline, until the order is filled, cancelled, rejected or expired."""
        if not isinstance(order, Order):
            raise InvalidRequest(f"wait_until_final takes an Order, not {order!r}")
        market = await self._private(order.symbol)
        return self._typed(await self._placer.wait_until_final(market, order))

    async def order_history(
        self, symbol: str, *, since: int | datetime | None = None
    ) -> AsyncIterator[OrderT]:
        """Oldest first. Ends in Unavailable if the venue's list does not reach back to `since`."""
        async for order in self._history(self._adapter.orders, symbol, since):
            yield self._typed(order)

    def fill_history(
        self, symbol: str, *, since: int | datetime | None = None
    ) -> AsyncIterator[Fill]:
        """Oldest first. Ends in Unavailable if the venue's list does not reach back to `since`."""
        return self._history(self._adapter.fills, symbol, since)

    def _ledgers(self) -> list[Ledger]:
        return [each.ledger for each in self._streams if isinstance(each, LiveStream)]

    async def _private(self, symbol: str) -> Market:
        self._rest.require_credentials()
        return await self._catalog.resolve(symbol, stale_ok=True)

    async def _place(self, symbol: str, client_order_id: str | None, **terms: Any) -> OrderT:
        self._rest.require_credentials()
        market = await self._catalog.resolve(symbol)
        client_id = self._placer.client_id(client_order_id)
        new = await self._new_order(market=market, client_order_id=client_id, **terms)
        return self._typed(await self._placer.place(new, id_is_unique=client_order_id is None))

    def _typed(self, order: Order) -> OrderT:
        return cast(OrderT, self._placer.named(order))

    async def _new_order(self, **terms: Any) -> NewOrder:
        """The order to send, once it has passed every check. It must write nothing."""
        new = NewOrder(**terms)
        new.check()
        return new

    def _terms_to_keep(self, old: OrderT) -> dict[str, Any]:
        """What a replacement takes over, beside the side and the time in force."""
        return {}

    async def _leads(self) -> Leads:
        """Where to look for open orders, on a venue with no list of the whole account's."""
        return Leads((await self._catalog.load()).values())

    async def _history(
        self,
        fetch: Callable[[Market, int | None, Any], Awaitable[Page[Row]]],
        symbol: str,
        since: int | datetime | None,
    ) -> AsyncIterator[Row]:
        start = to_milliseconds(since)
        if start is not None:
            start -= start % 1000  # some venues cut times to whole seconds
        market = await self._private(symbol)
        history = await read_pages(partial(fetch, market, start), start)
        for row in history.rows:
            yield row
        if start is not None and not history.complete:
            raise Unavailable(
                f"{self.name} does not list {market.symbol} back to {start}; "
                f"the {len(history.rows)} newest rows were delivered"
            )
