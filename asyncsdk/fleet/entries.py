"""The keys of a feed and the format of its entries. docs/fleet.md promises both."""

import base64
from collections.abc import Sequence
from typing import NamedTuple, Self

import msgspec
import orjson

from asyncsdk.fleet.store import to_name
from asyncsdk.model import FuturesEvent, Position, Unrecognized, UserEvent
from asyncsdk.model.plain import kinds_in, to_dict

SPOT_VERSION = b"1"
FUTURES_VERSION = b"2"  # so that a reader that knows only spot takes no contract for a holding

_KINDS = kinds_in(UserEvent | FuturesEvent)


class Keys(NamedTuple):
    stream: str
    lease: str
    live: str  # exists while a relay is connected and has caught up
    state: str
    latest: str  # each open order, balance and position, as last published
    done: str  # recent fills and ended orders, by time

    @classmethod
    def of(cls, name: str) -> Self:
        stream = f"asyncsdk:feed:{{{to_name(name, 'name')}}}"
        return cls(stream, *(f"{stream}:{part}" for part in cls._fields[1:]))


class EntryId(NamedTuple):
    """Entries are numbered from 1 without a hole, so two ids tell whether any lie between."""

    time: int
    number: int

    @classmethod
    def parse(cls, text: bytes) -> Self:
        time, _, number = text.partition(b"-")
        return cls(int(time), int(number or 0))

    def __str__(self) -> str:
        return f"{self.time}-{self.number}"


def encode(event: UserEvent | Position) -> bytes:
    fields = to_dict(event)
    if isinstance(event, Unrecognized):
        fields["raw"] = base64.b64encode(event.raw).decode()
    return orjson.dumps(fields)


def decode(data: bytes) -> UserEvent:
    try:
        fields = msgspec.json.decode(data)
        event: UserEvent = msgspec.convert(fields, _KINDS[fields["event"]])
    except (msgspec.MsgspecError, KeyError, TypeError, ValueError) as error:
        return Unrecognized(data, f"this asyncsdk cannot read the entry: {error}")
    return event


def read_entry(names_and_values: Sequence[bytes]) -> UserEvent:
    fields = dict(zip(names_and_values[::2], names_and_values[1::2], strict=True))
    data = fields.get(b"data", b"")
    if fields.get(b"version") not in (SPOT_VERSION, FUTURES_VERSION):
        return Unrecognized(data, "the entry is not in format version 1 or 2; upgrade asyncsdk")
    return decode(data)
