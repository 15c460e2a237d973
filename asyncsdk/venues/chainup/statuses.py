"""ChainUp's many spellings of the state of an order."""

import re

from asyncsdk.model import OrderStatus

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
_SEPARATORS = re.compile(r"[\s_/]+")


def to_status(spelling: str | None) -> OrderStatus:
    words = _SEPARATORS.sub(" ", spelling or "").strip().lower()
    return _STATUSES.get(words.replace("cancelled", "canceled"), OrderStatus.UNKNOWN)
