"""Reading positions before an order, from a list that may lag behind this client's own orders."""

import asyncio
import time
from collections import defaultdict
from collections.abc import Collection
from decimal import Decimal
from functools import partial
from itertools import accumulate, dropwhile

from asyncsdk.account.orders.follower import Follower
from asyncsdk.account.orders.known import KnownOrders, Sent
from asyncsdk.account.orders.watch import Watch
from asyncsdk.adapter.futures import FuturesAdapter, optional
from asyncsdk.adapter.new_futures_order import NewFuturesOrder
from asyncsdk.adapter.paging import read_pages
from asyncsdk.client.trail import Step, Trail, net_of, signed
from asyncsdk.model import Market, OrderStatus, Position, PositionSide
from asyncsdk.model.amounts import EXACT, ZERO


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
            trail.believe(net_of(held), [], time.monotonic())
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
            asked_at, steps = time.monotonic(), self._steps(market, began)
            held = await self._adapter.positions(market)
            ours, latest = [each for each in held if each.side in sides], self._steps(market, began)
            if trail.believed_at > asked_at:
                continue  # another call has taken a list that may be newer
            # Orders are judged as they stood before the list was asked for.
            is_same = [step.sent for step in steps] == [step.sent for step in latest]
            if is_same and _is_current(trail, steps, net_of(held)):
                trail.believe(net_of(held), steps, time.monotonic())
                if has_lacked or any(each.quantity >= (quantity or ZERO) for each in ours):
                    return held
                has_lacked = True
                await asyncio.sleep(self._timing.settle)
            elif quantity is not None and any(trail.least(p, latest) >= quantity for p in ours):
                return held
            elif is_same and not await self._explain(market, steps, net_of(held)):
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
        if is_awaited or (filled is None and not sent.can_rest):
            filled = sent.new.quantity
        is_over = status.is_final or filled == sent.new.quantity
        return Step(sent, filled or ZERO, is_over, is_awaited, is_recent)

    def _state(self, sent: Sent) -> tuple[OrderStatus, Decimal | None]:
        order = self._known.latest(sent.new.market.symbol, sent.order_id or "")
        return (order.status, order.filled) if order else (OrderStatus.PENDING, None)

    async def _explain(self, market: Market, steps: list[Step], net: Decimal) -> bool:
        """Ask what came of our orders, or else who undid them. Returns whether that told."""
        if awaited := [step.sent.order_id for step in steps if step.is_awaited]:
            watches = [Watch(market, order_id) for order_id in awaited if order_id]
            await self._follower.read(watches)
            for order in filter(None, (watch.order for watch in watches)):
                self._known.learn(order)
            now = time.monotonic()
            return not any(self._step(step.sent, now).is_awaited for step in steps)
        trail, before = self._trails[market.symbol], time.monotonic()
        missing = EXACT.subtract(net, trail.sums(steps)[1])
        moved = [step.sent for step in steps if trail.news(step)]
        if missing not in await self._traded_by_others(market, moved) or trail.believed_at > before:
            return False
        trail.believe(net, steps, time.monotonic())
        return True

    async def _traded_by_others(self, market: Market, ours: list[Sent]) -> list[Decimal]:
        """The running sum of the fills that followed ours: a liquidation's, or a stop's."""
        since = min(sent.time or 0 for sent in ours) - int(self._timing.overlap * 1000)
        fetch = partial(self._adapter.fills, market, max(since, 0))
        listed = await optional(read_pages(fetch, most_pages=1))
        ids = {sent.order_id for sent in ours}
        later = dropwhile(lambda fill: fill.order_id not in ids, listed.rows if listed else ())
        theirs = (fill for fill in later if not self._known.origin(fill.symbol, fill.order_id))
        return list(accumulate((signed(fill.side, fill.quantity) for fill in theirs), EXACT.add))


def _is_current(trail: Trail, steps: list[Step], net: Decimal) -> bool:
    earlier, expected = trail.sums(steps)
    if awaited := [step for step in steps if step.is_awaited]:
        # A list that shows them all filled in full saves asking.
        return net == expected and net not in earlier and all(map(trail.news, awaited))
    return net == expected or net not in earlier


def _closes_at_once(sent: Sent) -> bool:
    return isinstance(sent.new, NewFuturesOrder) and sent.new.reduce_only and not sent.can_rest
