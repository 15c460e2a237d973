"""The buffer and iterator that every stream is built on."""

import asyncio
import time
from abc import ABC, abstractmethod
from collections import deque
from typing import Generic, Self, TypeVar

from asyncsdk.errors import Error, InvalidRequest
from asyncsdk.http.rest import Rest
from asyncsdk.model import (
    Disconnected,
    Fill,
    Gap,
    Notice,
    Reconnected,
    StreamStats,
    Trade,
    Unrecognized,
)
from asyncsdk.model.stats import StreamState
from asyncsdk.ws.connection import Connection

T = TypeVar("T")

MAX_BUFFERED = 100_000
_LONGEST_TURN = 0.02  # seconds that the reader of a backlog may keep the event loop to itself
_UNWATCHED = 0.001  # after a wait, so that the few events of one frame cost no callback


class Stream(ABC, Generic[T]):
    """An async context manager and iterator. It is no generator, so a cancelled read loses nothing.

    The socket is read whether or not the consumer keeps up. Once `max_buffered` events wait,
    newer ones are dropped until the consumer has caught up, and then comes a `Gap`.
    """

    # Each event touches these, and an object with over thirty other attributes is slow to read.
    __slots__ = ("__dict__", "_events", "_readers", "_room", "_turn_ends")

    def __init__(self, rest: Rest, siblings: "set[Stream[T]]", max_buffered: int) -> None:
        if type(max_buffered) is not int or max_buffered < 1:
            raise InvalidRequest(f"max_buffered must be a positive int, not {max_buffered!r}")
        self._rest = rest
        self._siblings = siblings
        self._connection: Connection | None = None
        self._state: StreamState = "opening"
        self._entered = False
        self._events: deque[T | Notice] = deque()
        self._readers: list[asyncio.Future[None]] = []
        self._max_buffered = self._room = max_buffered
        self._overflowed_at: int | None = None
        self._failure: Error | None = None
        self._closing: asyncio.Task[None] | None = None
        self._polled_at: float | None = None
        self._last_error: str | None = None
        self._dropped = self._reconnects = self._gaps = 0
        self._turn_ends = 0.0
        self._keeps_loop = False

    @property
    @abstractmethod
    def symbols(self) -> frozenset[str]:
        """The markets that this stream answers for."""

    async def __aenter__(self) -> Self:
        if self._entered or self._closing:
            raise InvalidRequest("a stream opens once; ask the client for another")
        self._entered = True
        self._siblings.add(self)
        try:
            await self._open()
            if self._closing:
                raise InvalidRequest("the stream was closed while it was opening")
        except BaseException:
            await self.close()
            await self._release()  # whatever was acquired after an early close
            raise
        if self._state == "opening":
            self._state = "live"
        return self

    async def __aexit__(self, *exc_info: object) -> None:
        await self.close()

    def __aiter__(self) -> Self:
        return self

    async def __anext__(self) -> T | Notice:
        if time.monotonic() > self._turn_ends and self._events:
            if self._keeps_loop:
                await asyncio.sleep(0)
            self._begin_turn()
        while not self._events:
            if self._overflowed_at is not None:
                self._end_overflow(self._overflowed_at)
            elif self._failure is not None:
                raise self._failure
            elif self._state == "closed":
                raise StopAsyncIteration
            elif not self._entered:
                raise InvalidRequest("open the stream first, with `async with`")
            else:
                reader: asyncio.Future[None] = asyncio.Future()
                self._readers.append(reader)
                try:
                    await reader
                except asyncio.CancelledError:
                    if reader in self._readers:
                        self._readers.remove(reader)
                    raise
                self._turn_ends = time.monotonic() + _UNWATCHED
        return self._events.popleft()

    async def close(self) -> None:
        """End the stream. Events that were already buffered can still be read."""
        if self._closing is None:
            self._state = "closed"
            self._wake()
            self._closing = asyncio.create_task(self._release(), name="asyncsdk close")
            self._closing.add_done_callback(lambda _: self._siblings.discard(self))
        await asyncio.shield(self._closing)

    def stats(self) -> StreamStats:
        """The stream's state and counters, without I/O."""
        connection = self._connection
        heard_at = connection.heard_at if connection else self._polled_at
        failure = connection.last_error if connection else None
        return StreamStats(
            state=self._state,
            last_frame_age=None if heard_at is None else time.monotonic() - heard_at,
            buffered=len(self._events),
            dropped=self._dropped,
            reconnects=self._reconnects,
            recovered_fills=0,
            gaps=self._gaps,
            last_error=str(failure) if failure else self._last_error,
        )

    @abstractmethod
    async def _open(self) -> None: ...

    @abstractmethod
    async def _release(self) -> None:
        """Undo `_open`, however far it got. It may be called twice."""

    def _put(self, event: T | Notice) -> None:
        if len(self._events) < self._room:
            self._events.append(event)
            if self._readers:
                self._wake()
        else:
            self._drop(event)

    def _drop(self, event: T | Notice) -> None:
        start = self._overflowed_at or self._rest.clock.now()
        match event:  # what recovery finds is older than the overflow
            case Fill(time=earlier) | Trade(time=earlier) | Gap(start=earlier):
                start = min(start, earlier)
        self._overflowed_at, self._room = start, 0
        self._dropped += 1

    def _notify(self, notice: Notice) -> None:
        """Deliver a notice, and keep the state and the counts in step with it."""
        if self._state == "closed":
            return
        match notice:
            case Disconnected(reason):
                self._state, self._last_error = "disconnected", reason
            case Reconnected():
                self._state = "live"
                self._reconnects += 1
            case Gap():
                self._gaps += 1
            case Unrecognized():
                pass
        self._put(notice)

    def _fail(self, error: Error) -> None:
        """End the stream with an error, which readers meet after the buffered events."""
        if self._state != "closed":
            self._state, self._failure, self._last_error = "closed", error, str(error)
            self._wake()

    def _wake(self) -> None:
        for reader in self._readers:
            if not reader.done():
                reader.set_result(None)
        self._readers.clear()

    def _begin_turn(self) -> None:
        """A reader that awaits other things need not yield. With no time to wait, it could not."""
        self._turn_ends, self._keeps_loop = time.monotonic() + _LONGEST_TURN, True
        asyncio.get_running_loop().call_soon(setattr, self, "_keeps_loop", False)

    def _end_overflow(self, start: int) -> None:
        self._overflowed_at, self._room = None, self._max_buffered
        self._gaps += 1
        reason = f"the reader fell more than {self._max_buffered} events behind; some were dropped"
        self._events.append(Gap(reason, tuple(sorted(self.symbols)), start, self._rest.clock.now()))


class SocketStream(Stream[T]):
    """A stream that listens to a `Connection`. By default it reports breaks and repairs nothing."""

    @abstractmethod
    def on_message(self, message: object, frame: bytes) -> None: ...

    def on_unrecognized(self, event: Unrecognized) -> None:
        self._notify(event)

    def on_lost(self, reason: str) -> None:
        if self._state != "opening":
            self._notify(Disconnected(reason, self._rest.clock.now()))

    def on_restored(self) -> None:
        if self._state == "disconnected":
            self._notify(Reconnected(self._rest.clock.now()))

    def on_failed(self, error: Error) -> None:
        self._fail(error)

    async def _release(self) -> None:
        if self._connection is not None:
            await self._connection.leave(self)
