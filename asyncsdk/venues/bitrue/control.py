"""The pings and acknowledgements that Bitrue's sockets share."""

from typing import Any

import orjson
from msgspec import Struct

from asyncsdk.ws.protocol import Ack, Answer, Control, Goodbye


class ControlFrame(Struct):
    """Any frame that carries no event."""

    channel: str = ""
    e: str | None = None
    event: str | None = None
    event_rep: str | None = None
    status: str | None = None
    msg: Any = None
    ts: int | str | None = None
    ping: int | str | None = None


def read_control(frame: ControlFrame) -> Control | None:
    if frame.event == "ping":
        return Answer(orjson.dumps({"event": "pong", "ts": frame.ts}))
    if frame.ping is not None:
        return Answer(orjson.dumps({"pong": frame.ping}))
    if frame.event == "pong":
        return Control()
    if "listenKeyExpired" in (frame.e, frame.event):
        return Goodbye("the listen key expired")
    if frame.status is not None and frame.e is None:
        # The live venue names the channel in `event`, and its document in `channel`.
        refusal = None if frame.status == "ok" else str(frame.msg or frame.status)
        return Ack(frame.channel or frame.event, refusal)
    return None
