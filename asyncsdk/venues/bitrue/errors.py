"""Bitrue's published error codes. Spot and futures give some numbers different meanings."""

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


def _table(*rows: tuple[type[Error], str, list[int]]) -> dict[str, Meaning]:
    return {str(code): Meaning(kind, advice) for kind, advice, codes in rows for code in codes}


NO_FUNDS = Meaning(InsufficientFunds, "The free balance is too low.")
UNKNOWN_LISTEN_KEY = "-1150"

SPOT = _table(
    (Unavailable, "The service is down.", [-1016, 503]),
    (Unavailable, "The venue could not tell what happened.", [-1000, -1001, -1006, -1007]),
    (RateLimited, "Too many requests; every call to this venue is paused.", [-1003]),
    (
        AuthError,
        "Check the secret, the key and its IP list. A key without the trading permission gets "
        "this code too, even for reading the account.",
        [-1022],
    ),
    (Rejected, "The timestamp was refused; check this machine's clock.", [-1021]),
    (Rejected, "The route does not take this HTTP method.", [-1020]),
    (Rejected, "A parameter is missing or invalid.", [-1102, 2]),
    (Rejected, "The quantity, price or address breaks a rule.", [-1111]),
    (Rejected, "The venue does not know this symbol.", [-1121]),
    (Rejected, "The listen key does not exist; create a new one.", [-1150]),
    (Rejected, "The order, cancel or withdrawal was refused.", [-2010]),
    (OrderNotFound, "Check the symbol and the order id.", [-2013]),
    (Rejected, "This symbol has no ETF net value.", [-2017]),
    (Rejected, "The amount is below the least that can be withdrawn.", [6]),
    (InsufficientFunds, NO_FUNDS.advice, [19]),
    (AuthError, "The account's identity check does not allow this.", [32]),
    (AuthError, "This IP address is not on the key's list.", [966000]),
    (AuthError, "The key lacks the permission to withdraw.", [966001]),
    (
        Rejected,
        "Withdrawals are locked on this account.",
        [110049, 110050, 110051, 110054, 110055, 110056, 110057, 999508],
    ),
    (Rejected, "The withdrawal fee is wrong.", [999503]),
    (Rejected, "The amount is over a withdrawal limit.", [999504, 999505]),
    (Rejected, "No deposit was found.", [999509]),
    (Rejected, "The withdrawal tag is wrong.", [999512]),
    (Rejected, "The address is wrong, or not on the account's list.", [999513]),
    (Rejected, "The coin is not on that chain.", [999901]),
    (Rejected, "The venue finds the account's balance at fault.", [999902]),
)

FUTURES = _table(
    (Unavailable, "The venue could not tell what happened.", [-1000, -1001, -1006, -1007]),
    (Unavailable, "The service is offline.", [-1016]),
    (RateLimited, "Too many requests; every call to this venue is paused.", [-1003, -1015]),
    (AuthError, "The key is missing, or the path does not exist.", [-1002]),
    (
        AuthError,
        "Check the secret, the key, its permissions and its IP list.",
        [-1004, -1022, -1023, -1024, -2014, -2015],
    ),
    (Rejected, "The timestamp was refused; check this machine's clock.", [-1021]),
    (AuthError, "This account may not trade futures.", [-1025, -2016, -1157, -2101, -2102]),
    (
        Rejected,
        "A parameter is missing or invalid.",
        [-1014, -1017, -1020, *range(-1106, -1099), -1116, -1117, -1118, -1147, -1148, -2100],
    ),
    (Rejected, "The venue does not know this contract.", [-1121]),
    (Rejected, "An amount has too many decimals.", [-1111, -1150, -1159, -1162]),
    (Rejected, "The size is too small.", [-1136, -1160, -1164]),
    (Rejected, "The size is too large.", [-1137, -1140, -1151, -1154, -1156, -1158, -1161]),
    (Rejected, "The price is outside the allowed band.", [-1138, -1155]),
    (OrderNotFound, "Check the contract and the order id.", [-2013]),
    (Rejected, "There is no order that can be cancelled.", [-1141, -1145, -1112]),
    (InsufficientFunds, NO_FUNDS.advice, [-2017]),
    (
        Rejected,
        "The leverage or margin mode does not fit the account's.",
        [-1149, -1152, -1153, -1163, -1165, -1166],
    ),
    (Rejected, "The contract cannot take this order now.", [-1139, -1146, -1167, -1168]),
)
