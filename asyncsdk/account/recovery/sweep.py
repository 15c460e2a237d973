"""Reads the lists that are needed, and merges them into the ledger."""

import asyncio
import logging
import math
import time
from collections import defaultdict
from collections.abc import Iterable
from contextlib import suppress
from functools import partial
from typing import Any

from msgspec import structs

from asyncsdk.account.entry import Entry
from asyncsdk.account.ledger import Ledger
from asyncsdk.account.recovery.agenda import Agenda, Need, Part, Urgency
from asyncsdk.account.recovery.coverage import SECOND, Coverage
from asyncsdk.account.recovery.lists import Listing, Lists, a_few_at_once
from asyncsdk.account.recovery.loose_ends import LooseEnds
from asyncsdk.account.recovery.state import Depth, Reading
from asyncsdk.adapter.adapter import Adapter
from asyncsdk.adapter.futures import FuturesAdapter
from asyncsdk.adapter.paging import Page
from asyncsdk.errors import Error, OrderNotFound, Rejected, Unsupported
from asyncsdk.http.clock import Clock
from asyncsdk.model import Fill, Gap, Order

log = logging.getLogger("asyncsdk")

MOST_MARKETS = 8  # in one step, so that the next reading can put a more urgent one first
_MOST_SPARE = 2
_MOST_LOOKUPS = 16
_FEW_LOOKUPS = 3  # for more, the list of past orders costs less
_ROWS_A_TURN = 100  # then frames and the consumer get theirs
_ANY_NUMBER = 10**6


def _clock_offset(clock: Clock) -> int:
    """It changes only when the venue's clock, or the machine's, steps."""
    return clock.now() - int(time.monotonic() * SECOND)


class Sweeper:
    def __init__(self, adapter: Adapter, ledger: Ledger, agenda: Agenda) -> None:
        self._adapter = adapter
        self._ledger = ledger
        self._agenda = agenda
        self._clock = adapter.rest.clock
        self._is_futures = isinstance(adapter, FuturesAdapter)
        timing = adapter.rest.settings.timing
        self.lists = Lists(adapter, ledger)
        self.coverage = Coverage(timing)
        self.loose_ends = LooseEnds(ledger, agenda, self.coverage, timing)
        self._expected: dict[str, list[Entry]] = {}  # in the open lists that are being read
        self._absent: dict[Entry, float] = {}  # from an open list that began then, if it was whole

    def open(self, opened_at: int, symbols: list[str], since: int | None, is_exact: bool) -> None:
        self.coverage.open(opened_at, _clock_offset(self._clock))
        for symbol in symbols:
            self.coverage.name(symbol, since, is_exact=is_exact)

    async def read(self, needs: list[Need], reading: Reading, most: int = MOST_MARKETS) -> None:
        """Meet the first few of one part's needs, or all of them with the whole account's list."""
        lists_orders = bool(needs) and needs[0].part is Part.OPEN_ORDERS
        if lists_orders:
            self._expected = defaultdict(list)
            for entry in (*self._ledger.unfinished(), *self._ledger.orphans):
                self._expected[entry.symbol].append(entry)
        await self._read_lists(needs, reading, most)
        if lists_orders and self._absent:
            await self._look_up_absent(reading)

    async def explain_refusal(self, part: Part, symbol: str, error: Error) -> Gap | None:
        """Raises the error, unless the market is halted. Then it holds up no other market.

        If it comes back, it is read from where it stopped.
        """
        catalog, coverage = self._adapter.catalog, self.coverage
        was_halted = coverage.is_halted(symbol)
        if type(error) is not Rejected:
            raise error
        if not was_halted and await catalog.still_trades(catalog.ever_listed[symbol]):
            raise error
        was_halted = coverage.is_halted(symbol)
        coverage.refuse(part, symbol)
        were_fills_awaited = self.loose_ends.give_up(symbol, self._clock.now())
        if symbol not in self._ledger.markets or (was_halted and not were_fills_awaited):
            return None
        reason = f"{symbol} is not trading, and the venue refuses to list its orders or fills"
        return Gap(reason, (symbol,), coverage.read_to(symbol), self._clock.now())

    async def _read_lists(self, needs: list[Need], reading: Reading, most: int) -> None:
        pressing = [need for need in needs if need.urgency < Urgency.SPARE]
        needs = needs if reading.takes_spare else pressing
        if not needs:
            return
        part, began = needs[0].part, time.monotonic()
        by_symbol = {need.symbol: need for need in needs if need.symbol is not None}
        wants_all = len(by_symbol) < len(needs)
        if self.lists.prefers_account(part, _ANY_NUMBER if wants_all else len(by_symbol)):
            try:
                by_symbol = await self._read_account(part, by_symbol, reading)
            except Error as error:
                for need in needs:
                    self._fail(need, error)
                return
        self._agenda.succeed(part, None, began)
        left = list(by_symbol.values())
        chosen = [need for need in left if need.urgency < Urgency.SPARE][:most]
        chosen = chosen or left[: min(most, _MOST_SPARE)]
        await a_few_at_once(partial(self._read_market, reading=reading), chosen)

    async def _read_account(
        self, part: Part, needs: dict[str, Need], reading: Reading
    ) -> dict[str, Need]:
        """Returns the needs that are left for the markets' own lists."""
        ledger, is_halted = self._ledger, self.coverage.is_halted
        routine = {name: Need(part, name, 0, Urgency.ROUTINE) for name in ledger.markets}
        served = {name: need for name, need in (routine | needs).items() if not is_halted(name)}
        starts = (self._start(need, reading) for need in served.values())
        start = min(starts, default=self.coverage.explained_to)
        listing = await self.lists.of_account(part, start)
        if listing is None:
            return needs
        pages: defaultdict[str, list[Any]] = defaultdict(list, {name: [] for name in served})
        for row in listing.page.rows:
            pages[ledger.first_name(row.symbol)].append(row)
        for name, rows in pages.items():
            names = name, self._adapter.catalog.ever_listed[name].symbol
            unreadable = tuple(each for each in listing.page.unreadable if each.symbol in names)
            share = structs.replace(listing, page=Page(rows, unreadable=unreadable))
            if name in served:
                await self._take(served[name], share, reading)
            else:
                await self._take_rows(Need(part, name, 0, Urgency.SPARE), share, reading)
        return {name: need for name, need in needs.items() if name not in served}

    async def _read_market(self, need: Need, reading: Reading) -> None:
        assert need.symbol is not None
        began = time.monotonic()
        try:
            listing = await self._list_market(need.part, need.symbol, self._start(need, reading))
        except Error as error:
            await self._take_refusal(need, error, began, reading)
            return
        if self.coverage.is_halted(need.symbol):
            self.coverage.allow(need.part, need.symbol)
            if not self.coverage.is_halted(need.symbol):
                self._adapter.catalog.expire()
        await self._take(need, listing, reading)

    async def _list_market(self, part: Part, symbol: str, start: int) -> Listing:
        """A list that falls behind between two pages only looks cut, so a Gap takes two reads."""
        listing = await self.lists.of_market(part, symbol, start)
        if part is Part.FILLS and not listing.page.complete and self._cut_short(symbol, listing):
            with suppress(Error):
                again = await self.lists.of_market(part, symbol, listing.start)
                return again if again.page.complete else listing
        return listing

    async def _take_refusal(self, need: Need, error: Error, began: float, reading: Reading) -> None:
        # Not every operator lists past orders; look-ups do the rest.
        if need.part is not Part.PAST_ORDERS or type(error) not in (Rejected, Unsupported):
            try:
                gap = await self.explain_refusal(need.part, need.symbol or "", error)
            except Error:
                self._fail(need, error)
                return
            reading.gaps += filter(None, [gap])
        self._agenda.succeed(need.part, need.symbol, began)

    def _start(self, need: Need, reading: Reading) -> int:
        assert need.symbol is not None
        reaching, now = need.start, self._clock.now()
        if need.part is Part.FILLS and reading.depth is Depth.THOROUGH:
            hoped_from = self.loose_ends.hopes.start(need.symbol, reading)
            reaching = min(reaching or now, hoped_from or now)
        return self.coverage.start(need.part, need.symbol, reaching, now)

    def _fail(self, need: Need, error: Error) -> None:
        log.warning("could not read the account: %s", error)
        self._agenda.fail(need.part, need.symbol, error, time.monotonic())
        if need.part is Part.FILLS and need.symbol is not None:
            self._ledger.deliver_held(need.symbol)

    async def _take(self, need: Need, listing: Listing, reading: Reading) -> None:
        """Merge one market's list, and judge what it lacks."""
        part, symbol, began = need.part, need.symbol or "", listing.began
        found = await self._take_rows(need, listing, reading)
        now, venue_time = time.monotonic(), self._clock.now()
        if part is Part.FILLS:
            if found or reading.urgency is Urgency.OWED or self.coverage.is_resumed(symbol):
                reading.gaps += self._cut_short(symbol, listing)
            self.loose_ends.hopes.note_read(symbol, listing.start, began, now)
            reading.gaps += self.loose_ends.after_fills(symbol, began, now, venue_time)
        elif part is Part.OPEN_ORDERS:
            self._note_absent(symbol, listing)
        if part is not Part.PAST_ORDERS:
            unreadable = listing.page.unreadable
            reading.gaps += self.loose_ends.after_rows(need, unreadable, began, venue_time)
        # Worked out afterwards: a signed call that succeeded has just proved the clock.
        if self.coverage.advance(part, symbol, listing.start, self._clock.at(began)):
            self._agenda.succeed(part, symbol, began)

    async def _take_rows(self, need: Need, listing: Listing, reading: Reading) -> int:
        """Returns how many fills were new."""
        symbol, rows = need.symbol or "", listing.page.rows
        reading.is_answered = True
        self.coverage.follow_clock(_clock_offset(self._clock))
        if need.part is Part.FILLS:
            rows = self._ledger.sift(symbol, list(self._without_old(need, rows)))
        found = 0
        for count, row in enumerate(rows, 1):
            if count % _ROWS_A_TURN == 0:
                await asyncio.sleep(0)
            if need.part is Part.FILLS:
                found += self._take_fill(row, reading)
            elif self._is_ours(need.part, symbol, row):
                self._take_order(symbol, row, reading)
        return found

    def _without_old(self, need: Need, fills: Iterable[Fill]) -> Iterable[Fill]:
        symbol, ledger, coverage = need.symbol or "", self._ledger, self.coverage
        known = ledger.markets.get(symbol)
        # No frame names a futures fill, so there an unknown order is no sign of an old one.
        is_suspected = need.urgency < Urgency.SPARE and (known is None or self._is_futures)
        for fill in fills:
            if not coverage.is_old(symbol, fill, is_suspected or fill.order_id in (known or ())):
                yield fill
            elif coverage.note_old(symbol, fill):
                ledger.note_past(fill)

    def _take_fill(self, fill: Fill, reading: Reading) -> bool:
        if not self._ledger.fill(fill):
            return False
        reading.recovered_fills += 1
        if entry := self._ledger.entry(fill.symbol, fill.order_id):
            self.loose_ends.await_order(entry, time.monotonic())
        if reading.tests_socket:
            self._ledger.await_frame(fill)
        return True

    def _is_ours(self, part: Part, symbol: str, order: Order) -> bool:
        """Whether the stream answers for an order that a list shows."""
        if self._ledger.entry(symbol, order.id) is not None:
            return True
        is_new = not self.coverage.predates(symbol, order)
        if part is Part.OPEN_ORDERS:
            return is_new or symbol in self._ledger.markets
        is_forgotten = (order.time or 0) <= self._ledger.forgotten_orders
        return is_new and order.status.is_final and not is_forgotten

    def _take_order(self, symbol: str, order: Order, reading: Reading) -> None:
        known = self._ledger.entry(symbol, order.id)
        was_final = known is not None and known.is_final
        entry = self._ledger.order(order)
        if reading.tests_socket:
            is_new = not self.coverage.predates(symbol, order)
            if entry.is_final > was_final if known else is_new:
                self._ledger.await_frame(entry)

    def _cut_short(self, symbol: str, listing: Listing) -> list[Gap]:
        rows, forgotten = listing.page.rows, self._ledger.forgotten
        reaches = forgotten + 1 if rows and rows[0].time <= forgotten else 0
        if not listing.page.complete:
            times = [row.time for row in (*rows[:1], *listing.page.known)]
            oldest = min(times) + SECOND if times else self._clock.at(listing.began)
            reaches = max(reaches, oldest)
        read_to = self.coverage.read_to(symbol)
        reason = "the venue's list of fills does not reach back far enough"
        return [Gap(reason, (symbol,), read_to, reaches)] if reaches > read_to else []

    def _note_absent(self, symbol: str, listing: Listing) -> None:
        page = listing.page
        listed = {order.id for order in page.rows} | {row.order_id for row in page.unreadable}
        absent = [
            entry
            for entry in self._expected.get(symbol, ())
            if entry.id not in listed and not entry.is_final and entry.changed_at <= listing.began
        ]
        is_whole = page.complete and None not in listed
        self.loose_ends.after_open_orders(symbol, absent if is_whole else [], listing.began)
        self._absent.update(dict.fromkeys(absent, listing.began if is_whole else -math.inf))

    async def _look_up_absent(self, reading: Reading) -> None:
        absent, self._absent = self._absent, {}
        looked_up_at = self.loose_ends.looked_up_at
        if len(absent) > _FEW_LOOKUPS:
            for entry in absent:
                self._ledger.end_if_filled(entry)
        fresh = [each for each in absent if looked_up_at(each) == -math.inf and not each.is_final]
        await self._read_lists(self._past_orders_of(fresh), reading, MOST_MARKETS)
        left = sorted((entry for entry in absent if not entry.is_final), key=looked_up_at)
        for entry in left[_MOST_LOOKUPS:]:
            if looked_up_at(entry) == -math.inf:
                now = time.monotonic()
                self._agenda.mark(Need(Part.OPEN_ORDERS, entry.symbol, now, reading.urgency))

        async def look_up(entry: Entry) -> None:
            market = self._adapter.catalog.ever_listed[entry.symbol]
            try:
                self._take_order(entry.symbol, await self._adapter.order(market, entry.id), reading)
            except OrderNotFound:
                pass
            except Error as error:
                log.warning("could not look up order %s: %s", entry.id, error)
            if reading.can_wait:
                self.loose_ends.overlook_if_recent(entry, time.monotonic())
            moments = absent[entry], time.monotonic(), self._clock.now()
            reading.gaps += filter(None, [self.loose_ends.after_look_up(entry, *moments)])

        await a_few_at_once(look_up, left[:_MOST_LOOKUPS])

    def _past_orders_of(self, absent: list[Entry]) -> list[Need]:
        by_symbol = defaultdict(list)
        for entry in absent:
            by_symbol[entry.symbol].append((entry.order and entry.order.time) or self._clock.now())
        are_many = len(absent) > _MOST_LOOKUPS
        is_one_list = are_many and self.lists.prefers_account(Part.PAST_ORDERS, len(by_symbol))
        return [
            Need(Part.PAST_ORDERS, symbol, 0, Urgency.ROUTINE, min(times) if are_many else None)
            for symbol, times in by_symbol.items()
            if is_one_list or len(times) > _FEW_LOOKUPS
        ]
