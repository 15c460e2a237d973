"""One client's dealings with the rate limiter."""

import asyncio
import logging
import math
import time
from collections import defaultdict
from collections.abc import Awaitable, Callable, Mapping, Sequence
from contextvars import ContextVar
from typing import Any

from asyncsdk.errors import InvalidRequest, RateLimited
from asyncsdk.http.limiter import Charge, NoLimit
from asyncsdk.http.protocol import Limit, RestProtocol, Route
from asyncsdk.http.settings import Settings
from asyncsdk.http.waits import Waits

log = logging.getLogger("asyncsdk")

_LANE_WIDTH = 32
_FIRST_PAUSE = 2.0
_LONGEST_PAUSE = 60.0
_BAN_PAUSE = 120.0


class Meter:
    """Adds up the seconds of budget that a task spends, so that polling can pace itself."""

    def __init__(self) -> None:
        self.seconds = 0.0  # of whichever pool each request strains most
        self.by_pool: dict[str, float] = {}

    def add(self, charges: list[Charge]) -> None:
        costs = {each.pool: each.weight * each.seconds / each.limit for each in charges}
        self.seconds += max(costs.values())
        for pool, seconds in costs.items():
            self.by_pool[pool] = self.by_pool.get(pool, 0) + seconds


meter: ContextVar[Meter | None] = ContextVar("meter", default=None)
# Makes a task's calls urgent, when cancels wait for them, and lets them queue with no deadline.
hurried: ContextVar[bool] = ContextVar("hurried", default=False)
# Marks a task's reads as the SDK's own: they yield to the bot's calls, and queue with no deadline.
background: ContextVar[bool] = ContextVar("background", default=False)


class Budget:
    def __init__(
        self, protocol: RestProtocol, settings: Settings, scope: str, account: str
    ) -> None:
        self.limiter = settings.limiter
        self.scope = scope
        address = settings.local_address
        self._ip_scope = f"{scope} from {address}" if address else scope
        self._chosen = settings.rate_limits
        self._documented = protocol.limits
        self.limits = {**protocol.limits, **protocol.provisional_limits, **self._chosen}
        self.waits = Waits(self._ip_scope, self._fullest)
        self._timeout = settings.timeout
        self._account = account
        # Unlike calls queue apart, so a pile of reads holds up no order and no cancel.
        self._lanes: defaultdict[tuple[object, ...], asyncio.Semaphore] = defaultdict(
            lambda: asyncio.Semaphore(_LANE_WIDTH)
        )
        self._priced: dict[tuple[object, ...], list[Charge]] = {}  # by the limits in force
        self._pause = 0.0
        self._pause_ends = -math.inf

    def adopt(self, published: Mapping[str, Limit]) -> None:
        """Follow the limits that the venue publishes, except those that the caller chose."""
        self.limits = {**self._documented, **published, **self._chosen}
        self._priced.clear()

    async def admit(
        self, route: Route[Any], urgent: bool, background: bool, deadline: float | None
    ) -> Callable[[], None]:
        """Wait for a call's turn, and return what to call once it has ended."""
        lane = self._lanes[route.safe, urgent, background, *route.costs]
        wait = self.waits.begin(background)
        try:
            await lane.acquire()
            try:
                charges = self._charges(route.costs, background)
                self.waits.reach_limiter(wait, charges)
                if deadline is None:
                    release = await self._acquire_patiently(charges, urgent)
                else:
                    left = deadline - asyncio.get_running_loop().time()
                    release = await self._acquire(charges, urgent, left)
            except BaseException:
                lane.release()
                raise
        finally:
            self.waits.end(wait)
        return _both(lane.release, release)

    def back_off(self, error: RateLimited) -> None:
        """Pause every call. Without a Retry-After, each breach in a row doubles the pause."""
        now = time.monotonic()
        if now > self._pause_ends + _LONGEST_PAUSE:
            self._pause = _FIRST_PAUSE
        elif now > self._pause_ends:
            self._pause = min(self._pause * 2, _LONGEST_PAUSE)
        if error.retry_after is None:
            error.retry_after = _BAN_PAUSE if error.status == 418 else self._pause
        self._pause_ends = now + error.retry_after
        self.limiter.pause(self._ip_scope, error.retry_after)
        log.warning("%s limits us; pausing for %.1f s", self._ip_scope, error.retry_after)

    def remaining(self) -> dict[str, int]:
        left = {pool: self._remaining(self._charge(pool, 0, False)) for pool in self.limits}
        return {pool: weight for pool, weight in left.items() if weight is not None}

    async def _acquire_patiently(self, charges: list[Charge], urgent: bool) -> Callable[[], None]:
        """However long the queue was, only a pause of more than a whole timeout ends the wait."""
        while True:
            try:
                return await self._acquire(charges, urgent, self._timeout)
            except RateLimited as error:
                if not error.retry_after or error.retry_after > self._timeout:
                    raise
                await asyncio.sleep(error.retry_after)

    def _acquire(
        self, charges: list[Charge], urgent: bool, timeout: float
    ) -> Awaitable[Callable[[], None]]:
        if self._ip_scope is self.scope:
            return self.limiter.acquire(self.scope, charges, urgent=urgent, timeout=timeout)
        return self._acquire_in_two_scopes(charges, urgent, timeout)

    async def _acquire_in_two_scopes(
        self, charges: list[Charge], urgent: bool, timeout: float
    ) -> Callable[[], None]:
        """The account's pools are shared with other addresses. The rest, and pauses, are not."""
        acquire = self.limiter.acquire
        by_account = [each for each in charges if each.account]
        by_ip = [each for each in charges if not each.account]
        release = await acquire(self.scope, by_account, urgent=urgent, timeout=timeout)
        try:
            return _both(
                release, await acquire(self._ip_scope, by_ip, urgent=urgent, timeout=timeout)
            )
        except BaseException:
            release()
            raise

    def _charges(self, costs: Mapping[str, int], background: bool) -> list[Charge]:
        key = background, *costs.items()
        if (charges := self._priced.get(key)) is None:
            charges = self._priced[key] = [
                self._charge(pool, cost, background)
                for pool, cost in costs.items()
                if pool in self.limits
            ]
        if (spent := meter.get()) and charges and not isinstance(self.limiter, NoLimit):
            spent.add(charges)
        return charges

    def _charge(self, pool: str, weight: int, background: bool) -> Charge:
        limit = self.limits[pool]
        if weight > limit.weight:
            raise InvalidRequest(f"weight {weight} is above the whole {pool} limit, {limit.weight}")
        account = self._account if limit.per_account else None
        return Charge(pool, account, weight, limit.weight, limit.seconds, background)

    def _remaining(self, charge: Charge) -> int | None:
        return self.limiter.remaining(self.scope if charge.account else self._ip_scope, charge)

    def _fullest(self, charges: Sequence[Charge]) -> list[Charge]:
        """The pools that hold a call up, or all of its pools if the limiter does not say."""
        if time.monotonic() < self._pause_ends:
            return []  # the pause has had its own warning
        used = {each: 1 - (self._remaining(each) or 0) / each.limit for each in charges}
        return [each for each in charges if used[each] == max(used.values())]


def _both(first: Callable[[], None], second: Callable[[], None]) -> Callable[[], None]:
    def call_both() -> None:
        first()
        second()

    return call_both
