"""Decides which markets are read, so that the cost follows activity. Pure: no I/O and no clock."""

import math
from collections.abc import Iterator

from asyncsdk.account.ledger import Ledger
from asyncsdk.account.recovery.agenda import Agenda, Need, Part, Urgency
from asyncsdk.account.recovery.check import Check
from asyncsdk.account.recovery.coverage import Coverage
from asyncsdk.account.recovery.loose_ends import LooseEnds
from asyncsdk.account.recovery.state import Depth, Phase, Reading
from asyncsdk.model import OrderStatus
from asyncsdk.timing import Timing

SMALL = 4  # markets; such an account is read whole
_ROLLING = 8  # markets that each audit visits, though nothing points to them
_LISTS = Part.FILLS, Part.OPEN_ORDERS
_PASSING = OrderStatus.PENDING, OrderStatus.CANCELING


class Planner:
    def __init__(
        self,
        ledger: Ledger,
        agenda: Agenda,
        coverage: Coverage,
        loose_ends: LooseEnds,
        check: Check,
        timing: Timing,
    ) -> None:
        self._ledger = ledger
        self._agenda = agenda
        self._coverage = coverage
        self._loose_ends = loose_ends
        self._check = check
        self._timing = timing
        self._visited: dict[str, float] = {}  # by the rolling audit
        self._unchecked_at = -math.inf  # the last audit, or reading with no socket behind it

    def plan(self, reading: Reading) -> None:
        """Mark what a reading of this depth covers."""
        if reading.depth is Depth.SPARE:
            return
        # Fills can be delivered without balances, so only a break waits for them.
        is_owed = reading.phase is not Phase.LIVE
        self._mark(Part.HOLDINGS, None, reading, Urgency.OWED if is_owed else Urgency.ROUTINE)
        if reading.depth is Depth.MARKED:
            return
        if reading.urgency is Urgency.OWED or reading.is_audit:
            self._unchecked_at = reading.began
        ledger, is_thorough = self._ledger, reading.depth is Depth.THOROUGH
        is_small = len(ledger.markets) <= SMALL
        whole = list(ledger.markets) if is_small else [None] if is_thorough else []
        for symbol in whole:
            for part in (*_LISTS, Part.PAST_ORDERS) if is_thorough else _LISTS:
                self._mark(part, symbol, reading, reading.urgency)
        if not is_small:
            for symbol in self._unsettled(reading):
                self._mark(Part.OPEN_ORDERS, symbol, reading, reading.urgency)
        if reading.is_audit and not is_small:
            self._roll_on(reading)

    def mark_cued(self, symbol: str, now: float) -> None:
        for part in _LISTS:
            self._agenda.mark(Need(part, symbol, now, Urgency.OWED))
            self._agenda.mark(Need(part, symbol, now + self._timing.lag, Urgency.SPARE))

    def mark_history(self, now: float) -> None:
        """A stream that resumes has no balances from before to go by, so each market is read."""
        symbols = list(self._ledger.markets)
        for symbol in symbols:
            self._agenda.mark(Need(Part.FILLS, symbol, now, Urgency.OWED))
            # The last fills may be in the opening balances already, and not yet in their list.
            later, start = now + self._timing.patience, self._coverage.opened_at
            self._agenda.mark(Need(Part.FILLS, symbol, later, Urgency.SPARE, start))
        for each in symbols if len(symbols) <= SMALL else [None]:
            self._agenda.mark(Need(Part.PAST_ORDERS, each, now, Urgency.OWED))

    def newly_short(self) -> set[str]:
        """The markets with an order whose missing fills have not been looked for yet."""
        read_at = self._agenda.read_at
        return {
            e.symbol for e in self._ledger.short if read_at(Part.FILLS, e.symbol) < e.short_since
        }

    def unmet(self) -> list[Need]:
        return self._agenda.unmet((*self._loose_ends.needs(), *self._check.needs, *self._blind()))

    def due_at(self) -> tuple[float, float]:
        """When the next need falls due that cannot wait, and the next that can."""
        is_failing = (Part.HOLDINGS, None) in self._agenda.failures
        marked_at, spare_at = math.inf if is_failing else self._check.due_at(), math.inf
        for need in self.unmet():
            if need.urgency is Urgency.SPARE:
                spare_at = min(spare_at, self._agenda.due_at(need))
            else:
                marked_at = min(marked_at, self._agenda.due_at(need))
        return marked_at, spare_at

    def owed_since(self) -> float:
        """The oldest need that a notice must wait for."""
        is_given_up = self._agenda.is_given_up
        owed = (need for need in self.unmet() if need.urgency <= Urgency.OWED)
        return min((need.after for need in owed if not is_given_up(need.key)), default=math.inf)

    def in_doubt_since(self) -> float:
        is_told = any(each.is_given_up for each in self._agenda.failures.values())
        checked = math.inf if is_told else self._check.in_doubt_since()
        return min(self.owed_since(), self._loose_ends.in_doubt_since(), checked)

    def _mark(self, part: Part, symbol: str | None, reading: Reading, urgency: Urgency) -> None:
        self._agenda.mark(Need(part, symbol, reading.began, urgency))

    def _unsettled(self, reading: Reading) -> set[str]:
        """Markets with an order in a passing state, which no balance would show the end of."""
        before = reading.began - (0 if reading.is_awaited else self._timing.settle)
        passing = (e for e in self._ledger.unfinished() if e.order and e.order.status in _PASSING)
        return {e.symbol for e in (*passing, *self._ledger.orphans) if e.changed_at < before}

    def _roll_on(self, reading: Reading) -> None:
        symbols = sorted(self._ledger.markets, key=lambda name: self._visited.get(name, -math.inf))
        for symbol in {*symbols[:_ROLLING], *filter(self._coverage.is_halted, symbols)}:
            self._visited[symbol] = reading.began
            for part in _LISTS:
                self._mark(part, symbol, reading, Urgency.SPARE)

    def _blind(self) -> Iterator[Need]:
        """Without the holdings nothing points to a market, so each is read in turn."""
        is_checked = self._agenda.read_at(Part.HOLDINGS, None) >= self._unchecked_at
        if is_checked or (Part.HOLDINGS, None) not in self._agenda.failures:
            return
        resting = {entry.symbol for entry in self._ledger.unfinished()}
        for part in _LISTS:
            for symbol in sorted(self._ledger.markets, key=lambda s: self._agenda.read_at(part, s)):
                is_likely = part is Part.FILLS and (symbol in resting or not resting)
                urgency = Urgency.ROUTINE if is_likely else Urgency.SPARE
                yield Need(part, symbol, self._unchecked_at, urgency)
