"""ChainUp's many spellings of types and sides."""

from asyncsdk.model import OrderType, Side

_TYPES = dict.fromkeys(("LIMIT", "IOC", "FOK", "POST_ONLY"), OrderType.LIMIT) | {
    "MARKET": OrderType.MARKET
}


def to_type(spelling: str | None) -> OrderType:
    """The venue counts each time in force as a type. Stop orders are UNKNOWN."""
    return _TYPES.get((spelling or "").upper(), OrderType.UNKNOWN)


def to_side(spelling: str | None) -> Side | None:
    return Side.__members__.get((spelling or "").upper())
