"""Exact decimal amounts: reading them from callers, adding them up, writing them out."""

import decimal
from decimal import Decimal
from typing import TypeAlias

from asyncsdk.errors import InvalidRequest

Number: TypeAlias = Decimal | str | int | float

ZERO = Decimal(0)

# The thread's own context keeps 28 digits, and a program may lower that.
EXACT = decimal.Context(prec=400, Emax=decimal.MAX_EMAX, Emin=decimal.MIN_EMIN, traps=[])

_MAX_MAGNITUDE = 80


def is_plausible(amount: Decimal) -> bool:
    """Whether an amount is finite and short enough to write out in full."""
    return amount.is_finite() and abs(amount.adjusted()) <= _MAX_MAGNITUDE


def to_decimal(value: Number, name: str) -> Decimal:
    """Read a caller's amount. A float counts as its shortest decimal form."""
    try:
        amount = value if isinstance(value, Decimal) else Decimal(str(value))
    except (ArithmeticError, ValueError):
        amount = Decimal("NaN")
    if not is_plausible(amount):
        raise InvalidRequest(f"{name} must be a finite decimal number like '0.25', not {value!r}")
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


def step_of(places: int | None) -> Decimal | None:
    """The step of an amount with this many decimal places."""
    if places is None or abs(places) > _MAX_MAGNITUDE:
        return None
    return Decimal((0, (1,), -places))
