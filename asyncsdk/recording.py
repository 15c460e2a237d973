"""Plays a recorded user stream back. docs/recordings.md gives the format."""

import asyncio
import io
import json
import math
import os
from collections import Counter, deque
from collections.abc import Iterator, Mapping, Sequence
from types import MappingProxyType
from typing import Any, Self

import msgspec
from msgspec import Struct

from asyncsdk.account.events import FuturesUserStream, UserStream
from asyncsdk.account.offline import CuesOnly, OfflineLedger
from asyncsdk.account.recorder import FORMAT, FUTURES_VERSION, SPOT_VERSION
from asyncsdk.client.core import ClientCore
from asyncsdk.decoding import MALFORMED, MAX_INFLATED_BYTES
from asyncsdk.errors import InvalidRequest, Unsupported
from asyncsdk.model import (
    Balance,
    Disconnected,
    Fill,
    FuturesEvent,
    FuturesOrder,
    Gap,
    Order,
    Position,
    PositionSide,
    Reconnected,
    Source,
    StreamStats,
    Unrecognized,
    UserEvent,
)
from asyncsdk.model.plain import kinds_in
from asyncsdk.model.stats import StreamState
from asyncsdk.venues import client_class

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
    open_orders: Sequence[Order] = ()
    positions: Sequence[Position] = ()
    frame: str | None = None
    frame_base64: bytes | None = None
    instead: list[dict[str, Any]] | None = None
    emitted: dict[str, Any] | None = None


class _FuturesLine(_Line):
    open_orders: Sequence[FuturesOrder] = ()


_FORMATS: dict[int, tuple[msgspec.json.Decoder[Any], dict[str, Any]]] = {
    SPOT_VERSION: (msgspec.json.Decoder(_Line), kinds_in(UserEvent)),
    FUTURES_VERSION: (msgspec.json.Decoder(_FuturesLine), kinds_in(FuturesEvent)),
}


def replay(
    path: str | os.PathLike[str],
    *,
    speed: float | None = None,
    venue: type[ClientCore] | None = None,
) -> "Replay":
    """The events of a recording, used like a user stream. Nothing touches the network.

    `speed` 1 keeps the recorded pace, 10 is ten times that, and None does not wait at all.
    `venue` is the client class of a venue from outside this package.
    """
    if speed is not None and not (isinstance(speed, int | float) and speed > 0):
        raise InvalidRequest(f"speed must be a number above zero, or None, not {speed!r}")
    return Replay(os.fspath(path), speed or math.inf, venue)


class Replay(UserStream, FuturesUserStream):
    """An async context manager and iterator. A cancelled read loses nothing.

    It stands in for either kind of stream, since only the file tells which was recorded.
    """

    venue: str  # known once it is open

    def __init__(self, path: str, speed: float, venue: type[ClientCore] | None) -> None:
        self.truncated = False  # the last line was cut off, which a last Gap also says
        self._path = path
        self._speed = speed
        self._client_class = venue
        self._lines: Iterator[_Line] | None = None
        self._events: deque[UserEvent] = deque()
        self._balances: dict[str, Balance] = {}
        self._open_orders: dict[str, Order] = {}
        self._positions: dict[tuple[str, PositionSide], Position] = {}
        self._symbols: set[str] = set()
        self._state: StreamState = "opening"
        self._last_error: str | None = None
        self._counts: Counter[type] = Counter()  # of notices, and of fills that came over REST
        self._number = 0  # of the line last read
        self._time = 0  # when it was written
        self._due: float | None = None  # when its events are delivered, by the loop's clock

    @property
    def symbols(self) -> frozenset[str]:
        """The markets that have been seen so far."""
        return frozenset(self._symbols)

    @property
    def balances(self) -> Mapping[str, Balance]:
        """By asset, as of the last event read."""
        return MappingProxyType(self._balances)

    @property
    def open_orders(self) -> Mapping[str, Order]:
        """By order id, as of the last event read."""
        return MappingProxyType(self._open_orders)

    @property
    def positions(self) -> Mapping[tuple[str, PositionSide], Position]:
        """The open ones, as of the last event read. A spot recording has none."""
        return MappingProxyType(self._positions)

    def stats(self) -> StreamStats:
        """The state and the counts, as of the last event read."""
        return StreamStats(
            state=self._state,
            last_frame_age=None,
            buffered=len(self._events),
            dropped=0,
            reconnects=self._counts[Reconnected],
            recovered_fills=self._counts[Fill],
            gaps=self._counts[Gap],
            last_error=self._last_error,
        )

    async def catch_up(self) -> None:
        """Return at once: a recording holds all that it ever will."""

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
        self._state = "live"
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
        event = self._events.popleft()
        self._note(event)
        return event

    async def close(self) -> None:
        """End the replay, and close its file."""
        self._state = "closed"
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
        if header.version not in _FORMATS:
            raise Unsupported(
                f"{self._path} has format version {header.version}, and this asyncsdk reads "
                f"up to version {max(_FORMATS)}; upgrade asyncsdk"
            )
        self.venue = str(header.venue)
        self._decoder, self._kinds = _FORMATS[header.version]
        if header.version == FUTURES_VERSION:
            self._offline: OfflineLedger = CuesOnly()
            return
        venue: Any = self._client_class or client_class(self.venue)
        if venue.name != self.venue:
            raise InvalidRequest(f"{self._path} was recorded on {self.venue!r}, not {venue.name}")
        # Only its decoders are used. The address stands in for a venue that has no default.
        async with venue(None, None, base_url="http://127.0.0.1") as client:
            self._offline = OfflineLedger(client._adapter.account_socket)

    def _read_lines(self) -> Iterator[_Line]:
        while text := self._next_text(_MAX_LINE):
            if len(text) == _MAX_LINE and not text.endswith("\n"):
                raise self._damage(f"it is longer than the limit of {_MAX_LINE:,} characters")
            try:
                line: _Line = self._decoder.decode(text)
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
        for value in (*(line.balances or ()), *line.open_orders, *line.positions):
            self._note(value)
            self._offline.take(value)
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
        kind = self._kinds.get(str(fields.get("event")))
        try:
            if kind is None:
                return Unrecognized(json.dumps(fields).encode(), "an unknown kind of event")
            if kind is Unrecognized:
                return Unrecognized(str(fields.get("raw")).encode(), str(fields.get("reason")))
            event: UserEvent = msgspec.convert(fields, kind)
        except MALFORMED as error:
            raise self._damage(error) from None
        return event

    def _note(self, event: UserEvent | Position) -> None:
        if isinstance(event, Order | Fill | Position):
            self._symbols.add(event.symbol)
        match event:
            case Position(quantity=0):
                self._positions.pop((event.symbol, event.side), None)
            case Position():
                self._positions[event.symbol, event.side] = event
            case Fill(source=Source.REST) | Gap():
                self._counts[type(event)] += 1
            case Disconnected() if self._state != "closed":
                self._state, self._last_error = "disconnected", event.reason
            case Reconnected() if self._state != "closed":
                self._state = "live"
                self._counts[Reconnected] += 1
            case Balance():
                self._balances[event.asset] = event
            # With no raw status, UNKNOWN says that the venue has forgotten the order.
            case Order(status="UNKNOWN", raw_status=None):
                self._open_orders.pop(event.id, None)
            case Order() if event.status.is_final:
                self._open_orders.pop(event.id, None)
            case Order():
                self._open_orders[event.id] = event

    def _damage(self, error: object) -> InvalidRequest:
        if isinstance(error, UnicodeError):
            error = "it is neither UTF-8 nor UTF-16"
        return InvalidRequest(f"line {self._number} of {self._path} is damaged: {error}")
