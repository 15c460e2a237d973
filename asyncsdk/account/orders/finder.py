"""Finds orders by client id, on the open streams and over REST. It never writes."""

import asyncio
import contextlib
import math
import time
from collections.abc import Callable, Iterator
from functools import partial

from msgspec import Struct

from asyncsdk.account.ledger import Ledger, advance
from asyncsdk.adapter.adapter import Adapter
from asyncsdk.adapter.new_order import NewOrder
from asyncsdk.adapter.paging import read_pages
from asyncsdk.errors import AuthError, Error, InvalidRequest, OrderNotFound, OutcomeUnknown
from asyncsdk.model import Market, Order, OrderType
from asyncsdk.tasks import stop, wait_for_first

_CLOCK_SLACK_MS = 250  # our clock never runs ahead of the venue's, but its servers differ


class Sent(Struct, gc=False):
    """An order that has left, or may have."""

    new: NewOrder
    id_is_unique: bool
    at: float  # time.monotonic()
    time: int | None  # the venue's, if its clock had been read
    order_id: str | None = None
    in_doubt_until: float = math.inf  # until then, its request may still take effect


def unknown_outcome(
    message: str,
    symbol: str,
    *,
    order_id: str | None = None,
    client_order_id: str | None = None,
    cause: Error | None = None,
) -> OutcomeUnknown:
    error = OutcomeUnknown(message)
    if cause is not None:
        error.code, error.text, error.status = cause.code, cause.text, cause.status
    error.symbol, error.order_id, error.client_order_id = symbol, order_id, client_order_id
    return error


class Finder:
    def __init__(self, adapter: Adapter, ledgers: Callable[[], list[Ledger]]) -> None:
        self._adapter = adapter
        self._ledgers = ledgers
        self._timing = adapter.rest.settings.timing
        self.watchers: dict[str, list[Callable[[Order], None]]] = {}

    @contextlib.contextmanager
    def watching(self, name: str, watcher: Callable[[Order], None]) -> Iterator[None]:
        """Hear of every report that a stream gets on the order with this id or client id."""
        watchers = self.watchers.setdefault(name, [])
        watchers.append(watcher)
        try:
            yield
        finally:
            watchers.remove(watcher)
            if not watchers:
                del self.watchers[name]

    def on_streams(self, symbol: str, order_id: str) -> Order | None:
        best = None
        for ledger in self._ledgers():
            entry = ledger.entries.get(symbol, {}).get(order_id)
            if entry is not None and entry.order is not None:
                best = advance(best, entry.order) if best else entry.order
        return best

    def is_proof(self, sent: Sent, order: Order) -> bool:
        """Venues let a client id repeat, so the order must also match and be no older than ours."""
        # An id that we drew at random has no older twin, whatever the clocks say.
        earliest = 0 if sent.id_is_unique else self._earliest(sent)
        return _matches(sent.new, earliest, order)

    async def find_lost(self, sent: Sent) -> Order | None:
        """Look for an order whose reply was lost, until well after its request has expired."""
        found: asyncio.Future[Order] = asyncio.get_running_loop().create_future()
        clock, new, began = self._adapter.rest.clock, sent.new, time.monotonic()
        is_it = partial(self.is_proof, sent)

        def consider(order: Order) -> None:
            if is_it(order) and not found.done():
                found.set_result(order)

        async def ask_until_found() -> None:
            pause = self._timing.settle / 2
            while not found.done():
                order, _ = await self.search(new.market, new.client_order_id, sent, is_it)
                if order is not None:
                    consider(order)
                elif not sent.id_is_unique and clock.age > time.monotonic() - began:
                    await clock.sync()  # a clock that ran ahead would make our order look old
                await asyncio.sleep(pause)
                pause = min(pause * 2, self._timing.poll)

        seconds = self._adapter.rest.settings.recv_window_ms / 1000 + self._timing.search
        with self.watching(new.client_order_id, consider):
            asking = asyncio.create_task(ask_until_found())
            try:
                await wait_for_first(found, asking, seconds=seconds)
            finally:
                await stop(asking)
        return found.result() if found.done() else None

    async def search(
        self,
        market: Market,
        client_order_id: str,
        sent: Sent | None,
        accept: Callable[[Order], bool],
    ) -> tuple[Order | None, str | None]:
        """One look everywhere. Returns the order, or else why its absence is not proved."""
        adapter = self._adapter
        for ledger in self._ledgers():
            entry = ledger.client_ids.get(client_order_id)
            if entry and entry.symbol == market.symbol and entry.order and accept(entry.order):
                return entry.order, None
        with contextlib.suppress(Error):
            if (order := await adapter.find(market, client_order_id)) and accept(order):
                return order, None
        if not adapter.lists_client_ids:
            return None, "this venue's lists of orders leave out client ids"

        doubt = None
        since = None if sent is None else self._earliest(sent) - int(self._timing.overlap * 1000)
        # Open orders first: one that finishes in between then shows among the past ones.
        for fetch in (partial(adapter.open_orders, market), partial(adapter.orders, market, since)):
            try:
                listed = await read_pages(fetch)
            except Error as error:
                doubt = str(error)
                continue
            if order := next(filter(accept, reversed(listed.rows)), None):
                return order, None
            if not listed.complete:
                doubt = "the venue does not list all of its orders"
        return None, doubt

    async def follow(
        self, market: Market, order_id: str, seconds: float | None, known: Order | None = None
    ) -> tuple[Order | None, Error | None]:
        """Watch and ask until the order is final or the time is up.

        Returns the furthest state seen, and the error of the last look-up if it failed.
        """
        best = known
        failure: Error | None = None
        ended = asyncio.Event()

        def consider(order: Order | None) -> None:
            nonlocal best
            if order is not None and (order.symbol, order.id) == (market.symbol, order_id):
                best = advance(best, order) if best else order
                if best.status.is_final:
                    ended.set()

        async def ask_until_final() -> None:
            nonlocal failure
            pause = self._timing.settle / 5
            missing_since = None
            while True:
                try:
                    consider(await self._adapter.order(market, order_id))
                    failure, missing_since = None, None
                except Error as error:
                    failure = error
                    missing_since = missing_since or time.monotonic()
                    is_lasting = time.monotonic() - missing_since > self._timing.patience
                    if isinstance(error, InvalidRequest) or (is_lasting and _is_definite(error)):
                        return
                await asyncio.sleep(pause)
                # A stream tells of the end at once, so asking is only a safeguard.
                is_streamed = self.on_streams(market.symbol, order_id) is not None
                pause = min(pause * 2, self._timing.audit if is_streamed else self._timing.poll)

        consider(self.on_streams(market.symbol, order_id))
        if not ended.is_set():
            with self.watching(order_id, consider):
                tasks = [asyncio.create_task(each) for each in (ask_until_final(), ended.wait())]
                try:
                    await wait_for_first(*tasks, seconds=seconds)
                finally:
                    await stop(*tasks)
        return best, failure

    def _earliest(self, sent: Sent) -> int:
        """The clock may have been corrected since, or the venue's may have stepped."""
        by_now = self._adapter.rest.clock.at(sent.at)
        return by_now if sent.time is None else min(sent.time, by_now)


def _is_definite(error: Error) -> bool:
    return isinstance(error, OrderNotFound | AuthError)


def _matches(new: NewOrder, sent: int, order: Order) -> bool:
    if (order.client_order_id, order.symbol) != (new.client_order_id, new.market.symbol):
        return False
    if order.time is not None:
        is_cut_to_seconds = order.time % 1000 == 0
        if order.time + (999 if is_cut_to_seconds else 0) < sent - _CLOCK_SLACK_MS:
            return False
    pairs = [(order.quantity, new.quantity), (order.quote_quantity, new.quote_quantity)]
    if new.type is OrderType.LIMIT:
        pairs.append((order.price, new.price))
    return order.side is new.side and all(None in pair or pair[0] == pair[1] for pair in pairs)
