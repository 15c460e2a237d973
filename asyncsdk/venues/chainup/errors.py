"""ChainUp's error codes: those that it publishes, and those seen from its operators."""

from asyncsdk.errors import (
    AuthError,
    Error,
    InsufficientFunds,
    OrderNotFound,
    RateLimited,
    Rejected,
    Unavailable,
)
from asyncsdk.http.protocol import Meaning

UNKNOWN_PATH = "-1002"

_ADVICE: dict[type[Error], dict[tuple[int, ...], str]] = {
    # None of these proves that a write had no effect.
    Unavailable: {
        (-1000, 1): "The venue failed without saying why.",
        (-1001,): "The venue had an internal error.",
        (-1006,): "The venue got an unexpected answer from its backend.",
        (-1007,): "The venue's backend did not answer in time.",
        (-1016,): "The service is offline.",
        (-2033,): "The transfer ran into a failure.",
        (-2037, -2038): "The change to the sub-account ran into a failure.",
    },
    RateLimited: {
        (-1003,): "Too many requests; every call to this venue is paused.",
        (-1015,): "Too many new orders; every call to this venue is paused.",
    },
    AuthError: {
        (-1002,): (
            "The key is missing, or this operator has no such path; "
            "check the client's version and any path prefix."
        ),
        (-1004,): "The key belongs to another operator; check the domain.",
        (-1022,): "The signature is wrong; check the secret.",
        (-1023,): "The X-CH-TS header is missing; sign the request.",
        (-1024,): "The X-CH-SIGN header is missing; sign the request.",
        (-2014,): "The API key is malformed; paste it again.",
        (-2015, 10004, 10005): "Check the key, its permissions and its IP list.",
        (-2200, 40): "This IP address is not on the key's list.",
        (-2016, 35): "This account may not trade; ask the operator.",
        (-2021,): "The account must pass an identity check first.",
        (10001,): "The account is locked; ask the operator.",
        (10006,): "The operator does not allow this.",
        (-2036, 21024): "The sub-account is not allowed to do this.",
        (-2040,): "This call needs the sub-account's own key.",
    },
    InsufficientFunds: {(-2017, 110049): "The free balance is too low."},
    OrderNotFound: {(-2013, -1196, 21022): "Check the symbol and the order id."},
    Rejected: {
        (-1014,): "The venue does not take this combination of order terms.",
        (-1017,): "The Content-Type header must be application/json.",
        (-1020,): "The venue does not support this operation.",
        (-1021,): "The timestamp was refused; check this machine's clock.",
        (-1100,): "A parameter holds characters that are not allowed.",
        (-1101, -1103, -1104, -1106): "A parameter was sent that the route does not take.",
        (-1102, -1105, -2100): "A parameter is missing, empty or malformed.",
        (-1111, -1147, 10062): "An amount has too many decimals.",
        (-1112,): "The book has no orders to trade with.",
        (-1116,): "This operator does not take that order type or time in force.",
        (-1117,): "The side must be BUY or SELL.",
        (-1118,): "The client order id is empty.",
        (-1121, 21020): "The venue does not know this symbol or contract.",
        (-1136, -2022, -2023, 10081, 110046): "The volume is below the minimum.",
        (-2024, 110047): "The price or the order's value is below the minimum.",
        (-2025, -2029): "The order's value is below the minimum.",
        (-2026, -2027): "The order is above the maximum size.",
        (-1138,): "The price is outside the allowed band.",
        (-1139,): "This market takes no market orders.",
        (-1145,): "The order can no longer be cancelled.",
        (-1203,): "The venue finds the order invalid.",
        (-2018,): "This withdrawal id was used before, and that withdrawal may stand.",
        (-2030,): "The venue knows no such transfer.",
        (-2031,): "Funds cannot be moved between these two accounts.",
        (-2034, 21018): "This account has no such sub-account.",
        (-2035,): "The sub-account has no such key.",
        (21025,): "The limit on sub-accounts is reached.",
        (21019,): "The venue does not know this coin.",
    },
}

MEANINGS = {
    str(code): Meaning(kind, advice)
    for kind, advices in _ADVICE.items()
    for codes, advice in advices.items()
    for code in codes
}


def in_batch(meaning: Meaning) -> Meaning:
    """What a refusal of one order means for a batch, which is not known to be all or nothing."""
    return Meaning(Unavailable, f"{meaning.advice} Other orders of the batch may stand.")
