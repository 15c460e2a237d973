"""One order that is followed to its end, and when to give up on it. No I/O."""

import asyncio
import math

from asyncsdk.account.ledger import advance
from asyncsdk.account.orders.failures import unknown_outcome
from asyncsdk.adapter.adapter import ended
from asyncsdk.errors import AuthError, Error, InvalidRequest, OrderNotFound, Unavailable
from asyncsdk.model import Market, Order


class Watch:
    """Times are those of `time.monotonic()`."""

    def __init__(self, market: Market, order_id: str, order: Order | None = None) -> None:
        self.market = market
        self.order_id = order_id
        self.key = market.symbol, order_id
        self.order: Order | None = None  # the furthest state seen
        self.failure: Error | None = None  # of the last look-up
        self.over = asyncio.Event()  # it is final, or `failure` will last
        self.asked_at = -math.inf  # when the last round of reads that covered it began, or failed
        self.seen_at = -math.inf  # when REST last showed it
        self.looked_up_at = -math.inf
        self._failing_since = math.inf
        self._unlisted_since = math.inf
        self.hear(order)

    @property
    def final(self) -> Order | None:
        """The order, once it has ended."""
        return self.order if self.order and self.order.status.is_final else None

    def hear(self, report: Order | None) -> None:
        """Take in a report from any source. One on another order is ignored."""
        if report is None or (report.symbol, report.id) != self.key:
            return
        order = advance(self.order, report) if self.order else report
        if order is not self.order:
            self.order, self._unlisted_since = order, math.inf
        if order.status.is_final:
            self.over.set()

    def see(self, row: Order, now: float) -> None:
        """Take in what REST shows."""
        self.hear(row)
        self.seen_at, self.failure, self._failing_since = now, None, math.inf

    def fail(self, error: Error, now: float, patience: float) -> None:
        """Take in a failed look-up."""
        self.failure = error
        is_definite = isinstance(error, OrderNotFound | AuthError)
        self._failing_since = min(self._failing_since, now) if is_definite else math.inf
        if isinstance(error, InvalidRequest) or now - self._failing_since > patience:
            self.over.set()

    def abort(self, error: Exception) -> None:
        """Give up, for a reason that is not about this order."""
        self.failure = (
            error if isinstance(error, Error) else Unavailable(f"a read failed: {error!r}")
        )
        self.over.set()

    def mark_listed(self, is_listed: bool, now: float) -> None:
        """Take in whether a whole list of open orders has it."""
        self._unlisted_since = math.inf if is_listed else min(self._unlisted_since, now)

    def end_if_gone(self, now: float, patience: float) -> None:
        """An order that has long left the open list is over, whatever its status says."""
        if self.over.is_set() or now - self._unlisted_since <= patience:
            return
        order = self.order
        if order and self.seen_at >= now:
            self.hear(ended(order))
        elif not isinstance(self.failure, OrderNotFound):
            self.failure = unknown_outcome(
                f"order {self.order_id} has not been among the open orders for {patience:g} s, "
                "but how it ended cannot be read; its fills are in fill_history",
                self.market.symbol,
                order_id=self.order_id,
                client_order_id=order.client_order_id if order else None,
                cause=self.failure,
            )
        self.over.set()
