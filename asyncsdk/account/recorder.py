"""Writes a user stream to a file as JSON Lines. docs/recordings.md gives the format."""

import base64
import contextlib
import logging
import os
import time
from collections.abc import Collection, Mapping
from typing import Any

import orjson

from asyncsdk.account.offline import CuesOnly, OfflineLedger
from asyncsdk.adapter.sockets import AccountSocket
from asyncsdk.errors import InvalidRequest
from asyncsdk.http.rest import Rest
from asyncsdk.model import Balance, Market, Order, Position, UserEvent
from asyncsdk.model.plain import to_dict

log = logging.getLogger("asyncsdk")

FORMAT = "asyncsdk-recording"
SPOT_VERSION = 1
FUTURES_VERSION = 2


class Recorder:
    """Each line is written through at once, so a crash cuts off at most the last.

    What a frame causes can depend on REST replies, which are not recorded. So the recorder
    replays as it writes, and spells out a frame's events where they would differ.
    """

    def __init__(
        self,
        path: str | os.PathLike[str],
        rest: Rest,
        socket: AccountSocket | None,
        *,
        futures: bool = False,
    ) -> None:
        self._path = path
        self._rest = rest
        self._has_opened = False
        self._is_futures = futures
        self._offline = CuesOnly() if futures else OfflineLedger(socket)
        self._caused: list[UserEvent | Position] = []
        try:
            self._file = open(path, "xb", opener=lambda name, flags: os.open(name, flags, 0o600))  # noqa: SIM115
        except FileExistsError:
            raise InvalidRequest(f"{os.fspath(path)} exists; record to a new file") from None
        except OSError as error:
            raise InvalidRequest(f"cannot record to {os.fspath(path)}: {error.strerror}") from None
        version = FUTURES_VERSION if futures else SPOT_VERSION
        self._write(format=FORMAT, version=version, venue=rest.protocol.name)

    def markets(self, markets: Mapping[str, Market]) -> None:
        symbols = {market.id: symbol for symbol, market in markets.items()}
        self._offline.add_markets(symbols)
        self._write(markets=symbols)

    def opened(
        self,
        balances: Collection[Balance],
        open_orders: Collection[Order],
        positions: Collection[Position] = (),
    ) -> None:
        self._has_opened = True
        state = {"balances": self._spell(balances), "open_orders": self._spell(open_orders)}
        if self._is_futures:
            state["positions"] = self._spell(positions)
        self._write(**state)

    def event(self, event: UserEvent | Position, *, in_frame: bool = False) -> None:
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

    def _spell(self, events: Collection[UserEvent | Position]) -> list[dict[str, Any]]:
        """Events that a replay is given, not left to derive."""
        for event in events:
            self._offline.take(event)
        return [to_dict(event) for event in events]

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
