"""The ledger: every report about an account passes through it. It does no I/O and sets no timer.

Frames, REST replies and recovery may repeat each other and arrive in any order. Out comes each
fill once, and each order moving only forwards, after the fills that it reports. Others may read
its public fields; only its own methods change them.
"""

import sys
import time
from collections import defaultdict, deque
from collections.abc import Callable, Iterable, Iterator, Mapping
from decimal import Decimal
from itertools import takewhile
from operator import attrgetter

from msgspec import structs

from asyncsdk.account.balances import Balances
from asyncsdk.account.entry import FINAL, RANK, AnOrder, Entry, merge
from asyncsdk.account.fill_log import TWIN_MS, FillLog, Heard
from asyncsdk.account.twins import sort_out
from asyncsdk.model import Balance, Fill, Order, OrderStatus, Source
from asyncsdk.model.amounts import EXACT, ZERO

KEPT = 10_000  # fills, and finished orders, that are remembered even when settled
CEILING = 100_000  # and the most that are remembered while recovery cannot settle them
AT_ONCE = 250  # that are counted or forgotten in one turn, as frames wait meanwhile

_REST = Source.REST
_NONE: Mapping[str, Entry] = {}
_add = EXACT.add


class Ledger:
    def __init__(
        self,
        emit: Callable[[Order | Fill | Balance], None],
        wake: Callable[[], None],
        watchers: dict[str, list[Callable[[Order], None]]] | None = None,
        market_id: Callable[[str], str] = str,
    ) -> None:
        """`wake` says that there is work for recovery. `watchers` go by order id or client id."""
        self._emit = emit
        self._wake = wake
        self._watchers = {} if watchers is None else watchers
        self._market_id = market_id
        self.balances = Balances(emit, self.cue, time.monotonic)
        self.balance = self.balances.update
        self.open_orders: dict[str, Order] = {}
        self.markets: dict[str, dict[str, Entry]] = {}  # those covered, by first name
        self.names: dict[str, str] = {}  # the first name, by each name that has been used
        self.short: set[Entry] = set()  # they report more than their fills add up to
        self.orphans: set[Entry] = set()  # fills without an order
        self.disputed: dict[Entry, list[Fill]] = {}  # listed fills that their order has no room for
        self.unheard: set[str | Entry] = set()  # found by an audit; frames strike them off
        self.forgotten_orders = -1  # finished orders created up to this time may come again
        self._names_by_id: dict[str, str] = {}
        self._client_ids: dict[str, Entry] | None = None
        self._cues: dict[str | None, bool] = {}
        self._uncounted: deque[tuple[float, Fill]] = deque(maxlen=CEILING)
        self._fills = FillLog()
        self._past: set[str] = set()
        self._ids_agree = False  # a frame and a list have given some fill the same id
        self._left_to_list: set[str] = set()
        self._unfinished: dict[Entry, None] = {}
        self._finished: deque[Entry] = deque()
        self._placing: dict[int, str] = {}
        self._unnamed: dict[Entry, int] = {}
        self._last_ticket = 0

    @property
    def forgotten(self) -> int:
        """Fills up to this time can no longer be told from repeats."""
        return self._fills.forgotten

    def cover(self, symbol: str) -> str:
        """Answer for this market from now on. Returns its first name, as a venue may rename it."""
        if symbol not in self.names:
            name = self.names[symbol] = self._names_by_id.setdefault(
                self._market_id(symbol), symbol
            )
            self.markets.setdefault(name, {})
        return self.names[symbol]

    def first_name(self, symbol: str) -> str:
        return self.names.get(symbol) or self._names_by_id.get(self._market_id(symbol), symbol)

    def cue(self, symbol: str | None = None, *, can_wait: bool = False) -> None:
        """Something happened that only REST can tell in full."""
        name = None if symbol is None else self.cover(symbol)
        self._cues[name] = can_wait and self._cues.get(name, True)
        self._wake()

    def fill(self, fill: Fill) -> bool:
        """Returns whether it was new. Fills from a list pass through `sift` first."""
        name = self.names.get(fill.symbol) or self.cover(fill.symbol)
        key = f"{name}:{fill.order_id}:{fill.id}"
        fills, is_listed = self._fills, fill.source is _REST
        if key in fills.taken:
            if not is_listed:
                self.unheard.discard(key)
            return False
        if is_listed and fill.time <= fills.forgotten:
            return False
        entry = self.markets[name].get(fill.order_id) or self._add_entry(name, fill.order_id)
        if not is_listed and fill.time <= entry.listed_to and not self._ids_agree:
            self._left_to_list.add(key)  # it may have been delivered under another id
            self.cue(name)
            return False

        heard = None if is_listed else Heard(name, entry.id, fill.price, fill.quantity, fill.time)
        fills.add(key, fill.time, heard)
        if len(fills.taken) > CEILING:
            fills.forget(CEILING)
        if key not in self._past:
            self._uncounted.append((time.monotonic(), fill))
            if len(self._uncounted) == AT_ONCE:
                self._wake()
        entry.explained = _add(entry.explained, fill.quantity) if entry.explained else fill.quantity
        if fill.time <= entry.excused_to:
            _discount(entry, fill)
        self._emit(fill)
        if entry.order is None:
            self.orphans.add(entry)
        elif entry.order is not entry.delivered or entry in self.short:
            self._deliver_if_ready(entry, entry.order)
        return True

    def confirm_fills(
        self, symbol: str, order_ids: Iterable[str], fill_ids: Iterable[str]
    ) -> list[bool]:
        """Note that a list shows these ids. Returns whether each fill has been taken."""
        name = self.first_name(symbol)
        pairs = zip(order_ids, fill_ids, strict=True)
        keys = [f"{name}:{order_id}:{fill_id}" for order_id, fill_id in pairs]
        if not self._ids_agree:
            was_heard = any(map(self._fills.taken.get, keys))
            self._ids_agree = was_heard or not self._left_to_list.isdisjoint(keys)
        return self._fills.confirm(keys)

    def have_ended(
        self, symbol: str, order_ids: Iterable[str], filled: Iterable[Decimal]
    ) -> list[bool]:
        """Whether each spot order is over, and a report of this much filled can add nothing."""
        entries = map(self.markets.get(self.first_name(symbol), _NONE).get, order_ids)
        return [
            entry is not None and entry.ended_with == amount
            for entry, amount in zip(entries, filled, strict=True)
        ]

    def sift(self, symbol: str, listed: list[Fill]) -> list[Fill]:
        """Those of one market's listed fills that are no repeats, whichever ids the list uses."""
        name = self.first_name(symbol)
        fresh: list[Fill] = []
        by_order = defaultdict(list)
        order_ids, ids = [fill.order_id for fill in listed], [fill.id for fill in listed]
        for fill, is_taken in zip(listed, self.confirm_fills(symbol, order_ids, ids), strict=True):
            if not is_taken and fill.time > self.forgotten:
                fresh.append(fill)
                by_order[fill.order_id].append(fill)
        self.disputed = {each: held for each, held in self.disputed.items() if each.symbol != name}
        withheld: set[Fill] = set()
        unlisted = self._fills.unlisted(name, by_order) if by_order else {}
        for order_id, fills in by_order.items():
            entry = self._entry(self.cover(symbol), order_id)
            twins, excess = sort_out(entry, unlisted[order_id], fills)
            withheld.update(twins, excess)
            if excess:
                self.disputed[entry] = excess
            if len(twins) + len(excess) < len(fills):
                entry.listed_to = max(entry.listed_to, fills[-1].time + TWIN_MS)
        return [fill for fill in fresh if fill not in withheld]

    def order(self, order: Order) -> Entry:
        name = self.names.get(order.symbol) or self.cover(order.symbol)
        entry = self.markets[name].get(order.id) or self._add_entry(name, order.id)
        if self.unheard and order.source is not _REST:
            self.unheard.discard(entry)
        old = entry.order
        rank = RANK[order.status]
        if old is None:
            self._unfinished[entry] = None
            if self.orphans:
                self.orphans.discard(entry)
            if order.client_order_id is None and name in self._placing.values():
                self._unnamed[entry] = self._last_ticket  # a reply on its way may name it
        elif (merged := merge(old, entry.rank, order, rank)) is None:
            return entry
        else:
            order = merged
        entry.order, entry.changed_at = order, time.monotonic()
        if self._client_ids is not None and order.client_order_id is not None:
            self._client_ids[order.client_order_id] = entry
        if rank > entry.rank:
            entry.rank = rank
            if rank == FINAL:
                self._unfinished.pop(entry, None)
                self._finished.append(entry)
                if len(self._finished) > CEILING:
                    self._forget_orders(CEILING)
        if entry.rank == FINAL and order.client_order_id is not None:
            entry.ended_with = order.filled
        if self._watchers:
            for watched in (order.id, order.client_order_id):
                for watcher in self._watchers.get(watched or "", ()):
                    watcher(order)
        if self.short or self._unnamed or (order.filled and order.filled > entry.explained):
            self._deliver_if_ready(entry, order)
        else:
            self._deliver(entry, order)
        return entry

    def adopt(self, order: Order, as_of: int = -1, *, fills_follow: bool = False) -> None:
        """Take an order as it stands, without an event. Its fills are past, unless they follow."""
        emit, self._emit = self._emit, lambda _: None
        try:
            entry = self.order(order)
            entry.changed_at = -1
            self._deliver(entry, entry.order or order)
            if not fills_follow:
                self.excuse(entry, entry.filled, as_of)
        finally:
            self._emit = emit

    def excuse(self, entry: Entry, filled: Decimal, as_of: int) -> None:
        """Stop waiting for the fills behind this much of an order, all made by `as_of`."""
        if (missing := EXACT.subtract(filled, entry.accounted)) > 0:
            entry.excused, entry.excused_to = _add(entry.excused, missing), as_of
            entry.doubted = max(EXACT.subtract(entry.doubted, missing), ZERO)
        if entry.order is not None:
            self._deliver_if_ready(entry, entry.order)

    def dismiss_dispute(self, entry: Entry) -> None:
        """Take the listed fills that the order has no room for as repeats, for good."""
        for fill in self.disputed.pop(entry):
            self._fills.add(f"{entry.symbol}:{entry.id}:{fill.id}", fill.time)

    def deliver_held(self, name: str) -> None:
        """A market's fills cannot be read just now. Its orders go ahead, and the search goes on."""
        for entry in self.short:
            if entry.symbol == name and entry.order and entry.order is not entry.delivered:
                self._deliver(entry, entry.order)

    def end_if_filled(self, entry: Entry) -> None:
        """An order whose fills add up to all of it is over, whatever else is known."""
        order = entry.order
        if order and order.quantity and entry.explained >= order.quantity and not entry.is_final:
            end = {"status": OrderStatus.FILLED, "raw_status": None, "filled": order.quantity}
            self.order(structs.replace(order, **end, filled_quote=None, source=_REST))

    def abandon(self, entry: Entry) -> None:
        """The order has left the book, and the venue never said how it ended."""
        self.orphans.discard(entry)
        self.short.discard(entry)
        self._unfinished.pop(entry, None)
        self._remove(entry)
        if entry.order is not None:
            self.open_orders.pop(entry.id, None)
            self._emit(structs.replace(entry.order, status=OrderStatus.UNKNOWN, raw_status=None))

    def begin_placing(self, symbol: str) -> int:
        self._last_ticket += 1
        self._placing[self._last_ticket] = self.cover(symbol)
        return self._last_ticket

    def end_placing(self, ticket: int) -> None:
        del self._placing[ticket]
        oldest = next(iter(self._placing), self._last_ticket + 1)
        for entry in [entry for entry, awaited in self._unnamed.items() if awaited < oldest]:
            del self._unnamed[entry]
            if entry.order is not None:
                self._deliver_if_ready(entry, entry.order)

    def entry(self, symbol: str, order_id: str) -> Entry | None:
        return self.markets.get(self.first_name(symbol), {}).get(order_id)

    def find(self, symbol: str, order_id: str) -> Order | None:
        entry = self.entry(symbol, order_id)
        return entry.order if entry else None

    def find_by_client_id(self, client_order_id: str) -> Order | None:
        """The index begins at the first call: a bot that names no order seldom makes one."""
        if self._client_ids is None:
            entries = (entry for market in self.markets.values() for entry in market.values())
            self._client_ids = {
                entry.order.client_order_id: entry
                for entry in sorted(entries, key=attrgetter("changed_at"))
                if entry.order is not None and entry.order.client_order_id is not None
            }
        entry = self._client_ids.get(client_order_id)
        return entry.order if entry else None

    def unfinished(self) -> list[Entry]:
        """In every market, whether or not they have been delivered."""
        return list(self._unfinished)

    def unfinished_orders(self) -> list[Order]:
        return [entry.order for entry in self.unfinished() if entry.order is not None]

    def finished_since(self, moment: float) -> Iterator[Entry]:
        return takewhile(lambda entry: entry.changed_at >= moment, reversed(self._finished))

    def take_cues(self) -> dict[str | None, bool]:
        """The markets cued since the last call, and whether each can wait."""
        cues, self._cues = self._cues, {}
        return cues

    def note_past(self, fill: Fill) -> None:
        """A fill from before the stream: it is not delivered, but it moved the balances.

        A frame may tell of it too, if it came as the stream opened. It still counts once.
        """
        key = f"{self.first_name(fill.symbol)}:{fill.order_id}:{fill.id}"
        if key not in self._fills.taken:
            self._past.add(key)
            self._uncounted.append((time.monotonic(), fill))

    def take_uncounted(self) -> list[tuple[float, Fill]]:
        """The fills since the last call, each with the moment that it became known."""
        fills = list(self._uncounted)
        self._uncounted.clear()
        return fills

    def await_frame(self, found: Entry | Fill) -> None:
        """An audit found this first. A sound socket is about to deliver it too."""
        if isinstance(found, Fill):
            self.unheard.add(f"{self.first_name(found.symbol)}:{found.order_id}:{found.id}")
        else:
            self.unheard.add(found)

    def await_no_frames(self) -> None:
        self.unheard.clear()

    def settle(self, before: int) -> bool:
        """History before this time will not be read again. Forgets some, and says if it did."""
        if self._ids_agree or len(self._left_to_list) > KEPT:
            self._left_to_list.clear()
        fills, orders = len(self._fills.taken), len(self._finished)
        self._fills.forget(max(fills - AT_ONCE, KEPT), before)
        self._forget_orders(max(orders - AT_ONCE, KEPT), before)
        return len(self._fills.taken) < fills or len(self._finished) < orders

    def _entry(self, name: str, order_id: str) -> Entry:
        return self.markets[name].get(order_id) or self._add_entry(name, order_id)

    def _add_entry(self, name: str, order_id: str) -> Entry:
        entry = self.markets[name][order_id] = Entry(name, order_id)
        return entry

    def _deliver_if_ready(self, entry: Entry, order: Order) -> None:
        filled = order.filled
        if filled and filled > entry.explained and filled > entry.accounted:
            if entry not in self.short:
                self.short.add(entry)
                entry.short_since = time.monotonic()
                self._wake()
            return
        if self.short:
            self.short.discard(entry)
        if self._unnamed and entry in self._unnamed and order.client_order_id is None:
            return
        if order is not entry.delivered:
            self._deliver(entry, order)

    def _deliver(self, entry: Entry, order: Order) -> None:
        entry.delivered = order
        if entry.rank == FINAL:
            self.open_orders.pop(order.id, None)
        else:
            self.open_orders[order.id] = order
        self._emit(order)

    def _remove(self, entry: Entry) -> None:
        self.markets[entry.symbol].pop(entry.id, None)
        if self._client_ids and entry.order is not None:
            client_id = entry.order.client_order_id or ""
            if self._client_ids.get(client_id) is entry:
                del self._client_ids[client_id]

    def _forget_orders(self, kept: int, before: int = sys.maxsize) -> None:
        finished = self._finished
        for _ in range(len(finished) - kept):
            entry = finished[0]
            created = entry.order.time if entry.order else None
            if (created or 0) >= before:
                break
            finished.popleft()
            if entry not in self.short:
                self._remove(entry)
                if created and created > self.forgotten_orders:
                    self.forgotten_orders = created
            elif len(finished) < CEILING:
                finished.append(entry)


def _discount(entry: Entry, fill: Fill) -> None:
    """Counted twice, a fill would let a later update overtake its own fill."""
    overlap = min(entry.excused, fill.quantity)
    entry.excused = EXACT.subtract(entry.excused, overlap)
    entry.doubted = _add(entry.doubted, overlap)


def advance(old: AnOrder, new: AnOrder) -> AnOrder:
    """The furthest state that two reports of one order support."""
    return merge(old, RANK[old.status], new, RANK[new.status]) or old
