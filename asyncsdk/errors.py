"""Errors, sorted by what the caller may conclude.

Error
├── InvalidRequest         refused here; nothing was sent
├── Unsupported            this venue cannot do it; nothing was sent
├── Unavailable            a read failed, or a write never left; safe to repeat
├── Rejected               the venue said no
│   ├── AuthError
│   ├── InsufficientFunds
│   ├── OrderNotFound
│   └── RateLimited
└── OutcomeUnknown         a write may have happened; do not repeat it
"""


class Error(Exception):
    """The root of every error. `code`, `text` and HTTP `status` are the venue's, if it gave any."""

    def __init__(
        self,
        message: str,
        *,
        code: str | None = None,
        text: str | None = None,
        status: int | None = None,
    ) -> None:
        super().__init__(message)
        self.code = code
        self.text = text
        self.status = status


class InvalidRequest(Error):
    """The request breaks a rule. Nothing was sent."""


class Unsupported(Error):
    """The venue is not known to offer this. Nothing was sent."""


class Unavailable(Error):
    """A read failed, or a write certainly never left. Safe to repeat."""


class Rejected(Error):
    """The venue refused the request, and it had no effect."""


class AuthError(Rejected):
    """The venue refused the key, the signature, the IP address or the permission."""


class InsufficientFunds(Rejected):
    """The free balance does not cover the request."""


class OrderNotFound(Rejected):
    """The venue knows no such order."""


class RateLimited(Rejected):
    """The venue limits or bans this caller. Calls resume in `retry_after` seconds."""

    retry_after: float | None = None


class OutcomeUnknown(Error):
    """A write may have happened, and no proof was found either way. Do not send it again."""

    symbol: str | None = None
    order_id: str | None = None
    client_order_id: str | None = None
