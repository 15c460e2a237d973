"""Which markets to read in a round, where each takes a request of its own. Pure."""

import math
from collections.abc import Collection, Iterable

from asyncsdk.model import Balance, Market

PER_ROUND = 3


class Rotation:
    """A fill moves its base asset, so those markets come at once. The others take turns."""

    def __init__(self, linger: float) -> None:
        """`linger` is how long a list may take to show what a balance has shown."""
        self._linger = linger
        self._balances: dict[str, Balance] | None = None
        self._moved_at: dict[str, float] = {}
        self._read_at: dict[str, float] = {}

    def note(self, balances: Iterable[Balance], now: float) -> None:
        """Take in a reading of every balance."""
        new = {balance.asset: balance for balance in balances}
        old, self._balances = self._balances or new, new
        self._moved_at |= {asset: now for asset in old | new if old.get(asset) != new.get(asset)}

    def choose(self, markets: Collection[Market], now: float) -> set[str]:
        """The symbols to read now."""
        stirred = {asset for asset, at in self._moved_at.items() if now - at <= self._linger}
        chosen = {market.symbol for market in markets if market.base in stirred}
        others = [market.symbol for market in markets if market.symbol not in chosen]
        others.sort(key=lambda symbol: self._read_at.get(symbol, -math.inf))
        chosen.update(others[:PER_ROUND])
        self._read_at |= dict.fromkeys(chosen, now)
        return chosen
