"""Trades in markets that a stream does not cover, noticed by the balances that they move."""

import math
import time
from collections.abc import Iterable
from decimal import Decimal

from msgspec import Struct

from asyncsdk.account.flows import Flows
from asyncsdk.account.ledger import Ledger
from asyncsdk.account.sweep import SECOND, Sweep, Sweeper
from asyncsdk.adapter.adapter import Adapter
from asyncsdk.model import Balance, Gap
from asyncsdk.model.amounts import ZERO

_SETTLEMENT_MS = 2 * SECOND  # how long a fill and its balances may disagree
_GRACE_SETTLES = 6  # how long the list of fills may lag behind the balances


class _Movement(Struct):
    """A change of one balance that no frame reported."""

    start: int  # on the venue's clock
    seen_at: float = 0
    break_at: float = -math.inf  # when it last coincided with a break


class Elsewhere:
    """A break begins before it is noticed, and recent fills can hide a movement until after it.

    So a movement that no frame reported is held against a break for a while, either side of it.
    """

    def __init__(self, adapter: Adapter, ledger: Ledger, sweeper: Sweeper) -> None:
        self._catalog = adapter.catalog
        self._ledger = ledger
        self._sweeper = sweeper
        timing = adapter.rest.settings.timing
        self._memory = timing.key_renewal + timing.audit * 2
        self._grace = timing.settle * _GRACE_SETTLES
        self._flows = Flows(adapter.fees_are_discounted)
        self._opened_at = 0
        self._before_break: dict[str, Balance] | None = None
        self._unreported: dict[str, _Movement] = {}  # by asset, until fills explain it exactly
        self._accepted: dict[str, _Movement] = {}  # taken for transfers, unless a break follows
        self.unexplained: dict[str, float] = {}  # since when, while a late fill may explain it

    def open(self, opened_at: int, balances: list[Balance], as_of: int) -> None:
        self._opened_at = opened_at
        self._judge(balances, as_of)

    def begin_break(self) -> None:
        if self._before_break is None:
            self._before_break = dict(self._ledger.balances.current)

    def end_break(self) -> None:
        self._before_break = None

    async def explain(self, balances: list[Balance], sweep: Sweep) -> None:
        """Search other markets for what moved a balance. Say Gap if later looks find nothing."""
        now = time.monotonic()
        self._note_movements(balances, now)
        unexplained = self._judge(balances, sweep.started)
        moved = self._unreported.keys() | unexplained
        is_catching_up = self._before_break is not None and sweep.socket_is_up
        if suspects := moved if is_catching_up else unexplained:
            for market in list(self._catalog.markets.values()):
                assets = {market.base, market.quote}
                is_covered = market.symbol in self._ledger.entries
                if assets <= moved and assets & suspects and not is_covered:
                    await self._sweeper.search(market, self._start_of(assets), sweep)
            unexplained = self._judge(balances, sweep.started)
        if not sweep.failures:
            self._confirm(unexplained, sweep, now)

    def _note_movements(self, balances: list[Balance], now: float) -> None:
        self._unreported, self._accepted = (
            {asset: each for asset, each in movements.items() if now - each.seen_at < self._memory}
            for movements in (self._unreported, self._accepted)
        )
        before = self._before_break or self._ledger.balances.current
        for asset in _moved(before.values(), balances):
            self._unreported.setdefault(asset, _Movement(self._sweeper.read_to)).seen_at = now
        if self._before_break is not None:
            for movement in (*self._unreported.values(), *self._accepted.values()):
                movement.break_at = now

    def _start_of(self, assets: set[str]) -> int:
        starts = [each.start for asset, each in self._unreported.items() if asset in assets]
        return min([self._sweeper.read_to, *starts])

    def _confirm(self, unexplained: set[str], sweep: Sweep, now: float) -> None:
        awaited = {asset for entry in self._ledger.short for asset in entry.symbol.split("/")}
        since = {asset: self.unexplained.get(asset, now) for asset in unexplained}
        confirmed = {asset for asset in unexplained - awaited if now - since[asset] > self._grace}
        self._flows.accept(confirmed)
        self.unexplained = {asset: since[asset] for asset in unexplained - confirmed}
        sweep.unsettled |= bool(self.unexplained)
        for asset in list(self._unreported):
            if asset in confirmed:
                self._accepted[asset] = self._unreported.pop(asset)
            elif asset not in unexplained and self._flows.is_exact(asset):
                del self._unreported[asset]

        lost = [name for name, each in self._accepted.items() if now - each.break_at < self._memory]
        if lost:
            start = min([self._accepted.pop(asset).start for asset in lost])
            reason = f"{', '.join(sorted(lost))} moved during the break, and no fill explains it"
            sweep.gaps.append(Gap(reason, (), start, sweep.started))
        if not sweep.socket_was_live:
            self._accepted.clear()  # only a socket can break unnoticed

    def _judge(self, balances: list[Balance], as_of: int) -> set[str]:
        fills = [fill for fill in self._ledger.uncounted if fill.time > self._opened_at - SECOND]
        self._ledger.uncounted.clear()
        return self._flows.unexplained(balances, fills, as_of - _SETTLEMENT_MS)


def _moved(before: Iterable[Balance], after: Iterable[Balance]) -> set[str]:
    old: dict[str, Decimal] = {balance.asset: balance.total for balance in before}
    new = {balance.asset: balance.total for balance in after}
    return {asset for asset in old | new if old.get(asset, ZERO) != new.get(asset, ZERO)}
