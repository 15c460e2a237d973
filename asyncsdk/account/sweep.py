"""One reading of an account over REST, merged into the ledger."""

import asyncio
import time
from collections.abc import Iterable
from functools import partial

from msgspec import Struct, field

from asyncsdk.account.ledger import Entry, Ledger
from asyncsdk.adapter.adapter import Adapter
from asyncsdk.adapter.paging import read_pages
from asyncsdk.errors import Error, OrderNotFound, Rejected, Unsupported
from asyncsdk.model import Gap, Market, Order
from asyncsdk.model.amounts import EXACT, ZERO
from asyncsdk.tasks import finish_all

SECOND = 1000  # some venues cut the times of fills to whole seconds
_FEW_LOOKUPS = 3
_MANY_LOOKUPS = 20
_ROWS_A_TURN = 100  # then frames and the consumer get theirs


class Coverage(Struct):
    """The stretch of one market's history that the stream answers for."""

    since: int
    read_to: int
    primed: bool = False  # we know which fills of the first second came before the stream
    old_fills: set[str] = field(default_factory=set)
    old_orders: set[str] = field(default_factory=set)
    resumed: bool = False  # orders were adopted whose fills are still to be read
    suspended: bool = False  # the market does not trade, and the venue refuses its lists

    def predates(self, order: Order) -> bool:
        return order.time is None or order.time < self.since or order.id in self.old_orders


class Sweep(Struct):
    """What one reading is for, and what it found."""

    started: int
    thorough: bool  # also list past orders, which finds those placed and ended unseen
    socket_was_live: bool  # so anything new is something that it failed to deliver
    socket_is_up: bool
    is_audit: bool
    recovered_fills: int = 0
    unsettled: bool = False  # another reading should follow soon
    failures: dict[str, Error] = field(default_factory=dict)
    gaps: list[Gap] = field(default_factory=list)


class Sweeper:
    """Reads orders before fills, so that the fills behind each order are already listed."""

    def __init__(self, adapter: Adapter, ledger: Ledger) -> None:
        self._adapter = adapter
        self._ledger = ledger
        self._timing = adapter.rest.settings.timing
        self._overlap = int(self._timing.overlap * SECOND)
        self._troubled_since: dict[Entry, float] = {}
        self.coverage: dict[str, Coverage] = {}
        self.read_to = 0  # where a market that is covered from now on begins

    @property
    def proved_to(self) -> int:
        """How far history has been read in every market. A socket alone proves nothing."""
        times = [each.read_to for each in self.coverage.values() if not each.suspended]
        return min([self.read_to, *times])

    async def open(self, markets: Iterable[Market], opened: int, since: int | None) -> None:
        self.read_to = opened
        await finish_all(self._open_market(market, opened, since) for market in markets)

    async def read(self, sweep: Sweep) -> None:
        symbols = list(self._ledger.entries)
        await finish_all(self._read_market(symbol, sweep) for symbol in symbols)

    async def search(self, market: Market, start: int, sweep: Sweep) -> None:
        """Look for fills in a market that is not covered. A fill brings it under cover."""
        coverage = Coverage(start, start, primed=True)
        try:
            await self._read_fills(market, coverage, sweep)
        except Error as error:
            if market.active or type(error) is not Rejected:
                sweep.failures[market.symbol] = error
        if market.symbol in self._ledger.entries:
            self.coverage.setdefault(market.symbol, coverage)
            sweep.unsettled = True

    def settle(self, started: int) -> None:
        """Every market has been read up to this time."""
        for symbol in self._ledger.entries:
            self._coverage(symbol)
        self.read_to = started
        self._ledger.settle(self.proved_to - self._overlap - SECOND)
        self._troubled_since = {
            entry: since
            for entry, since in self._troubled_since.items()
            if time.monotonic() - since < self._timing.patience * 3
        }

    async def _open_market(self, market: Market, opened: int, since: int | None) -> None:
        start = opened if since is None else min(since, opened)
        resumed = since is not None
        coverage = self.coverage[market.symbol] = Coverage(start, start, resumed, resumed=resumed)
        self._ledger.cover(market.symbol)
        if not resumed:
            await self._prime(market, coverage)
        for order in (await read_pages(partial(self._adapter.open_orders, market))).rows:
            self._ledger.adopt(order, fills_follow=resumed)
        self._ledger.adopted_by = self._adapter.rest.clock.now() + SECOND

    async def _prime(self, market: Market, coverage: Coverage) -> None:
        start = coverage.since - SECOND
        try:
            old = await read_pages(partial(self._adapter.fills, market, start), start)
        except Error:
            return  # this list alone can be down, and a bot can trade without it
        coverage.primed = True
        coverage.old_fills = {fill.key for fill in old.rows}
        coverage.old_orders = {fill.order_id for fill in old.rows}

    def _coverage(self, symbol: str) -> Coverage:
        return self.coverage.setdefault(symbol, Coverage(self.read_to, self.read_to))

    async def _read_market(self, symbol: str, sweep: Sweep) -> None:
        coverage, catalog = self._coverage(symbol), self._adapter.catalog
        market = catalog.ever_listed[symbol]
        errors = []
        for read in (self._read_orders, self._read_fills, self._read_orphans):
            try:
                await read(market, coverage, sweep)
            except Error as error:
                errors.append(error)
        if not errors:
            if coverage.suspended:
                catalog.expire()
            coverage.read_to, coverage.suspended = sweep.started, False
        elif all(type(error) is Rejected for error in errors) and (
            coverage.suspended or not await catalog.still_trades(market)
        ):
            self._suspend(symbol, coverage, sweep)
        else:
            sweep.failures[symbol] = errors[-1]

    def _suspend(self, symbol: str, coverage: Coverage, sweep: Sweep) -> None:
        """Hold up no other market. If this one comes back, it is read from where it stopped."""
        short = [entry for entry in self._ledger.short if entry.symbol == symbol]
        if short or not coverage.suspended:
            reason = f"{symbol} is not trading, and the venue refuses to list its orders or fills"
            sweep.gaps.append(Gap(reason, (symbol,), coverage.read_to, sweep.started))
        for entry in short:
            self._ledger.excuse(entry, (entry.order and entry.order.filled) or ZERO)
        coverage.suspended = True

    async def _read_orphans(self, market: Market, coverage: Coverage, sweep: Sweep) -> None:
        orphans = [entry for entry in self._ledger.orphans if entry.symbol == market.symbol]
        if len(orphans) > _MANY_LOOKUPS:
            await self._read_past_orders(market, coverage, sweep, coverage.read_to)
        await finish_all(
            self._look_up(market, entry, sweep) for entry in orphans if entry.order is None
        )

    async def _read_orders(self, market: Market, coverage: Coverage, sweep: Sweep) -> None:
        expected = self._ledger.unfinished(market.symbol)
        listed = (await read_pages(partial(self._adapter.open_orders, market))).rows
        for count, order in enumerate(listed, 1):
            self._take(order, coverage, sweep)
            if count % _ROWS_A_TURN == 0:
                await asyncio.sleep(0)
        still_open = {order.id for order in listed}
        missing = [each for each in expected if each.id not in still_open and not each.is_final]

        if sweep.thorough or len(missing) > _FEW_LOOKUPS:
            start = coverage.read_to
            if len(missing) > _MANY_LOOKUPS:
                start = min(start, *((each.order and each.order.time) or start for each in missing))
            await self._read_past_orders(market, coverage, sweep, start)
        await finish_all(
            self._look_up(market, each, sweep) for each in missing if not each.is_final
        )

    async def _read_past_orders(
        self, market: Market, coverage: Coverage, sweep: Sweep, start: int
    ) -> None:
        start -= self._overlap
        try:
            past = await read_pages(partial(self._adapter.orders, market, start), start)
        except Unsupported:
            return
        except Rejected as refusal:
            if type(refusal) is not Rejected:
                raise
            return  # not every operator serves this list; look-ups do the rest
        known = self._ledger.cover(market.symbol)
        for order in past.rows:
            is_forgotten = (order.time or 0) <= self._ledger.forgotten_orders
            if order.id in known or not (coverage.predates(order) or is_forgotten):
                self._take(order, coverage, sweep)

    async def _look_up(self, market: Market, entry: Entry, sweep: Sweep) -> None:
        try:
            order = await self._adapter.order(market, entry.id)
        except OrderNotFound:
            if self._has_waited_enough(entry, sweep) and not entry.is_final:
                self._ledger.abandon(entry)
                reason = f"the venue no longer knows order {entry.id}, and never said how it ended"
                start = (entry.order and entry.order.time) or self.read_to
                sweep.gaps.append(Gap(reason, (market.symbol,), start, sweep.started))
        else:
            self._take(order, self._coverage(market.symbol), sweep)

    def _take(self, order: Order, coverage: Coverage, sweep: Sweep) -> None:
        known = self._ledger.cover(order.symbol).get(order.id)
        was_final = known is not None and known.is_final
        entry = self._ledger.order(order)
        is_news = entry.is_final > was_final if known else not coverage.predates(order)
        if sweep.is_audit and is_news:
            self._ledger.unheard.add(entry)

    async def _read_fills(self, market: Market, coverage: Coverage, sweep: Sweep) -> None:
        ledger = self._ledger
        short = {each: each.order for each in ledger.short if each.symbol == market.symbol}
        start = coverage.read_to - self._overlap
        for entry, order in short.items():
            if entry in self._troubled_since and order and order.time:
                start = min(start, order.time - SECOND)
        start = max(start, coverage.since - SECOND + 1)
        history = await read_pages(partial(self._adapter.fills, market, start), start)

        found = 0
        for count, fill in enumerate(history.rows, 1):
            if count % _ROWS_A_TURN == 0:
                await asyncio.sleep(0)
            if fill.key in coverage.old_fills:
                continue
            may_be_old = fill.time < coverage.since and not coverage.primed
            if may_be_old and fill.order_id not in ledger.entries.get(fill.symbol, ()):
                continue
            if ledger.fill(fill):
                found += 1
                if sweep.is_audit:
                    ledger.unheard.add(fill.key)
        sweep.recovered_fills += found

        is_forgotten = history.rows and history.rows[0].time <= ledger.forgotten
        reaches = ledger.forgotten + 1 if is_forgotten else start
        if not history.complete:
            reaches = max(reaches, history.rows[0].time + SECOND if history.rows else sweep.started)
        if reaches > coverage.read_to and (found or not sweep.socket_was_live):
            reason = "the venue's list of fills does not reach back far enough"
            sweep.gaps.append(Gap(reason, (market.symbol,), coverage.read_to, reaches))
        for entry, order in short.items():
            if order is not None:
                self._judge_shortfall(entry, order, coverage, sweep)
        coverage.resumed = False

    def _judge_shortfall(
        self, entry: Entry, order: Order, coverage: Coverage, sweep: Sweep
    ) -> None:
        filled = order.filled or ZERO
        if entry.explained >= filled:
            self._troubled_since.pop(entry, None)
            return
        is_first_sight = entry.delivered is None or coverage.resumed
        is_old = coverage.predates(order) or (order.time or 0) <= self._ledger.forgotten_orders
        if (is_first_sight and is_old) or EXACT.add(entry.explained, entry.doubted) >= filled:
            self._ledger.excuse(entry, filled)
        elif self._has_waited_enough(entry, sweep):
            reason = f"order {order.id} has filled more than the venue's list of fills explains"
            start = max(order.time or 0, coverage.since)
            sweep.gaps.append(Gap(reason, (order.symbol,), start, sweep.started))
            self._ledger.excuse(entry, filled)

    def _has_waited_enough(self, entry: Entry, sweep: Sweep) -> bool:
        """A venue's lists lag behind its engine, so an early miss proves nothing."""
        now = time.monotonic()
        if now - self._troubled_since.setdefault(entry, now) < self._timing.patience:
            sweep.unsettled = True
            return False
        del self._troubled_since[entry]
        return True
