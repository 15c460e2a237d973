"""Do the open orders explain what is locked? Pure: no I/O and no clock.

A difference points to an order that was placed or ended unseen. Venues lock funds for other
reasons too, so one that no market explains is accepted without a word.
"""

from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping
from decimal import Decimal, localcontext

from asyncsdk.account.entry import Entry
from asyncsdk.account.ledger import Ledger
from asyncsdk.account.recovery.agenda import Need, Part, Urgency
from asyncsdk.account.recovery.coverage import may_follow
from asyncsdk.account.recovery.flows import Moment
from asyncsdk.adapter.catalog import Catalog
from asyncsdk.model import Balance, Side
from asyncsdk.model.amounts import EXACT, ZERO
from asyncsdk.timing import Timing

_FEE_RESERVE = Decimal("0.005")  # a venue may lock the fee too
_FEW = 4


class Locks:
    def __init__(self, catalog: Catalog, ledger: Ledger, timing: Timing) -> None:
        self._catalog = catalog
        self._ledger = ledger
        self._timing = timing
        self._locked: Mapping[str, Decimal] = {}
        self._moment = Moment(0, 0, 0, 0)
        self._changed_at: dict[str, float] = {}
        self._agreed: dict[str, tuple[Decimal, Decimal]] = {}  # as listed, and as predicted
        self._predicted: Mapping[str, Decimal] = {}
        self._excess: dict[str, Decimal] = {}  # the last snapshot over the prediction
        self.off_since: dict[str, float] = {}  # beyond what the latest changes can account for

    def take(self, locked: Mapping[str, Decimal], moment: Moment) -> None:
        for asset in locked.keys() | self._locked.keys():
            if locked.get(asset) != self._locked.get(asset):
                self._changed_at[asset] = moment.asked_at
        self._locked, self._moment = locked, moment

    def unexplained(self) -> set[str]:
        """The assets of which more is locked than the known orders hold."""
        predicted = self._predict()
        return {asset for asset, held in self._locked.items() if held > predicted.get(asset, ZERO)}

    def begin(self) -> None:
        self._predicted = self._predict()
        for asset in self._locked.keys() | self._predicted.keys():
            self._accept(asset)

    def judge(self, lag: float) -> None:
        """`lag` is how many seconds the snapshot may trail the known orders."""
        self._predicted, self._excess = self._predict(), {}
        with localcontext(EXACT):
            for asset in self._locked.keys() | self._predicted.keys() | self._agreed.keys():
                was_listed, was_predicted = self._agreed.get(asset, (ZERO, ZERO))
                change = self._predicted.get(asset, ZERO) - was_predicted
                excess = self._locked.get(asset, ZERO) - was_listed - change
                if abs(excess) > abs(change) * _FEE_RESERVE:
                    self._excess[asset] = excess
                else:
                    self._accept(asset)
        off = self._excess.keys() - self.may_trail(lag)
        self.off_since = {a: self.off_since.get(a, self._moment.answered_at) for a in off}

    def may_trail(self, seconds: float) -> set[str]:
        """The assets that are off by no more than their orders have changed in these seconds."""
        if not self._excess:
            return set()
        since = self._moment.asked_at - seconds
        recent = [entry for entry in self._ledger.unfinished() if entry.changed_at >= since]
        more: defaultdict[str, Decimal] = defaultdict(Decimal)
        less: defaultdict[str, Decimal] = defaultdict(Decimal)
        with localcontext(EXACT):
            for entry in (*recent, *self._ledger.finished_since(since)):
                asset, whole, rest = self._lock_of(entry)
                more[asset] += whole - rest
                less[asset] += rest
            return {a for a, excess in self._excess.items() if -less[a] <= excess <= more[a]}

    def is_outdated(self, heard: Balance, heard_at: float, as_of: int) -> bool:
        """Whether a known order may have changed what is locked since a frame told of it."""
        if heard.locked == self._predicted.get(heard.asset, ZERO):
            return False
        for entry in (*self._ledger.unfinished(), *self._ledger.finished_since(heard_at)):
            if entry.changed_at > heard_at and self._lock_of(entry)[0] == heard.asset:
                placed_at = (entry.order and entry.order.time) or as_of
                if entry.is_final or may_follow(placed_at, as_of):
                    return True
        return False

    def needs(self, urgency: Urgency, is_awaited: bool) -> Iterator[Need]:
        """The likely markets at once; the rest if the difference stays, or `catch_up` waits."""
        if not self._excess:
            return
        matching = defaultdict(set)  # markets with an order that holds just what is missing
        with localcontext(EXACT):
            for entry in self._ledger.unfinished():
                asset, _, rest = self._lock_of(entry)
                if -rest == self._excess.get(asset):
                    matching[asset].add(entry.symbol)
        for symbol in self._ledger.markets:
            market = self._catalog.ever_listed[symbol]
            for asset in self._excess.keys() & (market.base, market.quote):
                is_match = symbol in matching[asset]
                if asset == market.base or (is_match and len(matching[asset]) <= _FEW):
                    after = self._changed_at.get(asset, self._moment.asked_at)
                    yield Need(Part.OPEN_ORDERS, symbol, after, urgency)
                if asset in self.off_since and (is_awaited or self._has_stayed(asset)):
                    after = self.off_since[asset] + (0 if is_awaited else self._timing.lag)
                    is_slow = urgency is Urgency.ROUTINE and not is_awaited
                    yield Need(
                        Part.OPEN_ORDERS, symbol, after, Urgency.SPARE if is_slow else urgency
                    )

    def conclude(self, is_met: Callable[[Need], bool]) -> None:
        """Accept what is still off when every market that could explain it has been read."""
        markets = {name: self._catalog.ever_listed[name] for name in self._ledger.markets}
        for asset in [each for each in self.off_since if self._has_stayed(each)]:
            after = self.off_since[asset] + self._timing.lag
            names = (name for name, each in markets.items() if asset in (each.base, each.quote))
            if all(is_met(Need(Part.OPEN_ORDERS, name, after, Urgency.SPARE)) for name in names):
                self._accept(asset)
                del self.off_since[asset]

    def _has_stayed(self, asset: str) -> bool:
        return self._moment.asked_at >= self.off_since[asset] + self._timing.lag

    def _accept(self, asset: str) -> None:
        self._agreed[asset] = self._locked.get(asset, ZERO), self._predicted.get(asset, ZERO)

    def _predict(self) -> dict[str, Decimal]:
        predicted: defaultdict[str, Decimal] = defaultdict(Decimal)
        with localcontext(EXACT):
            for entry in self._ledger.unfinished():
                asset, _, rest = self._lock_of(entry)
                predicted[asset] += rest
        return predicted

    def _lock_of(self, entry: Entry) -> tuple[str, Decimal, Decimal]:
        """The asset that an order locks, how much it did at first, and how much it does now."""
        market, order = self._catalog.ever_listed[entry.symbol], entry.order
        assert order is not None
        whole = order.quantity or ZERO
        rest = ZERO if entry.is_final else max(whole - max(entry.filled, entry.accounted), ZERO)
        if order.side is Side.SELL:
            return market.base, whole, rest
        return market.quote, whole * (order.price or ZERO), rest * (order.price or ZERO)
