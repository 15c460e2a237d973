"""The stretch of each market's history that a stream answers for. Pure: no I/O and no clock.

Times here are the venue's, in milliseconds. Markets go by their first names.
"""

from collections import defaultdict
from collections.abc import Container, Iterable
from decimal import Decimal

from msgspec import Struct, field

from asyncsdk.account.recovery.agenda import Part
from asyncsdk.model import Fill, Order
from asyncsdk.model.amounts import EXACT, ZERO
from asyncsdk.timing import Timing

SECOND = 1000  # some venues cut the times of fills to whole seconds


def may_follow(time: int, other: int) -> bool:
    """Whether a listed time, which may have been cut, can be as late as another."""
    return (time if time % SECOND else time + SECOND) >= other


class _Span(Struct):
    since: int
    fills_from: int | None  # None if nothing tells which fills of the first second are old
    read_to: int
    settled_to: int  # what came before is older than the patience, and has been read
    orders_to: int  # how far past orders have been read
    is_resumed: bool = False  # orders were adopted whose fills are still to be read
    refused: set[Part] = field(default_factory=set)  # by the venue, as the market is halted


class Coverage:
    def __init__(self, timing: Timing) -> None:
        self._overlap = int(timing.overlap * SECOND)
        self._reach = int(max(timing.overlap, timing.patience) * SECOND) + SECOND
        self.opened_at = 0
        self.explained_to = 0  # where a market that is covered from now on begins
        self._clock_offset = 0
        self._spans: dict[str, _Span] = {}
        self._primed: set[tuple[str, str, str]] = set()
        self._past: set[tuple[str, str, str]] = set()
        self._past_orders: defaultdict[tuple[str, str], Decimal] = defaultdict(Decimal)

    @property
    def settled_to(self) -> int:
        """No fill before this time is still to come. A socket alone proves nothing."""
        times = [span.settled_to for span in self._spans.values() if not span.refused]
        return min([self.explained_to - self._reach, *times])

    def open(self, opened_at: int, clock_offset: int) -> None:
        self.opened_at = self.explained_to = opened_at
        self._clock_offset = clock_offset

    def name(self, symbol: str, since: int | None, *, is_exact: bool) -> None:
        """Cover a market from the opening, or from `since`. `is_exact` on a whole second."""
        start = self.opened_at if since is None else min(since, self.opened_at)
        fills_from = start if is_exact else start - SECOND + 1
        settled_to = min(fills_from, self.opened_at - self._reach)
        self._spans[symbol] = _Span(start, fills_from, start, settled_to, start, since is not None)

    def prime(self, symbol: str, fill: Fill) -> None:
        """This fill was listed before the stream opened."""
        self._primed.add(key := (symbol, fill.order_id, fill.id))
        self._past.add(key)
        self._past_orders[symbol, fill.order_id] += ZERO

    def is_old(self, symbol: str, fill: Fill, is_expected: bool) -> bool:
        """`is_expected` settles the first second of a market that was not named."""
        span = self._span(symbol)
        if (symbol, fill.order_id, fill.id) in self._primed:
            return True
        if span.fills_from is not None:
            return fill.time < span.fills_from
        return fill.time < span.since - (SECOND - 1 if is_expected else 0)

    def note_old(self, symbol: str, fill: Fill) -> bool:
        """Returns whether this is its first sight."""
        key, order = (symbol, fill.order_id, fill.id), (symbol, fill.order_id)
        if key in self._past:
            return False
        self._past.add(key)
        self._past_orders[order] = EXACT.add(self._past_orders[order], fill.quantity)
        return True

    def old_quantity(self, symbol: str, order_id: str) -> Decimal:
        """Of an order's old fills, those that a lagging list may have hidden at the opening."""
        return self._past_orders.get((symbol, order_id), ZERO)

    def predates(self, symbol: str, order: Order) -> bool:
        is_earlier = order.time is None or order.time < self._span(symbol).since
        return is_earlier or (symbol, order.id) in self._past_orders

    def since(self, symbol: str) -> int:
        return self._span(symbol).since

    def read_to(self, symbol: str) -> int:
        return self._span(symbol).read_to

    def is_resumed(self, symbol: str) -> bool:
        return self._span(symbol).is_resumed

    def start(self, part: Part, symbol: str, reaching: int | None, now: int) -> int:
        """Where a read begins. Each stretch is read again once older than the patience."""
        span = self._span(symbol)
        if part is Part.PAST_ORDERS:
            return min(span.orders_to, reaching or now) - self._reach
        if reaching is not None or span.is_resumed or span.settled_to < now - self._reach * 2:
            return min(span.settled_to, max(reaching or now, span.since) - SECOND)
        return max(min(span.read_to - self._overlap, span.read_to - SECOND), span.settled_to)

    def advance(self, part: Part, symbol: str, start: int, began: int) -> bool:
        """Note a read from `start` on. False if it does not join up with the last one."""
        span = self._span(symbol)
        if part is Part.PAST_ORDERS:
            span.orders_to = max(span.orders_to, began)
        elif part is Part.FILLS:
            if start > span.read_to:
                return False
            span.read_to, span.is_resumed = max(span.read_to, began), False
            if start <= span.settled_to:
                span.settled_to = max(span.settled_to, began - self._reach)
        return True

    def refuse(self, part: Part, symbol: str) -> None:
        self._span(symbol).refused.add(part)

    def allow(self, part: Part, symbol: str) -> None:
        self._span(symbol).refused.discard(part)

    def is_halted(self, symbol: str) -> bool:
        return symbol in self._spans and bool(self._spans[symbol].refused)

    def explain(self, until: int, covered: Iterable[str], searched: Container[object]) -> None:
        """The holdings show no unknown trade up to this time, so other markets need no span."""
        kept = {symbol: self._span(symbol) for symbol in covered}
        self._spans = {name: span for name, span in self._spans.items() if name in searched} | kept
        self.explained_to = until

    def follow_clock(self, offset: int) -> None:
        """If the venue's clock has stepped back, it stamps new fills with times already read."""
        step, self._clock_offset = self._clock_offset - offset, offset
        if step < SECOND / 2:
            return
        self.explained_to -= step
        self.opened_at = min(self.opened_at, self.explained_to)
        for span in self._spans.values():
            span.read_to -= step
            span.settled_to -= step
            span.orders_to -= step
            if span.read_to < span.since:
                span.since, span.fills_from = span.read_to, span.read_to - SECOND + 1

    def _span(self, symbol: str) -> _Span:
        if symbol not in self._spans:
            start = self.explained_to
            self._spans[symbol] = _Span(self.opened_at, None, start, start - self._reach, start)
        return self._spans[symbol]
