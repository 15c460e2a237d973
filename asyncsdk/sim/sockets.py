"""Open WebSocket connections, listen keys, and the path a frame takes to its readers."""

import asyncio
import gzip
import secrets
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, field
from time import monotonic

from aiohttp import WSMsgType, web

from .books import Account
from .script import Script
from .wire import Json, encode, json_object

Frame = str | bytes
Subject = tuple[str, str]  # a symbol and a kind of market frame

ACCOUNT_FRAMES = ("order", "fill", "balance", "position")
MARKET_FRAMES = ("book", "trade", "ticker", "candle")
EVERY_MARKET = "*"
REORDER_PATIENCE = 0.2  # seconds to wait for the rest of a group that is to be reversed


def text_frame(payload: Json) -> str:
    return encode(payload).decode()


def gzip_frame(payload: Json) -> bytes:
    return gzip.compress(encode(payload), compresslevel=1)


class Timers:
    """Callbacks that can all be called off at once."""

    def __init__(self) -> None:
        self._handles: set[asyncio.TimerHandle] = set()

    def later(self, seconds: float, callback: Callable[[], object]) -> None:
        def fire() -> None:
            self._handles.discard(handle)
            callback()

        handle = asyncio.get_running_loop().call_later(seconds, fire)
        self._handles.add(handle)

    def every(self, seconds: float, callback: Callable[[], object]) -> None:
        def repeat() -> None:
            self.later(seconds, repeat)
            callback()

        self.later(seconds, repeat)

    def cancel(self) -> None:
        while self._handles:
            self._handles.pop().cancel()


class Connection:
    """One client's socket. Sending only queues, so the synchronous engine can do it."""

    def __init__(self, hub: "Hub", transport: asyncio.Transport) -> None:
        self.is_private = False
        self.account: Account | None = None
        self.listen_key: str | None = None
        self.channels: dict[str, Json] = {}  # each with what its subscription asked for
        self.subjects: dict[str, Subject] = {}  # of its market channels
        self.timers = Timers()
        self.stalled = False
        self.on_message: Callable[[Json | None], object] = lambda message: None
        self._hub = hub
        self._transport = transport
        self._outbox: asyncio.Queue[Frame | int] = asyncio.Queue()
        self._heartbeat = monotonic()

    def send(self, frame: Frame) -> None:
        if not self.stalled:
            self._outbox.put_nowait(frame)

    def close(self, code: int = 1000) -> None:
        """Close politely, after what is already queued."""
        if not self.stalled:
            self._outbox.put_nowait(code)
            self.retire()

    def abort(self) -> None:
        self.retire()
        self._transport.abort()

    def stall(self) -> None:
        self.stalled = True
        self.timers.cancel()

    def retire(self) -> None:
        self.timers.cancel()
        self._hub.connections.pop(self, None)

    def beat(self) -> None:
        self._heartbeat = monotonic()

    def expect_beats(self, seconds: float, otherwise: Callable[[], object]) -> None:
        """Call `otherwise` once `seconds` have passed without a call to `beat`."""
        left = self._heartbeat + seconds - monotonic()
        if left > 0:
            self.timers.later(left, lambda: self.expect_beats(seconds, otherwise))
        else:
            otherwise()

    async def run(self, socket: web.WebSocketResponse) -> None:
        writer = asyncio.create_task(self._write(socket))
        try:
            async for message in socket:
                if self.stalled:
                    continue
                if message.type is WSMsgType.PING:
                    await socket.pong(message.data)
                elif message.type in (WSMsgType.TEXT, WSMsgType.BINARY):
                    self.on_message(json_object(message.data))
            if self.stalled:
                await asyncio.Future()  # not even a close is answered; ends when the client leaves
            self.close()
            await writer
        finally:
            writer.cancel()
            await asyncio.wait([writer])

    async def _write(self, socket: web.WebSocketResponse) -> None:
        with suppress(ConnectionError):
            while not isinstance(item := await self._outbox.get(), int):
                await (socket.send_str(item) if isinstance(item, str) else socket.send_bytes(item))
            await socket.close(code=item)


class ListenKeys:
    """At most one live key for each account."""

    def __init__(self) -> None:
        self._keys: dict[Account, tuple[str, float]] = {}

    def live(self) -> dict[str, Account]:
        now = monotonic()
        return {key: account for account, (key, expiry) in self._keys.items() if expiry > now}

    def of(self, account: Account) -> str | None:
        key, expiry = self._keys.get(account, (None, 0.0))
        return key if expiry > monotonic() else None

    def grant(self, account: Account, lifetime: float) -> str:
        """Extend the account's key, or make one if it has none."""
        key = self.of(account) or secrets.token_hex(32)
        self._keys[account] = (key, monotonic() + lifetime)
        return key

    def end(self, account: Account) -> None:
        self._keys.pop(account, None)

    def end_all(self, user: Account) -> None:
        """The user's key for spot and that for futures."""
        self._keys = {a: key for a, key in self._keys.items() if a.number != user.number}


Send = Callable[[], None]


@dataclass
class Shuffle:
    """Holds frames until it has `size` of them, then sends them last first."""

    size: int
    timers: Timers
    held: list[Send] = field(default_factory=list)
    done: bool = False

    def __call__(self, send: Send) -> None:
        self.held.append(send)
        if self.done or len(self.held) == self.size:
            self._flush()
        elif len(self.held) == 1:
            self.timers.later(REORDER_PATIENCE, self._flush)

    def _flush(self) -> None:
        self.done = True
        while self.held:
            self.held.pop()()


class Hub:
    def __init__(self) -> None:
        self.connections: dict[Connection, None] = {}  # a set that keeps its order
        self.keys = ListenKeys()
        self.timers = Timers()
        self.handshake_faults: Script[bool] = Script()
        self.subscription_faults: Script[str] = Script()
        self.refused: set[Subject] = set()
        self.frame_faults: Script[Callable[[Send], object]] = Script()

    def readers(self, channel: str, account: Account | None = None) -> list[Connection]:
        """Who gets a channel's events. A socket whose key has lapsed stays open and gets none."""
        key = self.keys.of(account) if account else None
        return [
            connection
            for connection in self.connections
            if channel in connection.channels
            and connection.account is account
            and connection.listen_key in (None, key)
            and not connection.stalled
        ]

    def admit(
        self, connection: Connection, refusal: Frame | None, subject: Subject | None = None
    ) -> bool:
        """Whether a subscription goes ahead. If it is to be refused, send `refusal`."""
        fault = "refuse" if subject in self.refused else self.subscription_faults.take()
        if fault == "refuse" and refusal is not None:
            connection.send(refusal)
        return fault is None

    def forget(self, subject: Subject) -> None:
        """End the subscriptions that carry it, without a word."""
        symbol, kind = subject
        for connection in self.connections:
            for channel, about in connection.subjects.items():
                if about in ((symbol, kind), (EVERY_MARKET, kind)):
                    connection.channels.pop(channel, None)

    def publish(self, readers: list[Connection], kind: str, frame: Frame) -> None:
        def send() -> None:
            for connection in readers:
                connection.send(frame)

        if fault := self.frame_faults.take(kind):
            fault(send)
        else:
            send()
