"""Exact decimal amounts: reading them from callers, adding them up, writing them out."""

import decimal
import reprlib
from decimal import Decimal
from functools import lru_cache
from typing import TypeAlias

from asyncsdk.errors import InvalidRequest

Number: TypeAlias = Decimal | str | int | float

ZERO = Decimal(0)

# The thread's own context keeps 28 digits, and a program may lower that.
EXACT = decimal.Context(prec=400, Emax=decimal.MAX_EMAX, Emin=decimal.MIN_EMIN, traps=[])

_MAX_MAGNITUDE = 80
_MAX_CHARACTERS = 180  # so that the product of two amounts is exact

# A quick test that passes everyday amounts: added to this figure, any other needs rounding.
_YARDSTICK = Decimal(2 * 10**37)
_add_everyday = decimal.Context(prec=76, Emax=37, traps=[decimal.Rounded]).add
# The same for text: it is read in one step, and any but an everyday amount traps.
_read_everyday = decimal.Context(
    prec=40,
    Emin=-40,
    Emax=40,
    traps=[decimal.Clamped, decimal.InvalidOperation, decimal.Rounded],
).create_decimal


def is_plausible(amount: Decimal) -> bool:
    """Whether an amount is finite and short enough to write out in full."""
    return (
        amount.is_finite()
        and abs(amount.adjusted()) <= _MAX_MAGNITUDE
        and len(str(amount)) <= _MAX_CHARACTERS
    )


def require_plausible(*amounts: Decimal | None) -> None:
    """For a struct's few `Decimal` fields, which msgspec reads exactly but does not bound."""
    try:
        total = _YARDSTICK
        for amount in amounts:
            if amount is not None:
                total = _add_everyday(total, amount)
        if total.is_finite():
            return
    except decimal.Rounded:
        pass
    for amount in amounts:
        if amount is not None and not is_plausible(amount):
            raise ValueError(f"Expected an amount, got {amount!s:.40}")


def read_amount(text: str | Decimal | None) -> Decimal | None:
    """A venue's amount, exact and bounded; None if it is absent or empty."""
    if text is None:
        return None
    if text == "0":
        return ZERO
    try:
        if (amount := _read_everyday(text)).is_finite():
            return amount
    except ArithmeticError:
        if text == "":
            return None
    require_plausible(amount := Decimal(text))
    return amount


def to_decimal(value: Number, name: str) -> Decimal:
    """Read a caller's amount. A float counts as its shortest decimal form."""
    try:
        amount = value if isinstance(value, Decimal) else Decimal(str(value))
    except (ArithmeticError, ValueError):
        amount = Decimal("NaN")
    if not is_plausible(amount):
        is_huge = isinstance(value, int) and value.bit_length() > 300  # repr would refuse it
        given = "a huge int" if is_huge else reprlib.repr(value)
        raise InvalidRequest(f"{name} must be a finite decimal number like '0.25', not {given}")
    return amount


def to_positive(value: Number, name: str) -> Decimal:
    amount = to_decimal(value, name)
    if amount <= 0:
        raise InvalidRequest(f"{name} must be above zero, not {plain(amount)}")
    return amount


def plain(amount: Decimal) -> str:
    """Write every digit with no exponent, which venues refuse or misread."""
    return format(amount, "f") if is_plausible(amount) else str(amount)


def trimmed(amount: Decimal) -> str:
    """Like `plain`, without trailing zeros: some venues count them as precision."""
    text = str(amount)
    if "E" in text or "e" in text:
        text = plain(amount)
    return text.rstrip("0").rstrip(".") if "." in text and "E" not in text.upper() else text


@lru_cache(maxsize=256)
def step_of(places: int | None) -> Decimal | None:
    """The step of an amount with this many decimal places."""
    if places is None or abs(places) > _MAX_MAGNITUDE:
        return None
    return Decimal((0, (1,), -places))
