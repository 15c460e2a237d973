"""A market's public record: recent trades and the candles made from them."""

from bisect import bisect_left
from collections import deque
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from datetime import UTC, datetime
from decimal import Decimal
from functools import cached_property
from itertools import islice
from operator import attrgetter
from typing import Protocol

MINUTE = 60_000
HOUR = 60 * MINUTE
DAY = 24 * HOUR
WEEK = 7 * DAY
MONTH = 30 * DAY

_TIME = attrgetter("time")


@dataclass(slots=True, frozen=True)
class Trade:
    """A public trade. `side` is the taker's, and `time` is Unix milliseconds."""

    number: int
    price: Decimal
    quantity: Decimal
    side: str
    time: int


@dataclass(slots=True)
class Candle:
    time: int
    open: Decimal
    high: Decimal
    low: Decimal
    close: Decimal
    volume: Decimal
    quote_volume: Decimal

    @property
    def change(self) -> Decimal:
        """From open to close, as a fraction."""
        return round(self.close / self.open - 1, 6)

    def absorb(self, later: "Candle") -> None:
        self.high = max(self.high, later.high)
        self.low = min(self.low, later.low)
        self.close = later.close
        self.volume += later.volume
        self.quote_volume += later.quote_volume


class Prologue(Protocol):
    """What was traded before the simulator listed the market, from `start` on."""

    start: int
    last_price: Decimal

    def trades(self) -> list[Trade]:
        """The latest few, oldest first."""

    def candle(self, start: int, end: int) -> Candle | None:
        """The trades from `start` up to but not including `end`, if there were any."""


class Tape:
    def __init__(self, prologue: Prologue, clock: Callable[[], int]) -> None:
        self._prologue = prologue
        self._clock = clock
        self._minutes: list[Candle] = []

    @cached_property
    def trades(self) -> deque[Trade]:
        return deque(self._prologue.trades(), maxlen=2000)

    def record(self, trade: Trade) -> None:
        self.trades.append(trade)
        price, minute = trade.price, opening(trade.time, MINUTE)
        candle = Candle(minute, price, price, price, price, trade.quantity, price * trade.quantity)
        if self._minutes and self._minutes[-1].time >= minute:
            self._minutes[-1].absorb(candle)
        else:
            self._minutes.append(candle)

    def recent(self, limit: int) -> list[Trade]:
        """Newest first."""
        return list(islice(reversed(self.trades), limit))

    def candles(
        self,
        span: int,
        limit: int,
        start: int | None = None,
        end: int | None = None,
        *,
        earliest: bool = False,
        quiet: bool = True,
    ) -> list[Candle]:
        """The latest `limit` candles that open from `start` to `end`, or the `earliest`.

        They come oldest first. `quiet` includes the periods without a trade.
        """
        first = max(start or 0, opening(self._prologue.start, span))
        last = self._now() if end is None else min(end, self._now())
        candles = (self._candle(span, time) for time in _openings(span, first, last, earliest))
        page = list(islice((candle for candle in candles if quiet or candle.volume), limit))
        return page if earliest else page[::-1]

    def forming(self, span: int) -> Candle:
        return self._candle(span, opening(self._now(), span))

    def day(self) -> Candle:
        """The last 24 hours."""
        end = opening(self._now(), MINUTE) + MINUTE
        return self._between(end - DAY, end)

    def _now(self) -> int:
        return max(self._clock(), self._minutes[-1].time if self._minutes else 0)

    def _candle(self, span: int, start: int) -> Candle:
        return self._between(start, _following(start, span))

    def _between(self, start: int, end: int) -> Candle:
        low, high = (bisect_left(self._minutes, time, key=_TIME) for time in (start, end))
        earlier, minutes = self._prologue.candle(start, end), self._minutes[low:high]
        if candle := combined(start, [earlier, *minutes] if earlier else minutes):
            return candle
        price = self._minutes[low - 1].close if low else self._prologue.last_price
        return Candle(start, price, price, price, price, Decimal(0), Decimal(0))


def combined(start: int, parts: list[Candle]) -> Candle | None:
    """One candle for several, which come oldest first."""
    if not parts:
        return None
    total = replace(parts[0], time=start)
    for part in parts[1:]:
        total.absorb(part)
    return total


def opening(time: int, span: int) -> int:
    """When the candle that `time` falls in opened."""
    if span == MONTH:
        day = datetime.fromtimestamp(time // 1000, UTC)
        return int(datetime(day.year, day.month, 1, tzinfo=UTC).timestamp()) * 1000
    monday = 4 * DAY if span == WEEK else 0  # the epoch fell on a Thursday
    return time - (time - monday) % span


def _following(start: int, span: int) -> int:
    return opening(start + span + DAY, span) if span == MONTH else start + span


def _openings(span: int, first: int, last: int, forward: bool) -> Iterator[int]:
    if first > last:
        return
    time = _following(opening(first - 1, span), span) if forward else opening(last, span)
    while first <= time <= last:
        yield time
        time = _following(time, span) if forward else opening(time - 1, span)
