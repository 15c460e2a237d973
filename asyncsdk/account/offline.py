"""A user stream's decoders and ledger, fed from a recording. Pure: no I/O and no clock."""

import sys

from asyncsdk.account.ledger import Ledger
from asyncsdk.adapter.catalog import Symbols
from asyncsdk.adapter.sockets import AccountSocket
from asyncsdk.decoding import GZIP_START, check_nesting, gunzip
from asyncsdk.model import Balance, Fill, Order, Position, Unrecognized, UserEvent
from asyncsdk.redaction import Redactor
from asyncsdk.ws.protocol import Control


class OfflineLedger:
    def __init__(self, socket: AccountSocket | None) -> None:
        self._socket = socket
        self._symbols = Symbols()
        self._events: list[UserEvent] = []
        self._ledger = Ledger(self._events.append, wake=lambda: None)

    def add_markets(self, symbols_by_id: dict[str, str]) -> None:
        for name, symbol in symbols_by_id.items():
            self._symbols.update(dict.fromkeys((name, name.lower(), name.upper(), symbol), symbol))

    def frame(self, frame: bytes) -> list[UserEvent]:
        """The events that a frame causes."""
        try:
            if self._socket is None:
                raise ValueError("this venue has no account socket")
            if frame and frame[0] == GZIP_START:
                frame = gunzip(frame)
            check_nesting(frame)
            message = self._socket.decode(frame)
            if not isinstance(message, Control):
                self._socket.apply(message, self._symbols, self._ledger)
        except Exception as error:  # as on a live stream
            self._events.append(Unrecognized(frame, Redactor().excerpt(error)))
        return self._collect()

    def take(self, event: UserEvent | Position) -> None:
        """Learn of an event that no frame caused, so that later frames do not repeat it."""
        match event:
            case Fill():
                self._ledger.fill(event)
            case Order():
                self._ledger.adopt(event)
            case Balance():
                self._ledger.balance(event.asset, event.free, event.locked, None)
        self._collect()

    def _collect(self) -> list[UserEvent]:
        # No recovery runs here to say what may be forgotten, so only the newest are kept.
        self._ledger.settle(before=sys.maxsize)
        self._ledger.take_uncounted()
        events = self._events.copy()
        self._events.clear()
        return events


class CuesOnly(OfflineLedger):
    """For futures, whose frames cause no event by themselves: each is only a cue to read."""

    def __init__(self) -> None:
        super().__init__(None)

    def frame(self, frame: bytes) -> list[UserEvent]:
        return []

    def take(self, event: UserEvent | Position) -> None:
        pass
