"""Reads the state that a stream starts from, without events."""

from asyncsdk.account.ledger import Ledger
from asyncsdk.account.recovery.agenda import Part
from asyncsdk.account.recovery.check import Check
from asyncsdk.account.recovery.coverage import SECOND
from asyncsdk.account.recovery.lists import a_few_at_once
from asyncsdk.account.recovery.sweep import MOST_MARKETS, Sweeper
from asyncsdk.adapter.adapter import Adapter
from asyncsdk.errors import Error
from asyncsdk.model import Gap, Market, Order


class Opening:
    def __init__(self, adapter: Adapter, ledger: Ledger, sweeper: Sweeper, check: Check) -> None:
        self._clock = adapter.rest.clock
        self._ledger = ledger
        self._sweeper = sweeper
        self._check = check
        self._gaps: list[Gap] = []

    async def prime(self, symbols: list[str]) -> None:
        """Learn which fills of the first second came before the stream."""
        coverage = self._sweeper.coverage

        async def prime_one(symbol: str) -> None:
            try:
                start = coverage.opened_at - SECOND
                page = (await self._sweeper.lists.of_market(Part.FILLS, symbol, start)).page
            except Error:
                return  # this list alone can be down, and a bot can trade without it
            self._sweeper.loose_ends.overlook(page.unreadable)
            for fill in page.rows:
                coverage.prime(symbol, fill)
                self._ledger.note_past(fill)

        await a_few_at_once(prime_one, symbols)

    async def adopt_orders(self, markets: list[Market], *, reads_all: bool) -> list[Gap]:
        """Unless it `reads_all`, it leaves out the markets in which nothing can rest."""
        lists = self._sweeper.lists
        is_one_list = lists.prefers_account(Part.OPEN_ORDERS, len(markets))
        if is_one_list and (listing := await lists.of_account(Part.OPEN_ORDERS, 0)):
            self._adopt(listing.page.rows)
            return []
        while left := markets if reads_all else self._check.may_hold_orders(markets):
            markets = left[MOST_MARKETS:]
            await a_few_at_once(self._open_market, left[:MOST_MARKETS])
        return self._gaps

    async def _open_market(self, market: Market) -> None:
        symbol = self._ledger.first_name(market.symbol)
        try:
            listing = await self._sweeper.lists.of_market(Part.OPEN_ORDERS, symbol, 0)
        except Error as error:
            if gap := await self._sweeper.explain_refusal(Part.OPEN_ORDERS, symbol, error):
                self._gaps.append(gap)
        else:
            self._adopt(listing.page.rows)

    def _adopt(self, orders: list[Order]) -> None:
        ledger, as_of = self._ledger, self._clock.now() + SECOND
        for order in orders:
            if (symbol := ledger.first_name(order.symbol)) in ledger.markets:
                ledger.adopt(order, as_of, fills_follow=self._sweeper.coverage.is_resumed(symbol))
