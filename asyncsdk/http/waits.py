"""How long a client's calls wait for the rate limit, and the warning when that is long."""

import asyncio
import logging
import math
import time
from collections.abc import Callable, Sequence

from msgspec import Struct

from asyncsdk.http.limiter import Charge

log = logging.getLogger("asyncsdk")

_NOTICEABLE = 0.005  # less than this is the limiter's own work
_LONG = 1.0
_QUIET = 60.0  # without a long wait, before a pool is named again


class Wait(Struct, eq=False, gc=False):
    background: bool
    began: float
    asked_at: float = math.inf  # when it left its lane's queue for the limiter's

    def is_held(self, now: float) -> bool:
        return now - self.asked_at > _NOTICEABLE


class Waits:
    def __init__(self, scope: str, fullest: Callable[[Sequence[Charge]], list[Charge]]) -> None:
        self._scope = scope
        self._fullest = fullest
        self._at_limiter: dict[Wait, Sequence[Charge]] = {}
        self._ended = {False: 0.0, True: 0.0}  # seconds, by whether they were in the background
        self._held_at = -math.inf  # when the limiter last let go of a call that it had held
        self._long_at: dict[str, float] = {}
        self._is_watching = False

    def seconds(self, *, background: bool) -> float:
        """The sum over all calls, with those that the limiter holds now."""
        now = time.monotonic()
        return self._ended[background] + sum(
            now - wait.began
            for wait in list(self._at_limiter)
            if wait.background == background and wait.is_held(now)
        )

    def begin(self, background: bool) -> Wait:
        return Wait(background, time.monotonic())

    def reach_limiter(self, wait: Wait, charges: Sequence[Charge]) -> None:
        wait.asked_at = time.monotonic()
        self._at_limiter[wait] = charges
        if not self._is_watching:
            self._watch()

    def end(self, wait: Wait) -> None:
        self._at_limiter.pop(wait, None)
        now = time.monotonic()
        if wait.is_held(now):
            self._held_at = now
        if self._held_at > wait.began:  # otherwise it only queued behind slow replies
            self._ended[wait.background] += now - wait.began

    def _watch(self) -> None:
        """One timer serves all calls, as a timer each would cost every order."""
        now = time.monotonic()
        for wait, charges in self._at_limiter.items():
            if not wait.background and now - wait.began >= _LONG and wait.is_held(now):
                for charge in self._fullest(charges):
                    self._warn_once(charge, now)
        self._is_watching = bool(self._at_limiter)
        if self._is_watching:
            asyncio.get_running_loop().call_later(_LONG / 4, self._watch)

    def _warn_once(self, charge: Charge, now: float) -> None:
        if now - self._long_at.get(charge.pool, -math.inf) > _QUIET:
            log.warning(
                "calls to %s are waiting over %g s for the rate limit %r (%d in %g s)",
                self._scope,
                _LONG,
                charge.pool,
                charge.limit,
                charge.seconds,
            )
        self._long_at[charge.pool] = now
