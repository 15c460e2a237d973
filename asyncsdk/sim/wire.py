"""Reading requests and writing values, as far as the venues agree on it."""

import re
from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass, field
from decimal import Decimal
from functools import cached_property
from typing import Any, TypeVar
from urllib.parse import parse_qsl

import msgspec

from .books import Account, Order
from .market import Market
from .refusals import Reason, Refused
from .replica import as_of

Json = dict[str, Any]
T = TypeVar("T")

# A Decimal goes out as a bare number with every digit. Use `plain` where a venue sends a string.
encode = msgspec.json.Encoder(decimal_format="number").encode

_decode = msgspec.json.Decoder(float_hook=Decimal).decode
_AMOUNT = re.compile(r"[0-9]{1,12}(\.[0-9]{1,32})?")
_INTEGER = re.compile(r"-?[0-9]{1,19}")


def plain(amount: Decimal, places: int = 0) -> str:
    """No exponent, and trailing zeros only up to `places`. Never rounds."""
    whole, _, fraction = f"{amount:f}".partition(".")
    fraction = fraction.rstrip("0").ljust(places, "0")
    return f"{whole}.{fraction}" if fraction else whole


def decimals(step: Decimal) -> int:
    return len(plain(step).partition(".")[2])


def json_object(raw: bytes | str) -> Json | None:
    try:
        value = _decode(raw)
    except (msgspec.DecodeError, ValueError, ArithmeticError, RecursionError):
        return None
    return value if isinstance(value, dict) else None


def form(text: str) -> dict[str, str]:
    return dict(parse_qsl(text, keep_blank_values=True))


@dataclass
class Request:
    """An HTTP request: the bytes as they arrived, and checked readers for its parameters."""

    method: str
    path: str
    query: str = field(repr=False)
    body: bytes = field(repr=False)
    headers: Mapping[str, str] = field(repr=False)
    find_market: Callable[[str], Market | None] = field(repr=False)
    params: Json = field(default_factory=dict, repr=False)
    caller: Account | None = None
    moment: float | None = None  # for a read that lags, the `time.monotonic` that it is to show

    @cached_property
    def account(self) -> Account:
        """The caller's account, as this request sees it."""
        assert self.caller is not None, "the route is public"
        return as_of(self.caller, self.moment)

    @property
    def is_json(self) -> bool:
        return self.headers.get("Content-Type", "").startswith("application/json")

    def get(self, name: str) -> str | None:
        value = self.params.get(name)
        return None if value in (None, "") else str(value)

    def text(self, name: str) -> str:
        if (value := self.get(name)) is None:
            raise Refused(Reason.BAD_PARAMETER, name)
        return value

    def choice(self, name: str, choices: Collection[str], default: str | None = None) -> str:
        value = self.get(name) or default
        if value is None or value not in choices:
            raise Refused(Reason.BAD_PARAMETER, name)
        return value

    def amount(self, name: str) -> Decimal:
        if not _AMOUNT.fullmatch(value := self.text(name)):
            raise Refused(Reason.BAD_PARAMETER, name)
        return Decimal(value)

    def integer(self, name: str) -> int | None:
        if (value := self.get(name)) is None:
            return None
        if not _INTEGER.fullmatch(value):
            raise Refused(Reason.BAD_PARAMETER, name)
        return int(value)

    def limit(self, default: int, most: int, name: str = "limit") -> int:
        """A page size. One that is too large is capped without a word."""
        value = self.integer(name) or default
        if value < 0:
            raise Refused(Reason.BAD_PARAMETER, name)
        return min(value, most)

    def page(self, rows: list[T], size_name: str, default: int = 20) -> list[T]:
        """The numbered page that the request asks for, counting from 1."""
        size, number = self.limit(default, 100, size_name), self.limit(1, 10**9, "page")
        return rows[(number - 1) * size : number * size]

    def array(self, name: str, most: int) -> list[Any]:
        value = self.params.get(name)
        if not isinstance(value, list) or not 0 < len(value) <= most:
            raise Refused(Reason.BAD_PARAMETER, name)
        return value

    def market(self, name: str = "symbol") -> Market:
        if (market := self.find_market(self.text(name))) is None:
            raise Refused(Reason.BAD_SYMBOL)
        return market

    def symbol(self, name: str = "symbol") -> str | None:
        """The symbol to filter by, where a route lets it be left out."""
        return self.market(name).symbol if self.get(name) else None

    def within(self, time: int) -> bool:
        start, end = self.integer("startTime"), self.integer("endTime")
        return (start or 0) <= time <= (end or time)

    def order(self, client_id_name: str, symbol: str | None = None) -> Order:
        """The caller's order named by `orderId`, or else by client id."""
        if order_id := self.get("orderId"):
            order = self.account.orders.get(order_id)
        else:
            order = self.account.by_client_id.get(self.text(client_id_name))
        if order is None or order.account is not self.caller or symbol not in (None, order.symbol):
            raise Refused(Reason.NO_ORDER)
        return order
