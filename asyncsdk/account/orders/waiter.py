"""Waiting for orders to end. However many wait, they share one series of background reads."""

import asyncio
import contextlib
import math
import time

from asyncsdk.account.orders.follower import Follower, unended
from asyncsdk.account.orders.known import KnownOrders
from asyncsdk.account.orders.rotation import PER_ROUND, Rotation
from asyncsdk.account.orders.watch import Watch
from asyncsdk.adapter.adapter import Adapter
from asyncsdk.errors import Error, Unavailable
from asyncsdk.http.budget import background
from asyncsdk.model import Market, Order, OrderStatus, OrderType
from asyncsdk.tasks import stop, wait_for_event

_LINGER_POLLS = 3


class Waiter:
    def __init__(self, adapter: Adapter, known: KnownOrders, follower: Follower) -> None:
        self._adapter = adapter
        self._known = known
        self._follower = follower
        self._timing = adapter.rest.settings.timing
        self._pauses: dict[Watch, float] = {}  # between reads; each doubles up to a limit
        self._rotation = Rotation(self._timing.poll * _LINGER_POLLS)
        self._hurry = asyncio.Event()
        self._task: asyncio.Task[None] | None = None

    async def until_final(self, market: Market, order: Order) -> Order:
        """The order once it has ended. Raises if it cannot be followed any further."""
        watch = Watch(market, order.id, order)
        with self._follower.listening([watch]):
            if not watch.over.is_set():
                self._join(watch, order)
                try:
                    await watch.over.wait()
                finally:
                    await self._leave(watch)
        if watch.final:
            return self._known.report(watch.final)
        raise watch.failure or Unavailable(f"order {order.id} could not be followed")

    def _join(self, watch: Watch, order: Order) -> None:
        sent = self._known.origin(*watch.key)
        ends_soon = order.type is OrderType.MARKET or order.status is OrderStatus.CANCELING
        if ends_soon or (sent and not sent.can_rest) or not self._pauses:
            self._pauses[watch] = self._timing.settle / 10
            self._hurry.set()
        else:
            self._pauses[watch], watch.asked_at = math.inf, time.monotonic()
        if self._task is None:
            self._task = asyncio.create_task(self._run(), name="asyncsdk order waiter")

    async def _leave(self, watch: Watch) -> None:
        del self._pauses[watch]
        if not self._pauses:
            task, self._task = self._task, None
            await stop(task)

    async def _run(self) -> None:
        background.set(True)
        while True:
            self._hurry.clear()
            now = time.monotonic()
            due_at = {watch: self._due_at(watch) for watch in unended(self._pauses)}
            if due := [watch for watch, at in due_at.items() if at <= now]:
                await self._round(due)
            else:
                # A stream may close meanwhile, which brings its orders' turn forward.
                wake_at = min([now + self._timing.poll, *due_at.values()])
                await wait_for_event(self._hurry, wake_at - now)

    def _due_at(self, watch: Watch) -> float:
        """The next multiple of its pause, so that orders with the same pause fall due together."""
        if watch.asked_at == -math.inf:
            return watch.asked_at
        # A stream tells of the end at once, so asking is only a safeguard.
        limit = self._timing.audit if self._known.streamed(*watch.key) else self._timing.poll
        pause = min(self._pauses[watch], limit)
        return (watch.asked_at // pause + 1) * pause

    async def _round(self, due: list[Watch]) -> None:
        fresh = [watch for watch in due if self._pauses[watch] < self._timing.poll]
        resting = [watch for watch in due if self._pauses[watch] >= self._timing.poll]
        for watch in due:
            self._pauses[watch] *= 2
        try:
            self._adapter.rest.require_usable()
            await self._follower.read(fresh)
            await self._follower.read(await self._in_turn(resting), likely_open=True)
        except Exception as error:  # nobody awaits this task, so the callers must hear of it
            for watch in due:
                watch.abort(error)
        for watch in due:
            watch.asked_at = time.monotonic()

    async def _in_turn(self, watches: list[Watch]) -> list[Watch]:
        """All of them, unless that would take a request for each of many markets."""
        markets = {watch.market.symbol: watch.market for watch in watches}
        is_one_list = self._adapter.prefers_account_list("open_orders", len(markets))
        if is_one_list or len(markets) <= PER_ROUND + 1:
            return watches
        with contextlib.suppress(Error):
            self._rotation.note(await self._adapter.balances(), time.monotonic())
        chosen = self._rotation.choose(markets.values(), time.monotonic())
        return [watch for watch in watches if watch.market.symbol in chosen]
