"""What a taker would get from a book. Nothing here changes it."""

from decimal import Decimal

from .books import ZERO
from .market import Market, Offer

OPPOSITE = {"BUY": "SELL", "SELL": "BUY"}


def match(
    market: Market,
    side: str,
    limit: Decimal | None,
    quantity: Decimal | None,
    budget: Decimal | None,
) -> tuple[list[Offer], bool]:
    """The offers that a taker would get, and whether that is all it wants."""
    matches: list[Offer] = []
    taken = spent = ZERO
    for price, size, maker in market.offers(OPPOSITE[side]):
        if limit is not None and (price > limit if side == "BUY" else price < limit):
            break
        wanted = market.on_step((budget - spent) / price) if budget else (quantity or ZERO) - taken
        if wanted:
            matches.append((price, min(size, wanted), maker))
        if wanted <= size:
            return matches, bool(matches)
        taken += size
        spent += price * size
    return matches, False


def value_of(matches: list[Offer]) -> Decimal:
    return sum((price * size for price, size, _ in matches), ZERO)
