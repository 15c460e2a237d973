"""Where open orders may be, on a venue that lists them only market by market. Pure."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from decimal import Decimal

from asyncsdk.adapter.rows import may_hide
from asyncsdk.model import Balance, Market, Order, Side
from asyncsdk.model.amounts import EXACT, ZERO


class Leads:
    """Markets that must all be looked in, the likeliest first."""

    def __init__(self, markets: Iterable[Market]) -> None:
        self._markets = {market.symbol: market for market in markets}

    def markets(self, found: Iterable[Order]) -> list[Market]:
        """Where there may be open orders other than those found."""
        return list(self._markets.values())

    def unexplained(self, found: Iterable[Order]) -> list[str]:
        """The assets of which more is locked than these open orders hold."""
        return []


class LockedFunds(Leads):
    """Every open spot order locks funds: a buy the quote asset, a sell the base."""

    def __init__(self, markets: Iterable[Market], balances: Sequence[Balance]) -> None:
        super().__init__(markets)
        self._balances = {balance.asset: balance for balance in balances}
        assets = {asset for each in self._markets.values() for asset in (each.base, each.quote)}
        self._unread = {asset for asset in assets if may_hide(balances, asset)}

    def markets(self, found: Iterable[Order]) -> list[Market]:
        """Any of a thousand markets may hold a buy, so those whose base is held come first."""
        assets = self._unread.union(self.unexplained(found))

        def remoteness(market: Market) -> tuple[bool, ...]:
            held = self._balances.get(market.base)
            clues = market.base in assets, bool(held and held.total), market.quote in assets
            return tuple(not clue for clue in (*clues, market.active, held))

        markets = (each for each in self._markets.values() if {each.base, each.quote} & assets)
        return sorted(markets, key=remoteness)

    def unexplained(self, found: Iterable[Order]) -> list[str]:
        """The assets of which more is locked than these open orders hold."""
        held: defaultdict[str, Decimal] = defaultdict(Decimal)
        for order in found:
            if market := self._markets.get(order.symbol):
                left = EXACT.subtract(order.quantity or ZERO, order.filled or ZERO)
                asset = market.base
                if order.side is Side.BUY:
                    asset, left = market.quote, EXACT.multiply(left, order.price or ZERO)
                held[asset] = EXACT.add(held[asset], max(left, ZERO))
        return sorted(asset for asset, each in self._balances.items() if each.locked > held[asset])
