"""Which assets moved in a way that no known event explains. Pure: no I/O and no clock."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator
from decimal import Decimal

from msgspec import Struct

from asyncsdk.account.ledger import Ledger
from asyncsdk.account.recovery.agenda import Need, Part, Urgency, tries_around
from asyncsdk.account.recovery.check import Check, Snapshot, Verdict
from asyncsdk.account.recovery.coverage import may_follow
from asyncsdk.account.recovery.flows import Flows, Move
from asyncsdk.account.recovery.locks import Locks
from asyncsdk.account.recovery.other_markets import between
from asyncsdk.account.recovery.state import Depth, Phase, Reading
from asyncsdk.adapter.adapter import Adapter
from asyncsdk.adapter.rows import may_hide
from asyncsdk.model import Balance, Fill, Market, Side
from asyncsdk.model.amounts import EXACT, ZERO

_ROUNDING = Decimal("1e-8")  # for each fill: venues round the quote amount and the fee
_UNKNOWN_FEE = Decimal("0.01")
_MOST_INTEREST = Decimal("0.001")  # of the holding
_FAR_FROM_PRICE = Decimal("1.25")
_FEW_ASSETS = 4


class _Heard(Struct):
    """An asset's last frame."""

    at: float
    balance: Balance
    residual: Decimal


class BalanceCheck(Check):
    def __init__(self, adapter: Adapter, ledger: Ledger) -> None:
        super().__init__(adapter, ledger)
        self._fees_are_discounted = adapter.fees_are_discounted
        self._flows = Flows(self._moves, self._timing.patience)
        self._locks = Locks(adapter.catalog, ledger, self._timing)
        self._listed: dict[str, Balance] = {}
        self._heard: dict[str, _Heard] = {}  # by asset
        self._needs_of: dict[str, list[Need]] = {}  # by asset
        self._last_fills: dict[str, tuple[float, Fill]] = {}  # by symbol; when it became known

    @property
    def explained_to(self) -> int:
        starts = (movement.start for movement in self._flows.movements.values())
        return min([self._snapshot.moment.start, *starts])

    def open(self, snapshot: Snapshot) -> None:
        self._flows.open(self._totals(snapshot), snapshot.moment)
        self._ledger.balances.open(snapshot.balances or (), snapshot.moment.start)

    def may_hold_orders(self, markets: list[Market]) -> list[Market]:
        locked = self._locks.unexplained()
        holding = (each for each in markets if each.base in locked or each.quote in locked)
        return sorted(holding, key=lambda market: market.base not in locked)

    def begin(self) -> None:
        self._locks.begin()

    def count_fills(self) -> None:
        self._flows.count(fills := self._ledger.take_uncounted())
        self._last_fills.update({each[1].symbol: each for each in fills})

    def note_frames(self) -> None:
        self.count_fills()
        balances = self._ledger.balances
        for asset, balance in balances.current.items():
            known = self._heard.get(asset)
            if (at := balances.heard_at(asset)) > (known.at if known else 0):
                self._heard[asset] = _Heard(at, balance, self._flows.residual(asset, balance.total))

    def take(self, snapshot: Snapshot) -> None:
        self._flows.take(self._totals(snapshot), snapshot.moment)

    def judge(self, reading: Reading) -> None:
        self.note_frames()
        self._flows.judge(in_break=reading.phase is not Phase.LIVE)
        self._locks.judge(self._timing.patience if reading.can_wait else self._timing.lag)
        self._needs_of = defaultdict(list)
        for asset, need in self._suspects(reading):
            self._needs_of[asset].append(need)
        self.needs = [need for needs in self._needs_of.values() for need in needs]
        is_polled = reading.phase is Phase.LIVE and not reading.is_awaited
        urgency = Urgency.ROUTINE if is_polled else reading.urgency
        self.needs += self._locks.needs(urgency, reading.is_awaited)

    def conclude(self, is_met: Callable[[Need], bool]) -> list[Verdict]:
        flows, timing = self._flows, self._timing
        trailing = self._locks.may_trail(timing.patience) | set(filter(self._trails, self._heard))
        self._ledger.balances.apply_snapshot(
            self._snapshot.balances or (),
            self._snapshot.moment.start,
            lambda asset: timing.patience if asset in trailing else timing.lag,
            lambda asset: asset not in flows.movements,
        )
        self._locks.conclude(is_met)
        certain = [asset for asset, movement in flows.movements.items() if movement.is_certain]
        transfers = list(filter(self._is_transfer, certain))
        searched = (each for each in certain if all(map(is_met, self._needs_of.get(each, ()))))
        ripe = {asset for asset in searched if flows.is_ripe(asset)}.difference(transfers)
        verdicts = self._verdicts(ripe)
        for asset in (*transfers, *ripe):
            flows.accept(asset)
        flows.tighten()
        return verdicts

    def _totals(self, snapshot: Snapshot) -> dict[str, Decimal]:
        """Take a snapshot's balances. One whose row cannot be read stays as it was."""
        balances = snapshot.balances or ()
        hidden = {asset: each for asset, each in self._listed.items() if may_hide(balances, asset)}
        self._listed = hidden | {each.asset: each for each in balances if each.free or each.locked}
        self._snapshot = snapshot
        locked = {asset: each.locked for asset, each in self._listed.items() if each.locked}
        self._locks.take(locked, snapshot.moment)
        return {asset: each.total for asset, each in self._listed.items()}

    def _awaited(self, *, of_break: bool = False) -> Iterable[float]:
        certain = (each for each in self._flows.movements.values() if each.is_certain)
        times = (each.first.answered_at for each in certain if each.in_break or not of_break)
        return {*times, *self._locks.off_since.values()}

    def _directions(self) -> tuple[set[str], set[str]]:
        """The assets that may have risen, and fallen, through something unknown."""
        flows = self._flows
        risen = set(filter(flows.is_stirred, flows.changed))
        fallen = set(risen)
        for asset, movement in flows.movements.items():
            if movement.has_risen or not movement.is_certain:
                risen.add(asset)
            if not (movement.has_risen and movement.is_certain):
                fallen.add(asset)
        return risen, fallen

    def _suspects(self, reading: Reading) -> Iterator[tuple[str, Need]]:
        """The markets whose fills may explain an asset, each with that asset."""
        flows, ledger, now = self._flows, self._ledger, self._snapshot.moment.answered_at
        risen, fallen = self._directions()
        if not (risen or fallen):
            return
        if len(risen | fallen) <= _FEW_ASSETS:
            # A transfer can turn one half of a trade round, and a self-trade only costs fees.
            risen = fallen = risen | fallen
        certain = {asset for asset, movement in flows.movements.items() if movement.is_certain}
        stayed = {
            asset: since
            for asset in certain
            if not self._is_transfer(asset)
            if now >= (since := flows.movements[asset].first.answered_at) + self._timing.lag
            or reading.is_awaited
        }
        for symbol in ledger.markets:
            market = self._catalog.ever_listed[symbol]
            base = market.base
            # Trades elsewhere can hide the quote's half, but not all that paid for this one.
            if (base in risen and fallen - {base}) or (base in fallen and risen - {base}):
                urgency = Urgency.AWAITED if base in certain else reading.urgency
                yield base, self._fills_behind(base, symbol, urgency)
            for asset in stayed.keys() & (base, market.quote):  # a buy and a sell may cancel out
                movement = flows.movements[asset]
                urgency = Urgency.OWED if movement.in_break or reading.is_awaited else Urgency.SPARE
                yield asset, Need(Part.FILLS, symbol, stayed[asset], urgency, movement.start)
        is_thorough = reading.depth is Depth.THOROUGH or reading.phase is not Phase.LIVE
        if not (certain or is_thorough):
            return
        for market in between(self._catalog.markets.values(), risen, fallen):
            assets = certain & {market.base, market.quote}
            if (assets or is_thorough) and ledger.first_name(market.symbol) not in ledger.markets:
                for asset in assets or (market.base,):
                    yield asset, self._fills_behind(asset, market.symbol, Urgency.OWED)

    def _fills_behind(self, name: str, symbol: str, urgency: Urgency) -> Need:
        """Read a market that may have moved this amount: at once, and again while it stays off."""
        flows, now = self._flows, self._snapshot.moment.answered_at
        changed, movement = flows.changed.get(name), flows.movements.get(name)
        if movement is None:
            return Need(Part.FILLS, symbol, changed.asked_at if changed else now, urgency)
        since = movement.first.answered_at
        after = max(
            tries_around(self._timing, since, now)[0], changed.answered_at if changed else 0
        )
        is_late = now > since + self._timing.lag
        return Need(Part.FILLS, symbol, after, urgency, movement.start if is_late else None)

    def _is_reported(self, asset: str) -> bool:
        return asset in self._heard and self._flows.may_equal(asset, self._heard[asset].residual)

    def _trails(self, asset: str) -> bool:
        """Whether the snapshot looks older than the asset's frames."""
        flows, heard_at, heard = self._flows, self._heard[asset].at, self._heard[asset].balance
        if heard_at < self._snapshot.moment.asked_at - self._timing.patience:
            return False
        movement = flows.movements.get(asset)
        if movement is not None and not movement.is_certain:
            return True
        as_of = self._ledger.balances.true_as_of(asset)
        if flows.amount(asset) == heard.total:
            is_apart = asset in self._listed and self._listed[asset].locked != heard.locked
            return is_apart and not self._locks.is_outdated(heard, heard_at, as_of)
        is_newest = not self._has_traded(asset, heard_at, as_of)
        if movement is None:  # a later fill can even lead back to the last snapshot's amount
            return is_newest or flows.fits_better(asset, heard.total)
        if asset not in flows.changed or flows.changed[asset].answered_at < heard_at:
            return True
        # Both may hold fills that are not listed yet.
        return is_newest and not flows.explains(asset, heard.total)

    def _has_traded(self, asset: str, heard_at: float, as_of: int) -> bool:
        """Whether a known fill may be later than a frame about the asset."""
        for known_at, fill in self._last_fills.values():
            market = self._catalog.ever_listed[fill.symbol]
            is_later = known_at > heard_at and may_follow(fill.time, as_of)
            if is_later and asset in (market.base, market.quote, fill.fee_asset):
                return True
        return False

    def _is_transfer(self, asset: str) -> bool:
        """Nothing moved the other way, and a frame told of it or it is interest on many assets."""
        risen, fallen = self._directions()
        has_risen = self._flows.movements[asset].has_risen
        if (fallen if has_risen else risen) - {asset}:
            return False
        return self._is_reported(asset) or (has_risen and len(risen) > 1)

    def _verdicts(self, ripe: set[str]) -> list[Verdict]:
        movements, verdicts = self._flows.movements, []
        # A balance that has stood still under a known fill is stale, and hides no other fill.
        ripe = {asset for asset in ripe if self._has_changed(asset)}
        risen = {asset for asset in ripe if movements[asset].has_risen}
        pairs = between(self._catalog.markets.values(), risen, ripe - risen)
        trades = [each for each in pairs if self._moved_together(each)]
        traded = {asset for market in trades for asset in (market.base, market.quote)}
        if trades:
            reason = f"{', '.join(sorted(traded))} moved as in a trade, and no fill explains it"
            symbols = tuple(sorted(self._ledger.first_name(each.symbol) for each in trades))
            verdicts.append(Verdict(symbols, min(movements[a].start for a in traded), reason))
        for asset in sorted(ripe - traded):
            needs = self._needs_of.get(asset, ())
            likely = {each.symbol or "" for each in needs if each.urgency is Urgency.AWAITED}
            is_lost = movements[asset].in_break and not self._is_harmless(asset)
            why = f"{asset} moved during the break, and no fill explains it" if is_lost else None
            verdicts.append(Verdict(tuple(likely), movements[asset].start, why, False))
        return verdicts

    def _has_changed(self, asset: str) -> bool:
        changed = self._flows.changed.get(asset)
        return changed is not None and changed.start >= self._flows.movements[asset].start

    def _moved_together(self, market: Market) -> bool:
        """Frames that came apart, or are far from the price, told of two transfers."""
        if not (self._is_reported(market.base) and self._is_reported(market.quote)):
            return True
        if market.symbol in self._last_fills:  # then later frames hide when the two came
            base, quote = (self._flows.excess(a).copy_abs() for a in (market.base, market.quote))
            worth = EXACT.multiply(base, self._last_fills[market.symbol][1].price)
            if max(worth, quote) > EXACT.multiply(min(worth, quote), _FAR_FROM_PRICE):
                return False
        apart = abs(self._heard[market.base].at - self._heard[market.quote].at)
        return apart <= self._timing.settle

    def _is_harmless(self, asset: str) -> bool:
        most = EXACT.multiply(self._flows.amount(asset), _MOST_INTEREST)
        return self._is_reported(asset) or 0 < self._flows.excess(asset) <= most

    def _moves(self, fills: list[Fill]) -> Iterator[Move]:
        alike = defaultdict(list)
        for fill in fills:
            alike[fill.symbol, fill.side, None if fill.fee is None else fill.fee_asset].append(fill)
        for (symbol, side, fee_asset), group in alike.items():
            market, sign = self._catalog.ever_listed[symbol], 1 if side is Side.BUY else -1
            rounding = _ROUNDING * len(group)
            base = sum([fill.quantity for fill in group], ZERO)
            quote = sum([fill.quantity * fill.price for fill in group], ZERO)
            unknown_fee = _UNKNOWN_FEE if fee_asset is None else ZERO
            yield market.base, sign * base, rounding + base * unknown_fee
            yield market.quote, -sign * quote, rounding + quote * unknown_fee
            if fee_asset is not None:
                fees = [fill.fee or ZERO for fill in group]
                waived = sum(map(abs, fees), ZERO) if self._fees_are_discounted else ZERO
                yield fee_asset, -sum(fees, ZERO), rounding + waived
