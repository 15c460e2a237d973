"""A clock that follows the venue's."""

import logging
import math
import time
from collections.abc import Awaitable, Callable

from asyncsdk.errors import Error
from asyncsdk.tasks import SharedCall

log = logging.getLogger("asyncsdk")

_SAMPLES = 3
_QUICK_SECONDS = 0.25
_STEP_SECONDS = 0.5


class Clock:
    """The offset is taken when a time reply arrives, so this clock never runs ahead.

    Venues allow a timestamp to be seconds late but hardly early.
    """

    def __init__(self, ask: Callable[[], Awaitable[int]]) -> None:
        self._ask = ask
        self._synced_at = -math.inf
        self._synced_on_wall = 0.0
        self.offset_ms: int | None = None
        self.sync = SharedCall(self._sync)

    def now(self) -> int:
        return int(time.time() * 1000) + (self.offset_ms or 0)

    def at(self, moment: float) -> int:
        """The venue's time at a past `time.monotonic()`, by what is known of its clock now."""
        return self.now() - math.ceil((time.monotonic() - moment) * 1000)

    @property
    def age(self) -> float:
        """Seconds since the last attempt to sync; infinite if one is due.

        One is due as soon as this machine's clock has stepped, or the machine has slept.
        """
        age = time.monotonic() - self._synced_at
        return age if abs(time.time() - self._synced_on_wall - age) < _STEP_SECONDS else math.inf

    async def sync_if_due(self) -> None:
        if self.age == math.inf:
            await self.sync()

    def distrust(self) -> None:
        self._synced_at = -math.inf

    async def _sync(self) -> None:
        offsets = []
        for _ in range(_SAMPLES):
            started = time.monotonic()
            try:
                server_ms = await self._ask()
            except Error as error:
                # Our own clock is usually right, and a cancel must not wait on this route.
                log.warning("could not read the venue's clock: %s", error)
                break
            offsets.append(server_ms - int(time.time() * 1000))
            if time.monotonic() - started < _QUICK_SECONDS:
                break
        if offsets:
            self.offset_ms = max(offsets)  # the reply that was delayed least
        self._synced_at, self._synced_on_wall = time.monotonic(), time.time()
