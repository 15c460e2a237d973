"""Plays a recorded user stream back. docs/recordings.md gives the format."""

import asyncio
import io
import json
import math
import os
from collections import deque
from collections.abc import Iterator, Mapping
from types import MappingProxyType
from typing import Any, Self, get_args

import msgspec
from msgspec import Struct

from asyncsdk.account.offline import OfflineLedger
from asyncsdk.account.recorder import FORMAT, VERSION
from asyncsdk.client import Client
from asyncsdk.decoding import MALFORMED, MAX_INFLATED_BYTES
from asyncsdk.errors import InvalidRequest, Unsupported
from asyncsdk.model import Balance, Gap, Order, Unrecognized, UserEvent
from asyncsdk.venues import client_class

_KINDS = {kind.__name__: kind for kind in get_args(UserEvent)}
_MAX_HEADER = 4096
_MAX_LINE = 8 * MAX_INFLATED_BYTES  # escaping can make a frame six times as long
_LINES_PER_TURN = 256  # at full speed, other tasks still get to run


class _Header(Struct):
    format: str
    version: int
    venue: Any = None  # a later version need not have one


class _Line(Struct):
    time: int
    format: str | None = None
    markets: dict[str, str] = {}
    balances: list[Balance] | None = None
    open_orders: list[Order] = []
    frame: str | None = None
    frame_base64: bytes | None = None
    instead: list[dict[str, Any]] | None = None
    emitted: dict[str, Any] | None = None


_decode_line = msgspec.json.Decoder(_Line).decode


def replay(
    path: str | os.PathLike[str], *, speed: float | None = None, venue: type[Client] | None = None
) -> "Replay":
    """The events of a recording, used like a user stream. Nothing touches the network.

    `speed` 1 keeps the recorded pace, 10 is ten times that, and None does not wait at all.
    `venue` is the client class of a venue from outside this package.
    """
    if speed is not None and not (isinstance(speed, int | float) and speed > 0):
        raise InvalidRequest(f"speed must be a number above zero, or None, not {speed!r}")
    return Replay(os.fspath(path), speed or math.inf, venue)


class Replay:
    """An async context manager and iterator. A cancelled read loses nothing."""

    venue: str  # known once it is open

    def __init__(self, path: str, speed: float, venue: type[Client] | None) -> None:
        self.truncated = False  # the last line was cut off, which a last Gap also says
        self._path = path
        self._speed = speed
        self._client_class = venue
        self._lines: Iterator[_Line] | None = None
        self._events: deque[UserEvent] = deque()
        self._balances: dict[str, Balance] = {}
        self._open_orders: dict[str, Order] = {}
        self._number = 0  # of the line last read
        self._time = 0  # when it was written
        self._due: float | None = None  # when its events are delivered, by the loop's clock

    @property
    def balances(self) -> Mapping[str, Balance]:
        """By asset, as of the last event read."""
        return MappingProxyType(self._balances)

    @property
    def open_orders(self) -> Mapping[str, Order]:
        """By order id, as of the last event read."""
        return MappingProxyType(self._open_orders)

    async def __aenter__(self) -> Self:
        if self._lines is not None:
            raise InvalidRequest("a replay opens once; call replay() for another")
        try:
            file = open(self._path, "rb")  # noqa: SIM115
            encoding = json.detect_encoding(file.peek(4)[:4])  # a Windows shell writes UTF-16
            self._file = io.TextIOWrapper(file, encoding, errors="surrogateescape")
        except OSError as error:
            raise InvalidRequest(f"cannot read {self._path}: {error.strerror}") from None
        self._lines = self._read_lines()
        try:
            await self._read_header()
            for line in self._lines:
                self._apply(line)
                if line.balances is not None or len(self._events) > _LINES_PER_TURN:
                    break
        except BaseException:
            await self.close()
            raise
        return self

    async def __aexit__(self, *exc_info: object) -> None:
        await self.close()

    def __aiter__(self) -> Self:
        return self

    async def __anext__(self) -> UserEvent:
        if self._lines is None:
            raise InvalidRequest("open the replay first, with `async with`")
        loop = asyncio.get_running_loop()
        if self._due is None:
            self._due = loop.time()
        while not self._events:
            if self._number % _LINES_PER_TURN == 0:
                await asyncio.sleep(0)
            if line := next(self._lines, None):
                self._due += max(0, line.time - self._time) / 1000 / self._speed
                self._apply(line)
            elif not self._events:
                raise StopAsyncIteration
        if (wait := self._due - loop.time()) > 0:
            await asyncio.sleep(wait)
        return self._note(self._events.popleft())

    async def close(self) -> None:
        if self._lines is not None:
            self._lines = iter(())
            self._file.close()

    async def _read_header(self) -> None:
        try:
            header = msgspec.json.decode(self._next_text(_MAX_HEADER), type=_Header)
        except MALFORMED:
            header = None
        if header is None or header.format != FORMAT:
            raise InvalidRequest(
                f"{self._path} is not an asyncsdk recording, as `watch --record` writes them"
            )
        if header.version != VERSION:
            raise Unsupported(
                f"{self._path} has format version {header.version}, and this asyncsdk reads "
                f"version {VERSION}; upgrade asyncsdk"
            )
        self.venue = str(header.venue)
        venue: Any = self._client_class or client_class(self.venue)
        if venue.name != self.venue:
            raise InvalidRequest(f"{self._path} was recorded on {self.venue!r}, not {venue.name}")
        # Only its decoders are used. The address stands in for a venue that has no default.
        async with venue(None, None, base_url="http://127.0.0.1") as client:
            self._offline = OfflineLedger(client._adapter.account_socket)

    def _read_lines(self) -> Iterator[_Line]:
        while text := self._next_text(_MAX_LINE):
            try:
                line = _decode_line(text)
            except MALFORMED as error:
                damage = self._damage(error)
                reason = f"the recording is cut off at line {self._number}"
                is_whole = text.endswith("\n") and "trailing" in str(error)
                if is_whole or type(error) is msgspec.ValidationError or self._next_text(_MAX_LINE):
                    raise damage from None
                self.truncated = True
                self._events.append(Gap(reason, (), self._time, self._time))
                return
            yield line

    def _next_text(self, limit: int) -> str:
        """The next line that is not blank, or "" at the end."""
        try:
            while text := self._file.readline(limit):
                self._number += 1
                if not text.isspace():
                    break
        except UnicodeError as error:
            raise self._damage(error) from None
        return text

    def _apply(self, line: _Line) -> None:
        if line.format is not None:
            raise self._damage("it starts another recording; keep each in its own file")
        self._time = line.time
        self._offline.add_markets(line.markets)
        for value in (*(line.balances or ()), *line.open_orders):
            self._offline.take(self._note(value))
        frame = line.frame_base64 if line.frame is None else line.frame.encode()
        if frame is not None:
            caused = self._offline.frame(frame)
            if line.instead is None:
                self._events.extend(caused)
        for fields in [line.emitted] if line.emitted else line.instead or ():
            event = self._to_event(fields)
            self._offline.take(event)
            self._events.append(event)

    def _to_event(self, fields: dict[str, Any]) -> UserEvent:
        kind = _KINDS.get(str(fields.get("event")))
        try:
            if kind is None:
                return Unrecognized(json.dumps(fields).encode(), "an unknown kind of event")
            if kind is Unrecognized:
                return Unrecognized(str(fields.get("raw")).encode(), str(fields.get("reason")))
            event: UserEvent = msgspec.convert(fields, kind)
        except MALFORMED as error:
            raise self._damage(error) from None
        return event

    def _note(self, event: UserEvent) -> UserEvent:
        match event:
            case Balance():
                self._balances[event.asset] = event
            # With no raw status, UNKNOWN says that the venue has forgotten the order.
            case Order(status="UNKNOWN", raw_status=None):
                self._open_orders.pop(event.id, None)
            case Order() if event.status.is_final:
                self._open_orders.pop(event.id, None)
            case Order():
                self._open_orders[event.id] = event
        return event

    def _damage(self, error: object) -> InvalidRequest:
        if isinstance(error, UnicodeError):
            error = "it is neither UTF-8 nor UTF-16"
        return InvalidRequest(f"line {self._number} of {self._path} is damaged: {error}")
