"""The errors of the order path."""

from asyncsdk.adapter.paging import Page, Row
from asyncsdk.errors import Error, OutcomeUnknown, Unavailable


def unknown_outcome(
    message: str,
    symbol: str,
    *,
    order_id: str | None = None,
    client_order_id: str | None = None,
    cause: Error | None = None,
) -> OutcomeUnknown:
    """An error that names the order, and keeps what the venue said."""
    error = OutcomeUnknown(message)
    if cause is not None:
        error.code, error.text, error.status = cause.code, cause.text, cause.status
    error.symbol, error.order_id, error.client_order_id = symbol, order_id, client_order_id
    return error


def shortfall(listed: Page[Row], what: str) -> Unavailable | None:
    """Why a list may lack a row, if it may."""
    if not listed.complete:
        return Unavailable(f"the venue lists only {len(listed.rows)} {what}, and there may be more")
    if listed.unreadable:
        count, reason = len(listed.unreadable), listed.unreadable[0].reason
        return Unavailable(f"{count} of the {what} could not be read: {reason}")
    return None
