"""Do the fills explain what the account holds? Pure: no I/O and no clock.

An amount, less all that known fills have moved, stays constant unless something else moves it.
Call that its residual. A snapshot may lack recent fills, so a residual that is off is only a
hint, and certain once those fills cannot account for it.
"""

import math
from collections import defaultdict, deque
from collections.abc import Callable, Iterable, Mapping
from decimal import Decimal, localcontext
from itertools import groupby

from msgspec import Struct

from asyncsdk.model import Fill
from asyncsdk.model.amounts import EXACT, ZERO

# What some fills have moved: the name of an amount, by how much, and give or take how much.
Move = tuple[str, Decimal, Decimal]

_SECOND = 1000
_GRAINS = 16  # fills are added up over this share of the patience
_ROUNDING_ONLY = Decimal("1e-5")


class Moment(Struct, frozen=True):
    """When a snapshot was asked for and answered, by our clock and by the venue's."""

    asked_at: float
    answered_at: float
    start: int
    end: int


class Movement(Struct):
    """A residual that is off."""

    excess: Decimal  # over the baseline, at first sight
    first: Moment
    off_since: float  # without a pause, if not always by as much
    start: int  # the venue's time, when it was last seen to be right
    in_break: bool
    has_risen: bool = False
    is_certain: bool = False
    listed_late: Decimal = ZERO  # by fills from before `first` that have turned up since


class _Baseline(Struct):
    """A residual. Fills that may or may not be in its snapshot put it `below` or `above`."""

    value: Decimal
    as_of: int
    slack: Decimal = ZERO
    below: Decimal = ZERO
    above: Decimal = ZERO
    waived: Decimal = ZERO  # the part of `slack` that was granted to an account too busy to tell

    def meets(self, low: Decimal, high: Decimal) -> bool:
        least, most = self.value - self.slack - self.below, self.value + self.slack + self.above
        return low <= most and high >= least

    def miss(self, residual: Decimal) -> Decimal:
        return max(self.value - self.below - residual, residual - self.value - self.above, ZERO)

    def allow_for(self, amount: Decimal) -> None:
        self.below += max(amount, ZERO)
        self.above += max(-amount, ZERO)


class Flows:
    def __init__(self, moves: Callable[[list[Fill]], Iterable[Move]], patience: float) -> None:
        self._moves = moves
        self._patience = patience
        self._moved: defaultdict[str, Decimal] = defaultdict(Decimal)
        self._baselines: dict[str, _Baseline] = {}
        self._recent: defaultdict[str, deque[tuple[float, Decimal]]] = defaultdict(deque)
        self._filled_at: dict[str, float] = {}
        self._amounts: Mapping[str, Decimal] = {}
        self._opened = self._moment = self._previous = Moment(0, 0, 0, 0)
        self.movements: dict[str, Movement] = {}
        self.changed: dict[str, Moment] = {}  # the snapshot in which an amount last differed

    def open(self, amounts: Mapping[str, Decimal], moment: Moment) -> None:
        self._amounts = amounts
        self._opened = self._moment = self._previous = moment
        self._baselines = {name: _Baseline(amount, moment.end) for name, amount in amounts.items()}

    def count(self, fills: list[tuple[float, Fill]]) -> None:
        """Each fill comes with the moment that it became known."""
        grain = self._patience / _GRAINS
        too_old = self._opened.start - self._patience * _SECOND - _SECOND  # for any list to lack
        with localcontext(EXACT):
            for known_at, group in groupby(fills, lambda each: math.ceil(each[0] / grain)):
                if batch := [fill for _, fill in group if fill.time > too_old]:
                    self._count(batch, known_at * grain)

    def take(self, amounts: Mapping[str, Decimal], moment: Moment) -> None:
        """Take a new snapshot. An amount that it lacks is zero."""
        for name in amounts.keys() | self._amounts.keys():
            if amounts.get(name, ZERO) != self._amounts.get(name, ZERO):
                self.changed[name] = moment
        self._amounts, self._previous, self._moment = amounts, self._moment, moment
        for recent in self._recent.values():
            while recent and recent[0][0] < moment.asked_at - self._patience:
                recent.popleft()

    def judge(self, in_break: bool) -> None:
        """Compare the last snapshot with the fills that are known by now."""
        before, self.movements = self.movements, {}
        with localcontext(EXACT):
            for name in self.changed.keys() | self._moved.keys():
                residual, baseline = self.residual(name), self._baseline(name)
                if baseline.meets(residual, residual):
                    continue
                if movement := self._follow(name, before.get(name), in_break):
                    self.movements[name] = movement

    def is_stirred(self, name: str) -> bool:
        """Whether it has changed of late, while its residual is known too loosely to tell why."""
        baseline = self._baseline(name)
        is_loose = baseline.below or baseline.above or baseline.slack > _ROUNDING_ONLY
        changed, since = self.changed.get(name), self._moment.asked_at - self._patience
        return bool(is_loose) and changed is not None and changed.asked_at >= since

    def is_ripe(self, name: str) -> bool:
        """Whether a movement has stood, unchanged and unexplained, for the whole patience."""
        movement = self.movements[name]
        return movement.is_certain and self._is_old(movement)

    def amount(self, name: str) -> Decimal:
        return self._amounts.get(name, ZERO)

    def residual(self, name: str, amount: Decimal | None = None) -> Decimal:
        amount = self.amount(name) if amount is None else amount
        return EXACT.subtract(amount, self._moved.get(name, ZERO))

    def excess(self, name: str) -> Decimal:
        return EXACT.subtract(self.residual(name), self._baseline(name).value)

    def explains(self, name: str, amount: Decimal) -> bool:
        """Whether the known fills lead to this amount."""
        residual = self.residual(name, amount)
        with localcontext(EXACT):
            return self._baseline(name).meets(residual, residual)

    def fits_better(self, name: str, amount: Decimal) -> bool:
        """Whether the known fills explain this amount more closely than the last snapshot's."""
        baseline = self._baseline(name)
        with localcontext(EXACT):
            return baseline.miss(self.residual(name, amount)) < baseline.miss(self.residual(name))

    def may_equal(self, name: str, residual: Decimal) -> bool:
        """Whether the last snapshot's residual may be this one."""
        with localcontext(EXACT):
            low, high = self._range(name, self.residual(name))
            slack = self._baseline(name).slack + high - low
            return low - slack <= residual <= high + slack

    def accept(self, name: str) -> None:
        """Start afresh from the last snapshot."""
        baseline = self._baselines[name] = _Baseline(self.residual(name), self._moment.end)
        with localcontext(EXACT):
            for _, amount in self._recent.get(name, ()):
                baseline.allow_for(-amount)
        del self.movements[name]

    def tighten(self) -> None:
        """Once a reading has looked for the fills: a snapshot that agrees lacks none of them."""
        quiet_from = self._moment.asked_at - self._patience
        with localcontext(EXACT):
            for name, filled_at in list(self._filled_at.items()):
                residual, baseline = self.residual(name), self._baseline(name)
                if name in self.movements:
                    continue
                if abs(residual - baseline.value) <= (slack := baseline.slack - baseline.waived):
                    baseline.slack, baseline.waived = slack, ZERO
                    baseline.below = baseline.above = ZERO
                    self._recent.pop(name, None)
                if filled_at < quiet_from:
                    self._baselines[name] = _Baseline(residual, self._moment.end)
                    del self._filled_at[name]

    def _count(self, fills: list[Fill], known_at: float) -> None:
        earliest = min(fill.time for fill in fills)
        for name, amount, slack in self._moves(fills):
            baseline = self._baseline(name)
            self._moved[name] += amount
            self._recent[name].append((known_at, amount))
            self._filled_at[name] = known_at
            baseline.slack += slack
            if earliest <= baseline.as_of:
                baseline.allow_for(amount)
            movement = self.movements.get(name)
            if movement is not None and earliest <= movement.first.end + _SECOND:
                movement.listed_late += abs(amount)

    def _baseline(self, name: str) -> _Baseline:
        if name not in self._baselines:
            self._baselines[name] = _Baseline(ZERO, self._opened.end)
        return self._baselines[name]

    def _range(self, name: str, residual: Decimal) -> tuple[Decimal, Decimal]:
        amounts = [amount for _, amount in self._recent.get(name, ())]
        low = sum((each for each in amounts if each < 0), residual)
        return low, sum((each for each in amounts if each > 0), residual)

    def _is_old(self, movement: Movement) -> bool:
        return self._moment.asked_at >= movement.first.answered_at + self._patience

    def _follow(self, name: str, movement: Movement | None, in_break: bool) -> Movement | None:
        """Carry a movement on to the last snapshot. Its patience starts anew if it has changed."""
        baseline, excess, now = self._baseline(name), self.excess(name), self._moment
        is_certain = not baseline.meets(*self._range(name, self.residual(name)))
        if movement is None:
            movement = Movement(excess, now, now.answered_at, self._previous.start, in_break)
        is_steady = abs(excess - movement.excess) <= baseline.slack
        is_caught_up = movement.listed_late * 2 >= abs(movement.excess)
        has_changed = is_caught_up or (self._is_old(movement) and not is_steady)
        if (
            has_changed or not is_certain
        ) and now.asked_at > movement.off_since + self._patience * 2:
            # Too busy to tell. Until it pauses, each change has its markets read.
            baseline.slack += abs(excess)
            baseline.waived += abs(excess)
            return None
        if has_changed:
            movement = Movement(excess, now, movement.off_since, movement.start, movement.in_break)
        movement.has_risen, movement.is_certain = excess > 0, is_certain
        return movement
