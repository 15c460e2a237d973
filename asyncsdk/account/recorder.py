"""Writes a user stream to a file as JSON Lines. docs/recordings.md gives the format."""

import base64
import contextlib
import logging
import os
import time
from collections.abc import Collection, Mapping
from decimal import Decimal
from typing import Any

import msgspec
import orjson

from asyncsdk.account.offline import OfflineLedger
from asyncsdk.adapter.sockets import AccountSocket
from asyncsdk.errors import InvalidRequest
from asyncsdk.http.rest import Rest
from asyncsdk.model import Balance, Market, Order, UserEvent
from asyncsdk.model.amounts import plain

log = logging.getLogger("asyncsdk")

FORMAT = "asyncsdk-recording"
VERSION = 1


def flatten(event: msgspec.Struct) -> dict[str, Any]:
    """An event's fields with its kind under "event", and amounts as plain decimal strings."""
    fields = {name: _flat(value) for name, value in msgspec.structs.asdict(event).items()}
    return {"event": type(event).__name__, **fields}


def _flat(value: object) -> object:
    if isinstance(value, bytes):
        return value.decode(errors="backslashreplace")
    return plain(value) if isinstance(value, Decimal) else value


class Recorder:
    """Each line is written through at once, so a crash cuts off at most the last.

    What a frame causes can depend on REST replies, which are not recorded. So the recorder
    replays as it writes, and spells out a frame's events where they would differ.
    """

    def __init__(
        self, path: str | os.PathLike[str], rest: Rest, socket: AccountSocket | None
    ) -> None:
        self._path = path
        self._rest = rest
        self._has_opened = False
        self._offline = OfflineLedger(socket)
        self._caused: list[UserEvent] = []
        try:
            self._file = open(path, "xb", opener=lambda name, flags: os.open(name, flags, 0o600))  # noqa: SIM115
        except FileExistsError:
            raise InvalidRequest(f"{os.fspath(path)} exists; record to a new file") from None
        except OSError as error:
            raise InvalidRequest(f"cannot record to {os.fspath(path)}: {error.strerror}") from None
        self._write(format=FORMAT, version=VERSION, venue=rest.protocol.name)

    def markets(self, markets: Mapping[str, Market]) -> None:
        symbols = {market.id: symbol for symbol, market in markets.items()}
        self._offline.add_markets(symbols)
        self._write(markets=symbols)

    def opened(self, balances: Collection[Balance], open_orders: Collection[Order]) -> None:
        self._has_opened = True
        self._write(balances=self._spell(balances), open_orders=self._spell(open_orders))

    def event(self, event: UserEvent, *, in_frame: bool = False) -> None:
        """An event `in_frame` is written with the frame that caused it, which is given next."""
        self._caused.append(event)
        if not in_frame:  # any before it came from a frame that was put off half-way
            for fields in self._spell(self._caused):
                self._write(emitted=fields)
            self._caused = []

    def frame(self, frame: bytes) -> None:
        frame = self._rest.redactor.frame(frame)
        try:
            line: dict[str, object] = {"frame": frame.decode()}
        except UnicodeDecodeError:
            line = {"frame_base64": base64.b64encode(frame).decode()}
        caused, self._caused = self._caused, []
        if self._offline.frame(frame) != caused:
            line["instead"] = self._spell(caused)
        self._write(**line)

    def close(self) -> None:
        if self._file.closed:
            return
        with contextlib.suppress(OSError):  # the write that failed has said so
            self._file.close()
        if not self._has_opened:  # it holds no event, and would block the next attempt
            with contextlib.suppress(OSError):
                os.remove(self._path)

    def _spell(self, events: Collection[UserEvent]) -> list[dict[str, Any]]:
        """Events that a replay is given, not left to derive."""
        for event in events:
            self._offline.take(event)
        return [flatten(event) for event in events]

    def _write(self, **fields: object) -> None:
        if self._file.closed:
            return
        # The machine's clock, since the venue's jumps when it is first read.
        line = {"time": time.time_ns() // 1_000_000, **fields}
        try:
            self._file.write(orjson.dumps(line, option=orjson.OPT_APPEND_NEWLINE))
            self._file.flush()
        except OSError as error:  # a full disk must not stop the bot
            log.error("the recording has stopped: %s", error)
            self.close()
