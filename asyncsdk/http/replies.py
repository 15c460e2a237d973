"""What a reply proves: a value, a refusal, or nothing."""

import math
import time
from collections.abc import Callable
from email.utils import parsedate_to_datetime
from typing import Any, TypeVar

from asyncsdk.decoding import MALFORMED, check_nesting, decoder
from asyncsdk.errors import AuthError, Error, OutcomeUnknown, RateLimited, Rejected, Unavailable
from asyncsdk.http.connection import Reply
from asyncsdk.http.protocol import Meaning, Refusal, RestProtocol, Route
from asyncsdk.redaction import Redactor

T = TypeVar("T")
Observer = Callable[[Route[Any], bytes], None]

_LONGEST_BAN = 3 * 86400
_TOO_MANY = Meaning(RateLimited, "Too many requests; every call to this venue is paused.")
_NO_ROUTE = Meaning(Rejected, "No such route; check the address and the path.")
_UNLISTED = Meaning(Rejected, "This code is not in the venue's published list.")
_OPEN = Meaning(Unavailable, "This code usually means trouble inside the venue.")

# All over the family of APIs that began with Binance's: an internal error, a timeout, a duplicate.
_OPEN_CODES = ("-1000", "-1001", "-1006", "-1007", "-1141")
_GAVE_UP = (408, 499)  # someone stopped waiting, which proves nothing

# What a status means when the body holds no code. Each is given before a request is acted on.
_BY_STATUS = {
    401: Meaning(AuthError, "Check the API key and its permissions."),
    403: Meaning(Rejected, "A firewall blocks this caller; check your IP address and region."),
    404: _NO_ROUTE,
    405: _NO_ROUTE,
    451: Meaning(Rejected, "The venue blocks this region."),
}
_LIMITED = {
    410: _TOO_MANY,
    418: Meaning(RateLimited, "This IP address is banned; every call to this venue is paused."),
    429: _TOO_MANY,
}


class ReplyReader:
    def __init__(self, protocol: RestProtocol, redactor: Redactor) -> None:
        self._protocol = protocol
        self._excerpt = redactor.excerpt

    def read(self, route: Route[T], reply: Reply, observer: Observer | None) -> T:
        refusal = None
        problem = ""
        try:
            check_nesting(reply.body)
            payload = self._protocol.unwrap(route, reply.body)
            if isinstance(payload, Refusal):
                refusal = payload
            elif 200 <= reply.status < 300:
                if observer is not None:
                    observer(route, bytes(payload))
                return decoder(route.reply).decode(payload)  # type: ignore[no-any-return]
        except MALFORMED as error:
            problem = self._excerpt(error)
        raise self._error(route, reply, refusal, problem)

    def describe(self, route: Route[Any]) -> str:
        return self._excerpt(f"{self._protocol.name} {route.method} {route.path}")

    def inconclusive(self, route: Route[Any], cause: str, **details: Any) -> Error:
        """The error for a request that may have arrived and got no clear answer."""
        start = f"{self.describe(route)}: {cause.rstrip('.')}."
        if route.safe:
            return Unavailable(f"{start} It is safe to try again.", **details)
        advice = "It may have taken effect; check before you send it again."
        return OutcomeUnknown(f"{start} {advice}", **details)

    def may_be_about_time(self, route: Route[Any], error: Error) -> bool:
        """Whether this is a refusal that a bad timestamp could explain, whatever its wording."""
        if error.status is None or error.status >= 500 or isinstance(error, RateLimited):
            return False
        if isinstance(error, AuthError) or error.code in self._protocol.clock_codes:
            return True
        if error.code is None:
            return error.status >= 400 and _BY_STATUS.get(error.status) is not _NO_ROUTE
        return self._protocol.explain(route, Refusal(error.code, error.text or "")) is None

    def too_late(self, route: Route[Any], refusal: Error) -> Error:
        """What a refusal means if its request took as long as a signature lasts: not a bad key."""
        return (Unavailable if route.safe else Rejected)(
            f"{self.describe(route)}: code {refusal.code} {refusal.text!r} (HTTP {refusal.status})."
            " The request may have outlived its receive window on the way. It had no effect.",
            code=refusal.code,
            text=refusal.text,
            status=refusal.status,
        )

    def _error(
        self, route: Route[Any], reply: Reply, refusal: Refusal | None, problem: str
    ) -> Error:
        status = reply.status
        if refusal is None:
            code, text = None, self._excerpt(reply.body, 160)
            meaning = _BY_STATUS.get(status)
            said = f"HTTP {status} with " + (repr(text) if text else "an empty body")
        else:
            code, text = self._excerpt(refusal.code), self._excerpt(refusal.text)
            meaning = self._protocol.explain(route, refusal) or _guess(route, refusal, status)
            said = f"code {code} {text!r} (HTTP {status})"
        meaning = _LIMITED.get(status, meaning)
        details: dict[str, Any] = {"code": code, "text": text, "status": status}

        if 300 <= status < 400:
            target = self._excerpt(reply.headers.get("Location", "").partition("?")[0])
            said = f"HTTP {status} redirects to {target}, and redirects are never followed"
        elif status < 300 and refusal is None:
            said = f"could not read {said}: {problem}"
        elif meaning and meaning.kind is Unavailable:
            said = f"{said}. {meaning.advice}"
        elif meaning and status < 500:
            error = meaning.kind(f"{self.describe(route)}: {said}. {meaning.advice}", **details)
            if isinstance(error, RateLimited):
                error.retry_after = read_retry_after(reply.headers.get("Retry-After", ""))
            return error
        elif status >= 500:
            said = f"the venue or its gateway is failing: {said}"
        return self.inconclusive(route, said, **details)


def _guess(route: Route[Any], refusal: Refusal, status: int) -> Meaning | None:
    """For a code that the venue's table lacks. Under HTTP 200, it proves nothing about a write."""
    if refusal.code in _OPEN_CODES:
        return _OPEN
    is_refusal = 400 <= status < 500 and status not in _GAVE_UP
    return _UNLISTED if is_refusal or route.safe else None


def read_retry_after(header: str) -> float | None:
    try:
        seconds = float(header)
    except ValueError:
        try:
            seconds = parsedate_to_datetime(header).timestamp() - time.time()
        except (ValueError, OverflowError):
            return None
    return min(seconds, _LONGEST_BAN) if 0 < seconds < math.inf else None
