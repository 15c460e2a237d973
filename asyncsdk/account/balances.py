"""Whole balances from half frames and slow snapshots. Pure: no I/O and no clock."""

from collections.abc import Callable, Iterable
from decimal import Decimal

from msgspec import Struct

from asyncsdk.model import Balance, Source
from asyncsdk.model.amounts import ZERO

# Beyond this, a time that runs backwards says more about the clocks than about the frames.
_COMPARABLE_MS = 60_000
_NO_TIME = -_COMPARABLE_MS  # so far back that it is never taken for late
_STREAM = Source.STREAM


class _Halves(Struct, gc=False):
    """For each half: the time it is true as of, and the snapshot during which a frame set it."""

    free_time: int = 0
    locked_time: int = 0
    free_epoch: int = -1
    locked_epoch: int = -1


class Balances:
    def __init__(self, emit: Callable[[Balance], None], doubt: Callable[[], None]) -> None:
        self.current: dict[str, Balance] = {}
        self._emit = emit
        self._doubt = doubt
        self._halves: dict[str, _Halves] = {}
        self._epoch = 0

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

        if free is None:
            free = old.free
        elif time < halves.free_time and halves.free_time - time < _COMPARABLE_MS:
            free = self._keep(old.free, free)
        else:
            is_news = is_news or time != halves.free_time or free != old.free
            halves.free_time, halves.free_epoch = time, self._epoch

        if locked is None:
            locked = old.locked
        elif time < halves.locked_time and halves.locked_time - time < _COMPARABLE_MS:
            locked = self._keep(old.locked, locked)
        else:
            is_news = is_news or time != halves.locked_time or locked != old.locked
            halves.locked_time, halves.locked_epoch = time, self._epoch

        if is_news:
            balance = self.current[asset] = Balance(asset, free, locked, _STREAM)
            self._emit(balance)

    def begin_snapshot(self) -> None:
        """Call before asking. Halves that frames set from now on outrank the answer."""
        self._epoch += 1

    def apply_snapshot(self, balances: Iterable[Balance], as_of: int, quiet: bool = False) -> None:
        """`as_of` is no later than the moment the venue took the snapshot."""
        listed = {asset: Balance(asset, ZERO, ZERO) for asset in self.current}
        listed.update((balance.asset, balance) for balance in balances)
        for asset, balance in listed.items():
            old = self.current.get(asset)
            halves = self._halves.setdefault(asset, _Halves())
            free, locked = balance.free, balance.locked
            if old is not None and halves.free_epoch == self._epoch:
                free = old.free
            else:
                halves.free_time = as_of
            if old is not None and halves.locked_epoch == self._epoch:
                locked = old.locked
            else:
                halves.locked_time = as_of
            if old is None or free != old.free or locked != old.locked:
                self.current[asset] = Balance(asset, free, locked)
                if not quiet and (old is not None or free or locked):
                    self._emit(self.current[asset])

    def _keep(self, held: Decimal, late: Decimal) -> Decimal:
        if late != held:
            self._doubt()  # it is late by the clocks, and clocks can be wrong
        return held
