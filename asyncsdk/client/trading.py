"""The calls on an account that spot and futures share."""

import asyncio
from collections.abc import AsyncIterator
from datetime import datetime
from enum import Enum
from typing import Any, Generic, cast

from msgspec import structs

from asyncsdk.account.orders.canceller import Canceller
from asyncsdk.account.orders.clearance import Clearance
from asyncsdk.account.orders.finder import Finder
from asyncsdk.account.orders.follower import Follower
from asyncsdk.account.orders.history import Span, read_history
from asyncsdk.account.orders.known import Flight, KnownOrders
from asyncsdk.account.orders.leads import Leads
from asyncsdk.account.orders.placer import Placer
from asyncsdk.account.orders.reader import Reader
from asyncsdk.account.orders.replacer import Replacer
from asyncsdk.account.orders.survey import Survey
from asyncsdk.account.orders.waiter import Waiter
from asyncsdk.adapter.adapter import Adapter
from asyncsdk.adapter.new_order import NewOrder
from asyncsdk.adapter.rows import require_whole
from asyncsdk.arguments import shown, to_id
from asyncsdk.client.core import ClientCore
from asyncsdk.errors import InvalidRequest, Unsupported
from asyncsdk.model import Balance, Fill, Market, Order, Replaced
from asyncsdk.model.account import OrderT
from asyncsdk.model.amounts import Number, to_positive
from asyncsdk.ws.connection import Connection


class _Every(Enum):
    """Stands for an omitted symbol. None would let a bug empty the whole book."""

    MARKET = "every market"

    def __repr__(self) -> str:
        return "<every market>"


class TradingCalls(ClientCore, Generic[OrderT]):
    """`OrderT` is the type of order that the adapter gives."""

    def __init__(self, adapter: Adapter) -> None:
        super().__init__(adapter)
        self._known = known = KnownOrders()
        follower = Follower(adapter, known)
        self._finder = Finder(adapter, known)
        self._placer = Placer(adapter, known, self._finder)
        self._canceller = Canceller(adapter, known, follower)
        self._replacer = Replacer(adapter, known, self._placer, self._canceller, follower)
        self._reader = Reader(adapter, known, follower)
        self._waiter = Waiter(adapter, known, follower)
        socket = adapter.account_socket
        self._connection = Connection(socket, adapter.rest) if socket else None

    async def balances(self) -> dict[str, Balance]:
        """The account's holdings by asset, read now.

        Raises Unavailable if a row cannot be read, as a missing asset would pass for none held.
        """
        balances = await self._adapter.balances()
        require_whole(balances)
        return {balance.asset: balance for balance in balances}

    async def cancel_order(self, symbol: str, order_id: str) -> OrderT:
        """The order as it stands afterwards: FILLED if a fill won the race.

        Raises OrderNotFound if there is none, and OutcomeUnknown if its state cannot be found out.
        """
        order_id = to_id(order_id, "order_id")
        return cast(OrderT, await self._canceller.cancel(await self._private(symbol), order_id))

    async def cancel_all(self, symbol: str | _Every = _Every.MARKET) -> list[OrderT]:
        """Cancel every open order of a market or, with no argument, of the account.

        Once it returns, no order that this client sent before can come to rest. If any may still
        be open, or the account's funds stay locked, it raises after doing all it can.
        """
        survey = await self._survey(symbol)
        await asyncio.sleep(0)  # a placing task that was only just created counts as begun
        clearance = Clearance(self._adapter, self._known, self._finder, self._canceller, survey)
        return cast("list[OrderT]", await clearance.run())

    async def replace_order(
        self,
        order: OrderT,
        *,
        price: Number | None = None,
        quantity: Number | None = None,
        client_order_id: str | None = None,
    ) -> Replaced[OrderT]:
        """Cancel a limit order, prove it final, and place what is still unfilled of `quantity`.

        Terms that break a rule are InvalidRequest before the cancel. An error after it says that
        the old order is gone.
        """
        _require_order(order, "replace_order")
        new_price = None if price is None else to_positive(price, "price")
        total = None if quantity is None else to_positive(quantity, "quantity")
        self._rest.require_credentials()
        with Flight(self._known.flights, order.symbol) as flight:
            market = await self._catalog.resolve(order.symbol)
            old = self._known.updated(order)
            sent = self._known.origin(old.symbol, old.id)
            kept = self._terms_to_keep(cast(OrderT, sent.new.acknowledged(old.id) if sent else old))
            market = self._rules_for(market, **kept)
            draft = self._replacer.draft(market, old, new_price, total, client_order_id)
            orders = await self._replacer.replace(
                old,
                draft,
                lambda new: self._by_latest_rules(structs.asdict(new) | kept),
                flight,
                id_is_unique=client_order_id is None,
            )
        return cast("Replaced[OrderT]", Replaced(*orders))

    async def order(self, symbol: str, order_id: str) -> OrderT:
        """One order, no further back than this client has seen it. Raises OrderNotFound."""
        order_id = to_id(order_id, "order_id")
        return cast(OrderT, await self._reader.order(await self._private(symbol), order_id))

    async def find_order(self, symbol: str, client_order_id: str) -> OrderT | None:
        """The order with this client id, or None once its absence is proved.

        Lists lag, so that proof takes `Timing.patience`. Without it a miss is OutcomeUnknown.
        """
        client_order_id = to_id(client_order_id, "client_order_id")
        market = await self._private(symbol)
        return cast("OrderT | None", await self._finder.find(market, client_order_id))

    async def open_orders(self, symbol: str | _Every = _Every.MARKET) -> list[OrderT]:
        """The open orders of a market or, with no argument, of the account.

        Raises Unavailable rather than return a list that may lack one.
        """
        return cast("list[OrderT]", await self._reader.open_orders(await self._survey(symbol)))

    async def wait_until_final(self, order: OrderT) -> OrderT:
        """Wait, without a deadline, until the order is filled, cancelled, rejected or expired.

        Raises OutcomeUnknown if it has left the open list and can no longer be read.
        """
        _require_order(order, "wait_until_final")
        market = await self._private(order.symbol)
        if order.status.is_final:
            return order
        return cast(OrderT, await self._waiter.until_final(market, order))

    async def order_history(
        self,
        symbol: str,
        *,
        since: int | datetime | None = None,
        until: int | datetime | None = None,
    ) -> AsyncIterator[OrderT]:
        """The orders created from `since` to just before `until`, oldest first.

        Ends in Unavailable if the venue's list does not reach back to `since`, or a row of it
        cannot be read.
        """
        span = Span.of(since, until)
        market = await self._private(symbol)
        async for order in read_history(self._adapter.orders, market, span, "orders"):
            yield cast(OrderT, self._known.updated(order))

    async def fill_history(
        self,
        symbol: str,
        *,
        since: int | datetime | None = None,
        until: int | datetime | None = None,
    ) -> AsyncIterator[Fill]:
        """The fills from `since` to just before `until`, oldest first.

        It ends in Unavailable as `order_history` does.
        """
        span = Span.of(since, until)
        market = await self._private(symbol)
        async for fill in read_history(self._adapter.fills, market, span, "fills"):
            yield fill

    async def _private(self, symbol: str) -> Market:
        self._rest.require_credentials()
        return await self._catalog.resolve(symbol, stale_ok=True)

    async def _survey(self, symbol: str | _Every) -> Survey:
        market = None
        if symbol is not _Every.MARKET:
            market = await self._private(symbol)
        else:
            self._rest.require_credentials()
            await self._catalog.load()
        return Survey(self._adapter, self._known, market, self._leads)

    async def _place(self, symbol: str, client_order_id: str | None, **terms: Any) -> OrderT:
        self._rest.require_credentials()
        with Flight(self._known.flights) as flight:
            market = await self._catalog.resolve(symbol)
            flight.symbol = market.symbol
            terms["client_order_id"] = self._placer.client_id(client_order_id)
            terms["market"] = market
            new = await self._by_latest_rules(terms)
            order = await self._placer.place(new, flight, id_is_unique=client_order_id is None)
        return cast(OrderT, order)

    async def _by_latest_rules(self, terms: dict[str, Any]) -> NewOrder:
        """The rules that we hold may be stricter than the venue's have become."""
        try:
            return self._new_order(terms)
        except (InvalidRequest, Unsupported):
            await self._catalog.recheck()
            held = terms["market"]
            if (latest := self._catalog.markets.get(held.symbol, held)) == held:
                raise
        return self._new_order(terms | {"market": latest})

    def _new_order(self, terms: dict[str, Any]) -> NewOrder:
        """The order to send, once it has passed its market's rules."""
        new = NewOrder(**terms)
        new.check()
        return new

    def _terms_to_keep(self, old: OrderT) -> dict[str, Any]:
        """What a replacement takes over, beside the side and the time in force."""
        return {}

    def _rules_for(self, market: Market, **kept: Any) -> Market:
        """The market, with the rules that apply to an order with those terms."""
        return market

    async def _leads(self) -> Leads:
        """Where to look for open orders, on a venue with no list of the whole account's."""
        return Leads(self._catalog.markets.values())


def _require_order(order: object, call: str) -> None:
    if not isinstance(order, Order):
        raise InvalidRequest(f"{call} takes an Order, not {shown(order)}")
