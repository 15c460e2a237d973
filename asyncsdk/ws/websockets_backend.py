"""The default backend: the I/O-free core of websockets, fed straight from the event loop.

Its asyncio client would add a queue and a task switch to every frame, and stop reading, pongs
included, when a consumer is slow.
"""

import asyncio
import socket
import ssl
import threading
import time
from collections.abc import Mapping
from typing import cast

from websockets.client import ClientProtocol
from websockets.exceptions import InvalidStatus, PayloadTooBig
from websockets.frames import Close, Frame, Opcode
from websockets.protocol import State
from websockets.uri import parse_uri
from yarl import URL

from asyncsdk.decoding import MAX_FRAME_BYTES
from asyncsdk.ws.backend import READ_BYTES, SILENT_LOG, TOO_LARGE, HandshakeRefused, Socket

_TEXT, _BINARY = Opcode.TEXT, Opcode.BINARY


class _Scratch(threading.local):
    """One read buffer serves every socket of a thread, as each read is copied out at once."""

    def __init__(self) -> None:
        self.view = memoryview(bytearray(READ_BYTES))


_scratch = _Scratch()


class BackendSocket(Socket, asyncio.BufferedProtocol):
    _transport: asyncio.Transport | None = None

    async def _shake_hands(
        self, wire: socket.socket, url: URL, headers: Mapping[str, str], tls: ssl.SSLContext | None
    ) -> None:
        self._view = _scratch.view
        self._handshake_over = asyncio.Event()
        self._protocol = ClientProtocol(
            parse_uri(str(url)), max_size=MAX_FRAME_BYTES, logger=SILENT_LOG
        )
        await asyncio.get_running_loop().create_connection(
            lambda: self, sock=wire, ssl=tls, server_hostname=url.raw_host if tls else None
        )
        request = self._protocol.connect()
        request.headers.update(headers)
        self._protocol.send_request(request)
        self._flush()
        await self._handshake_over.wait()

        failure = self._protocol.handshake_exc
        if isinstance(failure, InvalidStatus):
            said = dict(failure.response.headers.raw_items())
            said = {name.lower(): value for name, value in said.items()}
            status = failure.response.status_code
            raise HandshakeRefused(status, said.get("location"), said.get("retry-after"))
        if failure is not None or self._protocol.state is State.CONNECTING:
            raise ConnectionError(f"the handshake failed: {failure or self.reason}")

    def send(self, text: bytes) -> None:
        if self._protocol.state is State.OPEN:
            self._protocol.send_text(text)
            self._flush()

    def ping(self) -> None:
        if self._protocol.state is State.OPEN:
            self._protocol.send_ping(b"")
            self._flush()

    def connection_made(self, transport: asyncio.BaseTransport) -> None:
        self._transport = cast(asyncio.Transport, transport)

    def get_buffer(self, sizehint: int) -> memoryview:
        return self._view

    def buffer_updated(self, nbytes: int) -> None:
        self.heard_at = time.monotonic()
        protocol = self._protocol
        protocol.receive_data(self._view[:nbytes].tobytes())
        for event in protocol.events_received():
            if type(event) is not Frame:
                self._handshake_over.set()
            elif event.fin and (event.opcode is _TEXT or event.opcode is _BINARY):
                self.on_message(bytes(event.data))
            else:
                self._on_other_frame(event)
        if protocol.state is not State.OPEN:
            self._check_failure()

    def connection_lost(self, exc: Exception | None) -> None:
        self._transport = None
        self._protocol.receive_eof()
        self.abort(f"the connection was lost: {exc}" if exc else "the connection was lost")
        self._handshake_over.set()

    def _on_other_frame(self, frame: Frame) -> None:
        self._flush()  # the answer to a ping or a close
        if frame.opcode is Opcode.CLOSE:
            close = Close.parse(frame.data)
            self._on_close_frame(close.code, close.reason)
        elif frame.opcode not in (Opcode.PING, Opcode.PONG):
            self._on_fragment(bytes(frame.data), frame.fin)

    def _check_failure(self) -> None:
        failure = self._protocol.parser_exc
        if self._protocol.handshake_exc is not None:
            self._handshake_over.set()
        elif failure is not None:
            self._flush()
            too_large = isinstance(failure, PayloadTooBig)
            self.abort(TOO_LARGE if too_large else f"the venue broke the protocol: {failure}")

    def _flush(self) -> None:
        for data in self._protocol.data_to_send():
            if data and self._transport is not None and not self._transport.is_closing():
                self._transport.write(data)

    def _send_close(self) -> None:
        if self._protocol.state is State.OPEN:
            self._protocol.send_close(1000)
            self._flush()

    def _drop(self) -> None:
        if self._transport is not None:
            self._transport.abort()
