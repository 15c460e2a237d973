"""Reading candles from REST, a page at a time."""

import time
from collections.abc import AsyncIterator, Iterable
from datetime import UTC, datetime, timedelta
from typing import NamedTuple

from msgspec import structs

from asyncsdk.adapter.public import PublicAdapter
from asyncsdk.errors import Unavailable, Unsupported
from asyncsdk.model import Candle, Market

LAG_MS = 3000  # how long after its end a candle may still change on a venue's lists

_DAY = 86_400_000
_UNITS = {"s": 1000, "m": 60_000, "h": 3_600_000, "d": _DAY, "w": 7 * _DAY, "M": 28 * _DAY}
_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)
_SMALLEST_PAGE = 100
_SPARE_ROWS = 10
_CLOCK_MAX_AGE = 600


class Interval:
    def __init__(self, adapter: PublicAdapter, typed: str) -> None:
        name = str(typed).strip()
        name = name if name.endswith("M") else name.lower()
        if name not in adapter.intervals:
            known = ", ".join(adapter.intervals)
            raise Unsupported(f"{adapter.rest.protocol.name} has no {typed!r} candles: {known}")
        self.own_name = adapter.intervals[name]
        # An adapter may use names of its own. Such candles are closed by their successors alone.
        count, unit = (int(name[:-1]), name[-1]) if name[:-1].isdecimal() else (0, "")
        self._months = count if unit == "M" else 0
        self.length = count * _UNITS.get(unit, 0) or 100 * 366 * _DAY  # the least, for months

    def end_of(self, start: int) -> int:
        if not self._months or not 0 < start < 10**14:
            return start + self.length
        # Months begin in the venue's time zone, which the start itself gives away.
        first = (_EPOCH + timedelta(milliseconds=start + _DAY)).date().replace(day=1)
        years, month = divmod(first.month - 1 + self._months, 12)
        return start + (first.replace(first.year + years, month + 1) - first).days * _DAY


class _Page(NamedTuple):
    listed: list[Candle]
    wanted: list[Candle]  # those of them that were asked for
    is_whole: bool  # none is lacking at its start


class CandleReader:
    """One market's candles at one interval: oldest first, each once, and only real ones."""

    def __init__(self, adapter: PublicAdapter, market: Market, interval: Interval) -> None:
        self._adapter = adapter
        self._clock = adapter.rest.clock
        self._market = market
        self._interval = interval
        self._page = adapter.candle_page

    def tidy(self, candles: Iterable[Candle]) -> list[Candle]:
        """A candle with a price or a time of 0 stands for an interval in which nothing traded."""
        real = {c.time: c for c in candles if c.time and min(c.open, c.high, c.low, c.close) > 0}
        return [structs.replace(real[each], symbol=self._market.symbol) for each in sorted(real)]

    async def latest(self, limit: int) -> list[Candle]:
        """Fewer than `limit` only if the market has no more."""
        started = time.monotonic()
        candles, is_cut = await self.reach_back(limit, 0)
        if is_cut:
            raise Unsupported(
                f"{self._name} gives only its latest {len(candles)} candles, not {limit}"
            )
        return await self._mark_closed(candles[-limit:], started)

    async def reach_back(self, limit: int, since: int) -> tuple[list[Candle], bool]:
        """The latest `limit`, or enough to reach `since`; and whether the venue withheld some."""
        candles = await self._latest_page(limit)
        if limit <= _SMALLEST_PAGE or len(candles) <= _SMALLEST_PAGE // 2:
            return candles, False  # no venue's page is that small
        end = candles[0].time
        while len(candles) < limit and end > since:
            count = min(limit - len(candles) + _SPARE_ROWS, self._page - 1)
            start = max(end - count * self._interval.length, 0)
            pages = [page async for page in self._pages(start, end)]
            candles = [candle for page in pages for candle in page.wanted] + candles
            if not pages[0].is_whole:
                # A venue that takes no time gives its latest page again. Any other has no more.
                # Within a page, rows that were left out can make it short.
                is_full = len(candles) % _SMALLEST_PAGE == 0 or (
                    limit > self._page and len(candles) > self._page * 0.9
                )
                is_repeat = any(each.time >= candles[-1].time for each in pages[0].listed)
                return candles, is_repeat and is_full and len(candles) < limit
            end = start
        return candles, False

    async def between(self, since: int, until: int | None) -> AsyncIterator[Candle]:
        await self._clock.sync_if_due()
        now = self._clock.now() + LAG_MS
        async for page in self._pages(since, now if until is None else min(until, now)):
            if not page.is_whole:
                lack = f"{self._name} has no candles of {self._market.symbol} as early as {since}"
                begins = (
                    f"; the earliest it gave is of {page.listed[0].time}" if page.listed else ""
                )
                raise Unavailable(lack + begins)
            for candle in page.wanted:
                yield candle

    async def has_ended(self, start: int, read_at: float) -> bool:
        """Whether a reading begun at that `time.monotonic()` shows the candle's last figures."""
        settled = self._interval.end_of(start) + LAG_MS
        if settled <= self._clock.at(read_at) and self._clock.age > _CLOCK_MAX_AGE:
            await self._clock.sync()  # a fast local clock must not close a candle
        return settled <= self._clock.at(read_at)

    async def _pages(self, start: int, until: int) -> AsyncIterator[_Page]:
        """A venue may cut a page at either end, so each goes on from the last candle it held."""
        length = self._interval.length
        while start < until:
            end, started = min(start + (self._page - 1) * length, until), time.monotonic()
            listed = await self._mark_closed(await self._covering(start, end), started)
            wanted = [candle for candle in listed if start <= candle.time < end]
            yield _Page(listed, wanted, self._reaches(listed, start))
            start = self._interval.end_of(wanted[-1].time) if wanted else end

    async def _covering(self, start: int, end: int) -> list[Candle]:
        """The candles before `end`, back to one that `_reaches` the start if there is one."""
        length = self._interval.length
        try:
            listed = await self._before(end, (end - start) // length, start or None)
            while not self._reaches(listed, start):
                oldest = min(listed[0].time, end) if listed else end
                page = await self._before(oldest, (oldest - start) // length, None)
                earlier = [each for each in page if not listed or each.time < listed[0].time]
                if not earlier:
                    break
                listed = earlier + listed
        except Unsupported:
            return await self._latest_page(self._page)
        return listed

    def _reaches(self, listed: list[Candle], start: int) -> bool:
        """An empty stretch is a quiet market or the end of what is kept. Only a candle tells."""
        return bool(listed) and listed[0].time < start + self._interval.length

    async def _latest_page(self, limit: int) -> list[Candle]:
        return self.tidy(await self._adapter.candles(self._market, self._interval.own_name, limit))

    async def _before(self, end: int, count: int, start: int | None) -> list[Candle]:
        name, limit = self._interval.own_name, min(count + _SPARE_ROWS, self._page)
        return self.tidy(await self._adapter.candles_before(self._market, name, limit, end, start))

    async def _mark_closed(self, candles: list[Candle], read_at: float) -> list[Candle]:
        closed = len(candles) - 1
        if candles and await self.has_ended(candles[-1].time, read_at):
            closed += 1
        return [structs.replace(each, is_closed=i < closed) for i, each in enumerate(candles)]

    @property
    def _name(self) -> str:
        return self._adapter.rest.protocol.name
