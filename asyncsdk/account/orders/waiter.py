"""Waiting for orders to end. However many wait, they share their reads.

An order that should end in a moment is fresh: it is asked about at once, and less and less often.
Once its pause has grown to `Timing.poll` it is resting, and is read in the background.
"""

import asyncio
import contextlib
import math
import time
from collections.abc import Awaitable, Callable

from asyncsdk.account.orders.follower import Follower, unended
from asyncsdk.account.orders.known import KnownOrders
from asyncsdk.account.orders.rotation import PER_ROUND, Rotation
from asyncsdk.account.orders.watch import Watch
from asyncsdk.adapter.adapter import Adapter
from asyncsdk.errors import Error, Unavailable
from asyncsdk.http.budget import Meter, background, meter
from asyncsdk.model import Market, Order, OrderStatus, OrderType
from asyncsdk.tasks import stop, wait_for_event

_LINGER_POLLS = 3
_SHARE_OF_BUDGET = 0.25  # the most of any rate limit that polling takes


class Waiter:
    def __init__(self, adapter: Adapter, known: KnownOrders, follower: Follower) -> None:
        self._adapter = adapter
        self._known = known
        self._follower = follower
        self._timing = adapter.rest.settings.timing
        self._pauses: dict[Watch, float] = {}  # between reads; each doubles up to a limit
        self._rotation = Rotation(self._timing.poll * _LINGER_POLLS)
        self._hurry = asyncio.Event()
        self._tasks: list[asyncio.Task[None]] = []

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
        if not self._tasks:
            self._tasks = [
                asyncio.create_task(each, name="asyncsdk order waiter")
                for each in (self._ask_about_fresh(), self._poll_resting())
            ]

    async def _leave(self, watch: Watch) -> None:
        del self._pauses[watch]
        if not self._pauses:
            tasks, self._tasks = self._tasks, []
            await stop(*tasks)

    async def _ask_about_fresh(self) -> None:
        while True:
            self._hurry.clear()
            due, seconds = self._take_due(fresh=True)
            if due:
                await self._round(due, self._follower.read)
            else:
                await wait_for_event(self._hurry, seconds)

    async def _poll_resting(self) -> None:
        background.set(True)
        meter.set(spent := Meter())
        while True:
            due, seconds = self._take_due(fresh=False)
            if due:
                spent.seconds = 0
                await self._round(due, self._read_in_turn)
                seconds = spent.seconds / _SHARE_OF_BUDGET
            await asyncio.sleep(seconds)

    def _take_due(self, *, fresh: bool) -> tuple[list[Watch], float]:
        """Those to read now, and how long the next can wait."""
        now, poll = time.monotonic(), self._timing.poll
        watches = [each for each in unended(self._pauses) if (self._pauses[each] < poll) is fresh]
        due_at = {watch: self._due_at(watch) for watch in watches}
        due = [watch for watch in watches if due_at[watch] <= now]
        for watch in due:
            self._pauses[watch] *= 2
        # A stream may close meanwhile, which brings its orders' turn forward.
        return due, min([now + poll, *due_at.values()]) - now

    def _due_at(self, watch: Watch) -> float:
        """The next multiple of its pause, so that orders with the same pause fall due together."""
        if watch.asked_at == -math.inf:
            return watch.asked_at
        # A stream tells of the end at once, so asking is only a safeguard.
        limit = self._timing.audit if self._known.streamed(*watch.key) else self._timing.poll
        pause = min(self._pauses[watch], limit)
        return (watch.asked_at // pause + 1) * pause

    async def _round(
        self, due: list[Watch], read: Callable[[list[Watch]], Awaitable[None]]
    ) -> None:
        try:
            self._adapter.rest.require_usable()
            await read(due)
        except Exception as error:  # nobody awaits this task, so the callers must hear of it
            for watch in due:
                watch.abort(error)
        for watch in due:
            watch.asked_at = time.monotonic()

    async def _read_in_turn(self, watches: list[Watch]) -> None:
        """All of them, unless that would take a request for each of many markets."""
        markets = {watch.market.symbol: watch.market for watch in watches}
        is_one_list = self._adapter.prefers_account_list("open_orders", len(markets))
        if not is_one_list and len(markets) > PER_ROUND + 1:
            with contextlib.suppress(Error):
                self._rotation.note(await self._adapter.balances(), time.monotonic())
            chosen = self._rotation.choose(markets.values(), time.monotonic())
            watches = [watch for watch in watches if watch.market.symbol in chosen]
        await self._follower.read(watches, likely_open=True)
