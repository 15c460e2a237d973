"""Finds orders by client id, on the open streams and over REST. It never writes."""

import asyncio
import contextlib
import time
from collections.abc import Callable, Iterable
from functools import partial

from asyncsdk.account.orders.failures import shortfall, unknown_outcome
from asyncsdk.account.orders.known import KnownOrders, Sent
from asyncsdk.adapter.adapter import Adapter
from asyncsdk.adapter.new_order import NewOrder
from asyncsdk.adapter.paging import read_pages
from asyncsdk.errors import Error, InvalidRequest
from asyncsdk.model import FuturesOrder, Market, Order, OrderType
from asyncsdk.tasks import stop, wait_for_first

_CLOCK_SLACK_MS = 250  # our clock never runs ahead of the venue's, but its servers differ
_LONGEST_PAUSE_POLLS = 4


class Finder:
    def __init__(self, adapter: Adapter, known: KnownOrders) -> None:
        self._adapter = adapter
        self._known = known
        self._clock = adapter.rest.clock
        self._timing = adapter.rest.settings.timing

    async def find_lost(self, sent: Sent) -> Order | None:
        """Look for an order whose reply was lost, until well after its request has expired."""
        found: asyncio.Future[Order] = asyncio.get_running_loop().create_future()
        new, began = sent.new, time.monotonic()
        is_it = partial(self._is_proof, sent)

        def consider(order: Order) -> None:
            if is_it(order) and not found.done():
                found.set_result(order)

        async def ask_until_found() -> None:
            pause = self._timing.settle / 2
            while not found.done():
                since = self._history_start(sent)
                order, _ = await self._look(new.market, new.client_order_id, since, is_it)
                if order is not None:
                    consider(order)
                elif not sent.id_is_unique and self._clock.age > time.monotonic() - began:
                    await self._clock.sync()  # one that ran ahead would make our order look old
                await asyncio.sleep(pause)
                pause = min(pause * 2, self._timing.poll)

        seconds = self._adapter.rest.settings.recv_window_ms / 1000 + self._timing.search
        self._known.watch(new.client_order_id, consider)
        asking = asyncio.create_task(ask_until_found())
        try:
            await wait_for_first(found, asking, seconds=seconds)
        finally:
            self._known.unwatch(new.client_order_id, consider)
            await stop(asking)
        return self._known.confirm(sent, found.result()) if found.done() else None

    async def find(self, market: Market, client_order_id: str) -> Order | None:
        """The order, or None once a list that can no longer lag shows that there is none."""
        sent = self._known.sent_as(client_order_id)
        if sent is not None and sent.new.market.symbol == market.symbol:
            return await self._find_ours(sent)
        return await self._find_foreign(market, client_order_id)

    async def recognise(self, doubted: list[Sent], listed: Iterable[Order]) -> None:
        """Confirm those of these orders that are listed as open, on a stream, or have ended."""
        self._confirm_among(doubted, listed)
        for sent in doubted:
            self._confirm_among([sent], self._known.streamed_as(sent.new.client_order_id))
        if not self._adapter.lists_client_ids:
            return
        missing = [sent for sent in doubted if sent.order_id is None]
        for market in {sent.new.market.symbol: sent.new.market for sent in missing}.values():
            since = min(map(self._history_start, missing))
            with contextlib.suppress(Error):
                past = await read_pages(partial(self._adapter.orders, market, since))
                self._confirm_among(missing, past.rows)

    def _confirm_among(self, doubted: list[Sent], orders: Iterable[Order]) -> None:
        by_client_id = {sent.new.client_order_id: sent for sent in doubted}
        for order in orders:
            sent = by_client_id.get(order.client_order_id or "")
            if sent and sent.order_id is None and self._is_proof(sent, order):
                self._known.confirm(sent, order)

    async def _find_ours(self, sent: Sent) -> Order | None:
        market, client_order_id = sent.new.market, sent.new.client_order_id
        namesakes = []

        def accept(order: Order) -> bool:
            if self._is_proof(sent, order):
                return True
            if order.client_order_id == client_order_id:
                namesakes.append(order.id)
            return False

        pause = self._timing.settle
        while sent.order_id is None:
            if self._known.sent_as(client_order_id) is not sent:  # refused, or proved absent
                return await self.find(market, client_order_id)
            is_last = time.monotonic() >= sent.listed_by
            since = self._history_start(sent)
            order, doubt = await self._look(market, client_order_id, since, accept)
            if order is not None:
                return self._known.confirm(sent, order)
            if not is_last:
                pause = await self._pause(pause, sent.listed_by)
            elif sent.order_id is None:
                if namesakes:
                    doubt = f"order {namesakes[-1]} has that id, but other terms or an earlier time"
                _require_proof(doubt, market, client_order_id)
                self._known.forget(sent)
                return None
        try:
            return self._known.learn(await self._adapter.order(market, sent.order_id))
        except InvalidRequest:
            raise
        except Error:  # it was acknowledged, so it exists
            latest = self._known.latest(market.symbol, sent.order_id)
            return latest or sent.new.acknowledged(sent.order_id)

    async def _find_foreign(self, market: Market, client_order_id: str) -> Order | None:
        """Another process may have sent it a moment ago: ours, say, before a restart."""
        began, pause, since = time.monotonic(), self._timing.settle, None
        listed_by = began + self._timing.patience
        while True:
            is_last = time.monotonic() >= listed_by
            order, doubt = await self._look(
                market, client_order_id, since, lambda it: it.client_order_id == client_order_id
            )
            if order is not None:
                self._known.note_used(client_order_id)
                return self._known.learn(order)
            _require_proof(doubt, market, client_order_id)
            if is_last:
                return None
            since = self._clock.at(began - self._timing.patience - self._timing.overlap)
            pause = await self._pause(pause, listed_by)

    async def _pause(self, pause: float, deadline: float) -> float:
        """Sleep, but not past the deadline. Returns the next pause."""
        await asyncio.sleep(min(pause, deadline - time.monotonic()))
        return min(pause * 2, self._timing.poll * _LONGEST_PAUSE_POLLS)

    async def _look(
        self,
        market: Market,
        client_order_id: str,
        since: int | None,
        accept: Callable[[Order], bool],
    ) -> tuple[Order | None, str | None]:
        """One look everywhere. Returns the order, or else why the lists may have left it out."""
        adapter = self._adapter
        for streamed in self._known.streamed_as(client_order_id):
            if streamed.symbol == market.symbol and accept(streamed):
                return streamed, None
        with contextlib.suppress(Error):
            if (order := await adapter.find(market, client_order_id)) and accept(order):
                return order, None
        adapter.rest.require_usable()
        if not adapter.lists_client_ids:
            return None, "this venue's lists of orders leave out client ids"

        doubt: Error | None = None
        # Open orders first: one that finishes in between then shows among the past ones.
        for fetch in (partial(adapter.open_orders, market), partial(adapter.orders, market, since)):
            try:
                listed = await read_pages(fetch)
            except Error as error:
                doubt = error
                continue
            if order := next(filter(accept, reversed(listed.rows)), None):
                return order, None
            doubt = shortfall(listed, "orders") or doubt
        return None, str(doubt) if doubt else None

    def _is_proof(self, sent: Sent, order: Order) -> bool:
        """Venues let a client id repeat, so the order must also match and be no older than ours."""
        # An id that we drew at random has no older twin, whatever the clocks say.
        earliest = 0 if sent.id_is_unique else self._earliest(sent)
        return _matches(sent.new, earliest, order)

    def _history_start(self, sent: Sent) -> int:
        return self._earliest(sent) - int(self._timing.overlap * 1000)

    def _earliest(self, sent: Sent) -> int:
        """The clock may have been corrected since, or the venue's may have stepped."""
        by_now = self._clock.at(sent.at)
        return by_now if sent.time is None else min(sent.time, by_now)


def _require_proof(doubt: str | None, market: Market, client_order_id: str) -> None:
    if doubt is not None:
        raise unknown_outcome(
            f"order {client_order_id} was not found, but that proves nothing: {doubt}",
            market.symbol,
            client_order_id=client_order_id,
        )


def _matches(new: NewOrder, sent: int, order: Order) -> bool:
    if (order.client_order_id, order.symbol) != (new.client_order_id, new.market.symbol):
        return False
    if order.time is not None:
        is_cut_to_seconds = order.time % 1000 == 0
        if order.time + (999 if is_cut_to_seconds else 0) < sent - _CLOCK_SLACK_MS:
            return False
    ours = new.acknowledged(order.id)
    pairs: list[tuple[object, object]] = [
        (order.side, ours.side),
        (order.quantity, ours.quantity),
        (order.quote_quantity, ours.quote_quantity),
    ]
    if new.type is OrderType.LIMIT:
        pairs.append((order.price, ours.price))
    if isinstance(order, FuturesOrder) and isinstance(ours, FuturesOrder):
        pairs.append((order.reduce_only, ours.reduce_only))
    return all(None in pair or pair[0] == pair[1] for pair in pairs)
