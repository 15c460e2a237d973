"""Which lists are to be read, which have been, and which keep failing. Pure: no I/O and no clock.

A need asks for a read that begins no sooner than some moment. Any such read meets it, so a market
that is marked ten times is read once, and one marked during its read is read again.
"""

import math
from collections.abc import Iterable
from enum import Enum, IntEnum

from msgspec import Struct, structs

from asyncsdk.errors import Error
from asyncsdk.timing import Timing


class Part(Enum):
    HOLDINGS = "holdings"  # balances, and positions
    FILLS = "fills"
    OPEN_ORDERS = "open_orders"
    PAST_ORDERS = "orders"


class Urgency(IntEnum):
    AWAITED = 0  # something is known to be missing
    OWED = 1  # something may be, and no socket would tell
    ROUTINE = 2  # an audit of a socket that looks sound; its failure is no Gap
    SPARE = 3  # read slowly, when nothing else is due


Key = tuple[Part, str | None]


class Need(Struct, frozen=True):
    part: Part
    symbol: str | None  # None asks for the whole account's list, if the venue has one
    after: float
    urgency: Urgency
    start: int | None = None  # the read must reach back to this time of the venue's

    @property
    def key(self) -> Key:
        return self.part, self.symbol

    def joined(self, other: "Need | None") -> "Need":
        if other is None:
            return self
        starts = [each for each in (self.start, other.start) if each is not None]
        return structs.replace(
            self,
            after=min(self.after, other.after),
            urgency=min(self.urgency, other.urgency),
            start=min(starts, default=None),
        )


class Failure(Struct):
    error: Error
    since: float
    tried_at: float
    is_given_up: bool = False  # a Gap has been said; the tries go on


def tries_around(
    timing: Timing, since: float, moment: float, longest: float | None = None
) -> tuple[float, float]:
    """Of the tries at something that began at `since`: the last by `moment`, and the next.

    They thin out with age. One falls just when the patience ends, and another soon after, for
    a verdict that the first has only prepared.
    """
    longest = longest or timing.patience / 3
    ends = since + timing.patience
    last = since
    while True:
        if last < ends:
            step = min(max((last - since) / 2, timing.settle), longest)
        else:
            step = min(max(last - ends, timing.lag / 2), longest)
        if last >= ends and step == longest:
            last += max((moment - last) // step - 1, 0) * step
        following = min(last + step, ends) if last < ends else last + step
        if following > moment:
            return last, following
        last = following


class Agenda:
    def __init__(self, timing: Timing) -> None:
        self._timing = timing
        self._marks: dict[tuple[Key, Urgency], list[Need]] = {}
        self._read_at: dict[Key, float] = {}  # when the last read that succeeded began
        self.failures: dict[Key, Failure] = {}

    def mark(self, need: Need) -> None:
        """Keep a need until it is met. Needs that can lapse are passed in afresh instead."""
        # The first says how long the market has waited, and the newest when it may be read.
        self._marks.setdefault((need.key, need.urgency), [need])[1:] = [need]

    def read_at(self, part: Part, symbol: str | None) -> float:
        return self._read_at.get((part, symbol), -math.inf)

    def is_met(self, need: Need) -> bool:
        return self.read_at(need.part, need.symbol) >= need.after

    def retry(self, part: Part, symbol: str, since: float, longest: float | None = None) -> float:
        """When to look again for something that has been awaited from `since`."""
        read_at = self.read_at(part, symbol)
        return since if read_at < since else tries_around(self._timing, since, read_at, longest)[1]

    def unmet(self, others: Iterable[Need]) -> list[Need]:
        marks = (need for needs in self._marks.values() for need in needs)
        return [need for need in (*others, *marks) if not self.is_met(need)]

    def due_at(self, need: Need) -> float:
        failure = self.failures.get(need.key)
        if failure is not None and failure.tried_at >= failure.since:
            return max(need.after, tries_around(self._timing, failure.since, failure.tried_at)[1])
        return need.after

    def due(self, part: Part, unmet: Iterable[Need], now: float) -> list[Need]:
        """One need for each market: the most urgent first, then those left longest."""
        due: dict[Key, Need] = {}
        for need in unmet:
            if need.part is part and self.due_at(need) <= now:
                due[need.key] = need.joined(due.get(need.key))
        return sorted(due.values(), key=self._turn)

    def succeed(self, part: Part, symbol: str | None, began: float) -> None:
        key = part, symbol
        self._read_at[key] = max(began, self.read_at(part, symbol))
        self.failures.pop(key, None)
        for urgency in Urgency:
            if later := [n for n in self._marks.pop((key, urgency), ()) if n.after > began]:
                self._marks[key, urgency] = later

    def fail(self, part: Part, symbol: str | None, error: Error, now: float) -> None:
        failure = self.failures.setdefault((part, symbol), Failure(error, now, now))
        failure.error, failure.tried_at = error, now

    def retry_now(self) -> None:
        for failure in self.failures.values():
            failure.tried_at = -math.inf

    def begin_afresh(self) -> None:
        """After a break, what failed is tried at once and with new patience."""
        self.failures.clear()

    def keep_failures_of(self, unmet: Iterable[Need]) -> None:
        """A failure matters only while something needs that read."""
        keys = {need.key for need in unmet}
        self.failures = {key: each for key, each in self.failures.items() if key in keys}

    def give_up(self, unmet: Iterable[Need]) -> dict[Key, Error]:
        """The owed reads that have just failed for longer than the patience."""
        lost = {}
        for need in unmet:
            failure = self.failures.get(need.key)
            if failure is None or failure.is_given_up or need.urgency > Urgency.OWED:
                continue
            if failure.tried_at >= failure.since + self._timing.patience:
                failure.is_given_up, lost[need.key] = True, failure.error
        return lost

    def is_given_up(self, key: Key) -> bool:
        return key in self.failures and self.failures[key].is_given_up

    def _turn(self, need: Need) -> tuple[bool, Urgency, float]:
        failure = self.failures.get(need.key)
        return failure is not None, need.urgency, failure.tried_at if failure else 0
