"""The commands, pings and refusals that Echobit's sockets share."""

from typing import Any

import msgspec
import orjson
from msgspec import Struct

from asyncsdk.decoding import MaybeId, decoder
from asyncsdk.venues.echobit import errors
from asyncsdk.venues.echobit.frames import (
    UntypedPush,
)
from asyncsdk.ws.protocol import Answer, Control, SocketProtocol

_SUCCESS = (None, "200", "0")


class ControlFrame(Struct):
    """Any frame but a typed push."""

    code: MaybeId = None
    desc: Any = None
    msg: Any = None
    topic: str | None = None
    event: str | None = None
    data: Any = None
    ping: int | str | None = None
    pong: int | str | None = None

    @property
    def refusal(self) -> str | None:
        if self.code in _SUCCESS:
            return None
        meaning = errors.KNOWN.get(str(self.code))
        said = f"code {self.code} {self.desc or self.msg or ''!r}."
        return f"{said} {meaning.advice}" if meaning else said


class TopicSocket(SocketProtocol):
    """Both sockets want pings from the client, and tell a push by its topic."""

    def __init__(self, pushes: Any) -> None:
        self._decode_push = decoder(pushes).decode

    def heartbeat(self, time_ms: int) -> bytes:
        return orjson.dumps({"ping": time_ms})

    def subscribe(self, channel: str) -> bytes:
        return self._command("sub", channel)

    def unsubscribe(self, channel: str) -> bytes:
        return self._command("cancel", channel)

    def decode(self, frame: bytes) -> Any:
        try:
            return self._decode_push(frame)
        except msgspec.ValidationError:
            other: ControlFrame = decoder(ControlFrame).decode(frame)
            if other.ping is not None:
                return Answer(orjson.dumps({"pong": other.ping}))
            if other.pong is not None:
                return Control()
            if message := self._read_other(other):
                return message
            raise

    def _read_other(self, frame: ControlFrame) -> Control | UntypedPush | None:
        if frame.refusal:  # it names no subscription, so all that can be done is to report it
            raise ValueError(frame.refusal)
        return None

    @staticmethod
    def _command(event: str, channel: str) -> bytes:
        topic, _, symbol = channel.partition(".")
        command = {"id": channel, "topic": topic, "event": event, "params": {}}
        return orjson.dumps(command | {"symbol": symbol} if symbol else command)
