"""Rate limits: sliding windows, and a ban for a client that does not back off."""

from collections import defaultdict, deque
from collections.abc import Mapping
from dataclasses import dataclass
from time import monotonic
from typing import NamedTuple

BAN_SECONDS = 120
GRACE_SECONDS = 0.5  # requests already on their way when a 429 went out are not held against anyone
STRIKES = 5


@dataclass(frozen=True)
class Pool:
    limit: int
    seconds: float
    per_account: bool = False


class Throttle(NamedTuple):
    status: int
    seconds: float
    pool: str = ""


class _Window:
    def __init__(self) -> None:
        self.charges: deque[tuple[float, int]] = deque()
        self.used = 0

    def wait(self, pool: Pool, weight: int, now: float) -> float:
        """Seconds until `weight` more would fit."""
        while self.charges and self.charges[0][0] <= now - pool.seconds:
            self.used -= self.charges.popleft()[1]
        excess = self.used + weight - pool.limit
        if excess <= 0:
            return 0
        for time, charged in self.charges:
            excess -= charged
            if excess <= 0:
                return time + pool.seconds - now
        return pool.seconds


class Limiter:
    """Every caller is on loopback, so all of them share the limits that count by IP."""

    def __init__(self, pools: Mapping[str, Pool]) -> None:
        self.pools = pools
        self._windows: defaultdict[tuple[str, str | None], _Window] = defaultdict(_Window)
        self.pardon()

    def pause(self, seconds: float) -> None:
        self._paused_until = monotonic() + seconds

    def ban(self, seconds: float) -> None:
        self._banned_until = monotonic() + seconds

    def pardon(self) -> None:
        self._paused_until = self._banned_until = self._warned_at = self._warned_until = 0.0
        self._strikes = 0

    def admit(self, costs: Mapping[str, int], api_key: str | None) -> Throttle | None:
        """Charge a request to its pools, or say why it is turned away."""
        now = monotonic()
        if now < self._banned_until:
            return Throttle(418, self._banned_until - now)
        if now < self._paused_until:
            return self._warn(now, self._paused_until - now, next(iter(self.pools)))
        charges = []
        for name, weight in costs.items():
            pool = self.pools[name]
            window = self._windows[name, api_key if pool.per_account else None]
            if wait := window.wait(pool, weight, now):
                return self._warn(now, wait, name)
            charges.append((window, weight))
        for window, weight in charges:
            window.charges.append((now, weight))
            window.used += weight
        return None

    def _warn(self, now: float, wait: float, pool: str) -> Throttle:
        if now >= self._warned_until:
            self._warned_at, self._warned_until, self._strikes = now, now + wait, 0
        elif now > self._warned_at + GRACE_SECONDS:
            self._strikes += 1
            if self._strikes >= STRIKES:
                self.ban(BAN_SECONDS)
                return Throttle(418, BAN_SECONDS)
        return Throttle(429, wait, pool)
