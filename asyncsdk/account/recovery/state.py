"""Where a stream stands, and when its account is read next. Pure: no I/O and no clock.

          the socket is lost, or a polled venue answers nothing
LIVE ──────────────────────────────────────────────────────────▶ DOWN
  ▲                                                              │  ▲
  │ Reconnected: a reading began `lag` after the return,    back │  │ lost again
  │ and all that it put in doubt is settled                      ▼  │
  └─────────────────────────────────────────────────────── CATCHING_UP
"""

import math
from collections.abc import Mapping
from enum import Enum

from msgspec import Struct, field

from asyncsdk.account.recovery.agenda import Urgency
from asyncsdk.account.recovery.pace import Pace
from asyncsdk.model import Gap
from asyncsdk.timing import Timing

_IDLE_POLLS = 5
# Shares of a rate limit, in the long run. The rest is the bot's, and room to catch up in.
_BUDGET_SHARE = 0.4
_CUED_SHARE = 0.3  # of the limit too, as part of the first
_SPARE_SHARE = 0.2
_BURST_SECONDS = 10
_GRACE_SETTLES = 4  # how long a socket has to deliver what an audit found first


class Phase(Enum):
    LIVE = "live"
    DOWN = "down"
    CATCHING_UP = "catching up"


class Line(Enum):
    """What a stream lives on."""

    SOCKET = "socket"
    POLLING = "polling"


class Depth(Enum):
    SPARE = "spare"  # a few markets that can wait
    MARKED = "marked"  # the holdings, and the markets that are marked or that they point to
    ACCOUNT = "account"  # also every market of a small account
    THOROUGH = "thorough"  # also past orders, and the whole account's lists


class Reading(Struct):
    """What one reading is for, and what it has found."""

    began: float
    depth: Depth
    phase: Phase
    urgency: Urgency  # of the reads that its depth calls for
    takes_spare: bool = False
    is_audit: bool = False
    tests_socket: bool = False  # whatever it finds, the socket should have delivered
    is_awaited: bool = False  # by `catch_up`
    is_answered: bool = False  # some read has succeeded
    recovered_fills: int = 0
    gaps: list[Gap] = field(default_factory=list)

    @property
    def can_wait(self) -> bool:
        """A sound socket stands behind it, so lists that may only be lagging need no chasing."""
        return self.urgency is Urgency.ROUTINE and not self.is_awaited


class State:
    def __init__(self, timing: Timing) -> None:
        self._timing = timing
        self.trusts_socket = False  # it tells of every event, so there is no need to poll
        self.phase = Phase.LIVE
        self.lost: set[Line] = set()
        self._opened_at = self._back_at = -math.inf
        self._proved_at: float | None = None  # the end of the reading that Reconnected rests on
        self._cued_at = -math.inf  # the last event that lagging lists may not show yet
        self._wanted_at = math.inf  # since when a reading of the account has been asked for
        self._is_hurried = False  # and a thorough one, by `catch_up`
        self._account_at = self._audit_at = self._ended_at = -math.inf
        self._pace = Pace(_BUDGET_SHARE, _BURST_SECONDS)
        self._cued_pace = Pace(_CUED_SHARE, _BURST_SECONDS)
        self._spare_pace = Pace(_SPARE_SHARE, 0)
        self.deaf_at = math.inf  # when the socket is replaced, if it still lacks what was found

    def open(self, trusts_socket: bool, began: float, now: float) -> None:
        """The starting state has been read, from `began` on."""
        self.trusts_socket, self._account_at = trusts_socket, began
        self._opened_at = self._audit_at = now

    def hurry(self) -> None:
        self._is_hurried = True

    def lose(self, line: Line) -> None:
        self.lost.add(line)
        self.phase, self._proved_at, self.deaf_at = Phase.DOWN, None, math.inf

    def restore(self, line: Line, now: float) -> None:
        self.lost.discard(line)
        if not self.lost:
            self.phase, self._back_at, self._proved_at = Phase.CATCHING_UP, now, None
            self.want_account(now)

    def cue(self, now: float) -> None:
        self._cued_at = now

    def want_account(self, now: float) -> None:
        self._wanted_at = min(self._wanted_at, now)

    def expect_frames(self, are_awaited: bool, now: float) -> None:
        grace = self._timing.settle * _GRACE_SETTLES
        self.deaf_at = min(self.deaf_at, now + grace) if are_awaited else math.inf

    def next_reading_at(
        self, marked_at: float, spare_at: float, is_busy: bool, is_awaited: bool
    ) -> float:
        """`marked_at` and `spare_at` are when needs fall due; `is_busy` says that orders rest."""
        if self._is_hurried:
            return -math.inf
        due = min(marked_at, self._account_due_at(is_busy), max(spare_at, self._spare_from()))
        paced = -math.inf if is_awaited or self._is_proof_owed else self._pace.free_at
        return max(due, paced, self._ended_at + self._timing.settle / 5)

    def begin(self, now: float, marked_at: float, is_busy: bool, is_awaited: bool) -> Reading:
        timing = self._timing
        is_audit = now >= self._audit_at + timing.audit
        if is_audit or self._is_hurried or now >= self._proof_due_at():
            depth = Depth.THOROUGH
        elif now >= self._account_due_at(is_busy):
            depth = Depth.ACCOUNT
        else:
            depth = Depth.MARKED if now >= marked_at else Depth.SPARE
        if depth in (Depth.ACCOUNT, Depth.THOROUGH):
            self._account_at, self._wanted_at, self._is_hurried = now, math.inf, False
        if is_audit:
            self._audit_at = now
        is_heard = self.trusts_socket and self.phase is Phase.LIVE
        is_calm = now > max(self._back_at, self._cued_at) + timing.patience
        return Reading(
            now,
            depth,
            self.phase,
            Urgency.ROUTINE if is_heard else Urgency.OWED,
            takes_spare=now >= self._spare_from(),
            is_audit=is_audit,
            tests_socket=(is_audit or depth is Depth.ACCOUNT) and is_heard and is_calm,
            is_awaited=is_awaited,
        )

    def end(self, reading: Reading, now: float, spent: Mapping[str, float]) -> None:
        self._ended_at = now
        if not (reading.is_awaited or self._is_proof_owed):  # the limiter's care
            self._pace.charge(spent, now)
        if reading.takes_spare:
            self._spare_pace.charge(spent, now)
        if reading.depth is Depth.THOROUGH and reading.began >= self._proof_due_at():
            self._proved_at = now

    def next_answer_at(self) -> float:
        """When the fills of cued markets may next be read, ahead of any reading."""
        return self._cued_pace.free_at

    def end_answer(self, now: float, spent: Mapping[str, float]) -> None:
        self._cued_pace.charge(spent, now)
        self._pace.charge(spent, now)

    def reconnect(self, in_doubt_since: float) -> bool:
        """Go live if the break is made good, and say whether that has just happened."""
        if self._proved_at is None or in_doubt_since <= self._proved_at:
            return False
        self.phase, self._proved_at = Phase.LIVE, None
        return True

    def _spare_from(self) -> float:
        """Budget is spare when at least half of a burst has been saved up."""
        return max(self._spare_pace.free_at, self._pace.free_at + _BURST_SECONDS / 2)

    @property
    def _is_proof_owed(self) -> bool:
        return self.phase is Phase.CATCHING_UP and self._proved_at is None

    def _proof_due_at(self) -> float:
        return self._back_at + self._timing.lag if self._is_proof_owed else math.inf

    def _account_due_at(self, is_busy: bool) -> float:
        timing = self._timing
        times = [self._wanted_at, self._audit_at + timing.audit, self._proof_due_at()]
        if self.phase is Phase.DOWN or not self.trusts_socket:
            polls = 1 if is_busy or self.phase is Phase.DOWN else _IDLE_POLLS
            times.append(self._account_at + timing.poll * polls)
        else:
            # The lists that the stream opened with may have lagged.
            after_opening = self._opened_at + timing.lag, self._opened_at + timing.patience
            times += (each for each in after_opening if each > self._account_at)
            times.append(self._look_again_at(self._back_at, timing.lag))
            times.append(self._look_again_at(self._cued_at, timing.settle * 2))
        return min(times)

    def _look_again_at(self, event_at: float, first: float) -> float:
        """Lists lag, so the account is read at doubling intervals until the patience has passed."""
        ends = event_at + self._timing.patience
        if self._account_at >= ends:
            return math.inf
        return min(event_at + max((self._account_at - event_at) * 2, first), ends)
