"""Checks of what callers pass, made before anything is sent."""

import re
from collections.abc import Iterable
from datetime import datetime
from urllib.parse import quote

from asyncsdk.decoding import decoder
from asyncsdk.errors import InvalidRequest

_METHODS = ("GET", "POST", "PUT", "PATCH", "DELETE")
_MILLISECONDS = range(10**11, 10**14)  # 1973 to 5138; seconds and microseconds fall outside
_STRAY_PERCENT = re.compile(r"%(?![0-9A-Fa-f]{2})")


def to_count(value: int, name: str) -> int:
    if type(value) is not int or value < 1:
        raise InvalidRequest(f"{name} must be a positive int, not {value!r}")
    return value


def to_id(value: str | int, name: str) -> str:
    # A float has already lost digits.
    text = str(value).strip() if isinstance(value, str | int) and type(value) is not bool else ""
    if not (text and text.isprintable()):
        raise InvalidRequest(f"{name} must be a str, not {value!r}")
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


def to_milliseconds(since: int | datetime | None) -> int | None:
    if isinstance(since, datetime):
        if since.utcoffset() is None:
            raise InvalidRequest("since must be a datetime with a time zone")
        return int(since.timestamp() * 1000)
    if since is None or (type(since) is int and (since == 0 or since in _MILLISECONDS)):
        return since
    raise InvalidRequest(f"since must be an int of Unix milliseconds or a datetime, not {since!r}")


def to_path(method: str, path: str) -> tuple[str, str]:
    """The method in upper case, and the path encoded as it will be signed and sent."""
    method = str(method).upper()
    if method not in _METHODS:
        raise InvalidRequest(f"method must be one of {', '.join(_METHODS)}, not {method!r}")
    if not isinstance(path, str) or not path.startswith("/") or "?" in path or "#" in path:
        raise InvalidRequest("path must start with '/' and hold no query; pass that as params")
    return method, quote(_STRAY_PERCENT.sub("%25", path), safe="/%")
