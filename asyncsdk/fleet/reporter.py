"""Tells Redis of ended requests and of pauses, off the path of any order."""

import asyncio
import contextlib
import logging
import time
from collections import defaultdict
from collections.abc import Iterable

from asyncsdk.errors import Error
from asyncsdk.fleet.pools import Hold, Pools
from asyncsdk.fleet.store import Store
from asyncsdk.tasks import stop

log = logging.getLogger("asyncsdk")

_GATHER_SECONDS = 0.01
_RETRY_SECONDS = 0.5
_BATCH = 200


class Reporter:
    """While Redis is down it keeps what it could not say, and its retries find the server again."""

    def __init__(self, store: Store, pools: Pools) -> None:
        self._store = store
        self._pools = pools
        self._unsent: defaultdict[str, list[Hold]] = defaultdict(list)
        self._wake = asyncio.Event()
        self._task: asyncio.Task[None] | None = None
        self.paused_until: defaultdict[str, float] = defaultdict(float)
        self.is_down = False

    def report(self, scope: str, holds: Iterable[Hold] = ()) -> None:
        """Send these holds soon, and the scope's pause."""
        self._unsent[scope] += holds
        self.start()
        self._wake.set()

    def report_outage(self, scope: str, error: Error) -> None:
        if not self.is_down:
            self.is_down = True
            log.warning("%s; this process keeps to its fallback share of each rate limit", error)
        self.report(scope)

    def start(self) -> None:
        if self._task is None or self._task.done():
            self._wake = asyncio.Event()
            self._task = asyncio.create_task(self._run(), name="asyncsdk rate reports")

    async def close(self) -> None:
        await stop(self._task)
        await self._finish()  # a task that is cancelled before its first step runs no code

    async def _run(self) -> None:
        try:
            while True:
                await self._wake.wait()
                await asyncio.sleep(_RETRY_SECONDS if self.is_down else _GATHER_SECONDS)
                self._wake.clear()
                await self._flush()
        finally:
            # `asyncio.run` cancels this task and waits for it, so nobody has to call `close`.
            await self._finish()

    async def _flush(self) -> None:
        if self.is_down:
            now = time.monotonic()
            for holds in self._unsent.values():
                holds[:] = [hold for hold in holds if hold.ends > now]
        for scope in list(self._unsent):
            try:
                await self._send(scope)
            except Error as error:
                self.report_outage(scope, error)
                return
        if self.is_down:
            self.is_down = False
            log.info("Redis at %s is back, and rate limits are shared again", self._store.address)

    async def _send(self, scope: str) -> None:
        holds = self._unsent.pop(scope)
        try:
            for start in range(0, len(holds) or 1, _BATCH):
                batch = holds[start : start + _BATCH]
                await self._pools.report(scope, batch, self.paused_until[scope])
        except BaseException:
            self._unsent[scope] += holds  # saying it twice does no harm
            raise

    async def _finish(self) -> None:
        try:
            with contextlib.suppress(Error):
                for scope in list(self._unsent):
                    await self._send(scope)
        finally:
            self._unsent.clear()
            self.is_down = False
            await self._store.close()
