"""`cancel_all`, for one market or for the whole account.

It works in passes. Each cancels what this client knows to be open and what the venue lists. Passes
repeat while an order is still on its way, and for the whole account while funds stay locked. How
the orders ended is found out last, so that no cancel waits for that.
"""

import asyncio
import math
import time
from collections.abc import Iterable

from asyncsdk.account.orders.canceller import CANCEL_SETTLES, Cancel, Canceller
from asyncsdk.account.orders.finder import Finder
from asyncsdk.account.orders.known import Flight, Key, KnownOrders, Sent
from asyncsdk.account.orders.leads import Leads
from asyncsdk.account.orders.survey import Survey
from asyncsdk.adapter.adapter import Adapter
from asyncsdk.errors import Error, OutcomeUnknown, RateLimited, Rejected, Unavailable
from asyncsdk.http.budget import hurried
from asyncsdk.model import Market, Order
from asyncsdk.tasks import finish_all, wait_for_event

_NO_EFFECT = (Unavailable, RateLimited)  # so the cancel may be sent again
_ATTEMPTS = 3


class Clearance:
    """One call. It covers all that the client had begun when it was made."""

    def __init__(
        self,
        adapter: Adapter,
        known: KnownOrders,
        finder: Finder,
        canceller: Canceller,
        survey: Survey,
    ) -> None:
        self._adapter = adapter
        self._known = known
        self._finder = finder
        self._canceller = canceller
        self._survey = survey
        self._symbol = survey.symbol
        self._timing = adapter.rest.settings.timing
        self._began = time.monotonic()
        self._flights = set(known.flights)
        self._landed = asyncio.Event()
        for flight in self._flying():
            flight.listeners += (self._landed,)
        self._earlier = set(known.unended(self._symbol))
        self._cancels: dict[Key, Cancel] = {}
        self._seen_open: set[Key] = set()  # as opposed to only acknowledged
        self._locked: list[str] = []

    async def run(self) -> list[Order]:
        """The orders as they stand afterwards. Raises, having done all it can, if any may rest."""
        token = hurried.set(True)
        try:
            await self._clear()
        finally:
            hurried.reset(token)
        await self._canceller.follow(list(self._cancels.values()), lag=self._timing.patience)
        if too_early := [each for each in self._cancels.values() if each.came_too_early]:
            await self._cancel(too_early)
            await self._canceller.follow(too_early, lag=self._timing.patience)
        return self._conclude()

    async def _clear(self) -> None:
        timing = self._timing
        pause, first_pass_ended = timing.settle / 2, math.inf
        while True:
            began, count = time.monotonic(), len(self._cancels)
            self._landed.clear()
            was_quiet = not self._flying() and not self._doubted(began)
            listed = await self._pass()
            found_more = len(self._cancels) > count
            if self._survey.is_hopeless:
                return
            # Balances lag behind the last cancel, but another bot must not keep us here for ever.
            first_pass_ended = min(first_pass_ended, time.monotonic())
            last_cancel = max((each.answered_at for each in self._cancels.values()), default=0)
            lag_began = min(max(last_cancel, self._began), first_pass_ended + timing.patience)
            is_clear = await self._is_clear(began, listed, found_more)
            if was_quiet and (is_clear or began > lag_began + timing.patience):
                return
            await wait_for_event(self._landed, pause)
            pause = min(pause * 2, timing.poll)

    async def _pass(self) -> list[Order]:
        """Returns the orders that the venue listed."""

        async def cancel_listed() -> None:
            stale_before = self._began + self._timing.patience
            async for orders in self._survey.run(self._where, stale_before=stale_before):
                listed.extend(orders)
                await self._cancel([*self._add(orders), *self._add_known()])

        listed: list[Order] = []
        await finish_all([self._cancel(self._add_known()), cancel_listed()])
        await self._finder.recognise(self._doubted(self._began), listed)
        # Without a whole list, any order of ours that was not seen to end may be open.
        unlisted_at = -math.inf if self._survey.doubts else self._began
        await self._cancel([*self._add_known(unlisted_at), *self._add_unreadable()])
        return listed

    async def _is_clear(self, began: float, listed: list[Order], found_more: bool) -> bool:
        survey = self._survey
        if self._symbol is not None:
            return not (survey.was_cut_short and found_more)
        self._locked = [] if found_more else await survey.unexplained(self._standing())
        # What another client placed just before the call may take a moment to show.
        is_early = began < self._began + self._timing.settle * CANCEL_SETTLES
        # A list that still shows what was cancelled is behind, and may have more to show.
        standing = {(order.symbol, order.id) for order in self._standing()}
        is_behind = any((order.symbol, order.id) not in standing for order in listed)
        return not (found_more or is_early or is_behind or self._locked or survey.doubts)

    def _flying(self) -> list[Flight]:
        """The calls from before this one that may yet place an order here."""
        flying = self._flights & self._known.flights
        return [each for each in flying if not self._symbol or each.symbol in (None, self._symbol)]

    def _doubted(self, now: float) -> list[Sent]:
        """The orders from before this call that got no reply, and may yet turn up in a list."""
        self._earlier.update(flight.sent for flight in self._flights if flight.sent)
        return [
            sent
            for sent in self._known.unended(self._symbol)
            if sent in self._earlier and sent.order_id is None and now < sent.listed_by < math.inf
        ]

    def _where(self, leads: Leads) -> list[Market]:
        return leads.markets(self._standing())

    def _standing(self) -> list[Order]:
        """The orders that lock funds for a known reason: no cancel has reached them."""
        return [
            cancel.order
            for cancel in self._cancels.values()
            if cancel.order and (cancel.answered_at == math.inf or cancel.has_failed)
        ]

    def _add(self, orders: Iterable[Order], *, seen_open: bool = True) -> list[Cancel]:
        """A cancel for each of these orders that has none yet, and is not known to have ended."""
        added = []
        for order in map(self._known.updated, orders):
            key = order.symbol, order.id
            if seen_open:
                self._seen_open.add(key)
            if key not in self._cancels and not order.status.is_final:
                market = self._adapter.catalog.ever_listed[order.symbol]
                self._cancels[key] = Cancel(market, order.id, order)
                added.append(self._cancels[key])
        return added

    def _add_known(self, unlisted_at: float | None = None) -> list[Cancel]:
        acknowledged = self._known.acknowledged(self._symbol, unlisted_at or self._began)
        streamed = self._known.streamed_open(self._symbol)
        return self._add(streamed) + self._add(acknowledged, seen_open=False)

    def _add_unreadable(self) -> list[Cancel]:
        """An order whose row cannot be read can still be cancelled, if its id can."""
        added = []
        for row in self._survey.unreadable:
            market = self._adapter.catalog.ever_listed.get(row.symbol or "")
            if market and row.order_id and (market.symbol, row.order_id) not in self._cancels:
                cancel = Cancel(market, row.order_id)
                self._cancels[cancel.key] = cancel
                self._seen_open.add(cancel.key)
                added.append(cancel)
        return added

    async def _cancel(self, cancels: list[Cancel]) -> None:
        for _ in range(_ATTEMPTS):
            await finish_all(map(self._canceller.send, cancels))
            cancels = [each for each in cancels if isinstance(each.error, _NO_EFFECT)]

    def _conclude(self) -> list[Order]:
        orders, errors, left = [], [], []
        for cancel in self._cancels.values():
            try:
                order = self._canceller.outcome(cancel)
            except Error as error:
                errors.append(error)
                left.append(cancel.order_id)
            else:
                had_ended = isinstance(cancel.error, Rejected) and cancel.key not in self._seen_open
                if not had_ended:
                    orders.append(order)
        done = f"{len(self._cancels) - len(left)} of {len(self._cancels)} orders were dealt with"
        if self._survey.doubts:
            errors += self._survey.doubts
            left.append("any that the venue did not list")
        if self._locked:
            assets = ", ".join(self._locked)
            errors.append(
                Unavailable(
                    f"{assets} stayed locked, and no open order explains it: "
                    "a withdrawal, or a kind of order that the lists leave out, may hold it"
                )
            )
            left.append(f"any that lock {assets}")
        if errors:
            worst = max(errors, key=lambda error: isinstance(error, OutcomeUnknown))
            worst.add_note(f"{done}; these may still be open: {', '.join(left)}")
            raise worst
        return orders
