"""The closed sets of words that values and calls share."""

from enum import StrEnum
from functools import lru_cache
from typing import TypeVar, cast

from asyncsdk.errors import InvalidRequest

E = TypeVar("E", bound=StrEnum)


class Side(StrEnum):
    BUY = "BUY"
    SELL = "SELL"


class OrderType(StrEnum):
    LIMIT = "LIMIT"
    MARKET = "MARKET"
    UNKNOWN = "UNKNOWN"


class OrderStatus(StrEnum):
    PENDING = "PENDING"
    OPEN = "OPEN"
    PARTIALLY_FILLED = "PARTIALLY_FILLED"
    CANCELING = "CANCELING"
    FILLED = "FILLED"
    CANCELED = "CANCELED"
    REJECTED = "REJECTED"
    EXPIRED = "EXPIRED"
    UNKNOWN = "UNKNOWN"

    @property
    def is_final(self) -> bool:
        """Whether the order has left the book for good."""
        return self in FINAL


FINAL = frozenset(
    {OrderStatus.FILLED, OrderStatus.CANCELED, OrderStatus.REJECTED, OrderStatus.EXPIRED}
)


class TimeInForce(StrEnum):
    GTC = "GTC"
    IOC = "IOC"
    FOK = "FOK"
    POST_ONLY = "POST_ONLY"


class Unit(StrEnum):
    """The asset in which a market order is sized."""

    BASE = "BASE"
    QUOTE = "QUOTE"


class PositionSide(StrEnum):
    """A buy opens a long, and a sell a short."""

    LONG = "LONG"
    SHORT = "SHORT"


class MarginMode(StrEnum):
    """Whether the whole balance backs a position, or only its own margin."""

    CROSS = "CROSS"
    ISOLATED = "ISOLATED"


class Rounding(StrEnum):
    DOWN = "DOWN"
    UP = "UP"
    NEAREST = "NEAREST"


class Source(StrEnum):
    """How a value reached us."""

    REST = "REST"
    STREAM = "STREAM"


def to_member(kind: type[E], value: E | str, name: str) -> E:
    """Accept a member, or its name in any case."""
    if isinstance(value, kind):
        return value
    member = _named(kind, str(value))
    if member is None:
        raise InvalidRequest(f"{name} must be one of {', '.join(kind)}, not {value!r}")
    return cast(E, member)


@lru_cache(maxsize=64)
def _named(kind: type[StrEnum], text: str) -> StrEnum | None:
    return kind.__members__.get(text.strip().upper().replace("-", "_"))
