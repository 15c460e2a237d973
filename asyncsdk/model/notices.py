"""What a stream says about itself, among its events."""

from typing import TypeAlias

from msgspec import Struct

from asyncsdk.model.account import Balance, Fill, Order
from asyncsdk.model.futures import FuturesOrder, Position


class Disconnected(Struct, frozen=True):
    """The connection was lost. The stream keeps trying."""

    reason: str
    time: int


class Reconnected(Struct, frozen=True):
    """The connection is back. On a user stream, what was missed has been delivered."""

    time: int


class Gap(Struct, frozen=True):
    """Something may be missing from `start` to `end`, and the venue's history cannot settle it.

    Empty `symbols` means any market.
    """

    reason: str
    symbols: tuple[str, ...]
    start: int
    end: int


class Unrecognized(Struct, frozen=True):
    """A frame that could not be read, less any credential. The stream goes on."""

    raw: bytes
    reason: str = ""


Notice: TypeAlias = Disconnected | Reconnected | Gap | Unrecognized
UserEvent: TypeAlias = Order | Fill | Balance | Notice
FuturesEvent: TypeAlias = FuturesOrder | Fill | Position | Balance | Notice
