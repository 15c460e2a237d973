"""The account's checksum: one snapshot of what it holds says which markets to read.

Pure: no I/O and no clock. Spot checks its balances, and futures their positions.
"""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Sequence

from msgspec import Struct

from asyncsdk.account.ledger import Ledger
from asyncsdk.account.recovery.agenda import Need, tries_around
from asyncsdk.account.recovery.flows import Moment
from asyncsdk.account.recovery.state import Reading
from asyncsdk.adapter.adapter import Adapter
from asyncsdk.model import Balance, Market, Position


class Snapshot(Struct, frozen=True):
    moment: Moment
    balances: Sequence[Balance] | None  # None where the venue does not list them
    positions: Sequence[Position] = ()


class Verdict(Struct, frozen=True):
    """Something moved that no listed fill explains."""

    symbols: tuple[str, ...]  # where a fill may yet turn up
    start: int
    reason: str | None  # for a Gap
    is_certain_where: bool = True  # else the Gap is about any market


class Check(ABC):
    def __init__(self, adapter: Adapter, ledger: Ledger) -> None:
        self._catalog = adapter.catalog
        self._ledger = ledger
        self._timing = adapter.rest.settings.timing
        self._snapshot = Snapshot(Moment(0, 0, 0, 0), None)
        self.needs: list[Need] = []  # by the last judgement

    @property
    @abstractmethod
    def explained_to(self) -> int:
        """The venue's time up to which no sign of an unknown trade remains."""

    @abstractmethod
    def open(self, snapshot: Snapshot) -> None:
        """Take the first snapshot, without events."""

    def may_hold_orders(self, markets: list[Market]) -> list[Market]:
        """While opening: those that may have orders not adopted yet, the likeliest first."""
        return markets

    def begin(self) -> None:  # noqa: B027
        """The open orders have been adopted."""

    def count_fills(self) -> None:  # noqa: B027
        """Add up the new fills now, so that a reading does not meet thousands at once."""

    def note_frames(self) -> None:  # noqa: B027
        """What the socket has said so far is true, though it may say no more."""

    @abstractmethod
    def take(self, snapshot: Snapshot) -> None: ...

    @abstractmethod
    def judge(self, reading: Reading) -> None:
        """Compare the last snapshot with what the ledger knows by now, and set `needs`."""

    @abstractmethod
    def conclude(self, is_met: Callable[[Need], bool]) -> list[Verdict]:
        """Deliver what the snapshot says, and give up on what has been looked for long enough."""

    @abstractmethod
    def _awaited(self, *, of_break: bool = False) -> Iterable[float]:
        """Since when each thing has been off that a later snapshot must settle."""

    def in_doubt_since(self) -> float:
        """The oldest doubt that `Reconnected` must wait for."""
        return min([self._ledger.balances.in_doubt_since, *self._awaited(of_break=True)])

    def due_at(self) -> float:
        """When another snapshot is wanted."""
        asked_at = self._snapshot.moment.asked_at
        times = [tries_around(self._timing, since, asked_at)[1] for since in self._awaited()]
        if (since := self._ledger.balances.in_doubt_since) < math.inf:
            ripe_at = since + self._timing.lag
            times.append(ripe_at if asked_at < ripe_at else asked_at + self._timing.lag)
        return min(times, default=math.inf)
