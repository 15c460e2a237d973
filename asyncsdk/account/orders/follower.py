"""Reads the state of orders by id, many in as few requests as the venue allows."""

import asyncio
import contextlib
import math
import time
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import partial
from typing import Literal, TypeVar

from asyncsdk.account.orders.known import KnownOrders
from asyncsdk.account.orders.watch import Watch
from asyncsdk.adapter.adapter import Adapter
from asyncsdk.adapter.paging import Page, read_pages
from asyncsdk.errors import Error, Unavailable
from asyncsdk.model import Market, Order
from asyncsdk.tasks import finish_all, stop, wait_for_first

W = TypeVar("W", bound=Watch)
_List = Literal["open_orders", "orders"]

_WORTH_A_LIST = 5  # fewer orders than this are cheaper to look up one by one
_READS_AT_ONCE = 8


class Follower:
    def __init__(self, adapter: Adapter, known: KnownOrders) -> None:
        self._adapter = adapter
        self._known = known
        self._timing = adapter.rest.settings.timing

    @contextlib.contextmanager
    def listening(self, watches: Sequence[Watch]) -> Iterator[None]:
        """Have these hear all that is known of their orders, and what the streams learn."""
        for watch in watches:
            watch.hear(self._known.latest(*watch.key))
            self._known.watch(watch.order_id, watch.hear)
        try:
            yield
        finally:
            for watch in watches:
                self._known.unwatch(watch.order_id, watch.hear)

    async def follow(self, watches: Sequence[W], deadline: Callable[[W], float]) -> None:
        """Listen and ask until each order is over, or has been asked about after its deadline."""

        def owed() -> list[W]:
            return [watch for watch in unended(watches) if watch.asked_at < deadline(watch)]

        async def ask() -> None:
            pause = self._timing.settle / 5
            while due := owed():
                await self.read(due)
                last = max(map(deadline, owed()), default=-math.inf)
                await asyncio.sleep(max(min(pause, last - time.monotonic()), 0))
                pause = min(pause * 2, self._timing.poll)

        async def all_over() -> None:
            for watch in watches:
                await watch.over.wait()

        with self.listening(watches):
            if owed():
                asking, ending = asyncio.create_task(ask()), asyncio.create_task(all_over())
                try:
                    await wait_for_first(asking, ending)
                    if asking.done():
                        asking.result()
                finally:
                    await stop(asking, ending)

    async def read(self, watches: Sequence[Watch], *, likely_open: bool = False) -> None:
        """One round: the open list, then the history, then look-ups for what neither showed."""
        began = time.monotonic()

        def unseen() -> list[Watch]:
            return [watch for watch in unended(watches) if watch.seen_at < began]

        least = 1 if likely_open else _WORTH_A_LIST
        not_open = await self._read_lists("open_orders", unseen(), least)
        for watch in watches:
            if watch in not_open or watch.seen_at >= began:
                watch.mark_listed(watch not in not_open, began)
        is_route_down = any(isinstance(watch.failure, Unavailable) for watch in unseen())
        least = 1 if is_route_down else _WORTH_A_LIST
        nowhere = not_open & await self._read_lists("orders", unseen(), least)

        # Those in neither list are most likely too new for both, so a few at a time will do.
        in_turn = sorted(unseen(), key=lambda watch: watch.looked_up_at)
        likely = [watch for watch in in_turn if watch not in nowhere]
        unlikely = [watch for watch in in_turn if watch in nowhere]
        await self._look_up(likely + unlikely[: _WORTH_A_LIST - 1])
        for watch in watches:
            # In an outage a round takes whole timeouts, and one more would tell nothing new.
            is_down = isinstance(watch.failure, Unavailable)
            watch.asked_at = time.monotonic() if is_down else began
            if watch in not_open and max(watch.seen_at, watch.looked_up_at) >= began:
                watch.end_if_gone(began, self._timing.patience)

    async def _read_lists(self, name: _List, watches: list[Watch], least: int) -> set[Watch]:
        """Read each list that covers at least `least` of them. Returns those proved absent."""
        by_symbol = defaultdict(list)
        for watch in watches:
            by_symbol[watch.market.symbol].append(watch)
        is_scattered = len(by_symbol) > 1 and len(watches) >= least
        if is_scattered and self._adapter.prefers_account_list(name, len(by_symbol)):
            with contextlib.suppress(Error):
                return self._take_in(await self._fetch(name, None, watches), watches)
        absent: set[Watch] = set()
        for group in by_symbol.values():
            if len(unended(group)) >= least:
                with contextlib.suppress(Error):
                    absent |= self._take_in(await self._fetch(name, group[0].market, group), group)
        return absent

    def _take_in(self, listed: Page[Order], watches: list[Watch]) -> set[Watch]:
        rows, now = {(row.symbol, row.id): row for row in listed.rows}, time.monotonic()
        for watch in watches:
            if row := rows.get(watch.key):
                watch.see(row, now)
        if not listed.complete or listed.unreadable:
            return set()
        return {watch for watch in watches if watch.key not in rows}

    async def _fetch(self, name: _List, market: Market | None, watches: list[Watch]) -> Page[Order]:
        adapter = self._adapter
        if name == "open_orders":
            return await read_pages(
                partial(adapter.open_orders, market) if market else adapter.account_open_orders
            )
        since = min(map(self._created, watches)) or None
        past = partial(adapter.orders, market) if market else adapter.account_orders
        return await read_pages(partial(past, since), most_pages=len(watches) // _WORTH_A_LIST + 1)

    def _created(self, watch: Watch) -> int:
        """No later than the order's own time, which some venues cut to whole seconds."""
        sent = self._known.origin(*watch.key)
        created = (watch.order and watch.order.time) or (sent and sent.time)
        return created - 1000 if created else 0

    async def _look_up(self, watches: list[Watch]) -> None:
        waiting = iter(watches)

        async def work() -> None:
            for watch in waiting:
                if watch.over.is_set():
                    continue
                watch.looked_up_at = time.monotonic()
                try:
                    row = await self._adapter.order(watch.market, watch.order_id)
                except Error as error:
                    watch.fail(error, time.monotonic(), self._timing.patience)
                    if isinstance(error, Unavailable):
                        return  # in an outage each would take a whole timeout
                else:
                    watch.see(row, time.monotonic())

        await finish_all(work() for _ in watches[:_READS_AT_ONCE])


def unended(watches: Iterable[W]) -> list[W]:
    """Those that are not over."""
    return [watch for watch in watches if not watch.over.is_set()]
