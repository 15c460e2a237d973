"""The fast backend: picows parses frames in C."""

import asyncio
import socket
import ssl
import time
from collections.abc import Mapping
from typing import Any, cast

import picows
from picows import WSCloseCode, WSFrame, WSMsgType, WSTransport
from yarl import URL

from asyncsdk.decoding import MAX_FRAME_BYTES
from asyncsdk.ws.backend import READ_BYTES, SILENT_LOG, TOO_LARGE, HandshakeRefused, Socket

_LONGEST_CONTROL = 125  # RFC 6455, 5.5


class BackendSocket(Socket):
    transport: WSTransport | None = None

    async def _shake_hands(
        self, wire: socket.socket, url: URL, headers: Mapping[str, str], tls: ssl.SSLContext | None
    ) -> None:
        try:
            await picows.ws_connect(
                lambda: _Listener(self),
                str(url),
                ssl_context=tls,
                websocket_handshake_timeout=None,  # the caller's covers it
                logger_name=SILENT_LOG,
                max_frame_size=MAX_FRAME_BYTES,
                extra_headers=headers,
                max_redirects=0,
                socket_factory=lambda _: wire,
            )
        except picows.WSHandshakeError as error:
            if error.response is None or error.response.status == 101:
                raise
            said = error.response.headers
            status = int(error.response.status)
            raise HandshakeRefused(status, said.get("Location"), said.get("Retry-After")) from None

    def send(self, text: bytes) -> None:
        if self.transport is not None:
            self.transport.send(WSMsgType.TEXT, text)

    def ping(self) -> None:
        if self.transport is not None:
            self.transport.send_ping()

    def on_other_frame(self, transport: WSTransport, frame: WSFrame) -> None:
        if frame.payload_size > MAX_FRAME_BYTES:  # picows can pass one on after refusing it
            self.abort(TOO_LARGE)
        elif frame.msg_type == WSMsgType.CLOSE:
            code, text = frame.get_close_code(), frame.get_close_message() or b""
            transport.send_close(WSCloseCode.OK)
            self._on_close_frame(cast(int, code), text.decode(errors="replace"))
        elif frame.msg_type not in (WSMsgType.PING, WSMsgType.PONG):
            self._on_fragment(frame.get_payload_as_bytes(), frame.fin)

    def _send_close(self) -> None:
        if self.transport is not None:
            self.transport.send_close(WSCloseCode.OK)

    def _drop(self) -> None:
        transport, self.transport = self.transport, None
        if transport is not None:
            transport.disconnect(graceful=False)


class _SmallReads(asyncio.BufferedProtocol):
    """picows doubles its buffer after each full read, until one read holds a whole burst."""

    def __init__(self, socket: Socket, parser: Any) -> None:
        self._socket = socket
        self._get_buffer = parser.get_buffer
        for name in ("buffer_updated", "eof_received", "connection_lost"):
            setattr(self, name, getattr(parser, name))

    def get_buffer(self, sizehint: int) -> Any:
        self._socket.heard_at = time.monotonic()
        return self._get_buffer(sizehint)[:READ_BYTES]


class _Listener(picows.WSListener):
    __slots__ = ("_collector", "_on_message", "_socket")  # quicker to read, for each frame

    def __init__(self, socket: BackendSocket) -> None:
        self._socket = socket
        self._on_message = socket.on_message

    def on_ws_connected(self, transport: WSTransport) -> None:
        self._socket.transport = transport
        wire = transport.underlying_transport
        wire.set_protocol(_SmallReads(self._socket, wire.get_protocol()))
        if self._socket.closed.is_set():  # given up on during the handshake
            self._socket.abort("")

    def on_ws_frame(self, transport: WSTransport, frame: WSFrame) -> None:
        # The size tells a whole message more cheaply than `msg_type`, which builds an enum.
        is_data = _LONGEST_CONTROL < frame.payload_size <= MAX_FRAME_BYTES
        if is_data and frame.fin and not self._socket.fragments:
            self._on_message(frame.get_payload_as_bytes())
        else:
            self._socket.on_other_frame(transport, frame)

    def on_ws_disconnected(self, transport: WSTransport) -> None:
        self._socket.transport = None
        sent = transport.close_handshake and transport.close_handshake.sent
        too_large = sent and sent.code == WSCloseCode.MESSAGE_TOO_BIG
        self._socket.abort(TOO_LARGE if too_large else "the connection was lost")
        if sent and sent.code != WSCloseCode.OK:
            # picows has stored an error, which asyncio logs unless someone collects it.
            self._collector = asyncio.gather(transport.wait_disconnected(), return_exceptions=True)
