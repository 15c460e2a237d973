"""Weighted rate limits over several pools, never exceeded in any window."""

import asyncio
import itertools
import threading
import time
from collections import defaultdict, deque
from collections.abc import Callable, Sequence
from functools import partial
from typing import Protocol, runtime_checkable

from msgspec import Struct

from asyncsdk.errors import RateLimited

BACKGROUND_HANDICAP = 2  # seconds: a background request queues as if it had come that much later

_ORDINARY_PERCENT = 95
_LONGEST_NAP = 0.25
_SHORTEST_NAP = 0.005


class Charge(Struct, frozen=True, gc=False):
    """What one request costs one pool. `account` is a digest; None means the pool is by IP.

    `background` marks the SDK's own reads, which a limiter should put behind the bot's calls.
    """

    pool: str
    account: str | None
    weight: int
    limit: int
    seconds: float
    background: bool = False

    def ceiling(self, urgent: bool) -> int:
        """How full this request may make the pool. The top is kept for urgent ones."""
        ceiling = self.limit if urgent else self.limit * _ORDINARY_PERCENT // 100
        return ceiling if ceiling > self.weight else self.weight


@runtime_checkable
class RateLimiter(Protocol):
    """Shares out the budgets of `scope`, a venue's origin."""

    async def acquire(
        self, scope: str, charges: Sequence[Charge], *, urgent: bool, timeout: float
    ) -> Callable[[], None]:
        """Wait for room in every pool, and return what to call once the request has ended.

        Raises RateLimited at once if a pause outlasts `timeout`. The caller enforces the timeout.
        """

    def pause(self, scope: str, seconds: float) -> None:
        """Hold back every request to the scope."""

    def remaining(self, scope: str, charge: Charge) -> int | None:
        """The weight left in a pool, if that is known without I/O."""


def least_background_share(charge: Charge) -> int:
    """Background requests may fill half of what the others leave of a pool, or else this."""
    return max(charge.limit // 10, charge.weight)


def paused_error(scope: str, seconds: float) -> RateLimited:
    until = time.strftime("%Y-%m-%d %H:%M:%S UTC", time.gmtime(time.time() + seconds))
    error = RateLimited(
        f"{scope} has limited or banned this caller for {seconds:.0f} s more, until {until}. "
        "Nothing was sent; wait until then."
    )
    error.retry_after = seconds
    return error


class NoLimit:
    """Sends everything at once, and ignores the venue's pauses."""

    async def acquire(
        self, scope: str, charges: Sequence[Charge], *, urgent: bool, timeout: float
    ) -> Callable[[], None]:
        """Return at once."""
        return lambda: None

    def pause(self, scope: str, seconds: float) -> None:
        """Do nothing."""

    def remaining(self, scope: str, charge: Charge) -> int | None:
        """Always None."""
        return None


_Ticket = tuple[bool, float, int]  # sorts urgent requests first, then by arrival


class _Window:
    """A request counts from its start until a window after its end.

    The venue counts it at some moment in between, so no delay on the way can crowd a window.
    """

    def __init__(self) -> None:
        self.used = 0
        self.ended: deque[tuple[float, int]] = deque()
        self.waiting: dict[_Ticket, int] = {}

    def expire(self, before: float) -> None:
        while self.ended and self.ended[0][0] <= before:
            self.used -= self.ended.popleft()[1]

    def delay(self, charge: Charge, ceiling: int, ticket: _Ticket, now: float) -> float:
        if self.ended and self.ended[0][0] <= now - charge.seconds:
            self.expire(now - charge.seconds)
        excess = self.used + charge.weight - ceiling
        if self.waiting:
            excess += sum(weight for other, weight in self.waiting.items() if other < ticket)
        if excess <= 0:
            return 0
        for ended, weight in self.ended:
            excess -= weight
            if excess <= 0:
                return ended + charge.seconds - now
        return charge.seconds


class _Pool(_Window):
    """Counts every request. Its `share` counts the background ones a second time."""

    def __init__(self) -> None:
        super().__init__()
        self.share = _Window()

    def share_delay(self, charge: Charge, ticket: _Ticket, now: float) -> float:
        self.expire(now - charge.seconds)
        self.share.expire(now - charge.seconds)
        spare = charge.limit - (self.used - self.share.used)
        ceiling = max(spare // 2, least_background_share(charge))
        return self.share.delay(charge, ceiling, ticket, now)


_Bill = Sequence[tuple[_Pool, Charge]]


class LocalLimiter:
    """Budgets kept in this process. Waiters wake themselves, so any loop or thread may share it."""

    def __init__(self) -> None:
        self._pools: defaultdict[tuple[str, str, str | None], _Pool] = defaultdict(_Pool)
        self._paused_until: dict[str, float] = {}
        self._arrivals = itertools.count()
        self._lock = threading.Lock()

    async def acquire(
        self, scope: str, charges: Sequence[Charge], *, urgent: bool, timeout: float
    ) -> Callable[[], None]:
        """Wait for room in every pool. Raises RateLimited if a pause outlasts `timeout`."""
        bill = [(self._pools[scope, charge.pool, charge.account], charge) for charge in charges]
        background = bool(charges) and charges[0].background
        now = time.monotonic()
        ticket = (not urgent, now + BACKGROUND_HANDICAP * background, next(self._arrivals))
        if delay := self._take(scope, bill, background, ticket, now + timeout):
            try:
                while delay:
                    await asyncio.sleep(min(max(delay, _SHORTEST_NAP), _LONGEST_NAP))
                    delay = self._take(scope, bill, background, ticket, now + timeout)
            except BaseException:
                with self._lock:
                    _leave_queues(bill, ticket)
                raise
        return partial(self._release, bill)

    def pause(self, scope: str, seconds: float) -> None:
        """Hold back every request to the scope. A longer pause stands."""
        until = time.monotonic() + seconds
        self._paused_until[scope] = max(until, self._paused_until.get(scope, until))

    def remaining(self, scope: str, charge: Charge) -> int | None:
        """The weight left in a pool."""
        with self._lock:
            pool = self._pools[scope, charge.pool, charge.account]
            pool.expire(time.monotonic() - charge.seconds)
            return max(charge.limit - pool.used, 0)

    def _take(
        self, scope: str, bill: _Bill, background: bool, ticket: _Ticket, deadline: float
    ) -> float:
        """Charge every pool and return 0, or queue in each and return how long to wait."""
        with self._lock:
            now = time.monotonic()
            paused_until = self._paused_until.get(scope, now)
            if paused_until > now and paused_until > deadline:
                raise paused_error(scope, paused_until - now)
            if background and (delay := _queue_for_shares(bill, ticket, now)):
                return delay
            delay = paused_until - now if paused_until > now else 0
            for pool, charge in bill:
                if wait := pool.delay(charge, charge.ceiling(not ticket[0]), ticket, now):
                    delay = max(delay, wait)
            for pool, charge in bill:
                if delay:
                    pool.waiting[ticket] = charge.weight
                    continue
                pool.used += charge.weight
                if pool.waiting:
                    pool.waiting.pop(ticket, None)
                if background:
                    pool.share.used += pool.share.waiting.pop(ticket)
            return delay

    def _release(self, bill: _Bill) -> None:
        with self._lock:
            now = time.monotonic()
            for pool, charge in bill:
                pool.ended.append((now, charge.weight))
                if charge.background:
                    pool.share.ended.append((now, charge.weight))


def _queue_for_shares(bill: _Bill, ticket: _Ticket, now: float) -> float:
    """Until its shares have room, a background request holds no place in front of the bot's."""
    _leave_queues(bill, ticket)
    for pool, charge in bill:
        pool.share.waiting[ticket] = charge.weight
    return max(pool.share_delay(charge, ticket, now) for pool, charge in bill)


def _leave_queues(bill: _Bill, ticket: _Ticket) -> None:
    for pool, _ in bill:
        pool.waiting.pop(ticket, None)
        pool.share.waiting.pop(ticket, None)


PROCESS_LIMITER = LocalLimiter()
