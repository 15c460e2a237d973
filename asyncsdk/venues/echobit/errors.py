"""Echobit's error codes: the few that are known, and hints from BHEX, whose platform it shares."""

import re

from asyncsdk.errors import (
    AuthError,
    InsufficientFunds,
    OrderNotFound,
    RateLimited,
    Rejected,
    Unavailable,
)
from asyncsdk.http.protocol import Meaning, Refusal

KNOWN = {
    "-1002": Meaning(AuthError, "The API key did not reach the venue; pass signed=True."),
    "-2015": Meaning(AuthError, "Check the key, its permissions and its IP list."),
    "30003": Meaning(Rejected, "A parameter is missing or out of range."),
    "-10008": Meaning(Rejected, "The venue has no candles of this interval."),
    "-100012": Meaning(Rejected, "A required parameter is missing."),
    "-10001": Meaning(Rejected, "The venue could not read a frame as JSON."),
    "-10002": Meaning(Rejected, "The venue does not know this event."),
    "-10004": Meaning(Rejected, "The venue does not know this topic."),
    "-100010": Meaning(Rejected, "The symbol is missing, unknown or delisted."),
}

_NO_VERDICT = Meaning(Unavailable, "The venue could not tell what happened.")
_TOO_MANY = Meaning(RateLimited, "Too many requests; every call to this venue is paused.")

# What each code means on BHEX, and words by which a message bears that out.
HINTS = {
    "-1003": (_TOO_MANY, "too many|rate limit"),
    "-1015": (_TOO_MANY, "too many|rate limit"),
    "-1021": (Meaning(Rejected, "The timestamp was refused; check the clock."), "timestamp"),
    "-1022": (Meaning(AuthError, "The signature was refused; check the secret."), "signature"),
    "-1131": (Meaning(InsufficientFunds, "The free balance is too low."), "insufficient"),
    "-1139": (Meaning(Rejected, "The order has already been filled."), "filled"),
    "-1142": (Meaning(Rejected, "The order has already been cancelled."), "cancell?ed"),
    "-2013": (Meaning(OrderNotFound, "Check the order id."), "not exist|no such|not found"),
    "-1141": (Meaning(Unavailable, "An order with this client id may exist already."), ""),
    **dict.fromkeys(("-1000", "-1001", "-1006", "-1007", "-1146", "-1147"), (_NO_VERDICT, "")),
}


def explain(refusal: Refusal, *, is_write: bool) -> Meaning | None:
    """On a write, a hinted code counts as an unlisted one unless its message agrees."""
    if refusal.code not in HINTS:
        return KNOWN.get(refusal.code)
    meaning, words = HINTS[refusal.code]
    if is_write and not re.search(words, refusal.text, re.IGNORECASE):
        return None
    return meaning
