"""How a venue describes one of its sockets."""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from typing import Any, ClassVar, Protocol

from msgspec import Struct


class Control(Struct, frozen=True):
    """A frame about the socket itself. This base class says "understood, nothing to do"."""

    is_control: ClassVar = True  # isinstance is slow on structs, and each frame is asked


class Ack(Control, frozen=True):
    """The answer to a subscription or its end. With no channel, it answers the oldest one."""

    channel: str | None = None
    refusal: str | None = None


class Answer(Control, frozen=True):
    """A frame that wants this reply, such as a ping.

    Within `spacing` seconds of the last answer, the reply waits for the next heartbeat.
    """

    reply: bytes
    spacing: float = 0


class Goodbye(Control, frozen=True):
    """The venue says that this socket will carry nothing more."""

    reason: str


class Message(Protocol):
    """Any other decoded frame. It goes to the streams that subscribed to its channel."""

    @property
    def channel(self) -> str: ...


class Address(Struct, frozen=True):
    url: str
    headers: Mapping[str, str] = {}

    def __repr__(self) -> str:
        return "<Address>"  # either field can hold a credential


class ListenKeyRoutes(Protocol):
    """The REST calls behind a socket that needs a listen key."""

    keep: bool  # leave the key open for the account's other programs

    async def create(self) -> str:
        """A key for the account, which may be the one that it already has."""

    async def renew(self, key: str) -> bool:
        """False if the venue has forgotten the key."""

    async def close(self, key: str) -> None:
        """End the key, and with it the sockets that use it."""


class SocketProtocol(ABC):
    """A socket's address and frames. The connection manager owns every loop and timer."""

    acknowledges = True  # subscriptions are answered
    acknowledges_unsubscribe = True
    independent_channels = False  # one that is refused leaves the others running
    max_channels = 100
    listen_key: ListenKeyRoutes | None = None

    @abstractmethod
    async def address(self, listen_key: str | None) -> Address:
        """Asked anew for each connection."""

    @abstractmethod
    def subscribe(self, channel: str) -> bytes:
        """The frame that asks for a channel."""

    @abstractmethod
    def unsubscribe(self, channel: str) -> bytes:
        """The frame that ends a channel."""

    @abstractmethod
    def decode(self, frame: bytes) -> Any:
        """A `Message` or a `Control`, from a frame that is already gunzipped.

        Any exception makes the frame `Unrecognized`.
        """

    def heartbeat(self, time_ms: int) -> bytes | None:
        """A frame that the venue wants unprompted. It is sent every `Timing.heartbeat`."""
        return None
