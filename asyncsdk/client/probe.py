"""What the command line may see of a client beyond its public calls."""

from collections.abc import Callable
from typing import Any

from asyncsdk.account.wire_stream import WireStream
from asyncsdk.client.trading import TradingCalls
from asyncsdk.http.rest import Rest
from asyncsdk.ws.connection import Connection

FrameObserver = Callable[[object, bytes], None]


class Probe:
    """`adapter` answers with what the venue said, unmixed with what the client remembers."""

    def __init__(self, client: TradingCalls[Any]) -> None:
        self.adapter = client._adapter
        self.rest = self.adapter.rest
        self._connection = client._connection

    def tap(self, observer: FrameObserver) -> WireStream[Any] | None:
        """While open, it shows each frame of the account socket. None if that is not in use."""
        socket = self.adapter.account_socket
        if socket is None or self._connection is None or not self._connection.channels:
            return None
        socket.keeps_every_field = True
        return _Tap(self.rest, self._connection, observer)


class _Tap(WireStream[Any]):
    def __init__(self, rest: Rest, connection: Connection, observer: FrameObserver) -> None:
        super().__init__(rest, connection, set(), channels=connection.channels, max_buffered=1)
        self._observer = observer

    def on_message(self, message: object, frame: bytes) -> None:
        self._observer(message, frame)
