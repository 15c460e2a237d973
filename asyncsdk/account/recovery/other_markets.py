"""Which markets, covered or not, can explain the balances that moved. Pure."""

from collections.abc import Collection, Iterable

from asyncsdk.model import Market


def between(
    markets: Iterable[Market], risen: Collection[str], fallen: Collection[str]
) -> list[Market]:
    """A trade makes one of its assets rise and the other fall."""
    if not (risen and fallen):
        return []
    return [
        market
        for market in markets
        if (market.base in risen and market.quote in fallen)
        or (market.base in fallen and market.quote in risen)
    ]
