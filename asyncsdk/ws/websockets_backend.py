"""The default backend: the I/O-free core of websockets, fed straight from the event loop.

Its asyncio client would add a queue and a task switch to every frame, and stop reading, pongs
included, when a consumer is slow. Its parser is a fifth of what an event costs, so the one kind of
frame that events come in is taken without it. It reads all else.
"""

import asyncio
import socket
import ssl
import struct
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

_TEXT, _BINARY, _OPEN = Opcode.TEXT, Opcode.BINARY, State.OPEN
# A whole text or binary message, with no mask and no reserved bit. Its length follows in two bytes.
_PLAIN_STARTS = b"\x81\x7e", b"\x82\x7e"
_PLAIN_HEADER = 4
_read_header = struct.Struct("!2sH").unpack_from


class _Scratch(threading.local):
    """One read buffer serves every socket of a thread, as each read is copied out at once."""

    def __init__(self) -> None:
        self.view = memoryview(bytearray(READ_BYTES))


_scratch = _Scratch()


class BackendSocket(Socket, asyncio.BufferedProtocol):
    _transport: asyncio.Transport | None = None
    _greeting = b""  # what has come during the handshake
    _held = b""  # the beginning of a plain frame
    _in_parser = 0  # bytes that have led to no event yet; never too few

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
        data, self._held = self._held + self._view[:nbytes], b""
        if not (self._in_parser or self.fragments) and self._protocol.state is _OPEN:
            data = self._take_plain_frames(data)
        if data:
            self._parse(data)

    def connection_lost(self, exc: Exception | None) -> None:
        self._transport = None
        self._protocol.receive_eof()
        self.abort(f"the connection was lost: {exc}" if exc else "the connection was lost")
        self._handshake_over.set()

    def _take_plain_frames(self, data: bytes) -> bytes:
        """Deliver those that the data begins with. Returns what is left for the parser."""
        at, size, on_message = 0, len(data), self.on_message
        while (start := at + _PLAIN_HEADER) <= size:
            opening, length = _read_header(data, at)
            if opening not in _PLAIN_STARTS or start + length > size:
                break
            at = start + length
            on_message(data[start:at])
        if data.startswith(_PLAIN_STARTS, at):
            self._held = data[at:]
            return b""
        return data[at:]

    def _parse(self, data: bytes) -> None:
        protocol = self._protocol
        if protocol.state is State.CONNECTING:
            self._greeting += data
        self._in_parser += len(data)
        protocol.receive_data(data)
        for event in protocol.events_received():
            if type(event) is not Frame:
                self._in_parser = len(self._greeting.partition(b"\r\n\r\n")[2])
                self._greeting = b""
                self._handshake_over.set()
                continue
            size = len(event.data)
            self._in_parser -= size + (2 if size < 126 else 4 if size < 2**16 else 10)
            if event.fin and (event.opcode is _TEXT or event.opcode is _BINARY):
                self.on_message(bytes(event.data))
            else:
                self._on_other_frame(event)
        if protocol.state is not _OPEN:
            self._check_failure()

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
