"""Does a list of positions show this client's own fills yet? Pure: no I/O and no clock.

Buys less sells move long less short, in hedge and net mode alike. So from the last list that was
believed, our orders lead through a row of sums, and a list that stands at an earlier one is behind.
That holds only if nothing else has traded, which the list of fills tells.
"""

import math
from collections import defaultdict
from collections.abc import Iterable
from decimal import Decimal, localcontext

from msgspec import Struct

from asyncsdk.account.orders.known import Sent
from asyncsdk.model import Fill, Position, PositionSide, Side
from asyncsdk.model.amounts import EXACT, ZERO

_REMEMBERED = 1000
_ALL = Decimal("Infinity")


class Step(Struct, frozen=True):
    """One order of ours, as far as it is known."""

    sent: Sent
    filled: Decimal | None
    is_over: bool
    is_awaited: bool  # REST has yet to show what came of it
    is_recent: bool  # a list may still lack its fills

    @property
    def name(self) -> str:
        return self.sent.new.client_order_id


class Trail:
    """One contract's orders, since the list that was last believed."""

    def __init__(self) -> None:
        self.counted: dict[str, Decimal] = {}  # by client id: how much of it that list showed
        self.believed_at = self.moved_at = -math.inf
        self._net = ZERO

    def add(self, client_order_id: str) -> None:
        """Note an order that is about to be sent."""
        self.counted.setdefault(client_order_id, ZERO)
        if len(self.counted) > _REMEMBERED:
            del self.counted[next(iter(self.counted))]

    def seems_behind(self, held: list[Position], steps: list[Step]) -> bool:
        """Whether the list stands where it did before one of our recent fills."""
        earlier, expected = self._sums(steps)
        return _net_of(held) in earlier - {expected}

    def accounts_for(self, fills: Iterable[Fill], steps: list[Step]) -> bool:
        """Whether the sums hold all of these fills."""
        left: defaultdict[str | None, Decimal] = defaultdict(Decimal)
        for step in steps:
            if self.counted.get(step.name, _ALL) != _ALL:
                left[step.sent.order_id] = step.filled or ZERO
        for fill in fills:
            left[fill.order_id] = EXACT.subtract(left[fill.order_id], fill.quantity)
        return all(quantity >= 0 for quantity in left.values())

    def least(self, position: Position, steps: list[Step]) -> Decimal:
        """What is left of a listed position, however far the list lags."""
        against = Side.SELL if position.side is PositionSide.LONG else Side.BUY
        with localcontext(EXACT):
            taken = sum(
                (step.sent.new.quantity or ZERO) if step.is_awaited else self._news(step)
                for step in steps
                if step.is_recent and step.sent.new.side is against
            )
            return max(position.quantity - taken, ZERO)

    def believe(self, held: list[Position], steps: list[Step], now: float) -> None:
        """Start again from a list."""
        net = _net_of(held)
        if net != self._sums(steps)[1]:  # our share of it is not known, so none is expected again
            self.counted = dict.fromkeys(self.counted, _ALL)
        for step in steps:
            if step.is_over:
                self.counted.pop(step.name, None)
            elif step.name in self.counted:
                self.counted[step.name] = max(self.counted[step.name], step.filled or ZERO)
        if net != self._net:
            self._net, self.moved_at = net, now
        self.believed_at = now

    def _sums(self, steps: list[Step]) -> tuple[set[Decimal], Decimal]:
        """Those that a lagging list may show, and that of a current one."""
        earlier, net = set(), self._net
        with localcontext(EXACT):
            for step in steps:
                if (news := self._news(step)) and step.is_recent:
                    earlier.add(net)
                net += news if step.sent.new.side is Side.BUY else -news
        return earlier, net

    def _news(self, step: Step) -> Decimal:
        """How much it has filled that the list last believed did not show."""
        filled = step.filled or ZERO
        return EXACT.subtract(filled, min(self.counted.get(step.name, _ALL), filled))


def _net_of(positions: Iterable[Position]) -> Decimal:
    with localcontext(EXACT):
        sizes = (p.quantity if p.side is PositionSide.LONG else -p.quantity for p in positions)
        return sum(sizes, ZERO)
