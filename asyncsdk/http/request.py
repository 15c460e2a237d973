"""A request exactly as it goes on the wire, and the signers that complete it."""

import hmac
import re
from collections.abc import Awaitable, Mapping
from decimal import Decimal
from typing import Any, Protocol, runtime_checkable
from urllib.parse import quote

import orjson
from msgspec import Struct, structs

from asyncsdk.errors import InvalidRequest
from asyncsdk.model.amounts import to_decimal, trimmed

FORM = "application/x-www-form-urlencoded"
JSON = "application/json"

_needs_no_escape = re.compile(r"[A-Za-z0-9_.~-]*").fullmatch


class Request(Struct, frozen=True):
    """`path`, `query` and `body` are already encoded, and are sent byte for byte.

    `host` names one of the venue's addresses. A path prefix in that address is not in `path`.
    """

    method: str
    path: str
    query: str = ""
    body: bytes = b""
    headers: Mapping[str, str] = {}
    host: str = "rest"

    def with_query(self, encoded: str) -> "Request":
        """A copy with this text appended to the query."""
        return structs.replace(self, query=f"{self.query}&{encoded}" if self.query else encoded)

    def with_headers(self, headers: Mapping[str, str]) -> "Request":
        """A copy with these headers added."""
        return structs.replace(self, headers={**self.headers, **headers})

    def __repr__(self) -> str:
        # Even the path can hold a listen key.
        return f"<Request {self.method} to {self.host}>"


@runtime_checkable
class Signer(Protocol):
    """Signs a request for a moment on the venue's clock. The API key header is already set."""

    def sign(self, request: Request, time_ms: int, /) -> Request | Awaitable[Request]:
        """The request as it is to be sent. Any exception becomes Unavailable."""


class Hmac:
    """A keyed digest whose repr does not show the key."""

    def __init__(self, secret: str, digest: str = "sha256") -> None:
        self._keyed = hmac.new(secret.strip().encode(), digestmod=digest)

    def hex(self, message: bytes) -> str:
        """The message's digest, in lower-case hexadecimal."""
        mac = self._keyed.copy()
        mac.update(message)
        return mac.hexdigest()


def encode_query(params: Mapping[str, object]) -> str:
    """Percent-encode in the order given, leaving out None."""
    pairs = [
        (name, value if isinstance(value, str) else _text(value, name))
        for name, value in params.items()
        if value is not None
    ]
    try:
        whole = "".join(map("".join, pairs))
    except TypeError:
        raise InvalidRequest("the name of each parameter must be a str") from None
    if not _needs_no_escape(whole):
        pairs = [(escape(name), escape(text)) for name, text in pairs]
    return "&".join(map("=".join, pairs))


def encode_json(body: object) -> bytes:
    """Compact JSON with amounts as plain decimal strings, leaving out fields that are None."""
    try:
        return orjson.dumps(_jsonable(body, "body"))
    except TypeError as error:
        raise InvalidRequest(f"the body cannot be written as JSON: {error}") from None


def escape(text: str) -> str:
    try:
        return text if _needs_no_escape(text) else quote(text, safe="")
    except UnicodeError:
        raise InvalidRequest("a parameter holds text that is not valid Unicode") from None


def _text(value: object, name: str) -> str:
    if isinstance(value, str):
        return value
    if isinstance(value, (Decimal, float)):
        return trimmed(to_decimal(value, name))
    if isinstance(value, int):
        return str(value).lower()  # a bool too
    if isinstance(value, list | tuple):
        return ",".join(_text(item, name) for item in value)
    raise InvalidRequest(f"{name} cannot be sent as a {type(value).__name__}")


def _jsonable(value: Any, name: str) -> Any:
    if isinstance(value, Decimal | float):
        return _text(value, name)
    if isinstance(value, Mapping):
        return {key: _jsonable(item, key) for key, item in value.items() if item is not None}
    if isinstance(value, list | tuple):
        return [_jsonable(item, name) for item in value]
    return value
