"""One client's dealings with the rate limiter."""

import logging
import math
import time
from collections.abc import Mapping
from contextvars import ContextVar

from asyncsdk.errors import InvalidRequest, RateLimited
from asyncsdk.http.limiter import Charge, NoLimit
from asyncsdk.http.protocol import Limit, RestProtocol
from asyncsdk.http.settings import Settings

log = logging.getLogger("asyncsdk")

_FIRST_PAUSE = 2.0
_LONGEST_PAUSE = 60.0
_BAN_PAUSE = 120.0


class Meter:
    """Adds up the seconds of budget that a task spends, so that polling can pace itself."""

    seconds = 0.0


meter: ContextVar[Meter | None] = ContextVar("meter", default=None)
# Makes a task's reads urgent, when cancels wait for them.
hurried: ContextVar[bool] = ContextVar("hurried", default=False)
# Marks a task's reads as the SDK's own: they yield to the bot's calls, and queue with no deadline.
background: ContextVar[bool] = ContextVar("background", default=False)


class Budget:
    def __init__(
        self, protocol: RestProtocol, settings: Settings, scope: str, account: str
    ) -> None:
        self.limiter = settings.limiter
        self.scope = scope
        self._chosen = settings.rate_limits
        self._documented = protocol.limits
        self.limits = {**protocol.limits, **protocol.provisional_limits, **self._chosen}
        self._account = account
        self._pause = 0.0
        self._pause_ends = -math.inf

    def adopt(self, published: Mapping[str, Limit]) -> None:
        """Follow the limits that the venue publishes, except those that the caller chose."""
        self.limits = {**self._documented, **published, **self._chosen}

    def charges(self, costs: Mapping[str, int]) -> list[Charge]:
        charges = [self._charge(pool, cost) for pool, cost in costs.items() if pool in self.limits]
        if (spent := meter.get()) and charges and not isinstance(self.limiter, NoLimit):
            spent.seconds += max(each.weight * each.seconds / each.limit for each in charges)
        return charges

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
        self.limiter.pause(self.scope, error.retry_after)
        log.warning("%s limits us; pausing for %.1f s", self.scope, error.retry_after)

    def remaining(self) -> dict[str, int]:
        left = {
            pool: self.limiter.remaining(self.scope, self._charge(pool, 0)) for pool in self.limits
        }
        return {pool: weight for pool, weight in left.items() if weight is not None}

    def _charge(self, pool: str, weight: int) -> Charge:
        limit = self.limits[pool]
        if weight > limit.weight:
            raise InvalidRequest(f"weight {weight} is above the whole {pool} limit, {limit.weight}")
        account = self._account if limit.per_account else None
        return Charge(pool, account, weight, limit.weight, limit.seconds)
