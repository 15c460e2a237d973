"""Do the fills explain the positions? Pure: no I/O and no clock.

For each contract, buys less sells must equal the change in long less short. That holds in hedge
mode and in net mode alike. Funding moves only balances, which are not checked.
"""

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator
from decimal import Decimal, localcontext

from msgspec import structs

from asyncsdk.account.ledger import Ledger
from asyncsdk.account.recovery.agenda import Need, Part, Urgency
from asyncsdk.account.recovery.check import Check, Snapshot, Verdict
from asyncsdk.account.recovery.flows import Move
from asyncsdk.account.recovery.state import Depth, Reading
from asyncsdk.adapter.adapter import Adapter
from asyncsdk.model import Fill, Position, PositionSide, Side
from asyncsdk.model.amounts import EXACT, ZERO

_Key = tuple[str, PositionSide]
_FIGURES = ("entry_price", "margin", "unrealized_pnl", "liquidation_price")  # none, once closed


class PositionCheck(Check):
    def __init__(self, adapter: Adapter, ledger: Ledger, emit: Callable[[Position], None]) -> None:
        super().__init__(adapter, ledger)
        self._emit = emit
        self.positions: dict[_Key, Position] = {}  # the open ones, as delivered
        self._listed: dict[_Key, Position] = {}
        self._resized_at: dict[str, float] = {}  # by symbol, until its positions are delivered

    def open(self, snapshot: Snapshot) -> None:
        self._flows.open(self._nets(snapshot), snapshot.moment)
        self._ledger.balances.open(snapshot.balances or (), snapshot.moment.start)
        self.positions.update(self._listed)

    def take(self, snapshot: Snapshot) -> None:
        before = self._listed
        self._flows.take(self._nets(snapshot), snapshot.moment)
        for key in before.keys() | self._listed.keys():
            if _size(before.get(key)) != _size(self._listed.get(key)):
                self._resized_at.setdefault(self._ledger.cover(key[0]), snapshot.moment.asked_at)

    def judge(self, reading: Reading) -> None:
        flows, asked_at = self._flows, self._snapshot.moment.asked_at
        flows.count(self._ledger.take_uncounted())
        flows.judge(in_break=False)
        self.needs = [self._fills_behind(name, name, Urgency.AWAITED) for name in flows.movements]
        # Both sides can move and leave their difference as it was.
        self.needs += [Need(Part.FILLS, name, asked_at, Urgency.OWED) for name in self._resized_at]
        if reading.depth is not Depth.MARKED and reading.urgency is Urgency.OWED:
            # No position shows a cancel, or a buy and a sell that cancel out.
            pace = Urgency.OWED if reading.depth is Depth.THOROUGH else Urgency.SPARE
            resting = {entry.symbol for entry in self._ledger.unfinished()}
            self.needs += [Need(Part.OPEN_ORDERS, name, reading.began, pace) for name in resting]

    def conclude(self, is_met: Callable[[Need], bool]) -> list[Verdict]:
        flows, moment = self._flows, self._snapshot.moment
        unread = {
            need.symbol for need in self.needs if need.part is Part.FILLS and not is_met(need)
        }
        lost = [name for name in flows.movements if name not in unread and flows.is_ripe(name)]
        verdicts = []
        for name in lost:
            reason = f"the position in {name} moved, and no fill explains it"
            verdicts.append(Verdict((name,), flows.movements[name].start, reason))
            flows.accept(name)
        # A position waits for its fills, though not for longer than they are awaited.
        self._resized_at = {
            name: since
            for name, since in self._resized_at.items()
            if name in flows.movements or name in unread
            if moment.asked_at < since + self._timing.patience + self._timing.settle
        }
        self._deliver()
        if self._snapshot.balances is not None:
            lag = self._timing.lag
            apply = self._ledger.balances.apply_snapshot
            apply(self._snapshot.balances, moment.start, lambda _: lag, lambda _: False)
        flows.tighten()
        return verdicts

    def _deliver(self) -> None:
        for key in sorted(
            self.positions.keys() | self._listed.keys(), key=self._listed.__contains__
        ):
            old, new = self.positions.get(key), self._listed.get(key)
            if self._ledger.first_name(key[0]) in self._resized_at:
                continue
            if new is None:
                closed = self.positions.pop(key)
                self._emit(structs.replace(closed, quantity=ZERO, **dict.fromkeys(_FIGURES)))
            else:
                self.positions[key] = new
                if old is None or _terms(old) != _terms(new):
                    self._emit(new)

    def _nets(self, snapshot: Snapshot) -> dict[str, Decimal]:
        self._snapshot = snapshot
        self._listed = {
            (each.symbol, each.side): each for each in snapshot.positions if each.quantity
        }
        nets: defaultdict[str, Decimal] = defaultdict(Decimal)
        with localcontext(EXACT):
            for each in self._listed.values():
                sign = 1 if each.side is PositionSide.LONG else -1
                nets[self._ledger.first_name(each.symbol)] += sign * each.quantity
        return nets

    def _awaited(self, *, of_break: bool = False) -> Iterable[float]:
        return {movement.first.answered_at for movement in self._flows.movements.values()}

    def _moves(self, fills: list[Fill]) -> Iterator[Move]:
        for fill in fills:
            sign = 1 if fill.side is Side.BUY else -1
            yield self._ledger.first_name(fill.symbol), sign * fill.quantity, ZERO


def _size(position: Position | None) -> Decimal:
    return position.quantity if position else ZERO


def _terms(position: Position) -> tuple[object, ...]:
    """What is news when it changes. The mark is not."""
    return position.quantity, position.entry_price, position.leverage, position.margin_mode
