"""Where open orders may be, on a venue that lists them only market by market. Pure."""

from collections.abc import Iterable

from asyncsdk.model import Market


class Leads:
    """Markets that must all be looked in, the likeliest first."""

    def __init__(self, markets: Iterable[Market]) -> None:
        self._markets = {market.symbol: market for market in markets}
