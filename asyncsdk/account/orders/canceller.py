"""Cancelling: each cancel goes out once, and the order's real state is then found out."""

import math
import time
from collections.abc import Sequence

from msgspec import structs

from asyncsdk.account.orders.failures import unknown_outcome
from asyncsdk.account.orders.follower import Follower
from asyncsdk.account.orders.known import KnownOrders
from asyncsdk.account.orders.watch import Watch
from asyncsdk.adapter.adapter import Adapter
from asyncsdk.errors import AuthError, Error, OrderNotFound, OutcomeUnknown, RateLimited, Rejected
from asyncsdk.model import Market, Order, OrderStatus

CANCEL_SETTLES = 8  # how long an accepted cancel is followed before it is reported as CANCELING


class Cancel(Watch):
    """An order that is being cancelled."""

    answered_at = math.inf
    error: Error | None = None  # of the cancel itself

    @property
    def has_failed(self) -> bool:
        """Whether the cancel came to nothing for a reason that says nothing about the order."""
        error = self.error
        if isinstance(error, Rejected):
            return isinstance(error, AuthError | RateLimited)
        return error is not None and not isinstance(error, OutcomeUnknown)

    @property
    def came_too_early(self) -> bool:
        """Whether the venue knew no such order, which has been seen open since."""
        was_seen_since = self.seen_at > self.answered_at
        return isinstance(self.error, OrderNotFound) and was_seen_since and not self.final


class Canceller:
    def __init__(self, adapter: Adapter, known: KnownOrders, follower: Follower) -> None:
        self._adapter = adapter
        self._known = known
        self._follower = follower
        self._timing = adapter.rest.settings.timing

    async def cancel(self, market: Market, order_id: str) -> Order:
        """The order as it stands afterwards."""
        cancel = Cancel(market, order_id)
        await self.send(cancel)
        await self.follow([cancel], lag=self._timing.search)
        was_seen = cancel.seen_at > -math.inf or self._known.streamed(*cancel.key)
        is_too_new = isinstance(cancel.failure, OrderNotFound)
        if not (cancel.error or cancel.final or was_seen or is_too_new):
            raise self._unknown(cancel, cancel.failure)
        return self.outcome(cancel)

    async def send(self, cancel: Cancel) -> None:
        """Send it, and note the answer on it."""
        try:
            await self._adapter.cancel(cancel.market, cancel.order_id)
        except Error as error:
            cancel.error = error
        else:
            cancel.error = None
        cancel.answered_at = time.monotonic()

    async def follow(self, cancels: Sequence[Cancel], *, lag: float) -> None:
        """Find out what came of them. One with no reply gets its receive window and `lag`."""
        timing = self._timing

        def deadline(cancel: Cancel) -> float:
            error, order = cancel.error, cancel.order
            if error is None or (order and order.status is OrderStatus.CANCELING):
                seconds = timing.settle * CANCEL_SETTLES
            elif isinstance(error, OutcomeUnknown):
                seconds = self._adapter.rest.settings.recv_window_ms / 1000 + lag
            elif order is None and isinstance(cancel.failure, OrderNotFound):
                seconds = -math.inf  # the engine and the look-up agree that there is none
            elif error.code is None:
                seconds = timing.settle * 2  # a gateway refused, not the engine
            else:
                seconds = timing.patience  # most often a fill won, and the look-up lags
            return cancel.answered_at + seconds

        await self._follower.follow([each for each in cancels if not each.has_failed], deadline)

    def outcome(self, cancel: Cancel) -> Order:
        """The order after `follow`. Raises if it may still be open."""
        order, error = cancel.order, cancel.error
        if error and cancel.has_failed:
            raise error
        if order and (order.status.is_final or order.status is OrderStatus.CANCELING):
            return self._known.report(order)
        if order and error is None:
            accepted = structs.replace(order, status=OrderStatus.CANCELING, raw_status=None)
            return self._known.report(accepted)
        if isinstance(error, Rejected):
            if cancel.failure is None:
                raise error
            if order is None and isinstance(cancel.failure, OrderNotFound):
                raise cancel.failure
        raise self._unknown(cancel, error if isinstance(error, OutcomeUnknown) else cancel.failure)

    def _unknown(self, cancel: Cancel, cause: Error | None) -> OutcomeUnknown:
        sent = self._known.origin(*cancel.key)
        return unknown_outcome(
            f"a cancel of order {cancel.order_id} was sent, but how the order ended is not known; "
            f"call order() to see. The last error was [{cause or 'none'}]",
            cancel.market.symbol,
            order_id=cancel.order_id,
            client_order_id=sent.new.client_order_id if sent else None,
            cause=cause,
        )
