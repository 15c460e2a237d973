"""UbitEx's published error codes. A reply holds a code and its arguments, and no readable text."""

from asyncsdk.errors import AuthError, InsufficientFunds, OrderNotFound, Rejected, Unavailable
from asyncsdk.http.protocol import Meaning, Refusal

_RULES = {
    "SYMBOL_001": "no such market",
    "SYMBOL_002": "the market has not opened",
    "SYMBOL_003": "the market is halted",
    "SYMBOL_005": "the market is closed to API orders",
    "ORDER_003": "the market is halted",
    "ORDER_008": "the price or the quantity has too many decimals",
    "ORDER_F0101": "the price is below the minimum",
    "ORDER_F0102": "the price is above the maximum",
    "ORDER_F0103": "the price is off the tick",
    "ORDER_F0201": "the quantity is below the minimum",
    "ORDER_F0202": "the quantity is above the maximum",
    "ORDER_F0203": "the quantity is off the step",
    "ORDER_F0301": "the order's value is below the minimum",
}

_GROUPS = {
    # None of these says that nothing happened.
    Meaning(Unavailable, "The venue gave no definite answer."): {
        "FAILURE": "the call failed, and no reason was given",
        "COMMON_002": "the venue is overloaded",
        "COMMON_003": "something went wrong inside the venue",
        "DEPOSIT_006": "the venue has no deposit address to give yet",
        "DEPOSIT_007": "the deposit address is still being made",
        "FUND_004": "frozen funds could not be released",
        "TRANSFER_007": "the transfer timed out inside the venue",
        "TRANSFER_008": "a transfer into the margin account went wrong",
        "TRANSFER_009": "a transfer out of the margin account went wrong",
    },
    Meaning(AuthError, "Pass signed=True to request(), and check any custom signer."): {
        "AUTH_001": "the key header was not sent",
        "AUTH_002": "the timestamp header was not sent",
        "AUTH_003": "the receive window header was not sent",
        "AUTH_004": "the receive window is out of range",
        "AUTH_005": "the algorithm header was not sent",
        "AUTH_006": "the venue does not know this algorithm",
        "AUTH_007": "the signature header was not sent",
    },
    Meaning(AuthError, "Check the secret, the key, its permissions and its IP list."): {
        "AUTH_101": "the venue does not know this key",
        "AUTH_102": "the key is not active",
        "AUTH_103": "the signature does not match",
        "AUTH_104": "this IP address is not on the key's list",
        "AUTH_106": "the key lacks the permission for this call",
        "COMMON_001": "the venue does not know this user",
        "ORDER_007": "this sub-account may not trade",
    },
    Meaning(Rejected, "Check this machine's clock, or raise recv_window_ms."): {
        "AUTH_105": "the timestamp is outside the receive window",
    },
    Meaning(InsufficientFunds, "Check the free balance."): {
        "ORDER_002": "the balance does not cover the order",
        "WITHDRAW_011": "the balance does not cover the withdrawal",
        "FUND_002": "the balance does not cover the transfer",
        "TRANSFER_002": "the balance does not cover the transfer",
    },
    Meaning(OrderNotFound, "Check the order id."): {"ORDER_005": "no such order"},
    Meaning(Rejected, "Check the market's state and rules."): _RULES,
    Meaning(Rejected, "Check the order against the book and your open orders."): {
        "ORDER_001": "the venue turned the order down",
        "ORDER_006": "the account has too many open orders",
        "ORDER_F0401": "the price is beyond the cap on a newly listed market",
        "ORDER_F0501": "the buy price is too far from the market",
        "ORDER_F0502": "the sell price is too far from the market",
        "ORDER_F0601": "the book is too far from the last price for a market order",
    },
    Meaning(Rejected, "Ask the venue about this account's standing."): {
        "SYMBOL_004": "the market is closed to your country",
        "ORDER_004": "trading is barred",
        "WITHDRAW_008": "risk checks block withdrawals of this coin",
        **{f"GATEWAY_000{n}": "the gateway's risk checks stopped the call" for n in (1, 2, 3, 4)},
    },
    Meaning(Rejected, "Check the currency, the chain and the account's deposit settings."): {
        "CURRENCY_001": "the currency is not valid",
        "DEPOSIT_001": "deposits have not opened",
        "DEPOSIT_002": "deposits need two of phone, email and authenticator on the account",
        "DEPOSIT_003": "the address is malformed",
        "DEPOSIT_004": "the address is already on record",
        "DEPOSIT_005": "the venue has no cold wallet address for this",
        "DEPOSIT_008": "this cannot be deposited",
    },
    Meaning(Rejected, "This request withdrew nothing."): {
        "WITHDRAW_001": "withdrawals have not opened",
        "WITHDRAW_002": "the address is not valid",
        "WITHDRAW_003": "withdrawals need two of phone, email and authenticator on the account",
        "WITHDRAW_004": "the address is not in the account's address book",
        "WITHDRAW_005": "an address is needed",
        "WITHDRAW_006": "a memo is needed",
        "WITHDRAW_009": "some of these funds are held until the next day",
        "WITHDRAW_010": "the amount has too many decimals",
        "WITHDRAW_012": "the amount is over what is left of today's allowance",
        "WITHDRAW_013": "the amount is over today's allowance, which more identity checks raise",
        "WITHDRAW_014": "the address cannot take an internal transfer",
        "WITHDRAW_015": "the amount is less than the fee",
        "WITHDRAW_016": "the address is already in the address book",
        "WITHDRAW_017": "it is too late to cancel that withdrawal",
        "WITHDRAW_018": "the memo may hold only digits",
        "WITHDRAW_019": "the memo is wrong",
        "WITHDRAW_020": "today's allowance is used up",
        "WITHDRAW_021": "today's allowance leaves at most {0}",
        "WITHDRAW_022": "the amount has to be above {0}",
        "WITHDRAW_023": "the amount has to be below {0}",
        "WITHDRAW_024": "this cannot be withdrawn",
        "WITHDRAW_025": "the account first needs a FIO deposit address",
    },
    Meaning(Rejected, "This request moved nothing, but the earlier one may have."): {
        "FUND_001": "the bizId has been used before",
        "TRANSFER_001": "the bizId has been used before",
    },
    Meaning(Rejected, "This request moved nothing."): {
        "FUND_003": "the account cannot make this kind of transfer",
        "FUND_005": "transfers are barred",
        "FUND_014": "the source and the target are one account",
        "FUND_015": "the source and the target are one wallet",
        "FUND_016": "a margin transfer needs a symbol",
        "FUND_017": "a parameter is not valid",
        "FUND_018": "the record of frozen funds is not valid",
        "FUND_019": "the frozen funds are another user's",
        "FUND_020": "the frozen funds are in another currency",
        "FUND_021": "the venue does not offer this",
        "FUND_022": "the frozen amount is longer than 113 characters",
        "TRANSFER_003": "the user has no account",
        "TRANSFER_004": "this currency cannot be transferred",
        "TRANSFER_005": "this user cannot transfer this currency",
        "TRANSFER_006": "transfers are barred",
        "TRANSFER_010": "nothing can leave a margin account that is being liquidated",
        "TRANSFER_011": "nothing can leave a margin account that has a loan",
        "TRANSFER_012": "transfers of this currency are barred",
    },
}

_TEXTS = {code: text for group in _GROUPS.values() for code, text in group.items()}

MEANINGS = {code: meaning for meaning, group in _GROUPS.items() for code in group}
RULE_CODES = frozenset(_RULES)


def refusal(code: str, info: object) -> Refusal:
    """Put a failure into words. `info` is the reply's `msgInfo`, whose shape varies."""
    if isinstance(info, dict):
        code, info = str(info.get("code") or code), info.get("msg")
    given = info if isinstance(info, list) else [info]
    arguments = [str(each) for each in given if each not in (None, "")]
    text = _TEXTS.get(code, "")
    if "{0}" in text:
        text = text.format(arguments.pop(0) if arguments else "a figure that the venue left out")
    return Refusal(code, ": ".join(filter(None, (text, *arguments))))
