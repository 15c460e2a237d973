"""Runs recovery: it waits, reads, and tells the state what happened."""

import asyncio
import logging
import math
import time
from collections.abc import Callable, Iterable

from asyncsdk.account.ledger import Ledger
from asyncsdk.account.recovery.agenda import Agenda, Need, Part, Urgency
from asyncsdk.account.recovery.check import Check, Snapshot
from asyncsdk.account.recovery.coverage import SECOND
from asyncsdk.account.recovery.flows import Moment
from asyncsdk.account.recovery.opening import Opening
from asyncsdk.account.recovery.planner import SMALL, Planner
from asyncsdk.account.recovery.state import Depth, Line, Phase, Reading, State
from asyncsdk.account.recovery.sweep import MOST_MARKETS, Sweeper
from asyncsdk.account.recovery.waiters import Waiters
from asyncsdk.adapter.adapter import Adapter
from asyncsdk.adapter.futures import FuturesAdapter
from asyncsdk.errors import AuthError, Error
from asyncsdk.http.budget import Meter, background, meter
from asyncsdk.model import Disconnected, Gap, Market, Notice, Reconnected
from asyncsdk.tasks import finish_all, stop, wait_for_event

log = logging.getLogger("asyncsdk")

_AUTH_FAILURES = 3
_ROOM = 0.35  # of every rate limit
_HOLDINGS = Part.HOLDINGS, None


class Recovery:
    """Catches up after a break, repairs shortfalls, audits a live socket, polls without one."""

    def __init__(
        self,
        adapter: Adapter,
        ledger: Ledger,
        check: Check,
        notify: Callable[[Notice], None],
        restart_socket: Callable[[str], None],
    ) -> None:
        self._adapter = adapter
        self._ledger = ledger
        self._check = check
        self._notify = notify
        self._restart_socket = restart_socket
        self._clock = adapter.rest.clock
        self._timing = adapter.rest.settings.timing
        self._state = State(self._timing)
        self._agenda = Agenda(self._timing)
        self._sweeper = sweeper = Sweeper(adapter, ledger, self._agenda)
        self._planner = Planner(
            ledger, self._agenda, sweeper.coverage, sweeper.loose_ends, check, self._timing
        )
        self._wake = asyncio.Event()
        self._cued = asyncio.Event()
        self._waiters = Waiters(self._timing)
        self._refused_at: list[float] = []  # when the key was, in a row
        self._began_at = math.inf
        self.recovered_fills = 0
        self.read_at: float | None = None

    @property
    def failure(self) -> Error | None:
        return next((each.error for each in self._agenda.failures.values()), None)

    @property
    def opened_at(self) -> int:
        return self._sweeper.coverage.opened_at

    @property
    def settled_to(self) -> int:
        return self._sweeper.coverage.settled_to

    @property
    def owes_history(self) -> bool:
        """Whether fills from `since` on are still to be read, and no Gap has said otherwise."""
        return self._planner.owed_since() <= self._began_at

    async def open(
        self, markets: list[Market], since: int | None, trusts_socket: bool
    ) -> list[Gap]:
        """Read the starting state, without events. Returns the Gaps that it begins with."""
        began, was_background = time.monotonic(), background.set(True)
        try:
            gaps = await self._open(markets, since)
        finally:
            background.reset(was_background)
        self._began_at = self.read_at = time.monotonic()
        self._state.open(trusts_socket, began, self._began_at)
        if since is not None:
            self._planner.mark_history(self._began_at)
        return gaps

    async def run(self) -> None:
        """Runs until it is cancelled, or raises AuthError."""
        background.set(True)
        tasks = [asyncio.create_task(loop) for loop in (self._keep_reading(), self._answer_cues())]
        try:
            await asyncio.gather(*tasks)
        finally:
            await stop(*tasks)

    def catch_up(self) -> "asyncio.Future[None]":
        """It is done once a reading that begins after this call has left nothing to read."""
        self._state.hurry()
        self._agenda.retry_now()
        self._wake.set()
        return self._waiters.add(time.monotonic())

    def end(self, error: Error) -> None:
        """The stream is over, so no reading will answer those who wait."""
        self._waiters.fail(error)

    def wake(self) -> None:
        """The ledger has a cue, an order whose fills are missing, or many fills to count."""
        self._cued.set()

    def socket_lost(self, reason: str) -> None:
        self._lose(Line.SOCKET, reason)
        self._wake.set()

    def socket_restored(self) -> None:
        self._state.restore(Line.SOCKET, time.monotonic())
        self._agenda.begin_afresh()
        self._wake.set()

    async def _open(self, markets: list[Market], since: int | None) -> list[Gap]:
        opened_at, is_small = self._clock.now(), len(markets) <= SMALL
        waits = since is None and not is_small
        if waits:  # for a whole second, which spares a read of each market's last fills
            opened_at += -opened_at % SECOND
            await asyncio.sleep((opened_at - self._clock.now()) / SECOND)
        symbols = [self._ledger.cover(market.symbol) for market in markets]
        self._sweeper.open(opened_at, symbols, since, is_exact=waits)
        self._check.open(await self.take_snapshot())
        opening = Opening(self._adapter, self._ledger, self._sweeper, self._check)
        if since is None and is_small:
            await opening.prime(symbols)
        gaps = await opening.adopt_orders(markets, reads_all=is_small)
        self._check.begin()
        return gaps

    def _lose(self, line: Line, reason: str) -> None:
        self._check.note_frames()
        self._state.lose(line)
        self._ledger.await_no_frames()
        self._notify(Disconnected(reason, self._clock.now()))

    async def _keep_reading(self) -> None:
        while True:
            reading = await self._next_reading()
            meter.set(spent := Meter())
            has_snapshot = await self._read(reading)
            self._state.end(reading, time.monotonic(), spent.by_pool)
            self._conclude(reading, has_snapshot)
            while has_snapshot and self._ledger.settle(self.settled_to - SECOND):
                await asyncio.sleep(0)
            self._sweeper.loose_ends.hopes.forget(self._ledger.forgotten)

    async def _next_reading(self) -> Reading:
        state, ledger = self._state, self._ledger
        while True:
            self._wake.clear()
            now = time.monotonic()
            if now >= state.deaf_at:
                state.expect_frames(False, now)
                if ledger.unheard:
                    self._restart_socket("an audit found events that the socket did not deliver")
            marked_at, spare_at = self._planner.due_at()
            marked_at = min(marked_at, self._waiters.due_at)
            is_busy, is_awaited = bool(ledger.open_orders), bool(self._waiters)
            due = state.next_reading_at(marked_at, spare_at, is_busy, is_awaited)
            if now >= due:
                return state.begin(now, marked_at, is_busy, is_awaited)
            await wait_for_event(self._wake, min(due, state.deaf_at) - now)

    async def _answer_cues(self) -> None:
        """A cued fill waits for no reading, so it takes one round trip. The rest is marked."""
        state, has_socket = self._state, self._adapter.account_socket is not None
        while True:
            await self._cued.wait()
            if (pause := state.next_answer_at() - time.monotonic()) > 0:
                await asyncio.sleep(pause)
            self._cued.clear()
            self._check.count_fills()
            cues, now = self._ledger.take_cues(), time.monotonic()
            if cues:
                state.cue(now)
                self._ledger.await_no_frames()  # the socket speaks, if not in full
            symbols = {name for name, can_wait in cues.items() if name and not can_wait}
            if not state.trusts_socket:  # then no late frame will bring the fills
                symbols.update(self._planner.newly_short())
            if symbols and has_socket:
                await self._read_fills_of(symbols, now)
            for symbol in cues:
                if symbol is None:
                    state.want_account(now)
                else:
                    self._planner.mark_cued(symbol, now)
            self._wake.set()

    async def _read_fills_of(self, symbols: set[str], now: float) -> None:
        needs = (Need(Part.FILLS, symbol, now, Urgency.OWED) for symbol in symbols)
        reading = Reading(now, Depth.MARKED, self._state.phase, Urgency.OWED)
        # The bot waits for these, so while there is room they do not queue behind a reading.
        background.set(not self._has_room())
        meter.set(spent := Meter())
        await self._sweeper.read(self._agenda.due(Part.FILLS, needs, now), reading)
        self._state.end_answer(time.monotonic(), spent.by_pool)
        self._report(reading)

    def _has_room(self) -> bool:
        budget = self._adapter.rest.budget
        shares = [left / budget.limits[pool].weight for pool, left in budget.remaining().items()]
        return min(shares, default=0) > _ROOM

    async def _read(self, reading: Reading) -> bool:
        """The steps of a reading. Returns whether it took a snapshot of the holdings."""
        self._planner.plan(reading)
        if reading.depth is Depth.SPARE:
            await self._step(Part.FILLS, reading)
        else:
            self._check.note_frames()
            await finish_all([self._read_holdings(reading), self._step(Part.FILLS, reading)])
        has_snapshot = self._agenda.read_at(*_HOLDINGS) >= reading.began
        if reading.depth is not Depth.SPARE and not reading.is_answered:
            # A venue that answers nothing is not asked about every market.
            await self._step(Part.FILLS, reading, most=1)
            await self._step(Part.OPEN_ORDERS, reading, most=1)
            if not reading.is_answered:
                return False
        has_news = True
        for part in (Part.FILLS, Part.PAST_ORDERS, Part.OPEN_ORDERS, Part.FILLS):
            if has_snapshot and has_news:
                self._check.judge(reading)
            has_news = await self._step(part, reading)
        return has_snapshot

    async def _step(self, part: Part, reading: Reading, most: int = MOST_MARKETS) -> bool:
        """Returns whether there was anything to read."""
        needs = self._agenda.due(part, self._planner.unmet(), time.monotonic())
        await self._sweeper.read(needs, reading, most)
        return bool(needs)

    async def _read_holdings(self, reading: Reading) -> None:
        self._ledger.balances.begin_snapshot()
        try:
            snapshot = await self.take_snapshot()
        except Error as error:
            log.warning("could not read the account: %s", error)
            now = time.monotonic()
            self._agenda.fail(*_HOLDINGS, error, now)
            self._refused_at = [*self._refused_at, now] if isinstance(error, AuthError) else []
            is_lasting = self._refused_at and now >= self._refused_at[0] + self._timing.patience
            if is_lasting and len(self._refused_at) >= _AUTH_FAILURES:
                raise
        else:
            reading.is_answered, self._refused_at = True, []
            reading.phase = self._state.phase  # a break may have begun while the reply was awaited
            self._agenda.succeed(*_HOLDINGS, snapshot.moment.asked_at)
            self._check.take(snapshot)

    async def take_snapshot(self) -> Snapshot:
        adapter, asked_at = self._adapter, time.monotonic()
        if isinstance(adapter, FuturesAdapter):
            holdings = await adapter.holdings()
            balances, positions = holdings.balances, holdings.positions
        else:
            balances, positions = await adapter.balances(), []
        # Worked out afterwards: a signed call that succeeded has just proved the clock.
        times = self._clock.at(asked_at), self._clock.now()
        return Snapshot(Moment(asked_at, time.monotonic(), *times), balances, positions)

    def _conclude(self, reading: Reading, has_snapshot: bool) -> None:
        state, ledger, now = self._state, self._ledger, time.monotonic()
        if has_snapshot:
            self._conclude_check(reading, now)
        self._sweeper.loose_ends.tidy(now)
        unmet = self._planner.unmet()
        self._agenda.keep_failures_of(unmet)
        self._follow_polling(reading, now)
        if state.phase is not Phase.DOWN:
            reading.gaps += self._give_up(unmet)
        self._report(reading)
        if state.phase is not Phase.LIVE:
            ledger.await_no_frames()  # the break explains them, and the new socket is sound
        state.expect_frames(bool(ledger.unheard), now)
        if state.reconnect(self._planner.in_doubt_since()):
            self._notify(Reconnected(self._clock.now()))
        self._waiters.answer(reading, now, unmet, self._agenda, ledger.balances.in_doubt_since)

    def _report(self, reading: Reading) -> None:
        self.recovered_fills += reading.recovered_fills
        for gap in reading.gaps:
            self._notify(gap)

    def _conclude_check(self, reading: Reading, now: float) -> None:
        check, coverage, loose_ends = self._check, self._sweeper.coverage, self._sweeper.loose_ends
        check.judge(reading)
        for verdict in check.conclude(self._agenda.is_met):
            for symbol in verdict.symbols:
                loose_ends.hope(symbol, verdict.start, now)
            if verdict.reason is not None:
                symbols = verdict.symbols if verdict.is_certain_where else ()
                for symbol in symbols:
                    loose_ends.excuse_shortfalls(symbol, self._clock.now())
                reading.gaps.append(Gap(verdict.reason, symbols, verdict.start, self._clock.now()))
        check.judge(reading)
        loose_ends.leave_to_check(check.needs)
        searched = {need.symbol for need in self._planner.unmet()}
        coverage.explain(check.explained_to, self._ledger.markets, searched)

    def _follow_polling(self, reading: Reading, now: float) -> None:
        state = self._state
        if reading.is_answered:
            self.read_at = now
            if Line.POLLING in state.lost:
                state.restore(Line.POLLING, now)
                self._agenda.begin_afresh()
        elif reading.depth is not Depth.SPARE and not state.trusts_socket:
            if state.phase is Phase.DOWN:
                state.lose(Line.POLLING)
            else:
                self._lose(Line.POLLING, str(self.failure))

    def _give_up(self, unmet: list[Need]) -> Iterable[Gap]:
        """The tries go on, and what they find is still delivered."""
        if lost := self._agenda.give_up(unmet):
            coverage = self._sweeper.coverage
            symbols = sorted({symbol for _, symbol in lost if symbol is not None})
            start = min(map(coverage.read_to, symbols), default=coverage.explained_to)
            reason = f"the account's history cannot be read: {next(iter(lost.values()))}"
            yield Gap(reason, tuple(symbols), start, self._clock.now())
