"""The venue's own account events, typed and untouched."""

from collections.abc import Iterable
from typing import Any, TypeVar, cast

from asyncsdk.arguments import to_id
from asyncsdk.errors import InvalidRequest
from asyncsdk.http.rest import Rest
from asyncsdk.ws.connection import Connection
from asyncsdk.ws.stream import SocketStream, Stream

T = TypeVar("T")


class WireStream(SocketStream[T]):
    """It reconnects and says so, but repairs nothing."""

    _connection: Connection

    def __init__(
        self,
        rest: Rest,
        connection: Connection,
        siblings: set[Stream[Any]],
        *,
        channels: Iterable[str],
        max_buffered: int,
    ) -> None:
        super().__init__(rest, siblings, max_buffered)
        self._connection = connection
        self._channels = [to_id(channel, "a channel") for channel in channels]

    @property
    def symbols(self) -> frozenset[str]:
        return frozenset()

    async def subscribe(self, channel: str) -> None:
        """Return once the venue has acknowledged. The channel is kept across reconnects."""
        self._require_open()
        await self._connection.subscribe(self, [to_id(channel, "a channel")])

    async def unsubscribe(self, channel: str) -> None:
        """The venue is told only when no other stream of this client needs the channel."""
        self._require_open()
        await self._connection.unsubscribe(self, [to_id(channel, "a channel")], wait=True)

    def on_message(self, message: object, frame: bytes) -> None:
        self._put(cast(T, message))

    async def _open(self) -> None:
        self._rest.require_credentials(signed=False)
        await self._connection.subscribe(self, self._channels)

    def _require_open(self) -> None:
        if self._state in ("opening", "closed"):
            raise InvalidRequest("the stream is not open; use it inside `async with`")
