"""Reading positions before an order, from a list that may lag behind this client's own orders."""

import asyncio
import math
import time
from collections import defaultdict
from collections.abc import Collection
from decimal import Decimal
from functools import partial

from asyncsdk.account.orders.follower import Follower
from asyncsdk.account.orders.known import KnownOrders, Sent
from asyncsdk.account.orders.watch import Watch
from asyncsdk.adapter.futures import FuturesAdapter, optional
from asyncsdk.adapter.new_futures_order import NewFuturesOrder
from asyncsdk.adapter.paging import read_pages
from asyncsdk.client.trail import Step, Trail
from asyncsdk.model import Fill, Market, OrderStatus, Position, PositionSide
from asyncsdk.model.amounts import ZERO

_SECOND = 1000  # some venues cut the times of fills to whole seconds


class Exposure:
    def __init__(self, adapter: FuturesAdapter, known: KnownOrders) -> None:
        self._adapter = adapter
        self._known = known
        self._follower = Follower(adapter, known)
        self._timing = adapter.rest.settings.timing
        self._trails: defaultdict[str, Trail] = defaultdict(Trail)

    def note(self, order: NewFuturesOrder) -> None:
        """The order is about to be sent."""
        self._trails[order.market.symbol].add(order.client_order_id)

    async def glance(self, market: Market) -> list[Position]:
        """The market's positions as listed now, however far that lags."""
        held = await self._adapter.positions(market)
        if not (trail := self._trails[market.symbol]).counted:
            trail.believe(held, [], time.monotonic())
        return held

    async def read(
        self, market: Market, sides: Collection[PositionSide], quantity: Decimal | None = None
    ) -> list[Position]:
        """The market's positions, once it is plain whether one of `sides` holds `quantity`.

        With None, the exact size is wanted. Our orders are awaited for `Timing.patience` at most,
        and a lack takes a second reading.
        """
        trail, began = self._trails[market.symbol], time.monotonic()
        pause, has_lacked = self._timing.settle / 5, False
        while True:
            # Orders are judged as they stood before the list was asked for.
            asked_at, steps = time.monotonic(), self._steps(market, began)
            awaited = [step.sent for step in steps if step.is_awaited]
            if quantity is not None or not awaited:
                held = await self._adapter.positions(market)
                # An order with no id cannot be asked about. It counts for the worst, below.
                can_tell = not any(sent.order_id for sent in awaited)
                is_current = can_tell and not await self._is_behind(market, held, steps)
                known = {step.sent for step in steps}
                later = [step for step in self._steps(market, began) if step.sent not in known]
                ours = [position for position in held if position.side in sides]
                if trail.moved_at > asked_at:
                    continue  # another call has taken a list that may be newer
                if is_current and not (awaited or later):
                    trail.believe(held, steps, time.monotonic())
                    if has_lacked or any(each.quantity >= (quantity or ZERO) for each in ours):
                        return held
                    has_lacked = True
                    await asyncio.sleep(self._timing.settle)
                    continue
                steps = (_unproved(steps) if is_current else steps) + later
                if quantity is not None and any(trail.least(p, steps) >= quantity for p in ours):
                    return held
            if not (awaited and await self._look_up(market, awaited)):
                await asyncio.sleep(pause)
                pause = min(pause * 2, self._timing.poll / 2)

    def _steps(self, market: Market, began: float) -> list[Step]:
        """Orders sent since `began` are not awaited, unless they take the position away at once."""
        trail = self._trails[market.symbol]
        noted = filter(None, map(self._known.sent_as, trail.counted))
        cancelled = (
            sent
            for sent in self._known.unended(market.symbol)
            if self._state(sent)[0] is OrderStatus.CANCELING
        )
        return [
            self._step(sent, began)
            for sent in dict.fromkeys([*noted, *cancelled])
            if sent.at <= began or _closes_at_once(sent)
        ]

    def _step(self, sent: Sent, began: float) -> Step:
        now, (status, filled) = time.monotonic(), self._state(sent)
        is_new = now < sent.listed_by
        # When an order that rests was filled, or cancelled, is not known.
        is_recent = is_new or (sent.can_rest and now < began + self._timing.patience)
        if status is OrderStatus.CANCELING:
            is_awaited = is_recent
        elif sent.can_rest:
            is_awaited = is_new and status is OrderStatus.PENDING
        else:
            is_awaited = is_new and not (status.is_final or status is OrderStatus.UNKNOWN)
        is_over = status.is_final or not (sent.can_rest or is_new)
        return Step(sent, filled, is_over, is_awaited, is_recent)

    def _state(self, sent: Sent) -> tuple[OrderStatus, Decimal | None]:
        order = self._known.latest(sent.new.market.symbol, sent.order_id or "")
        return (order.status, order.filled) if order else (OrderStatus.PENDING, None)

    async def _look_up(self, market: Market, awaited: list[Sent]) -> bool:
        """Ask what came of these orders. Returns whether that is known now."""
        watches = [Watch(market, sent.order_id) for sent in awaited if sent.order_id]
        await self._follower.read(watches)
        for order in filter(None, (watch.order for watch in watches)):
            self._known.learn(order)
        return not any(self._step(sent, time.monotonic()).is_awaited for sent in awaited)

    async def _is_behind(self, market: Market, held: list[Position], steps: list[Step]) -> bool:
        """Positions may lag further than orders do. Or a liquidation, say, has undone our trade."""
        trail = self._trails[market.symbol]
        if not trail.seems_behind(held, steps):
            return False
        start = min(step.sent.at for step in steps) if trail.believed_at < 0 else trail.believed_at
        since = self._adapter.rest.clock.at(start - self._timing.lag) - _SECOND
        fetch = partial(self._adapter.fills, market, since)
        if (listed := await optional(read_pages(fetch, since, most_pages=2))) is None:
            return True
        pending = {step.sent for step in steps}

        def is_new(fill: Fill) -> bool:
            sent = self._known.origin(fill.symbol, fill.order_id)
            return sent is None or sent in pending or sent.new.client_order_id in trail.counted

        if not (listed.complete and trail.accounts_for(filter(is_new, listed.rows), steps)):
            return False
        return not await self._has_foreign_trade(market, since)

    async def _has_foreign_trade(self, market: Market, since: int) -> bool:
        """A venue may keep a forced close from its fills, and yet list its order."""
        fetch = partial(self._adapter.watched_orders, market, since)
        past = await optional(read_pages(fetch, since, most_pages=2))
        traded = (order for order in (past.rows if past else ()) if order.filled and order.time)
        return any(self._known.origin(order.symbol, order.id) is None for order in traded)


def _unproved(steps: list[Step]) -> list[Step]:
    """Orders in doubt, and the closes after them: a fill of the first could hide the list's lag."""
    since = min((step.sent.at for step in steps if step.is_awaited), default=math.inf)
    return [s for s in steps if s.is_awaited or (s.sent.at > since and _closes_at_once(s.sent))]


def _closes_at_once(sent: Sent) -> bool:
    return isinstance(sent.new, NewFuturesOrder) and sent.new.reduce_only and not sent.can_rest
