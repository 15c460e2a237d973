"""The ledger: every report about an account passes through it. Pure: no I/O and no clock.

Frames, REST replies and recovery may repeat each other and arrive in any order. Out comes each
fill once, and each order moving only forwards, after the fills that it reports.
"""

from collections import deque
from collections.abc import Callable
from decimal import Decimal

from msgspec import Struct, structs

from asyncsdk.account.balances import Balances
from asyncsdk.model import Balance, Fill, Order, OrderStatus, Source
from asyncsdk.model.amounts import EXACT, ZERO

KEPT = 10_000  # fills, and finished orders, that are remembered even when settled
CEILING = 100_000  # and the most that are remembered while recovery cannot settle them

_FINAL = 4
_RANK = {
    OrderStatus.UNKNOWN: -1,
    OrderStatus.PENDING: 0,
    OrderStatus.OPEN: 1,
    OrderStatus.PARTIALLY_FILLED: 2,
    OrderStatus.CANCELING: 3,
} | {status: _FINAL for status in OrderStatus if status.is_final}
_FACTS = ("client_order_id", "price", "quantity", "quote_quantity", "time")
_REST = Source.REST
_add = EXACT.add


class Entry(Struct, eq=False, gc=False):
    """All that is known of one order."""

    symbol: str
    id: str
    order: Order | None = None  # None while only its fills are known
    delivered: Order | None = None
    rank: int = -1
    explained: Decimal = ZERO  # by fills seen, or by fills from before the stream opened
    adopted: Decimal = ZERO  # filled when it was adopted, less what has been doubted since
    doubted: Decimal = ZERO  # fills left out of `explained`, as `adopted` may have included them

    @property
    def is_final(self) -> bool:
        return self.rank == _FINAL


class Ledger:
    def __init__(
        self,
        emit: Callable[[Order | Fill | Balance], None],
        doubt: Callable[[], None],
        watchers: dict[str, list[Callable[[Order], None]]] | None = None,
    ) -> None:
        """`doubt` asks for a read over REST. `watchers` are called by order id or client id."""
        self._emit = emit
        self._doubt = doubt
        self._watchers = {} if watchers is None else watchers
        self.balances = Balances(emit, self.cue)
        self.balance = self.balances.update
        self.open_orders: dict[str, Order] = {}
        self.entries: dict[str, dict[str, Entry]] = {}  # by symbol, then order id
        self.client_ids: dict[str, Entry] = {}
        self.short: set[Entry] = set()  # they report more than their fills add up to
        self.orphans: set[Entry] = set()  # fills without an order
        self.unheard: set[str | Entry] = set()  # found by an audit; frames strike them off
        self.uncounted: deque[Fill] = deque(maxlen=CEILING)  # for the check of balances
        self.cued = False  # something asked for a read that no frame can make needless
        self.adopted_by = -1  # fills after this time are in no order that was adopted
        self.forgotten = -1  # fills up to this time can no longer be told from repeats
        self.forgotten_orders = -1  # and finished orders created up to this time
        self._fill_times: dict[str, int] = {}
        self._fill_keys: deque[str] = deque()
        self._finished: deque[Entry] = deque()
        self._placing: dict[int, str] = {}
        self._unnamed: dict[Entry, int] = {}
        self._last_ticket = 0

    def cover(self, symbol: str) -> dict[str, Entry]:
        return self.entries.setdefault(symbol, {})

    def cue(self, symbol: str | None = None) -> None:
        if symbol is not None:
            self.cover(symbol)
        self.cued = True
        self._doubt()

    def fill(self, fill: Fill) -> bool:
        """Returns whether it was new."""
        key = f"{fill.symbol}:{fill.order_id}:{fill.id}"
        if key in self._fill_times:
            if fill.source is not _REST:
                self.unheard.discard(key)
            return False
        if fill.time <= self.forgotten and fill.source is _REST:
            return False
        self._fill_times[key] = fill.time
        self._fill_keys.append(key)
        if len(self._fill_keys) > CEILING:
            self._forget_fill()
        self.uncounted.append(fill)

        entry = self._entry(fill.symbol, fill.order_id)
        entry.explained = _add(entry.explained, fill.quantity) if entry.explained else fill.quantity
        if fill.time <= self.adopted_by:
            _discount(entry, fill)
        self._emit(fill)
        if entry.order is None:
            self.orphans.add(entry)
        elif entry.order is not entry.delivered or entry in self.short:
            self._deliver_if_ready(entry, entry.order)
        return True

    def order(self, order: Order) -> Entry:
        entry = self._entry(order.symbol, order.id)
        if self.unheard and order.source is not _REST:
            self.unheard.discard(entry)
        old = entry.order
        rank = _RANK[order.status]
        if old is None:
            if self.orphans:
                self.orphans.discard(entry)
            if order.client_order_id is None and order.symbol in self._placing.values():
                self._unnamed[entry] = self._last_ticket  # a reply on its way may name it
        elif (merged := _merge(old, entry.rank, order, rank)) is None:
            return entry
        else:
            order = merged
        entry.order = order
        if order.client_order_id is not None:
            self.client_ids[order.client_order_id] = entry
        if rank > entry.rank:
            entry.rank = rank
            if rank == _FINAL:
                self._finished.append(entry)
                if len(self._finished) > CEILING:
                    self._forget_order()
        if self._watchers:
            for name in (order.id, order.client_order_id):
                for watcher in self._watchers.get(name or "", ()):
                    watcher(order)
        self._deliver_if_ready(entry, order)
        return entry

    def adopt(self, order: Order, *, fills_follow: bool = False) -> None:
        """Take an order as it stands, without an event. Its fills are past, unless they follow."""
        emit, self._emit = self._emit, lambda _: None
        try:
            entry = self.order(order)
            self._deliver(entry, entry.order or order)
            if not fills_follow:
                entry.adopted = order.filled or ZERO
                self.excuse(entry, entry.adopted)
        finally:
            self._emit = emit

    def excuse(self, entry: Entry, filled: Decimal) -> None:
        """Stop waiting for the fills behind this much of an order."""
        if filled > entry.explained:
            spent = EXACT.subtract(filled, entry.explained)
            entry.explained, entry.doubted = filled, max(EXACT.subtract(entry.doubted, spent), ZERO)
        if entry.order is not None:
            self._deliver_if_ready(entry, entry.order)

    def deliver_held(self) -> None:
        """Fills cannot be read just now. Their orders go ahead, and the search goes on."""
        for entry in self.short:
            if entry.order is not None and entry.order is not entry.delivered:
                self._deliver(entry, entry.order)

    def abandon(self, entry: Entry) -> None:
        """The venue no longer knows this order, and never said how it ended."""
        self.orphans.discard(entry)
        self.short.discard(entry)
        self._remove(entry)
        if entry.order is not None:
            self.open_orders.pop(entry.id, None)
            self._emit(structs.replace(entry.order, status=OrderStatus.UNKNOWN, raw_status=None))

    def begin_placing(self, symbol: str) -> int:
        self.cover(symbol)
        self._last_ticket += 1
        self._placing[self._last_ticket] = symbol
        return self._last_ticket

    def end_placing(self, ticket: int) -> None:
        del self._placing[ticket]
        oldest = next(iter(self._placing), self._last_ticket + 1)
        for entry in [entry for entry, awaited in self._unnamed.items() if awaited < oldest]:
            del self._unnamed[entry]
            if entry.order is not None:
                self._deliver_if_ready(entry, entry.order)

    def find(self, symbol: str, order_id: str) -> Order | None:
        entry = self.entries.get(symbol, {}).get(order_id)
        return entry.order if entry else None

    def find_by_client_id(self, client_order_id: str) -> Order | None:
        entry = self.client_ids.get(client_order_id)
        return entry.order if entry else None

    def unfinished_orders(self) -> list[Order]:
        """In every market, whether or not they have been delivered."""
        entries = (entry for symbol in self.entries for entry in self.unfinished(symbol))
        return [entry.order for entry in entries if entry.order is not None]

    def unfinished(self, symbol: str) -> list[Entry]:
        entries = self.entries.get(symbol, {}).values()
        return [entry for entry in entries if entry.rank != _FINAL and entry.order is not None]

    def settle(self, before: int) -> None:
        """History before this time will not be read again, so its memory can go."""
        while len(self._fill_keys) > KEPT and self._fill_times[self._fill_keys[0]] < before:
            self._forget_fill()
        for _ in range(len(self._finished) - KEPT):
            oldest = self._finished[0].order
            if oldest is not None and (oldest.time or 0) >= before:
                break
            self._forget_order()

    def _entry(self, symbol: str, order_id: str) -> Entry:
        entries = self.entries.get(symbol) or self.cover(symbol)
        entry = entries.get(order_id)
        if entry is None:
            entry = entries[order_id] = Entry(symbol, order_id)
        return entry

    def _deliver_if_ready(self, entry: Entry, order: Order) -> None:
        if order.filled and order.filled > entry.explained:
            if entry not in self.short:
                self.short.add(entry)
                self._doubt()
            return
        if self.short:
            self.short.discard(entry)
        if self._unnamed and entry in self._unnamed and order.client_order_id is None:
            return
        if order is not entry.delivered:
            self._deliver(entry, order)

    def _deliver(self, entry: Entry, order: Order) -> None:
        entry.delivered = order
        if entry.rank == _FINAL:
            self.open_orders.pop(order.id, None)
        else:
            self.open_orders[order.id] = order
        self._emit(order)

    def _remove(self, entry: Entry) -> None:
        self.entries[entry.symbol].pop(entry.id, None)
        client_id = (entry.order and entry.order.client_order_id) or ""
        if self.client_ids.get(client_id) is entry:
            del self.client_ids[client_id]

    def _forget_fill(self) -> None:
        self.forgotten = max(self.forgotten, self._fill_times.pop(self._fill_keys.popleft()))

    def _forget_order(self) -> None:
        entry = self._finished.popleft()
        if entry not in self.short:
            self._remove(entry)
            created = entry.order.time if entry.order else None
            self.forgotten_orders = max(self.forgotten_orders, created or -1)
        elif len(self._finished) < CEILING:
            self._finished.append(entry)


def _discount(entry: Entry, fill: Fill) -> None:
    """Counted twice, a fill would let a later update overtake its own fill."""
    overlap = min(entry.adopted, fill.quantity)
    entry.adopted = EXACT.subtract(entry.adopted, overlap)
    entry.explained = EXACT.subtract(entry.explained, overlap)
    entry.doubted = _add(entry.doubted, overlap)


def _merge(old: Order, old_rank: int, new: Order, new_rank: int) -> Order | None:
    """The furthest state that two reports support, or None if the new one adds nothing."""
    old_filled, new_filled = old.filled or ZERO, new.filled or ZERO
    more_filled = new_filled > old_filled
    if new_rank == -1:  # an unknown status is neither ahead nor behind
        status_moves = old_rank != _FINAL and new.raw_status != old.raw_status
    elif new_rank == old_rank:
        status_moves = more_filled or old.status is OrderStatus.UNKNOWN
    else:
        status_moves = new_rank > old_rank
    takes_fill = new.filled is not None and (more_filled or new_filled == old_filled)

    is_whole = new.client_order_id and new.price and new.quantity and new.time
    if status_moves and takes_fill and is_whole:
        return new  # the usual case

    changes = {
        fact: getattr(new, fact)
        for fact in _FACTS
        if getattr(old, fact) is None and getattr(new, fact) is not None
    }
    if not (status_moves or more_filled or "client_order_id" in changes):
        return None
    if status_moves:
        changes |= {"status": new.status, "raw_status": new.raw_status}
    if takes_fill:
        changes |= {"filled": new.filled, "filled_quote": new.filled_quote}
    return structs.replace(old, source=new.source, **changes)


def advance(old: Order, new: Order) -> Order:
    """The furthest state that two reports of one order support."""
    return _merge(old, _RANK[old.status], new, _RANK[new.status]) or old
