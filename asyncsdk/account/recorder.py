"""Writes a user stream to a file as JSON Lines. docs/recordings.md gives the format."""

import base64
import contextlib
import logging
import os
import time
from collections.abc import Iterable, Mapping
from decimal import Decimal
from typing import Any

import msgspec
import orjson

from asyncsdk.errors import InvalidRequest
from asyncsdk.http.rest import Rest
from asyncsdk.model import Balance, Market, Order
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
    """Each line is written through at once, so a crash cuts off at most the last."""

    def __init__(self, path: str | os.PathLike[str], rest: Rest) -> None:
        self._path = path
        self._rest = rest
        self._has_opened = False
        try:
            self._file = open(path, "xb", opener=lambda name, flags: os.open(name, flags, 0o600))  # noqa: SIM115
        except FileExistsError:
            raise InvalidRequest(f"{os.fspath(path)} exists; record to a new file") from None
        except OSError as error:
            raise InvalidRequest(f"cannot record to {os.fspath(path)}: {error.strerror}") from None
        self._write(format=FORMAT, version=VERSION, venue=rest.protocol.name)

    def markets(self, markets: Mapping[str, Market]) -> None:
        self._write(markets={market.id: symbol for symbol, market in markets.items()})

    def opened(self, balances: Iterable[Balance], open_orders: Iterable[Order]) -> None:
        self._has_opened = True
        self._write(
            balances=[flatten(balance) for balance in balances],
            open_orders=[flatten(order) for order in open_orders],
        )

    def frame(self, frame: bytes) -> None:
        frame = self._rest.redactor.frame(frame)
        try:
            self._write(frame=frame.decode())
        except UnicodeDecodeError:
            self._write(frame_base64=base64.b64encode(frame).decode())

    def event(self, event: msgspec.Struct) -> None:
        """An event that no frame caused."""
        self._write(emitted=flatten(event))

    def close(self) -> None:
        if self._file.closed:
            return
        with contextlib.suppress(OSError):  # the write that failed has said so
            self._file.close()
        if not self._has_opened:  # it holds no event, and would block the next attempt
            with contextlib.suppress(OSError):
                os.remove(self._path)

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
