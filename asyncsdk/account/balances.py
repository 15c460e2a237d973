"""Whole balances from half frames and lagging snapshots. It does no I/O and sets no timer."""

import math
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from decimal import Decimal

from asyncsdk.adapter.rows import may_hide
from asyncsdk.model import Balance, Source
from asyncsdk.model.amounts import ZERO

# Beyond this, a time that runs backwards says more about the clocks than about the frames.
_COMPARABLE_MS = 60_000
_NO_TIME = -_COMPARABLE_MS  # so far back that it is never taken for late
_STREAM = Source.STREAM


@dataclass(slots=True)  # which is quicker to change than a struct
class _Halves:
    """For each half: the venue's time that it is true as of, and when a frame last set it."""

    free_time: int = 0
    locked_time: int = 0
    free_heard: float = -math.inf
    locked_heard: float = -math.inf


class Balances:
    def __init__(
        self, emit: Callable[[Balance], None], cue: Callable[[], None], clock: Callable[[], float]
    ) -> None:
        self.current: dict[str, Balance] = {}
        self._emit = emit
        self._cue = cue
        self._clock = clock
        self._halves: dict[str, _Halves] = {}
        self._asked_at = -math.inf
        self._overruled: dict[str, float] = {}  # when the frame came that the last snapshot lost to
        self._vanished: dict[str, float] = {}  # when a snapshot first lacked the holding

    def update(
        self, asset: str, free: Decimal | None, locked: Decimal | None, time: int | None
    ) -> None:
        """Apply a frame's entry. A half that is None did not change."""
        old = self.current.get(asset)
        is_news = old is None
        if old is None:
            old = Balance(asset, ZERO, ZERO)  # snapshots list every asset that is held
            self._halves[asset] = _Halves()
        halves = self._halves[asset]
        time = time or _NO_TIME
        now = self._clock()

        if free is None:
            free = old.free
        elif time < halves.free_time and halves.free_time - time < _COMPARABLE_MS:
            free = self._keep(old.free, free)
        else:
            is_news = is_news or time != halves.free_time or free != old.free
            halves.free_time, halves.free_heard = time, now

        if locked is None:
            locked = old.locked
        elif time < halves.locked_time and halves.locked_time - time < _COMPARABLE_MS:
            locked = self._keep(old.locked, locked)
        else:
            is_news = is_news or time != halves.locked_time or locked != old.locked
            halves.locked_time, halves.locked_heard = time, now

        if is_news:
            balance = self.current[asset] = Balance(asset, free, locked, _STREAM)
            self._emit(balance)

    def heard_at(self, asset: str) -> float:
        """When a frame last told of the asset."""
        halves = self._halves.get(asset)
        return max(halves.free_heard, halves.locked_heard) if halves else -math.inf

    def true_as_of(self, asset: str) -> int:
        """The venue's time of the last word on the asset; negative if its frame gave none."""
        halves = self._halves[asset]
        return halves.free_time if halves.free_heard > halves.locked_heard else halves.locked_time

    @property
    def in_doubt_since(self) -> float:
        """The oldest word that the last snapshot contradicts, and that no frame has replaced."""
        standing = (
            heard
            for asset, heard in self._overruled.items()
            if heard in (self._halves[asset].free_heard, self._halves[asset].locked_heard)
        )
        return min((*standing, *self._vanished.values()), default=math.inf)

    def begin_snapshot(self) -> None:
        """Call before asking. Halves that frames set from now on outrank the answer."""
        self._asked_at = self._clock()

    def open(self, balances: Iterable[Balance], as_of: int) -> None:
        """Take the first snapshot, without events."""
        for balance in balances:
            self.current[balance.asset] = balance
            self._halves[balance.asset] = _Halves(as_of, as_of)

    def apply_snapshot(
        self,
        balances: Sequence[Balance],
        as_of: int,
        lag: Callable[[str], float] = lambda asset: 0,
        is_explained: Callable[[str], bool] = lambda asset: True,
    ) -> None:
        """`lag` gives how many seconds the snapshot may trail an asset's frames.

        A holding that is gone, and that nothing explains, stands until a later snapshot agrees.
        """
        absent = (asset for asset in self.current if not may_hide(balances, asset))
        listed = {asset: Balance(asset, ZERO, ZERO) for asset in absent}
        listed.update((balance.asset, balance) for balance in balances)
        vanished, self._vanished, self._overruled = self._vanished, {}, {}
        for asset, balance in listed.items():
            old = self.current.get(asset)
            if old and old.total and not (balance.total or is_explained(asset)):
                since = vanished.get(asset, self._clock())
                if self._asked_at < since + lag(asset):
                    self._vanished[asset] = since
                    continue
            new = self._combine(old, balance, as_of, self._asked_at - lag(asset))
            if old is None or new.free != old.free or new.locked != old.locked:
                self.current[asset] = new
                if old is not None or new.free or new.locked:
                    self._emit(new)

    def _combine(self, old: Balance | None, listed: Balance, as_of: int, fresh: float) -> Balance:
        """Each half is the snapshot's, unless a frame set it at `fresh` or later."""
        asset, free, locked = listed.asset, listed.free, listed.locked
        halves = self._halves.setdefault(asset, _Halves())
        if old and (old.free, old.locked) != (free, locked) and self.heard_at(asset) < fresh:
            halves.free_heard = halves.locked_heard = -math.inf  # the frames are outdated for good
        if old is not None and halves.free_heard >= fresh:
            free = self._overrule(asset, old.free, free, halves.free_heard)
        else:
            halves.free_time = as_of
        if old is not None and halves.locked_heard >= fresh:
            locked = self._overrule(asset, old.locked, locked, halves.locked_heard)
        else:
            halves.locked_time = as_of
        return Balance(asset, free, locked)

    def _overrule(self, asset: str, heard: Decimal, listed: Decimal, heard_at: float) -> Decimal:
        if heard != listed and heard_at < self._asked_at:  # a later frame may have been lost
            self._overruled[asset] = heard_at
        return heard

    def _keep(self, held: Decimal, late: Decimal) -> Decimal:
        if late != held:
            self._cue()  # it is late by the clocks, and clocks can be wrong
        return held
