"""The buffer and iterator that both kinds of reader are built on."""

import asyncio
import time
from abc import ABC, abstractmethod
from collections import deque
from collections.abc import Sequence
from typing import Self

from asyncsdk.errors import InvalidRequest, Unavailable
from asyncsdk.fleet.entries import EntryId, Keys, read_entry
from asyncsdk.fleet.store import Store
from asyncsdk.model import Disconnected, Gap, Reconnected, UserEvent
from asyncsdk.tasks import SharedCall

_TIMEOUT = 2
_BLOCK_MS = 1000
_RETRY_SECONDS = 0.25


class Feed(ABC):
    """An async context manager and iterator. A cancelled read loses nothing.

    Beside the relay's notices, it says `Disconnected` when Redis or the relay is gone, and
    `Reconnected` when both are back and it has caught up.
    """

    def __init__(self, url: str, name: str) -> None:
        self._store = Store(url, _TIMEOUT)
        self._keys = Keys.of(name)
        self._events: deque[tuple[UserEvent, EntryId | None]] = deque()
        self._refill = SharedCall(self._poll)
        self._is_entered = self._is_open = False
        self._is_connected = True

    async def __aenter__(self) -> Self:
        if self._is_entered:
            raise InvalidRequest("a reader opens once; make another")
        self._is_entered = True
        try:
            await self._open()
        except BaseException:
            await self.close()
            raise
        self._is_open = True
        return self

    async def __aexit__(self, *exc_info: object) -> None:
        await self.close()

    def __aiter__(self) -> Self:
        return self

    async def __anext__(self) -> UserEvent:
        if not self._is_entered:
            raise InvalidRequest("open the reader first, with `async with`")
        while self._is_open:
            if self._events:
                event, entry_id = self._events.popleft()
                if entry_id is not None:
                    self._on_delivered(entry_id)
                return event
            try:
                await self._refill()
            except Unavailable:
                if self._is_open:
                    raise
        raise StopAsyncIteration

    async def close(self) -> None:
        """Stop reading, and disconnect from Redis."""
        self._is_open = False
        await self._refill.close()
        await self._store.close()

    @abstractmethod
    async def _open(self) -> None: ...

    @abstractmethod
    async def _fetch(self, block_ms: int) -> bool:
        """Buffer the next entries. False if there are none, even after waiting."""

    @abstractmethod
    def _on_delivered(self, entry_id: EntryId) -> None: ...

    async def _poll(self) -> None:
        try:
            if self._is_connected:
                if not await self._fetch(_BLOCK_MS) and not await self._relay_is_live():
                    reason = f"no live relay is publishing to {self._keys.stream}"
                    self._put(Disconnected(reason, now()))
            elif not await self._relay_is_live():
                await self._fetch(_BLOCK_MS // 4)
            elif not await self._fetch(1):
                self._put(Reconnected(now()))
        except Unavailable as error:
            if self._is_connected:
                self._put(Disconnected(str(error), now()))
            else:
                await asyncio.sleep(_RETRY_SECONDS)

    async def _relay_is_live(self) -> bool:
        return bool(await self._store.call("EXISTS", self._keys.live))

    async def _read(
        self, after: EntryId, count: int, block_ms: int
    ) -> list[tuple[bytes, list[bytes]]]:
        command = "XREAD", "COUNT", count, "BLOCK", block_ms, "STREAMS", self._keys.stream
        reply = await self._store.call(*command, str(after), blocks=block_ms / 1000)
        return reply[0][1] if reply else []

    def _put_entry(self, entry_id: EntryId, fields: Sequence[bytes], after: EntryId | None) -> None:
        if after is not None and entry_id.number != after.number + 1:
            reason = "entries were trimmed before they were read, or Redis lost some"
            self._put(Gap(reason, (), after.time, entry_id.time))
        self._put(read_entry(fields), entry_id)

    def _put(self, event: UserEvent, entry_id: EntryId | None = None) -> None:
        if isinstance(event, Disconnected | Reconnected):
            self._is_connected = isinstance(event, Reconnected)
        self._events.append((event, entry_id))


def now() -> int:
    return int(time.time() * 1000)
