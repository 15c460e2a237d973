"""What the lists have yet to show, and when to stop waiting for it. Pure: no I/O and no clock.

A venue's lists lag behind its engine, so an early miss proves nothing. Each loose end is looked
for again and again, and is given up only by a read that began after the patience had passed.
"""

import math
from collections.abc import Iterable, Iterator
from decimal import Decimal

from msgspec import Struct

from asyncsdk.account.entry import Entry
from asyncsdk.account.ledger import Ledger
from asyncsdk.account.recovery.agenda import Agenda, Need, Part, Urgency
from asyncsdk.account.recovery.coverage import SECOND, Coverage
from asyncsdk.account.recovery.hopes import Hopes
from asyncsdk.adapter.adapter import ended
from asyncsdk.adapter.paging import UnreadableRow
from asyncsdk.model import Gap, OrderStatus, Source
from asyncsdk.model.amounts import EXACT
from asyncsdk.timing import Timing

_LEAST_LOOK_UPS = 4  # one that fails or lags after a long silence proves nothing
_ENDING = (OrderStatus.UNKNOWN, OrderStatus.CANCELING)


class _Shortfall(Struct):
    since: float
    filled: Decimal


class _Absence(Struct):
    since: float
    looked_up_at: float = -math.inf
    look_ups: int = 0


class LooseEnds:
    def __init__(self, ledger: Ledger, agenda: Agenda, coverage: Coverage, timing: Timing) -> None:
        self._ledger = ledger
        self._agenda = agenda
        self._coverage = coverage
        self._timing = timing
        self._shortfalls: dict[Entry, _Shortfall] = {}  # orders that are ahead of their fills
        self._outrun: dict[Entry, float] = {}  # orders that are behind their fills
        self._disputes: dict[Entry, float] = {}
        self._absences: dict[Entry, _Absence] = {}  # not in the open list, and not known to be over
        self._unreadable: dict[tuple[Part, str], dict[UnreadableRow, tuple[float, int]]] = {}
        self._told: set[UnreadableRow] = set()
        self._left_to_check: set[str | None] = set()
        self.hopes = Hopes(agenda, timing)

    def needs(self) -> Iterator[Need]:
        for entry in self._ledger.short - self._shortfalls.keys():
            is_heard = entry.order is not None and entry.order.source is Source.STREAM
            after = entry.short_since + (self._timing.settle if is_heard else 0)
            yield Need(Part.FILLS, entry.symbol, after, Urgency.AWAITED)
        for part, symbol, since, start in self._awaited():
            yield Need(part, symbol, self._agenda.retry(part, symbol, since), Urgency.OWED, start)
        yield from self.hopes.needs()

    def in_doubt_since(self) -> float:
        given_up = self._agenda.is_given_up
        times = (since for part, name, since, _ in self._awaited() if not given_up((part, name)))
        return min(times, default=math.inf)

    def hope(self, symbol: str, start: int, now: float) -> None:
        """A Gap has been said from `start` on, and its fills may yet be listed."""
        self.hopes.add(symbol, max(start, self._coverage.since(symbol)), now)

    def leave_to_check(self, needs: Iterable[Need]) -> None:
        """Where the holdings are off too, their verdict may go first, so one Gap tells of both."""
        self._left_to_check = {need.symbol for need in needs if need.urgency is Urgency.AWAITED}

    def excuse_shortfalls(self, symbol: str, time: int) -> bool:
        """A Gap covers the market's missing fills. Returns whether any were awaited."""
        short = [entry for entry in self._ledger.short if entry.symbol == symbol]
        for entry in short:
            self._ledger.excuse(entry, entry.filled, time)
        return bool(short)

    def await_order(self, entry: Entry, now: float) -> None:
        """A list showed a fill, so the order has moved on."""
        self._outrun.setdefault(entry, now)

    def tidy(self, now: float) -> None:
        ledger, patience = self._ledger, self._timing.patience
        self._shortfalls = {k: v for k, v in self._shortfalls.items() if k in ledger.short}
        self._disputes = {k: v for k, v in self._disputes.items() if k in ledger.disputed}
        self._absences = {k: v for k, v in self._absences.items() if not k.is_final}
        self._outrun = {k: v for k, v in self._outrun.items() if now < v + patience and _lags(k)}

    def after_fills(self, symbol: str, began: float, now: float, time: int) -> Iterator[Gap]:
        """Judge a market's orders by a read of its fills. `time` is the venue's."""
        ledger = self._ledger
        for entry in [each for each in ledger.short if each.symbol == symbol]:
            if entry.short_since <= began and self._is_lost(entry, began, time):
                reason = f"order {entry.id} has filled more than the venue's list of fills explains"
                self.hope(symbol, self._start_of(entry), now)
                yield Gap(reason, (symbol,), self._start_of(entry), time)
        for entry in [each for each in ledger.disputed if each.symbol == symbol]:
            if began >= self._disputes.setdefault(entry, now) + self._timing.patience:
                ledger.dismiss_dispute(entry)
                reason = (
                    f"the venue's list and its socket disagree on the fills of order {entry.id}"
                )
                yield Gap(reason, (symbol,), self._start_of(entry), time)

    def after_rows(
        self, need: Need, rows: Iterable[UnreadableRow], began: float, time: int
    ) -> Iterator[Gap]:
        """Judge the rows that a read of `need` could not make out."""
        symbol = need.symbol or ""
        before = self._unreadable.pop((need.part, symbol), {})
        first_sight = began, self._coverage.read_to(symbol)
        for row in set(rows) - self._told:
            since, start = before.get(row, first_sight)
            if began < since + self._timing.patience:
                self._unreadable.setdefault((need.part, symbol), {})[row] = since, start
            else:
                self._told.add(row)
                yield Gap(f"a row cannot be read: {row.reason}", (symbol,), row.time or start, time)

    def overlook(self, rows: Iterable[UnreadableRow]) -> None:
        self._told.update(rows)

    def after_open_orders(self, symbol: str, absent: list[Entry], began: float) -> None:
        others = {entry: each for entry, each in self._absences.items() if entry.symbol != symbol}
        self._absences = others | {e: self._absences.get(e) or _Absence(began) for e in absent}

    def looked_up_at(self, entry: Entry) -> float:
        return self._absences[entry].looked_up_at if entry in self._absences else math.inf

    def overlook_if_recent(self, entry: Entry, now: float) -> None:
        """The lists may not have caught up with the order's last frame."""
        is_heard = entry.order is not None and entry.order.source is Source.STREAM
        if is_heard and now < entry.changed_at + self._timing.patience:
            self._absences.pop(entry, None)

    def after_look_up(self, entry: Entry, listed_at: float, now: float, time: int) -> Gap | None:
        """An order that stays out of the open list ends, whatever the venue calls it."""
        absence = self._absences.get(entry)
        if absence is None or entry.is_final:
            return None
        if absence.look_ups and entry.changed_at > absence.looked_up_at:
            absence.since, absence.look_ups = entry.changed_at, 0  # it was alive then
        absence.looked_up_at = now
        absence.look_ups += 1
        if absence.look_ups < _LEAST_LOOK_UPS or listed_at < absence.since + self._timing.patience:
            return None
        del self._absences[entry]
        self._ledger.end_if_filled(entry)
        if entry.order is not None and (entry.is_final or entry.order.status in _ENDING):
            self._ledger.order(ended(entry.order))
            return None
        self._ledger.abandon(entry)
        reason = f"the venue no longer lists order {entry.id}, and never said how it ended"
        return Gap(reason, (entry.symbol,), self._start_of(entry), time)

    def give_up(self, symbol: str, time: int) -> bool:
        """The market's lists are refused. Returns whether fills were awaited."""
        for waits in (self._outrun, self._disputes, self._absences):
            for entry in [each for each in waits if each.symbol == symbol]:
                del waits[entry]
        self._unreadable = {key: each for key, each in self._unreadable.items() if key[1] != symbol}
        return self.excuse_shortfalls(symbol, time)

    def _awaited(self) -> Iterator[tuple[Part, str, float, int | None]]:
        for entry, shortfall in self._shortfalls.items():
            if entry in self._ledger.short:
                yield Part.FILLS, entry.symbol, shortfall.since, self._start_of(entry)
        for entry, since in self._disputes.items():
            yield Part.OPEN_ORDERS, entry.symbol, since, None
            yield Part.FILLS, entry.symbol, since, self._start_of(entry)
        for entry, since in self._outrun.items():
            if _lags(entry):
                yield Part.OPEN_ORDERS, entry.symbol, since, None
        for entry, absence in self._absences.items():
            if not entry.is_final:
                yield Part.OPEN_ORDERS, entry.symbol, absence.since, None
        for (part, symbol), rows in self._unreadable.items():
            for since, start in rows.values():
                yield part, symbol, since, start

    def _is_lost(self, entry: Entry, began: float, time: int) -> bool:
        """Wait on for an order's missing fills, or let it go ahead without them."""
        coverage, order = self._coverage, entry.order
        assert order is not None
        is_forgotten = (order.time or 0) <= self._ledger.forgotten_orders
        is_old = coverage.predates(entry.symbol, order) or is_forgotten
        is_first_sight = entry.delivered is None or coverage.is_resumed(entry.symbol)
        unseen = EXACT.add(entry.doubted, coverage.old_quantity(entry.symbol, entry.id))
        is_past = (is_old and is_first_sight) or EXACT.add(entry.accounted, unseen) >= entry.filled
        if is_past and entry.changed_at <= began:
            self._ledger.excuse(entry, entry.filled, time + SECOND)
            return False
        shortfall = self._shortfalls.get(entry)
        if shortfall is None or entry.accounted >= shortfall.filled:
            shortfall = self._shortfalls[entry] = _Shortfall(began, entry.filled)
        grace = self._timing.lag if entry.symbol in self._left_to_check else 0
        if began < shortfall.since + self._timing.patience + grace:
            return False
        self._ledger.excuse(entry, shortfall.filled, time)
        self._shortfalls[entry] = _Shortfall(began, entry.filled)
        return True

    def _start_of(self, entry: Entry) -> int:
        created = (entry.order and entry.order.time) or 0
        return max(created, self._coverage.since(entry.symbol), self._ledger.forgotten)


def _lags(entry: Entry) -> bool:
    return entry.order is None or (entry.filled < entry.accounted and not entry.is_final)
