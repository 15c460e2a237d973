"""A market's public record: recent trades and the candles made from them."""

from collections import deque
from dataclasses import dataclass, replace
from datetime import UTC, datetime
from decimal import Decimal
from itertools import islice

MINUTE = 60_000
HOUR = 60 * MINUTE
DAY = 24 * HOUR
WEEK = 7 * DAY
MONTH = 30 * DAY


@dataclass(slots=True, frozen=True)
class Trade:
    number: int
    price: Decimal
    quantity: Decimal
    side: str  # the taker's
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


class Tape:
    def __init__(self) -> None:
        self.trades: deque[Trade] = deque(maxlen=2000)
        self._minutes: deque[Candle] = deque(maxlen=WEEK // MINUTE)

    @property
    def last(self) -> Trade:
        return self.trades[-1]

    def record(self, trade: Trade) -> None:
        self.trades.append(trade)
        price, minute = trade.price, _opening(trade.time, MINUTE)
        candle = Candle(minute, price, price, price, price, trade.quantity, price * trade.quantity)
        if self._minutes and self._minutes[-1].time >= minute:
            self._minutes[-1].absorb(candle)
        else:
            self._minutes.append(candle)

    def recent(self, limit: int) -> list[Trade]:
        """Newest first."""
        return list(islice(reversed(self.trades), limit))

    def candles(
        self, span: int, limit: int, start: int | None = None, end: int | None = None
    ) -> list[Candle]:
        """The latest `limit` candles that open between `start` and `end`, oldest first."""
        candles: list[Candle] = []
        for minute in self._minutes:
            opening = _opening(minute.time, span)
            if candles and candles[-1].time == opening:
                candles[-1].absorb(minute)
            elif (start is None or opening >= start) and (end is None or opening <= end):
                candles.append(replace(minute, time=opening))
        return candles[-limit:]

    def day(self) -> Candle:
        """The 24 hours up to the last trade."""
        since = self._minutes[-1].time - DAY
        first, *rest = (minute for minute in self._minutes if minute.time > since)
        total = replace(first)
        for minute in rest:
            total.absorb(minute)
        return total


def _opening(time: int, span: int) -> int:
    if span == MONTH:
        day = datetime.fromtimestamp(time // 1000, UTC)
        return int(datetime(day.year, day.month, 1, tzinfo=UTC).timestamp()) * 1000
    monday = 4 * DAY if span == WEEK else 0  # the epoch fell on a Thursday
    return time - (time - monday) % span
