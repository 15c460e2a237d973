"""The little that the connection manager needs from a WebSocket library."""

import asyncio
import importlib
import logging
import socket
import ssl
import time
from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping

from yarl import URL

from asyncsdk.decoding import MAX_FRAME_BYTES
from asyncsdk.errors import Unsupported
from asyncsdk.http.dialer import USER_AGENT, Dialer
from asyncsdk.tasks import wait_for_event

READ_BYTES = 65536  # at a time, so that the consumer gets its turns during a burst
TOO_LARGE = f"a frame is larger than the limit of {MAX_FRAME_BYTES} bytes"

# Both libraries log the handshake, and so the listen key, at DEBUG.
SILENT_LOG = logging.Logger("asyncsdk.handshake", logging.CRITICAL + 1)

_CLOSE_SECONDS = 1


class HandshakeRefused(Exception):
    def __init__(self, status: int, location: str | None, retry_after: str | None) -> None:
        redirect = f" redirects to {location.partition('?')[0]}" if location else ""
        super().__init__(f"the handshake was refused: HTTP {status}{redirect}")
        self.status = status
        self.retry_after = retry_after or ""


class Socket(ABC):
    """One socket, which calls `on_message` straight from the event loop's read. It never queues."""

    def __init__(self, on_message: Callable[[bytes], None]) -> None:
        self.on_message = on_message
        self.heard_at = time.monotonic()  # set at each read, so any frame is a heartbeat
        self.closed = asyncio.Event()
        self.reason = ""
        self.fragments = bytearray()

    async def connect(self, url: URL, headers: Mapping[str, str], dialer: Dialer) -> None:
        """Complete the handshake. No redirect is followed."""
        headers, tls = {"User-Agent": USER_AGENT, **headers}, dialer.tls_context(url)
        async with dialer.reach(url) as wire:
            await self._shake_hands(wire, url, headers, tls)

    @abstractmethod
    async def _shake_hands(
        self, wire: socket.socket, url: URL, headers: Mapping[str, str], tls: ssl.SSLContext | None
    ) -> None: ...

    @abstractmethod
    def send(self, text: bytes) -> None:
        """Send a text frame, unless the socket has closed."""

    @abstractmethod
    def ping(self) -> None: ...

    @abstractmethod
    def _send_close(self) -> None: ...

    @abstractmethod
    def _drop(self) -> None: ...

    def abort(self, reason: str) -> None:
        """End the socket at once. The first reason given stands."""
        self.reason = self.reason or reason
        self.closed.set()
        self._drop()

    async def close(self) -> None:
        try:
            if not self.closed.is_set():
                self._send_close()
                await wait_for_event(self.closed, _CLOSE_SECONDS)
        finally:
            self.abort("closed by the client")

    def _on_fragment(self, data: bytes, last: bool) -> None:
        self.fragments += data
        if len(self.fragments) > MAX_FRAME_BYTES:
            self.fragments.clear()
            self.abort(TOO_LARGE)
        elif last and not self.closed.is_set():
            message, self.fragments = bytes(self.fragments), bytearray()
            self.on_message(message)

    def _on_close_frame(self, code: int, text: str) -> None:
        self.abort(f"closed by the venue with code {code} {text}".strip())


def load_backend(name: str) -> type[Socket]:
    try:
        module = importlib.import_module(f"asyncsdk.ws.{name}_backend")
    except ImportError as error:
        advice = "ws_backend='picows' needs picows: pip install 'picows>=2.3.1'"
        raise Unsupported(f"{error}; {advice}") from None
    return module.BackendSocket  # type: ignore[no-any-return]
