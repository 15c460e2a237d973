"""Keeps a book or a ticker from going back in time."""

import time
from collections.abc import Callable

from asyncsdk.http.clock import Clock

_ABSURD_LEAD_MS = 60_000


class Newest:
    """The latest time that a market's snapshots have borne.

    Two things would freeze the market if older times were refused for ever: one snapshot dated
    far in the future, and a venue whose clock is set back. Both end in `on_reset`.
    """

    def __init__(self, clock: Clock, patience: float, on_reset: Callable[[str, int], None]) -> None:
        self._clock = clock
        self._patience = patience
        self._on_reset = on_reset
        self._time = 0
        self._first_refused: tuple[float, int] | None = None

    def admits(self, stamp: int | None) -> bool:
        if not stamp:
            return True
        if stamp < self._time:
            if not self._is_discredited(stamp):
                return False
            self._on_reset(f"the venue's time went back by {self._time - stamp} ms", stamp)
        self._time, self._first_refused = stamp, None
        return True

    def _is_discredited(self, stamp: int) -> bool:
        now = self._clock.now()
        if self._time > max(stamp, now) + _ABSURD_LEAD_MS and abs(stamp - now) < _ABSURD_LEAD_MS:
            return True
        # A cache repeats its time. A clock that was set back moves on.
        since, first = self._first_refused = self._first_refused or (time.monotonic(), stamp)
        return stamp > first and time.monotonic() - since > self._patience
