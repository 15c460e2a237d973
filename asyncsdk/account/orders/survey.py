"""Lists the open orders of one market, or of the whole account."""

import math
import time
from collections.abc import AsyncIterator, Awaitable, Callable, Iterable
from functools import partial

from msgspec import structs

from asyncsdk.account.orders.failures import shortfall
from asyncsdk.account.orders.known import KnownOrders
from asyncsdk.account.orders.leads import Leads
from asyncsdk.adapter.adapter import Adapter
from asyncsdk.adapter.paging import Page, UnreadableRow, read_pages
from asyncsdk.errors import AuthError, Error, InvalidRequest, Rejected
from asyncsdk.model import Market, Order
from asyncsdk.tasks import finish_all

FindLeads = Callable[[], Awaitable[Leads]]
Where = Callable[[Leads], list[Market]]

_FIRST_BATCH = 4
_LARGEST_BATCH = 32


class Survey:
    """What one call has read. After each `run`, its fields say what that run could not settle."""

    def __init__(
        self, adapter: Adapter, known: KnownOrders, market: Market | None, find_leads: FindLeads
    ) -> None:
        self._adapter = adapter
        self._known = known
        self._market = market
        self.symbol = market.symbol if market else None
        self._find_leads = find_leads
        self._read_at: dict[str | None, float] = {}  # when each market was last listed whole
        self.doubts: list[Error] = []  # why there may be more orders
        self.unreadable: list[UnreadableRow] = []
        self.was_cut_short = False  # the venue lists only so many at once

    @property
    def is_hopeless(self) -> bool:
        """Whether another run would fail in the same way."""
        return any(isinstance(doubt, AuthError | InvalidRequest) for doubt in self.doubts)

    async def run(
        self, where: Where, *, stale_before: float = math.inf
    ) -> AsyncIterator[list[Order]]:
        """Yield the orders as they are found. `where` picks markets from the latest leads.

        A market that an earlier run listed from `stale_before` on is not listed again.
        """
        self.doubts, self.unreadable, self.was_cut_short = [], [], False
        if self._market is not None:
            yield await self._list(self._market)
            return
        began = time.monotonic()
        try:
            listed = await read_pages(self._adapter.account_open_orders)
        except Error:
            pass
        else:
            yield self._take_in(listed, began)
            if listed.complete:
                return
            self.doubts, self.unreadable = [], []
        async for orders in self._market_by_market(where, stale_before):
            yield orders

    async def unexplained(self, standing: Iterable[Order]) -> list[str]:
        """The assets that are now locked by more than these orders."""
        return (await self._leads()).unexplained(standing)

    async def _market_by_market(
        self, where: Where, stale_before: float
    ) -> AsyncIterator[list[Order]]:
        """The leads are renewed after each batch, so the search ends as soon as they run out."""
        done = {symbol for symbol, at in self._read_at.items() if at >= stale_before}
        likely = {sent.new.market.symbol for sent in self._known.unended(None)}
        likely |= {order.symbol for order in self._known.streamed_open(None)}
        size = _FIRST_BATCH
        while True:
            leads = where(await self._leads())
            if not (leads or self.unreadable or self.is_hopeless):
                self.doubts = []  # a list that failed can hide no order
            markets = [market for market in leads if market.symbol not in done]
            batch = sorted(markets, key=lambda market: market.symbol not in likely)[:size]
            if not batch:
                return
            doubts_before = len(self.doubts)
            lists = await finish_all(map(self._list, batch))
            yield [order for orders in lists for order in orders]
            if len(self.doubts) - doubts_before == _LARGEST_BATCH:
                return  # the venue is down
            done.update(market.symbol for market in batch)
            size = min(size * 2, _LARGEST_BATCH)

    async def _leads(self) -> Leads:
        try:
            return await self._find_leads()
        except (AuthError, InvalidRequest) as error:  # no list would fare better
            self.doubts.append(error)
            return Leads(())
        except Error:
            return Leads(self._adapter.catalog.markets.values())

    async def _list(self, market: Market) -> list[Order]:
        began = time.monotonic()
        try:
            listed = await read_pages(partial(self._adapter.open_orders, market))
        except Error as error:
            is_delisted = type(error) is Rejected and not market.active
            if self._market or not is_delisted:
                self.doubts.append(error)
            return []
        return self._take_in(listed, began, market.symbol)

    def _take_in(self, listed: Page[Order], began: float, symbol: str | None = None) -> list[Order]:
        if doubt := shortfall(listed, f"open orders of {symbol or 'the account'}"):
            self.doubts.append(doubt)
        else:
            self._read_at[symbol] = began
            self._known.note_listed(symbol, listed.rows, began)
        self.was_cut_short |= not listed.complete
        self.unreadable += [
            structs.replace(row, symbol=row.symbol or symbol) for row in listed.unreadable
        ]
        return listed.rows
