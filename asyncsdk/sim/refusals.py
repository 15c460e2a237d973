"""Why the exchange says no. Each dialect gives these reasons its venue's codes."""

from collections.abc import Collection
from enum import Enum
from itertools import islice


class Reason(Enum):
    NO_KEY = "the API key is missing"
    BAD_KEY = "the API key is not valid"
    NO_TIMESTAMP = "the timestamp is missing"
    BAD_TIMESTAMP = "the timestamp is outside the receive window"
    NO_SIGNATURE = "the signature is missing"
    BAD_SIGNATURE = "the signature is not valid"
    CONTENT_TYPE = "the content type is not supported"
    BAD_PARAMETER = "a parameter is missing or malformed"
    BAD_SYMBOL = "no such symbol"
    BAD_ASSET = "no such asset"
    PRICE_TICK = "the price is not a multiple of the tick"
    PRICE_BAND = "the price is too far from the market"
    QUANTITY_STEP = "the quantity is not a multiple of the step"
    MIN_QUANTITY = "the quantity is below the minimum"
    MIN_NOTIONAL = "the order value is below the minimum"
    INSUFFICIENT_FUNDS = "insufficient account balance"
    NO_ORDER = "no such order"
    ORDER_CLOSED = "the order is no longer open"
    BEYOND_POSITION = "the order would close more than is left of the position"
    LEVERAGE = "the leverage is not allowed"
    OTHER_MARGIN_MODE = "the margin mode differs from the account's"
    MODE_IN_USE = "the mode cannot be set while a position or an order is open"
    NO_ROUTE = "no such route"
    BAD_METHOD = "the route does not take this method"
    RATE_LIMITED = "too many requests"
    INDEFINITE = "the outcome is not known"
    UNAVAILABLE = "the service is unavailable"


class Refused(ValueError):
    """The exchange refuses. `code` replaces the dialect's usual code for the reason."""

    def __init__(self, reason: Reason, detail: str = "", *, code: int | str | None = None) -> None:
        super().__init__(f"{reason.value}: {detail}" if detail else reason.value)
        self.reason = reason
        self.detail = detail
        self.code = code


def unknown_symbol(symbol: str, known: Collection[str]) -> ValueError:
    some = ", ".join(islice(known, 10)) + (", ..." if len(known) > 10 else "")
    return ValueError(f"unknown symbol {symbol!r}; choose from {some}")
