"""One contract's fills, and the sizes that its position was seen to have. Pure: no I/O, no clock.

Long less short, less the sum of the known fills, is a constant: the offset. A replica shows the
position after some prefix of the fills, so a snapshot need not agree with all of them. But one that
no recent prefix gives, once the list of fills has had its time, proves a move without a fill.
"""

from collections import deque
from collections.abc import Callable, Iterator
from decimal import Decimal
from itertools import groupby
from operator import attrgetter
from typing import NamedTuple

from msgspec import Struct

from asyncsdk.account.recovery.coverage import SECOND
from asyncsdk.account.recovery.flows import Moment
from asyncsdk.model import Position
from asyncsdk.model.amounts import EXACT, ZERO
from asyncsdk.timing import Timing


class _Range(NamedTuple):
    low: Decimal
    high: Decimal

    def allowing(self, amount: Decimal) -> "_Range":
        """The offset's range, if a fill of this amount may be in the snapshot that set it."""
        low, high = (EXACT.subtract(end, amount) for end in self)
        return _Range(min(low, self.low), max(high, self.high))


class _Opening(NamedTuple):
    """The first snapshot, read as holding the fills from before it and none of its own second."""

    net: Decimal
    likeliest: Decimal  # offset
    offset: _Range


class _Step(NamedTuple):
    time: int  # the venue's
    known_at: float
    amount: Decimal


class Sighting(Struct):
    """A size that some snapshots in a row have shown, and that the fills do not fully confirm."""

    net: Decimal
    positions: list[Position]
    start: int  # of the snapshot before the first
    first: Moment
    last: Moment


class Trail:
    def __init__(self, net: Decimal, since: int, moment: Moment, timing: Timing) -> None:
        """The position has been `net` from the venue's time `since` to the snapshot at `moment`."""
        self._timing = timing
        self._total = ZERO
        self._steps: deque[_Step] = deque()
        # The offset is a range while some fills may or may not be in the snapshot that set it.
        self._offset = _Range(net, net)
        self._set_at = since
        self._opening: _Opening | None = _Opening(net, net, self._offset)
        self._net = net
        self._positions: list[Position] = []
        self._moment = moment
        self._did_agree = True
        self.right_at = moment.start  # the venue's time, when the position was last surely right
        self.sightings = deque[Sighting]()

    @property
    def agrees(self) -> bool:
        """Whether the last snapshot is what all the known fills lead to."""
        return self._offset.low <= EXACT.subtract(self._net, self._total) <= self._offset.high

    def count(self, time: int, known_at: float, amount: Decimal) -> None:
        self._steps.append(_Step(time, known_at, amount))
        self._total = EXACT.add(self._total, amount)
        if time <= self._set_at:
            self._offset = self._offset.allowing(amount)
        if self._opening and time < self._set_at // SECOND * SECOND:
            net, likeliest, offset = self._opening
            self._opening = _Opening(
                net, EXACT.subtract(likeliest, amount), offset.allowing(amount)
            )

    def begin(self) -> None:
        """The fills counted so far were listed before the stream opened."""
        self._opening = _Opening(self._net, EXACT.subtract(self._net, self._total), self._offset)

    def see(self, net: Decimal, positions: list[Position], moment: Moment) -> None:
        sightings, start = self.sightings, self._moment.start
        self._net, self._positions, self._moment = net, positions, moment
        if sightings and sightings[-1].net == net:
            sightings[-1].positions, sightings[-1].last = positions, moment
            return
        if (
            len(sightings) > 1
            and moment.asked_at < sightings[-2].last.asked_at + self._timing.settle
        ):
            start = sightings.pop().start  # a busy contract needs no more than a few a second
        sightings.append(Sighting(net, positions, start, moment, moment))

    def conclude(self, is_read: Callable[[float], bool]) -> bool:
        """Whether the position has provably moved without a fill.

        `is_read` says whether the fills have been read since some moment.
        """
        self._confirm_opening()
        is_right = self.agrees and self._offset.low == self._offset.high
        if is_right:
            self.sightings.clear()
            if self._did_agree:  # once may be chance
                self.right_at = self._moment.start
        self._did_agree = is_right
        while self.sightings and self._is_ripe(self.sightings[0], is_read):
            oldest, self._opening = self.sightings.popleft(), None
            if offset := self._fit(oldest):
                self._offset = offset
            elif not self.agrees and self._is_confirmed(oldest):
                return True
        if not self.sightings and not self.agrees:
            self.sightings.append(self._latest())
        self._forget()
        return False

    def start_afresh(self) -> None:
        """Take the last snapshot for right."""
        latest = self._latest()
        self._offset = _hull(list(self._offsets(latest, self._sure_before(latest))))
        self._set_at, self.right_at = self._moment.end, self._moment.start
        self.sightings.clear()

    def newest_explained(self, after: float, is_read: Callable[[float], bool]) -> Sighting | None:
        """One that the list of fills has gone past and accounts for, and no older than `after`."""
        listed_to = self._steps[-1].time - SECOND if self._steps else 0
        passed = (each for each in reversed(self.sightings) if each.last.end < listed_to)
        newest = next((each for each in passed if is_read(each.last.answered_at)), None)
        if newest is None or newest.last.asked_at <= after:
            return None
        return newest if self._fit(newest, max(after, self._sure_before(newest))) else None

    def _latest(self) -> Sighting:
        return Sighting(self._net, self._positions, self._moment.start, self._moment, self._moment)

    def _confirm_opening(self) -> None:
        """A position that has moved by just the fills since the opening held none of them then."""
        if self._opening is None or self._opening.offset == self._offset:
            return
        net, likeliest, offset = self._opening
        moved = (each for each in self.sightings if each.net != net)
        ranges = (one for each in moved for one in self._offsets(each, self._sure_before(each)))
        if any(low <= likeliest <= high for low, high in ranges):
            self._offset = offset

    def _is_ripe(self, sighting: Sighting, is_read: Callable[[float], bool]) -> bool:
        ripe_at = sighting.first.answered_at + self._timing.patience
        return self._moment.asked_at >= ripe_at and is_read(ripe_at)

    def _is_confirmed(self, odd: Sighting) -> bool:
        """One odd reply proves nothing."""
        return odd.first is not odd.last or not all(map(self._fit, self.sightings))

    def _sure_before(self, sighting: Sighting) -> float:
        """No replica lacks the fills that were known before this moment."""
        return sighting.last.asked_at - self._timing.patience

    def _fit(self, sighting: Sighting, sure_before: float | None = None) -> _Range | None:
        """What is left of the offset's range, if this sighting is to be true as well."""
        low, high = self._offset
        fits = [
            _Range(max(low, each.low), min(high, each.high))
            for each in self._offsets(sighting, sure_before or self._sure_before(sighting))
            if each.low <= high and each.high >= low
        ]
        return _hull(fits) if fits else None

    def _offsets(self, sighting: Sighting, sure_before: float) -> Iterator[_Range]:
        """The offset under each prefix of the fills that the sighting may have followed."""
        last = sighting.last
        latest = last.end + int(self._timing.lag * SECOND) + SECOND  # clocks differ, too
        unsure = [step for step in self._steps if step.known_at >= sure_before]
        offset = _add(EXACT.subtract(sighting.net, self._total), [s.amount for s in unsure])
        yield _Range(offset, offset)
        possible = (s for s in unsure if s.time <= latest or s.known_at <= last.answered_at)
        for _, group in groupby(sorted(possible), attrgetter("time")):
            moves = [step.amount.copy_negate() for step in group]
            if len(moves) > 1:  # fills of one time come in no known order
                falls, rises = [m for m in moves if m < 0], [m for m in moves if m > 0]
                yield _Range(_add(offset, falls), _add(offset, rises))
            offset = _add(offset, moves)
            yield _Range(offset, offset)

    def _forget(self) -> None:
        oldest = self.sightings[0].last if self.sightings else self._moment
        while self._steps and self._steps[0].known_at < oldest.asked_at - self._timing.patience:
            self._steps.popleft()


def _add(start: Decimal, amounts: list[Decimal]) -> Decimal:
    for amount in amounts:
        start = EXACT.add(start, amount)
    return start


def _hull(ranges: list[_Range]) -> _Range:
    return _Range(min(each.low for each in ranges), max(each.high for each in ranges))
