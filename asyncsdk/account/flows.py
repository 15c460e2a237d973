"""Do the fills explain the balances? Pure: no I/O and no clock.

An asset's total, less all that fills have moved, stays constant unless something else moves it.
A snapshot may or may not include the fills around it, so it places that constant only within a
range. Ranges that do not meet mean a movement that no known fill explains.
"""

from collections import defaultdict
from collections.abc import Iterable
from decimal import Decimal, localcontext

from asyncsdk.model import Balance, Fill, Side
from asyncsdk.model.amounts import EXACT, ZERO

_ROUNDING = Decimal("1e-8")  # per fill: venues round the quote amount and the fee
_UNKNOWN_FEE = Decimal("0.01")

_Range = tuple[Decimal, Decimal]


class Flows:
    def __init__(self) -> None:
        self._moved: defaultdict[str, Decimal] = defaultdict(Decimal)
        self._slack: defaultdict[str, Decimal] = defaultdict(Decimal)
        self._constants: dict[str, _Range] | None = None
        self._latest: dict[str, _Range] = {}
        self._recent: list[Fill] = []

    def unexplained(
        self, balances: Iterable[Balance], new_fills: Iterable[Fill], in_doubt_from: int
    ) -> set[str]:
        """Count new fills and judge a snapshot, which may lack any fill from `in_doubt_from` on."""
        with localcontext(EXACT):
            self._recent = [fill for fill in self._recent if fill.time >= in_doubt_from]
            for fill in new_fills:
                for asset, amount in _movements(fill):
                    self._moved[asset] += amount
                    unknown_fee = abs(amount) * _UNKNOWN_FEE if fill.fee is None else ZERO
                    self._slack[asset] += _ROUNDING + unknown_fee
                if fill.time >= in_doubt_from:
                    self._recent.append(fill)
            self._latest = self._ranges({balance.asset: balance.total for balance in balances})
            if self._constants is None:
                self._constants = {}
                self.accept(self._latest)
            return {asset for asset in self._latest if not self._narrow(self._constants, asset)}

    def accept(self, assets: Iterable[str]) -> None:
        """Start afresh from the last snapshot for these assets."""
        assert self._constants is not None
        self._constants.update((asset, self._latest[asset]) for asset in assets)

    def _ranges(self, totals: dict[str, Decimal]) -> dict[str, _Range]:
        assets = totals.keys() | self._moved.keys() | (self._constants or {}).keys()
        low = {asset: totals.get(asset, ZERO) - self._moved.get(asset, ZERO) for asset in assets}
        high = dict(low)
        for fill in self._recent:
            for asset, amount in _movements(fill):
                (low if amount < 0 else high)[asset] += amount
        return {asset: (low[asset], high[asset]) for asset in assets}

    def _narrow(self, constants: dict[str, _Range], asset: str) -> bool:
        slack = self._slack.pop(asset, ZERO)
        low, high = constants.get(asset, (ZERO, ZERO))
        constants[asset] = low, high = low - slack, high + slack
        low, high = max(low, self._latest[asset][0]), min(high, self._latest[asset][1])
        if low <= high:
            constants[asset] = low, high
        return low <= high


def _movements(fill: Fill) -> list[tuple[str, Decimal]]:
    base, _, quote = fill.symbol.partition("/")
    bought = fill.quantity if fill.side is Side.BUY else -fill.quantity
    movements = [(base, bought), (quote, -bought * fill.price)]
    if fill.fee and fill.fee_asset:
        movements.append((fill.fee_asset, -fill.fee))
    return movements
