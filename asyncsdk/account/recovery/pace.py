"""Keeps reads to a share of each rate limit, in the long run. Pure: no I/O and no clock."""

import math
from collections.abc import Mapping


class Pace:
    """Time that is not used is saved up, for a burst of at most `burst` seconds' worth."""

    def __init__(self, share: float, burst: float) -> None:
        self._share = share
        self._burst = burst
        self._paid_until: dict[str, float] = {}

    @property
    def free_at(self) -> float:
        return max(self._paid_until.values(), default=-math.inf)

    def charge(self, spent: Mapping[str, float], now: float) -> None:
        """`spent` gives, for each pool, the seconds that it takes to allow what was sent."""
        for pool, seconds in spent.items():
            earliest = max(self._paid_until.get(pool, -math.inf), now - self._burst)
            self._paid_until[pool] = earliest + seconds / self._share
