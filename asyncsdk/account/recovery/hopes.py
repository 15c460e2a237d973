"""Fills that are listed late are delivered, even after their Gap. Pure: no I/O and no clock.

A list is read from some time up to the present, so on a busy account an old stretch is dear to
reach. Such reads get a small share of the time, or they would hold up all the rest.
"""

import math
from collections.abc import Iterator

from asyncsdk.account.recovery.agenda import Agenda, Need, Part, Urgency
from asyncsdk.account.recovery.state import Reading
from asyncsdk.timing import Timing

_HOPE_SECONDS = 600  # how long a stretch is still read after its Gap
_REST = 10  # times as long as the last read took


class Hopes:
    def __init__(self, agenda: Agenda, timing: Timing) -> None:
        self._agenda = agenda
        self._timing = timing
        self._stretches: dict[str, dict[float, int]] = {}  # their starts, by the moment of the Gap
        self._rests_until: dict[str, float] = {}

    def add(self, symbol: str, start: int, now: float) -> None:
        stretches = self._stretches.setdefault(symbol, {})
        stretches[now] = min(start, stretches.get(now, start))

    def needs(self) -> Iterator[Need]:
        for symbol, stretches in self._stretches.items():
            retry = self._agenda.retry(Part.FILLS, symbol, max(stretches), self._timing.audit)
            after = max(retry, self._rests_until.get(symbol, retry))
            yield Need(Part.FILLS, symbol, after, Urgency.SPARE, min(stretches.values()))

    def start(self, symbol: str, reading: Reading) -> int | None:
        """How far back a thorough reading goes for their sake."""
        if reading.began < self._rests_until.get(symbol, -math.inf) and not reading.is_awaited:
            return None
        return min(self._stretches.get(symbol, {}).values(), default=None)

    def note_read(self, symbol: str, start: int, began: float, now: float) -> None:
        """A stretch is given up only by a read that reached it after its time had run out."""
        stretches = self._stretches.get(symbol)
        if not stretches or start > min(stretches.values()):
            return
        if left := {at: each for at, each in stretches.items() if began < at + _HOPE_SECONDS}:
            self._stretches[symbol], self._rests_until[symbol] = left, now + (now - began) * _REST
        else:
            del self._stretches[symbol]

    def forget(self, until: int) -> None:
        """No fill up to this time could be told from a repeat, so none is looked for."""
        for stretches in self._stretches.values():
            stretches.update({at: until for at, start in stretches.items() if start < until})
