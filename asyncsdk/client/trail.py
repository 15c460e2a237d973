"""Does a list of positions show this client's own orders yet? Pure: no I/O and no clock.

Buys less sells move long less short, in hedge and net mode alike. So from the last list that was
believed, our orders lead through a row of sums. A list at the last sum is current, and one at an
earlier sum is behind. Any other sum means that someone else has traded too.
"""

import math
from collections.abc import Iterable
from decimal import Decimal, localcontext

from msgspec import Struct

from asyncsdk.account.orders.known import Sent
from asyncsdk.model import Position, PositionSide, Side
from asyncsdk.model.amounts import EXACT, ZERO

_REMEMBERED = 1000
_ALL = Decimal("Infinity")


class Step(Struct, frozen=True):
    """One order of ours. Until REST shows it, `filled` is all that it may have filled."""

    sent: Sent
    filled: Decimal
    is_over: bool
    is_awaited: bool  # REST has yet to show what came of it
    is_recent: bool  # a list may still lack its fills


class Trail:
    """One contract's orders, since the list that was last believed."""

    def __init__(self) -> None:
        self.believed_at = -math.inf
        self.counted: dict[str, Decimal] = {}  # by client id: how much of it that list showed
        self._net = ZERO

    def add(self, client_order_id: str) -> None:
        """Note an order that is about to be sent."""
        self.counted.setdefault(client_order_id, ZERO)
        if len(self.counted) > _REMEMBERED:
            del self.counted[next(iter(self.counted))]

    def sums(self, steps: list[Step]) -> tuple[set[Decimal], Decimal]:
        """The sums that a lagging list may show, and that of a current one."""
        earlier, net = set(), self._net
        for step in steps:
            if (news := self.news(step)) and step.is_recent:
                earlier.add(net)
            net = EXACT.add(net, signed(step.sent.new.side, news))
        return earlier, net

    def news(self, step: Step) -> Decimal:
        """How much it has filled that the list last believed did not show."""
        counted = self.counted.get(step.sent.new.client_order_id, step.filled)
        return EXACT.subtract(step.filled, min(counted, step.filled))

    def least(self, position: Position, steps: list[Step]) -> Decimal:
        """What is left of a listed position, however far the list lags."""
        against = Side.SELL if position.side is PositionSide.LONG else Side.BUY
        with localcontext(EXACT):
            taken = sum(
                step.filled if step.is_awaited else self.news(step)
                for step in steps
                if step.is_recent and step.sent.new.side is against
            )
            return max(position.quantity - taken, ZERO)

    def believe(self, net: Decimal, steps: list[Step], now: float) -> None:
        """Start again from a list."""
        if net != self.sums(steps)[1]:  # our share of it is not known, so none is expected again
            self.counted = dict.fromkeys(self.counted, _ALL)
        for step in steps:
            name = step.sent.new.client_order_id
            if step.is_over:
                self.counted.pop(name, None)
            elif name in self.counted:
                self.counted[name] = max(self.counted[name], step.filled)
        if net != self._net:
            self._net, self.believed_at = net, now


def signed(side: Side, quantity: Decimal) -> Decimal:
    """What a trade adds to long less short."""
    return quantity if side is Side.BUY else EXACT.minus(quantity)


def net_of(positions: Iterable[Position]) -> Decimal:
    """Long less short."""
    with localcontext(EXACT):
        sizes = (p.quantity if p.side is PositionSide.LONG else -p.quantity for p in positions)
        return sum(sizes, ZERO)
