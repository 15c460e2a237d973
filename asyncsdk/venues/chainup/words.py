"""ChainUp's many spellings of statuses, types and sides."""

import re

from asyncsdk.model import OrderStatus, OrderType, Side

_SPELLINGS = {
    OrderStatus.OPEN: ("0", "1", "init", "new", "new order"),
    OrderStatus.PARTIALLY_FILLED: ("3", "part filled", "partially filled"),
    OrderStatus.FILLED: ("2", "filled"),
    # One client reads 5 as final. If it is, an order that is still awaited does the lesser harm.
    OrderStatus.CANCELING: ("5", "pending cancel", "to be canceled"),
    OrderStatus.CANCELED: (
        "4",
        "canceled",
        "partially canceled",
        "partially filled canceled",
        "partially filled cancel",
    ),
    OrderStatus.REJECTED: ("6", "rejected"),
    OrderStatus.EXPIRED: ("expired",),
}
_STATUSES = {word: status for status, words in _SPELLINGS.items() for word in words}
_TYPES = dict.fromkeys(("LIMIT", "IOC", "FOK", "POST_ONLY"), OrderType.LIMIT) | {
    "MARKET": OrderType.MARKET
}
_SEPARATORS = re.compile(r"[\s_/]+")


def to_status(spelling: str | None) -> OrderStatus:
    words = _SEPARATORS.sub(" ", spelling or "").strip().lower()
    return _STATUSES.get(words.replace("cancelled", "canceled"), OrderStatus.UNKNOWN)


def to_type(spelling: str | None) -> OrderType:
    """The venue counts each time in force as a type. Stop orders are UNKNOWN."""
    return _TYPES.get((spelling or "").upper(), OrderType.UNKNOWN)


def to_side(spelling: str | None) -> Side | None:
    return Side.__members__.get((spelling or "").upper())
