"""Do the fills explain the positions? Pure: no I/O and no clock.

For each contract, buys less sells must equal the change in long less short. That holds in hedge
mode and in net mode alike. Funding moves only balances, which are not checked.
"""

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator
from decimal import Decimal, localcontext
from functools import partial

from msgspec import structs

from asyncsdk.account.ledger import Ledger
from asyncsdk.account.recovery.agenda import Need, Part, Urgency, tries_around
from asyncsdk.account.recovery.check import Check, Snapshot, Verdict
from asyncsdk.account.recovery.coverage import SECOND
from asyncsdk.account.recovery.position_trail import Sighting, Trail
from asyncsdk.account.recovery.state import Depth, Reading
from asyncsdk.adapter.adapter import Adapter
from asyncsdk.model import Position, PositionSide, Side
from asyncsdk.model.amounts import EXACT, ZERO

_FIGURES = ("entry_price", "margin", "unrealized_pnl", "liquidation_price")  # none, once closed


class PositionCheck(Check):
    """Contracts go by their first names."""

    def __init__(self, adapter: Adapter, ledger: Ledger, emit: Callable[[Position], None]) -> None:
        super().__init__(adapter, ledger)
        self._emit = emit
        self.positions: dict[tuple[str, PositionSide], Position] = {}  # the open ones, as delivered
        self._opened = self._snapshot.moment
        self._trails: dict[str, Trail] = {}
        self._listed: dict[str, list[Position]] = {}
        self._delivered: dict[str, tuple[float, list[Position]]] = {}  # and when they were seen
        self._resized_at: dict[str, float] = {}  # until the new sizes are delivered

    @property
    def explained_to(self) -> int:
        return min([self._snapshot.moment.start, *(each.start for each in self._doubts().values())])

    def open(self, snapshot: Snapshot) -> None:
        self._list(snapshot)
        self._opened = moment = snapshot.moment
        self._ledger.balances.open(snapshot.balances or (), moment.start)
        for name, held in self._listed.items():
            self._trails[name] = Trail(_net(held), moment.end, moment, self._timing)
            self._delivered[name] = moment.asked_at, held
            self.positions.update({(each.symbol, each.side): each for each in held})

    def begin(self) -> None:
        self._count_fills()
        for trail in self._trails.values():
            trail.begin()

    def take(self, snapshot: Snapshot) -> None:
        before = self._listed
        for position in snapshot.positions:
            self._trail(self._ledger.first_name(position.symbol))
        self._list(snapshot)
        for name, trail in self._trails.items():
            held = self._listed.get(name, [])
            trail.see(_net(held), held, snapshot.moment)
            if _traded(held) != _traded(before.get(name, [])):
                self._resized_at.setdefault(self._ledger.cover(name), snapshot.moment.asked_at)

    def judge(self, reading: Reading) -> None:
        self._count_fills()
        self.needs = [need for doubt in self._doubts().items() for need in self._search(*doubt)]
        # Fills can cancel out, so a list that was read beside the snapshot may agree by chance.
        after = self._snapshot.moment.answered_at
        self.needs += [Need(Part.FILLS, name, after, Urgency.OWED) for name in self._resized_at]
        if reading.depth is not Depth.MARKED and reading.urgency is Urgency.OWED:
            # No position shows a cancel, or a buy and a sell that cancel out.
            pace = Urgency.OWED if reading.depth is Depth.THOROUGH else Urgency.SPARE
            resting = {entry.symbol for entry in self._ledger.unfinished()}
            self.needs += [Need(Part.OPEN_ORDERS, name, reading.began, pace) for name in resting]

    def conclude(self, is_met: Callable[[Need], bool]) -> list[Verdict]:
        def is_read(name: str, after: float) -> bool:
            return is_met(Need(Part.FILLS, name, after, Urgency.OWED))

        verdicts, moment = [], self._snapshot.moment
        for name, trail in self._trails.items():
            if trail.conclude(partial(is_read, name)):
                reason = f"the position in {name} moved, and no fill explains it"
                verdicts.append(Verdict((name,), trail.right_at, reason))
                trail.start_afresh()
                self._resized_at.pop(name, None)
            self._deliver_what_is_due(name, trail, partial(is_read, name))
        if self._snapshot.balances is not None:
            lag = self._timing.lag
            apply = self._ledger.balances.apply_snapshot
            apply(self._snapshot.balances, moment.start, lambda _: lag, lambda _: False)
        return verdicts

    def _list(self, snapshot: Snapshot) -> None:
        listed = defaultdict(list)
        for position in snapshot.positions:
            if position.quantity:
                listed[self._ledger.first_name(position.symbol)].append(position)
        self._snapshot, self._listed = snapshot, dict(listed)

    def _trail(self, name: str) -> Trail:
        """A contract that has none was flat in every snapshot so far."""
        if name not in self._trails:
            self._trails[name] = Trail(ZERO, self._opened.end, self._snapshot.moment, self._timing)
        return self._trails[name]

    def _count_fills(self) -> None:
        too_old = self._opened.start - self._timing.patience * SECOND - SECOND  # for a list to lack
        for known_at, fill in self._ledger.take_uncounted():
            if fill.time > too_old:
                amount = fill.quantity if fill.side is Side.BUY else fill.quantity.copy_negate()
                self._trail(self._ledger.first_name(fill.symbol)).count(fill.time, known_at, amount)

    def _doubts(self) -> dict[str, Sighting]:
        """The oldest open question about each contract that does not agree with its fills."""
        trails = self._trails.items()
        return {
            name: each.sightings[0] for name, each in trails if each.sightings and not each.agrees
        }

    def _search(self, name: str, doubt: Sighting) -> Iterator[Need]:
        """Read the fills at once, and again while the position stays off."""
        now, since, lag = (
            self._snapshot.moment.answered_at,
            doubt.first.answered_at,
            self._timing.lag,
        )
        after, is_late = tries_around(self._timing, since, now)[0], now > since + lag
        yield Need(Part.FILLS, name, after, Urgency.AWAITED, doubt.start if is_late else None)
        if is_late:  # brisk trading can hide a small forced close, but not its order
            yield Need(Part.PAST_ORDERS, name, max(since + lag, now - 2 * lag), Urgency.ROUTINE)

    def _deliver_what_is_due(
        self, name: str, trail: Trail, is_read: Callable[[float], bool]
    ) -> None:
        """A position waits for its fills, though not for longer than they are awaited."""
        moment, timing = self._snapshot.moment, self._timing
        since = self._resized_at.get(name)
        is_overdue = since is None or moment.asked_at >= since + timing.patience + timing.settle
        if is_overdue or (trail.agrees and is_read(moment.answered_at)):
            self._resized_at.pop(name, None)
            self._deliver(name, moment.asked_at, self._listed.get(name, []))
        elif older := trail.newest_explained(self._delivered.get(name, (0, []))[0], is_read):
            self._resized_at[name] = older.last.asked_at
            self._deliver(name, older.last.asked_at, older.positions)

    def _deliver(self, name: str, seen_at: float, held: list[Position]) -> None:
        _, before = self._delivered.get(name, (0, []))
        self._delivered[name] = seen_at, held
        now = {(each.symbol, each.side): each for each in held}
        for old in before:
            if (key := (old.symbol, old.side)) not in now:
                del self.positions[key]
                self._emit(structs.replace(old, quantity=ZERO, **dict.fromkeys(_FIGURES)))
        for key, new in now.items():
            known, self.positions[key] = self.positions.get(key), new
            if known is None or _terms(known) != _terms(new):
                self._emit(new)

    def _awaited(self, *, of_break: bool = False) -> Iterable[float]:
        return {doubt.first.answered_at for doubt in self._doubts().values()}


def _net(held: list[Position]) -> Decimal:
    with localcontext(EXACT):
        return sum((p.quantity if p.side is PositionSide.LONG else -p.quantity for p in held), ZERO)


def _traded(held: list[Position]) -> dict[PositionSide, tuple[Decimal, Decimal | None]]:
    """What fills change. An opening and a close of one size leave only a new entry price."""
    return {position.side: (position.quantity, position.entry_price) for position in held}


def _terms(position: Position) -> tuple[object, ...]:
    """What is news when it changes. The mark is not."""
    return position.quantity, position.entry_price, position.leverage, position.margin_mode
