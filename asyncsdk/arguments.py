"""Checks of what callers pass, made before anything is sent."""

import operator
import re
import reprlib
from collections.abc import Iterable
from datetime import UTC, datetime, timedelta
from typing import Any
from urllib.parse import quote

from asyncsdk.decoding import decoder
from asyncsdk.errors import InvalidRequest

_METHODS = ("GET", "POST", "PUT", "PATCH", "DELETE")
_MILLISECONDS = range(10**11, 10**14)  # 1973 to 5138; seconds and microseconds fall outside
_STRAY_PERCENT = re.compile(r"%(?![0-9A-Fa-f]{2})")
_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)
_LONGEST_ID = 200
_LONGEST_SHOWN = 60


def shown(value: object) -> str:
    """A repr for a message: it is short, and never fails."""
    try:
        text = repr(value) if isinstance(value, str) else reprlib.repr(value)
    except ValueError:  # Python refuses to write out an int of thousands of digits
        return f"a huge {type(value).__name__}"
    return text if len(text) <= _LONGEST_SHOWN else f"{text[:_LONGEST_SHOWN]}..."


def to_count(value: int, name: str) -> int:
    count = _integer(value)
    if count is None or not 0 < count < 2**63:
        raise InvalidRequest(f"{name} must be a positive int, not {shown(value)}")
    return count


def to_id(value: str | int, name: str) -> str:
    number = _integer(value)  # a float has already lost digits
    if number is not None and abs(number) < 10**_LONGEST_ID:
        return str(number)
    text = str(value).strip() if isinstance(value, str) else ""
    if not (0 < len(text) <= _LONGEST_ID and text.isprintable()):
        raise InvalidRequest(f"{name} must be an id, as a str or an int, not {shown(value)}")
    return text


def to_strings(values: Iterable[str]) -> list[str]:
    """One string is one item, not a list of letters. The caller checks each item."""
    return [values] if isinstance(values, str) or not isinstance(values, Iterable) else list(values)


def require_kind(value: object, kind: type, name: str) -> None:
    """None passes. The value is not shown, as it may hold a credential."""
    if value is not None and not isinstance(value, kind):
        raise InvalidRequest(f"{name} must be of type {kind.__name__}, not {type(value).__name__}")


def require_decodable(reply: object) -> None:
    """Found out before a write is sent, and not once its reply has come."""
    try:
        decoder(reply)
    except (TypeError, NameError) as error:
        raise InvalidRequest(f"reply must be a type that msgspec decodes: {error}") from None


def to_milliseconds(value: int | datetime | None, name: str = "since") -> int | None:
    if value is None:
        return None
    if isinstance(value, datetime) and value == value:  # pandas' NaT is a datetime too
        if value.utcoffset() is None:
            raise InvalidRequest(f"{name} must be a datetime with a time zone")
        return max((value - _EPOCH) // timedelta(milliseconds=1), 0)
    number = _integer(value)
    if number is not None and (number == 0 or number in _MILLISECONDS):
        return number
    raise InvalidRequest(
        f"{name} must be an int of Unix milliseconds or a datetime{_unit_hint(value)}, "
        f"not {shown(value)}"
    )


def to_path(method: str, path: str) -> tuple[str, str]:
    """The method in upper case, and the path encoded as it will be signed and sent."""
    if not isinstance(method, str) or method.upper() not in _METHODS:
        raise InvalidRequest(f"method must be one of {', '.join(_METHODS)}, not {shown(method)}")
    if not isinstance(path, str) or not path.startswith("/") or "?" in path or "#" in path:
        raise InvalidRequest("path must start with '/' and hold no query; pass that as params")
    try:
        return method.upper(), quote(_STRAY_PERCENT.sub("%25", path), safe="/%")
    except UnicodeError:
        raise InvalidRequest(f"path must be valid Unicode, not {shown(path)}") from None


def _integer(value: Any) -> int | None:
    """Any kind of integer, numpy's too, as an int. A bool is none."""
    try:
        return None if isinstance(value, bool) else operator.index(value)
    except TypeError:
        return None


def _unit_hint(value: object) -> str:
    number = value if isinstance(value, float) else _integer(value) or 0
    if 10**8 <= number < 10**11:
        return " (this looks like seconds: multiply it by 1000)"
    if 10**14 <= number < 10**20:
        return " (this looks like microseconds or nanoseconds)"
    return ""
