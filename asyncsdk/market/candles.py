"""Watching one market's candles.

No venue says when a candle closes, and a channel's last push of it can lack its last trades. So a
candle is closed from REST, once REST lists the next one or its time is well past. The channel's
figures serve only if it was heard without a break and REST is slow to confirm them. Until a candle
is closed, the next is held back.
"""

import asyncio
import math
import time
from typing import Any

from msgspec import structs

from asyncsdk.market.feeds import Feeds
from asyncsdk.market.history import LAG_MS, CandleReader, Interval
from asyncsdk.market.watch import Outlet, Slot, Watch
from asyncsdk.model import Candle, Market

_SPARE = 3
_MOST_RECOVERED = 10_000


class CandleWatch(Watch):
    def __init__(self, feeds: Feeds, outlet: Outlet, market: Market, interval: Interval) -> None:
        socket = self._socket = feeds.adapter.market_socket
        channel = socket.candle_channel(market, interval.own_name) if socket else None
        super().__init__(feeds, outlet, [market], channel)
        self._interval = interval
        self._reader = CandleReader(feeds.adapter, market, interval)
        self._lag = min(LAG_MS / 1000, self._timing.patience)
        self._slot = Slot()
        self._unclosed: dict[int, Candle] = {}
        self._floor: int | None = None  # candles that opened earlier are done with
        self._has_begun = False  # a candle is known, so the venue's list must reach back to it
        self._offered: Candle | None = None
        self._opened_at = self._changed_at = time.monotonic()
        self._broken_at: float | None = None  # the last break that no reading has made good

    async def open(self) -> None:
        await self._clock.sync_if_due()
        await super().open()

    def on_lost(self, reason: str) -> None:
        self._start_from_opening()
        super().on_lost(reason)

    def on_restored(self) -> None:
        self._broken_at = time.monotonic()
        super().on_restored()

    def _take(self, message: Any, frame: bytes) -> bool:
        assert self._socket is not None
        if self.stall:
            self._broken_at = time.monotonic()
        known = max(self._unclosed, default=0)
        self._merge(self._reader.tidy(self._socket.candles(message, self._market)))
        if (newest := max(self._unclosed, default=0)) != known:
            self._poked.set()
            if len(self._unclosed) > 1:
                asyncio.get_running_loop().call_later(self._lag, self._close_unconfirmed, newest)
        if self._broken_at is None:
            self._offer_forming()
        return self._broken_at is None or bool(self.stall)

    async def _read(self) -> bool:
        started = time.monotonic()
        listed = await self._list_up_to(max([self._clock.now(), *self._unclosed]))
        if listed and not self._reaches_floor(listed):  # our clock may be behind
            listed = await self._list_up_to(listed[-1].time)
        if not listed:
            self._start_from_opening()
            return False
        has_ended = await self._reader.has_ended(listed[-1].time, started)
        if self.lost is not None:
            return False
        if self._broken_at is not None or self.channel is None or self.stall:
            self._admit_losses(listed)
        # A channel need not push a candle in which nothing traded.
        has_traded = any(each.volume != 0 for each in self._merge(listed))
        is_final = has_ended and started - self._changed_at >= self._lag
        self._close_before(listed[-1].time + is_final)
        if self._broken_at is not None and self._broken_at < started and len(self._unclosed) < 2:
            self._broken_at = None
        self._offer_forming()
        return has_traded and not await self._is_overtaken(started)

    async def _list_up_to(self, now: int) -> list[Candle]:
        floor = now if self._floor is None else self._floor
        count = min(max(now - floor, 0) // self._interval.length + _SPARE, _MOST_RECOVERED)
        listed, _ = await self._reader.reach_back(count, floor)
        return [structs.replace(each, is_closed=False) for each in listed]

    def _reaches_floor(self, listed: list[Candle]) -> bool:
        return self._floor is None or listed[0].time < self._interval.end_of(self._floor)

    def _interrupt(self) -> None:
        self._outlet.withdraw(self._slot)
        self._offered, self._broken_at = None, time.monotonic()

    def _wanted_at(self) -> float:
        soonest = self._checked_at + self._timing.poll
        if self._broken_at is not None or len(self._unclosed) > 1:
            return soonest
        if not self._unclosed:
            return math.inf if self._has_begun else self._first_value_at(self._opened_at)
        left = self._interval.end_of(min(self._unclosed)) + LAG_MS - self._clock.now()
        ends_at = time.monotonic() + left / 1000 if left > 0 else 0
        return max(soonest, ends_at, self._changed_at + self._lag)

    def _start_from_opening(self) -> None:
        """With no candle seen yet, the first one owed is the one that was forming at the start."""
        if self._floor is None:
            self._floor = self._clock.at(self._opened_at) - self._interval.length + 1

    def _merge(self, candles: list[Candle]) -> list[Candle]:
        """Keep the most advanced figures of each candle, and return those that were news."""
        if self._floor is None and candles:
            self._floor = candles[-1].time
        news = []
        for candle in candles:
            known = self._unclosed.get(candle.time)
            if candle.time < (self._floor or 0) or (known and not _supersedes(candle, known)):
                continue
            self._unclosed[candle.time] = candle
            self._changed_at, self._has_begun = time.monotonic(), True
            news.append(candle)
        return news

    def _admit_losses(self, listed: list[Candle]) -> None:
        """Give up on what was missed and is not listed, rather than close a part of a candle."""
        if self._floor is None or not self._has_begun or listed[-1].time < self._floor:
            return
        times = {candle.time for candle in listed}
        lost = [each for each in self._unclosed if each < listed[-1].time and each not in times]
        if lost or not self._reaches_floor(listed):
            self._say_gap("the venue does not list all the candles that were missed", self._floor)
            self._outlet.withdraw(self._slot)
            for each in lost:
                del self._unclosed[each]
            self._floor = max(self._floor, listed[0].time)

    def _close_unconfirmed(self, successor: int) -> None:
        if self._broken_at is None and self in self._feeds.watches:
            self._close_before(successor)
            self._offer_forming()

    def _close_before(self, end: int) -> None:
        for start in sorted(each for each in self._unclosed if each < end):
            self._outlet.withdraw(self._slot)
            self._outlet.put(structs.replace(self._unclosed.pop(start), is_closed=True))
            self._floor = start + 1

    def _offer_forming(self) -> None:
        if len(self._unclosed) == 1:
            (candle,) = self._unclosed.values()
            if candle is not self._offered:
                self._offered = candle
                self._outlet.offer(self._slot, candle)


def _supersedes(candle: Candle, known: Candle) -> bool:
    """Volume only grows, so it tells which of two copies is the later."""
    if candle.volume is not None and known.volume is not None and candle.volume != known.volume:
        return candle.volume > known.volume
    return (candle.high, candle.low, candle.close) != (known.high, known.low, known.close)
