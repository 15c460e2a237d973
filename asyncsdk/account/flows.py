"""Do the fills explain the balances? Pure: no I/O and no clock.

An asset's total, less all that fills have moved, stays constant unless something else moves it.
A snapshot may or may not include the fills around it, so it places that constant only within a
range. Ranges that do not meet mean a movement that no known fill explains.
"""

from collections import defaultdict
from collections.abc import Iterable
from decimal import Decimal, localcontext
from typing import NamedTuple

from asyncsdk.model import Balance, Fill, Side
from asyncsdk.model.amounts import EXACT, ZERO

_ROUNDING = Decimal("1e-8")  # per fill: venues round the quote amount and the fee
_UNKNOWN_FEE = Decimal("0.01")

_Range = tuple[Decimal, Decimal]


class _Kind(NamedTuple):
    """Fills that move the same assets the same way, and so can be added up first."""

    symbol: str
    side: Side
    fee_asset: str | None  # None if the fee is not known


class Flows:
    def __init__(self, fees_are_discounted: bool) -> None:
        self._fees_are_discounted = fees_are_discounted
        self._moved: defaultdict[str, Decimal] = defaultdict(Decimal)
        self._slack: defaultdict[str, Decimal] = defaultdict(Decimal)
        self._constants: dict[str, _Range] | None = None
        self._latest: dict[str, _Range] = {}
        self._recent: list[Fill] = []

    def unexplained(
        self, balances: Iterable[Balance], new_fills: list[Fill], in_doubt_from: int
    ) -> set[str]:
        """Count new fills and judge a snapshot, which may lack any fill from `in_doubt_from` on."""
        with localcontext(EXACT):
            self._count(new_fills)
            self._recent = [
                each for each in (*self._recent, *new_fills) if each.time >= in_doubt_from
            ]
            self._latest = self._ranges({balance.asset: balance.total for balance in balances})
            if self._constants is None:
                self._constants = {}
                self.accept(self._latest)
            return {asset for asset in self._latest if not self._narrow(self._constants, asset)}

    def accept(self, assets: Iterable[str]) -> None:
        """Start afresh from the last snapshot for these assets."""
        assert self._constants is not None
        self._constants.update((asset, self._latest[asset]) for asset in assets)

    def is_exact(self, asset: str) -> bool:
        """Whether the last snapshot had no recent fill to hide a movement behind."""
        low, high = self._latest.get(asset, (ZERO, ZERO))
        return low == high

    def _count(self, fills: list[Fill]) -> None:
        for kind, alike in _by_kind(fills).items():
            for asset, amount in _movements(kind, alike):
                self._moved[asset] += amount
                unknown_fees = abs(amount) * _UNKNOWN_FEE if kind.fee_asset is None else ZERO
                self._slack[asset] += _ROUNDING * len(alike) + unknown_fees
            if self._fees_are_discounted and kind.fee_asset is not None:
                self._slack[kind.fee_asset] += sum(abs(fill.fee or ZERO) for fill in alike)

    def _ranges(self, totals: dict[str, Decimal]) -> dict[str, _Range]:
        assets = totals.keys() | self._moved.keys() | (self._constants or {}).keys()
        low = {asset: totals.get(asset, ZERO) - self._moved.get(asset, ZERO) for asset in assets}
        high = dict(low)
        for kind, alike in _by_kind(self._recent).items():
            for asset, amount in _movements(kind, alike):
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


def _by_kind(fills: list[Fill]) -> dict[_Kind, list[Fill]]:
    groups = defaultdict(list)
    for fill in fills:
        groups[fill.symbol, fill.side, None if fill.fee is None else fill.fee_asset].append(fill)
    return {_Kind(*kind): alike for kind, alike in groups.items()}


def _movements(kind: _Kind, fills: list[Fill]) -> list[tuple[str, Decimal]]:
    base, _, quote = kind.symbol.partition("/")
    sign = 1 if kind.side is Side.BUY else -1
    movements = [
        (base, sign * sum([fill.quantity for fill in fills], ZERO)),
        (quote, -sign * sum([fill.quantity * fill.price for fill in fills], ZERO)),
    ]
    if kind.fee_asset is not None:
        movements.append((kind.fee_asset, -sum([fill.fee or ZERO for fill in fills], ZERO)))
    return movements
